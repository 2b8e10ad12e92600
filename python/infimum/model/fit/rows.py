"""A symbol that stands for a value in every row at once, so that a model is traced only once."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from infimum.common.arrays import Floats
from infimum.model.fit.data import column_keys
from infimum.model.names import fold
from infimum.model.sources import expressions
from infimum.model.sources.expressions import refuse

_MAX_COLUMNS = 200
_MIXES_ROWS = "it does not treat each row by itself"


class Sheet:
    """The columns that a trace has met. Any array with a number for each row becomes one."""

    def __init__(self, count: int, taken: set[str]) -> None:
        self.count, self.taken = count, set(taken)
        self.columns: dict[str, Floats] = {}
        self._symbols: dict[bytes, Rows] = {}

    def column(self, values: Floats, name: str) -> Rows:
        key = values.tobytes()
        if key not in self._symbols:
            if len(self.columns) == _MAX_COLUMNS:
                refuse(_MIXES_ROWS)
            name = unused_name(name, self.taken)
            self.columns[name] = values
            self._symbols[key] = Rows(self, expressions.variables([name])[0])
        return self._symbols[key]

    def parameter(self, name: str) -> Rows:
        return Rows(self, expressions.variables([name])[0])

    def absorb(self, value: Any) -> Any:
        """A single number, or else Rows."""
        if isinstance(value, Rows):
            return value
        array = np.asarray(value)
        if array.size == 1 and not np.ma.is_masked(value):
            return array.item()
        if array.size != self.count or array.dtype.kind not in "biufc" or np.ma.is_masked(value):
            refuse(_MIXES_ROWS)
        if array.dtype.kind == "c":
            return self.absorb(array.real) + 1j * self.absorb(array.imag)
        column = self.column(array.astype(float).ravel(), f"column{len(self.columns) + 1}")
        return column > 0.5 if array.dtype.kind == "b" else column


def unused_name(name: str, taken: set[str]) -> str:
    """`name` or one like it, which is then taken."""
    name = name if name and name.isprintable() else "column"
    while fold(name) in map(fold, taken):
        name += "_"
    taken.add(name)
    return name


class Rows(NDArrayOperatorsMixin):
    """An expression in parameters and columns."""

    __pandas_priority__ = 5000  # above that of a DataFrame, which then leaves arithmetic to us

    def __init__(self, sheet: Sheet, expression: Any) -> None:
        self.sheet, self.expression = sheet, expression

    def _apply(self, function: Callable[..., Any], *inputs: Any) -> Any:
        parts = [self.sheet.absorb(one) for one in inputs]
        result = function(*(one.expression if isinstance(one, Rows) else one for one in parts))
        return Rows(self.sheet, result.item() if isinstance(result, np.ndarray) else result)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        # `total += term` binds the name to what is returned. Any other use of `out` fails the comparison.
        if method != "__call__" or ufunc.signature or options.keys() - {"out"}:
            refuse(_MIXES_ROWS)
        return self._apply(ufunc, *inputs)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in (np.zeros_like, np.ones_like):
            return Rows(self.sheet, expressions.as_expression(int(function is np.ones_like)))
        if function in (np.ravel, np.copy, np.squeeze, np.atleast_1d) and len(arguments) == 1:
            return self
        if not options and function is np.polyval:
            return reduce(lambda total, coefficient: total * arguments[1] + coefficient, arguments[0], 0)
        if not options and function is np.piecewise and len(arguments) == 3:
            x, conditions, pieces = arguments
            conditions = conditions if isinstance(conditions, list | tuple) else [conditions]
            values = [piece(x) if callable(piece) else piece for piece in pieces]
            return np.select(
                conditions[::-1], values[: len(conditions)][::-1], sum(values[len(conditions) :])
            )
        if function is np.select:
            default = options.get("default", arguments[2] if arguments[2:] else 0)
            pairs = reversed(list(zip(*arguments[:2], strict=True)))
            return reduce(lambda rest, pair: self._apply(np.where, *pair, rest), pairs, default)
        if not options and function in (np.where, np.clip, np.real, np.imag, np.angle):
            return self._apply(function, *arguments)
        refuse(f"np.{function.__name__} does not treat each row by itself")

    def __getattr__(self, name: str) -> Any:
        if name in ("ravel", "flatten", "copy", "to_numpy"):
            return lambda: self
        if name == "astype":
            return lambda kind: self * 1 if kind in (float, np.float64) else refuse(_MIXES_ROWS)
        if name in ("values", "real", "imag"):
            return self if name == "values" else self._apply(lambda one: getattr(one, name), self)
        # On a plain array of objects, np.sin(x) calls the method x[i].sin().
        if isinstance(ufunc := vars(np).get(name), np.ufunc):
            return partial(ufunc, self)
        raise AttributeError(name)

    def __bool__(self) -> bool:
        return bool(self.expression)

    def __float__(self) -> float:
        return float(self.expression)


class Frame:
    """Stands in for a table whose columns have names."""

    def __init__(self, table: Any, symbol: Callable[[Any], Rows]) -> None:
        self._keys, self._symbol = column_keys(table) or [], symbol

    def __getitem__(self, key: Any) -> Rows:
        if key not in self._keys:
            raise KeyError(key)
        return self._symbol(key)

    def __getattr__(self, name: str) -> Rows:
        if name not in self._keys:
            raise AttributeError(name)
        return self._symbol(name)
