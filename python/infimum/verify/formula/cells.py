"""Dynamic programming on cells, for a sum of small parts that are joined in a tree.

Suppose that f(x) < L. Each part keeps cells of a grid, one of which holds x. A message along an edge is,
on each cell of the shared variables, a constant and an affine function that both lie below the sum of the
parts behind that edge. A cell is dropped when its own part and its messages add up to L or more; the
others are halved for the next round. The certificate only proposes the messages' slopes.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from flint import arb

from infimum.model.formula.cliques import clique_tree
from infimum.model.formula.graph import Formula
from infimum.model.formula.tape import to_tape
from infimum.verify.claim import Box, Claim, Record, Rejected
from infimum.verify.formula import intervals as iv
from infimum.verify.formula.bounds import NOTHING, Graph, lead, straddles
from infimum.verify.formula.intervals import Interval, add, mul, point, sub
from infimum.verify.formula.model import parabola_minimum, quadratic_model
from infimum.verify.tree import midpoint

MAX_ROUNDS = 64
MAX_CELLS = 2**23

Slopes = dict[tuple[float, ...], list[float]]  # by the lower corner of a shared cell
Message = dict[Box, tuple[arb, arb, list[float]]]  # constant, offset and slopes, by shared cell


class _Total(NamedTuple):
    """On a cell, at least `constant`, and at least offset + sum_i slopes_i d_i + curvatures_i d_i^2 / 2."""

    box: Box
    reach: list[Interval]  # of d, the offset from the cell's centre
    curvatures: list[arb]
    constant: Interval
    offset: Interval
    slopes: list[Interval]
    other: _Total | None = None  # the same without the part's quadratic, where that is very poor

    def least(self, positions: tuple[int, ...] = (), tilt: list[float] | None = None) -> arb:
        """A lower bound on the total less tilt . d, where `tilt` goes with the axes at `positions`."""
        flat, curved, slopes = self.constant, self.offset, list(self.slopes)
        for i, slope in zip(positions, map(point, tilt or ()), strict=True):
            flat, slopes[i] = sub(flat, mul(slope, self.reach[i])), sub(slopes[i], slope)
        for parabola in zip(slopes, self.curvatures, self.reach, strict=True):
            curved = add(curved, (parabola_minimum(*parabola), iv.INFINITY))
        return max(flat[0], curved[0], self.other.least(positions, tilt) if self.other else flat[0])

    def plus(self, message: Message, positions: tuple[int, ...], sign: int = 1) -> _Total | None:
        """None if the message rules the cell out."""
        entry = message.get(tuple(self.box[i] for i in positions))
        if entry is None:
            return None
        constant, offset = (entry[0], entry[1]) if sign > 0 else (-entry[0], -entry[1])
        slopes = list(self.slopes)
        for i, slope in zip(positions, entry[2], strict=True):
            slopes[i] = add(slopes[i], point(sign * slope))
        sums = add(self.constant, (constant, constant)), add(self.offset, (offset, offset))
        return _Total(*self[:3], *sums, slopes, self.other and self.other.plus(message, positions, sign))


def check_cells(formula: Formula, claim: Claim, proof: Record) -> Box | None:
    """A box that holds every point with f < L, for another proof to cover. None if there is no such point."""
    count = formula.dimension
    order = proof.array("order", "int", (count,)).tolist()
    cliques = clique_tree(formula, order) if count and sorted(order) == list(range(count)) else None
    counts = proof.array("counts", "int", (None, count, 2))
    if cliques is None or len(counts) > MAX_ROUNDS:
        raise Rejected("the order of the variables gives no small parts, or there are too many rounds")
    axes = [clique.part.axes for clique in cliques]
    graphs = [Graph(to_tape(clique.part.formula.nodes), len(clique.part.axes)) for clique in cliques]
    # For the edge from part k to its parent: the shared axes' positions in the one and in the other.
    inner = [
        tuple(i for i, a in enumerate(axes[k]) if a in axes[c.parent]) for k, c in enumerate(cliques[:-1])
    ]
    outer = [
        tuple(axes[cliques[k].parent].index(axes[k][i]) for i in shared) for k, shared in enumerate(inner)
    ]
    children: list[list[int]] = [[] for _ in cliques]
    for k, clique in enumerate(cliques[:-1]):
        children[clique.parent].append(k)
    numbers = iter(proof.array("numbers", "float", (None,)).tolist())
    whole = claim.box
    cells = [[tuple(whole[axis] for axis in scope)] for scope in axes]
    for round_number, sizes in enumerate(counts.tolist()):
        if round_number:
            if sum(len(boxes) << len(boxes[0]) for boxes in cells) > MAX_CELLS:
                raise Rejected(f"round {round_number} has more than {MAX_CELLS} cells")
            cells = [[half for box in boxes for half in _halves(box)] for boxes in cells]
        slopes = [
            [_read(numbers, rows, len(shared)) for rows in pair]
            for pair, shared in zip(sizes, inner, strict=False)
        ]
        totals: list[list[_Total]] = []
        up: list[Message] = []
        for k, graph in enumerate(graphs):
            totals.append([_model(graph, box) for box in cells[k]])
            for child in children[k]:
                totals[k] = _receive(totals[k], up[child], outer[child])
            if k < len(inner):
                up.append(_send(totals[k], inner[k], slopes[k][0]))
        down: dict[int, Message] = {}
        for k in reversed(range(count)):
            received = _receive(totals[k], down[k], inner[k]) if k in down else totals[k]
            kept = [total for total in received if not total.least() >= claim.lower_bound]
            if not kept:
                return None
            cells[k] = [total.box for total in kept]
            for child in children[k]:
                down[child] = _send(
                    _receive(kept, up[child], outer[child], -1), outer[child], slopes[child][1]
                )
    if "box" not in proof:
        raise Rejected("the cells do not reach the claimed bound")
    rest = tuple(map(tuple, proof.array("box", "float", (count, 2)).tolist()))
    hull = list(whole)
    for scope, boxes in zip(axes, cells, strict=True):
        for axis, sides in zip(scope, zip(*boxes, strict=True), strict=True):
            hull[axis] = max(hull[axis][0], min(sides)[0]), min(hull[axis][1], max(side[1] for side in sides))
    if any(lower > upper for lower, upper in hull):
        return None
    if not all(a <= b <= c and d <= e <= f for (a, f), (b, e), (c, d) in zip(whole, rest, hull, strict=True)):
        raise Rejected("cells remain outside the box that the tree covers")
    return rest


def _read(numbers: Iterator[float], rows: int, width: int) -> Slopes:
    flat = list(itertools.islice(numbers, min(max(rows, 0), MAX_CELLS) * 2 * width))
    if len(flat) != rows * 2 * width:
        raise Rejected("the counts of the slopes do not match their numbers")
    starts = range(0, len(flat), 2 * width or 1)
    return {tuple(flat[at : at + width]): flat[at + width : at + 2 * width] for at in starts}


def _centre(side: tuple[float, float]) -> float:
    return min(max(midpoint(*side), side[0]), side[1])


def _halves(box: Box) -> Iterator[Box]:
    cuts = ((side, _centre(side)) for side in box)
    return itertools.product(*([(a, cut), (cut, b)] if a < cut < b else [(a, b)] for (a, b), cut in cuts))


def _model(graph: Graph, box: Box) -> _Total:
    """A part's own bounds. Gershgorin's estimate makes its quadratic separable."""
    values = graph.evaluate(box)
    centre = [_centre(side) for side in box]
    reach = [sub((arb(a), arb(b)), point(c)) for (a, b), c in zip(box, centre, strict=True)]
    kinks = ((k, *graph.tape[k]) for k in graph.kinks)
    chords = {k: _chord(lead(kind, values[a], values[b])) for k, kind, a, b in kinks}
    model = quadratic_model(graph, box, values, centre, chords)
    curvatures, slopes = [iv.ZERO] * len(box), [NOTHING] * len(box)
    flat = _Total(box, reach, list(curvatures), values[-1], values[-1], list(slopes))
    if model is None:
        return flat
    widths = [b - a for a, b in box]
    for i, row in model.matrix.items():
        coupling = sum((abs(entry) * widths[j] for j, entry in row.items() if j != i), iv.ZERO)
        curvatures[i], slopes[i] = iv.down(row[i] - coupling / widths[i]), model.gradient[i]
    total = _Total(box, reach, curvatures, values[-1], (model.base, model.base), slopes)
    # The solver has no quadratic where a derivative overflows binary64.
    least, (lowest, highest) = total._replace(constant=iv.ENTIRE).least(), values[-1]
    poor = least < lowest - 16 * (highest - lowest)
    return total._replace(constant=(max(least, lowest), iv.INFINITY), other=flat if poor else None)


def _chord(ahead: Interval) -> float:
    if not straddles(ahead):
        return float(ahead[0] >= 0)
    share = float(ahead[1] / (ahead[1] - ahead[0]))
    return share if 0 <= share <= 1 and ahead[0].is_finite() else 0.5


def _receive(
    totals: list[_Total], message: Message, positions: tuple[int, ...], sign: int = 1
) -> list[_Total]:
    return [more for total in totals if (more := total.plus(message, positions, sign))]


def _send(totals: list[_Total], positions: tuple[int, ...], slopes: Slopes) -> Message:
    message: Message = {}
    for total in totals:
        shared = tuple(total.box[i] for i in positions)
        level = [0.0] * len(positions)
        first = iv.INFINITY, iv.INFINITY, slopes.get(tuple(side[0] for side in shared), level)
        constant, offset, tilt = message.get(shared, first)
        constant, offset = min(constant, total.least()), min(offset, total.least(positions, tilt))
        if not (constant.is_finite() and offset.is_finite()):
            raise Rejected("a part has no finite bound on one of its cells")
        message[shared] = constant, offset, tilt
    return message
