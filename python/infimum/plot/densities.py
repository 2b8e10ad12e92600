"""The optimal density behind an upper bound."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from infimum.common.display import rounded
from infimum.io import as_problem
from infimum.model.problem import Problem
from infimum.plot import slices
from infimum.plot.canvas import BLUE, GREY, Path, expect, finish, headline, legend, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from infimum.density import UpperBound


def density(result: UpperBound, f: Any = None, *, variables: Any = None, path: Path = None) -> Figure:
    """The density of a result of `upper_bound`, with its modes, and with the function `f` if that is given.

    Beyond two variables it shows planes through the highest mode, as `landscape` does.
    """
    from infimum.density import UpperBound

    expect(result, UpperBound, "a result of upper_bound")
    optimal, function = result.density, None
    if f is not None:
        problem = f if isinstance(f, Problem) else Problem(f, optimal.bounds, optimal.variables)
        function = as_problem(problem, optimal.bounds).objective
    modes = optimal.modes()
    axes = slices.choose_axes(optimal.variables, optimal.bounds, variables)
    cuts = slices.slices(optimal.variables, optimal.bounds, modes[0] if len(modes) else optimal.mean(), axes)
    values = [optimal(cut.points) for cut in cuts]
    levels = slices.contour_levels(values, by_area=False)
    name = f"density against the {result.measure.title()} measure"

    figure = new_figure(*slices.inches(len(cuts)))
    panels, twins = slices.panels_for(figure, len(cuts)), []
    for cut, panel, array in zip(cuts, panels, values, strict=True):
        contours = cut.draw(panel, array, name, levels, "Blues")
        cut.mark(panel, modes, optimal(modes), "mode")
        if cut.is_line:
            panel.fill_between(cut.ticks[0], array, color=BLUE, alpha=0.15)
        if function is None:
            continue
        heights = slices.drawable(function(cut.points))
        if cut.is_line:
            twins.append(panel.twinx())
            twins[0].plot(cut.ticks[0], heights, color=GREY, linewidth=1, label="f")
            twins[0].axhline(
                result.upper_bound, color=GREY, linestyle="--", linewidth=1, label="its mean, the bound"
            )
            twins[0].set_ylabel("f")
        elif len(inner := slices.contour_levels([heights])[2:-1:2]):
            lines = {"colors": GREY, "linewidths": 0.5, "linestyles": "solid"}
            panel.contour(*cut.ticks, np.ma.masked_invalid(heights), inner, **lines)
            panel.plot([], [], color=GREY, linewidth=0.5, label="level curves of f")
    slices.colour_bar(figure, panels, contours, name)
    headline(
        figure, f"Degree {result.degree}: the minimum is at most {rounded(result.upper_bound, 7, up=True)}"
    )
    legend(figure, panels + twins)
    return finish(figure, path)
