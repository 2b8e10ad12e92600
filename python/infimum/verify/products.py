"""Polynomials and mixtures in one form: f(x) = c + sum_k c_k prod_l phi_kl(x_l), with rational c and c_k."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from infimum.common.precision import working_precision
from infimum.model.function import ChebyshevPolynomial, FourierPolynomial, KernelMixture, MonomialPolynomial
from infimum.verify.claim import Rejected

Array = NDArray[Any]

FAMILIES = ("power", "chebyshev", "wave", "radians", "bump")


def rational(value: float | Fraction) -> fmpq:
    """The exact value of a finite binary64 number or a fraction."""
    return fmpq(*value.as_integer_ratio())


def nearest(x: fmpq | float) -> float:
    """Python rounds a quotient of integers correctly. What overflows, either way, becomes infinity."""
    try:
        return int(x.p) / int(x.q) if isinstance(x, fmpq) else x
    except OverflowError:
        return float("inf")


def rationals(numbers: Array) -> Array:
    """An array of binary64 numbers as one of rationals."""
    return numbers if numbers.dtype == object else np.vectorize(rational, [object])(numbers)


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


def _around_zero(x: arb) -> bool:
    return x.contains(0) and not x.is_exact()


@dataclass(frozen=True)
class Products:
    """Term k has the factors `factors[l][indices[k, l]]`, and the rows of `indices` are in order.

    A row of `numbers`, as `constant`, is a coefficient and its uncertainty, which is 0 if it is rational.
    """

    factors: list[list[Factor]]
    indices: Array
    numbers: Array  # binary64 numbers or rationals
    constant: tuple[fmpq, fmpq]

    @property
    def polynomial(self) -> bool:
        """Whether all factors are polynomials."""
        return all(axis[0].family in FAMILIES[:2] for axis in self.factors if axis)

    def merged(self) -> Products:
        """Without repeated terms, which might cancel."""
        starts = np.flatnonzero(_shared(self.indices) < len(self.factors))
        if len(starts) == len(self.indices):
            return self
        return replace(
            self, indices=self.indices[starts], numbers=np.add.reduceat(rationals(self.numbers), starts)
        )

    def balls(self) -> Array:
        """The coefficients."""
        if self.numbers.dtype != object:
            return self.numbers[:, 0]
        return np.asarray(self.numbers[:, 0] + self.numbers[:, 1] * arb(0, 1))

    def contract(self, coefficients: Array, tables: Sequence[Array]) -> Array:
        """The sum of each coefficient times the outer product of its factors' rows in `tables`.

        The axes are taken last first, and terms are added as soon as they agree on the others.
        """
        sums, rows, shared = coefficients[:, None], self.indices, _shared(self.indices)
        for axis, table in reversed(list(enumerate(tables))):
            starts = np.flatnonzero(shared < axis)
            sums = np.add.reduceat(table[rows[:, axis], :, None] * sums.reshape(len(rows), 1, -1), starts)
            rows, shared = rows[starts], shared[starts]
        return sums.ravel()


def _shared(rows: Array) -> Array:
    """On how many first axes each row agrees with the one before; -1 for the first."""
    same = np.logical_and.accumulate(rows[1:] == rows[:-1], axis=1).sum(axis=1)
    return np.concatenate([[-1], same])[: len(rows)]


def value_at(function: Any, x: Sequence[float]) -> arb:
    """A ball that holds f(x), for a polynomial, a Fourier series or a mixture."""
    if isinstance(function, FourierPolynomial):  # With rational phases, cos pi is exactly -1.
        total, doubled = arb(0), [2 * rational(entry) for entry in x]
        for index, a, b in zip(
            function.indices.tolist(), function.cos.tolist(), function.sin.tolist(), strict=True
        ):
            sine, cosine = arb.sin_cos_pi_fmpq(sum(map(operator.mul, index, doubled), fmpq(0)))
            total += a * cosine + b * sine
        return total
    f = products(function).merged()
    tables = [np.array([[phi.value(arb(t))] for phi in axis]) for axis, t in zip(f.factors, x, strict=True)]
    return arb(f.constant[0]) + (f.contract(f.balls(), tables)[0] if len(f.indices) else 0)


def products(function: Any) -> Products:
    """Rewrite a polynomial, a Fourier series or a mixture. Nothing is rounded."""
    if isinstance(function, KernelMixture):
        bumps = _sorted(
            function.anchors, _sure(function.weights), lambda _, z: Factor("bump", function.scale, z)
        )
        return replace(bumps, constant=(rational(function.constant), fmpq(0)))
    if isinstance(function, FourierPolynomial):
        return from_waves(
            [("wave", 2)] * function.dimension, function.indices, _sure(function.cos), _sure(function.sin)
        )
    if not isinstance(function, ChebyshevPolynomial | MonomialPolynomial):
        raise Rejected(f"the checker does not know functions of the type {type(function).__name__}")
    family = "chebyshev" if isinstance(function, ChebyshevPolynomial) else "power"
    domain = [(-1.0, 1.0)] * function.dimension if function.domain is None else function.domain.tolist()
    return from_series(
        function.indices,
        _sure(function.coefficients),
        lambda axis, n: Factor(family, n, 0.0, tuple(domain[axis])),
    )


def termwise_bound(function: Any) -> fmpq | None:
    """At most the sum of the least values of a periodic function's terms. None for any other function."""
    if isinstance(function, KernelMixture):
        dips = (rational(weight) for weight in function.weights.tolist() if weight < 0 or not function.scale)
        return sum(dips, rational(function.constant))
    if not isinstance(function, FourierPolynomial):
        return None
    waves = zip(function.indices.tolist(), map(arb, function.cos), map(arb, function.sin), strict=True)
    with working_precision(128):
        ends = [(-(a * a + b * b).sqrt().upper() if any(w) else a).man_exp() for w, a, b in waves]
    return sum((mantissa * fmpq(2) ** int(exponent) for mantissa, exponent in ends), fmpq(0))


