"""The arguments of `curve_fit`, as a Regression."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.common.errors import InputError, warn
from infimum.common.quoting import shorten
from infimum.model.fit.data import column_keys, heading, numbers, read_sigma, require_count, table_column
from infimum.model.fit.limits import fit_box
from infimum.model.fit.programs import Program, argument_names
from infimum.model.fit.regression import (
    Equation,
    Regression,
    least_squares_problem,
    lone_variable,
    used_names,
)
from infimum.model.fit.rows import unused_name
from infimum.model.formula.graph import Formula
from infimum.model.formula.parser import parse, parse_equation
from infimum.model.formula.squares import SumOfSquares
from infimum.model.function import Function
from infimum.model.names import fold, natural_key
from infimum.model.problem import Problem
from infimum.model.slips import warn_of_slips
from infimum.model.sources.convert import as_function
from infimum.model.sources.expressions import Expression


def fit_problem(f: Any, xdata: Any, ydata: Any = None, bounds: Any = None, sigma: Any = None) -> Problem:
    """The problem that `curve_fit` solves for these arguments: for `verify`, or to `save`."""
    return state(f, xdata, ydata, bounds, sigma).problem


def state(f: Any, xdata: Any, ydata: Any, bounds: Any, sigma: Any, p0: Any = None) -> Regression:
    if isinstance(f, str):
        return _from_formulas(parse_equation(f), xdata, ydata, bounds, sigma)
    if isinstance(f, Function | Expression) or hasattr(f, "free_symbols"):
        if isinstance(formula := as_function(f), Formula):
            return _from_formulas([formula], xdata, ydata, bounds, sigma)
    elif callable(f):
        return _from_program(f, xdata, ydata, bounds, sigma, p0)
    raise InputError(
        f"the model must be a function f(x, a, b, ...) or a formula such as 'a*exp(-b*x)', not {shorten(f)}"
    )


def _observations(ydata: Any, xdata: Any) -> tuple[Floats, str]:
    if ydata is None:
        raise InputError("ydata is missing; only an equation such as 'y = a*t' finds it in a table")
    values = (
        table_column(xdata, ydata, "ydata") if isinstance(ydata, str) else numbers(ydata, "ydata").ravel()
    )
    return values, ydata if isinstance(ydata, str) else heading(ydata, "y")


def _weigh(equation: Equation, sigma: Any, xdata: Any) -> None:
    """`sigma` is numbers, the name of a column, or a formula of columns."""
    if not equation.count:
        raise InputError("there are no data")
    if sigma is None:
        return
    keys = {fold(str(key)): key for key in column_keys(xdata) or ()}
    if isinstance(sigma, str) and fold(sigma) not in keys:
        equation.sigma = parse(sigma)
        for name in used_names(equation.sigma):
            if name not in equation.columns and name not in equation.parameters:
                values = table_column(xdata, keys.get(fold(name), name), "sigma")
                equation.columns[name] = require_count(values, equation.count, name)
        return
    given = table_column(xdata, keys[fold(sigma)]) if isinstance(sigma, str) else sigma
    values, is_variance = read_sigma(given, equation.count)
    name = unused_name("sigma", {*equation.parameters, *equation.columns})
    equation.columns[name] = values
    equation.sigma = parse(f"sqrt({name})") if is_variance else lone_variable(name)


def _from_program(
    function: Callable[..., Any], xdata: Any, ydata: Any, bounds: Any, sigma: Any, p0: Any
) -> Regression:
    data_name, parameters = argument_names(function, bounds, p0)
    box = fit_box(bounds, parameters)
    values, label = _observations(ydata, xdata)
    response = unused_name("y", set(parameters))
    observed = lone_variable(response)
    equation = Equation(parameters=parameters, columns={response: values}, observed=observed, model=observed)
    _weigh(equation, sigma, xdata)
    program = Program(function, xdata, data_name, equation, box)
    objective = program.objective()
    regression = Regression(
        problem=least_squares_problem(objective, box),
        equation=program.equation,
        predictors={name: program.equation.columns[name] for name in program.headings},
        headings={response: label, **program.headings},
        function=function,
        xdata=program.xdata,
    )
    if isinstance(objective, SumOfSquares):
        regression.confirm = lambda x: program.confirm(program.equation, x)
        warn_of_idle(program.equation)
    if not program.headings and np.shape(program.xdata) == values.shape:
        regression.predictors = {heading(xdata, data_name): np.asarray(program.xdata)}
    return regression


def warn_of_idle(equation: Equation) -> None:
    used = used_names(equation.model, equation.observed)
    for name in [name for name in equation.parameters if name not in used][:3]:
        warn(f"the parameter {shorten(name)} does not occur in the model, so any value fits")


def _from_formulas(sides: list[Formula], xdata: Any, ydata: Any, bounds: Any, sigma: Any) -> Regression:
    bounded = [str(key) for key in bounds] if isinstance(bounds, Mapping) else []
    names = used_names(*sides)
    observations: dict[str, Floats] = {}
    headings = {}
    if len(sides) == 1 or ydata is not None:
        values, label = _observations(ydata, xdata)
        if len(sides) == 1:
            sides = [lone_variable(unused_name("y", {*names, *bounded})), *sides]
        responses = [name for name in used_names(sides[0]) if name not in bounded]
        if len(responses) != 1:
            raise InputError(
                "ydata is given, so the left side must have just one name for it, as in 'y = ...'"
            )
        observations, headings = {responses[0]: values}, {responses[0]: label}
    unknown = [name for name in names if name not in observations]
    columns = predictor_columns(xdata, unknown, bounded)
    if not columns and not observations:
        raise InputError("no name in the equation is a column of xdata")
    count = len(next(iter((observations or columns).values())))
    columns = {name: require_count(values, count, shorten(name)) for name, values in columns.items()}
    equation = equation_of(sides, observations | columns, bounded)
    _weigh(equation, sigma, xdata)
    warn_of_slips([*equation.parameters, *equation.columns], [*bounded, *equation.columns])
    return regression_of(equation, fit_box(bounds, equation.parameters), headings)


def equation_of(sides: list[Formula], columns: dict[str, Floats], order: Collection[str]) -> Equation:
    """The names that are not columns are the parameters: in the given order if that has all, else sorted."""
    names = [name for name in used_names(*sides) if name not in columns]
    if not names:
        raise InputError("the model has no parameters: every name in it is a column")
    parameters = tuple(order if set(names) == set(order) else sorted(names, key=natural_key))
    if not set(used_names(sides[1])) & set(names):
        sides = sides[::-1]
    return Equation(parameters=parameters, columns=columns, observed=sides[0], model=sides[1])


def regression_of(equation: Equation, box: Floats, headings: dict[str, str]) -> Regression:
    return Regression(
        problem=least_squares_problem(equation.objective(), box),
        equation=equation,
        predictors={k: equation.columns[k] for k in used_names(equation.model) if k in equation.columns},
        headings=headings,
    )


def predictor_columns(xdata: Any, names: list[str], bounded: Collection[str] = ()) -> dict[str, Floats]:
    """Those of a formula's `names` that stand for xdata, each with its numbers."""
    if (keys := column_keys(xdata)) is not None:
        found = {name: key for name in names for key in keys if fold(str(key)) == fold(name)}
        for name in [name for name in found if name in bounded][:1]:
            raise InputError(f"{shorten(name)} has bounds, but is a column of the data; rename one of them")
        if not found and not set(names) <= set(bounded):
            listed = ", ".join(map(shorten, keys[:12]))
            warn(f"the model uses none of the columns ({listed}), so all of its names are parameters")
        return {name: table_column(xdata, key) for name, key in found.items()}
    free = [name for name in names if name not in bounded]
    if isinstance(xdata, list | tuple) and any(hasattr(one, "isna") for one in xdata[:1]):
        table = {heading(one, ""): one for one in xdata}
        if len(table) == len(xdata) and table.keys() <= set(free):
            return predictor_columns(table, names, bounded)
    array = numbers(xdata, "xdata")
    if array.ndim > 1 and 1 not in array.shape:
        for spelling in ([f"x[{k}]" for k in range(len(array))], [f"x{k + 1}" for k in range(len(array))]):
            if set(spelling) <= set(free):
                return {name: values.ravel() for name, values in zip(spelling, array, strict=True)}
        raise InputError(
            f"xdata has {len(array)} rows, so the formula must use x1 to x{len(array)}; or give a dict of "
            "columns, such as {'t': t, 'u': u}"
        )
    choices = [heading(xdata, "x"), *(free if bounded and len(free) == 1 else ()), "x", "t"]
    if name := next((choice for choice in choices if choice in free), ""):
        return {name: array.ravel()}
    if bounded and not free:
        return {}
    raise InputError(
        f"nothing tells which of {', '.join(free[:8])} stands for xdata; call it x or t, or give a dict such "
        "as {'time': xdata}"
    )
