"""The boxes that a proof visits, in the problem's own coordinates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.engine.result import Result
from infimum.model.formula import Formula
from infimum.model.formula.series import rounded_series
from infimum.model.function import Function
from infimum.verify.formula.groups import independent_groups

MAX_NUMBERS = 2**21  # in the boxes of one tree
_LEAF, _SPLIT, _FACE, _NARROWING = range(4)


class TooManyBoxesError(Exception):
    """Walking the tree would take longer than a picture is worth."""


def _boxes(tree: Mapping[str, Any], root: Floats) -> Iterator[Floats]:
    """The box of each node."""
    pending = [root]
    owned = np.split(tree["numbers"], np.cumsum(tree["counts"], dtype=int)[:-1])
    for step, axis, numbers in zip(tree["steps"], tree["axes"], owned, strict=True):
        yield (box := pending.pop())
        if step == _NARROWING:
            pending.append(numbers.reshape(2, -1).T)
        elif step != _LEAF:
            lower, upper = box[axis]
            cut = numbers[0] if len(numbers) else 0.5 * lower + 0.5 * upper
            sides = {_SPLIT: [(cut, upper), (lower, cut)], _FACE: [cut]}.get(int(step), [upper, lower])
            for side in sides:
                pending.append(box.copy())
                pending[-1][axis] = side


def _trees(
    proof: Mapping[str, Any], function: Function, bounds: Floats, axes: Sequence[int], shown: set[int]
) -> Iterator[tuple[Sequence[int], Floats]]:
    """For each tree that involves a shown axis: its axes, and its boxes as an array (count, axes, 2)."""
    kind = proof.get("form", proof.get("kind"))
    if kind in ("tree", "pieces"):
        if len(proof["steps"]) * len(axes) * 2 > MAX_NUMBERS:
            raise TooManyBoxesError
        boxes = np.array(list(_boxes(proof, np.asarray(proof.get("box", bounds)))))
        yield axes, boxes
        for piece, box in zip(proof.get("proofs", ()), boxes[np.equal(proof["steps"], _LEAF)], strict=False):
            yield from _trees(piece, function, box, axes, shown)
    elif kind == "cells" and "proof" in proof:
        yield from _trees(proof["proof"], function, proof["box"], axes, shown)
    elif kind == "series" and isinstance(function, Formula) and (rounded := rounded_series(function, bounds)):
        for own, boxes in _trees(proof["proof"], rounded.series, rounded.bounds, axes, shown):
            yield own, np.sort(boxes / rounded.scales[:, None], axis=-1)
    elif kind == "groups" and isinstance(function, Formula):
        for part, piece in zip(independent_groups(function)[1], proof["proofs"], strict=True):
            if shown.intersection(own := [axes[axis] for axis in part.axes]):
                yield from _trees(piece, part.formula, bounds[list(part.axes)], own, shown)


def proof_boxes(result: Result, through: Floats, shown: Sequence[int]) -> Floats:
    """The shown sides, as an array (count, shown, 2), of the boxes that hold `through` along other axes.

    A group of variables that was minimised on its own leaves the other sides whole.
    """
    problem, found = result.problem, [np.zeros((0, len(shown), 2))]
    if result.certificate is not None and result.method != "sos":
        function = problem.objective if result.sense == "minimize" else -problem.objective
        trees = _trees(
            result.certificate.proof, function, problem.bounds, range(problem.dimension), set(shown)
        )
        for axes, boxes in trees:
            point, hidden = through[list(axes)], ~np.isin(axes, shown)
            boxes = boxes[((boxes[..., 0] <= point) & (point <= boxes[..., 1]))[:, hidden].all(axis=1)]
            sides = np.tile(problem.bounds[list(shown)], (len(boxes), 1, 1))
            for position, axis in enumerate(shown):
                if axis in axes:
                    sides[:, position] = boxes[:, axes.index(axis)]
            found.append(sides)
    return np.concatenate(found)
