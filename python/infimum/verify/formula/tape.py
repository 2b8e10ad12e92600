"""A formula as a list of operations with at most two operands each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from infimum.model.formula.nodes import Node
from infimum.verify.claim import Rejected
from infimum.verify.constrained.program import OPERATIONS, outward

# (kind, first operand, second operand). A constant holds its Fraction in the first place, a
# variable its axis, and "powi" its exponent in the second. A lone operand is repeated.
Entry = tuple[str, Any, int]

_EXACT_INTEGERS = 2**53
_CODES = {name: code for code, name in enumerate(OPERATIONS)}
_PI = math.pi, math.nextafter(math.pi, 4)


def to_tape(nodes: Sequence[Node]) -> list[Entry]:
    """The same function, with the same domain. Sums are added in pairs."""
    tape: list[Entry] = []
    moved: list[int] = []
    has_roots = any(node[0] in ("sqrt", "pow") for node in nodes)

    def emit(kind: str, a: Any, b: int = 0) -> int:
        tape.append((kind, a, b))
        return len(tape) - 1

    for node in nodes:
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


def packed(tape: Sequence[Entry]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The `Tape` of checker/formula/graph.hpp. It starts with -1, since a negation becomes a product."""
    codes, numbers = [(_CODES["pi"], 0, 0)], [(-1.0, -1.0)]
    for kind, a, b in tape:
        if kind in ("const", "pi"):
            codes.append((_CODES["pi"], 0, 0))
            numbers.append(outward(fmpq(*a.as_integer_ratio())) if kind == "const" else _PI)
            continue
        if kind == "powi" and abs(b) >= _EXACT_INTEGERS // 2:
            raise Rejected("an exponent is too large")
        first, second = (a, 0) if kind == "var" else (a + 1, a + 1 if kind == "powi" else b + 1)
        codes.append((_CODES["mul"], 0, first) if kind == "neg" else (_CODES[kind], first, second))
        numbers.append((b, b) if kind == "powi" else (0.0, 0.0))
    return np.array(codes, dtype=np.int64), np.array(numbers, dtype=float)
