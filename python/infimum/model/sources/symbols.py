"""The values that stand for numbers while a formula is written or traced, and conditions on them.

An operation only records its operands, so a sum of n terms takes time n.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partialmethod
from typing import Any, NoReturn

import numpy as np

from infimum.common.errors import InputError
from infimum.model.formula.literals import exact_value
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

#: What NumPy, complex arithmetic and printing make of symbols. `expressions.py` fills it in.
HANDLERS: dict[str, Callable[..., Any]] = {}

_BRANCHING = (
    "a variable was used as a condition, as in if, and, or, min(), max() and chains like 0 <= x <= 1; use "
    "np.where, np.minimum or np.maximum, and give each constraint separately"
)


def refuse(reason: str) -> NoReturn:
    if noted := notes.get():
        noted.refusals.append(reason)
    raise InputError(reason)


class Symbol:
    __slots__ = ()

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return HANDLERS["ufunc"](ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return HANDLERS["function"](function, arguments, options)

    def _method(self, name: str, *others: object) -> Any:
        return HANDLERS["method"](name, self, *others)

    def __bool__(self) -> bool:
        refuse(_BRANCHING)

    def __float__(self) -> float:
        refuse(
            "a variable was converted to a plain number, as float(), the math module and arrays "
            "of dtype float do; use NumPy's functions (np.sin, not math.sin)"
        )

    def __int__(self) -> int:
        refuse("a variable was converted to an integer, and its steps are not supported")


# On a plain array of objects, np.sin(x) calls the method x[i].sin().
for _name in (
    *("sqrt", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "fabs", "conjugate", "conj"),
    *("sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan", "arctan2", "hypot"),
):
    setattr(Symbol, _name, partialmethod(Symbol._method, _name))


class Expression(Symbol):
    """A value computed from variables. Comparing it with <=, >= or == gives a constraint."""

    __slots__ = ("kind", "operands")

    def __init__(self, kind: str, operands: tuple[Any, ...]) -> None:
        # For "var", the operands are (declaration number, position in it, its names). A relation such as "<"
        # is a choice: it has the two sides, the value if it holds and the value if not.
        self.kind = kind
        self.operands = operands

    def _join(self, kind: str, other: object) -> Any:
        operand = as_expression(other)
        return _mixed(kind, self, other) if operand is None else Expression(kind, (self, operand))

    def _join_reflected(self, kind: str, other: object) -> Any:
        operand = as_expression(other)
        return _mixed(kind, other, self) if operand is None else Expression(kind, (operand, self))

    def __add__(self, other: object) -> Any:
        return self._join("add", other)

    def __radd__(self, other: object) -> Any:
        return self._join_reflected("add", other)

    def __sub__(self, other: object) -> Any:
        operand = as_expression(other)
        return _mixed("sub", self, other) if operand is None else Expression("add", (self, -operand))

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
        return NotImplemented if operand is None else Comparison(relation, (self, operand))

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

    def _step(self, *_: object) -> NoReturn:
        refuse("rounding, // and % make endless steps, which are not supported")

    __round__ = __floor__ = __ceil__ = __trunc__ = _step
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = _step

    def __xor__(self, other: object) -> NoReturn:
        refuse("in Python a power is written **, not ^")

    __rxor__ = __xor__

    def clip(self, lower: object = None, upper: object = None, out: None = None) -> Expression:
        raised = self if lower is None else applied("max", self, lower)
        return raised if upper is None else applied("min", raised, upper)

    @property
    def real(self) -> Expression:
        return self

    @property
    def imag(self) -> Expression:
        return ZERO

    def __str__(self) -> str:
        return str(HANDLERS["compile"](self))

    __repr__ = __str__


ZERO, ONE = Expression("const", (0,)), Expression("const", (1,))


class Condition(Symbol):
    """Conditions joined by "&" or "|", or one under "~". As a number it is 1 where it holds, and else 0."""

    __slots__ = ("kind", "operands")

    def __init__(self, kind: str, operands: tuple[Any, ...]) -> None:
        self.kind = kind
        self.operands = operands

    def _join(self, kind: str, other: object) -> Any:
        if isinstance(other, bool | np.bool_):
            return self if bool(other) == (kind == "&") else bool(other)
        if not isinstance(other, Condition):
            return NotImplemented
        parts = (one.operands if one.kind == kind else (one,) for one in (self, other))
        return Condition(kind, sum(parts, ()))

    def __and__(self, other: object) -> Any:
        return self._join("&", other)

    def __or__(self, other: object) -> Any:
        return self._join("|", other)

    def __invert__(self) -> Condition:
        return Condition("~", (self,))

    def __mul__(self, other: object) -> Any:
        if isinstance(other, Condition | bool | np.bool_):
            return self & other
        return choose(self, other, 0) if is_number(other) else NotImplemented

    def __add__(self, other: object) -> Any:
        if isinstance(other, Condition | bool | np.bool_):
            refuse("NumPy adds two conditions as | does, and Python as numbers; write a | b, or 1*a + 1*b")
        return real(self) + other

    __rand__, __ror__, __rmul__, __radd__ = __and__, __or__, __mul__, __add__

    def __sub__(self, other: object) -> Any:
        return real(self) - other

    def __rsub__(self, other: object) -> Any:
        return -real(self) + other

    def __truediv__(self, other: object) -> Any:
        return real(self) / other

    def __eq__(self, other: object) -> NoReturn:
        refuse("conditions cannot be compared; join them with &, | and ~")

    __hash__ = object.__hash__


class Comparison(Condition):
    """Two expressions and the relation between them. As a constraint, `difference` compares with 0."""

    __slots__ = ()

    @property
    def difference(self) -> Expression:
        left, right = self.operands
        result: Expression = right - left if self.kind[0] == "<" else left - right
        return result

    @property
    def relation(self) -> str:
        return self.kind.replace("<", ">")

    def __repr__(self) -> str:
        return f"{self.difference} {self.relation} 0"


def choose(condition: Any, a: Any, b: Any) -> Any:
    """`a` where the condition holds, and `b` elsewhere."""
    if not isinstance(condition, Condition):
        return choose(condition != 0, a, b) if isinstance(condition, Expression) else a if condition else b
    if condition.kind == "~":
        return choose(condition.operands[0], b, a)
    if condition.kind in ("&", "|"):
        for part in reversed(condition.operands):
            a, b = (choose(part, a, b), b) if condition.kind == "&" else (a, choose(part, a, b))
        return a if condition.kind == "&" else b
    if is_complex(a) or is_complex(b):
        return choose(condition, a.real, b.real) + 1j * choose(condition, a.imag, b.imag)
    return Expression(condition.kind, (*condition.operands, real(a), real(b)))


class NotReal(Symbol):
    """See `complex_numbers.py`."""

    __slots__ = ("imag", "real")
    real: Expression
    imag: Expression


def _mixed(kind: str, a: object, b: object) -> Any:
    return HANDLERS["complex"](kind, a, b)


def is_constant(a: Expression, number: int) -> bool:
    return a.kind == "const" and bool(a.operands[0] == number)


def is_complex(value: object) -> bool:
    return isinstance(value, NotReal | complex | np.complexfloating)


def is_number(value: object) -> bool:
    return isinstance(value, Symbol) or is_complex(value) or as_expression(value) is not None


def as_expression(value: object) -> Expression | None:
    """None unless it is a real number or an expression."""
    if isinstance(value, Expression):
        return value
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return Expression("const", (value,))
    number = int(value) if isinstance(value, np.bool_) else exact_value(value)
    return None if number is None else Expression("const", (number,))


def real(value: object) -> Expression:
    operand = choose(value, 1, 0) if isinstance(value, Condition) else as_expression(value)
    if operand is None:
        refuse(f"a formula holds real numbers, not a {type(value).__name__}")
    return operand


def applied(name: str, *arguments: object) -> Expression:
    """The function of that name in `elementary.py`."""
    if any(map(is_complex, arguments)):
        refuse(f"{name} of a complex number is not supported; exp, abs, conj, np.angle, .real and .imag are")
    return Expression(name, tuple(map(real, arguments)))


def as_value(result: object) -> Expression:
    """What a function returned, which must be real."""
    if isinstance(result, NotReal) and is_constant(result.imag, 0):
        return result.real
    if is_complex(result):
        raise InputError("the function returns a complex number; return its abs(), .real or .imag")
    value = as_expression(result)
    if value is None:
        raise InputError(f"the function returns a {type(result).__name__}, not a real number")
    return value
