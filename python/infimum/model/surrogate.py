"""A Chebyshev interpolant that stands in for a function known only by its values."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.model.function import ChebyshevPolynomial
from infimum.model.problem import Problem
from infimum.model.sources.tracing import argument_order

MAX_DEGREE = 512
_FIRST_DEGREES = (8, 4, 2)
_CHECKS = 16
_EPSILON = float(np.finfo(float).eps)


def interpolate(
    function: Callable[..., Any],
    bounds: Any,
    *,
    degree: int | Sequence[int] | None = None,
    rtol: float = 1e-12,
    max_evaluations: int = 200_000,
    vectorized: bool = False,
) -> ChebyshevPolynomial:
    """A polynomial surrogate for a black box ``f(x)`` or ``f(x, y, ...)`` on a box.

    The degree along each axis doubles until the estimated error is below `rtol` times the largest
    value seen, unless `degree` fixes it. A `vectorized` function gets x of shape (d, n) and
    returns n values. The box becomes the surrogate's default bounds.

    Bounds found for the surrogate are proved for it alone. Its distance from `function` is an
    estimate from samples, which results repeat in their message.
    """
    if not callable(function):
        raise InputError(f"interpolate needs a function to call, not a {type(function).__name__}")
    if not 0 < rtol < 1:
        raise InputError(f"rtol must lie between 0 and 1, not {rtol}")
    names, box = read_box(bounds)
    sampler = Sampler(function, names, box, vectorized=vectorized)
    degrees = _first_degrees(degree, len(box), max_evaluations)
    probes = box[:, :1] + np.random.default_rng(0).random((len(box), _CHECKS)) * np.diff(box)
    grids = [_grid(side, n) for side, n in zip(box, degrees, strict=True)]
    if any(len(np.unique(grid)) < len(grid) for grid in grids):
        raise InputError("a side of the box is too narrow to hold distinct interpolation points")
    probed, values = sampler.at(probes), sampler.on_grid(grids)
    while True:
        coefficients = _fit(values, grids, box)
        scale = max(np.abs(values).max(), np.abs(probed).max())
        miss = float(np.abs(_evaluate(coefficients, probes, box) - probed).max())
        tails = [_tail(coefficients, axis) for axis in range(len(box))]
        error = max(miss, *tails)
        axis = _axis_to_refine(tails, grids, box, rtol * scale)
        if degree is not None or error <= rtol * scale:
            break
        if (
            axis is None
            or values.size // len(grids[axis]) * (2 * len(grids[axis]) - 1) + _CHECKS > max_evaluations
        ):
            warnings.warn(
                f"the surrogate's estimated error is still {error:.1e} after {sampler.count} evaluations: "
                "the function is rough or noisy, or needs a smaller box or a larger max_evaluations",
                RuntimeWarning,
                stacklevel=2,
            )
            break
        values = _refine(values, grids, axis, box, sampler)
    indices, kept, dropped = _significant(coefficients, (rtol / 10 if degree is None else _EPSILON) * scale)
    surrogate = ChebyshevPolynomial(indices, kept, domain=box)
    surrogate.variables = sampler.names
    surrogate.note = (
        "The bounds are proved for a Chebyshev surrogate, not for the function it interpolates; "
        f"inside the interpolation box the two differ by about {error + dropped:.0e} (an estimate)."
    )
    return surrogate


def read_box(bounds: Any) -> tuple[tuple[str, ...] | None, Floats]:
    problem = Problem("0", bounds)
    if not problem.dimension:  # one bare pair
        problem = Problem("x", bounds)
    names, box = problem.variables if isinstance(bounds, Mapping) else None, problem.bounds
    if not all(lower < upper and math.isfinite(upper - lower) for lower, upper in box.tolist()):
        raise InputError("give finite bounds, each lower one below its upper one")
    return names, box


def _first_degrees(degree: int | Sequence[int] | None, dimension: int, max_evaluations: int) -> list[int]:
    if degree is None:
        # Leave room to refine: a grid takes at most a tenth of the evaluations, if any does.
        fitting = (n for n in _FIRST_DEGREES if 10 * (n + 1) ** dimension <= max_evaluations)
        degree = next(fitting, _FIRST_DEGREES[-1])
    degrees = np.asarray(degree)
    if degrees.dtype.kind not in "iu" or degrees.shape not in ((), (dimension,)):
        raise InputError("degree must be one whole number, or one for each variable")
    if degrees.min() < 1 or degrees.max() > MAX_DEGREE:
        raise InputError(f"degree must lie between 1 and {MAX_DEGREE}")
    result: list[int] = np.broadcast_to(degrees, dimension).tolist()
    if math.prod(n + 1 for n in result) + _CHECKS > max_evaluations:
        raise InputError(
            f"a grid of degree {degree} in {dimension} variables needs more than "
            f"max_evaluations={max_evaluations} values"
        )
    return result


def _takes_number(function: Callable[..., Any], x: float) -> bool:
    """Whether a function of one variable accepts a plain number, as math.sqrt does, or needs a vector."""
    try:
        function(x)
    except (TypeError, IndexError, ValueError):
        return False
    return True


class Sampler:
    """Calls the user's function, and checks what it returns."""

    def __init__(
        self, function: Callable[..., Any], names: tuple[str, ...] | None, box: Floats, *, vectorized: bool
    ) -> None:
        self.function, self.vectorized, self.count = function, vectorized, 0
        arguments = argument_order(function, len(box), names)
        self.names = names or arguments
        if arguments is not None and self.names is not None:
            if sorted(arguments) != sorted(self.names) or len(arguments) != len(box):
                raise InputError(f"the bounds do not match the function's arguments ({', '.join(arguments)})")
            order = [self.names.index(name) for name in arguments]
            self.function = lambda x: function(*x[order])
        elif len(box) == 1 and not vectorized and _takes_number(function, box[0].mean()):
            self.function = lambda x: function(x[0])

    def at(self, points: Floats) -> Floats:
        """The values at the columns of `points`."""
        count = points.shape[1]
        raw = self.function(points.copy()) if self.vectorized else list(map(self.function, points.T.copy()))
        try:
            values = np.asarray(raw).astype(float, casting="same_kind").reshape(count)
        except (TypeError, ValueError):
            raise InputError("the function must return one real number for each point") from None
        if not np.isfinite(values).all():
            where = int(np.argmin(np.isfinite(values)))
            raise InputError(f"the function is {values[where]} at {points[:, where].tolist()}")
        self.count += count
        return values

    def on_grid(self, grids: Sequence[Floats]) -> Floats:
        mesh = np.array(np.meshgrid(*grids, indexing="ij"))
        return self.at(mesh.reshape(len(grids), -1)).reshape(mesh.shape[1:])


