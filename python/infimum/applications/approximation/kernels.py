"""Kernels K(x, y) = sum over a of 2^(non-zeros of a) g_a T_a(x) T_a(y) on the cube [-1, 1]^n."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import ArrayLike

from infimum.applications.approximation import cache as disk
from infimum.applications.approximation.symmetry import multi_indices
from infimum.common.arrays import whole_number
from infimum.common.errors import InputError
from infimum.conic.program import Floats, Integers

MAX_DIMENSION = 32
MAX_COEFFICIENTS = 10**6


def _jackson(degree: int) -> Floats:
    k, angle = np.arange(degree + 1), math.pi / (degree + 2)
    return np.asarray(
        ((degree + 2 - k) * np.cos(k * angle) + np.sin(k * angle) / math.tan(angle)) / (degree + 2)
    )


_UNIVARIATE: dict[str, Callable[[int], Floats]] = {
    "jackson": _jackson,
    "fejer": lambda degree: 1 - np.arange(degree + 1.0) / (degree + 1),
    "dirichlet": lambda degree: np.ones(degree + 1),
}
KINDS = ("minimum-resolution", *_UNIVARIATE)


@dataclass(frozen=True, eq=False)
class ApproximationKernel:
    """Convolution with it multiplies the Chebyshev coefficient at `indices[k]` by `coefficients[k]`."""

    kind: str
    dimension: int
    degree: int
    sos_degree: int | None
    indices: Integers = field(repr=False)
    coefficients: Floats = field(repr=False)

    @property
    def resolution_squared(self) -> float:
        """The mean of |x - y|^2 under K(x, y) and the Chebyshev measure: the sum of 1 - g over the axes."""
        return float(self.dimension - self.coefficients[self.indices.sum(axis=1) == 1].sum())

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """K(x, y), for points of the cube along the last axis."""
        first, second = (np.atleast_1d(np.asarray(points, dtype=np.float64)) for points in (x, y))
        if first.shape[-1] != self.dimension or second.shape[-1] != self.dimension:
            raise InputError(
                f"the kernel takes points with {self.dimension} coordinate(s) along the last axis"
            )
        table = chebvander(first, self.degree) * chebvander(second, self.degree)
        table[..., 1:] *= 2
        terms = functools.reduce(operator.mul, (table[..., i, a] for i, a in enumerate(self.indices.T)))
        return np.asarray(terms @ self.coefficients)


def approximation_kernel(
    dimension: int,
    degree: int,
    *,
    kind: str = "minimum-resolution",
    sos_degree: int | None = None,
    cache: bool = True,
    time_limit: float = math.inf,
) -> ApproximationKernel:
    """A polynomial kernel of total degree `degree` with unit mass on [-1, 1]^dimension.

    Args:
        kind: "minimum-resolution" solves a semidefinite program. "jackson", "fejer" and "dirichlet"
            are products of univariate kernels that share the degree as evenly as possible.
            All but the last are non-negative.
        sos_degree: The degree of the squares that prove non-negativity, `degree` by default.
            More can lower the resolution.
        cache: Whether solved kernels are kept on disk and reused.
        time_limit: Seconds for the solver, after which an error is raised.
    """
    dimension = whole_number(dimension, "the dimension", 1, MAX_DIMENSION)
    degree = whole_number(degree, "the degree", 0, MAX_COEFFICIENTS - 1)
    if kind not in KINDS:
        raise InputError(f"unknown kernel {kind!r}: choose from {', '.join(KINDS)}")
    if not time_limit > 0:
        raise InputError(f"the time limit must be positive, not {time_limit!r}")
    if kind in _UNIVARIATE:
        if sos_degree is not None:
            raise InputError("only the minimum-resolution kernel has a sum-of-squares degree")
        return ApproximationKernel(kind, dimension, degree, None, *_product(kind, dimension, degree))
    sos_degree = degree if sos_degree is None else sos_degree
    sos_degree = whole_number(sos_degree, "the sum-of-squares degree", degree, MAX_COEFFICIENTS)
    if dimension == 1 or degree == 0:
        # In one variable every non-negative kernel is a square of its own degree, and Jackson's is the best.
        return ApproximationKernel(
            kind, dimension, degree, sos_degree, *_product("jackson", dimension, degree)
        )
    key = (dimension, degree, sos_degree)
    coefficients = disk.load(key) if cache else None
    if coefficients is None:
        from infimum.applications.approximation.resolution import ResolutionProgram

        coefficients = ResolutionProgram(*key).solve(time_limit)
        if cache:
            disk.store(key, coefficients)
    return ApproximationKernel(kind, *key, multi_indices(dimension, degree), coefficients)


def _product(kind: str, dimension: int, degree: int) -> tuple[Integers, Floats]:
    degrees = [(degree + dimension - 1 - axis) // dimension for axis in range(dimension)]
    if (count := math.prod(d + 1 for d in degrees)) > MAX_COEFFICIENTS:
        raise InputError(f"this kernel has {count:,} coefficients, and the limit is {MAX_COEFFICIENTS:,}")
    coefficients = functools.reduce(np.multiply.outer, map(_UNIVARIATE[kind], degrees))
    return np.indices(coefficients.shape).reshape(dimension, -1).T, coefficients.ravel()
