"""Hands formulas to the compiled library."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from infimum._core import formula as core
from infimum._core.function import Polynomial as NativePolynomial
from infimum.common.arrays import Floats
from infimum.model.formula.expansion import ExactPolynomial
from infimum.model.formula.graph import Formula
from infimum.model.formula.series import index_rows
from infimum.model.formula.tape import enclosure, to_tape

# In the order of the C++ enumeration.
_OPERATIONS = "const var add neg mul div powi pow sqrt exp log sin cos tan tanh atan abs min max"
_CODES = {kind: code for code, kind in enumerate(_OPERATIONS.split())}
_PI = (math.pi, math.pi, math.nextafter(math.pi, 4))


def compile_formula(formula: Formula) -> core.Formula:
    """The compiled form, in which each constant is enclosed."""
    operations: list[int] = []
    constants: list[float] = []
    for kind, a, b in to_tape(formula.nodes):
        if kind == "const" or kind == "pi":
            operations += (0, len(constants) // 3, 0)
            constants += enclosure(a) if kind == "const" else _PI
        else:
            operations += (_CODES[kind], a, b)
    compiled = core.PeriodicFormula if formula.periodic else core.Formula
    return compiled(formula.dimension, operations, constants)


def compile_polynomial(
    exact: ExactPolynomial, domain: Floats | None = None, *, chebyshev: bool = False
) -> NativePolynomial:
    """Each coefficient becomes a sum of two binary64 numbers and a radius. May raise OverflowError."""
    rows = []
    for w, coefficient in exact.terms.items():
        leading = float(coefficient)
        rest = coefficient - Fraction(leading)
        correction = float(rest)
        rows.append(
            (leading, correction, enclosure(abs(rest - Fraction(correction)) + exact.radii.get(w, 0))[2])
        )
    indices = index_rows(exact.terms, exact.dimension)
    coefficients, corrections, radii = np.array(rows).reshape(-1, 3).T
    return NativePolynomial(chebyshev, indices, coefficients, corrections, radii, domain)
