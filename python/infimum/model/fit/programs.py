"""A model written in Python, `f(xdata, a, b, ...)`, as a sum of squares.

There are three ways, and the first is taken whose formula agrees with the function on numbers:
1. Data and parameters are symbols.
2. The data are numbers, and the arrays that the model computes from them become the columns.
3. Each row gets a formula of its own, as a model needs in which one row's value depends on another's.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.model.fit.data import column_keys, heading, numbers, table_column
from infimum.model.fit.limits import implied_count
from infimum.model.fit.regression import Equation, call_model, fresh, one_per_row, row_values
from infimum.model.fit.rows import Frame, Rows, Sheet
from infimum.model.formula.floating import rounding_error
from infimum.model.formula.graph import Formula
from infimum.model.sources import expressions
from infimum.model.sources.probes import probe_points
from infimum.model.sources.symbols import as_value
from infimum.model.sources.tracing import Trace, untraceable

MAX_ROWS_ONE_BY_ONE = 20_000
# All rows are compared at the first few points, and a sample of them at the others.
_THOROUGH_POINTS, _SAMPLED_ROWS = 2, 2000
_PLAINLY_EQUAL = 1e-14

Model = Callable[..., Any]


def argument_names(function: Model, bounds: Any, p0: Any) -> tuple[str, tuple[str, ...]]:
    """The name of the data, and those of the parameters."""
    try:
        listed = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        listed = [inspect.Parameter("p", inspect.Parameter.VAR_POSITIONAL)]
    named = [one for one in listed if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)]
    rest = next((one.name for one in listed if one.kind == one.VAR_POSITIONAL), None)
    data, names = named[0].name if named else "x", [one.name for one in named[1:]]
    keys = [str(key) for given in (bounds, p0) if isinstance(given, Mapping) for key in given]
    count = implied_count(bounds, p0)
    if rest and count is None and keys:
        names += [key for key in dict.fromkeys(keys) if key not in names]
    elif rest and count is None:
        raise InputError(f"nothing tells how many parameters *{rest} holds; give p0, or bounds for each")
    elif rest and count:
        names += [f"{rest}[{k}]" for k in range(count - len(names))]
    elif count is not None or keys:
        # An argument with a default keeps it, if the start or the bounds end before it.
        required = sum(one.default is one.empty for one in named[1:])
        last = count or max((k + 1 for k, name in enumerate(names) if name in keys), default=0)
        names = names[: max(required, last)]
    if not names:
        raise InputError("the model must take the data and then its parameters, as in f(x, a, b)")
    return data, tuple(names)


class Program:
    """A model with its data. `equation` holds the observations and sigma."""

    def __init__(self, function: Model, xdata: Any, name: str, equation: Equation, box: Floats) -> None:
        self.function, self.name, self.equation, self.box = function, name, equation, box
        self.xdata = _checked(xdata)
        #: The data that were symbols, with the users' names for them.
        self.headings: dict[str, str] = {}
        self._flawed_data: InputError | None = None

    def objective(self) -> Formula:
        """The sum of squares. If it is one over a table, `equation` gains the model."""
        failure = InputError()
        for symbolic in (True, False):
            try:
                traced = self._trace(symbolic=symbolic)
                for number, point in enumerate(probe_points(self.box)):
                    self.confirm(traced, point, thorough=number < _THOROUGH_POINTS)
            except InputError as error:
                if self._flawed_data:
                    raise self._flawed_data from None
                failure, self.headings = error, {}
            else:
                self.equation = traced
                return traced.objective()
        return self._one_by_one(failure)

    def _trace(self, *, symbolic: bool) -> Equation:
        equation = self.equation
        sheet = Sheet(equation.count, {*equation.parameters, *equation.columns})
        notes = expressions.Notes()
        token = expressions.notes.set(notes)
        try:
            data = self._symbols(sheet) if symbolic else fresh(self.xdata)
            with np.errstate(all="ignore"):
                result = sheet.absorb(self.function(data, *map(sheet.parameter, equation.parameters)))
            root = as_value(result.expression if isinstance(result, Rows) else result)
        except Exception as error:
            raise untraceable(notes.refusals[-1] if notes.refusals else repr(error)) from error
        finally:
            expressions.notes.reset(token)
        if notes.refusals:
            raise untraceable(notes.refusals[0])
        for values in sheet.columns.values():
            for row in np.flatnonzero(~np.isfinite(values))[:1]:
                self._blame_missing(row)
                raise InputError(f"in row {row} (counted from 0) the model computes {values[row]} from xdata")
        model = expressions.compile_expression(root, [*equation.parameters, *sheet.columns])
        return replace(equation, model=model, columns=equation.columns | sheet.columns)

    def _symbols(self, sheet: Sheet) -> Any:
        def symbol(values: Any, name: str) -> Rows:
            if np.size(values) != sheet.count:
                raise InputError("xdata does not have a number for each row")
            known = len(sheet.columns)
            rows = sheet.column(np.array(values, dtype=float).ravel(), name)
            self.headings |= dict.fromkeys(list(sheet.columns)[known:], name)
            return rows

        def named(key: Any) -> Rows:
            try:
                return symbol(table_column(self.xdata, key), str(key))
            except InputError as error:
                if np.size(self.xdata[key]) == sheet.count and np.asarray(self.xdata[key]).dtype.kind == "f":
                    self._flawed_data = error
                raise

        if column_keys(self.xdata) is not None:
            return Frame(self.xdata, named)
        if np.size(self.xdata) == sheet.count:
            return symbol(self.xdata, heading(self.xdata, self.name))
        predictors = np.empty(len(self.xdata), dtype=object)
        for k, values in enumerate(self.xdata):
            predictors[k] = symbol(values, f"{self.name}[{k}]")
        return predictors

    def _blame_missing(self, row: Any) -> None:
        """A value that is missing from a table is the likeliest cause of NaN in its row."""
        for key in column_keys(self.xdata) or ():
            with suppress(TypeError, ValueError, IndexError):
                if np.isfinite(np.asarray(self.xdata[key], dtype=float)[row]):
                    continue
                try:
                    table_column(self.xdata, key)
                except InputError as error:
                    self._flawed_data = error
                    return

    def confirm(self, traced: Equation, point: Floats, *, thorough: bool = True) -> None:
        """Refuses a formula that differs from the function at these parameters."""
        try:
            returned = call_model(self.function, self.xdata, point, traced.count)
        except ArithmeticError:
            return
        except Exception as error:
            raise untraceable(f"on numbers it raised {type(error).__name__}: {error!s:.200}") from error
        step = 1 if thorough else max(traced.count // _SAMPLED_ROWS, 1)
        returned, nodes = returned[::step], traced.model.nodes
        named = {name: values[::step] for name, values in traced.columns.items()}
        named |= zip(traced.parameters, point, strict=True)
        for rows, values in row_values(traced.model, named, len(returned)):
            with np.errstate(all="ignore"):
                miss = np.abs(returned[rows] - values[-1])
                doubtful = np.flatnonzero(~(miss <= _PLAINLY_EQUAL * np.abs(values[-1])) | np.isinf(miss))
            errors = rounding_error(nodes, values[:, doubtful], np.float64)
            undefined = np.isnan(errors) & np.isfinite(returned[rows][doubtful])
            for k in doubtful[undefined | ((errors < np.inf) & ~(miss[doubtful] <= errors))][:1]:
                raise untraceable(
                    f"for the parameters {point.tolist()!s:.200} it returns {returned[rows][k]} in row "
                    f"{(rows.start + k) * step}, but its traced formula is {values[-1, k]}"
                )

    def _one_by_one(self, failure: InputError) -> Formula:
        equation = self.equation
        equation.require_weights()
        try:
            call_model(self.function, self.xdata, probe_points(self.box)[0], equation.count)
        except ArithmeticError:
            pass
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"on numbers the model raised {type(error).__name__}: {error!s:.200}") from error
        if equation.count > MAX_ROWS_ONE_BY_ONE:
            raise InputError(
                f"{failure}. Up to {MAX_ROWS_ONE_BY_ONE:,} rows, a model may also mix its rows"
            ) from failure
        observed = equation.values(equation.observed)
        sigma = 1 if equation.sigma is None else equation.values(equation.sigma)

        def total(x: Any) -> Any:
            with np.errstate(all="ignore"):
                values = one_per_row(np.asanyarray(self.function(fresh(self.xdata), *x)), equation.count)
                return np.sum(((values - observed) / sigma) ** 2)

        try:
            return Trace(total, equation.parameters).marked()[0]
        except InputError as error:
            raise (failure if str(failure).startswith("in row") else error) from None


def _checked(xdata: Any) -> Any:
    """As in SciPy, sequences become arrays of floats, and other objects reach the model as they are."""
    if hasattr(xdata, "isna") and np.ndim(xdata) == 1:
        if xdata.dtype.kind in "biuf" or xdata.isna().any():
            numbers(xdata, "xdata")
        return xdata.astype(float) if xdata.dtype.kind in "iuf" else xdata
    if column_keys(xdata) is None and isinstance(xdata, list | tuple | np.ndarray | range):
        if isinstance(xdata, list | tuple) and any(hasattr(one, "isna") for one in xdata[:1]):
            xdata = [numbers(one, f"xdata[{k}]") for k, one in enumerate(xdata)]
        return numbers(xdata, "xdata")
    return xdata
