"""Polynomials and mixtures in one form: f(x) = sum_k c_k prod_l phi_kl(x_l), with rational c_k."""

from __future__ import annotations

import functools
import math
import operator
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb, fmpq

from infimum.common.precision import working_precision
from infimum.model.exact.polynomial import ExactPolynomial
from infimum.model.formula.trigonometric import ExactTrigonometric
from infimum.model.function import ChebyshevPolynomial, FourierPolynomial, KernelMixture, MonomialPolynomial
from infimum.verify.claim import Rejected


def rational(value: float | Fraction) -> fmpq:
    """The exact value of a finite binary64 number or a fraction."""
    return fmpq(*value.as_integer_ratio())


class Factor(NamedTuple):
    """An entire function of one variable. All the factors of one axis come from one family.

    "power" is x^n; "chebyshev" is T_n with `domain` mapped onto [-1, 1];
    "wave" is cos(pi n x - pi shift); "radians" is cos(n x - pi shift);
    "bump" is exp(n (cos 2 pi (x - shift) - 1)).
    """

    family: str
    n: Any
    shift: float = 0.0
    domain: tuple[float, float] = (-1.0, 1.0)

    @property
    def degree(self) -> float:
        """Its degree as a polynomial."""
        return float(self.n) if self.n == 0 or self.family in ("power", "chebyshev") else math.inf

    def value(self, x: arb) -> arb:
        """A ball that holds phi(x)."""
        if self.family == "power":
            # Arb has no power of a ball around zero.
            return arb(0, 1) * x.abs_upper() ** self.n if _around_zero(x) else x**self.n
        if self.family == "chebyshev":
            a, b = self.domain
            return ((2 * x - a - b) / (arb(b) - a)).chebyshev_t(self.n)
        if self.family == "wave":
            return (x * self.n - self.shift).cos_pi()
        if self.family == "radians":
            return (x * self.n - arb.pi() * self.shift).cos()
        return (self.n * ((2 * (x - self.shift)).cos_pi() - 1)).exp()

    def size(self, middle: arb, real: arb, imaginary: arb) -> arb:
        """A bound on |phi(z)| for complex z with |Re z - middle| <= real and |Im z| <= imaginary."""
        if self.family == "power":
            return _modulus(abs(middle) + real, imaginary) ** self.n
        if self.family == "chebyshev":  # |T_n| <= r^n within the ellipse with foci +-1 and radius r
            a, b = self.domain
            width = arb(b) - a
            real, imaginary = (abs(2 * middle - a - b) + 2 * real) / width, 2 * imaginary / width
            axis = ((_modulus(real - 1, imaginary) + _modulus(real + 1, imaginary)) / 2).upper()
            return (axis + (axis * axis - 1).abs_upper().sqrt()) ** self.n
        if self.family in ("wave", "radians"):
            return (imaginary * self.n * (arb.pi() if self.family == "wave" else 1)).cosh()
        return (abs(self.n) * (2 * arb.pi() * imaginary).cosh() - self.n).exp()


def _around_zero(x: arb) -> bool:
    return x.contains(0) and not x.is_exact()


def _modulus(real: arb, imaginary: arb) -> arb:
    return (real * real + imaginary * imaginary).abs_upper().sqrt().upper()


Term = tuple[Factor, ...]


@dataclass
class Products:
    """The coefficient of each product of factors, and its uncertainty if it is irrational."""

    terms: dict[Term, fmpq]
    radii: dict[Term, fmpq] = field(default_factory=dict)

    def coefficient(self, term: Term) -> arb:
        """A ball that holds the coefficient of `term`."""
        return arb(self.terms[term]) + arb(0, 1) * self.radii.get(term, 0)

    def value(self, x: Sequence[float]) -> arb:
        """A ball that holds f(x)."""
        tables = [
            {factor: factor.value(arb(point)) for factor in {term[axis] for term in self.terms}}
            for axis, point in enumerate(x)
        ]
        total = arb(0)
        for term in self.terms:
            product = self.coefficient(term)
            for table, factor in zip(tables, term, strict=True):
                product *= table[factor]
            total += product
        return total


@dataclass(kw_only=True)
class _Waves(Products):
    """A Fourier series. Its phases are rational, so cos 2 pi (x + y) is exactly -1 where x + y = 1/2."""

    rows: list[tuple[list[int], float, float]]

    def value(self, x: Sequence[float]) -> arb:
        total, doubled = arb(0), [2 * rational(entry) for entry in x]
        for index, a, b in self.rows:
            sine, cosine = arb.sin_cos_pi_fmpq(sum(map(operator.mul, index, doubled), fmpq(0)))
            total += a * cosine + b * sine
        return total


