"""A kernel approximation beside plain truncation."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from infimum.io import as_problem
from infimum.model.function import ChebyshevPolynomial, Function
from infimum.model.names import numbered
from infimum.model.problem import Problem
from infimum.model.sources.tracing import argument_order
from infimum.plot import slices
from infimum.plot.canvas import BLUE, GREY, RED, Path, expect, finish, headline, legend, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from infimum.applications.approximation import ApproximationKernel

_TRUNCATION = "plain truncation"


def _draw_curves(panel: Any, cut: slices.Slice, exact: Any, smooth: Any, truncated: Any) -> None:
    cut.frame(panel, "")
    panel.plot(cut.ticks[0], slices.drawable(exact), color=GREY, linewidth=1, label="f")
    panel.plot(cut.ticks[0], truncated, color=RED, linewidth=1, label=_TRUNCATION)
    panel.plot(cut.ticks[0], smooth, color=BLUE, linewidth=2, label="with the kernel")


def approximation(
    polynomial: ChebyshevPolynomial, f: Any, *, variables: Any = None, path: Path = None
) -> Figure:
    """A result of `approximate` beside `f` and the truncation of f's Chebyshev series to the same terms.

    Beyond two variables it shows a plane through the centre, or a line if `variables` is one name.
    """
    from infimum.applications.approximation import ApproximationKernel, approximate
    from infimum.applications.approximation.smoothing import values_at

    expect(polynomial, ChebyshevPolynomial, "a result of approximate")
    box, indices = polynomial.default_bounds, polynomial.indices.astype(np.int64)
    degree = int(indices.sum(axis=1).max(initial=0))
    given = polynomial.variables
    bounds = box if given is None else dict(zip(given, box.tolist(), strict=True))
    if isinstance(f, str | Function | Problem | os.PathLike) or not callable(f):
        problem = as_problem(f, bounds)
        f, given = problem.objective, problem.variables
    names = tuple(given or argument_order(f, None, None) or numbered(len(box)))
    undamped = ApproximationKernel("dirichlet", len(box), degree, None, indices, np.ones(len(indices)))
    truncation = approximate(f, bounds, kernel=undamped)
    axes = tuple(slices.choose_axes(names, box, variables, most=2))
    cut = slices.Slice(names, box, box.mean(axis=1), axes, 101**2)
    rows, shape = cut.points.reshape(-1, len(box)), cut.points.shape[:-1]
    values = [values_at(function, rows, given).reshape(shape) for function in (f, polynomial, truncation)]

    figure = new_figure(*slices.inches(1 if cut.is_line else 3))
    panels = slices.panels_for(figure, 1 if cut.is_line else 3)
    if cut.is_line:
        _draw_curves(panels[0], cut, *values)
    else:
        levels = slices.contour_levels(values, by_area=False)
        for panel, array, title in zip(panels, values, ("f", "with the kernel", _TRUNCATION), strict=True):
            contours = cut.draw(panel, array, title, levels, "viridis")
            span = f"{title}: {np.nanmin(array):.3g} to {np.nanmax(array):.3g}"
            panel.title.set_text(f"{span}\n{panel.get_title()}".strip())
        slices.colour_bar(figure, panels, contours, "value")
    headline(figure, f"Approximation of degree {degree}")
    legend(figure, panels)
    return finish(figure, path)


def approximation_kernel(kernel: ApproximationKernel, *, path: Path = None) -> Figure:
    """A kernel along its first axis, and what it makes of a jump, each beside plain truncation."""
    from numpy.polynomial.chebyshev import chebval

    from infimum.applications.approximation import ApproximationKernel

    expect(kernel, ApproximationKernel, "a result of approximation_kernel")
    on_axis = ~kernel.indices[:, 1:].any(axis=1)
    damping = np.bincount(kernel.indices[on_axis, 0], kernel.coefficients[on_axis])
    degrees = np.arange(len(damping))
    # The Chebyshev coefficients of a point mass at 0, and of the step from 0 to 1 there.
    mass = np.where(degrees > 0, 2 * np.cos(degrees * np.pi / 2), 1)
    step = np.where(degrees > 0, 2 * np.sin(degrees * np.pi / 2) / (np.pi * np.maximum(degrees, 1)), 0.5)
    cut = slices.Slice(["x1"], np.array([[-1.0, 1.0]]), np.zeros(1), (0,))
    x = cut.ticks[0]

    figure = new_figure(12.0, 4.0)
    factors, shape, jump = figure.subplots(1, 3)
    factors.plot(degrees, np.ones(len(degrees)), ".-", color=RED, linewidth=1)
    factors.plot(degrees, damping, ".-", color=BLUE, linewidth=2)
    factors.set(xlabel="degree in x1", title="damping factors")
    factors.locator_params(axis="x", integer=True)
    _draw_curves(shape, cut, x * np.nan, chebval(x, damping * mass), chebval(x, mass))
    shape.set_title("a point mass at x1 = 0")
    _draw_curves(jump, cut, 1.0 * (x > 0), chebval(x, damping * step), chebval(x, step))
    jump.set_title("a jump at x1 = 0")
    for panel in (shape, jump):
        panel.set_xticks([-1, -0.5, 0, 0.5, 1])
    size = f"degree {kernel.degree} in {kernel.dimension} variable(s)"
    headline(figure, f"Kernel: {kernel.kind}, {size}, resolution squared {kernel.resolution_squared:.5g}")
    legend(figure, [shape, jump])
    return finish(figure, path)
