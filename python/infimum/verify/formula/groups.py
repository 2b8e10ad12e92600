"""Takes a sum apart: into its terms, and into groups of terms that share no variable.

The solver must arrive at the same parts, in cpp/src/decompose/terms.cpp.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from infimum.model.formula.graph import Formula
from infimum.model.formula.literals import in_range, is_short
from infimum.model.formula.nodes import LEAVES, Node, operands

Term = tuple[int | Fraction, int]  # a weight, and the position of a node


@dataclass(frozen=True)
class Part:
    """Some terms of a sum, as a formula of the variables `axes` alone."""

    axes: tuple[int, ...]
    formula: Formula


def independent_groups(formula: Formula) -> tuple[Fraction, list[Part]]:
    """A constant and parts that add up to the formula. No variable occurs in two parts."""
    nodes = formula.nodes
    whole = Fraction(0), [Part(tuple(range(formula.dimension)), formula)]
    if 0 < formula.dimension <= 64 and _one_term_has_all(nodes, formula.dimension):
        return whole
    constant, terms = weighted_terms(nodes)
    # Union-find over the axes. owner[position] is some axis that the node depends on, or -1.
    parent = list(range(formula.dimension))

    def find(axis: int) -> int:
        while parent[axis] != axis:
            parent[axis] = parent[parent[axis]]
            axis = parent[axis]
        return axis

    owner = [-1] * len(nodes)
    for position in nodes_below(nodes, (position for _, position in terms)):
        node = nodes[position]
        if node[0] == "var":
            owner[position] = node[1]
        for a in operands(node):
            if owner[position] < 0:
                owner[position] = owner[a]
            elif owner[a] >= 0:
                parent[find(owner[a])] = find(owner[position])
    groups: dict[int, list[Term]] = {}
    for term in terms:
        axis = owner[term[1]]
        groups.setdefault(find(axis) if axis >= 0 else -1, []).append(term)
    if -1 in groups and len(groups) > 1:  # Irrational constants join any other group.
        irrational = groups.pop(-1)
        next(iter(groups.values())).extend(irrational)
    if len(groups) == 1 and len({node[1] for node in nodes if node[0] == "var"}) == len(parent):
        return whole
    parts = [extract(formula, group) for group in groups.values()]
    for part in parts:  # With the other groups' variables held still, a part differs from f by a constant.
        part.formula.periodic = formula.periodic
    return constant, parts


def _one_term_has_all(nodes: Sequence[Node], dimension: int) -> bool:
    """A quick test that settles most small formulas."""
    masks: list[int] = []
    for node in nodes:
        mask = 1 << node[1] if node[0] == "var" else 0
        for a in operands(node):
            mask |= masks[a]
        if mask + 1 == 1 << dimension and not _as_multiple(nodes, node)[1]:
            return True
        masks.append(mask)
    return False


def weighted_terms(nodes: Sequence[Node]) -> tuple[Fraction, list[Term]]:
    """The root as a constant plus weighted nodes. A term of weight zero may still be undefined."""
    weights: dict[int, int | Fraction] = {len(nodes) - 1: 1}
    constant = Fraction(0)
    terms: list[Term] = []
    for position in range(len(nodes) - 1, -1, -1):
        if position not in weights:
            continue
        weight, node = weights[position], nodes[position]
        if node[0] == "const":
            constant += weight * node[1]
            continue
        factor, parts = _as_multiple(nodes, node)
        scaled = weight * factor
        if not parts or not (abs(scaled) == 1 or _is_ordinary(Fraction(scaled))):
            terms.append((weight, position))
            continue
        for a in parts:
            weights[a] = weights[a] + scaled if a in weights else scaled
    return constant, terms[::-1]


def _is_ordinary(value: Fraction) -> bool:
    return is_short(value) and in_range(value)


def _as_multiple(nodes: Sequence[Node], node: Node) -> tuple[int | Fraction, Sequence[int]]:
    """(c, positions) if the node is c times the sum of those positions, else (1, nothing)."""
    kind = node[0]
    if kind in ("add", "neg"):
        return (1 if kind == "add" else -1), node[1:]
    if kind in ("mul", "div"):
        left, right = nodes[node[1]], nodes[node[2]]
        # A multiple of anything but a sum stays as it is written.
        if right[0] == "const" and right[1] and left[0] == "add":
            return (right[1] if kind == "mul" else 1 / right[1]), node[1:2]
        if kind == "mul" and left[0] == "const" and right[0] == "add":
            return left[1], node[2:]
    return 1, ()


def nodes_below(nodes: Sequence[Node], roots: Iterable[int]) -> list[int]:
    """The positions that the roots depend on, themselves included, in ascending order."""
    needed = set(roots)
    pending = list(needed)
    while pending:
        for a in operands(nodes[pending.pop()]):
            if a not in needed:
                needed.add(a)
                pending.append(a)
    return sorted(needed)


def extract(
    formula: Formula, terms: Sequence[Term], scope: Iterable[int] = (), constant: Fraction | None = None
) -> Part:
    """The sum of some weighted nodes and a constant, as a function of their variables and of `scope`."""
    source = formula.nodes
    positions = nodes_below(source, (position for _, position in terms))
    axes = sorted({source[p][1] for p in positions if source[p][0] == "var"}.union(scope))
    new_axis = {axis: rank for rank, axis in enumerate(axes)}
    moved = {position: rank for rank, position in enumerate(positions)}
    nodes: list[Node] = []
    for position in positions:
        node = source[position]
        if node[0] == "var":
            node = ("var", new_axis[node[1]])
        elif node[0] == "powi":
            node = ("powi", moved[node[1]], node[2])
        elif node[0] not in LEAVES:
            node = (node[0], *map(moved.__getitem__, node[1:]))
        nodes.append(node)
    summands = []
    for weight, position in terms:
        if weight == -1:
            nodes.append(("neg", moved[position]))
        elif weight != 1:
            nodes += (("const", Fraction(weight)), ("mul", len(nodes), moved[position]))
        summands.append(moved[position] if weight == 1 else len(nodes) - 1)
    if constant or not summands:
        summands.append(len(nodes))
        nodes.append(("const", constant or Fraction(0)))
    if len(summands) > 1:
        nodes.append(("add", *summands))
    return Part(tuple(axes), Formula([formula.variables[axis] for axis in axes], nodes))
