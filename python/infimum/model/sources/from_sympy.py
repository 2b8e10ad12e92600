"""Converts SymPy expressions. SymPy itself is never imported: the objects are only walked."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from typing import Any

from infimum.common.errors import InputError
from infimum.model.formula.builder import Builder
from infimum.model.formula.elementary import FUNCTIONS, call
from infimum.model.formula.graph import Formula
from infimum.model.formula.literals import MAX_BITS
from infimum.model.formula.piecewise import where

_RECIPROCALS = {"sec": "cos", "csc": "sin", "sech": "cosh"}
_OTHERS = (*_RECIPROCALS, "cot", "Add", "Mul", "loggamma", "Piecewise", "ExprCondPair", "And", "Or", "Not")


def from_sympy(expression: Any, variables: Iterable[str] | None = None, minus: Any = None) -> Formula:
    """The formula of `expression`, less `minus` if that is given."""
    if getattr(expression, "is_Poly", False):
        expression = expression.as_expr()
    elif type(expression).__name__ == "Lambda":
        variables = variables or [str(symbol) for symbol in expression.variables]
        expression = expression.expr
    elif getattr(expression, "is_Matrix", False):
        if expression.shape != (1, 1):
            raise InputError(f"the SymPy matrix has shape {expression.shape}, not one entry")
        expression = expression[0, 0]
    graph = Builder(variables)
    done: dict[int, int] = {}
    symbols: dict[str, Any] = {}
    stack = [(root, False) for root in (expression, minus) if root is not None]
    while stack:
        item, ready = stack.pop()
        if id(item) in done:
            continue
        if item.is_symbol:  # indexed symbols too
            if symbols.setdefault(str(item), item) != item:
                raise InputError(f"two different SymPy symbols are both called {item}")
            if item.is_integer:
                raise InputError(f"{item} is an integer symbol; only real variables are supported")
            done[id(item)] = graph.variable(str(item))
        elif (ready or not item.args) and _is_part_of_choice(item):
            done[id(item)] = -1
        elif ready and type(item).__name__ == "Piecewise":
            done[id(item)] = _piecewise(graph, item, done)
        elif ready or not item.args:
            done[id(item)] = _convert(graph, item, [done[id(a)] for a in item.args])
        else:
            _check_supported(item)
            stack.append((item, True))
            stack += [(argument, False) for argument in item.args]
    root = done[id(expression)]
    if root < 0:
        raise InputError(f"SymPy's {type(expression).__name__} is not supported as a formula's value")
    return graph.finish(root if minus is None else graph.subtract(root, done[id(minus)]))[0]


def _check_supported(item: Any) -> None:
    name = type(item).__name__
    known = name.lower() in FUNCTIONS or name in _OTHERS or getattr(item, "is_Relational", False)
    if not known or not (type(item).__module__ or "").startswith("sympy."):
        raise InputError(f"SymPy's {name} is not supported in a formula")


def _is_part_of_choice(item: Any) -> bool:
    """Such an item has no node of its own."""
    name = type(item).__name__
    return name in ("ExprCondPair", "And", "Or", "Not", "BooleanTrue") or getattr(
        item, "is_Relational", False
    )


def _piecewise(graph: Builder, item: Any, done: dict[int, int]) -> int:
    def choose(condition: Any, a: int, b: int) -> int:
        name = type(condition).__name__
        if name == "Not":
            return choose(condition.args[0], b, a)
        if name in ("And", "Or"):
            for part in condition.args:
                a, b = (choose(part, a, b), b) if name == "And" else (a, choose(part, a, b))
            return a if name == "And" else b
        if not getattr(condition, "is_Relational", False):
            raise InputError(f"the condition {condition} of a Piecewise is no comparison")
        left, right = (done[id(side)] for side in condition.args)
        return where(graph, left, condition.rel_op, right, a, b)

    *pieces, (last, always) = (piece.args for piece in item.args)
    if type(always).__name__ != "BooleanTrue":
        raise InputError("a Piecewise must end with the condition True, so that it has a value everywhere")
    value = done[id(last)]
    for branch, condition in reversed(pieces):
        value = choose(condition, done[id(branch)], value)
    return value


def _convert(graph: Builder, item: Any, arguments: list[int]) -> int:
    name = type(item).__name__
    if -1 in arguments:
        raise InputError(f"SymPy's {name} cannot take a condition; use Piecewise")
    if not arguments:
        return _constant(graph, item)
    if name == "Add":
        return graph.add(arguments)
    if name == "Mul":
        return reduce(graph.multiply, arguments)
    if name == "Pow":
        exponent = graph.values.get(arguments[1])
        if exponent is not None and abs(exponent) == Fraction(1, 2):
            return graph.integer_power(graph.node("sqrt", arguments[0]), exponent.numerator)
    if name == "loggamma":  # It is not real for a negative number.
        domain = graph.multiply(graph.constant(0), graph.logarithm(arguments[0]))
        return graph.add([graph.node("lgamma", arguments[0]), domain])
    if name == "cot":
        return graph.divide(call(graph, "cos", arguments), call(graph, "sin", arguments))
    if name in _RECIPROCALS:
        return graph.divide(graph.constant(1), call(graph, _RECIPROCALS[name], arguments))
    return call(graph, FUNCTIONS[name.lower()], arguments)


def _constant(graph: Builder, item: Any) -> int:
    name = type(item).__name__
    if item.is_Rational:
        return graph.constant(Fraction(int(item.p), int(item.q)))
    if item.is_Float:
        sign, mantissa, exponent, _ = item._mpf_
        if abs(exponent) > MAX_BITS:
            raise InputError(f"the number {item} is out of range")
        return graph.constant((-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent))
    if name == "Pi":
        return graph.node("pi")
    if name == "Exp1":
        return graph.node("exp", graph.constant(1))
    raise InputError(f"SymPy's {item} is not supported in a formula")
