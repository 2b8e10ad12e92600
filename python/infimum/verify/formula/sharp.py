"""Elementary functions of intervals, as narrow as binary64 allows, for steps that hang on the last digits."""

from __future__ import annotations

import math
import sys

from flint import arb

from infimum.common.precision import working_precision
from infimum.verify.constrained.balls import function_ball
from infimum.verify.constrained.program import OPERATIONS

_PRECISION = 128
_RISING = ("exp", "log", "tanh", "atan", "log1p", "expm1", "softplus", "erf")
_FALLING = ("erfc", "logerfc")
_LINE = -math.inf, math.inf


def sharp(code: int, lower: float, upper: float) -> tuple[float, float]:
    """Holds the values of the operation from `lower` to `upper`."""
    name = OPERATIONS[code]
    with working_precision(_PRECISION):
        at_lower = _value(name, lower)
        if lower == upper:
            return at_lower
        at_upper = _value(name, upper)
        if name in _RISING:
            return at_lower[0], at_upper[1]
        if name in _FALLING:
            return at_upper[0], at_lower[1]
        ends = [*at_lower, *at_upper]
        if not all(map(math.isfinite, ends)):
            return _LINE
        if name in ("sin", "cos", "tan"):
            # Extrema, or the poles of the tangent, lie at (k + phase) pi.
            first, last = (arb(x) / arb.pi() - (name != "cos") / 2 for x in (lower, upper))
            if not last - first < 2:
                return _LINE
            for k in range(
                int(first.lower().ceil().unique_fmpz()), int(last.upper().floor().unique_fmpz()) + 1
            ):
                ends += _LINE if name == "tan" else [-1.0 if k % 2 else 1.0]
        else:
            value, slope = function_ball(name, arb(lower).union(upper))
            if not (value.is_finite() and (slope > 0 or slope < 0)):
                return _outward(value)
        return min(ends), max(ends)


def _value(name: str, x: float) -> tuple[float, float]:
    return _outward(function_ball(name, arb(x))[0]) if math.isfinite(x) else _LINE


def _outward(ball: arb) -> tuple[float, float]:
    if not ball.is_finite():
        return _LINE
    low, high = ball.lower(), ball.upper()
    below, above = (max(-sys.float_info.max, min(float(end), sys.float_info.max)) for end in (low, high))
    return (
        below if below <= low else math.nextafter(below, -math.inf),
        above if above >= high else math.nextafter(above, math.inf),
    )
