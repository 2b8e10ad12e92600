"""Writes a graph as text that parses back to the same graph."""

from __future__ import annotations

from collections.abc import Sequence

from infimum.model.formula.literals import write_number
from infimum.model.formula.nodes import ATOM, OPERATIONS, POWER, PRODUCT, SIGNED, SUM, Node, operands
from infimum.model.formula.tokens import PLAIN_NAME

_MAX_DEPTH = 1000
_MAX_REPEATED_SIZE = 40

_Piece = str | tuple[int, int]  # text, or a node with the level it must bind at, or else go in brackets


def write_formula(nodes: Sequence[Node], variables: Sequence[str]) -> str:
    writer = _Writer(nodes, variables)
    prefix = "t"
    while any(name.startswith(prefix) for name in variables):
        prefix = "_" + prefix
    statements = []
    for number, position in enumerate(_worth_naming(nodes), 1):
        statements.append(f"{prefix}{number} := {writer.write(position)}; ")
        writer.names[position] = f"{prefix}{number}"
    return "".join(statements) + writer.write(len(nodes) - 1)


def _worth_naming(nodes: Sequence[Node]) -> list[int]:
    """Nodes to write once, as definitions: in full, a recurrence takes exponential space."""
    uses = [0] * len(nodes)
    for node in nodes:
        for operand in operands(node):
            uses[operand] += 1
    sizes, depths, named = [1] * len(nodes), [0] * len(nodes), []
    for position, node in enumerate(nodes[:-1]):
        size, depth = 1, 0
        for operand in operands(node):
            size += sizes[operand]
            depth = max(depth, depths[operand] + 1)
        if depth >= _MAX_DEPTH or (uses[position] > 1 and size > _MAX_REPEATED_SIZE):
            named.append(position)
        else:
            sizes[position], depths[position] = size, depth
    return named


def _write_name(name: str) -> str:
    stem, bracket, index = name.partition("[")
    indexed = not bracket or (index.isascii() and index.endswith("]") and index[:-1].isdigit())
    if indexed and name != "pi" and PLAIN_NAME.fullmatch(stem):
        return name
    return "`" + name.replace("`", "``") + "`"


class _Writer:
    def __init__(self, nodes: Sequence[Node], variables: Sequence[str]) -> None:
        self.nodes = nodes
        self.variables = variables
        self.names: dict[int, str] = {}
        self.pi = "π" if "pi" in variables else "pi"

    def write(self, root: int) -> str:
        output: list[str] = []
        stack: list[_Piece] = [(root, SUM)]
        while stack:
            piece = stack.pop()
            if isinstance(piece, str):
                output.append(piece)
                continue
            level, pieces = self._spell(piece[0])
            stack += reversed(pieces if level >= piece[1] else ["(", *pieces, ")"])
        return "".join(output)

    def _spell(self, position: int) -> tuple[int, list[_Piece]]:
        if position in self.names:
            return ATOM, [self.names[position]]
        node = self.nodes[position]
        kind, operation = node[0], OPERATIONS[node[0]]
        pieces: list[_Piece]
        if kind == "const":
            text = write_number(node[1])
            return (SIGNED if text[0] == "-" else PRODUCT if "/" in text else ATOM), [text]
        if kind == "pi":
            pieces = [self.pi]
        elif kind == "var":
            pieces = [self.names.setdefault(position, _write_name(self.variables[node[1]]))]
        elif kind == "add":
            pieces = [(node[1], SIGNED)]
            for term in node[2:]:
                pieces += self._next_term(term)
        elif kind == "neg":
            pieces = ["-", (node[1], PRODUCT)]
        elif operation.binding == PRODUCT:
            pieces = [(node[1], PRODUCT), operation.symbol, (node[2], POWER)]
        elif kind == "powi":
            pieces = [(node[1], ATOM), f"^{node[2]}"]
        elif kind == "pow":
            pieces = [(node[1], ATOM), "^", (node[2], ATOM)]
        elif operation.arity == 2:
            pieces = [f"{kind}(", (node[1], SUM), ", ", (node[2], SUM), ")"]
        else:
            pieces = [f"{kind}(", (node[1], SUM), ")"]
        return operation.binding, pieces

    def _next_term(self, position: int) -> list[_Piece]:
        node = self.nodes[position]
        if node[0] == "neg" and position not in self.names:
            return [" - ", (node[1], PRODUCT)]
        if node[0] == "const" and node[1] < 0:
            return [" - ", write_number(-node[1])]
        return [" + ", (position, PRODUCT)]
