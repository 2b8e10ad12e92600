"""Between formulas and the functions that are given by coefficients."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from typing import TYPE_CHECKING

import numpy as np

from infimum.common import budget
from infimum.common.arrays import Floats, Integers
from infimum.common.errors import InputError
from infimum.model.exact.polynomial import MAX_TERMS, ExactPolynomial
from infimum.model.formula.builder import Builder
from infimum.model.formula.expansion import exact_polynomial
from infimum.model.formula.graph import Formula
from infimum.model.formula.trigonometric import ExactTrigonometric, exact_trigonometric
from infimum.model.function import (
    ChebyshevPolynomial,
    FourierPolynomial,
    Function,
    KernelMixture,
    MonomialPolynomial,
    Polynomial,
    Series,
)

if TYPE_CHECKING:
    from infimum._core.function import Polynomial as NativePolynomial

_PI = (Fraction(math.pi), Fraction(math.nextafter(math.pi, 4)))


def as_formula(function: Function) -> Formula:
    """Exactly the same function."""
    if isinstance(function, Formula):
        return function
    g = Builder([f"x{axis + 1}" for axis in range(function.dimension)])
    x = [g.variable(name) for name in g.variables()]
    if isinstance(function, Polynomial):
        terms = _polynomial_terms(g, x, function)
    elif isinstance(function, FourierPolynomial):
        terms = _fourier_terms(g, x, function)
    elif isinstance(function, KernelMixture):
        terms = _mixture_terms(g, x, function)
    else:
        raise InputError(f"a {type(function).__name__} cannot be written as a formula")
    formula = g.finish(g.add(terms))[0]
    formula.periodic = function.periodic
    return formula


def _times(g: Builder, factor: float | Fraction, node: int) -> int:
    return g.multiply(g.constant(Fraction(factor)), node)


def _polynomial_terms(g: Builder, x: list[int], polynomial: Polynomial) -> list[int]:
    for axis, (a, b) in enumerate([] if polynomial.domain is None else polynomial.domain.tolist()):
        shifted = g.subtract(x[axis], g.constant((Fraction(a) + Fraction(b)) / 2))
        x[axis] = g.divide(shifted, g.constant((Fraction(b) - Fraction(a)) / 2))

    @cache
    def factor(axis: int, n: int) -> int:
        if n == 1 or not isinstance(polynomial, ChebyshevPolynomial):
            return g.integer_power(x[axis], n)
        # T_(a + b) = 2 T_a T_b - T_(a - b). Few levels keep the enclosures tight.
        doubled = _times(g, 2, g.multiply(factor(axis, n // 2), factor(axis, n - n // 2)))
        return g.subtract(doubled, x[axis] if n % 2 else g.constant(1))

    terms = []
    rows = zip(polynomial.indices, polynomial.coefficients.tolist(), strict=True)
    for row, coefficient in budget.watched(rows):
        if coefficient:
            factors = [factor(axis, int(row[axis])) for axis in np.flatnonzero(row).tolist()]
            terms.append(_times(g, coefficient, reduce(g.multiply, factors, g.constant(1))))
    return terms


def _turns(g: Builder, node: int) -> int:
    return g.multiply(_times(g, 2, g.node("pi")), node)


def _fourier_terms(g: Builder, x: list[int], series: FourierPolynomial) -> list[int]:
    terms = []
    rows = zip(series.indices, series.cos.tolist(), series.sin.tolist(), strict=True)
    for row, a, b in budget.watched(rows):
        phase = [_times(g, int(row[axis]), x[axis]) for axis in np.flatnonzero(row).tolist()]
        if phase:
            angle = _turns(g, g.add(phase))
            terms += [_times(g, c, g.node(wave, angle)) for c, wave in ((a, "cos"), (b, "sin")) if c]
        else:
            terms.append(g.constant(Fraction(a)))
    return terms


def _mixture_terms(g: Builder, x: list[int], mixture: KernelMixture) -> list[int]:
    terms = [g.constant(Fraction(mixture.constant))]
    for weight, anchor in budget.watched(
        zip(mixture.weights.tolist(), mixture.anchors.tolist(), strict=True)
    ):
        offsets = (g.subtract(a, g.constant(Fraction(z))) for a, z in zip(x, anchor, strict=True))
        total = g.add([g.constant(-len(x)), *(g.node("cos", _turns(g, offset)) for offset in offsets)])
        terms.append(_times(g, weight, g.node("exp", _times(g, mixture.scale, total))))
    return terms


@dataclass(frozen=True)
class Rounded:
    """For each x in a box there is a t in `bounds` with |f(x) - series(t)| <= error; t is near scales * x."""

    series: Series
    bounds: Floats
    error: float
    scales: Floats


@budget.may_give_up
def rounded_series(formula: Formula, bounds: Floats, max_terms: int = MAX_TERMS) -> Rounded | None:
    """A polynomial or trigonometric formula with binary64 coefficients. None if there is none."""
    try:
        if polynomial := exact_polynomial(formula, max_terms):
            return _round_polynomial(polynomial, bounds)
        if trigonometric := exact_trigonometric(formula, max_terms):
            return _round_trigonometric(trigonometric, bounds)
    except budget.TooLargeError:
        raise
    except (OverflowError, InputError):  # beyond binary64, or beyond the limits of a series
        pass
    return None


def enclosure(value: Fraction) -> tuple[float, float, float]:
    """The nearest binary64 number, the nearest below and the nearest above. May raise OverflowError."""
    numerator, denominator = value.as_integer_ratio()
    nearest = numerator / denominator
    p, q = nearest.as_integer_ratio()
    excess = p * denominator - numerator * q
    lower = math.nextafter(nearest, -math.inf) if excess > 0 else nearest
    return nearest, lower, math.nextafter(nearest, math.inf) if excess < 0 else nearest


def _rounding_error(value: Fraction) -> Fraction:
    return abs(value - Fraction(float(value)))


def index_rows(indices: Iterable[tuple[int, ...]], dimension: int) -> Integers:
    """The keys of an exact expansion as a table."""
    return np.array(list(indices), dtype=np.int32).reshape(-1, dimension)


def _round_polynomial(exact: ExactPolynomial, bounds: Floats) -> Rounded:
    reach = [Fraction(r) for r in np.abs(bounds).max(axis=1).tolist()]
    error = Fraction(0)
    for w, c in budget.watched(exact.terms.items()):
        if doubt := _rounding_error(c) + exact.radii.get(w, 0):
            size = math.prod(r**n for r, n in zip(reach, w, strict=True) if n)
            error += Fraction(enclosure(doubt * size)[2])
    series = MonomialPolynomial(
        index_rows(exact.terms, exact.dimension), list(map(float, exact.terms.values()))
    )
    return Rounded(series, bounds, enclosure(error)[2], np.ones(exact.dimension))


def _round_trigonometric(exact: ExactTrigonometric, bounds: Floats) -> Rounded:
    pairs = budget.watched(exact.terms.values())
    error = sum((_rounding_error(c) for pair in pairs for c in pair), Fraction(0))
    error += 2 * sum(exact.radii.values())
    sides, scales = [], []
    for rate, has_pi, side in zip(exact.rates, exact.times_pi, bounds.tolist(), strict=True):
        turns = [rate / 2 / (1 if has_pi else pi) for pi in _PI]
        ends = [enclosure(Fraction(end) * turn) for end in side for turn in turns]
        sides.append((min(end[1] for end in ends), max(end[2] for end in ends)))
        scales.append(float(turns[0]))
    cosines, sines = ([float(pair[part]) for pair in exact.terms.values()] for part in (0, 1))
    series = FourierPolynomial(index_rows(exact.terms, exact.dimension), cosines, sines)
    return Rounded(series, np.array(sides), enclosure(error)[2], np.array(scales))


def compile_polynomial(
    exact: ExactPolynomial, domain: Floats | None = None, *, chebyshev: bool = False
) -> NativePolynomial:
    """Each coefficient becomes a sum of two binary64 numbers and a radius. May raise OverflowError."""
    from infimum._core.function import Polynomial as NativePolynomial

    rows = []
    for w, coefficient in budget.watched(exact.terms.items()):
        leading = float(coefficient)
        rest = coefficient - Fraction(leading)
        correction = float(rest)
        rows.append(
            (leading, correction, enclosure(abs(rest - Fraction(correction)) + exact.radii.get(w, 0))[2])
        )
    indices = index_rows(exact.terms, exact.dimension)
    coefficients, corrections, radii = np.array(rows).reshape(-1, 3).T
    return NativePolynomial(chebyshev, indices, coefficients, corrections, radii, domain)
