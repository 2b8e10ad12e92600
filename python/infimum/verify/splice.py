"""Puts formulas together from others, node by node, with no simplification."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from infimum.model.formula import Formula
from infimum.model.formula.nodes import Node, operands
from infimum.model.formula.series import as_formula
from infimum.model.function import Function
from infimum.model.names import numbered


class Splice:
    """A formula in the making. Each method returns the position of its result, and the last is the root."""

    def __init__(self) -> None:
        self._nodes: list[Node] = []

    def node(self, *node: object) -> int:
        self._nodes.append(node)
        return len(self._nodes) - 1

    def paste(self, function: Function, arguments: Sequence[Fraction | int]) -> int:
        """A function of these arguments: a Fraction is a constant, and an int the number of a variable."""
        start = len(self._nodes)
        for node in as_formula(function).nodes:
            if node[0] == "var":
                argument = arguments[node[1]]
                self.node("const" if isinstance(argument, Fraction) else "var", argument)
            else:
                moved = [start + position for position in operands(node)]
                self.node(node[0], *moved, *node[1 + len(moved) :])
        return len(self._nodes) - 1

    def formula(self, dimension: int) -> Formula:
        return Formula(numbered(dimension), self._nodes)


def applied(function: Function, arguments: Sequence[Fraction | int], dimension: int) -> Formula:
    """A function of these arguments, as a formula in so many variables."""
    splice = Splice()
    splice.paste(function, arguments)
    return splice.formula(dimension)
