"""Takes exponentials and real powers out of logarithms: log(r exp(u) a^b) = log r + u + b log a.

Where a logarithm is defined, no factor of its operand is zero, so each such base a is positive, and so is r.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from infimum.model.formula.nodes import LEAVES
from infimum.verify.formula.tape import Entry

BINARY = ("add", "mul", "div", "pow", "min", "max")

# A position, and then those of r and u, such that it equals r exp(u) where it is not zero. None is 1 or 0.
_Form = tuple[int, int | None, int | None]


def expand_logarithms(tape: Sequence[Entry]) -> list[Entry] | None:
    """The same function wherever it is defined, with its kinks in order. None if nothing would change."""
    if all(kind != "log" for kind, _, _ in tape):
        return None
    new: list[Entry] = []
    forms: list[_Form] = []

    def emit(kind: str, a: Any, b: Any = None) -> Any:
        """An operation on nothing is nothing."""
        if a is None:
            return None
        new.append((kind, a, a if b is None else b))
        return len(new) - 1

    def join(kind: str, a: int | None, b: int | None) -> Any:
        return b if a is None else a if b is None else emit(kind, a, b)

    def number(value: float) -> Any:
        return emit("const", Fraction(value), 0)

    log = functools.cache(lambda rest: emit("log", rest))
    for kind, left, right in tape:
        if kind in LEAVES:
            forms.append((whole := emit(kind, left, right), whole, None))
            continue
        (a, r, u), (b, s, v) = forms[left], forms[right if kind in BINARY else left]
        whole = join("add", log(r), u) if kind == "log" else emit(kind, a, right if kind == "powi" else b)
        if kind in ("exp", "pow"):
            r, u = None, a if kind == "exp" else emit("mul", b, join("add", log(r), u))
        elif u is None and v is None:
            r = whole
        elif kind == "mul":
            r, u = join("mul", r, s), join("add", u, v)
        elif kind == "div":
            r = r if s is None else emit("div", number(1) if r is None else r, s)
            u = join("add", u, emit("neg", v))
        elif kind == "neg":
            r = number(-1) if r is None else emit("neg", r)
        elif kind == "sqrt":
            r, u = emit("sqrt", r), emit("mul", number(0.5), u)
        elif kind == "powi" and right:
            r, u = emit("powi", r, right), emit("mul", number(right), u)
        else:
            r, u = whole, None
        forms.append((whole, r, u))
    if all(kind != "log" or forms[a][2] is None for kind, a, _ in tape):
        return None
    return _below(new, forms[-1][0])


def _below(tape: list[Entry], root: int) -> list[Entry]:
    """Only the operations that `root` depends on."""
    needed = {root}
    for k in range(root, -1, -1):
        kind, a, b = tape[k]
        if k in needed and kind not in LEAVES:
            needed.update((a, b) if kind in BINARY else (a,))
    moved = {k: rank for rank, k in enumerate(sorted(needed))}
    return [
        (kind, a, b) if kind in LEAVES else (kind, moved[a], b if kind == "powi" else moved[b])
        for kind, a, b in map(tape.__getitem__, moved)
    ]
