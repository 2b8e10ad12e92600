"""Turns a nearly feasible point into a proved upper bound."""

from __future__ import annotations

from typing import Any

from infimum.common import budget
from infimum.common.arrays import Floats
from infimum.engine import native
from infimum.engine.contract import Options
from infimum.model.problem import Problem


def find_witness(problem: Problem, x: Floats, options: Options) -> tuple[Floats, float, Any] | None:
    """A point near x, an upper bound on the minimum, and the `witness` of a proof. None if that fails.

    The constrained search proves its starting point feasible before it splits anything.
    """
    brief = Options(
        atol=options.atol,
        rtol=options.rtol,
        time_limit=budget.seconds_left(),
        memory_limit=options.memory_limit,
        threads=1,
        x0=x[None],
        max_regions=1,
    )
    found = native.solve_problem(problem, brief)
    if found.x is None or not found.upper_proved or found.proof is None:
        return None
    witness = found.proof().get("witness")
    return None if witness is None else (found.x, found.upper_bound, witness)
