"""Bounds on the variables that follow from the constraints, in rational arithmetic.

Write a constraint as sum of (a_i x_i^2 + b_i x_i) + other terms >= 0. Putting the largest value on
the box for everything but one variable's part leaves an inequality in that variable alone. One of the
other terms may join that part, with its other factors at their most favourable.

A certificate does not record these steps: the checker narrows the box by a stronger rule of its own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from infimum.common import budget
from infimum.common.rounding import round_up
from infimum.model.formula.reading import ZERO, Box, Coefficient, Condition, Monomial, Reading

Extended = Fraction | float  # a float here is always infinite
Range = tuple[Extended, Extended]

_ROUNDS = 8
_MAX_MIXED_TERMS = 20
_ROOT_BITS = 128
_WAVE: Range = (Fraction(-1), Fraction(1))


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
    """An interval that holds the solutions of a x^2 + b x + c >= 0."""
    if a > 0 or not (a or b):
        return -math.inf, math.inf
    if not a:
        return (-round_up(c / b), math.inf) if b > 0 else (-math.inf, round_up(-c / b))
    centre = -b / (2 * a)
    square = centre**2 - c / a
    if square < 0:
        return math.inf, -math.inf
    scaled = square.numerator * square.denominator << 2 * _ROOT_BITS
    root = Fraction(math.isqrt(scaled - 1) + 1 if scaled else 0, square.denominator << _ROOT_BITS)
    return -round_up(root - centre), round_up(centre + root)


def _solve_with_term(
    i: int, quadratic: list[Fraction], monomial: Monomial, coefficient: Coefficient, sides: list[Range]
) -> tuple[float, float]:
    """As `_solve_quadratic` with one more term, in which x_i has power 1 or 2; on each side of 0 in turn."""
    power, cofactor = dict(monomial)[i], tuple(pair for pair in monomial if pair[0] != i)
    found = []
    for sign, half in ((-1, (-math.inf, 0.0)), (1, (0.0, math.inf))):
        greatest = _greatest_term(cofactor, (sign**power * coefficient[0], coefficient[1]), sides)
        lower, upper = half
        if isinstance(greatest, Fraction):
            a, b, c = quadratic
            ends = (
                _solve_quadratic(a + greatest, b, c)
                if power == 2
                else _solve_quadratic(a, b + sign * greatest, c)
            )
            lower, upper = max(lower, ends[0]), min(upper, ends[1])
        if max(lower, sides[i][0]) <= min(upper, sides[i][1]):
            found += [lower, upper]
    return min(found, default=math.inf), max(found, default=-math.inf)


def _narrow(reading: Reading, box: list[tuple[float, float]], sides: list[Range]) -> bool:
    """Narrow the box, held both as floats and exactly, by reading >= 0. False if nothing is left."""
    parts: dict[int, list[Fraction]] = {}
    others: dict[Monomial, Extended] = {}
    for monomial, (value, radius) in reading.terms.items():
        budget.check()
        if len(monomial) == 1 and monomial[0][0] < len(box) and monomial[0][1] <= 2 and not radius:
            parts.setdefault(monomial[0][0], [*ZERO])[2 - monomial[0][1]] = value
        else:
            others[monomial] = _greatest_term(monomial, (value, radius), sides)
    own = {i: _greatest_quadratic(a, b, sides[i]) for i, (a, b) in parts.items()}
    values = [*others.values(), *own.values()]
    total = sum((value for value in values if isinstance(value, Fraction)), Fraction(0))
    infinite = sum(isinstance(value, float) for value in values)
    if not infinite and total < 0:
        return False
    choices: list[tuple[int, Monomial | None]] = [(i, None) for i in parts]
    if len(others) <= _MAX_MIXED_TERMS:
        choices += [
            (i, monomial) for monomial in others for i, power in monomial if i < len(box) and power <= 2
        ]
    for i, term in choices:
        taken = [own.get(i, ZERO[0]), others[term] if term else ZERO[0]]
        if infinite == sum(isinstance(value, float) for value in taken):
            quadratic = [*parts.get(i, ZERO), total - sum(v for v in taken if isinstance(v, Fraction))]
            lower, upper = (
                _solve_with_term(i, quadratic, term, reading.terms[term], sides)
                if term
                else _solve_quadratic(*quadratic)
            )
            box[i] = (max(box[i][0], lower + 0.0), min(box[i][1], upper + 0.0))
            if box[i][0] > box[i][1]:
                return False
            sides[i] = _exact(box[i])
    return True


def _exact(side: tuple[float, float]) -> Range:
    lower, upper = (Fraction(end) if math.isfinite(end) else end for end in side)
    return lower, upper


def _without_fixed(reading: Reading, box: Box) -> Reading:
    """Put in the value of each variable whose bounds coincide."""
    fixed = {i: Fraction(lower) for i, (lower, upper) in enumerate(box) if lower == upper}
    terms: dict[Monomial, Coefficient] = {}
    for monomial, (value, radius) in reading.terms.items():
        factor = math.prod((fixed[s] ** power for s, power in monomial if s in fixed), start=Fraction(1))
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
