"""Functions given by an expression: the graph, its text, and its expansions."""

from infimum.model.formula.graph import Formula
from infimum.model.formula.parser import parse

__all__ = ["Formula", "parse"]
