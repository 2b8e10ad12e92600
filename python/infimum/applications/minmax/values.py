"""A polynomial that is known by its values alone.

The kernel form of the relaxation works on such values directly. It is the same program in another basis,
and a much worse conditioned one, so the coefficients are recovered first.
"""

from __future__ import annotations

import functools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from infimum.applications.minmax.points import sample
from infimum.common.arrays import Floats, finite_array, integer_array
from infimum.common.errors import InputError
from infimum.io.composite.side import Side, as_domain, constant
from infimum.io.domains import BooleanCube, Torus
from infimum.model.formula import Formula
from infimum.model.formula.builder import Builder
from infimum.model.names import numbered
from infimum.model.surrogate import Sampler
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.polynomial import term_values
from infimum.sos.algebra.terms import BINARY, CHEBYSHEV, FOURIER

MAX_TERMS = 2000
_MISFIT = 1e-8


def from_values(values: Any, domain: Any, degree: Any, *, points: Any = None) -> Formula:
    """The polynomial on a domain that takes the given values, as a formula in x1, x2, ...

    `values` is a Python function, which is called at points of the domain only, or the values at the rows
    of `points`. `degree` is the total degree, or a list with the degree in each variable. On a torus it
    is the frequency, and the period is 1 unless the torus says otherwise.
    """
    domain, given = as_domain(domain, "the domain")
    names = given or numbered(domain.dimension)
    side = Side(names, domain, domain.apply(constant(names)).bounds)
    kinds = np.full(domain.dimension, CHEBYSHEV)
    for factor, part in side.parts():
        kinds[part] = (
            FOURIER if isinstance(factor, Torus) else BINARY if isinstance(factor, BooleanCube) else CHEBYSHEV
        )
    degrees = integer_array(degree, "degree", 0, MAX_TERMS)
    if degrees.shape not in ((), kinds.shape):
        raise InputError(f"degree must be one number, or one for each of the {kinds.size} variables")
    shape = (tuple(kinds.tolist()), int(degrees.sum()), tuple(np.broadcast_to(degrees, kinds.size).tolist()))
    if (count := t.count(*shape)) > MAX_TERMS:
        raise InputError(f"that degree has {count:,.0f} terms, and the limit is {MAX_TERMS:,}")
    basis = t.local_basis(*shape)
    lower, upper = side.bounds.T

    def table(x: Floats) -> Floats:
        share = (x - lower) / np.where(upper > lower, upper - lower, 1.0)
        return term_values(kinds, basis, np.where(kinds == FOURIER, 2 * math.pi * share, 2 * share - 1))

    generic = sample(side, np.random.default_rng(0), 4 * len(basis) + 20)
    if points is None:
        if not callable(values):
            raise InputError("give a Python function, or values together with their points")
        points, values = generic, Sampler(values, given, side.bounds, vectorized=False).at(generic.T)
    values, points = finite_array(values, "values").ravel(), finite_array(points, "points")
    if points.size != values.size * kinds.size or (points.ndim == 2 and points.shape[1] != kinds.size):
        raise InputError(f"there are {values.size} values, but the points have the shape {points.shape}")
    matrix = table(points.reshape(values.size, kinds.size))
    coefficients, _, rank, _ = np.linalg.lstsq(matrix, values, rcond=1e-10)
    if points.shape != generic.shape or (points != generic).any():
        needed = np.linalg.lstsq(table(generic), generic[:, 0], rcond=1e-10)[2]
        if rank < needed:
            raise InputError(
                f"the points fix only {rank} of the polynomial's {needed} coefficients: give more"
            )
    size = np.abs(values).max(initial=0.0)
    if (misfit := np.abs(matrix @ coefficients - values).max(initial=0.0)) > _MISFIT * size:
        raise InputError(
            f"the values are no polynomial of that degree: the best fit misses one by {misfit:.2g}"
        )
    kept = np.abs(coefficients) > 1e-14 * size
    return _formula(side, kinds, basis[kept], coefficients[kept])


def _formula(side: Side, kinds: t.Integers, basis: t.Terms, coefficients: Floats) -> Formula:
    b = Builder(side.names)

    @functools.cache
    def factor(variable: int, degree: int, sine: int) -> int:
        lower, upper = map(Fraction, side.bounds[variable])
        offset = b.subtract(b.variable(side.names[variable]), b.constant(lower))
        twice = b.multiply(b.constant(2 / (upper - lower or Fraction(1))), offset)
        if kinds[variable] == FOURIER:
            return b.node(
                "sin" if sine else "cos", b.multiply(b.multiply(b.constant(degree), b.node("pi")), twice)
            )
        if degree < 2:
            return b.subtract(twice, b.constant(1)) if degree else b.constant(1)
        # T_(j + k) = 2 T_j T_k - T_(k - j)
        product = b.multiply(factor(variable, degree // 2, 0), factor(variable, degree - degree // 2, 0))
        return b.subtract(b.multiply(b.constant(2), product), factor(variable, degree % 2, 0))

    terms = []
    for codes, coefficient in zip(basis, coefficients.tolist(), strict=True):
        codes = codes[codes > 0]
        factors = map(
            factor, t.variables_of(codes).tolist(), t.degrees_of(codes).tolist(), (codes & 1).tolist()
        )
        terms.append(functools.reduce(b.multiply, factors, b.constant(coefficient)))
    return b.finish(b.add(terms))[0]
