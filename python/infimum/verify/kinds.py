"""Which module checks which kind of proof."""

from __future__ import annotations

import importlib
import math

from infimum.verify.claim import Claim, Record, Rejected

_CHECKERS = {
    "constrained": "constrained.proof",
    "formula": "formula.proof",
    "groups": "formula.proof",
    "inequality": "inequality.proof",
    "kernel": "kernel.proof",
    "pieces": "pieces",
    "sos": "sos.proof",
}
_TREE_CHECKERS = {"dense": "dense.proof", "formula": "formula.proof", "squares": "squares.proof"}


def check(claim: Claim, proof: Record) -> float:
    """Prove the claim's lower bound or raise `Rejected`; return the chance of a wrong verdict."""
    if claim.lower_bound == -math.inf:
        return 0.0
    kind, table = proof.text("kind"), _CHECKERS
    if kind == "tree":
        kind, table = proof.text("bounder"), _TREE_CHECKERS
    if kind not in table:
        raise Rejected(f"this release knows no proof of the kind {kind!r:.40}")
    return float(importlib.import_module(f"infimum.verify.{table[kind]}").check(claim, proof))
