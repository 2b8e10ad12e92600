"""What NumPy's functions, and the ufuncs of scipy.special, do with symbols."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cache, partial, reduce
from typing import Any

import numpy as np

from infimum.model.formula.elementary import FUNCTIONS
from infimum.model.sources.complex_numbers import Complex
from infimum.model.sources.symbols import (
    Condition,
    Expression,
    applied,
    choose,
    is_complex,
    notes,
    real,
    refuse,
)


class ExpressionArray(np.ndarray[Any, np.dtype[np.object_]]):
    """An array of expressions, on which np.maximum and its like build a formula too."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in _FUNCTIONS:
            return apply_function(function, arguments, options)
        return wrap(super().__array_function__(function, types, arguments, options))

    # NumPy takes every object for real.
    @property  # type: ignore[misc]
    def real(self) -> Any:
        return each(lambda entry: entry.real, self)

    @property  # type: ignore[misc]
    def imag(self) -> Any:
        return each(lambda entry: entry.imag, self)

    def astype(self, dtype: Any, *more: Any, **options: Any) -> Any:
        if np.dtype(dtype).kind in "fiu" and all(isinstance(one, Condition | bool) for one in self.flat):
            return each(real, self)
        return super().astype(dtype, *more, **options)


def wrap(result: Any) -> Any:
    return (
        result.view(ExpressionArray) if isinstance(result, np.ndarray) and result.dtype == object else result
    )


def each(function: Callable[..., Any], *arrays: Any) -> Any:
    """The function of the arrays' entries, which are broadcast."""
    return wrap(np.frompyfunc(function, len(arrays), 1)(*(np.asarray(one, dtype=object) for one in arrays)))


def _number(value: object) -> Any:
    return Complex.of(value) if is_complex(value) else real(value)


def _arithmetic(operation: Callable[..., Any], first: object, *others: object) -> Any:
    return operation(_number(first), *map(_number, others))


def _with_conditions(operation: Callable[..., Any], a: object, b: object) -> Any:
    """Sums and products, which conditions take part in by their own rules."""
    if isinstance(a, Condition) or isinstance(b, Condition):
        return operation(a, b)
    return operation(_number(a), _number(b))


def _truth(value: Any) -> Any:
    return (
        value
        if isinstance(value, Condition)
        else value != 0
        if isinstance(value, Expression)
        else bool(value)
    )


def _not(value: object) -> Any:
    truth = _truth(value)
    return ~truth if isinstance(truth, Condition) else not truth


def _bitwise(operation: Callable[..., Any], *operands: object) -> Any:
    if not all(isinstance(one, Condition | bool | np.bool_) for one in operands):
        refuse("&, | and ~ join comparisons, which need brackets: write (a < b) & (c < d)")
    return operation(*operands)


_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "subtract": operator.sub,
    "divide": operator.truediv,
    "power": operator.pow,
    "float_power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "absolute": abs,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "exp": lambda a: a.exp() if isinstance(a, Complex) else applied("exp", a),
    **dict.fromkeys(("conj", "conjugate"), lambda a: a.conjugate() if isinstance(a, Complex) else a),
    "square": lambda a: a**2,
    "reciprocal": lambda a: 1 / a,
    "exp2": lambda a: 2**a,
    **dict.fromkeys(("deg2rad", "radians"), lambda a: a * Expression("pi", ()) / 180),
    **dict.fromkeys(("rad2deg", "degrees"), lambda a: a * 180 / Expression("pi", ())),
    "pseudo_huber": lambda delta, r: r**2 / (1 + applied("sqrt", 1 + (r / applied("sqrt", delta) ** 2) ** 2)),
    "clip": lambda a, lower, upper: real(a).clip(lower, upper),
}
_LOGIC: dict[str, Callable[..., Any]] = {
    "logical_and": lambda a, b: _truth(a) & _truth(b),
    "logical_or": lambda a, b: _truth(a) | _truth(b),
    "logical_not": _not,
    "bitwise_and": partial(_bitwise, operator.and_),
    "bitwise_or": partial(_bitwise, operator.or_),
    "invert": partial(_bitwise, _not),
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{spelling: partial(applied, name) for spelling, name in FUNCTIONS.items()},
    **{name: partial(_arithmetic, operation) for name, operation in _ARITHMETIC.items()},
    "add": partial(_with_conditions, operator.add),
    "multiply": partial(_with_conditions, operator.mul),
    **_LOGIC,
}


