"""Formulas written with Python's operators and NumPy's functions.

An operation only records its operands, so a sum of n terms takes time n. `compile_expression`
turns the record into a graph.
"""

from __future__ import annotations

import itertools
import math
import operator
import sys
from collections import Counter
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial, partialmethod
from typing import Any, NoReturn

import numpy as np

from infimum.common.errors import InputError
from infimum.model.formula.builder import Builder
from infimum.model.formula.elementary import FUNCTIONS, call
from infimum.model.formula.graph import Formula
from infimum.model.formula.literals import exact_value
from infimum.model.names import declare, numbered
from infimum.model.sources.probes import Key, tests_literal_set, visible_keys


@dataclass
class Notes:
    """What a trace meets on its way."""

    #: Noted in case the function catches them.
    refusals: list[str] = field(default_factory=list)
    #: The narrowest type of float that was asked for.
    precision: Any = np.float64
    #: For each piece of code that hashed an expression, the numbers that it may have compared it with.
    keys: dict[object, list[Key]] = field(default_factory=dict)


notes: ContextVar[Notes | None] = ContextVar("notes", default=None)
_declarations = itertools.count()


def refuse(reason: str) -> NoReturn:
    if noted := notes.get():
        noted.refusals.append(reason)
    raise InputError(reason)


class Expression:
    """A value computed from variables. Comparing it with <=, >= or == gives a constraint."""

    __slots__ = ("kind", "operands")

    def __init__(self, kind: str, operands: tuple[Any, ...]) -> None:
        # For "var", the operands are (declaration number, position in it, its names).
        self.kind = kind
        self.operands = operands

    def _join(self, kind: str, other: object) -> Any:
        operand = as_expression(other)
        return NotImplemented if operand is None else Expression(kind, (self, operand))

    def _join_reflected(self, kind: str, other: object) -> Any:
        operand = as_expression(other)
        return NotImplemented if operand is None else Expression(kind, (operand, self))

    def __add__(self, other: object) -> Any:
        return self._join("add", other)

    def __radd__(self, other: object) -> Any:
        return self._join_reflected("add", other)

    def __sub__(self, other: object) -> Any:
        operand = as_expression(other)
        return NotImplemented if operand is None else Expression("add", (self, -operand))

    def __rsub__(self, other: object) -> Any:
        return (-self)._join_reflected("add", other)

    def __mul__(self, other: object) -> Any:
        return self._join("mul", other)

    def __rmul__(self, other: object) -> Any:
        return self._join_reflected("mul", other)

    def __truediv__(self, other: object) -> Any:
        return self._join("div", other)

    def __rtruediv__(self, other: object) -> Any:
        return self._join_reflected("div", other)

    def __pow__(self, other: object) -> Any:
        return self._join("pow", other)

    def __rpow__(self, other: object) -> Any:
        return self._join_reflected("pow", other)

    def __neg__(self) -> Expression:
        return Expression("neg", (self,))

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return Expression("abs", (self,))

    def _compare(self, relation: str, other: object) -> Any:
        operand = as_expression(other)
        if operand is None:
            return NotImplemented
        return Comparison(operand - self if relation[0] == "<" else self - operand, relation)

    def __le__(self, other: object) -> Any:
        return self._compare("<=", other)

    def __ge__(self, other: object) -> Any:
        return self._compare(">=", other)

    def __lt__(self, other: object) -> Any:
        return self._compare("<", other)

    def __gt__(self, other: object) -> Any:
        return self._compare(">", other)

    def __eq__(self, other: object) -> Any:
        return self._compare("==", other)

    def __ne__(self, other: object) -> Any:
        return self._compare("!=", other)

    def __hash__(self) -> int:
        if noted := notes.get():
            frame = sys._getframe(1)
            if frame.f_code not in noted.keys:
                noted.keys[frame.f_code] = list(visible_keys(frame))
            # A variable can be set to each key in turn, but a computed value cannot.
            if self.kind != "var" and tests_literal_set(frame):
                refuse(_BRANCHING)
        return object.__hash__(self)

    def __bool__(self) -> bool:
        refuse(_BRANCHING)

    def __float__(self) -> float:
        refuse(
            "a variable was converted to a plain number, as float(), the math module and arrays "
            "of dtype float do; use NumPy's functions (np.sin, not math.sin)"
        )

    def __int__(self) -> int:
        refuse("a variable was converted to an integer, and steps are not supported")

    def _step(self, *_: object) -> NoReturn:
        refuse("rounding, // and % make steps, which are not supported")

    __round__ = __floor__ = __ceil__ = __trunc__ = _step
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = _step

    def __xor__(self, other: object) -> NoReturn:
        refuse("in Python a power is written **, not ^")

    __rxor__ = __xor__

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, options)

    def _method(self, name: str, *others: object) -> Any:
        return _OPERATIONS[name](self, *others)

    def clip(self, lower: object = None, upper: object = None, out: None = None) -> Expression:
        raised = self if lower is None else _function("max", self, lower)
        return raised if upper is None else _function("min", raised, upper)

    def __str__(self) -> str:
        return str(compile_expression(self))

    __repr__ = __str__


