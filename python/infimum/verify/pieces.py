"""A domain cut into pieces, each with a proof of its own."""

from __future__ import annotations

import math
from dataclasses import replace

from infimum.verify import kinds
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.tree import Step, describe, nodes, root_box


def check(claim: Claim, proof: Record) -> float:
    """Check the claim on each leaf of a tree of splits, with the proof at the same position."""
    tree = list(nodes(root_box(claim, proof), proof))
    if any(node.step not in (Step.LEAF, Step.SPLIT) for node in tree):
        raise Rejected("pieces can only be cut by splits")
    boxes = [node.box for node in tree if node.step == Step.LEAF]
    proofs = proof.records("proofs")
    if len(proofs) != len(boxes):
        raise Rejected(f"there are {len(boxes)} pieces but {len(proofs)} proofs")
    risks = []
    for position, (box, piece) in enumerate(zip(boxes, proofs, strict=True)):
        confidence = piece.number("confidence") if "confidence" in piece else claim.confidence
        try:
            risks.append(kinds.check(replace(claim.within(box), confidence=confidence), piece))
        except Rejected as error:
            raise Rejected(f"piece {position} on {describe(box)}: {error}") from None
    return math.fsum(risks)  # union bound
