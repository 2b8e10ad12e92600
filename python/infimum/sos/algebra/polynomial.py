"""Floating-point polynomials that carry a rigorous bound on their own error.

`error` bounds the sum of the absolute differences from the true coefficients. Every basis function
lies in [-1, 1] on a bounded space, so it bounds the difference in value too.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
import scipy.special
from numpy.typing import ArrayLike, NDArray

from infimum.common import budget
from infimum.common.rounding import sum_down
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.terms import CHEBYSHEV, FOURIER, SHIFT, Floats, Integers, Terms

ROUNDOFF = 2.0**-53
# Covers the rounding of sums of up to 10^9 non-negative error terms, and second-order terms.
INFLATION = 1 + 2.0**-20
UNDERFLOW = 2.0**-1000


class _Factors:
    """The distinct factors of some terms, sorted by kind so that each kind is evaluated in one call."""

    def __init__(self, kinds: Integers, terms: Terms) -> None:
        codes, position = np.unique(terms.ravel(), return_inverse=True)
        self._count, self._position = codes.size, position.reshape(terms.shape)
        variables, degrees = t.variables_of(codes), t.degrees_of(codes)
        kind = np.where(codes > 0, kinds[variables], -1)
        self._groups = [
            (value, chosen, variables[chosen], degrees[chosen], codes[chosen] & 1)
            for value in set(kind.tolist()) - {-1}
            for chosen in [np.flatnonzero(kind == value)]
        ]

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """The value and the derivative of each factor of each term, along two last axes."""
        shape = (*points.shape[:-1], self._count)
        values, slopes = np.ones(shape), np.zeros(shape)
        for kind, chosen, variables, k, sine in self._groups:
            u = points[..., variables]
            if kind == CHEBYSHEV:
                value, slope = scipy.special.eval_chebyt(k, u), scipy.special.eval_chebyu(k - 1, u)
            elif kind == FOURIER:
                c, s = np.cos(k * u), np.sin(k * u)
                value, slope = np.where(sine, s, c), np.where(sine, c, -s)
            else:
                slope = u ** (k - 1)
                value = slope * u
            values[..., chosen], slopes[..., chosen] = value, k * slope
        return values[..., self._position], slopes[..., self._position]


def term_values(kinds: Integers, terms: Terms, points: ArrayLike) -> Floats:
    """The terms' values at a point or at rows of points, along a last axis."""
    values, _ = _Factors(kinds, terms)(np.asarray(points, dtype=np.float64))
    return np.asarray(values.prod(axis=-1))