def _grid(side: Floats, degree: int) -> Floats:
    """Chebyshev's extreme points. Those of twice the degree include them."""
    lower, upper = side
    points: Floats = lower + (upper - lower) * np.sin(np.pi / 2 * (np.arange(degree + 1) / degree)) ** 2
    points[-1] = upper
    return points.clip(lower, upper)


def _basis(points: Floats, side: Floats, size: int) -> Floats:
    lower, upper = side
    return chebyshev.chebvander(((points - lower) - (upper - points)) / (upper - lower), size - 1)


def _fit(values: Floats, grids: Sequence[Floats], box: Floats) -> Floats:
    """Interpolates at the points as they were rounded, which matters on a box far from 0."""
    for grid, side in zip(grids, box, strict=True):
        solved: Any = np.linalg.solve(_basis(grid, side, len(grid)), values.reshape(len(grid), -1))
        values = np.moveaxis(solved.reshape(values.shape), 0, -1)
    return values


def _evaluate(coefficients: Floats, points: Floats, box: Floats) -> Floats:
    partial = np.broadcast_to(coefficients, (points.shape[1], *coefficients.shape))
    for coordinates, side in zip(points, box, strict=True):
        partial = np.einsum("pn,pn...->p...", _basis(coordinates, side, partial.shape[1]), partial)
    return partial


def _tail(coefficients: Floats, axis: int) -> float:
    """The size of the last two slices: by symmetry, every other one may vanish."""
    last = np.moveaxis(coefficients, axis, 0)[1:][-2:]
    return float(np.linalg.norm(last / (np.abs(last).max() or 1)) * np.abs(last).max())


def _axis_to_refine(
    tails: Sequence[float], grids: Sequence[Floats], box: Floats, tolerance: float
) -> int | None:
    """The axis with the largest tail; or the coarsest, if only the probes show an error."""
    candidates = []
    for axis, (tail, grid) in enumerate(zip(tails, grids, strict=True)):
        finer = 2 * len(grid) - 2
        possible = finer <= MAX_DEGREE and np.diff(_grid(box[axis], finer)).all()
        if possible and (tail > tolerance or max(tails) <= tolerance):
            candidates.append((tail if tail > tolerance else -len(grid), axis))
    return max(candidates)[1] if candidates else None


def _refine(values: Floats, grids: list[Floats], axis: int, box: Floats, sampler: Sampler) -> Floats:
    """Doubles the degree along one axis of `grids`, and samples only the new points."""
    old = len(grids[axis])
    grids[axis] = _grid(box[axis], 2 * old - 2)
    fresh = sampler.on_grid([grid[1::2] if i == axis else grid for i, grid in enumerate(grids)])
    return np.insert(values, np.arange(1, old), fresh, axis=axis)


def _significant(coefficients: Floats, allowance: float) -> tuple[NDArray[np.intp], Floats, float]:
    """Drops the smallest coefficients while their sum stays within the allowance."""
    sizes = np.abs(coefficients).ravel()
    order = np.argsort(sizes)
    sums = np.cumsum(sizes[order])
    count = min(int(np.searchsorted(sums, allowance, side="right")), len(order) - 1)
    kept = np.sort(order[count:])
    indices = np.column_stack(np.unravel_index(kept, coefficients.shape))
    return indices, coefficients.ravel()[kept], float(sums[count - 1]) if count else 0.0
