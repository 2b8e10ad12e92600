"""The Jackson kernel, and the rate of convergence that it proves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from infimum._core import density as core
from infimum.common.arrays import Floats, finite_array, integer_array, whole_number
from infimum.common.errors import InputError
from infimum.density.optimal import at_points
from infimum.density.polynomial import polynomial_problem
from infimum.io import as_problem
from infimum.model.function import ChebyshevPolynomial


def jackson_coefficients(degree: int) -> Floats:
    """The damping factors g_0 = 1, g_1, ..., g_degree of the Jackson kernel."""
    return core.jackson_coefficients(whole_number(degree, "degree", 0, core.MAX_DEGREE))


def jackson_density(
    center: ArrayLike, bounds: Any = None, *, degree: int | Sequence[int]
) -> Callable[[ArrayLike], Any]:
    """The Jackson density around a point, against the Chebyshev measure, as a function of x.

    It is the product over the variables of 1 + 2 sum_k g_k T_k(t) T_k(t_center). `degree` is the degree in
    each variable: one number, or one per variable. The bounds default to [-1, 1].
    """
    point = np.atleast_1d(finite_array(center, "center"))
    if point.ndim != 1 or not point.size:
        raise InputError(f"center must be one point, but has the shape {point.shape}")
    degrees = integer_array(degree, "degree", 0, core.MAX_DEGREE)
    if degrees.shape not in ((), point.shape):
        raise InputError(f"degree must be one number or {point.size}, but has the shape {degrees.shape}")
    constant = ChebyshevPolynomial(np.zeros((1, point.size), dtype=int), [1])
    box = as_problem(constant, bounds).finite_bounds()
    evaluate = partial(core.jackson_density, box, point, np.broadcast_to(degrees, point.shape).tolist())
    evaluate(point)  # refuses a centre outside the box now
    return partial(at_points, evaluate, dimension=point.size)


def a_priori_gap(f: Any, bounds: Any = None, *, degree: int) -> float:
    """A bound on `upper_bound(f, bounds, degree=degree)` minus min f, without solving anything.

    It is C_f n^3 / (degree + 1)^2, holds for the Chebyshev measure, and needs degree >= n (d + 2) for a
    polynomial of total degree d in n variables.
    """
    problem, polynomial = polynomial_problem(f, bounds)
    return core.a_priori_gap(polynomial, problem.bounds, whole_number(degree, "degree", 0, 2**31 - 1))
