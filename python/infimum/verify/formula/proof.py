"""Proofs about formulas: splitting trees, sums of independent groups, and rounded series."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from infimum.common.arrays import Floats
from infimum.common.precision import working_precision
from infimum.model.formula.graph import Formula
from infimum.model.formula.groups import independent_groups
from infimum.model.formula.series import as_formula, rounded_series
from infimum.model.formula.tape import to_tape
from infimum.model.function import Function
from infimum.verify import kinds
from infimum.verify.claim import Box, Claim, Record, Rejected
from infimum.verify.formula import intervals as iv
from infimum.verify.formula.bounds import Graph
from infimum.verify.formula.cells import check_cells
from infimum.verify.formula.domain import require_defined
from infimum.verify.formula.intervals import Interval
from infimum.verify.formula.logarithms import expand_logarithms
from infimum.verify.formula.model import second_order_bound
from infimum.verify.formula.witness import check_witness
from infimum.verify.tree import midpoint, walk

__all__ = ["check", "check_witness"]


def check(claim: Claim, proof: Record) -> float:
    """Prove the claim on the whole box, whatever the constraints."""
    if claim.lower_bound == math.inf or not np.isfinite(claim.problem.bounds).all():
        raise Rejected("a proof about a formula needs a finite box and a finite bound")
    formula = as_formula(claim.problem.objective)
    kind = proof.text("kind")
    if kind == "groups":
        return _check_groups(formula, claim, proof)
    form = proof.text("form") if kind == "formula" else kind
    if form == "series":
        return _check_series(formula, claim, proof)
    if form not in ("tree", "cells"):
        raise Rejected(f"this release knows no proof of the form {form!r:.40}")
    with working_precision(iv.PRECISION):
        require_defined(formula, claim.box)
        if form == "cells":
            if (rest := check_cells(formula, claim, proof)) is None:
                return 0.0
            claim, proof = claim.within(rest), proof.record("proof")
        tape = to_tape(formula.nodes)
        if expanded := expand_logarithms(tape):  # A tree may be made for either form.
            with suppress(Rejected):
                walk(
                    replace(claim, threads=1),
                    proof,
                    second=FormulaBounder(Graph(expanded, formula.dimension), claim.lower_bound),
                )
                return 0.0
        walk(
            replace(claim, threads=1),
            proof,
            second=FormulaBounder(Graph(tape, formula.dimension), claim.lower_bound),
        )
    return 0.0


def _about(claim: Claim, function: Function, bounds: Floats, lower_bound: float) -> Claim:
    names = tuple(f"x{axis + 1}" for axis in range(function.dimension))
    problem = claim.problem._replace(
        objective=function, bounds=bounds, variables=function.variables or names, constraints=(), integers=()
    )
    return replace(claim, problem=problem, lower_bound=lower_bound, upper_bound=math.inf, x=None)


def _check_groups(formula: Formula, claim: Claim, proof: Record) -> float:
    """Each group, less its offset, has a bound. These, the offsets and the constant add up to the claim."""
    constant, parts = independent_groups(formula)
    bounds = proof.array("lower_bounds", "float", (len(parts),)).tolist()
    offsets = (
        proof.array("offsets", "float", (len(parts),)).tolist() if "offsets" in proof else [0] * len(parts)
    )
    proofs = proof.records("proofs")
    if len(proofs) != len(parts):
        raise Rejected(f"the formula has {len(parts)} independent groups, but there are {len(proofs)} proofs")
    if constant + sum(map(Fraction, bounds + offsets)) < claim.lower_bound:
        raise Rejected("the bounds of the groups add up to less than the claimed bound")
    risks = []
    proved = set()
    for number, (part, bound, offset, record) in enumerate(zip(parts, bounds, offsets, proofs, strict=True)):
        box = claim.problem.bounds[list(part.axes)]
        group = _less(part.formula, offset) if offset else part.formula
        statement = (group.nodes, box.tobytes(), bound)
        if statement in proved:
            continue
        try:
            if record.text("kind") == "groups":
                raise Rejected("groups do not nest")
            risks.append(kinds.check(_about(claim, group, box, bound), record))
        except Rejected as error:
            raise Rejected(f"group {number}: {error}") from None
        proved.add(statement)
    return math.fsum(risks)


def _less(formula: Formula, offset: float) -> Formula:
    last = len(formula.nodes) - 1
    result = Formula(
        formula.variables, [*formula.nodes, ("const", -Fraction(offset)), ("add", last, last + 1)]
    )
    result.periodic = formula.periodic
    return result


def _check_series(formula: Formula, claim: Claim, proof: Record) -> float:
    """The formula is within a known error of a series with binary64 coefficients, which has its own proof."""
    rounded = rounded_series(formula, claim.problem.bounds)
    if rounded is None:
        raise Rejected("the formula is neither a polynomial nor a trigonometric polynomial")
    bound, record = proof.number("lower_bound"), proof.record("proof")
    if Fraction(bound) - Fraction(rounded.error) < claim.lower_bound:
        raise Rejected("the bound of the series, less its rounding error, is below the claimed bound")
    if record.text("kind") in ("formula", "groups"):
        raise Rejected("a series needs a proof about series")
    return kinds.check(_about(claim, rounded.series, rounded.bounds, bound), record)


class FormulaBounder:
    """The steps of a tree, for a formula that is defined, and so continuous, on the whole box."""

    def __init__(self, graph: Graph, lower_bound: float) -> None:
        self._graph = graph
        self._target = lower_bound
        self._last_gradient: tuple[Box, list[Interval]] | None = None

    def leaf(self, box: Box, hint: Sequence[float]) -> bool:
        """f >= L on the box."""
        graph, target = self._graph, self._target
        values = graph.evaluate(box)
        if (
            values[-1][0] >= target
            or (len(hint) and second_order_bound(graph, box, values, hint) >= target)
            or graph.narrow(values, target) is None
            or graph.mean_value(box, graph.differentiate(values)[0])[0] >= target
        ):
            return True
        # Say at once if the claim is false. A hint starts with a low point of the box.
        low = iter(hint)
        x = [min(b, max(a, next(low, midpoint(a, b)))) if a < b else a for a, b in box]
        if graph.evaluate_at(x)[-1][1] < target:
            raise Rejected("the claim is false: the function passes the claimed bound there")
        return False

    def face(self, box: Box, axis: int, upper: bool) -> bool:
        """f does not increase towards the face."""

        def monotone(gradient: list[Interval]) -> bool:
            return bool(gradient[axis][1] <= 0 if upper else gradient[axis][0] >= 0)

        if self._last_gradient:  # Faces come in chains, and one gradient serves a whole chain.
            outer, gradient = self._last_gradient
            if monotone(gradient) and all(
                a <= c and d <= b for (a, b), (c, d) in zip(outer, box, strict=True)
            ):
                return True
        gradient = self._graph.differentiate(self._graph.evaluate(box))[0]
        self._last_gradient = box, gradient
        return monotone(gradient)

    def concave(self, box: Box, axis: int) -> bool:
        """f is concave along the axis."""
        return self._graph.is_concave(self._graph.evaluate(box), axis)

    def narrowing(self, box: Box, smaller: Box) -> bool:
        """Every point of the box with f <= L lies in `smaller`."""
        sides = self._graph.narrow(self._graph.evaluate(box), self._target)
        if sides is None:
            return True
        kept = (sides.get(axis, side) for axis, side in enumerate(box))
        return all(a <= c and d <= b for (a, b), (c, d) in zip(smaller, kept, strict=True))
