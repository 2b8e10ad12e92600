"""Intervals whose ends are exact Arb numbers.

A ball cannot hold [0, 1e47] without spilling below zero, so an interval keeps its two ends, and
Arb rounds each outward. A lower end may be -inf and an upper end +inf; the members are real.
Where a function is not defined on a whole interval, the result covers the part where it is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from flint import arb, fmpq

Interval = tuple[arb, arb]

PRECISION = 128
INFINITY = arb.pos_inf()
ZERO, ONE = arb(0), arb(1)
ENTIRE = (-INFINITY, INFINITY)
NONNEGATIVE = (ZERO, INFINITY)
_UNIT = (-ONE, ONE)
_LARGE = arb(2**20)  # Arb gives up on the exponential of a huge number.


def point(x: float) -> Interval:
    """The number itself."""
    value = arb(x)
    return value, value


def rational(x: Fraction) -> Interval:
    """An enclosure of `x`, which is nowhere wider than that between binary64 numbers, as for 2 + 1e-60."""
    ball = arb(fmpq(x.numerator, x.denominator))
    if ball.is_exact() or not math.isfinite(nearest := float(ball.mid())):
        return down(ball), up(ball)
    side = (arb(nearest), INFINITY) if Fraction(nearest) <= x else (-INFINITY, arb(nearest))
    return meet((down(ball), up(ball)), side)


def pi() -> Interval:
    """An enclosure of pi."""
    return down(arb.pi()), up(arb.pi())


def down(ball: arb) -> arb:
    """A number below every member of the ball."""
    return ball.lower() if ball.is_finite() else -INFINITY


def up(ball: arb) -> arb:
    """A number above every member of the ball."""
    return ball.upper() if ball.is_finite() else INFINITY


def _sum(a: arb, b: arb, upward: bool) -> arb:
    total = a + b
    if total.is_exact():
        return total
    if total.bits() <= 53:
        # 1 + 1e-60 must not come out below 1: binary64 with directed rounding would be tighter.
        middle = total.mid()
        for error in (a - middle + b, b - middle + a):
            if error <= 0 if upward else error >= 0:
                return middle
    return up(total) if upward else down(total)


def _product(a: arb, b: arb, upward: bool) -> arb:
    product = a * b
    if product.is_finite():
        return product.upper() if upward else product.lower()
    if a.is_zero() or b.is_zero():
        return ZERO
    return INFINITY if upward else -INFINITY


def add(a: Interval, b: Interval) -> Interval:
    """a + b."""
    return _sum(a[0], b[0], False), _sum(a[1], b[1], True)


def neg(a: Interval) -> Interval:
    """-a."""
    return -a[1], -a[0]


def sub(a: Interval, b: Interval) -> Interval:
    """a - b."""
    return add(a, neg(b))


def mul(a: Interval, b: Interval) -> Interval:
    """a b."""
    (a0, a1), (b0, b1) = a, b
    if a0 >= ZERO:
        return (
            _product(a0 if b0 >= ZERO else a1, b0, False),
            _product(a1 if b1 >= ZERO else a0, b1, True),
        )
    if a1 <= ZERO:
        return (
            _product(a0 if b1 >= ZERO else a1, b1, False),
            _product(a1 if b0 >= ZERO else a0, b0, True),
        )
    if b0 >= ZERO or b1 <= ZERO:
        return mul(b, a)
    return (
        min(_product(a0, b1, False), _product(a1, b0, False)),
        max(_product(a0, b0, True), _product(a1, b1, True)),
    )


def div(a: Interval, b: Interval) -> Interval:
    """a / b."""
    if b[0] < ZERO:
        return neg(div(a, neg(b))) if b[1] <= ZERO else ENTIRE
    if b[1].is_zero():
        return ENTIRE
    return down(a[0] / b[1 if a[0] >= ZERO else 0]), up(a[1] / b[1 if a[1] <= ZERO else 0])


def absolute(a: Interval) -> Interval:
    """|a|."""
    return max(ZERO, a[0], -a[1]), max(-a[0], a[1])


def minimum(a: Interval, b: Interval) -> Interval:
    """min(a, b)."""
    return min(a[0], b[0]), min(a[1], b[1])


def maximum(a: Interval, b: Interval) -> Interval:
    """max(a, b)."""
    return max(a[0], b[0]), max(a[1], b[1])


def meet(a: Interval, b: Interval) -> Interval:
    """The intersection. It is empty if its lower end is above its upper end."""
    return max(a[0], b[0]), min(a[1], b[1])


def has_zero(a: Interval) -> bool:
    """Whether 0 is a member."""
    return bool(a[0] <= ZERO <= a[1])


def _increasing(function: Callable[[arb], arb], a: Interval, image: Interval = ENTIRE) -> Interval:
    ends = down(function(a[0])), up(function(a[1]))
    return ends if image is ENTIRE else meet(ends, image)


def powi(a: Interval, n: int) -> Interval:
    """a^n, with 0^0 = 1."""
    if n <= 0:
        return div((ONE, ONE), powi(a, -n)) if n else (ONE, ONE)
    if n % 2:
        return _increasing(lambda x: x**n, a)
    return _increasing(lambda x: x**n, absolute(a), NONNEGATIVE)


def sqrt(a: Interval) -> Interval:
    """The square root."""
    return _increasing(arb.sqrt, maximum(a, (ZERO, ZERO)), NONNEGATIVE)


def exp(a: Interval) -> Interval:
    """The exponential."""
    return _increasing(arb.exp, (min(a[0], _LARGE), max(a[1], -_LARGE)), NONNEGATIVE)


def log(a: Interval) -> Interval:
    """The natural logarithm."""
    return _increasing(arb.log, a)


def power(a: Interval, b: Interval) -> Interval:
    """a^b, for a > 0, and for a = 0 with b > 0."""
    return (ZERO, ZERO) if a[1] <= ZERO < b[0] else exp(mul(b, log(a)))


def tanh(a: Interval) -> Interval:
    """The hyperbolic tangent."""
    return _increasing(arb.tanh, a, _UNIT)


def atan(a: Interval) -> Interval:
    """The arc tangent."""
    return _increasing(arb.atan, a)


def _wave(function: Callable[[arb], arb], a: Interval, phase: float) -> Interval:
    """The range of a function whose extrema are (-1)^k, at (k + phase) pi."""
    first, last = down(a[0] / arb.pi() - phase), up(a[1] / arb.pi() - phase)
    if not last - first < 2:
        return _UNIT
    ends = function(a[0]), function(a[1])
    lower, upper = min(map(down, ends)), max(map(up, ends))
    for k in range(int(first.ceil().unique_fmpz()), int(last.floor().unique_fmpz()) + 1):
        lower, upper = (-ONE, upper) if k % 2 else (lower, ONE)
    return meet((lower, upper), _UNIT)


def sin(a: Interval) -> Interval:
    """The sine."""
    return _wave(arb.sin, a, 0.5)


def cos(a: Interval) -> Interval:
    """The cosine."""
    return _wave(arb.cos, a, 0.0)


def tan(a: Interval) -> Interval:
    """The tangent."""
    return ENTIRE if has_zero(cos(a)) else _increasing(arb.tan, a)
