"""A formula as a list of operations with at most two operands each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from infimum.common import budget
from infimum.model.formula.nodes import Node

# (kind, first operand, second operand). A constant holds its Fraction in the first place, a
# variable its axis, and "powi" its exponent in the second. A lone operand is repeated.
Entry = tuple[str, Any, int]

_EXACT_INTEGERS = 2**53


def to_tape(nodes: Sequence[Node], moved: list[int] | None = None) -> list[Entry]:
    """The same function, with the same domain. Sums are added in pairs.

    An empty list `moved` receives the new position of each node.
    """
    tape: list[Entry] = []
    moved = [] if moved is None else moved
    has_roots = any(node[0] in ("sqrt", "pow") for node in nodes)

    def emit(kind: str, a: Any, b: int = 0) -> int:
        tape.append((kind, a, b))
        return len(tape) - 1

    for node in budget.watched(nodes):
        kind = node[0]
        if kind in ("const", "var", "pi"):
            position = emit(kind, node[-1] if kind != "pi" else 0)
        elif kind == "add":
            level = [moved[a] for a in node[1:]]
            while len(level) > 1:
                pairs = [emit("add", a, b) for a, b in zip(level[::2], level[1::2], strict=False)]
                level = pairs + level[2 * len(pairs) :]
            position = level[0]
        elif kind == "powi":
            position = emit(kind, moved[node[1]], node[2])
        else:
            a, b = moved[node[1]], moved[node[-1]]
            if kind == "mul" and tape[b][0] == "const":
                a, b = b, a
            if kind == "mul" and has_roots and _is_inexact_ratio(tape[a]):
                # As x / 10, the product 0.1 x is exact at x = 10, where sqrt(1 - 0.1 x) needs it.
                numerator, denominator = map(Fraction, tape[a][1].as_integer_ratio())
                product = emit("mul", emit("const", numerator), b)
                position = emit("div", product, emit("const", denominator))
            else:
                position = emit(kind, a, b)
        moved.append(position)
    return tape


def _is_inexact_ratio(entry: Entry) -> bool:
    if entry[0] != "const":
        return False
    numerator, denominator = entry[1].as_integer_ratio()
    return bool(denominator.bit_count() > 1 and max(abs(numerator), denominator) < _EXACT_INTEGERS)


def enclosure(value: Fraction) -> tuple[float, float, float]:
    """The nearest binary64 number, the nearest below and the nearest above. May raise OverflowError."""
    numerator, denominator = value.as_integer_ratio()
    nearest = numerator / denominator
    p, q = nearest.as_integer_ratio()
    excess = p * denominator - numerator * q
    lower = math.nextafter(nearest, -math.inf) if excess > 0 else nearest
    return nearest, lower, math.nextafter(nearest, math.inf) if excess < 0 else nearest
