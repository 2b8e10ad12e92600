"""A picture of a curve fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from infimum.applications.fitting import Fit
from infimum.common.arrays import Floats
from infimum.common.display import claim_text
from infimum.common.errors import InputError
from infimum.model.fit.regression import evaluate, used_names
from infimum.model.formula.squares import SumOfSquares
from infimum.plot.canvas import BLUE, GREY, PLAIN, RED, Path, expect, finish, headline, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CURVE_POINTS = 2000
_MAX_ERROR_BARS = 500
_MAX_LISTED = 12
# Positive data go on a logarithmic axis if three quarters of them lie in this share of their range.
_CROWDED = 0.12


def fit(result: Fit, *, against: str | None = None, path: Path = None) -> Figure:
    """The data and the fitted model, above the residuals.

    With several predictors it shows the observed values against the fitted ones, or both `against` the
    predictor of that name.
    """
    expect(result, Fit, "a result of curve_fit")
    regression = result._regression
    equation, predictors = regression.equation, regression.predictors
    if against is None and len(predictors) == 1:
        against = next(iter(predictors))
    if against is not None and against not in predictors:
        raise InputError(
            f"against must be one of the predictors ({', '.join(predictors)}), not {against!r:.40}"
        )
    observed = result.fitted + result.residuals
    response = plain(regression.headings.get(str(equation.observed), str(equation.observed)))
    across = result.fitted if against is None else predictors[against]
    sigma = None if equation.sigma is None else 1 / regression.weights()

    figure = new_figure(8.6, 5.6)
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=(3, 1))
    is_wide = (
        across.dtype.kind == "f" and across.min() > 0 and np.quantile(across, 0.75) < _CROWDED * across.max()
    )
    if is_wide := bool(is_wide and against):
        top.set_xscale("log")
    few = len(across) <= _MAX_ERROR_BARS
    dots = {"color": BLUE, "linestyle": "", "marker": "o" if few else ".", "markersize": 3.5 if few else 2}
    dots |= {"alpha": 1 if few else max(0.1, (_MAX_ERROR_BARS / len(across)) ** 0.4), "rasterized": not few}
    top.errorbar(across, observed, sigma if few else None, elinewidth=0.8, label="data", **dots)
    if against is None or len(predictors) == 1:
        top.plot(*_curve(result, against, across, is_wide=is_wide), color=RED, label="fit", zorder=3)
    else:
        top.plot(across, result.fitted, "x", color=RED, markersize=4, label="fit", rasterized=not few)
    top.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1))
    top.text(1.03, 0.84, _listing(result), transform=top.transAxes, va="top", fontsize="small", **PLAIN)
    top.set_ylabel(response, **PLAIN)
    bottom.axhline(0, color=GREY, linewidth=0.8)
    bottom.plot(across, result.residuals * regression.weights(), **dots)
    bottom.set_ylabel("residual" if sigma is None else "residual / σ")
    label = f"fitted {response}" if against is None else plain(regression.headings.get(against, against))
    bottom.set_xlabel(label, **PLAIN)
    claim = claim_text(result.lower_bound, result.upper_bound, result.lower_proved, result.upper_proved)
    headline(figure, f"Least sum of squares {claim}" + ("" if result.success else f" ({result.status})"))
    return finish(figure, path)


def _curve(result: Fit, name: str | None, across: Floats, *, is_wide: bool) -> tuple[Any, Any]:
    """Between the data too, if the model is a formula of this predictor alone."""
    model = result._regression.equation.model
    is_formula = isinstance(result.problem.objective, SumOfSquares)
    if name is not None and is_formula and set(used_names(model)) <= {name, *result.variables}:
        grid = (np.geomspace if is_wide else np.linspace)(across.min(), across.max(), _CURVE_POINTS)
        grid = np.union1d(grid, across)
        values = evaluate(model, {name: grid, **result.parameters}, len(grid))
        # A pole between two rows must not flatten the picture.
        shown = np.concatenate([result.fitted, result.fitted + result.residuals])
        return grid, np.where(
            np.abs(values - shown.mean()) <= 3 * np.ptp(shown) + 1e-9 * abs(shown.mean()), values, np.nan
        )
    order = np.argsort(across)
    return across[order], result.fitted[order]


def _listing(result: Fit) -> str:
    errors = result.standard_errors
    lines = [f"{plain(name, 14)} = {x:.6g} ± {errors[name]:.2g}" for name, x in result.parameters.items()]
    rest = [f"and {len(lines) - _MAX_LISTED} more"] * (len(lines) > _MAX_LISTED)
    return "\n".join([*lines[:_MAX_LISTED], *rest, "", "± standard errors,", "not proved"])
