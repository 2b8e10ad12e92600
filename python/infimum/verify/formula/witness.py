"""A small box that holds a feasible point. A binary64 point itself seldom solves an equation."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from infimum.common.precision import working_precision
from infimum.model.formula.groups import extract, weighted_terms
from infimum.model.formula.series import as_formula
from infimum.model.formula.tape import to_tape
from infimum.model.function import Function
from infimum.model.problem import Problem
from infimum.verify.claim import Box, Claim, Record, Rejected
from infimum.verify.formula import intervals as iv
from infimum.verify.formula.bounds import NOTHING, UNITY, Graph
from infimum.verify.formula.domain import require_defined
from infimum.verify.formula.intervals import add, mul, point, sub
from infimum.verify.formula.logarithms import expand_logarithms


def check_witness(claim: Claim, witness: Record) -> None:
    """Prove that some feasible point in the witness's box has a value of at most the upper bound."""
    box = tuple(map(tuple, witness.array("box", "float", (len(claim.box), 2)).tolist()))
    if claim.x is None or not highest_value(claim.problem, claim.x, box) <= claim.upper_bound:
        raise Rejected("the values in the witness's box could not be proved to stay within the claimed bound")


def highest_value(problem: Problem, x: Sequence[float], box: Box) -> float:
    """An upper bound on the objective in `box`. Raises `Rejected` unless a feasible point lies in it."""
    for (lower, upper), centre, (first, last) in zip(box, x, problem.bounds.tolist(), strict=True):
        if not first <= lower <= centre <= upper <= last:
            raise Rejected("the witness's box must hold x and lie within the bounds")
    with working_precision(iv.PRECISION):
        equations = []
        for number, constraint in enumerate(problem.constraints, 1):
            graph = _graph(constraint.function, box)
            value = graph.evaluate(box)[-1]
            if constraint.relation == "==" and value != NOTHING:
                equations.append(graph)
            elif not value[0] >= 0:
                raise Rejected(f"constraint {number} could not be proved to hold in the witness's box")
        if equations and not _has_root(equations, x, box):
            raise Rejected("the equations could not be proved to have a solution in the witness's box")
        objective = as_formula(problem.objective)
        constant, terms = weighted_terms(objective.nodes)  # In this form, equal terms cancel exactly.
        collected = extract(objective, terms, range(len(box)), constant).formula
        graphs = [_graph(form, box) for form in (objective, collected)]
        if expanded := expand_logarithms(graphs[0].tape):  # and in this, log(exp(2)) is exactly 2
            graphs.append(Graph(expanded, len(box)))
        highest = min(graph.evaluate(box)[-1][1] for graph in graphs)
        nearest = float(highest)
        return nearest if highest <= nearest else math.nextafter(nearest, math.inf)


def _graph(function: Function, box: Box) -> Graph:
    formula = as_formula(function)
    require_defined(formula, box)
    return Graph(to_tape(formula.nodes), formula.dimension)


def _has_root(equations: list[Graph], x: Sequence[float], box: Box) -> bool:
    """Krawczyk's test: y - C h(y) maps the box into its interior, so C is regular and h has a zero."""
    free = [axis for axis, (lower, upper) in enumerate(box) if lower < upper]
    if len(free) != len(equations):
        return False
    residuals = [graph.evaluate_at(x)[-1] for graph in equations]
    jacobian = [graph.differentiate(graph.evaluate(box))[0] for graph in equations]
    try:
        inverse = np.linalg.inv([[float(row[axis][0]) for axis in free] for row in jacobian])
    except np.linalg.LinAlgError:
        return False
    if not np.isfinite(inverse).all():
        return False
    for axis, weights in zip(free, inverse.tolist(), strict=True):
        image = point(x[axis])
        for weight, residual in zip(weights, residuals, strict=True):
            image = sub(image, mul(point(weight), residual))
        for other in free:
            factor = UNITY if other == axis else NOTHING
            for weight, row in zip(weights, jacobian, strict=True):
                factor = sub(factor, mul(point(weight), row[other]))
            side = point(box[other][0])[0], point(box[other][1])[1]
            image = add(image, mul(factor, sub(side, point(x[other]))))
        if not (box[axis][0] < image[0] and image[1] < box[axis][1]):
            return False
    return True
