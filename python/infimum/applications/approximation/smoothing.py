"""Convolve a function with a kernel: damp its Chebyshev coefficients."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.fft

from infimum.applications.approximation.kernels import ApproximationKernel, approximation_kernel
from infimum.common.arrays import Floats, whole_number
from infimum.common.errors import InputError
from infimum.io import as_problem
from infimum.model.function import ChebyshevPolynomial, Function
from infimum.model.problem import Problem
from infimum.model.surrogate import Sampler

MAX_SAMPLES = 2**22
_USUAL_SAMPLES = 2**16


def approximate(
    f: Any,
    bounds: Any = None,
    degree: int | None = None,
    *,
    kernel: str | ApproximationKernel = "minimum-resolution",
    samples: int | None = None,
) -> ChebyshevPolynomial:
    """A polynomial of total degree `degree` that approximates f on a box.

    With a non-negative kernel its values are averages of those of f, so it never overshoots.

    Args:
        f: A formula, one of our functions, or any Python function f(x) or f(x, y, ...).
        bounds: The box, as for `minimize`.
        kernel: A `kind` of `approximation_kernel`, or a kernel, which then sets the degree.
        samples: Chebyshev nodes per axis. A Chebyshev series on its own domain needs none.
    """
    ours = isinstance(f, str | Function | Problem | os.PathLike) or not callable(f)
    problem = as_problem(f if ours else 0, bounds)
    problem._require_continuous("smoothing")
    box = problem.bounds
    if not box.size or not np.isfinite(box).all() or (box[:, 0] == box[:, 1]).any():
        raise InputError("give bounds: every variable needs a finite range of positive length")
    if not isinstance(kernel, ApproximationKernel):
        kernel = approximation_kernel(len(box), whole_number(degree, "the degree", 0, 10**6), kind=kernel)
    elif kernel.dimension != len(box) or degree not in (None, kernel.degree):
        raise InputError(
            f"the kernel has {kernel.dimension} variable(s) and degree {kernel.degree}, "
            f"which does not fit {len(box)} variable(s) and degree {degree}"
        )
    function = problem.objective if ours else f
    names = problem.variables if ours or isinstance(bounds, Mapping) else None
    if isinstance(function, ChebyshevPolynomial) and np.array_equal(function.default_bounds, box):
        distinct, group = np.unique(
            np.vstack([kernel.indices, function.indices]), axis=0, return_inverse=True
        )
        wanted, given = np.split(group.ravel(), [len(kernel.indices)])
        coefficients = np.bincount(given, function.coefficients, len(distinct))[wanted].astype(np.float64)
    else:
        coefficients = _sampled(function, names, box, kernel, samples)
    domain = None if (box == (-1, 1)).all() else box
    polynomial = ChebyshevPolynomial(kernel.indices, kernel.coefficients * coefficients, domain)
    polynomial.variables = names
    return polynomial


def _sampled(
    function: Any,
    names: tuple[str, ...] | None,
    box: Floats,
    kernel: ApproximationKernel,
    samples: int | None,
) -> Floats:
    """Coefficients by Gauss quadrature, whose positive weights keep the result an average of samples."""
    dimension, least = len(box), int(kernel.indices.max()) + 1
    if samples is None:
        samples = max(least, min(32 * least, round(_USUAL_SAMPLES ** (1 / dimension))))
        samples = max(samples, min(2 * least, int(MAX_SAMPLES ** (1 / dimension))))
    samples = whole_number(samples, "samples", least, MAX_SAMPLES)
    if samples**dimension > MAX_SAMPLES:
        raise InputError(
            f"{samples} nodes on each of {dimension} axes exceed the limit of {MAX_SAMPLES:,} points"
        )
    shares = (1 + np.cos(np.pi * (np.arange(samples) + 0.5) / samples)) / 2
    axes = [(1 - shares) * lower + shares * upper for lower, upper in box]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, dimension)
    values = values_at(function, points, names)
    spectrum = scipy.fft.dctn(values.reshape((samples,) * dimension)) / (2 * samples) ** dimension
    return np.asarray(spectrum[tuple(kernel.indices.T)] * 2.0 ** np.count_nonzero(kernel.indices, axis=1))


def values_at(function: Any, points: Floats, names: tuple[str, ...] | None = None) -> Floats:
    """One of our functions, or a black box whose arguments may have these names, at the rows of `points`."""
    box = np.column_stack([points.min(axis=0), points.max(axis=0)])
    if isinstance(function, Function):
        return Sampler(lambda x: function(x.T), None, box, vectorized=True).at(points.T)
    return Sampler(function, names, box, vectorized=False).at(points.T)
