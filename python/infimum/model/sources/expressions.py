"""Formulas written with Python's operators and NumPy's functions: from variables to a graph."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any

import numpy as np

from infimum.common.errors import InputError
from infimum.model.formula.builder import Builder
from infimum.model.formula.derived import logarithm
from infimum.model.formula.elementary import call
from infimum.model.formula.graph import Formula
from infimum.model.formula.piecewise import where
from infimum.model.names import declare, numbered
from infimum.model.sources import complex_numbers, numpy_rules
from infimum.model.sources.numpy_rules import ExpressionArray
from infimum.model.sources.symbols import (
    HANDLERS,
    Comparison,
    Expression,
    Notes,
    applied,
    as_expression,
    notes,
    refuse,
)

__all__ = [
    "Comparison",
    "Expression",
    "Notes",
    "as_expression",
    "compile_expression",
    "notes",
    "refuse",
    "variables",
]

_declarations = itertools.count()

#: Whether to write the functions of _SPELLED_OUT with log and exp, and to leave logarithms as they are.
spelled_out = ContextVar("spelled_out", default=False)
_SPELLED_OUT: dict[str, Callable[..., Any]] = {
    "log1p": lambda a: applied("log", 1 + a),
    "expm1": lambda a: applied("exp", a) - 1,
    "logaddexp": lambda a, b: applied("log", applied("exp", a) + applied("exp", b)),
}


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


def _spell_out(root: Expression) -> Expression:
    done: dict[int, Expression] = {}
    stack = [root]
    while stack:
        item = stack.pop()
        if item.kind in ("var", "const"):
            done[id(item)] = item
        elif missing := [a for a in item.operands if id(a) not in done]:
            stack += [item, *missing]
        elif id(item) not in done:
            parts, spell = tuple(done[id(a)] for a in item.operands), _SPELLED_OUT.get(item.kind)
            done[id(item)] = spell(*parts) if spell else Expression(item.kind, parts)
    return done[id(root)]


def _terms(total: Expression, uses: Counter[int]) -> list[Expression]:
    """Flattens ((a + b) + c) + d, but for partial sums that are used elsewhere too."""
    terms = [total.operands[1]]
    total = total.operands[0]
    while total.kind == "add" and uses[id(total)] == 1:
        terms.append(total.operands[1])
        total = total.operands[0]
    return [total, *reversed(terms)]


def _emit(graph: Builder, kind: str, arguments: list[int]) -> int:
    if kind in ("add", "mul", "div", "neg", "pi"):
        return graph.apply(kind, arguments)
    if kind == "log" and not spelled_out.get():
        return logarithm(graph, arguments[0])
    if kind == "log1p" and graph.nodes[arguments[0]][0] == "exp":
        return graph.node("softplus", graph.nodes[arguments[0]][1])
    if kind[0] in "<>=!":
        return where(graph, arguments[0], kind, *arguments[1:])
    return call(graph, kind, arguments)


def compile_expression(
    root: Expression, names: Iterable[str] | None = None, dimension: int | None = None
) -> Formula:
    """The formula, of `names` or else of the variables it uses.

    Variables declared along with these join them if that makes up `dimension`.
    """
    root = _spell_out(root) if spelled_out.get() else root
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


HANDLERS.update(
    ufunc=numpy_rules.apply_ufunc,
    function=numpy_rules.apply_function,
    method=lambda name, *arguments: numpy_rules.OPERATIONS[name](*arguments),
    complex=complex_numbers.arithmetic,
    compile=compile_expression,
)
