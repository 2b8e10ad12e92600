"""Pictures of the results of `minimize` and `maximize`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from infimum.engine.result import Progress, Result
from infimum.plot.canvas import BLUE, GREEN, RED, Path, expect, finish, headline, new_figure
from infimum.plot.landscapes import Landscape, summary
from infimum.plot.residuals import Fit
from infimum.plot.slices import drawable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RESULT = "a result of minimize or maximize"


class History:
    """Pass one as the `callback` of a run, to record its bracket about twenty times a second."""

    def __init__(self) -> None:
        #: (seconds, lower_bound, upper_bound), whenever the bracket has changed.
        self.rows: list[tuple[float, float, float]] = []

    def __call__(self, progress: Progress) -> None:
        row = (progress.seconds, progress.lower_bound, progress.upper_bound)
        if not self.rows or self.rows[-1][1:] != row[1:]:
            self.rows.append(row)


def _draw_bracket(part: Any, result: Result, history: History) -> None:
    expect(history, History, "the History that was the run's callback")
    seconds, lower, upper = drawable(
        [*history.rows, (result.seconds, result.lower_bound, result.upper_bound)]
    ).T
    unit, seconds = ("seconds", seconds) if seconds[-1] >= 1 else ("milliseconds", 1e3 * seconds)
    left, right = part.subplots(1, 2, sharex=True)
    steps = {"drawstyle": "steps-post", "marker": "." if len(seconds) < 60 else None}
    left.plot(seconds, upper, color=RED, label="upper bound", **steps)
    left.plot(seconds, lower, color=GREEN, label="lower bound", **steps)
    left.fill_between(seconds, lower, upper, step="post", color=BLUE, alpha=0.12, linewidth=0)
    left.set(xlabel=unit, ylabel="bracket", xlim=(0, 1.03 * seconds.max() or 1))
    left.legend(frameon=False, fontsize="small")
    right.set(xlabel=unit, ylabel="gap")
    gap = upper - lower
    if (gap > 0).any():
        right.semilogy(seconds, np.where(gap > 0, gap, np.nan), color=BLUE, **steps)
        right.grid(alpha=0.3)
    if not gap[-1] > 0:
        note = "the final gap is 0" if result.gap == 0 else "the final gap is infinite"
        right.text(0.5, 0.5, note, ha="center", transform=right.transAxes)


def landscape(
    result: Result, *, variables: Any = None, bounds: Any = None, boxes: bool = True, path: Path = None
) -> Figure:
    """The function with its optimisers, its constraints and the boxes of the proof.

    Beyond two variables it shows the planes through `result.x` of all pairs among `variables`: up to four
    names, by default the first. `bounds` zooms in.
    """
    expect(result, Result, _RESULT)
    view = Landscape(result, variables, bounds)
    figure = new_figure(*view.inches)
    view.draw(figure, boxes=boxes)
    return finish(figure, path)


def bracket(result: Result, history: History, *, path: Path = None) -> Figure:
    """Both bounds and the gap against time. `history` is the `History` that was the run's callback."""
    expect(result, Result, _RESULT)
    figure = new_figure(9.0, 3.8)
    _draw_bracket(figure, result, history)
    headline(figure, summary(result))
    return finish(figure, path)


def kernel_model(result: Result, *, variables: Any = None, path: Path = None) -> Figure:
    """The residual of the kernel method's model, along one or two `variables`, and its spectrum."""
    expect(result, Result, _RESULT)
    figure = new_figure(10.5, 4.2)
    Fit(result).draw(figure, variables)
    return finish(figure, path)


def overview(result: Result, history: History | None = None, *, path: Path = None) -> Figure:
    """`landscape`, above `bracket` (if the history holds a finite one) and `kernel_model` (if any)."""
    expect(result, Result, _RESULT)
    if isinstance(history, History) and not any(upper - lower < np.inf for _, lower, upper in history.rows):
        history = None
    view = Landscape(result)
    heights = [view.inches[1], *[2.6] * (history is not None), *[3.6] * (result.model is not None)]
    figure = new_figure(max(view.inches[0], 7.0 if result.model is None else 9.0), sum(heights))
    parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights).ravel()
    view.draw(parts[0])
    if history is not None:
        _draw_bracket(parts[1], result, history)
    if result.model is not None:
        Fit(result).draw(parts[-1])
    return finish(figure, path)
