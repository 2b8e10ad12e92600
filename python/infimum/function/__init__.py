"""Functions as plain data. Only `_native()` loads compiled code."""

from infimum.function.base import Function
from infimum.function.periodic import FourierPolynomial, KernelMixture
from infimum.function.polynomial import ChebyshevPolynomial, MonomialPolynomial, Polynomial
from infimum.function.series import Series

__all__ = [
    "ChebyshevPolynomial",
    "FourierPolynomial",
    "Function",
    "KernelMixture",
    "MonomialPolynomial",
    "Polynomial",
    "Series",
]
