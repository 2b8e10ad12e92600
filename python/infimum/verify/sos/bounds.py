"""Bounds on the variables that follow from the constraints, in rational arithmetic.

On each side of x = 0, a constraint implies a x^2 + b x + c >= 0 for any one of its variables x: a and b
are the most favourable values on the box of what multiplies x^2 and x, and c is that of the other terms.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq

from infimum.verify.claim import Box
from infimum.verify.sos.reading import Condition, Monomial, Number, exact, substitute

Extended = Fraction | float  # a float here is always infinite
Range = tuple[Extended, Extended]

_ROUNDS = 32
_ROOT_BITS = 256
_ZERO = Fraction(0)


def _range(value: Number) -> Range:
    ends = (value, value) if isinstance(value, fmpq) else (value.lower().fmpq(), value.upper().fmpq())
    return Fraction(int(ends[0].p), int(ends[0].q)), Fraction(int(ends[1].p), int(ends[1].q))


def _below(value: Extended) -> Extended:
    """The greatest binary64 number that is not above the value."""
    if isinstance(value, float) or value < -sys.float_info.max:
        return math.inf if value > 0 else -math.inf
    nearest = sys.float_info.max if value > sys.float_info.max else float(value)
    return Fraction(nearest if nearest <= value else math.nextafter(nearest, -math.inf))


def _sum(values: Iterable[Extended]) -> Extended:
    """Of numbers that are never -inf."""
    listed = list(values)
    return math.inf if any(isinstance(value, float) for value in listed) else sum(listed, _ZERO)


def _times(a: Extended, b: Extended) -> Extended:
    if isinstance(a, Fraction) and isinstance(b, Fraction):
        return a * b
    return _ZERO if a == 0 or b == 0 else math.inf if (a > 0) == (b > 0) else -math.inf


def _top(monomial: Monomial, ends: Range, sides: list[Range], sign: int = 1) -> Extended:
    """The greatest value of sign times a term."""
    for symbol, power in monomial:
        lower, upper = sides[symbol] if symbol < len(sides) else (Fraction(-1), Fraction(1))
        factors = [lower**power, upper**power, *([_ZERO] if lower < 0 < upper else [])]
        products = [_times(end, factor) for end in ends for factor in factors]
        ends = min(products), max(products)
    return max(sign * ends[0], sign * ends[1])


def _quadratic(a: Fraction, b: Fraction, t: Extended) -> Extended:
    """a t^2 + b t, for t >= 0."""
    return (a * t + b) * t if isinstance(t, Fraction) else _times(a or b, t)


def _peak(a: Any, b: Any, lower: Extended, upper: Extended) -> Extended:
    """The greatest a t^2 + b t from lower to upper."""
    inner = [-b / (2 * a)] if a < 0 and lower < -b / (2 * a) < upper else []
    return max(_quadratic(a, b, t) for t in (lower, upper, *inner))


def _solutions(a: Any, b: Any, c: Any, lower: Extended, upper: Extended) -> Range | None:
    """A range that holds those t from lower >= 0 to upper with a t^2 + b t + c >= 0, if there are any."""
    if math.inf in (a, b, c):
        return lower, upper
    if _peak(a, b, lower, upper) < -c:
        return None

    def root(sign: int) -> Extended:
        """Just before it rises through zero, or for the sign -1 just after it falls through zero."""
        if not a:
            return Fraction(-c / b)
        square = (b * b - 4 * a * c) / (4 * a * a)
        scaled = square.numerator * square.denominator << 2 * _ROOT_BITS
        whole = math.isqrt(scaled)
        distance = Fraction(whole + (a < 0 and whole**2 < scaled), square.denominator << _ROOT_BITS)
        return Fraction(-b / (2 * a) + (sign if a > 0 else -sign) * distance)

    # An end that fails moves inwards to the nearest root.
    return (
        max(lower, root(1)) if _quadratic(a, b, lower) < -c else lower,
        min(upper, root(-1)) if _quadratic(a, b, upper) < -c else upper,
    )


def _halves(i: int, terms: dict[Monomial, Range], sides: list[Range]) -> Iterable[tuple[Any, ...]]:
    """For x_i = sign t with t >= 0: the sign, a and b with terms <= a t^2 + b t, and the range of t."""
    lower, upper = sides[i]
    for sign, near, far in ((1, lower, upper), (-1, -upper, -lower)):
        if far > 0 or lower == upper == 0:
            tops: dict[int, list[Extended]] = {1: [], 2: []}
            for monomial, ends in terms.items():
                power, others = dict(monomial)[i], tuple(pair for pair in monomial if pair[0] != i)
                tops[power].append(_top(others, ends, sides, sign**power))
            yield sign, _sum(tops[2]), _sum(tops[1]), max(near, _ZERO), far


def _narrow(terms: dict[Monomial, Range], sides: list[Range]) -> bool:
    """Narrow the sides by terms >= 0. False if nothing is left."""
    # A variable's own a x^2 + b x is bounded as one group, and any other term alone.
    groups: dict[Monomial, dict[Monomial, Range]] = {}
    tops: dict[Monomial, Extended] = {}
    members: dict[int, set[Monomial]] = {}
    for monomial, ends in terms.items():
        low = [i for i, power in monomial if i < len(sides) and power <= 2]
        key = ((low[0], 1),) if len(low) == len(monomial) == 1 else monomial
        groups.setdefault(key, {})[monomial] = ends
        for i in low:
            members.setdefault(i, set()).add(key)
    for key, group in groups.items():
        if len(key) == 1 and key in members.get(key[0][0], ()):
            tops[key] = max(_peak(*half[1:]) for half in _halves(key[0][0], group, sides))
        else:
            tops[key] = _top(key, group[key], sides)
    infinite = {key for key, top in tops.items() if top == math.inf}
    total = _sum(top for key, top in tops.items() if key not in infinite)
    for i, keys in members.items():
        if infinite <= keys:
            c = total - _sum(tops[key] for key in keys - infinite)
            own = {monomial: ends for key in keys for monomial, ends in groups[key].items()}
            found = [
                sign * end
                for sign, a, b, near, far in _halves(i, own, sides)
                for end in _solutions(a, b, c, near, far) or ()
            ]
            if not found:
                return False
            sides[i] = _below(min(found)), -_below(-max(found))
    return bool(infinite) or total >= 0


def propagate(conditions: Sequence[Condition], start: Box, goal: Any = None) -> Box | None:
    """A box within `start` that holds all its feasible points, or None if it has none.

    The work ends early once the box lies within the box `goal`.
    """
    fixed = {i: exact(lower) for i, (lower, upper) in enumerate(start) if lower == upper}
    rows = [
        {monomial: _range(sign * value) for monomial, value in substitute(reading.terms, fixed).items()}
        for sign in (1, -1)
        for reading, is_equation in conditions
        if sign > 0 or is_equation
    ]
    sides: list[Any] = [tuple(Fraction(end) if math.isfinite(end) else end for end in side) for side in start]
    box, rounds = start, 0
    while rounds < _ROUNDS:
        if goal is not None and all(p <= a and b <= q for (a, b), (p, q) in zip(box, goal, strict=True)):
            break
        if not all(_narrow(row, sides) for row in rows):
            return None
        before, box = box, tuple((float(lower), float(upper)) for lower, upper in sides)
        infinite = [sum(math.isinf(end) for side in one for end in side) for one in (before, box)]
        rounds = _ROUNDS if box == before else rounds + (infinite[0] == infinite[1])
    return box