def _sure(coefficients: Array) -> Array:
    return np.column_stack([coefficients, np.zeros(len(coefficients))])


def _sorted(keys: Array, numbers: Array, factor: Callable[[int, Any], Factor]) -> Products:
    """The terms other than 0. `factor(axis, key)` says what a key stands for."""
    used = (numbers != 0).any(axis=1)
    factors, indices = [], np.zeros(keys[used].shape, np.int32)
    for axis, column in enumerate(keys[used].T):
        distinct, indices[:, axis] = np.unique(column, return_inverse=True)
        factors.append([factor(axis, key) for key in distinct.tolist()])
    order = np.lexsort(indices.T[::-1].astype(np.min_scalar_type(indices.max(initial=0))))
    return Products(factors, indices[order], numbers[used][order], (fmpq(0), fmpq(0)))


def from_series(keys: Array, numbers: Array, factor: Callable[[int, Any], Factor]) -> Products:
    """The same, where the key 0 stands for the factor 1."""
    varies = keys.any(axis=1)
    constant = rationals(numbers[~varies]).sum(axis=0, initial=fmpq(0))
    return replace(_sorted(keys[varies], numbers[varies], factor), constant=tuple(constant))


def from_waves(axes: Sequence[tuple[str, Any]], indices: Array, cos: Array, sin: Array) -> Products:
    """a cos(u + v) + b sin(u + v) = cos u (a cos v + b sin v) + sin u (b cos v - a sin v).

    The key of cos(w t) is 2 |w|, and that of sin(|w| t) is 1 more.
    """
    keys = 2 * indices.astype(np.int64)
    for axis in range(len(axes)):
        odd = keys[:, axis] != 0
        signs, sines = np.sign(keys[odd, axis]), (keys[odd], sin[odd], cos[odd])
        keys[:, axis] = abs(keys[:, axis])
        sines[0][:, axis] = keys[odd, axis] + 1
        sines[1][:, 0] *= signs.astype(sin.dtype)
        sines[2][:, 0] *= -signs.astype(sin.dtype)
        keys, cos, sin = map(np.concatenate, zip((keys, cos, sin), sines, strict=True))
    return from_series(
        keys, cos, lambda axis, key: Factor(axes[axis][0], axes[axis][1] * (key // 2), key % 2 / 2)
    )
