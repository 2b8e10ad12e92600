"""`prove_nonnegative`: decides the sign of a function."""

from __future__ import annotations

from typing import Any

from infimum.engine.result import Nonnegativity
from infimum.solve.optimize import _optimize


def prove_nonnegative(f: Any, bounds: Any = None, **options: Any) -> Nonnegativity:
    """Prove f >= 0 on the feasible set, or find a point where f < 0. Takes the options of `minimize`.

    A minimum of exactly zero can stay "undecided": rounding may leave the lower bound just below it.
    """
    result = _optimize(f, bounds, "minimize", 0.0, **options)
    if result.lower_bound >= 0 and result.lower_proved and result.confidence == 1:
        return Nonnegativity("proved", None, result)
    if result.upper_bound < 0 and result.upper_proved:
        return Nonnegativity("disproved", result.x, result)
    return Nonnegativity("undecided", None, result)
