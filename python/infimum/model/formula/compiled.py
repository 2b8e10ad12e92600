"""Hands formulas to the compiled library."""

from __future__ import annotations

import math
from collections.abc import Sequence

from infimum._core import formula as core
from infimum.model.formula.nodes import Node
from infimum.model.formula.tape import enclosure, to_tape

# In the order of the C++ enumeration.
_OPERATIONS = "const var add neg mul div powi pow sqrt exp log sin cos tan tanh atan abs min max"
_CODES = {kind: code for code, kind in enumerate(_OPERATIONS.split())}
_PI = (math.pi, math.pi, math.nextafter(math.pi, 4))


def compile_formula(nodes: Sequence[Node], dimension: int, *, periodic: bool) -> core.Formula:
    """The compiled form, in which each constant is enclosed."""
    operations: list[int] = []
    constants: list[float] = []
    for kind, a, b in to_tape(nodes):
        if kind == "const" or kind == "pi":
            operations += (0, len(constants) // 3, 0)
            constants += enclosure(a) if kind == "const" else _PI
        else:
            operations += (_CODES[kind], a, b)
    compiled = core.PeriodicFormula if periodic else core.Formula
    return compiled(dimension, operations, constants)
