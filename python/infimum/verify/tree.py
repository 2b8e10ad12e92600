"""Walk a splitting tree. Coverage is proved here; a `Bounder` proves facts about single boxes.

The file holds no boxes: each is derived from its parent's, starting at the problem's bounds. By
induction from the leaves, f >= L at the feasible points of every node's box, where L is the claim:

* leaf: the bounder proves it;
* split: the two children cover the box;
* face: f does not increase towards one face of the box, and the child is that face;
* narrowing: the child is a smaller box, and the bounder proves it for what was cut off;
* ends: f is concave along one axis, and the children are the two faces across it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from typing import Protocol

import numpy as np

from infimum.verify.claim import Box, Claim, Record, Rejected

# The checker's bounds can be slightly weaker than the solver's, so it may cut a box by itself.
MAX_OWN_BOXES = 4096


class Step(IntEnum):
    """What a node of the tree does."""

    LEAF = 0
    SPLIT = 1
    FACE = 2
    NARROWING = 3
    ENDS = 4


class Bounder(Protocol):
    """Each method returns True if it proved its statement, and False if it could not.

    It may raise `Rejected` on finding that the claim is false.
    """

    def leaf(self, box: Box, hint: Sequence[float]) -> bool:
        """f >= L at the feasible points of `box`. The hint is untrusted, and may be empty."""

    def face(self, box: Box, axis: int, upper: bool) -> bool:
        """f is continuous on `box` and does not increase towards its upper or lower face.

        If there are constraints, moving that way must also keep a feasible point feasible.
        """

    def narrowing(self, box: Box, smaller: Box) -> bool:
        """f >= L at the feasible points of `box` outside `smaller`."""

    def concave(self, box: Box, axis: int) -> bool:
        """f is concave along `axis` on `box`, and no constraint depends on that variable."""


@dataclass(frozen=True)
class Node:
    """A step with its box, and the boxes that it leaves to its children."""

    step: Step
    axis: int
    numbers: list[float]
    box: Box
    children: list[Box]


def walk(claim: Claim, proof: Record, bounder: Bounder, *, periodic: bool = False) -> None:
    """Prove the claim from the tree in `proof`, or raise `Rejected`. See `root_box` for `periodic`."""
    root = root_box(claim, proof, periodic)
    for _ in nodes(root, proof):  # A broken structure is found before any arithmetic.
        pass
    for position, node in enumerate(nodes(root, proof)):
        try:
            _prove_node(node, bounder)
        except Rejected as error:
            name = node.step.name.lower()
            raise Rejected(f"node {position} ({name}) on {describe(node.box)}: {error}") from None


def root_box(claim: Claim, proof: Record, periodic: bool = False) -> Box:
    """The problem's box. Where f has the period 1, or the caller vouches for that, one period will do."""
    if "box" not in proof or claim.problem.constraints or not (periodic or claim.problem.objective.periodic):
        return claim.box
    sides = proof.array("box", "float", (len(claim.box), 2)).tolist()
    return tuple(
        (lower, upper) if Fraction(upper) - Fraction(lower) >= 1 else whole
        for (lower, upper), whole in zip(sides, claim.box, strict=True)
    )


def nodes(root: Box, proof: Record) -> Iterator[Node]:
    """The nodes in preorder. Raises `Rejected` unless they form one complete tree over `root`."""
    steps = proof.array("steps", "int", (None,))
    axes = proof.array("axes", "int", steps.shape)
    counts = proof.array("counts", "int", steps.shape)
    numbers = proof.array("numbers", "float", (None,), finite=False)
    if ((counts < 0) | (counts > numbers.size)).any() or counts.sum() != numbers.size:
        raise Rejected("the tree's counts do not match its numbers")
    pending, start = [root], 0
    for position in range(steps.size):
        if not pending:
            raise Rejected(f"node {position} lies beyond the end of the tree")
        axis, end = int(axes[position]), start + int(counts[position])
        box, own, start = pending.pop(), numbers[start:end].tolist(), end
        try:
            step = Step(int(steps[position]))
            children = _children(step, axis, own, box)
        except ValueError as error:
            raise Rejected(f"node {position} is malformed: {error}") from None
        pending += reversed(children)
        yield Node(step, axis, own, box, children)
    if pending:
        raise Rejected(f"the leaves do not cover the domain: {describe(pending[-1])} has none")


