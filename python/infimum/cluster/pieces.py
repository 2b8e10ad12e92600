"""The tree of pieces that a domain is cut into, and the one proof that their proofs make."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.model.function import Function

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

    def cut(self, function: Function, levels: int) -> list[Piece]:
        """Halve it `levels` times over and return the smallest pieces; none if it is too narrow."""
        pieces = [self]
        scores = _curvatures(function, self.box)
        for _ in range(levels):
            axes = [axis for axis in np.argsort(-scores).tolist() if all(p._divisible(axis) for p in pieces)]
            if not axes:
                break
            scores[axes[0]] /= 4
            pieces = [half for piece in pieces for half in piece._halve(axes[0])]
        return pieces if self.halves else []

    def _middle(self, axis: int) -> float:
        return float(0.5 * self.box[axis, 0] + 0.5 * self.box[axis, 1])

    def _divisible(self, axis: int) -> bool:
        return bool(self.box[axis, 0] < self._middle(axis) < self.box[axis, 1])

    def _halve(self, axis: int) -> list[Piece]:
        below, above = self.box.copy(), self.box.copy()
        below[axis, 1] = above[axis, 0] = self._middle(axis)
        self.axis, self.halves = axis, [Piece(below), Piece(above)]
        return self.halves


def _curvatures(function: Function, box: Floats) -> Floats:
    """How far from linear the function is along each axis. Cutting where it is linear only doubles work."""
    shares = np.random.default_rng(0).random((_SAMPLES, len(box)))
    with np.errstate(all="ignore"):
        gradients = function.gradient(box[:, 0] * (1 - shares) + box[:, 1] * shares)
        scores: Floats = gradients.std(axis=0) * (box[:, 1] - box[:, 0])
    return scores if np.isfinite(scores).all() and scores.any() else np.ones(len(box))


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
