"""Reduces a moment problem to ordinary minima.

Write it as: minimise r_0 subject to r_i >= 0, <= 0 or == 0, where r_i = c_i + sum over k of <f_ik, mu_k>.

* Atomic measures are the points of an ordinary problem, so a feasible one bounds the minimum from above.
* With multipliers y of the constraints' signs, r_0 >= r_0 - sum y_i r_i. That is at least c_0 - sum y_i c_i
  if each f_0k - sum y_i f_ik is non-negative on its support. With 0 for r_0, a positive bound shows that
  no measures are feasible. The y are a sum of `combinations`, of which the first has f_0k. Each is proved
  to stay above a floor on each support, and a support's floors add up to 0 or more.
"""

from __future__ import annotations

import math

from flint import arb, fmpq, fmpq_mpoly_ctx

from infimum.common.precision import working_precision
from infimum.io.composite.measures import Integral, Measure
from infimum.io.composite.moments import MomentProblem
from infimum.io.domains import Simplex
from infimum.model.formula import Formula
from infimum.model.function import Function
from infimum.model.names import numbered
from infimum.model.problem import Constraint, Problem
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.constrained.reading import rationals
from infimum.verify.sos.proof import conditions_of, prove
from infimum.verify.sos.reading import PRECISION, Reading, exact, read, weighted_sum
from infimum.verify.splice import Splice, applied

_MAX_COORDINATES = 10_000
_MAX_ORDER, _MAX_BITS = 1000, 2**35


def atomic(problem: MomentProblem, proof: Record) -> Problem:
    """The problem for measures of so many `atoms`. Each atom's variables are its weight and its point."""
    counts = [0] * len(problem._supports)
    if "atoms" in proof:
        counts = proof.array("atoms", "int", (len(counts),)).tolist()
    size = sum(n * (1 + s.dimension) for n, s in zip(counts, problem._supports.values(), strict=True))
    if min(counts) < 0 or size > _MAX_COORDINATES:
        raise Rejected(f"the atoms must have from 0 to {_MAX_COORDINATES:,} coordinates in all")
    bounds: list[list[float]] = []
    rows: list[Constraint] = []
    atoms: dict[Measure, list[tuple[int, range]]] = {measure: [] for measure in problem._supports}
    for (measure, support), count in zip(problem._supports.items(), counts, strict=True):
        for _ in range(count):
            point = range(len(bounds) + 1, len(bounds) + 1 + support.dimension)
            atoms[measure].append((len(bounds), point))
            bounds += [[0.0, math.inf], *support.bounds.tolist()]
            rows += (Constraint(applied(c.function, point, size), c.relation) for c in support.constraints)

    def total(integral: Integral) -> Formula:
        splice = Splice()
        result = splice.node("const", integral._constant)
        for measure, function, factor in integral._parts:
            for weight, point in atoms[measure]:
                term = splice.node("mul", splice.node("var", weight), splice.paste(function, point))
                result = splice.node("add", result, splice.node("mul", splice.node("const", factor), term))
        return splice.formula(size)

    for one in problem.constraints:
        row = total(one.difference)
        rows.append(Constraint(-row, ">=") if one.relation == "<=" else Constraint(row, one.relation))
    return Problem(total(problem.objective), bounds, numbered(size), rows)


def check_bound(problem: MomentProblem, claim: Claim, proof: Record) -> float:
    """Prove the end of the bracket that the multipliers give. Nothing is left to chance, so it returns 0."""
    if (bound := claim.lower_bound) == -math.inf:
        return 0.0
    sign = 0 if bound == math.inf else -1 if problem.sense == "maximize" else 1
    value, floors = fmpq(0), dict.fromkeys(problem._supports, fmpq(0))
    for position, combination in enumerate(proof.records("combinations")):
        multipliers, records = rationals(combination, "multipliers"), combination.records("supports")
        if (len(multipliers), len(records)) != (len(problem.constraints), len(floors)):
            raise Rejected("there must be one multiplier for each constraint, and one proof for each measure")
        for number, (y, one) in enumerate(zip(multipliers, problem.constraints, strict=True), 1):
            if (y < 0 and one.relation == ">=") or (y > 0 and one.relation == "<="):
                raise Rejected(f"the multiplier of constraint {number} has the wrong sign")
        rows = list(
            zip([fmpq(0 if position else sign), *(-y for y in multipliers)], problem._rows, strict=True)
        )
        value += sum(weight * exact(row._constant) for weight, row in rows)
        for (name, measure), record in zip(problem.measures.items(), records, strict=True):
            floor = exact(record.number("floor"))
            floors[measure] += floor
            parts = [(w * exact(factor), f) for w, row in rows for m, f, factor in row._parts if m is measure]
            try:
                _check_support(parts, floor, measure, problem._supports[measure], record)
            except Rejected as error:
                raise Rejected(f"measure {name!r:.40}: {error}") from None
    if not proof.records("combinations") or min(floors.values()) < 0:
        raise Rejected("the floors of some measure do not add up to 0 or more")
    if not (value > 0 if bound == math.inf else value >= exact(bound)):
        raise Rejected("the multipliers do not reach the claimed bound")
    return 0.0


def _check_support(
    parts: list[tuple[fmpq, Function]], floor: fmpq, measure: Measure, support: Problem, proof: Record
) -> None:
    """A weighted sum of functions is at least `floor` on the support."""
    with working_precision(PRECISION):
        slack = weighted_sum(
            [(-1, Reading.constant(floor)), *((weight, read(f)) for weight, f in parts if weight)]
        )
        if proof.text("kind") == "polya":
            _check_polya(slack, measure, proof.integer("order", 0, _MAX_ORDER))
        else:
            prove(slack, conditions_of(support), tuple(map(tuple, support.bounds.tolist())), proof, 0.0)


def _check_polya(slack: Reading, measure: Measure, order: int) -> None:
    """Raise each term to the degree `order` with powers of sum x = 1. No coefficient may be negative."""
    count = len(measure.variables)
    if not isinstance(measure.domain, Simplex) or any(s >= count for m in slack.terms for s, _ in m):
        raise Rejected("Polya's argument needs a polynomial on a simplex")
    if math.comb(order + count - 1, count - 1) * (256 + 8 * count + order * count.bit_length()) > _MAX_BITS:
        raise Rejected(f"the order {order} has too many terms")
    ring = fmpq_mpoly_ctx.get(("x", count))
    layers: dict[int, dict[tuple[int, ...], fmpq]] = {}
    for monomial, value in slack.terms.items():
        powers = tuple(dict(monomial).get(i, 0) for i in range(count))
        layers.setdefault(sum(powers), {})[powers] = value.lower().fmpq() if isinstance(value, arb) else value
    one, form, degree = sum(ring.gens()), ring.constant(0), max(layers, default=0)
    for k in range(degree + 1 if degree <= order else 0):
        form = form * one + ring.from_dict(layers.get(k, {}))
    if degree > order or any(value < 0 for value in (form * one ** (order - degree)).coeffs()):
        raise Rejected(f"at the order {order}, a coefficient is negative")