_BRANCHING = (
    "a variable was used as a condition, as in if, and, or, min(), max(), np.where and chains "
    "like 0 <= x <= 1; use np.minimum, np.maximum or abs, and give each constraint separately"
)


class Comparison:
    """A constraint: `difference` is at least 0, or equals 0."""

    __slots__ = ("difference", "relation")

    def __init__(self, difference: Expression, relation: str) -> None:
        self.difference = difference
        self.relation = ">=" if relation == "<=" else ">" if relation == "<" else relation

    def __bool__(self) -> bool:
        refuse(_BRANCHING)

    def _as_number(self, _: object) -> NoReturn:
        refuse(_BRANCHING)

    __mul__ = __rmul__ = __add__ = __radd__ = __and__ = __or__ = _as_number

    def __repr__(self) -> str:
        return f"{self.difference} {self.relation} 0"


class ExpressionArray(np.ndarray[Any, np.dtype[np.object_]]):
    """An array of expressions, on which np.maximum and its like build a formula too."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _wrap(super().__array_function__(function, types, arguments, options))


def _wrap(result: Any) -> Any:
    return (
        result.view(ExpressionArray) if isinstance(result, np.ndarray) and result.dtype == object else result
    )


def as_expression(value: object) -> Expression | None:
    if isinstance(value, Expression):
        return value
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return Expression("const", (value,))
    if isinstance(value, complex | np.complexfloating):
        # NumPy takes the imaginary part of an array of objects for zero, which would change the function.
        refuse(
            "complex numbers are not supported; write the real and imaginary parts, "
            "as in np.cos(w) and np.sin(w) for np.exp(1j * w)"
        )
    number = exact_value(value)
    return None if number is None else Expression("const", (number,))


def _operand(value: object) -> Expression:
    operand = as_expression(value)
    if operand is None:
        refuse(f"a formula holds real numbers, not a {type(value).__name__}")
    return operand


def _function(name: str, *arguments: object) -> Expression:
    return Expression(name, tuple(map(_operand, arguments)))


def _arithmetic(operation: Callable[..., Any], first: object, *others: object) -> Any:
    return operation(_operand(first), *map(_operand, others))


_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "float_power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "conjugate": operator.pos,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "square": lambda a: a**2,
    "reciprocal": lambda a: 1 / a,
    "exp2": lambda a: 2**a,
    "expm1": lambda a: _function("exp", a) - 1,
    "log1p": lambda a: _function("log", 1 + a),
    "logaddexp": lambda a, b: _function("log", _function("exp", a) + _function("exp", b)),
    "expit": lambda a: 1 / (1 + _function("exp", -a)),
    "deg2rad": lambda a: a * Expression("pi", ()) / 180,
    "radians": lambda a: a * Expression("pi", ()) / 180,
    "clip": Expression.clip,
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{spelling: partial(_function, name) for spelling, name in FUNCTIONS.items()},
    **{name: partial(_arithmetic, operation) for name, operation in _ARITHMETIC.items()},
}

# On a plain array of objects, np.sin(x) calls the method x[i].sin().
for _name in (
    *("sqrt", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "fabs", "conjugate"),
    *("sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan", "hypot"),
):
    setattr(Expression, _name, partialmethod(Expression._method, _name))


def apply_ufunc(ufunc: Any, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Applies a NumPy function to expressions, element by element."""
    operation = _OPERATIONS.get(ufunc.__name__)
    if operation is None and ufunc.signature is None:
        refuse(f"the function {ufunc.__name__} is not supported")
    scalar = not any(isinstance(value, np.ndarray | list | tuple) for value in inputs)
    if operation and scalar and method == "__call__" and not options:
        return operation(*inputs)
    if operation:
        identity = {} if ufunc.identity is None else {"identity": ufunc.identity}
        ufunc = np.frompyfunc(operation, ufunc.nin, 1, **identity)
    if (dtype := options.pop("dtype", None)) is not None:
        _note_type(np.dtype(dtype))
    if "out" in options:
        if any(target.dtype != object for target in options["out"]):
            refuse("a variable was stored in an array of numbers; write a = a + b, not a += b")
        options["out"] = tuple(np.asarray(target) for target in options["out"])
    if method == "reduce" and np.size(inputs[0]):
        options.setdefault("initial", None)
    arrays = [np.asarray(value, dtype=object) for value in inputs]
    return _wrap(getattr(ufunc, method)(*arrays, **options))


