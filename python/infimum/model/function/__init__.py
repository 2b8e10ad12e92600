"""Functions as plain data. Only `_native()` loads compiled code."""

from infimum.model.function.base import Constraint, Function
from infimum.model.function.series import (
    ChebyshevPolynomial,
    FourierPolynomial,
    KernelMixture,
    MonomialPolynomial,
    Polynomial,
    Series,
)

__all__ = [
    "ChebyshevPolynomial",
    "Constraint",
    "FourierPolynomial",
    "Function",
    "KernelMixture",
    "MonomialPolynomial",
    "Polynomial",
    "Series",
]
