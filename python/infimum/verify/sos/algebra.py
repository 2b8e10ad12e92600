"""Polynomials with ball coefficients, in the basis in which sum-of-squares identities are written.

Each variable x_i is replaced by a scaled one u_i, and has one of four kinds of factor:

    CHEBYSHEV   T_k(u)               x = centre + half-width * u
    MONOMIAL    u^k                  the same
    BINARY      u, with u^2 = 1      the same, where x takes only the two end values
    FOURIER     cos(k u), sin(k u)   u = rate * x

A factor's code is (i << 16) + 2 k, plus 1 for a sine. A term is a tuple of codes in falling order.
Every term lies in [-1, 1] wherever its variables other than angles do.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb, fmpq

from infimum.verify.sos.reading import WAVE, Monomial, Reading, Wave

CHEBYSHEV, MONOMIAL, BINARY, FOURIER = range(4)
SHIFT = 16
MAX_DEGREE = (1 << SHIFT - 1) - 1
MAX_PIECES = 2**20

Term = tuple[int, ...]
Balls = dict[Term, arb]


class AlgebraError(ValueError):
    """A function cannot be written in these variables."""


class Axis(NamedTuple):
    """How one variable is scaled: [lower, upper] becomes [-1, 1], unless it is an angle."""

    kind: int
    lower: float
    upper: float
    rate: fmpq | int = 1
    times_pi: bool = False

    @property
    def centre(self) -> arb:
        return (arb(self.upper) + arb(self.lower)) / 2

    @property
    def half_width(self) -> arb:
        return (arb(self.upper) - arb(self.lower)) / 2

    @property
    def frequency(self) -> arb:
        return arb(self.rate) * (arb.pi() if self.times_pi else 1)


def degree_of(code: int) -> int:
    """The k of a factor."""
    return (code >> 1) & MAX_DEGREE


def add_into(total: Balls, part: Balls, weight: arb | float = 1) -> None:
    """total += weight * part."""
    for term, value in part.items():
        total[term] = total.get(term, 0) + weight * value


def _factor(variable: int, degree: int, sine: int = 0) -> Term:
    if degree > MAX_DEGREE:
        raise AlgebraError(f"a degree or frequency exceeds {MAX_DEGREE}")
    return (variable << SHIFT | degree << 1 | sine,) if degree else ()


class Algebra:
    """Arithmetic in given scaled variables. Use it at the working precision PRECISION."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = axes

    def _factor_product(self, a: int, b: int) -> list[tuple[Term, float]]:
        """The product of two factors in one variable, for a >= b."""
        variable, j, k = a >> SHIFT, degree_of(a), degree_of(b)
        kind, sine = self.axes[variable].kind, (a ^ b) & 1
        if kind == BINARY:
            return [((), 1.0)]
        if kind == MONOMIAL:
            return [(_factor(variable, j + k), 1.0)]
        # The product formulas for sines and cosines; T_k(cos t) = cos(k t) obeys the cosines' one.
        pieces = [(_factor(variable, j + k, sine), -0.5 if a & b & 1 else 0.5)]
        if j > k or not sine:
            pieces.append((_factor(variable, j - k, sine), -0.5 if sine & b else 0.5))
        return pieces

    def term_product(self, left: Term, right: Term) -> list[tuple[Term, float]]:
        """The product of two terms. The weights are exact."""
        codes = sorted(left + right, reverse=True)
        pieces: list[tuple[Term, float]] = [((), 1.0)]
        while codes:
            a = codes.pop(0)
            if codes and codes[0] >> SHIFT == a >> SHIFT:
                choices = self._factor_product(a, codes.pop(0))
                pieces = [(term + more, v * w) for term, v in pieces for more, w in choices]
                if len(pieces) > MAX_PIECES or abs(pieces[0][1]) * MAX_PIECES < 1:
                    raise AlgebraError("a product has too many terms")
            else:
                pieces = [((*term, a), weight) for term, weight in pieces]
        return pieces

    def multiply(self, left: Balls, right: Balls) -> Balls:
        """The product of two polynomials."""
        result: Balls = {}
        for a, p in left.items():
            for b, q in right.items():
                value = p * q
                for term, weight in self.term_product(a, b):
                    result[term] = result.get(term, 0) + value * weight
        return result

    def side(self, variable: int, *, upper: bool) -> Balls:
        """1 - u or 1 + u. For an angle, a function that is non-negative on [lower, upper]."""
        axis = self.axes[variable]
        if axis.kind != FOURIER:
            return {(): arb(1), _factor(variable, 1): arb(-1 if upper else 1)}
        middle, reach = axis.frequency * axis.centre, axis.frequency * axis.half_width
        if not reach < arb.pi():
            raise AlgebraError("an arc is not shorter than its circle")
        # cos(u - middle) - cos(reach)
        return {
            (): -reach.cos(),
            _factor(variable, 1): middle.cos(),
            _factor(variable, 1, 1): middle.sin(),
        }

    def _variable(self, variable: int) -> Balls:
        axis = self.axes[variable]
        if axis.kind == FOURIER:
            raise AlgebraError("a variable occurs both inside and outside sines and cosines")
        parts = {(): axis.centre, _factor(variable, 1): axis.half_width}
        return {term: value for term, value in parts.items() if not value.is_zero()}

    def _wave(self, wave: Wave) -> Balls:
        """The real part of exp(i phase) times the product of the exp(i k u)."""
        phase = wave._replace(slopes={})
        parts: dict[Term, tuple[arb, arb]] = {(): (phase.at(()), phase.at((), fmpq(1, 2)))}
        for variable, (slope, times_pi) in sorted(wave.slopes.items(), reverse=True):
            axis = self.axes[variable]
            k = slope / axis.rate
            if axis.kind != FOURIER or axis.times_pi != times_pi or k.denominator != 1:
                raise AlgebraError("the frequencies along one variable have no common period")
            if len(parts) > MAX_PIECES:
                raise AlgebraError("a sine or cosine holds too many variables")
            cosine, sine = (_factor(variable, abs(int(k)), which) for which in (0, 1))
            sign = 1 if k > 0 else -1
            parts = {term + cosine: value for term, value in parts.items()} | {
                term + sine: (-sign * imaginary, sign * real) for term, (real, imaginary) in parts.items()
            }
        return {term: real for term, (real, _) in parts.items() if not real.is_zero()}

    def expand(self, reading: Reading) -> Balls:
        """A function in the scaled variables."""
        powers: dict[int, list[Balls]] = {}

        def power(symbol: int, exponent: int) -> Balls:
            if symbol not in powers:
                is_wave = symbol >= WAVE
                powers[symbol] = [
                    self._wave(reading.waves[symbol - WAVE]) if is_wave else self._variable(symbol)
                ]
            known = powers[symbol]
            while len(known) < exponent:
                known.append(self.multiply(known[-1], known[0]))
            return known[exponent - 1]

        # Horner's scheme: multiply out last factors, and merge what stands behind equal beginnings.
        pending: dict[Monomial, Balls] = {m: {(): arb(c)} for m, c in reading.terms.items()}
        for length in range(max(map(len, pending), default=0), 0, -1):
            for monomial in [m for m in pending if len(m) == length]:
                product = self.multiply(pending.pop(monomial), power(*monomial[-1]))
                if len(product) > MAX_PIECES:
                    raise AlgebraError("a product has too many terms")
                add_into(pending.setdefault(monomial[:-1], {}), product)
        return {term: value for term, value in pending.get((), {}).items() if not value.is_zero()}
