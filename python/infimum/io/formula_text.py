"""A text file with a formula, and then bounds and constraints, one on each line."""

from __future__ import annotations

import re

from infimum.errors import InputError
from infimum.formula.graph import Formula
from infimum.formula.literals import DECIMAL
from infimum.formula.names import fold, natural_key
from infimum.formula.parser import parse, parse_relations
from infimum.formula.tokens import NAME, blank_comments, plain_symbols
from infimum.io.assembly import FREE, assemble
from infimum.problem import Problem

_END = rf"\s*+([-+]?(?:{DECIMAL}|inf(?:inity)?|∞))\s*+"
_VARIABLE = rf"\s*+({NAME}(?:\[[0-9]+\])?)\s*+"
_INTERVAL = re.compile(rf"{_VARIABLE}(?:\bin|∈)\s*\[{_END},{_END}\]\s*", re.IGNORECASE)
_CHAIN = re.compile(rf"{_END}(?:<=|≤){_VARIABLE}(?:<=|≤){_END}", re.IGNORECASE)
_RELATION = re.compile(r"[<>≤≥∈]|(?<!:)=|\sin\s*\[")
_HEADING = re.compile(r"\s*(?:subject\s+to|such\s+that|s\.t\.|bounds(?=\s*(?::|$)))\s*:?", re.IGNORECASE)


def read_formula_text(text: str) -> Problem:
    lines = text.split("\n")
    plain = blank_comments(plain_symbols(text)).split("\n")
    first = next((i for i, line in enumerate(plain) if line.strip()), None)
    if first is None:
        raise InputError("the file holds only comments")
    end = next(
        (i for i in range(first + 1, len(plain)) if _RELATION.search(plain[i]) or _HEADING.match(plain[i])),
        len(plain),
    )
    objective = parse("\n".join(lines[:end]))
    bounds: dict[str, tuple[float, float]] = {}
    relations: list[tuple[Formula, str]] = []
    for number, line in enumerate(plain[end:], end + 1):
        if heading := _HEADING.match(line):
            line = " " * heading.end() + line[heading.end() :]
        if declared := _declared_bounds(line):
            name, lower, upper = declared
            known = bounds.get(name, FREE)
            bounds[name] = (max(known[0], lower), min(known[1], upper))
        elif line.strip():
            relations += parse_relations(line, line=number)
    names = {fold(name): name for name in objective.variables}
    for name in (*bounds, *(name for side, _ in relations for name in side.variables)):
        names.setdefault(fold(name), name)
    order = (
        objective.variables if len(names) == objective.dimension else sorted(names.values(), key=natural_key)
    )
    return assemble(
        objective.with_variables(order),
        [(side.with_variables(order), relation) for side, relation in relations],
        bounds={names[name]: pair for name, pair in bounds.items()},
    )


def _declared_bounds(line: str) -> tuple[str, float, float] | None:
    if match := _INTERVAL.fullmatch(line):
        name, lower, upper = match.groups()
    elif match := _CHAIN.fullmatch(line):
        lower, name, upper = match.groups()
    else:
        return None
    return fold(name), float(lower.replace("∞", "inf")), float(upper.replace("∞", "inf"))
