"""Looks for an exact proof of objective >= level, in steps of rising cost."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from infimum.common import budget
from infimum.common.arrays import Floats
from infimum.model.formula.series import as_formula
from infimum.model.problem import Problem
from infimum.sos.algebra.scaling import rational
from infimum.sos.exact.attempt import Effort
from infimum.sos.exact.ideal import Member
from infimum.sos.exact.ledger import Ledger
from infimum.sos.exact.polynomials import support
from infimum.sos.exact.prover import Prover
from infimum.sos.exact.statement import Statement, UnsuitableError

# What one program may cost in each pass, in estimated seconds.
_EFFORTS = (0.02, 0.08, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0)
# The ways to write exp, log and the like, with the pass in which each is first tried.
_ORDERS = {None: 0, 1: 0, 2: 0, 3: 0, 4: 0, 5: 1, 6: 1, 7: 1, 8: 2, 9: 2, 10: 2, 12: 3, 14: 3}
_SERIES = {"exp", "log", "sin", "cos", "tan", "tanh", "atan", "log1p", "expm1", "softplus", "xlogx"}


class ExactSearch:
    """A pass takes one step for each way to write the problem. The search ends when no more effort helps."""

    def __init__(self, problem: Problem, level: float, threads: int) -> None:
        self._problem, self.level = problem, level
        functions = (problem.objective, *(one.function for one in problem.constraints))
        has_series = any(node[0] in _SERIES for f in functions for node in as_formula(f).nodes)
        self._steps = [
            (seconds, order)
            for number, seconds in enumerate(_EFFORTS)
            for order, first in (_ORDERS if has_series else {None: 0}).items()
            if first <= number
        ]
        self._effort = Effort(threads=threads)
        self._provers: dict[int | None, tuple[Statement, Prover]] = {}
        #: Writes the proof, once there is one.
        self.proof: Callable[[], dict[str, Any]] | None = None

    @property
    def next_cost(self) -> float:
        """What a program of the next step may cost. Infinite after the end."""
        return self._steps[0][0] if self._steps and self.proof is None else np.inf

    def step(self) -> None:
        """Call it within `budget.limits`."""
        self._effort.seconds, order = self._steps.pop(0)
        self._effort.is_short = False
        try:
            statement, prover = self._provers.get(order) or self._start(order)
            if prover.prove(statement.objective - rational(self.level)):
                self.proof = lambda: statement.record() | {"lemmas": prover.ledger.record()}
        except (UnsuitableError, budget.TooLargeError):
            self._effort.is_short = False
        if not self._effort.is_short:
            self._steps = [step for step in self._steps if step[1] != order]

    def suspects(self) -> list[Floats]:
        """New points at which the objective seemed to be at or below the level."""
        found, self._effort.suspects = self._effort.suspects, []
        own = (values[::-1][: self._problem.dimension] for values in found)
        return [np.array([float(max(-(10**300), min(value, 10**300))) for value in x]) for x in own]

    def _start(self, order: int | None) -> tuple[Statement, Prover]:
        statement = Statement(self._problem, order)
        self._provers[order] = (
            statement,
            Prover(
                Ledger(statement.facts, statement.equations),
                [p for p in statement.facts if not (p.is_constant() and p.leading_coefficient() >= 0)],
                [Member.given(p) for p in statement.equations if not p.is_zero()],
                self._effort,
                support(*statement.remainders),
                statement.inverses,
            ),
        )
        return self._provers[order]
