"""Powers whose exponent is whole but not constant.

For a modelling language (-2)^n is defined at every whole n. In a formula it is not, so those points would be
left out without a word.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from infimum.model.formula.nodes import Node, operands

_Range = tuple[float, float]


def has_signed_power(nodes: Sequence[Node], bounds: Sequence[_Range], discrete: Sequence[bool]) -> bool:
    """Whether a base may be negative under an exponent of `discrete` variables alone."""
    if all(node[0] != "pow" for node in nodes):
        return False
    ranges: list[_Range] = []
    varies: list[bool] = []  # whether it depends on a variable that is not discrete
    for node in nodes:
        inputs = operands(node)
        if (
            node[0] == "pow"
            and nodes[node[2]][0] != "const"
            and not varies[node[2]]
            and ranges[node[1]][0] < 0
        ):
            return True
        varies.append(not discrete[node[1]] if node[0] == "var" else any(varies[a] for a in inputs))
        lower, upper = bounds[node[1]] if node[0] == "var" else _range(node, [ranges[a] for a in inputs])
        ranges.append((lower, upper) if lower <= upper else (-math.inf, math.inf))
    return False


def _range(node: Node, inputs: list[_Range]) -> _Range:
    """A rough one, which serves only to tell the sign."""
    kind = node[0]
    if kind == "const":
        return float(node[1]), float(node[1])
    if kind == "add":
        return sum(lower for lower, _ in inputs), sum(upper for _, upper in inputs)
    if kind == "neg":
        return -inputs[0][1], -inputs[0][0]
    if kind == "div" and inputs[1][0] > 0:
        kind, inputs = "mul", [inputs[0], (1 / inputs[1][1], 1 / inputs[1][0])]
    if kind == "mul":
        products = [a * b if a and b else 0.0 for a in inputs[0] for b in inputs[1]]
        return min(products), max(products)
    always = kind in ("pi", "sqrt", "exp", "abs", "pow") or (kind == "powi" and node[2] % 2 == 0)
    inherited = kind in ("div", "powi", "min", "max", "tanh", "atan") and min(inputs)[0] >= 0
    return 0.0 if always or inherited else -math.inf, math.inf
