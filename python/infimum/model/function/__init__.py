"""Functions as plain data. Only `_native()` loads compiled code."""

from infimum.model.function.base import Function
from infimum.model.function.periodic import FourierPolynomial, KernelMixture
from infimum.model.function.polynomial import ChebyshevPolynomial, MonomialPolynomial, Polynomial
from infimum.model.function.series import Series

__all__ = [
    "ChebyshevPolynomial",
    "FourierPolynomial",
    "Function",
    "KernelMixture",
    "MonomialPolynomial",
    "Polynomial",
    "Series",
]
