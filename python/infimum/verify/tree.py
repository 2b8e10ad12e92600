"""Hands a splitting tree to the compiled walk. checker/tree/walk.hpp has the argument."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace
from typing import Any

import numpy as np

from infimum import _checker
from infimum.verify.claim import Box, Claim, Record, Rejected
from infimum.verify.running import in_threads

# The checker's bounds can be slightly weaker than the solver's, so it may cut a box by itself.
MAX_OWN_BOXES = 4096
_NODES_PER_THREAD = 64


def walk(
    claim: Claim,
    proof: Record,
    compiled: Callable[[tuple[Any, ...]], str | None] = _checker.check_boxes,
    second: object = None,
    *,
    periodic: bool = False,
) -> None:
    """Prove the claim from the tree in `proof`, or raise `Rejected`. See `root_box` for `periodic`.

    `compiled` passes its argument to a function of `_checker`, once in each thread. A node that it cannot
    prove goes to `second`, which has some of the methods of the compiled `Bounder`.
    """
    root = np.array(root_box(claim, proof, periodic), dtype=float)
    steps = proof.array("steps", "int", (None,))
    axes, counts = (proof.array(name, "int", steps.shape) for name in ("axes", "counts"))
    numbers = proof.array("numbers", "float", (None,), finite=False)
    parts = max(1, min(claim.threads, steps.size // _NODES_PER_THREAD))

    def ask(statement: str, *arguments: Any) -> bool | str:
        try:
            return hasattr(second, statement) and bool(getattr(second, statement)(*arguments))
        except Rejected as error:
            return str(error)

    def check(part: int, report: Callable[[float], None]) -> str | None:
        def at(position: int) -> None:
            report(position / steps.size)

        return compiled(
            (
                root,
                steps,
                axes,
                counts,
                numbers,
                part,
                parts,
                MAX_OWN_BOXES,
                at,
                None if second is None else ask,
            )
        )

    in_threads(claim, parts, check)


def leaves(claim: Claim, proof: Record) -> list[Box]:
    """The leaves of a tree of splits, in order. They cover the claim's box."""
    if not np.isin(proof.array("steps", "int", (None,)), (0, 1)).all():
        raise Rejected("pieces can only be cut by splits")
    boxes: list[Box] = []

    def keep(box: Box, hint: object) -> bool:
        boxes.append(box)
        return True

    walk(replace(claim, threads=1), proof, second=SimpleNamespace(leaf=keep))
    return boxes


def root_box(claim: Claim, proof: Record, periodic: bool = False) -> Box:
    """The problem's box. Where f has the period 1, or the caller vouches for that, one period will do."""
    if "box" not in proof or claim.problem.constraints or not (periodic or claim.problem.objective.periodic):
        return claim.box
    sides = proof.array("box", "float", (len(claim.box), 2)).tolist()
    return tuple(
        (lower, upper) if Fraction(upper) - Fraction(lower) >= 1 else whole
        for (lower, upper), whole in zip(sides, claim.box, strict=True)
    )


def describe(box: Box) -> str:
    """`box` as text, for a message."""
    sides = " x ".join(f"[{lower!r}, {upper!r}]" for lower, upper in box[:8])
    return sides + (" x ..." if len(box) > 8 else "")
