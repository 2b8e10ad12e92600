"""How well a kernel model g fits f - c, in space and by frequency."""

from __future__ import annotations

from typing import Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.engine.result import Result
from infimum.model.formula import Formula
from infimum.model.formula.series import rounded_series
from infimum.plot import slices
from infimum.plot.canvas import BLUE, ORANGE, RED, headline

_WORK = 10**9  # weights times points
_MAX_POINTS = 2**16


class Fit:
    """The model beside the function that it was fitted to, which for a formula is in other units."""

    def __init__(self, result: Result) -> None:
        if result.model is None or result.x is None:
            raise InputError('this result has no kernel model; minimise with method="kernel", without split')
        self.result, self.model, problem = result, result.model, result.problem
        self.is_minimum = result.sense == "minimize"
        self.function = problem.objective if self.is_minimum else -problem.objective
        self.scales = np.ones(problem.dimension)
        if isinstance(self.function, Formula) and (rounded := rounded_series(self.function, problem.bounds)):
            self.function, self.scales = rounded.series, rounded.scales
        self.level = result.fun if self.is_minimum else -result.fun
        self.x = result.x
        self.budget = int(np.clip(_WORK // max(self.model.weights.size, 1), 32**2, _MAX_POINTS))

    def sides(self, points: Floats) -> tuple[Floats, Floats]:
        """f - c and g, at points in the model's units."""
        if self.model.bounds is not None:
            points = np.clip(points, *self.model.bounds.T)
        return self.function(points) - self.level, self.model(points)

    def spectra(self, plane: tuple[int, ...]) -> tuple[list[Floats], bool]:
        """The sums of |coefficient| by largest frequency for f - c, g and the residual.

        If a grid in all the variables would be too coarse, they are the slice's and the flag is false.
        """
        import scipy.fft

        model, is_box = self.model, self.model.bounds is not None
        needed = 16 if model.degrees is None else 2 * int(model.degrees.max()) + 3
        is_whole = (needed if is_box else 2 * needed) ** model.dimension <= self.budget
        axes = list(range(model.dimension)) if is_whole else list(plane)
        count = min(int(self.budget ** (1 / len(axes)) + 1e-9), max(32, 2 * needed) * (1 if is_box else 2))
        turns = (np.arange(count) + 0.5) / count
        ticks = [
            np.interp(np.cos(np.pi * turns), [-1, 1], model.bounds[axis]) if is_box else turns
            for axis in axes
        ]
        points = np.tile(self.x * self.scales, (*[count] * len(axes), 1))
        points[..., axes] = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1)
        frequencies = np.indices([count] * len(axes))
        if is_box:
            weights = 0.5 ** (frequencies == 0).sum(axis=0)
        else:
            frequencies, weights = np.minimum(frequencies, count - frequencies), np.ones(())
        largest = frequencies.max(axis=0).ravel()
        target, fitted = self.sides(points)
        transform = scipy.fft.dctn if is_box else scipy.fft.fftn
        sizes = [
            np.abs(transform(values)) * weights / target.size for values in (target, fitted, target - fitted)
        ]
        return [np.bincount(largest, size.ravel()).astype(np.float64) for size in sizes], is_whole

    def draw(self, part: Any, variables: Any = None) -> None:
        problem = self.result.problem
        axes = tuple(slices.choose_axes(problem.variables, problem.bounds, variables, most=2))
        cut = slices.Slice(problem.variables, problem.bounds, self.x, axes, min(self.budget, 101**2))
        left, right = part.subplots(1, 2)
        target, fitted = self.sides(cut.points * self.scales)
        name = "f − c" if self.is_minimum else "c − f"
        residual = target - fitted
        levels = np.linspace(-1, 1, 18) * (np.nanmax(np.abs(slices.drawable(residual)), initial=0) or 1.0)
        slices.colour_bar(
            part, [left], cut.draw(left, residual, f"{name} − g", levels, "RdBu_r"), f"{name} − g"
        )
        cut.mark(left, self.x[None], np.subtract(*self.sides(self.x[None] * self.scales)), "best point")

        spectra, is_whole = self.spectra(axes)
        floor = 1e-17 * max(spectrum.max() for spectrum in spectra) or 1e-300
        styles = [(name, BLUE, "o-"), ("g", ORANGE, ".--"), ("residual", RED, ".-")]
        for spectrum, (label, colour, line) in zip(spectra, styles, strict=True):
            right.semilogy(np.maximum(spectrum, floor), line, color=colour, label=label)
        basis = "Fourier" if self.model.bounds is None else "Chebyshev"
        right.set(xlabel="largest frequency", ylabel="sum of |coefficient|")
        right.set_title(f"{basis} spectrum" + ("" if is_whole else " of the slice"), fontsize="small")
        right.locator_params(axis="x", integer=True)
        right.legend(frameon=False, fontsize="small")
        headline(part, f"The kernel model g against {name}, where c = {self.result.fun:.6g}")
