"""The parts of SciPy and pandas that force their arguments into floats, and offer symbols no way in.

While a function is traced, each is replaced by a stand-in that takes symbols, and hands anything else on. So
other threads notice nothing. Neither library is imported here.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np

from infimum.model.sources.numpy_rules import apply_function, apply_ufunc, each, wrap
from infimum.model.sources.symbols import Expression, Symbol, applied, real, refuse

_lock = threading.Lock()
_array_lock = threading.RLock()
_users = 0
_replaced: set[str] = set()
_undo = ExitStack()


def loaded() -> set[str]:
    return {name for name in _LIBRARIES if name in sys.modules}


@contextmanager
def taking_symbols() -> Iterator[None]:
    global _users
    with _lock:
        for name in loaded() - _replaced:
            _replaced.add(name)
            _LIBRARIES[name](sys.modules[name])
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _undo.close()
                _replaced.clear()


def _has_symbols(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_has_symbols, value))
    if isinstance(value, Symbol) or not hasattr(value, "__array__"):
        return isinstance(value, Symbol)
    array = np.asarray(value)
    return array.dtype == object and any(isinstance(entry, Symbol) for entry in array.flat)


def _or_original(stand_in: Callable[..., Any], original: Callable[..., Any]) -> Callable[..., Any]:
    def either(*arguments: Any, **options: Any) -> Any:
        chosen = stand_in if _has_symbols([*arguments, *options.values()]) else original
        return chosen(*arguments, **options)

    return either


def _logsumexp(
    a: Any, axis: Any = None, b: Any = None, keepdims: bool = False, return_sign: bool = False
) -> Any:
    if return_sign:
        refuse("logsumexp with return_sign is not supported")
    a = np.atleast_1d(np.asarray(a, dtype=object))
    a, b = np.broadcast_arrays(a, np.asarray(1 if b is None else b, dtype=object))
    axes = tuple(range(a.ndim)) if axis is None else tuple(np.atleast_1d(axis))
    a, b = (np.moveaxis(array, axes, range(-len(axes), 0)) for array in (a, b))
    result = np.empty(a.shape[: -len(axes)], dtype=object)
    for index in np.ndindex(result.shape):
        result[index] = _weighted_logsumexp(list(zip(a[index].flat, b[index].flat, strict=True)))
    return wrap(np.expand_dims(result, axes) if keepdims else result[()])


def _weighted_logsumexp(terms: list[tuple[Any, Any]]) -> Any:
    def is_absent(a: Any, b: Any) -> bool:
        return (not isinstance(b, Symbol) and b == 0) or (not isinstance(a, Symbol) and a == -np.inf)

    terms = [term for term in terms if not is_absent(*term)]
    if not terms:
        refuse("logsumexp has no term")
    if all(not isinstance(b, Symbol) and b > 0 for _, b in terms):
        return applied("logsumexp", *(a if b == 1 else a + applied("log", b) for a, b in terms))
    shift = applied("logsumexp", *(a for a, _ in terms))
    return shift + applied("log", sum(b * applied("exp", a - shift) for a, b in terms))


def _log_softmax(x: Any, axis: Any = None) -> Any:
    return wrap(np.asarray(x, dtype=object)) - _logsumexp(x, axis, keepdims=True)


def _forward(*arguments: Any, **options: Any) -> Any:
    target: Any = "target"  # replaced in each copy of this code
    return target(*arguments, **options)


def _replace_scipy(special: Any) -> None:
    """Users hold these functions under names of their own, so it is their code that is replaced."""
    stand_ins: dict[str, Callable[..., Any]] = {
        "logsumexp": _logsumexp,
        "log_softmax": _log_softmax,
        "softmax": lambda x, axis=None: np.exp(_log_softmax(x, axis)),
    }
    for name, stand_in in stand_ins.items():
        function = getattr(special, name, None)
        while getattr(function, "__closure__", None):
            function = getattr(function, "__wrapped__", None)
        if not isinstance(function, FunctionType):
            continue
        original = FunctionType(function.__code__, function.__globals__, name, function.__defaults__)
        original.__kwdefaults__ = function.__kwdefaults__
        target = _or_original(stand_in, original)
        constants = tuple(target if one == "target" else one for one in _forward.__code__.co_consts)
        _undo.callback(setattr, function, "__code__", function.__code__)
        function.__code__ = _forward.__code__.replace(co_consts=constants)


def _replace_normal(stats: Any) -> None:
    def log_density(z: Any, scale: Any) -> Any:
        return -(z**2) / 2 - applied("log", 2 * Expression("pi", ())) / 2 - applied("log", scale)

    stand_ins: dict[str, Callable[..., Any]] = {
        "logpdf": log_density,
        "pdf": lambda z, scale: applied("exp", log_density(z, scale)),
        "cdf": lambda z, _: applied("ndtr", z),
        "sf": lambda z, _: applied("ndtr", -z),
        "logcdf": lambda z, _: applied("log_ndtr", z),
        "logsf": lambda z, _: applied("log_ndtr", -z),
    }

    def standardised(function: Callable[..., Any], x: Any, loc: Any = 0, scale: Any = 1) -> Any:
        def entry(x: Any, loc: Any, scale: Any) -> Any:
            # The root leaves a varying scale only its positive values.
            size = applied("sqrt", scale) ** 2 if isinstance(scale, Symbol) or scale <= 0 else scale
            is_density = function in (log_density, stand_ins["pdf"])
            return function((real(x) - loc) / (scale if is_density else size), scale)

        return each(entry, x, loc, scale)

    for name, stand_in in stand_ins.items():
        _set(stats.norm, name, _or_original(partial(standardised, stand_in), getattr(stats.norm, name)))


@contextmanager
def comparable_arrays() -> Iterator[None]:
    """np.array and np.asarray give the user's own code arrays on which every function takes symbols."""

    def replaced(original: Callable[..., Any]) -> Callable[..., Any]:
        def convert(*arguments: Any, **options: Any) -> Any:
            array = original(*arguments, **options)
            caller = sys._getframe(1).f_globals.get("__name__", "").partition(".")[0]
            is_own = caller not in ("numpy", "scipy", "pandas", "infimum")
            return wrap(array) if is_own and array.dtype == object and _has_symbols(array) else array

        return convert

    with _array_lock, ExitStack() as undo:
        for name in ("array", "asarray"):
            undo.callback(setattr, np, name, getattr(np, name))
            setattr(np, name, replaced(getattr(np, name)))
        yield