def _children(step: Step, axis: int, numbers: list[float], box: Box) -> list[Box]:
    if step == Step.LEAF:
        return []
    if step == Step.NARROWING:
        smaller = tuple(zip(numbers[: len(box)], numbers[len(box) :], strict=True))
        if not all(a <= c <= d <= b for (a, b), (c, d) in zip(box, smaller, strict=True)):
            raise ValueError("the narrowed box does not lie within its parent")
        return [smaller]
    if not 0 <= axis < len(box):
        raise ValueError(f"there is no axis {axis}")
    lower, upper = box[axis]
    if step == Step.SPLIT:
        point = numbers[0] if numbers else midpoint(lower, upper)
        if not (lower <= point <= upper and math.isfinite(point)):
            raise ValueError(f"{point} is not a point of [{lower}, {upper}]")
        return [with_side(box, axis, lower, point), with_side(box, axis, point, upper)]
    ends = numbers if step == Step.FACE else [lower, upper]
    if (step == Step.FACE and ends not in ([lower], [upper])) or not all(map(math.isfinite, ends)):
        raise ValueError(f"it names no finite end of [{lower}, {upper}]")
    return [with_side(box, axis, end, end) for end in ends]


def _prove_node(node: Node, bounder: Bounder) -> None:
    def bounded(box: Box) -> bool:
        if bounder.leaf(box, node.numbers if node.step == Step.LEAF and box == node.box else ()):
            return True
        # Where the claim fails at a point, no bisection can help.
        centre = tuple((midpoint(*side),) * 2 for side in box)
        if box != node.box and np.isfinite(centre).all() and not bounder.leaf(centre, ()):
            raise Rejected(f"the claimed bound could not be proved at the centre of {describe(box)}")
        return False

    def monotone(box: Box) -> bool:
        # On its way to the face, f does not increase until it enters a part where f >= L.
        return bounder.face(box, node.axis, node.numbers[0] == node.box[node.axis][1]) or bounded(box)

    def concave(box: Box) -> bool:
        return bounder.concave(box, node.axis) or bounded(box)

    if node.step == Step.LEAF:
        if not holds_on_parts(node.box, bounded):
            raise Rejected("the claimed bound could not be proved")
    elif node.step == Step.NARROWING:
        if not bounder.narrowing(node.box, node.children[0]) and not all(
            holds_on_parts(slab, bounded) for slab in _cut_off(node.box, node.children[0])
        ):
            raise Rejected("the claimed bound could not be proved on the part cut off")
    elif node.step == Step.ENDS and not holds_on_parts(node.box, concave, uncut=node.axis):
        raise Rejected(f"the function could not be proved concave along axis {node.axis}")
    elif node.step == Step.FACE and not holds_on_parts(node.box, monotone):
        raise Rejected(f"the function could not be proved monotone along axis {node.axis}")


def holds_on_parts(whole: Box, test: Callable[[Box], bool], uncut: int | None = None) -> bool:
    """Whether `whole` can be bisected, along any axes but `uncut`, into boxes that all pass `test`."""
    pending = [(whole, 0)]
    for _ in range(MAX_OWN_BOXES):
        box, turn = pending.pop()
        if not test(box):
            axes = [axis for axis, (a, b) in enumerate(box) if a < midpoint(a, b) < b and axis != uncut]
            if not axes:
                return False
            halves = _children(Step.SPLIT, axes[turn % len(axes)], [], box)
            pending.extend((half, turn + 1) for half in halves)
        if not pending:
            return True
    return False


def _cut_off(box: Box, smaller: Box) -> Iterator[Box]:
    """Boxes that cover `box` together with `smaller`."""
    for axis, (lower, upper) in enumerate(smaller):
        if box[axis][0] < lower:
            yield with_side(box, axis, box[axis][0], lower)
        if upper < box[axis][1]:
            yield with_side(box, axis, upper, box[axis][1])
        box = with_side(box, axis, lower, upper)


def midpoint(lower: float, upper: float) -> float:
    """Where a split without a number of its own cuts."""
    return 0.5 * lower + 0.5 * upper


def with_side(box: Box, axis: int, lower: float, upper: float) -> Box:
    """`box` with one side replaced."""
    return (*box[:axis], (lower, upper), *box[axis + 1 :])


def describe(box: Box) -> str:
    """`box` as text, for a message."""
    sides = " x ".join(f"[{lower!r}, {upper!r}]" for lower, upper in box[:8])
    return sides + (" x ..." if len(box) > 8 else "")
