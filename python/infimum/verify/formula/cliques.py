"""Arranges a sum of terms, each of a few variables, as a tree of small overlapping parts.

The solver must arrive at the same parts, in cpp/src/decompose/cliques.cpp.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from infimum.model.formula.graph import Formula
from infimum.model.formula.nodes import operands
from infimum.verify.formula.groups import Part, Term, extract, nodes_below, weighted_terms

MAX_CLIQUE = 6


@dataclass(frozen=True)
class Clique:
    """A part of the sum. Its parent comes later in the list; the last has none, and holds -1."""

    part: Part
    parent: int


def _supports(formula: Formula, terms: Sequence[Term]) -> list[frozenset[int]] | None:
    """The variables of each term. None if one has more than a clique may hold."""
    found: dict[int, frozenset[int]] = {}
    for position in nodes_below(formula.nodes, (position for _, position in terms)):
        node = formula.nodes[position]
        own = frozenset(node[1:] if node[0] == "var" else ())
        found[position] = own.union(*(found[a] for a in operands(node)))
        if len(found[position]) > MAX_CLIQUE:
            return None
    return [found[position] for _, position in terms]


def clique_tree(formula: Formula, order: Sequence[int]) -> list[Clique] | None:
    """Parts that add up to the formula, one for each variable in `order`. None if one is too large.

    The parts that have a variable are connected, so messages between neighbours add up its whole derivative.
    """
    constant, terms = weighted_terms(formula.nodes)
    supports = _supports(formula, terms)
    if supports is None:
        return None
    rank = {axis: position for position, axis in enumerate(order)}
    last = len(order) - 1
    scopes = [{axis} for axis in order]
    owned: list[list[Term]] = [[] for _ in order]
    for term, support in zip(terms, supports, strict=True):
        first = min(map(rank.__getitem__, support), default=last)
        owned[first].append(term)
        scopes[first] |= support
    cliques = []
    for position, axis in enumerate(order):
        if len(scopes[position]) > MAX_CLIQUE:
            return None
        shared = scopes[position] - {axis}
        parent = min(map(rank.__getitem__, shared), default=last)
        scopes[parent] |= shared
        part = extract(formula, owned[position], scopes[position], constant if position == last else None)
        cliques.append(Clique(part, parent if position < last else -1))
    return cliques