@cache
def on_objects(ufunc: Any) -> Any:
    """The ufunc for arrays of symbols."""
    operation = OPERATIONS.get(ufunc.__name__)
    if operation is None and ufunc.signature is None:
        refuse(f"the function {ufunc.__name__} is not supported")
    identity = {} if ufunc.identity is None else {"identity": ufunc.identity}
    return ufunc if operation is None else np.frompyfunc(operation, ufunc.nin, 1, **identity)


def apply_ufunc(ufunc: Any, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Applies a NumPy function to expressions, element by element."""
    name = ufunc.__name__
    scalar = not any(isinstance(value, list | tuple) or hasattr(value, "__len__") for value in inputs)
    if name in OPERATIONS and scalar and method == "__call__" and not options:
        return OPERATIONS[name](*inputs)
    if (dtype := options.pop("dtype", None)) is not None and name not in _LOGIC:
        _note_type(np.dtype(dtype))
    if "out" in options:
        if any(target.dtype != object for target in options["out"]):
            refuse("a variable was stored in an array of numbers; write a = a + b, not a += b")
        options["out"] = tuple(np.asarray(target) for target in options["out"])
    arrays = [np.asarray(value, dtype=object) for value in inputs]
    if method == "reduce" and arrays[0].size:
        options.setdefault("initial", None)
    if name == "add" and method in ("reduce", "accumulate"):  # These count conditions.
        arrays[0] = np.asarray(
            each(lambda one: real(one) if isinstance(one, Condition) else one, arrays[0]), object
        )
    return wrap(getattr(on_objects(ufunc), method)(*arrays, **options))


def _note_type(dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "fcO":
        refuse(f"dtype={dtype} makes steps, which are not supported")
    if dtype.kind != "O" and (noted := notes.get()) and np.finfo(dtype).bits < np.finfo(noted.precision).bits:
        noted.precision = np.finfo(dtype).dtype.type


def apply_function(function: Any, arguments: Any, options: Any) -> Any:
    """Any other function of NumPy's."""
    if function in _FUNCTIONS:
        return _FUNCTIONS[function](*arguments, **options)
    return wrap(function._implementation(*arguments, **options))


def _where(condition: Any, *branches: Any) -> Any:
    if len(branches) != 2:
        refuse("np.where needs both branches: which entries meet a condition depends on the variables")
    return each(choose, condition, *branches)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    pairs = reversed(list(zip(condlist, choicelist, strict=True)))
    return reduce(lambda rest, pair: _where(*pair, rest), pairs, default)


def _piecewise(x: Any, condlist: Any, funclist: Any, *arguments: Any, **options: Any) -> Any:
    """Later conditions win. One more function than conditions serves where none holds."""
    conditions = np.asarray(condlist, dtype=object)
    conditions = conditions[None] if conditions.ndim == np.ndim(x) else conditions
    values = [piece(x, *arguments, **options) if callable(piece) else piece for piece in funclist]
    default = values.pop() if len(values) == len(conditions) + 1 else 0
    return _select(conditions[::-1], values[::-1], default)


def _angle(z: Any, deg: bool = False) -> Any:
    angle = each(lambda one: applied("atan2", one.imag, one.real), z)
    return np.degrees(angle) if deg else angle


def _norm(x: Any, *arguments: Any, **options: Any) -> Any:
    """NumPy does not conjugate objects."""
    if any(map(is_complex, np.asarray(x, dtype=object).flat)):
        if arguments or options.keys() - {"axis", "keepdims"}:
            x = np.abs(x)
        else:
            return np.sqrt(np.sum(np.abs(x) ** 2, **options))
    return wrap(np.linalg.norm._implementation(x, *arguments, **options))  # type: ignore[attr-defined]


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.select: _select,
    np.piecewise: _piecewise,
    np.angle: _angle,
    np.linalg.norm: _norm,
}
