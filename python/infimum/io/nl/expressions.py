"""The expressions of a .nl file, which are in prefix order, as nodes of a graph."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise

from infimum.common.errors import InputError
from infimum.common.quoting import shorten
from infimum.io.nl.records import Records
from infimum.model.formula.builder import Builder
from infimum.model.formula.elementary import call
from infimum.model.formula.literals import shortest_decimal

_Operator = Callable[[Builder, list[int]], int]
_LIST = 0  # in place of an arity: a count follows the operator


def _named(name: str) -> _Operator:
    return lambda g, operands: call(g, name, operands)


def _extreme(name: str) -> _Operator:
    return lambda g, operands: call(g, name, operands) if operands[1:] else operands[0]


def _excess(g: Builder, a: int, b: int) -> int:
    return g.node("max", g.subtract(a, b), g.constant(0))


def _area(shift: int) -> _Operator:
    """log(a + sqrt(a^2 + shift)): asinh, and acosh, which is undefined below 1 as this is."""
    return lambda g, a: g.node(
        "log", g.add((a[0], g.node("sqrt", g.add((g.integer_power(a[0], 2), g.constant(shift))))))
    )


def _atanh(g: Builder, a: list[int]) -> int:
    one = g.constant(1)
    logarithms = g.node("log", g.add((one, a[0]))), g.node("log", g.subtract(one, a[0]))
    return g.divide(g.subtract(*logarithms), g.constant(2))


_FUNCTIONS = {
    **{15: "abs", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: "log10"},
    **{43: "log", 44: "exp", 45: "cosh", 46: "cos", 49: "atan", 51: "asin", 53: "acos"},
}
_OPERATORS: dict[int, tuple[int, _Operator]] = {
    0: (2, Builder.add),
    1: (2, lambda g, a: g.subtract(*a)),
    2: (2, lambda g, a: g.multiply(*a)),
    3: (2, lambda g, a: g.divide(*a)),
    6: (2, lambda g, a: _excess(g, *a)),
    11: (_LIST, _extreme("min")),
    12: (_LIST, _extreme("max")),
    16: (1, lambda g, a: g.negate(*a)),
    47: (1, _atanh),
    50: (1, _area(1)),
    52: (1, _area(-1)),
    54: (_LIST, Builder.add),
    77: (1, lambda g, a: g.integer_power(a[0], 2)),
    **dict.fromkeys((5, 76, 78), (2, _named("pow"))),
    **{code: (1, _named(name)) for code, name in _FUNCTIONS.items()},
}
_PIECEWISE = 64
# These jump, or are not numbers.
_REFUSED = {
    **{4: "mod", 13: "floor", 14: "ceil", 48: "atan2", 55: "div", 56: "precision", 57: "round", 58: "trunc"},
    **{35: "if-then-else", 65: "if-then-else", 59: "count", 60: "numberof", 61: "numberof"},
    **{20: "or", 21: "and", 34: "not", 70: "forall", 71: "exists", 72: "==>", 73: "<==>"},
    **{22: "<", 23: "<=", 24: "=", 28: ">=", 29: ">", 30: "!=", 74: "alldiff", 75: "!alldiff"},
    **{62: "atleast", 63: "atmost", 66: "exactly", 67: "!atleast", 68: "!atmost", 69: "!exactly"},
}


class Expressions:
    """`references` has the node of each variable, and then of each defined variable that was read."""

    def __init__(self, records: Records, graph: Builder) -> None:
        self._records, self._graph = records, graph
        self.references = {axis: graph.node("var", axis) for axis in range(len(graph.names))}

    def read(self) -> int:
        records, graph = self._records, self._graph
        pending: list[tuple[_Operator, int, list[int]]] = []  # nesting costs no recursion
        while True:
            if (key := records.key()) != "o":
                node = self._reference() if key == "v" else graph.constant(self._constant(key))
            elif (code := records.integer()) == _PIECEWISE:
                node = self._piecewise()
            elif code in _OPERATORS:
                arity, operator = _OPERATORS[code]
                if arity == _LIST:
                    records.start()
                    arity = records.count(1)
                pending.append((operator, arity, []))
                continue
            elif code in _REFUSED:
                raise InputError(f"the operator {_REFUSED[code]!r} is not supported")
            else:
                raise InputError(f"there is no operator o{code}")
            while pending:
                operator, arity, operands = pending[-1]
                operands.append(node)
                if len(operands) < arity:
                    break
                node = operator(graph, operands)
                pending.pop()
            else:
                return node

    def linear_terms(self, count: int) -> list[int]:
        records, graph, terms = self._records, self._graph, []
        for _ in range(count):
            records.start()
            variable = self._reference()
            if coefficient := records.number():  # zeros mark the variables of the nonlinear part
                terms.append(graph.multiply(graph.constant(shortest_decimal(coefficient)), variable))
        return terms

    def _reference(self) -> int:
        if (index := self._records.integer()) not in self.references:
            raise InputError(f"there is no variable {index}, nor a defined variable before this place")
        return self.references[index]

    def _constant(self, key: str) -> Fraction:
        if key == "n":
            return shortest_decimal(self._records.number())
        if key in "sl":
            return Fraction(self._records.integer(2 if key == "s" else 4))
        if key in "fh":
            raise InputError("imported functions and their strings are not supported")
        raise InputError(f"expected an expression, found {shorten(key)}")

    def _piecewise(self) -> int:
        """Slopes and breakpoints alternate, and the term is 0 at 0."""
        records, g = self._records, self._graph
        records.start()
        numbers = [self._constant(records.key()) for _ in range(2 * records.count(2) - 1)]
        slopes, breakpoints = numbers[::2], numbers[1::2]
        if breakpoints != sorted(breakpoints):
            raise InputError("the breakpoints of a piecewise-linear term must not decrease")
        if records.key() != "v":
            raise InputError("expected the variable of a piecewise-linear term")
        x = self._reference()
        terms = [g.multiply(g.constant(slopes[0]), x)]
        for (before, after), point in zip(pairwise(slopes), breakpoints, strict=True):
            terms.append(g.multiply(g.constant(after - before), _excess(g, x, g.constant(point))))
            terms.append(g.constant((after - before) * min(point, Fraction(0))))
        return g.add(terms)
