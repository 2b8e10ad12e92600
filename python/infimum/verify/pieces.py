"""A domain cut into pieces, each with a proof of its own."""

from __future__ import annotations

import math
from dataclasses import replace

from infimum.verify import kinds
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.tree import describe, leaves


def check(claim: Claim, proof: Record) -> float:
    """Check the claim on each leaf of a tree of splits, with the proof at the same position."""
    boxes = leaves(claim, proof)
    proofs = proof.records("proofs")
    if len(proofs) != len(boxes):
        raise Rejected(f"there are {len(boxes)} pieces but {len(proofs)} proofs")
    risks = []
    for position, (box, piece) in enumerate(zip(boxes, proofs, strict=True)):
        confidence = piece.number("confidence") if "confidence" in piece else claim.confidence
        try:
            part = claim.within(box).stage(position, len(boxes))
            risks.append(kinds.check(replace(part, confidence=confidence), piece))
        except Rejected as error:
            raise Rejected(f"piece {position} on {describe(box)}: {error}") from None
    return math.fsum(risks)  # union bound
