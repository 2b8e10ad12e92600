"""The lower bound on a sum of squares. checker/squares/ bounds the boxes."""

from __future__ import annotations

from typing import Any

import numpy as np

from infimum import _checker
from infimum.model.formula import Formula
from infimum.model.formula.squares import SumOfSquares
from infimum.model.function import Function
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.formula.tape import packed, to_tape
from infimum.verify.tree import root_box, walk


def check(claim: Claim, proof: Record) -> float:
    """Prove the claim at all points of the box where the objective is defined, whatever the constraints."""
    model = packed_model(
        claim.problem.objective, root_box(claim, proof), proof.array("linear", "int", (None,))
    )
    walk(claim, proof, lambda call: _checker.check_squares(call, model, claim.lower_bound))
    return 0.0


def packed_model(f: Function, box: Any, linear: Any) -> tuple[Any, ...]:
    """The arguments of `Model` in checker/squares/model.hpp. A plain formula is a table of one empty row."""
    if isinstance(f, SumOfSquares):
        nodes, table = [*f.residual.nodes, ("powi", len(f.residual.nodes) - 1, 2)], f.table
    elif isinstance(f, Formula):
        nodes, table = list(f.nodes), np.zeros((1, 0))
    else:
        raise Rejected("the objective is not a sum of squares")
    return packed(to_tape(nodes)), np.array(box, float), linear, np.ascontiguousarray(table), len(table)
