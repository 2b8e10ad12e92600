"""`curve_fit`: from SciPy's arguments to a Fit."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np

from infimum.applications.fitting import errors
from infimum.applications.fitting.result import Fit
from infimum.common.arrays import Floats
from infimum.common.errors import InputError, warn
from infimum.common.quoting import shorten
from infimum.engine.checks import checked_options
from infimum.engine.contract import is_plain_box
from infimum.engine.result import Result
from infimum.model.fit.limits import fit_start
from infimum.model.fit.regression import Regression, used_names
from infimum.model.fit.statement import state
from infimum.model.formula.squares import SumOfSquares
from infimum.solve.optimize import minimize

RTOL = 1e-6
# The default atol, as shares of the observations' sums of squares about their mean and about zero.
_ATOL_OF_SPREAD, _ATOL_OF_SIZE = 1e-20, 1e-27

_LOCAL_METHODS = ("lm", "trf", "dogbox")
_NOT_SETTINGS = ("constraints", "integrality", "callback", "progress")
_EQUIVALENTS = {
    **dict.fromkeys(("maxfev", "max_nfev"), "limit the work with time_limit, in seconds"),
    **dict.fromkeys(("ftol", "xtol", "gtol", "tol"), "rtol and atol limit the gap of the sum of squares"),
    **dict.fromkeys(("jac", "Dfun", "diff_step", "epsfcn"), "derivatives come from the traced model"),
    **dict.fromkeys(("loss", "f_scale"), "give the sum of the losses to infimum.minimize"),
    **dict.fromkeys(("x_scale", "diag", "factor", "tr_solver"), "the bounds give each parameter its scale"),
    "full_output": "the result has it all: fun, residuals, message, covariance",
    "nan_policy": "no row is dropped in silence, so remove those with missing values first",
    "weights": "give sigma, which is 1/sqrt(weights)",
    "verbose": "use progress=True",
    "workers": "use threads",
    "x0": "the start of a fit is called p0",
    "args": "bind further arguments with a lambda or functools.partial",
}


def curve_fit(
    f: Any,
    xdata: Any,
    ydata: Any = None,
    p0_or_bounds: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    *,
    bounds: Any = None,
    p0: Any = None,
    **options: Any,
) -> Fit:
    """Minimise sum(((f(xdata, *x) - ydata) / sigma)**2) over the parameters x, and prove a bracket for it.

    Parameters
    ----------
    f
        A function ``f(x, a, b, ...)`` that can be traced, a formula such as "a*exp(-b*x)", or an equation
        such as "log(y) = a - b*t". Names that are columns of xdata are data, and the others parameters.
    xdata
        An array; one row for each of several predictors; or a DataFrame or dict of columns.
    ydata
        An array, or the name of a column. An equation can do without.
    p0_or_bounds
        The fourth argument may be either, and its shape tells which.
    sigma, absolute_sigma
        As in SciPy: the standard deviation of each observation, and whether it is known or only relative.
        `sigma` may also name a column, or be a formula of columns.
    bounds
        (lows, highs) as in SciPy, each a number or a list; a `Bounds`; or a dict of pairs by name. A proof
        seldom succeeds unless they are finite.
    p0
        Parameters to try first. None are needed.
    rtol, atol
        By default 1e-6, and 1e-20 of the observations' sum of squares about their mean.
    **options
        Those of `minimize`, such as time_limit, threads, constraints and integrality. Parameters for which
        the model is undefined in some row are left out, unless ``undefined="error"``.
    """
    _check(options)
    is_pair = False
    if p0_or_bounds is not None:
        is_pair = bounds is None and p0 is None and _is_flat(p0_or_bounds) and np.size(p0_or_bounds) == 2
        if bounds is None and (p0 is not None or is_pair or not _is_flat(p0_or_bounds)):
            bounds = p0_or_bounds
        elif p0 is None:
            p0 = p0_or_bounds
        else:
            raise InputError("there is a fourth argument, and both p0 and bounds besides")
    if is_pair and not p0_or_bounds[0] < p0_or_bounds[1]:
        p0, bounds, is_pair = bounds, None, False
    regression = state(f, xdata, ydata, bounds, sigma, p0)
    if is_pair and regression.problem.dimension == 2:
        raise InputError("the fourth argument could be p0 or (low, high); write p0= or bounds=")
    if p0 is not None:
        options["x0"] = fit_start(p0, regression.problem.variables)
    return solve(regression, absolute_sigma=bool(absolute_sigma), **options)


def _is_flat(given: Any) -> bool:
    """Whether it holds one number for each parameter."""
    if hasattr(given, "lb"):
        return False
    entries = given.values() if isinstance(given, Mapping) else given if np.iterable(given) else [given]
    return not any(entry is None or np.iterable(entry) for entry in entries)


def _check(options: dict[str, Any]) -> None:
    """Before anything is traced. SciPy's options that ask for what we do anyway are removed."""
    options.pop("check_finite", None)
    for name, default in {"nan_policy": "raise", "loss": "linear", "full_output": False}.items():
        if name in options and options[name] in (default, None):
            del options[name]
    for name in options:
        if name in _EQUIVALENTS:
            raise InputError(f"curve_fit does not take {name}: {_EQUIVALENTS[name]}")
    if isinstance(method := options.get("method"), str) and method in _LOCAL_METHODS:
        raise InputError(f"the method {method!r} finds a local minimum; leave it out to get the global one")
    checked_options(None, {name: value for name, value in options.items() if name not in _NOT_SETTINGS})


