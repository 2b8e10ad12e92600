"""The tree of pieces that a domain is cut into, and the one proof that their proofs make."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.model.problem import Problem

_SAMPLES = 16


@dataclass(eq=False)
class Piece:
    """A box, the outcome of the attempt on it if there was one, and its two halves if it was cut."""

    box: Floats
    lower_bound: float = -math.inf
    #: What `proof` shows. It can be less than `lower_bound`.
    proved_bound: float = -math.inf
    proof: dict[str, Any] | None = None
    #: The best bound of the pieces that it was cut from, and the time that its own attempt was given.
    inherited: float = -math.inf
    seconds: float = 0.0
    axis: int = 0
    halves: list[Piece] = field(default_factory=list)

    def bound(self, *, proved: bool = False) -> float:
        """Its own bound or the least of its halves', whichever is better."""
        own = self.proved_bound if proved else self.lower_bound
        return max(own, min((half.bound(proved=proved) for half in self.halves), default=own))

    def cut(self, problem: Problem, levels: int, x: Floats | None = None) -> list[Piece]:
        """Halve it `levels` times over and return the smallest pieces; none if it is too narrow.

        `x` is the best point so far.
        """
        pieces = [self]
        whole = np.isin(problem.variables, problem.integers).tolist()
        scores = _scores(problem, _window(self.box, x), whole)
        for _ in range(levels):
            axes = (
                axis
                for axis in np.argsort(-scores).tolist()
                if any(_middle(piece.box[axis], whole[axis]) is not None for piece in pieces)
            )
            if (axis := next(axes, None)) is None:
                break
            scores[axis] /= 4
            pieces = [half for piece in pieces for half in piece._halve(axis, whole[axis])]
        return pieces if self.halves else []

    def _halve(self, axis: int, is_integer: bool) -> list[Piece]:
        if (middle := _middle(self.box[axis], is_integer)) is None:
            return [self]
        below, above = self.box.copy(), self.box.copy()
        below[axis, 1] = above[axis, 0] = middle
        self.axis, self.halves = axis, [Piece(below), Piece(above)]
        return self.halves


def _middle(side: Floats, is_integer: bool) -> float | None:
    """Where to cut a side, if anywhere. An integer variable is cut between two of its values."""
    lower, upper = map(float, side)
    if is_integer:
        lower, upper = float(np.ceil(lower)), float(np.floor(upper))
    if math.isfinite(lower) and math.isfinite(upper):
        middle = 0.5 * lower + 0.5 * upper
    else:  # The finite part grows quickly from cut to cut.
        middle = 4 * lower + 1 if lower >= 0 else 4 * upper - 1 if upper <= 0 else 0.0
    if is_integer:
        middle = float(np.floor(middle)) + 0.5
    return middle if lower < middle < upper else None


def _window(box: Floats, x: Floats | None) -> Floats:
    """The box, with each infinite end brought in towards the point."""
    near = np.clip(0.0 if x is None else x, *box.T)[:, None]
    return np.where(np.isfinite(box), box, near + np.maximum(np.abs(near), 1.0) * [-1, 1])


def _scores(problem: Problem, box: Floats, whole: list[bool]) -> Floats:
    """How far from linear the functions are along each axis. Cutting where they are linear only doubles work.

    Each function has the same say, and an integer variable counts as much as the most curved.
    """
    shares = np.random.default_rng(0).random((_SAMPLES, len(box)))
    scores = np.zeros(len(box))
    with np.errstate(all="ignore"):
        points = box[:, 0] * (1 - shares) + box[:, 1] * shares
        for function in (problem.objective, *(one.function for one in problem.constraints)):
            gradients = function.gradient(points)
            own = np.ptp(np.nan_to_num(gradients), axis=0) * (box[:, 1] - box[:, 0])
            if 0 < own.sum() < math.inf:
                scores += own / own.sum()
    scores += np.array(whole) * (scores.max() or 1.0)
    return scores if scores.any() else np.ones(len(box))


def merged_proof(root: Piece) -> dict[str, Any]:
    """A proof of `root.bound(proved=True)`, from the largest pieces whose own proofs reach it."""
    level = root.bound(proved=True)
    splits: list[Piece | None] = []
    proofs, pending = [], [root]
    while pending:
        piece = pending.pop()
        if piece.proved_bound >= level:
            splits.append(None)
            proofs.append(piece.proof or {})
        else:
            splits.append(piece)
            pending += reversed(piece.halves)
    steps = np.array([piece is not None for piece in splits], dtype=np.uint8)
    return {
        "kind": "pieces",
        "box": root.box,
        "steps": steps,
        "axes": np.array([piece.axis if piece else 0 for piece in splits], dtype=np.int32),
        "counts": steps,
        "numbers": np.array([piece.halves[0].box[piece.axis, 1] for piece in splits if piece], dtype=float),
        "proofs": proofs,
    }