def _note_type(dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "fcO":
        refuse(f"dtype={dtype} makes steps, which are not supported")
    if dtype.kind != "O" and (noted := notes.get()) and np.finfo(dtype).bits < np.finfo(noted.precision).bits:
        noted.precision = np.finfo(dtype).dtype.type


def variables(names: str | int | Iterable[str]) -> Any:
    """Variables to write a formula with: ``x, y = variables("x y")``.

    Text with one name gives that variable. Several names, or a count n for x1 to xn, give a
    NumPy array. A problem keeps its variables in the order in which they were declared.
    """
    declared = numbered(int(names)) if isinstance(names, int | np.integer) else declare(names)
    if not declared:
        raise InputError("variables() needs at least one name")
    declaration = next(_declarations)
    array = np.empty(len(declared), dtype=object)
    for axis in range(len(declared)):
        array[axis] = Expression("var", (declaration, axis, declared))
    return array[0] if isinstance(names, str) and len(array) == 1 else array.view(ExpressionArray)


def _survey(root: Expression) -> tuple[Counter[int], list[Expression]]:
    """How often each expression is used, and the variables in their declared order."""
    uses: Counter[int] = Counter()
    found, stack = [], [root]
    while stack:
        expression = stack.pop()
        count = uses[id(expression)] = uses.get(id(expression), 0) + 1
        if count == 1:
            if expression.kind == "var":
                found.append(expression)
            elif expression.kind != "const":
                stack += expression.operands
    return uses, sorted(found, key=lambda variable: variable.operands[:2])


def _terms(total: Expression, uses: Counter[int]) -> list[Expression]:
    """Flattens ((a + b) + c) + d, but for partial sums that are used elsewhere too."""
    terms = [total.operands[1]]
    total = total.operands[0]
    while total.kind == "add" and uses[id(total)] == 1:
        terms.append(total.operands[1])
        total = total.operands[0]
    return [total, *reversed(terms)]


def _emit(graph: Builder, kind: str, arguments: list[int]) -> int:
    if kind == "add":
        return graph.add(arguments)
    if kind == "mul":
        return graph.multiply(*arguments)
    if kind == "div":
        return graph.divide(*arguments)
    if kind == "neg":
        return graph.negate(*arguments)
    return graph.node("pi") if kind == "pi" else call(graph, kind, arguments)


def compile_expression(
    root: Expression, names: Iterable[str] | None = None, dimension: int | None = None
) -> Formula:
    """The formula, of `names` or else of the variables it uses.

    Variables declared along with these join them if that makes up `dimension`.
    """
    uses, found = _survey(root)
    if names is None:
        names = dict.fromkeys(v.operands[2][v.operands[1]] for v in found)
        declarations = {v.operands[0]: v.operands[2] for v in found}
        declared = dict.fromkeys(itertools.chain(*declarations.values()))
        if len(declared) == dimension:
            names = declared
    graph = Builder(names)
    done = {id(v): graph.variable(v.operands[2][v.operands[1]]) for v in found}
    stack: list[tuple[Expression, Any]] = [(root, None)]
    while stack:
        expression, parts = stack.pop()
        if parts is not None:
            done[id(expression)] = _emit(graph, expression.kind, [done[id(a)] for a in parts])
        elif id(expression) in done:
            continue
        elif expression.kind == "const":
            done[id(expression)] = graph.constant(expression.operands[0])
        else:
            parts = _terms(expression, uses) if expression.kind == "add" else expression.operands
            stack.append((expression, parts))
            stack += [(part, None) for part in parts]
    return graph.finish(done[id(root)])[0]
