"""Bounds on an option's price against its strike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from infimum.common.arrays import finite_array
from infimum.common.errors import InputError
from infimum.plot.canvas import (
    BLUE,
    GREEN,
    GREY,
    RED,
    Path,
    expect,
    finish,
    headline,
    legend,
    new_figure,
    plain,
)
from infimum.plot.slices import drawable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from infimum.applications.options import OptionBounds


def price_bounds(
    results: Mapping[float, OptionBounds], *, strike: float | None = None, path: Path = None
) -> Figure:
    """Both bounds against the strike, from a dict of strikes to results of `option_bounds`.

    A vertical line marks `strike`.
    """
    from infimum.applications.options import OptionBounds

    if not isinstance(results, Mapping) or not results:
        raise InputError("give a dict from strikes to results of option_bounds")
    for result in results.values():
        expect(result, OptionBounds, "results of option_bounds")
    strikes = finite_array(list(results), "the strikes", 1)
    order = strikes.argsort()
    rows = [(one.lower_bound, one.upper_bound, one.status == "optimal") for one in results.values()]
    strikes, (lower, upper, is_sharp) = strikes[order], drawable(rows)[order].T

    figure = new_figure(7.0, 4.8)
    panel = figure.subplots()
    panel.plot(
        strikes,
        upper,
        ".-",
        color=RED,
        label="upper bound" + (" (infinite where missing)" if np.isnan(upper).any() else ""),
    )
    panel.plot(strikes, lower, ".-", color=GREEN, label="lower bound")
    top = np.where(np.isnan(upper), 1.1 * np.nanmax([*lower, *upper]), upper)
    panel.fill_between(
        strikes, lower, top, color=BLUE, alpha=0.12, linewidth=0, label="prices that fit the data"
    )
    if (loose := is_sharp == 0).any():
        ends = np.append(lower[loose], upper[loose])
        panel.plot(np.tile(strikes[loose], 2), ends, "x", color=GREY, label="valid, but maybe not the best")
    if strike is not None:
        panel.axvline(float(finite_array(strike, "strike", 0)), color=GREY, linestyle=":")
    panel.set(xlabel="strike", ylabel="price")
    panel.grid(alpha=0.3)
    headline(figure, "Model-free bounds for an option on " + plain(", ".join(result.assets)))
    legend(figure, [panel])
    return finish(figure, path)
