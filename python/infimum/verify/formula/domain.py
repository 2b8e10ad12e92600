"""Proves that a formula is defined on a whole box. This needs nothing from the certificate."""

from __future__ import annotations

import math

from infimum.model.formula.graph import Formula
from infimum.model.formula.groups import extract
from infimum.model.formula.tape import to_tape
from infimum.verify.claim import Box, Rejected
from infimum.verify.formula import intervals as iv
from infimum.verify.formula.bounds import BINARY, UNARY, Graph
from infimum.verify.formula.intervals import Interval
from infimum.verify.tree import describe, midpoint, with_side

MAX_DOMAIN_BOXES = 400_000  # per operation


def require_defined(formula: Formula, box: Box) -> None:
    """Prove each operation defined on the box, given that the earlier ones are."""
    for position in _doubtful(formula, box):
        part = extract(formula, [(1, position)])
        graph = Graph(to_tape(part.formula.nodes), len(part.axes))
        whole = tuple(box[axis] for axis in part.axes)
        pending = [whole]
        for _ in range(MAX_DOMAIN_BOXES):
            piece = pending.pop()
            if not _last_is_defined(graph, piece):
                pending += _halves(piece, whole)
            if not pending:
                break
        else:
            raise Rejected(f"the formula could not be proved to be defined on {describe(box)}")


def _doubtful(formula: Formula, box: Box) -> list[int]:
    """The nodes that one evaluation on the box does not show to be defined."""
    positions: list[int] = []
    graph = Graph(to_tape(formula.nodes, positions), formula.dimension)
    values = graph.evaluate(box)
    doubtful = [(node, k) for node, k in enumerate(positions) if not _is_defined(graph, k, values)]
    signs = _signs(graph, values) if doubtful else []
    return [node for node, k in doubtful if graph.tape[k][0] == "tan" or not _is_defined(graph, k, signs)]


def _signs(graph: Graph, values: list[Interval]) -> list[Interval]:
    """The signs that each operation may have, as ends -1, 0 or 1. They show that exp(-1e300) > 0."""
    signs: list[Interval] = []
    for (kind, a, b), value in zip(graph.tape, values, strict=True):
        # Here the operands' signs decide that of the result, but for a sum of both signs.
        if kind == "add":
            if min(signs[a][0], signs[b][0]) >= 0 or max(signs[a][1], signs[b][1]) <= 0:
                value = iv.meet(_sign(value), _sign(iv.add(signs[a], signs[b])))
        elif kind in BINARY:
            value = iv.meet(_sign(value), _sign(BINARY[kind](signs[a], signs[b])))
        elif kind in ("neg", "abs", "sqrt", "exp", "tanh", "atan", "powi"):
            ruled = iv.powi(signs[a], b) if kind == "powi" else UNARY[kind](signs[a])
            value = iv.meet(_sign(value), _sign(ruled))
        signs.append(_sign(value))
    return signs


def _sign(a: Interval) -> Interval:
    lower, upper = (iv.ONE if end > 0 else -iv.ONE if end < 0 else iv.ZERO for end in a)
    return lower, upper


def _is_defined(graph: Graph, k: int, values: list[Interval]) -> bool:
    kind, a, b = graph.tape[k]
    match kind:
        case "div":
            return not iv.has_zero(values[b])
        case "powi":
            return b >= 0 or not iv.has_zero(values[a])
        case "pow":
            return bool(values[a][0] > 0 or (values[a][0] >= 0 and values[b][0] > 0))
        case "sqrt":
            return bool(values[a][0] >= 0)
        case "log":
            return bool(values[a][0] > 0)
        case "tan":
            return not iv.has_zero(iv.cos(values[a]))
    return True


def _last_is_defined(graph: Graph, box: Box) -> bool:
    last = len(graph.tape) - 1
    values = graph.evaluate(box)
    if _is_defined(graph, last, values):
        return True
    if graph.tape[last][0] != "tan" and _is_defined(graph, last, _signs(graph, values)):
        return True
    operand = graph.operands(last)[graph.tape[last][0] == "div"]
    gradient = graph.differentiate(values, root=operand)[0]
    for top in (False, True):
        values[operand] = iv.meet(values[operand], graph.mean_value(box, gradient, root=operand, top=top))
    return _is_defined(graph, last, values)


def _halves(box: Box, whole: Box) -> list[Box]:
    """Cuts the side that has shrunk least, at a round number: operands touch their limits at those."""
    cuts = []
    for axis, ((lower, upper), (first, last)) in enumerate(zip(box, whole, strict=True)):
        half = 0.5 * upper - 0.5 * lower
        step = math.ldexp(0.5, math.frexp(half)[1])
        if half > 0 and lower < (cut := round(midpoint(lower, upper) / step) * step) < upper:
            cuts.append((half / (0.5 * last - 0.5 * first + 2.0**-1000), -axis, cut))
    if not cuts:
        raise Rejected(f"the formula may be undefined on {describe(box)}")
    _, axis, cut = max(cuts)
    return [with_side(box, -axis, cut, box[-axis][1]), with_side(box, -axis, box[-axis][0], cut)]
