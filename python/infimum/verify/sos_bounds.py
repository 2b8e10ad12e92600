"""Bounds on the variables that follow from the constraints, in rational arithmetic.

Write a constraint as sum of (a_i x_i^2 + b_i x_i) + other terms >= 0. Putting the largest value on
the box for everything but one variable's part leaves an inequality in that variable alone.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from fractions import Fraction

from infimum.verify.claim import Box
from infimum.verify.sos_reading import ZERO, Coefficient, Condition, Monomial, Reading

Extended = Fraction | float  # a float here is always infinite
Range = tuple[Extended, Extended]

_ROUNDS = 8
_ROOT_BITS = 128
_WAVE: Range = (Fraction(-1), Fraction(1))


def round_up(value: Fraction) -> float:
    """The least binary64 number that is not below `value`."""
    if abs(value) > sys.float_info.max:
        return math.inf if value > 0 else -sys.float_info.max
    nearest = float(value)
    return nearest if nearest >= value else math.nextafter(nearest, math.inf)


def _times(a: Extended, b: Extended) -> Extended:
    if isinstance(a, Fraction) and isinstance(b, Fraction):
        return a * b
    return Fraction(0) if a == 0 or b == 0 else math.inf if (a > 0) == (b > 0) else -math.inf


def _greatest_term(monomial: Monomial, coefficient: Coefficient, sides: list[Range]) -> Extended:
    value, radius = coefficient
    ends: list[Extended] = [value - radius, value + radius]
    for symbol, power in monomial:
        lower, upper = sides[symbol] if symbol < len(sides) else _WAVE
        factors = [lower**power, upper**power, *([Fraction(0)] if lower < 0 < upper else [])]
        products = [_times(end, factor) for end in ends for factor in factors]
        ends = [min(products), max(products)]
    return ends[1]


def _greatest_quadratic(a: Fraction, b: Fraction, side: Range) -> Extended:
    """Of a x^2 + b x."""
    if a < 0 and side[0] <= -b / (2 * a) <= side[1]:
        return -b * b / (4 * a)
    slopes = [a * x + b if isinstance(x, Fraction) else _times(a, x) if a else b for x in side]
    return max(map(_times, slopes, side))


def _solve_quadratic(a: Fraction, b: Fraction, c: Fraction) -> tuple[float, float]:
    """An interval that holds the solutions of a x^2 + b x + c >= 0, given that there are some."""
    if a > 0 or not (a or b):
        return -math.inf, math.inf
    if not a:
        return (-round_up(c / b), math.inf) if b > 0 else (-math.inf, round_up(-c / b))
    centre = -b / (2 * a)
    square = centre**2 - c / a
    scaled = square.numerator * square.denominator << 2 * _ROOT_BITS
    root = Fraction(math.isqrt(scaled - 1) + 1 if scaled else 0, square.denominator << _ROOT_BITS)
    return -round_up(root - centre), round_up(centre + root)


def _narrow(reading: Reading, box: list[tuple[float, float]], sides: list[Range]) -> bool:
    """Narrow the box, held both as floats and exactly, by reading >= 0. False if nothing is left."""
    parts: dict[int, list[Fraction]] = {}
    others = []
    for monomial, (value, radius) in reading.terms.items():
        if len(monomial) == 1 and monomial[0][0] < len(box) and monomial[0][1] <= 2 and not radius:
            parts.setdefault(monomial[0][0], [*ZERO])[2 - monomial[0][1]] = value
        else:
            others.append(_greatest_term(monomial, (value, radius), sides))
    own = {i: _greatest_quadratic(a, b, sides[i]) for i, (a, b) in parts.items()}
    values = [*others, *own.values()]
    total = sum((value for value in values if isinstance(value, Fraction)), Fraction(0))
    infinite = sum(isinstance(value, float) for value in values)
    if not infinite and total < 0:
        return False
    for i, (a, b) in parts.items():
        greatest = own[i]
        if infinite == isinstance(greatest, float):
            lower, upper = _solve_quadratic(a, b, total - (greatest if isinstance(greatest, Fraction) else 0))
            box[i] = (max(box[i][0], lower + 0.0), min(box[i][1], upper))
            sides[i] = _exact(box[i])
            if box[i][0] > box[i][1]:
                return False
    return True


def _exact(side: tuple[float, float]) -> Range:
    lower, upper = (Fraction(end) if math.isfinite(end) else end for end in side)
    return lower, upper


def _without_fixed(reading: Reading, box: Box) -> Reading:
    """Put in the value of each variable whose bounds coincide."""
    fixed = {i: Fraction(lower) for i, (lower, upper) in enumerate(box) if lower == upper}
    terms: dict[Monomial, Coefficient] = {}
    for monomial, (value, radius) in reading.terms.items():
        factor = math.prod(fixed[symbol] ** power for symbol, power in monomial if symbol in fixed)
        rest = tuple(pair for pair in monomial if pair[0] not in fixed)
        total, spread = terms.get(rest, ZERO)
        terms[rest] = (total + factor * value, spread + abs(factor) * radius)
    return Reading(terms, reading.waves)


def propagate(conditions: Sequence[Condition], start: Box) -> Box | None:
    """A box within `start` that holds all its feasible points, or None if it has none."""
    readings = [condition.reading for condition in conditions]
    readings += [reading.subtracted_from(0.0) for reading, is_equation in conditions if is_equation]
    if any(lower == upper for lower, upper in start):
        readings = [_without_fixed(reading, start) for reading in readings]
    box, sides = list(start), [_exact(side) for side in start]
    rounds = 0
    while rounds < _ROUNDS:
        before = list(box)
        if not all(_narrow(reading, box, sides) for reading in readings):
            return None
        if any(
            math.isinf(p) != math.isinf(q)
            for a, b in zip(before, box, strict=True)
            for p, q in zip(a, b, strict=True)
        ):
            continue
        shrunk = any(b[1] - b[0] < 0.9 * (a[1] - a[0]) for a, b in zip(before, box, strict=True))
        rounds = rounds + 1 if shrunk else _ROUNDS
    return tuple(box)


def two_values(condition: Condition) -> tuple[int, Fraction, Fraction] | None:
    """(i, p + q, p q) if the condition is the equation (x_i - p)(x_i - q) = 0."""
    terms = condition.reading.terms
    if not condition.is_equation or condition.reading.waves or any(radius for _, radius in terms.values()):
        return None
    i = max(terms, default=())[0][0] if any(terms) else 0
    monomials: tuple[Monomial, ...] = (((i, 2),), ((i, 1),), ())
    a, b, c = (terms.get(monomial, ZERO)[0] for monomial in monomials)
    return (i, -b / a, c / a) if a and set(terms) <= set(monomials) else None
