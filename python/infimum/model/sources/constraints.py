"""Constraints, from text, comparisons, SymPy relations and SciPy's descriptions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from infimum.common.errors import InputError, warn
from infimum.common.quoting import shorten
from infimum.model.formula.graph import Formula
from infimum.model.formula.parser import parse_relations
from infimum.model.function import Constraint

_Relation = tuple[Formula, str]


def parse_constraint(text: str, variables: str | Iterable[object] | None = None) -> Constraint:
    """The constraint that `text` spells: two formulas joined by <=, >= or ==."""
    relations = parse_relations(text, variables)
    if len(relations) > 1:
        raise InputError("this chain of comparisons is several constraints; give them one by one")
    return Constraint(*relations[0])


def as_constraints(
    item: Any, variables: Sequence[str] | None = None, dimension: int | None = None
) -> list[Constraint]:
    """The constraints that one entry of a user's list stands for."""
    if isinstance(item, Constraint):
        return [item]
    return [Constraint(*relation) for relation in _relations(item, variables, dimension)]


def _relations(item: Any, variables: Sequence[str] | None, dimension: int | None) -> list[_Relation]:
    if isinstance(item, str):
        return parse_relations(item, variables)
    from infimum.model.sources.expressions import Comparison, compile_expression
    from infimum.model.sources.from_sympy import from_sympy

    if isinstance(item, np.ndarray) and item.dtype == object:
        return [r for entry in item.flat for r in _relations(entry, variables, dimension)]
    if isinstance(item, Comparison):
        return [(compile_expression(item.difference, variables), _closed(item.relation))]
    if getattr(item, "is_Relational", False):
        left, right = (item.rhs, item.lhs) if item.rel_op[0] == "<" else (item.lhs, item.rhs)
        relation = _closed(item.rel_op.replace("<", ">"))
        return [(from_sympy(left, variables, minus=right), relation)]
    if isinstance(item, Mapping) and item.get("type") in ("eq", "ineq") and callable(item.get("fun")):
        for key in item.keys() - {"type", "fun", "jac", "args"}:
            warn(f"a constraint's key {shorten(key)} is ignored; its keys are type, fun, args and jac")
        upper = 0 if item["type"] == "eq" else math.inf
        args = item.get("args", ())
        extra = tuple(args) if np.iterable(args) else (args,)
        return _between(lambda x: item["fun"](x, *extra), (0, upper), variables, dimension)
    if type(item).__name__ == "NonlinearConstraint":
        return _between(item.fun, (item.lb, item.ub), variables, dimension)
    if type(item).__name__ == "LinearConstraint":
        matrix = item.A.toarray() if hasattr(item.A, "toarray") else np.asarray(item.A)
        return _between(lambda x: matrix @ x, (item.lb, item.ub), variables, dimension, trusted=True)
    hint = "; with SymPy symbols write Eq(a, b), not a == b" if isinstance(item, bool) else ""
    raise InputError(f'a constraint is a comparison such as "x + y <= 1", not a {type(item).__name__}{hint}')


def _closed(relation: str) -> str:
    if relation not in (">=", "=="):
        raise InputError("a constraint compares with <=, >= or ==, not with <, > or !=")
    return relation


def _between(
    function: Callable[[Any], Any],
    limits: tuple[Any, Any],
    variables: Sequence[str] | None,
    dimension: int | None,
    *,
    trusted: bool = False,
) -> list[_Relation]:
    """lower <= function(x) <= upper, for a function with one value or several."""
    from infimum.model.sources.tracing import Trace, vector_names

    trace = Trace(function, vector_names(variables, dimension), limits=limits, trusted=trusted)
    return list(zip(trace.formulas if trusted else trace.marked(), trace.relations, strict=True))


def is_positional(item: Any) -> bool:
    """Whether a constraint takes the variables as a vector, and so names none of them."""
    return isinstance(item, Mapping) or type(item).__name__ in ("LinearConstraint", "NonlinearConstraint")