def _default_atol(regression: Regression) -> float:
    """Next to nothing, but enough for a model that fits to within rounding."""
    equation = regression.equation
    if not set(used_names(equation.observed)) <= equation.columns.keys():
        return 0.0
    observed, weights = equation.values(equation.observed), regression.weights()
    with np.errstate(all="ignore"):
        spread = (observed - np.average(observed, weights=(weights / weights.max()) ** 2)) * weights
        atol = _ATOL_OF_SPREAD * (spread @ spread) + _ATOL_OF_SIZE * np.sum((observed * weights) ** 2)
    return float(atol) if np.isfinite(atol) else 0.0


def _local_fit(regression: Regression, starts: Floats | None) -> Floats:
    """Adds the end of a descent to the starts, which are SciPy's ones if there are none."""
    from scipy.optimize import least_squares

    lower, upper = regression.problem.bounds.T
    starts = np.clip(np.ones((1, len(lower))) if starts is None else starts, lower, upper)
    free, x = lower < upper, starts[0].copy()

    def residuals(values: Floats) -> Floats:
        x[free] = values
        return errors.residuals(regression, x)

    with suppress(ValueError, ArithmeticError), np.errstate(all="ignore"):  # undefined at the start
        x[free] = least_squares(residuals, x[free], bounds=(lower[free], upper[free]), x_scale="jac").x
        return np.vstack([x, starts])
    return starts


def solve(regression: Regression, *, absolute_sigma: bool = False, **options: Any) -> Fit:
    """The options are those of `minimize`."""
    problem = regression.problem
    options = {"rtol": RTOL, "atol": _default_atol(regression)} | {
        name: value for name, value in options.items() if value is not None or name == "time_limit"
    }
    if options.get("undefined") == "error":
        problem = problem._replace(undefined="error")
    is_large = isinstance(problem.objective, SumOfSquares) and not problem.objective.can_be_written_out
    is_restricted = options.get("constraints") or options.get("integrality") is not None
    if is_large and (is_restricted or not is_plain_box(problem)):
        raise InputError(
            f"a fit to {regression.equation.count:,} rows needs finite bounds for every parameter, and can "
            "have neither constraints nor integers"
        )
    sides = zip(problem.variables, problem.bounds, strict=True)
    if free := [name for name, side in sides if not np.isfinite(side).all()]:
        warn(
            f"{', '.join(map(shorten, free[:4]))}{' and others' * (len(free) > 4)} should have finite "
            "bounds: without them, a fit is seldom proved before the time limit"
        )
        options["x0"] = _local_fit(regression, options.get("x0"))
    result = minimize(problem, **options)
    if result.x is not None and regression.confirm is not None:
        regression.confirm(result.x)
    if result.status == "infeasible" and not (result.problem.constraints or result.problem.integers):
        result = replace(
            result, message="For all parameters within the bounds, the model is undefined in some row."
        )
    known = {field.name: getattr(result, field.name) for field in fields(Result)}
    return Fit(**known, absolute_sigma=absolute_sigma, _regression=regression)
