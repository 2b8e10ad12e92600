"""An inequality to be proved, from text, a comparison of expressions or a SymPy relation."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from infimum.common.errors import InputError
from infimum.model.formula.graph import Formula
from infimum.model.formula.parser import parse_relations
from infimum.model.formula.tokens import blank_comments, blank_conditions, plain_symbols

# A name in backquotes, or a comparison. A single = belongs to a formula's heading.
_COMPARISON = re.compile(r"`[^`\n]*`|([<>=!]=|[<>≤≥])")


class Inequality(NamedTuple):
    """difference >= 0, or difference > 0."""

    difference: Formula
    is_strict: bool


def as_inequality(source: Any) -> Inequality | None:
    """None if the source is no comparison, and so may be a function."""
    if isinstance(source, str):
        return _from_text(source)
    if getattr(source, "is_Relational", False) is True:
        from infimum.model.sources.from_sympy import from_sympy

        is_strict = _is_strict(source.rel_op)
        return Inequality(from_sympy(source.gts, None, minus=source.lts), is_strict)
    if type(source).__name__ in ("BooleanTrue", "BooleanFalse"):
        raise InputError(
            f"SymPy has already reduced the inequality to {source}; build it with evaluate=False"
        )
    from infimum.model.sources.expressions import Comparison, compile_expression

    if isinstance(source, Comparison):
        return Inequality(compile_expression(source.difference, None), _is_strict(source.relation))
    return None


def _is_strict(relation: str) -> bool:
    if relation in ("==", "!="):
        raise InputError(
            f"an inequality compares with >=, <=, > or <, not with {relation}"
            + ("; for an identity, prove >= and <= in turn" if relation == "==" else "")
        )
    return relation in ("<", ">")


def _from_text(text: str) -> Inequality | None:
    found = [
        match
        for match in _COMPARISON.finditer(blank_conditions(blank_comments(plain_symbols(text))))
        if match[1]
    ]
    if not found:
        return None
    place, is_strict = found[0].start(), _is_strict(found[0][1])
    if is_strict:  # One character for one, so that columns stay.
        text = text[:place] + ("≤" if found[0][1] == "<" else "≥") + text[place + 1 :]
    if text[place - 1 : place] == "=":
        raise InputError("an inequality is written with >= or <=, and not with the = first")
    if len(found) > 1 or len(relations := parse_relations(text)) > 1:
        raise InputError(
            "this text holds several comparisons; prove them one by one, and give assumptions as constraints"
        )
    return Inequality(relations[0][0], is_strict)
