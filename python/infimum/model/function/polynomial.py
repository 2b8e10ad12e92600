"""Polynomials in the monomial and Chebyshev bases."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from infimum.common.arrays import Floats, finite_array
from infimum.common.errors import InputError
from infimum.model.function.periodic import MAX_CONVERTED_TERMS, FourierPolynomial
from infimum.model.function.series import Series, index_table, per_term

if TYPE_CHECKING:
    from infimum._core.function import Series as NativeSeries


class Polynomial(Series):
    """sum_k coefficients[k] prod_l b_(indices[k, l])(x_l). Repeated indices add up."""

    _linear_fields = ("coefficients",)
    domain: Floats | None = None

    def __init__(self, indices: ArrayLike, coefficients: ArrayLike) -> None:
        self.indices = index_table(indices, signed=False)
        self.dimension = self.indices.shape[1]
        self.coefficients = per_term(coefficients, "coefficients", self.indices)

    @classmethod
    def from_tensor(cls, tensor: ArrayLike, **options: Any) -> Self:
        """From an array whose entry [w_1, ..., w_d] is the coefficient of that index."""
        array = np.atleast_1d(finite_array(tensor, "tensor"))
        return cls(np.argwhere(array), array[array != 0], **options)

    def _compile(self) -> NativeSeries:
        from infimum._core.function import Polynomial as Native

        return Native(self.basis == "chebyshev", self.indices, self.coefficients, None, None, self.domain)


class MonomialPolynomial(Polynomial):
    """sum_k coefficients[k] prod_l x_l^indices[k, l]."""

    basis = "monomial"
    _fields = ("indices", "coefficients")


class ChebyshevPolynomial(Polynomial):
    """sum_k coefficients[k] prod_l T_(indices[k, l])(x_l).

    With a `domain` of pairs (a, b), each T takes the argument (2 x - a - b) / (b - a) instead.
    """

    basis = "chebyshev"
    _fields = ("indices", "coefficients", "domain")

    def __init__(self, indices: ArrayLike, coefficients: ArrayLike, domain: ArrayLike | None = None) -> None:
        super().__init__(indices, coefficients)
        if domain is not None:
            self.domain = np.atleast_2d(finite_array(domain, "domain"))
            if self.domain.shape != (self.dimension, 2) or np.any(self.domain[:, 0] >= self.domain[:, 1]):
                raise InputError(f"domain must be {self.dimension} pairs (a, b) with a < b")

    @property
    def default_bounds(self) -> Floats:
        return np.array([(-1.0, 1.0)] * self.dimension) if self.domain is None else self.domain

    def to_monomial(self) -> MonomialPolynomial:
        """The same polynomial in powers of x. Each coefficient is computed exactly, then rounded."""
        from infimum.model.formula.expansion import exact_polynomial

        exact = exact_polynomial(self, max_terms=MAX_CONVERTED_TERMS)
        if exact is None or any(abs(value) >= 2**1023 for value in exact.terms.values()):
            raise InputError("the polynomial is too large for the monomial basis")
        indices = np.array(list(exact.terms), dtype=np.int64).reshape(-1, self.dimension)
        return MonomialPolynomial(indices, [float(value) for value in exact.terms.values()])

    def to_fourier(self) -> FourierPolynomial:
        """The function of t that results from putting cos(2 pi t_l) for the argument of each T."""
        indices, values = self.indices, self.coefficients
        for axis in range(self.dimension):
            # cos(a) cos(b) = (cos(a + b) + cos(a - b)) / 2
            mirrored = (indices[:, axis] > 0) & indices[:, :axis].any(axis=1)
            if len(values) + mirrored.sum() > MAX_CONVERTED_TERMS:
                raise InputError(f"the Fourier form has more than {MAX_CONVERTED_TERMS} terms")
            mirrors = indices[mirrored]
            mirrors[:, axis] *= -1
            values = np.where(mirrored, values / 2, values)
            indices, values = np.vstack([indices, mirrors]), np.concatenate([values, values[mirrored]])
        return FourierPolynomial(indices, values, np.zeros_like(values))
