"""A function as a polynomial in its variables and in sines and cosines of linear forms."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from flint import arb, fmpq, fmpq_poly, fmpz_poly

from infimum.common.precision import working_precision
from infimum.model.formula import Formula
from infimum.model.function import ChebyshevPolynomial, FourierPolynomial, Function, MonomialPolynomial
from infimum.verify.claim import Rejected
from infimum.verify.constrained.balls import function_ball

PRECISION = 512
_MAX_PRODUCTS, _MAX_BITS, _MAX_DEGREE = 10**7, 2**18, 1000
_PI = -1  # a symbol while a formula is read, so that angles keep their multiples of pi exactly

Number: TypeAlias = fmpq | arb  # a ball only where irrational constants occur
# Pairs (symbol, power) by rising symbol. Symbol WAVE + k is wave k, and the lower ones are the variables.
Monomial = tuple[tuple[int, int], ...]
Terms = dict[Monomial, Number]
WAVE = 2**40


def exact(value: Any) -> fmpq:
    """The value of a finite binary64 number or a fraction."""
    return value if isinstance(value, fmpq) else fmpq(*value.as_integer_ratio())


class Wave(NamedTuple):
    """cos(sum of slopes[i] x_i + half_turns pi + offset). A flag multiplies its slope by pi."""

    slopes: dict[int, tuple[fmpq, bool]]
    half_turns: fmpq
    offset: Number

    def at(self, x: Sequence[fmpq], lag: fmpq | int = 0) -> arb:
        """Its value, or with a lag of 1/2 that of the sine. It knows that cos(pi / 2) is 0."""
        parts = [self.offset, self.half_turns - lag]
        for i, (slope, times_pi) in self.slopes.items():
            parts[times_pi] += slope * x[i]
        sine, cosine = arb.sin_cos_pi_fmpq(parts[1])
        return arb(parts[0]).cos() * cosine - arb(parts[0]).sin() * sine


class Reading(NamedTuple):
    """A sum of monomials. Compute with it at the working precision PRECISION."""

    terms: Terms
    waves: tuple[Wave, ...] = ()

    @staticmethod
    def constant(value: Number) -> Reading:
        return Reading({(): value})

    def at(self, point: Sequence[Any]) -> Number:
        """Its value: a rational where that is possible."""
        x = list(map(exact, point))
        symbols = dict(enumerate(x)) | {WAVE + k: wave.at(x) for k, wave in enumerate(self.waves)}
        return substitute(self.terms, symbols).get((), fmpq(0))


class Condition(NamedTuple):
    """reading >= 0, or reading == 0."""

    reading: Reading
    is_equation: bool


def _collect(pairs: Iterable[tuple[Monomial, Number]]) -> Terms:
    terms: Terms = {}
    for monomial, value in pairs:
        terms[monomial] = terms.get(monomial, 0) + value
    zeros = {monomial for monomial, value in terms.items() if value == 0}  # A ball must be exactly 0.
    return {monomial: value for monomial, value in terms.items() if monomial not in zeros}


def substitute(terms: Terms, values: dict[int, Number]) -> Terms:
    """Put in the values of some symbols."""
    return _collect(
        (
            tuple(pair for pair in monomial if pair[0] not in values),
            math.prod((values[s] for s, k in monomial if s in values for _ in range(k)), start=value),
        )
        for monomial, value in terms.items()
    )


def weighted_sum(parts: Iterable[tuple[Number | int, Reading]]) -> Reading:
    """The sum of weight * reading."""
    pairs: list[tuple[Monomial, Number]] = []
    waves: tuple[Wave, ...] = ()
    for weight, reading in parts:
        for monomial, value in reading.terms.items():
            pairs.append((tuple((s + len(waves) * (s >= WAVE), k) for s, k in monomial), weight * value))
        waves += reading.waves
    return Reading(_collect(pairs), waves)


def _times(left: Terms, right: Terms) -> Terms:
    def merged(a: Monomial, b: Monomial) -> Monomial:
        powers = dict(a)
        return tuple(sorted((powers | {s: k + powers.get(s, 0) for s, k in b}).items()))

    sizes = (value.height_bits() for value in left.values() if isinstance(value, fmpq))
    if len(left) * len(right) > _MAX_PRODUCTS or max(sizes, default=0) > _MAX_BITS:
        raise Rejected("a function is too large to multiply out")
    return _collect((merged(a, b), p * q) for a, p in left.items() for b, q in right.items())


def _constant(terms: Terms) -> Number:
    if any(s != _PI for monomial in terms for s, _ in monomial):
        raise Rejected("a function is not a polynomial")
    return substitute(terms, {_PI: arb.pi()}).get((), fmpq(0))


def _constant_terms(value: arb) -> Terms:
    """A ball without a radius, as that of sqrt(4), is a rational."""
    if not (value.is_exact() and abs(value.man_exp()[1]) < _MAX_BITS):
        return {(): value}
    return _collect([((), value.fmpq())])


def _wave(angle: Terms, lag: fmpq) -> Wave:
    slopes, rest, half_turns = {}, {}, -lag
    for monomial, value in angle.items():
        times_pi = monomial[:1] == ((_PI, 1),)
        i = monomial[-1][0] if monomial else _PI
        is_linear = 0 <= i < WAVE and monomial[times_pi:] == ((i, 1),) and i not in slopes
        if isinstance(value, fmpq) and monomial == ((_PI, 1),):
            half_turns += value
        elif isinstance(value, fmpq) and is_linear:
            slopes[i] = (value, times_pi)
        else:
            rest[monomial] = value
    return Wave(slopes, half_turns, _constant(rest))


def _irrational(name: str, operands: list[Terms]) -> Terms:
    balls = [arb(_constant(operand)) for operand in operands]
    # Arb's own power knows that 4^0.5 is exactly 2.
    value = balls[0] ** balls[1] if name == "pow" and balls[0] > 0 else function_ball(name, *balls)[0]
    if not value.is_finite():
        raise Rejected("a constant may be undefined")
    return _constant_terms(value)


def _inverse(terms: Terms) -> Terms:
    if not abs(value := _constant(terms)) > 0:
        raise Rejected("a divisor may be zero")
    return {(): 1 / value}


def _read_formula(formula: Formula) -> Reading:
    values: list[Terms] = []
    waves: list[Wave] = []
    for name, *rest in formula.nodes:
        if name == "const":
            value = _collect([((), exact(rest[0]))])
        elif name in ("var", "pi"):
            value = {((rest[0] if rest else _PI, 1),): fmpq(1)}
        elif name in ("add", "neg"):
            value = _collect((m, c if name == "add" else -c) for a in rest for m, c in values[a].items())
        elif name in ("mul", "div"):
            value = _times(values[rest[0]], values[rest[1]] if name == "mul" else _inverse(values[rest[1]]))
        elif name == "powi":
            value, base = {(): fmpq(1)}, values[rest[0]] if rest[1] >= 0 else _inverse(values[rest[0]])
            for _ in range(abs(rest[1])):
                value = _times(value, base)
        elif name in ("sin", "cos"):
            waves.append(_wave(values[rest[0]], fmpq(int(name == "sin"), 2)))
            value = (
                {((WAVE + len(waves) - 1, 1),): fmpq(1)}
                if waves[-1].slopes
                else _constant_terms(waves.pop().at(()))
            )
        else:
            value = _irrational(name, [values[a] for a in rest])
        values.append(value)
    return Reading(substitute(values[-1], {_PI: arb.pi()}), tuple(waves))


def _read_polynomial(series: MonomialPolynomial | ChebyshevPolynomial) -> Reading:
    if series.indices.max(initial=0) > _MAX_DEGREE:
        raise Rejected(f"a degree exceeds {_MAX_DEGREE}")
    rows = zip(series.indices.tolist(), series.coefficients.tolist(), strict=True)
    terms = _collect((tuple((i, k) for i, k in enumerate(row) if k), exact(c)) for row, c in rows)
    for i, side in enumerate(
        series.default_bounds.tolist() if isinstance(series, ChebyshevPolynomial) else ()
    ):
        a, b = map(exact, side)
        argument = fmpq_poly([-a - b, 2]) / (b - a)
        degrees = set(series.indices[:, i].tolist())
        table = {n: fmpq_poly(fmpz_poly.chebyshev_t(n))(argument).coeffs() for n in degrees}
        terms = _collect(
            (tuple((s, k) for s, k in sorted((dict(monomial) | {i: power}).items()) if k), value * weight)
            for monomial, value in terms.items()
            for power, weight in enumerate(table[dict(monomial).get(i, 0)])
        )
    return Reading(terms)


def _read_waves(series: FourierPolynomial) -> Reading:
    waves = tuple(
        Wave({i: (fmpq(2 * w), True) for i, w in enumerate(row) if w}, half_turns, fmpq(0))
        for half_turns in (fmpq(0), fmpq(-1, 2))
        for row in series.indices.tolist()
    )
    amplitudes = enumerate(series.cos.tolist() + series.sin.tolist())
    return Reading(_collect((((WAVE + k, 1),), exact(value)) for k, value in amplitudes), waves)


def read(function: Function) -> Reading:
    """Raises `Rejected` if the function is not of this form."""
    with working_precision(PRECISION):
        if isinstance(function, Formula):
            return _read_formula(function)
        if isinstance(function, FourierPolynomial):
            return _read_waves(function)
        if isinstance(function, MonomialPolynomial | ChebyshevPolynomial):
            return _read_polynomial(function)
    raise Rejected("a function is not a polynomial")


def is_within(function: Function, x: Sequence[float], lowest: float, highest: float) -> bool:
    """Whether the function is a polynomial whose value at x is proved to lie in that range."""
    with working_precision(PRECISION):
        try:
            value = read(function).at(x)
        except Rejected:
            return False
        is_above = lowest == -math.inf or value >= exact(lowest)
        return bool(is_above and (highest == math.inf or value <= exact(highest)))