@dataclass(frozen=True, eq=False)
class Polynomial:
    """A sum of distinct terms in scaled variables of the given kinds."""

    kinds: Integers
    terms: Terms
    coefficients: Floats
    error: float = 0.0

    @classmethod
    def constant(cls, kinds: Integers, value: float) -> Polynomial:
        """The constant function."""
        return cls(kinds, t.ONE, np.array([float(value)]))

    @classmethod
    def univariate(cls, kinds: Integers, variable: int, degree: int, coefficients: Floats) -> Polynomial:
        """A constant plus a multiple of one factor."""
        result = cls(kinds, np.array([0, variable << SHIFT | degree << 1], np.int64)[:, None], coefficients)
        vars(result).update(degree=degree, variables=(variable,))
        return result

    @functools.cached_property
    def degree(self) -> int:
        """The total degree."""
        return int(t.degrees_of(self.terms).sum(axis=1).max(initial=0))

    @functools.cached_property
    def variables(self) -> tuple[int, ...]:
        """The variables that occur, in rising order."""
        return tuple(sorted({code >> SHIFT for code in self.terms.ravel().tolist() if code}))

    @property
    def degrees(self) -> Integers:
        """The degree in each variable."""
        result = np.zeros(self.kinds.size, dtype=np.int64)
        np.maximum.at(result, t.variables_of(self.terms), t.degrees_of(self.terms))
        return result

    @property
    def norm(self) -> float:
        """A rigorous bound on the size of the values on a bounded space."""
        return (float(np.abs(self.coefficients).sum()) + self.error) * INFLATION

    def split_constant(self) -> tuple[float, Polynomial]:
        """The constant coefficient, and everything else."""
        varying = self.terms[:, 0] > 0
        rest = Polynomial(self.kinds, self.terms[varying], self.coefficients[varying], self.error)
        return float(self.coefficients[~varying].sum()), rest

    def lower_bound(self) -> float:
        """A rigorous lower bound on a bounded space: the constant less the size of the rest."""
        constant, rest = self.split_constant()
        bound = sum_down((constant, -rest.norm))
        return bound if math.isfinite(bound) else -math.inf

    def __call__(self, points: ArrayLike) -> Any:
        """Approximate values at a scaled point, or at rows of them."""
        return term_values(self.kinds, self.terms, points) @ self.coefficients

    def __neg__(self) -> Polynomial:
        return Polynomial(self.kinds, self.terms, -self.coefficients, self.error)

    def __add__(self, other: Polynomial | float) -> Polynomial:
        if not isinstance(other, Polynomial):
            other = Polynomial.constant(self.kinds, other)
        terms, position = t.unique(t.stack([self.terms, other.terms]))
        sums = np.bincount(position, np.concatenate([self.coefficients, other.coefficients]))
        error = (self.error + other.error + ROUNDOFF * float(np.abs(sums).sum())) * INFLATION
        kept = sums != 0
        return Polynomial(self.kinds, terms[kept], sums[kept].astype(np.float64), error)

    def __sub__(self, other: Polynomial | float) -> Polynomial:
        return self + -other

    def __rsub__(self, other: float) -> Polynomial:
        return -self + other

    def __mul__(self, other: Polynomial | float) -> Polynomial:
        if isinstance(other, Polynomial):
            return (Batch.of(self.kinds, [self]) * Batch.of(self.kinds, [other]))[0]
        exact = abs(math.frexp(other)[0]) == 0.5
        error = abs(other) * (self.error + (0 if exact else ROUNDOFF * self.norm)) * INFLATION
        return Polynomial(self.kinds, self.terms, self.coefficients * other, error + UNDERFLOW)

    __radd__ = __add__
    __rmul__ = __mul__