def products(function: Any) -> Products:
    """Rewrite a polynomial, a mixture or the exact expansion of a formula. Nothing is rounded."""
    if isinstance(function, KernelMixture):
        return Products(_collect(_bumps(function)))
    if isinstance(function, FourierPolynomial):
        rows = list(zip(function.indices.tolist(), function.cos.tolist(), function.sin.tolist(), strict=True))
        return _Waves(_collect(_waves([("wave", 2)] * function.dimension, rows)), rows=rows)
    if isinstance(function, ExactTrigonometric):
        pairs = zip(function.times_pi, function.rates, strict=True)
        axes = [("wave" if times_pi else "radians", rational(rate)) for times_pi, rate in pairs]
        terms = _collect(_waves(axes, ((w, a, b) for w, (a, b) in function.terms.items())))
        radii = _collect((t, abs(r)) for t, r in _waves(axes, ((w, r, r) for w, r in function.radii.items())))
        return Products(dict.fromkeys(radii, fmpq(0)) | terms, radii)
    powers = [Factor("power", 0)] * function.dimension
    if isinstance(function, ExactPolynomial):
        radii = _collect(_polynomial(powers, function.radii.items()))
        terms = _collect(_polynomial(powers, function.terms.items()))
        return Products(dict.fromkeys(radii, fmpq(0)) | terms, radii)
    if isinstance(function, ChebyshevPolynomial):
        domain = [(-1.0, 1.0)] * function.dimension if function.domain is None else function.domain.tolist()
        powers = [Factor("chebyshev", 0, domain=(a, b)) for a, b in domain]
    elif not isinstance(function, MonomialPolynomial):
        raise Rejected(f"the checker does not know functions of the type {type(function).__name__}")
    pairs = zip(function.indices.tolist(), function.coefficients.tolist(), strict=True)
    return Products(_collect(_polynomial(powers, pairs)))


def termwise_bound(function: Any) -> fmpq | None:
    """At most the sum of the least values of a periodic function's terms. None for any other function."""
    if isinstance(function, KernelMixture) and function.scale > 0:
        dips = (rational(weight) for weight in function.weights.tolist() if weight < 0)
        return sum(dips, rational(function.constant))
    if not isinstance(function, FourierPolynomial):
        return None
    waves = zip(function.indices.tolist(), function.cos.tolist(), function.sin.tolist(), strict=True)
    with working_precision(128):
        ends = [(-_modulus(arb(a), arb(b)) if any(w) else arb(a)).man_exp() for w, a, b in waves]
    return sum((mantissa * fmpq(2) ** int(exponent) for mantissa, exponent in ends), fmpq(0))


def _collect(pairs: Iterable[tuple[Term, float | Fraction]]) -> dict[Term, fmpq]:
    sums: dict[Term, fmpq] = defaultdict(fmpq)
    for term, coefficient in pairs:
        sums[term] += rational(coefficient)
    return {term: total for term, total in sums.items() if total != 0}


def _polynomial(axes: Sequence[Factor], pairs: Iterable[tuple[Any, Any]]) -> Iterable[tuple[Term, Any]]:
    @functools.cache
    def factor(axis: int, n: int) -> Factor:
        return axes[axis]._replace(n=n)

    for index, coefficient in pairs:
        yield tuple(factor(axis, n) for axis, n in enumerate(index)), coefficient


def _waves(
    axes: Sequence[tuple[str, Any]], rows: Iterable[tuple[Any, Any, Any]]
) -> Iterable[tuple[Term, Any]]:
    """a cos(u + v) + b sin(u + v) = cos u (a cos v + b sin v) + sin u (b cos v - a sin v)."""
    for index, cos, sin in rows:
        parts: list[tuple[Term, Any, Any]] = [((), cos, sin)]
        for (family, rate), w in zip(axes, index, strict=True):
            n = rate * w
            cosine, sine = Factor(family, abs(n)), Factor(family, abs(n), 0.5)
            odd = [((*t, sine), b, -a) if n > 0 else ((*t, sine), -b, a) for t, a, b in parts if n != 0]
            parts = [((*t, cosine), a, b) for t, a, b in parts] + odd
        yield from ((term, a) for term, a, _ in parts)


def _bumps(mixture: KernelMixture) -> Iterable[tuple[Term, float]]:
    yield (Factor("bump", 0.0),) * mixture.dimension, mixture.constant
    for anchor, weight in zip(mixture.anchors.tolist(), mixture.weights.tolist(), strict=True):
        yield tuple(Factor("bump", float(mixture.scale), z) for z in anchor), weight