def _values(table: Any) -> Any:
    return wrap(np.asarray(table, dtype=object)) if hasattr(table, "iloc") else table


def _like(table: Any, values: Any) -> Any:
    labels = {"index": table.index} | ({"columns": table.columns} if table.ndim == 2 else {})
    return table._constructor(np.asarray(values, dtype=object), **labels)


def _ufunc(table: Any, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    for other in inputs:
        if hasattr(other, "iloc") and not all(map(type(table.index).equals, table.axes, other.axes)):
            refuse(f"{ufunc.__name__} was given pandas objects with different labels")
    result = apply_ufunc(ufunc, method, tuple(map(_values, inputs)), options)
    return _like(table, result) if method == "__call__" and np.shape(result) == table.shape else result


def _operator(ufunc: Any, table: Any, *others: Any) -> Any:
    if table.ndim == 2 and any(getattr(other, "ndim", 0) == 1 and hasattr(other, "iloc") for other in others):
        refuse("a DataFrame of variables was compared with a Series")
    return _ufunc(table, ufunc, "__call__", table, *others)


def _reduction(name: str, table: Any, axis: Any = 0, skipna: bool = True, ddof: int = 1, **_: Any) -> Any:
    axis = {"index": 0, "columns": 1}.get(axis, axis)
    result = getattr(np, name)(
        _values(table), axis=axis, **({"ddof": ddof} if name in ("var", "std") else {})
    )
    if table.ndim == 1 or axis is None:
        return result
    return table._constructor_sliced(np.asarray(result), index=table.axes[1 - axis])


def _replace_pandas(pandas: Any) -> None:
    operators: dict[str, Any] = {"lt": np.less, "le": np.less_equal, "gt": np.greater, "ge": np.greater_equal}
    operators |= {"eq": np.equal, "ne": np.not_equal, "and": np.bitwise_and, "or": np.bitwise_or}
    stand_ins: dict[str, Callable[..., Any]] = {
        "__array_ufunc__": _ufunc,
        **{f"__{name}__": partial(_operator, ufunc) for name, ufunc in operators.items()},
        **{name: partial(_reduction, name) for name in ("mean", "var", "std", "min", "max")},
        "clip": lambda table, lower=None, upper=None, **_: _like(
            table, each(lambda a, *ends: real(a).clip(*ends), table, lower, upper)
        ),
        "where": lambda table, cond, other: _like(table, np.where(_values(cond), table, other)),
        "mask": lambda table, cond, other: _like(table, np.where(_values(cond), other, table)),
    }
    for kind in (pandas.Series, pandas.DataFrame):
        for name, stand_in in stand_ins.items():
            _set(kind, name, _or_original(stand_in, getattr(kind, name)))
        _set(kind, "__array_function__", _array_function)


def _array_function(table: Any, function: Any, types: Any, arguments: Any, options: Any) -> Any:
    if function in (np.where, np.select, np.piecewise) and _has_symbols(arguments):
        return apply_function(function, arguments, options)
    if all(issubclass(kind, np.ndarray) or hasattr(kind, "iloc") for kind in types):
        return function._implementation(*arguments, **options)
    return NotImplemented


def _set(kind: object, name: str, value: Any) -> None:
    if name in vars(kind):
        _undo.callback(setattr, kind, name, vars(kind)[name])
    else:
        _undo.callback(delattr, kind, name)
    setattr(kind, name, value)


_LIBRARIES = {"scipy.special": _replace_scipy, "scipy.stats": _replace_normal, "pandas": _replace_pandas}
