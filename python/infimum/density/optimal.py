"""The density behind a bound."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from infimum._core import density as core
from infimum.common.arrays import Floats, finite_array, whole_number
from infimum.common.errors import InputError

_MAX_COORDINATES = 2**27  # in one call's draws
_MAX_SEED = 2**64 - 1


def at_points(evaluate: Callable[[Floats], Floats], x: ArrayLike, dimension: int) -> Any:
    """The value at a point, or the values at an array of points whose last axis holds the coordinates."""
    points = finite_array(x, "x")
    if dimension == 1 and points.shape[-1:] != (1,):
        points = points[..., None]
    if points.shape[-1:] != (dimension,):
        raise InputError(f"the density has {dimension} variables, but x has the shape {points.shape}")
    return evaluate(points).reshape(points.shape[:-1])[()]


class Density:
    """A polynomial probability density on a box: a square, times 1 - t^2 for each variable in `subset`.

    Here t is the variable, moved to [-1, 1]. A fixed variable takes no part in the measure.
    """

    def __init__(
        self, native: core.Density, variables: tuple[str, ...], bounds: Floats, measure: str
    ) -> None:
        self._native = native
        self.variables = variables
        self.bounds = bounds
        self.measure = measure
        self.subset = tuple(variables[axis] for axis in native.subset())

    def __call__(self, x: ArrayLike) -> Any:
        """The polynomial, which integrates to 1 against the measure. It is 0 outside the box."""
        return at_points(self._native.values, x, len(self.variables))

    def pdf(self, x: ArrayLike) -> Any:
        """The density against dx. Under the Chebyshev measure it can be infinite on the boundary."""
        return at_points(self._pdf, x, len(self.variables))

    def _pdf(self, points: Floats) -> Floats:
        values = self._native.values(points)
        if self.measure == "chebyshev":
            free = self.bounds[:, 0] < self.bounds[:, 1]
            lower, upper = self.bounds[free].T
            positive = values > 0
            inside = points.reshape(len(values), len(free))[positive][:, free]
            with np.errstate(divide="ignore"):
                values[positive] /= np.prod(np.pi * np.sqrt(inside - lower) * np.sqrt(upper - inside), axis=1)
        return values

    def mean(self) -> Floats:
        return self._native.mean()

    def modes(self, *, threshold: float = 0.1, starts: int = 256, seed: int = 0) -> Floats:
        """The local maxima of the polynomial that reach `threshold` times the highest, one per row.

        The highest comes first. They are found by ascents from `starts` draws, so a peak with very little
        mass can be missed. Variables that the density does not depend on are at their centres.
        """
        modes = self._native.modes(
            float(finite_array(threshold, "threshold", 0)),
            whole_number(starts, "starts", 1, _MAX_COORDINATES // len(self.variables)),
            whole_number(seed, "seed", 0, _MAX_SEED),
        )
        return modes.reshape(-1, len(self.variables))

    def sample(self, count: int, *, seed: int = 0) -> Floats:
        """Independent draws, one per row. They can serve as the `x0` of `minimize`."""
        count = whole_number(count, "count", 0, _MAX_COORDINATES // len(self.variables))
        draws = self._native.sample(count, whole_number(seed, "seed", 0, _MAX_SEED))
        return draws.reshape(count, len(self.variables))

    def __repr__(self) -> str:
        return f"<Density in {len(self.variables)} variables, {self.measure} measure, subset {self.subset}>"
