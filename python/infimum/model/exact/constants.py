"""Enclosures of the irrational constants in a formula, by ball arithmetic."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from infimum.common.precision import working_precision
from infimum.model.exact.ring import NotExpandableError, Sparse

_PRECISION = 160
_MAX_SCALE = 2000  # binary exponent

# The operations that are no method of a ball. The checker has formulas of its own for them.
_COMPOSED: dict[str, Callable[[Any], Any]] = {
    "abs": abs,
    "softplus": lambda a: a.max(0) + (-abs(a)).exp().log1p(),
    "logerfc": lambda a: a.erfc().log(),
    "lgamma": lambda a: a.lgamma() if a > 0 else abs(a.gamma()).log(),
    "xlogx": lambda a: a if a == 0 else a * a.log(),
    "huber": lambda a: abs(a) - abs(a).min(1) + abs(a).min(1) * abs(a).min(1) / 2,
    "step": lambda a: type(a)(1 if a > 0 else 0 if a <= 0 else math.nan),
}


def enclose_operation(kind: str, arguments: Sequence[Sparse]) -> Sparse:
    """The result of an operation whose operands are all constants."""
    import flint

    with working_precision(_PRECISION):
        balls = [_to_ball(flint, argument) for argument in arguments]
        if kind == "pi":
            result = flint.arb.pi()
        elif kind == "div":
            result = balls[0] / balls[1]
        elif kind == "pow":
            if not balls[0] > 0:
                raise NotExpandableError
            result = balls[0] ** balls[1]
        elif kind in _COMPOSED:
            result = _COMPOSED[kind](balls[0])
        else:
            result = getattr(balls[0], kind)(*balls[1:])
        if not result.is_finite():
            raise NotExpandableError
        return Sparse.ball(_to_fraction(result.mid()), _to_fraction(result.rad()))


def _to_ball(flint: Any, constant: Sparse) -> Any:
    if not constant.is_constant():
        raise NotExpandableError
    centre, radius = constant.terms.get(0, 0), constant.radii.get(0, 0)
    return flint.arb(centre, radius) / constant.denominator


def _to_fraction(exact: Any) -> Fraction:
    mantissa, exponent = map(int, exact.man_exp())
    if abs(exponent) > _MAX_SCALE:
        raise NotExpandableError
    return mantissa * Fraction(2) ** exponent