@dataclass(frozen=True, eq=False)
class Batch:
    """Many polynomials: the columns of a sparse matrix that has one row for each distinct term."""

    kinds: Integers
    terms: Terms
    matrix: Any
    errors: Floats

    @classmethod
    def gather(cls, kinds: Integers, terms: Terms, owners: Integers, values: Floats, errors: Floats) -> Batch:
        """Collect entries; values that meet must add up without rounding."""
        distinct, rows = t.unique(terms)
        matrix = scipy.sparse.csc_array((values, (rows, owners)), (len(distinct), errors.size))
        return cls(kinds, distinct, matrix, errors)

    @classmethod
    def of(cls, kinds: Integers, polynomials: Sequence[Polynomial]) -> Batch:
        """One column for each polynomial."""
        lengths = np.array([len(p.terms) for p in polynomials], dtype=np.int64)
        return cls.gather(
            kinds,
            t.stack([p.terms for p in polynomials]),
            np.repeat(np.arange(lengths.size), lengths),
            np.concatenate([np.zeros(0), *(p.coefficients for p in polynomials)]),
            np.array([p.error for p in polynomials], dtype=np.float64),
        )

    @classmethod
    def of_products(cls, kinds: Integers, left: Terms, right: Terms) -> Batch:
        """One column for each left[k] * right[k]."""
        return cls.gather(kinds, *t.multiply(kinds, left, right), np.zeros(len(left)))

    def __len__(self) -> int:
        return int(self.errors.size)

    def __getitem__(self, column: int) -> Polynomial:
        part = slice(*self.matrix.indptr[column : column + 2])
        terms = self.terms[self.matrix.indices[part]]
        return Polynomial(self.kinds, terms, self.matrix.data[part], float(self.errors[column]))

    def take(self, columns: Integers) -> Batch:
        """The given columns, repeats allowed."""
        return Batch(self.kinds, self.terms, self.matrix[:, columns], self.errors[columns])

    @property
    def owners(self) -> Integers:
        """The column of each stored entry."""
        return np.repeat(np.arange(len(self), dtype=np.int64), np.diff(self.matrix.indptr))

    @property
    def sizes(self) -> Floats:
        """Each column's sum of absolute coefficients."""
        return np.bincount(self.owners, np.abs(self.matrix.data), len(self)).astype(np.float64)

    def _are_short(self) -> NDArray[np.bool_]:
        """Which columns hold multiples of 2^-12 whose sizes add up to 4 at most."""
        long = np.bincount(self.owners, self.matrix.data * 4096 % 1 != 0, len(self))
        return np.asarray((long == 0) & (self.sizes <= 4))

    def __add__(self, other: Batch) -> Batch:
        """Column by column."""
        errors = self.errors + other.errors + ROUNDOFF * (self.sizes + other.sizes)
        total = Batch.gather(
            self.kinds,
            t.stack([self.terms[self.matrix.indices], other.terms[other.matrix.indices]]),
            np.concatenate([self.owners, other.owners]),
            np.concatenate([self.matrix.data, other.matrix.data]),
            errors * INFLATION,
        )
        total.matrix.eliminate_zeros()
        return total

    def __mul__(self, other: Batch) -> Batch:
        """Column by column. Each distinct pair of terms is expanded once."""
        a, b = self.matrix, other.matrix
        widths = np.diff(b.indptr).astype(np.int64)
        counts = np.diff(a.indptr) * widths
        starts = np.concatenate([[0], np.cumsum(counts)])
        budget.check(80 * int(starts[-1]), "assembling the relaxation")
        column = np.repeat(np.arange(len(self)), counts)
        i, j = np.divmod(np.arange(starts[-1]) - starts[column], widths[column])
        i, j = i + a.indptr[column], j + b.indptr[column]
        stride = max(1, len(other.terms))
        keys = a.indices[i].astype(np.int64) * stride + b.indices[j]
        pairs, pair = np.unique(keys, return_inverse=True)
        outer = scipy.sparse.csc_array((a.data[i] * b.data[j], pair, starts), (pairs.size, len(self)))
        budget.check(
            24 * pairs.size * (self.terms.shape[1] + other.terms.shape[1]), "assembling the relaxation"
        )
        table = Batch.of_products(self.kinds, self.terms[pairs // stride], other.terms[pairs % stride])
        # A coefficient is a sum of at most `counts` rounded products.
        left, right = self.sizes, other.sizes
        errors = self.errors * (right + other.errors) + left * other.errors
        # Multiples of 2^-24 up to 16 in all, times weights that are multiples of 2^-12, add up exactly.
        exact = self._are_short() & other._are_short() & table._are_short().all()
        errors += np.where(exact, 0.0, counts * (ROUNDOFF * left * right + UNDERFLOW))
        return Batch(self.kinds, table.terms, (table.matrix @ outer).tocsc(), errors * INFLATION)

    @functools.cached_property
    def _evaluation(self) -> tuple[_Factors, Integers, Integers]:
        cells = self.owners[:, None] * self.kinds.size
        cells = cells + t.variables_of(self.terms[self.matrix.indices])
        return _Factors(self.kinds, self.terms), self.owners, cells.ravel()

    def evaluate(self, point: Floats) -> tuple[Floats, Floats]:
        """Approximate values and the Jacobian at one scaled point."""
        factors, owners, cells = self._evaluation
        values, slopes = factors(point)
        before = values.cumprod(axis=1)
        slopes[:, 1:] *= before[:, :-1]
        slopes[:, :-1] *= values[:, :0:-1].cumprod(axis=1)[:, ::-1]
        rows, data, count = self.matrix.indices, self.matrix.data, len(self)
        results = np.bincount(owners, before[rows, -1] * data, count)
        jacobian = np.bincount(cells, (slopes[rows] * data[:, None]).ravel(), count * point.size)
        return results.astype(np.float64), jacobian.astype(np.float64).reshape(count, point.size)
