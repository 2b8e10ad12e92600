"""`prove_nonnegative`: the search decides a sign that has room, and exact algebra one that is tight."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from infimum.common import budget
from infimum.common.arrays import Floats
from infimum.common.rounding import round_up
from infimum.engine.contract import Options, Outcome, is_plain_box
from infimum.engine.merge import NOTHING, OneRun, with_witness
from infimum.engine.result import Nonnegativity
from infimum.model.formula.nodes import is_partial
from infimum.model.problem import Problem
from infimum.model.sources.inequality import as_inequality
from infimum.solve import routing
from infimum.solve.optimize import _optimize
from infimum.solve.splitting import split

if TYPE_CHECKING:
    from infimum.sos.exact.search import ExactSearch

# A least value below this suggests that the inequality is tight.
_TIGHT = 1e-6
# After so many seconds of searching, algebra may take that many times as long as the search.
_IF_TIGHT, _IF_UNBOUNDED, _OTHERWISE = (0.04, 30.0), (0.2, 2.0), (2.0, 0.1)
# The shares of the time limit for all algebra, and for one of its programs.
_ALGEBRA_SHARE, _PROGRAM_SHARE = 0.5, 0.2
_LAST_LOOK_SECONDS = 0.3
_MAX_SUSPECTS = 40


def prove_nonnegative(f: Any, bounds: Any = None, **options: Any) -> Nonnegativity:
    """Prove f >= 0 on the feasible set, or find a point where it fails. Takes the options of `minimize`.

    `f` may also be an inequality: text such as "a^2 + b^2 >= 2*a*b", a comparison of expressions in
    `variables()`, or a SymPy relation. The result is then about its greater side less the other. A strict
    inequality is proved only by a positive lower bound.

    Where equality is attained, the proof is an exact sum of squares. If none is found the answer is
    "undecided".
    """
    f, is_strict = as_inequality(f) or (f, False)
    target = math.ulp(0.0) if is_strict else 0.0
    result = _optimize(f, bounds, "minimize", target, _decide, **options)
    if result.lower_bound >= target and result.lower_proved and result.confidence == 1:
        return Nonnegativity("proved", None, result)
    if result.upper_bound < target and result.upper_proved:
        return Nonnegativity("disproved", result.x, result)
    return Nonnegativity("undecided", None, result)


def _decide(problem: Problem, options: Options) -> Outcome:
    if options.method not in ("auto", "sos") or options.kernel is not None or options.delta is not None:
        return routing.solve(problem, options)
    return _Decision(problem, options).run()


class _Decision:
    """Algebra takes its turns inside the search's callback, so that the search loses nothing."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options, self.target = problem, options, options.target or 0.0
        self.callback = options.callback and OneRun(options.callback)
        self.start, self.spent = time.perf_counter(), 0.0
        self.algebra: ExactSearch | None = None
        self.is_stopped = False  # by the user
        self.suspects: list[Floats] = []
        #: A point whose exact value decides the matter.
        self.refutation = NOTHING

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.start

    @property
    def is_settled(self) -> bool:
        algebra = self.algebra
        return self.refutation is not NOTHING or bool(
            algebra and algebra.proof and algebra.level >= self.target
        )

    @cached_property
    def needs_domain(self) -> bool:
        """Whether the claim includes that the objective is defined, which could fail."""
        is_asked = self.options.undefined == "error" and is_plain_box(self.problem)
        return is_asked and any(map(is_partial, getattr(self.problem.objective, "nodes", ())))

    def decides(self, outcome: Outcome) -> bool:
        is_true = outcome.lower_bound >= self.target and outcome.lower_proved and outcome.confidence == 1
        return is_true or (outcome.upper_bound < self.target and outcome.upper_proved)

    def run(self) -> Outcome:
        outcome = routing.solve(self.problem, self.options.but(callback=self.pause))
        if self.decides(outcome):
            is_cut_short = self.is_settled and outcome.status == "interrupted"
            return replace(outcome, status="optimal", message="") if is_cut_short else outcome
        try:
            if outcome.status != "interrupted":
                self.work(outcome.lower_bound, outcome.upper_bound, outcome.x, math.inf)
                if not (self.is_settled or self.is_stopped):
                    outcome = self.last_look(outcome)
        except KeyboardInterrupt:
            self.is_stopped = True
        return self.conclude(
            replace(outcome, status="interrupted", message="") if self.is_stopped else outcome
        )

    def is_told_to_stop(self, lower: float, upper: float, x: Floats | None) -> bool:
        if self.callback and not self.is_stopped:
            self.is_stopped = bool(self.callback(lower, upper, 0.0, np.empty(0) if x is None else x))
        return self.is_stopped

    def pause(self, lower: float, upper: float, _seconds: float, x: Floats) -> bool:
        if self.is_told_to_stop(lower, upper, x):
            return True
        is_tight = -_TIGHT < upper < _TIGHT
        patience, lead = _IF_TIGHT if is_tight else _IF_UNBOUNDED if lower == -math.inf else _OTHERWISE
        searched = self.elapsed - self.spent
        if searched > patience and lower < self.target and not self.options.all_minimizers:
            self.work(lower, upper, x if len(x) else None, lead * searched)
        return self.is_settled or self.is_stopped

    def work(self, lower: float, upper: float, x: Floats | None, allowed: float) -> None:
        """Take steps of algebra, as long as all so far stay within `allowed` seconds."""
        limit = self.options.time_limit
        # Algebra leaves undefined points out. On a plain box, a finite bound shows that there are none.
        if self.elapsed >= limit or (lower == -math.inf and self.needs_domain):
            return
        began, before = time.perf_counter(), self.spent
        try:
            from infimum.sos.exact.search import ExactSearch

            with np.errstate(all="ignore"):
                self.examine([] if x is None else [np.round(x), np.round(x, 3), x])
            # A strict inequality needs a positive bound.
            level = upper / 4 if self.target and 1e-9 < upper < math.inf else 0.0
            if self.algebra is None or (self.algebra.level > upper or self.algebra.level == 0 < level):
                self.algebra = ExactSearch(
                    self.problem, level and 2.0 ** math.floor(math.log2(level)), self.options.threads
                )
            while not self.is_settled and self.algebra.next_cost < max(_PROGRAM_SHARE * limit, 0.1):
                spent = before + time.perf_counter() - began
                left = min(limit - self.elapsed, max(_ALGEBRA_SHARE * limit, min(limit, 2.0)) - spent)
                if (
                    left <= 0
                    or spent + self.algebra.next_cost > allowed
                    or self.is_told_to_stop(lower, upper, x)
                ):
                    break
                with budget.limits(left, self.options.memory_limit), suppress(budget.OutOfTimeError):
                    self.algebra.step()
                self.examine(self.algebra.suspects())
        finally:
            self.spent = before + time.perf_counter() - began

    def examine(self, points: list[Floats]) -> None:
        from infimum.sos.exact.refutation import feasible_value

        for x in points[:_MAX_SUSPECTS] if self.refutation is NOTHING else ():
            self.suspects.append(x)
            if (value := feasible_value(self.problem, x)) is not None and round_up(value) < self.target:
                self.refutation = replace(NOTHING, x=x + 0.0, upper_bound=round_up(value))
                return

    def last_look(self, outcome: Outcome) -> Outcome:
        """The tolerance may have ended the search just short of the sign."""
        seconds = min(_LAST_LOOK_SECONDS, self.options.time_limit - self.elapsed)
        if seconds <= 0 or outcome.status != "optimal" or self.options.client is not None:
            return outcome
        starts = np.clip([outcome.x, *self.suspects[-_MAX_SUSPECTS:]], *self.problem.bounds.T)
        sharp = self.options.but(atol=0.0, rtol=0.0, time_limit=seconds, x0=starts, callback=self.callback)
        again = split(self.problem, sharp)
        return again if self.decides(again) or again.status == "interrupted" else outcome

    def conclude(self, outcome: Outcome) -> Outcome:
        """The search's outcome, with the end that exact arithmetic has improved."""
        if self.refutation is not NOTHING:
            own = outcome.proof if outcome.lower_proved else None
            return replace(
                outcome,
                status="optimal",
                message="",
                x=self.refutation.x,
                lower_bound=outcome.lower_bound if outcome.lower_proved else -math.inf,
                upper_bound=self.refutation.upper_bound,
                lower_proved=True,
                upper_proved=True,
                violation=0.0,
                proof=own and (lambda: with_witness(own(), None)),
                minimizers=None,
            )
        if self.algebra is None or (proof := self.algebra.proof) is None:
            return outcome
        other, level = outcome.proof, self.algebra.level
        return replace(
            outcome,
            status="optimal" if self.is_settled else outcome.status,
            message="",
            method="sos",
            lower_bound=level,
            upper_bound=max(outcome.upper_bound, level),
            lower_proved=True,
            confidence=1.0,
            proved_bound=None,
            proof=lambda: with_witness(proof(), other() if other else None),
        )
