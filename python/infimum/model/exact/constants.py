"""Enclosures of the irrational constants in a formula, by ball arithmetic."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from infimum.common.precision import working_precision
from infimum.model import special
from infimum.model.exact.ring import NotExpandableError, Sparse

_PRECISION = 160
_MAX_SCALE = 2000  # binary exponent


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
        elif kind in special.NAMES:
            result = special.ball(kind, balls[0])[0]
        elif kind == "abs":
            result = abs(balls[0])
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
