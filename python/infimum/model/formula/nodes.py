"""The operations of a formula. Operands `a`, `b` are positions of earlier nodes.

("const", Fraction)    ("pi",)          ("var", axis)
("add", a, b, ...)     ("neg", a)       ("mul", a, b)     ("div", a, b)
("powi", a, int)       ("pow", a, b)    ("min", a, b)     ("max", a, b)
(name, a) for a name in UNARY
"""

from __future__ import annotations

from typing import Any

Node = tuple[Any, ...]

LEAVES = frozenset({"const", "pi", "var"})
UNARY = ("sqrt", "exp", "log", "sin", "cos", "tan", "tanh", "atan", "abs")


def operands(node: Node) -> tuple[int, ...]:
    kind = node[0]
    if kind in LEAVES:
        return ()
    return node[1:2] if kind == "powi" else node[1:]
