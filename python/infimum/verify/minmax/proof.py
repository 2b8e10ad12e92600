"""Reduces a min-max problem to ordinary minima.

The largest of finitely many functions is least where t is, subject to t >= g_j(x). Its certificate is an
ordinary one for that epigraph. With an inner domain, the value is

* at most the maximum of g(x, .), for any one x;
* at least the minimum of the largest g(., y_k), for any inner points y_k, or what a response shows.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from infimum.io.composite.minmax import MinMaxProblem
from infimum.io.composite.side import Side
from infimum.model.formula import Formula
from infimum.model.names import numbered
from infimum.model.problem import Constraint, Problem
from infimum.verify import kinds
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.constrained.reading import rationals
from infimum.verify.formula.proof import defined_tape
from infimum.verify.minmax import response
from infimum.verify.sos.proof import conditions_of
from infimum.verify.splice import Splice, applied


def epigraph(side: Side, functions: Sequence[Formula], proof: Record) -> Problem:
    """Minimising t subject to t >= g_j(x), for t within the proof's `heights`."""
    heights = proof.array("heights", "float", (2,), finite=False)
    count = len(side.names)
    rows = []
    for function in functions:
        splice = Splice()
        below = splice.node("neg", splice.paste(function, range(count)))
        splice.node("add", splice.node("var", count), below)
        rows.append(Constraint(splice.formula(count + 1), ">="))
    rows += (Constraint(applied(c.function, range(count), count + 1), c.relation) for c in side.constraints)
    height = Splice()
    height.node("var", count)
    return Problem(height.formula(count + 1), np.vstack([side.bounds, heights]), numbered(count + 1), rows)


def check_epigraph(claim: Claim, proof: Record) -> float:
    """Prove the lower bound for an epigraph's largest function. Return the chance of a wrong verdict.

    Where that lay below the bound, it or else the lowest height would be a feasible t below the bound.
    """
    lowest, highest = claim.box[-1]
    if claim.lower_bound > -math.inf and not lowest < claim.lower_bound <= highest:
        raise Rejected("the heights of the epigraph do not lie around the claimed bound")
    return kinds.check(claim, proof)


def _points(side: Side, proof: Record, name: str) -> list[list[Fraction]]:
    """One or more rational points, each proved to lie in the domain."""
    values, count = [Fraction(int(v.p), int(v.q)) for v in rationals(proof, name)], len(side.names)
    if not values or len(values) % count:
        raise Rejected(f"{name} does not list points with {count} coordinates")
    points = [values[start : start + count] for start in range(0, len(values), count)]
    conditions = conditions_of(side.problem())
    for point in points:
        in_box = all(a <= value <= b for value, (a, b) in zip(point, side.bounds.tolist(), strict=True))
        slacks = ((reading.at(point), is_equation) for reading, is_equation in conditions)
        if not (in_box and all(slack == 0 if is_equation else slack >= 0 for slack, is_equation in slacks)):
            raise Rejected(f"{name} holds a point outside the domain")
    return points


def check_upper(game: MinMaxProblem, claim: Claim, proof: Record) -> float:
    """Prove g(x, y) <= upper_bound for all y."""
    (g,), inner = game.functions, game._inner
    assert inner is not None
    if claim.lower_bound > -math.inf or claim.upper_bound < math.inf:
        # Ordinary proofs leave out the points where a function is undefined. Here there must be none.
        defined_tape(g, replace(claim, problem=game._joint).box)
    if claim.upper_bound == math.inf:
        return 0.0
    x, count = _points(game._outer, proof, "point")[0], len(inner.names)
    if claim.x != tuple(map(float, x)):
        raise Rejected("x is not the proof's point")
    at_x = inner.problem(-Formula(inner.names, applied(g, [*x, *range(count)], count).nodes))
    return kinds.check(_about(claim.stage(0, 2), at_x, -claim.upper_bound), proof.record("upper"))


def check_lower(game: MinMaxProblem, claim: Claim, proof: Record) -> float:
    """Prove that every x has a y with g(x, y) >= lower_bound."""
    (g,), outer, bound = game.functions, game._outer, claim.lower_bound
    assert game._inner is not None
    if bound == -math.inf:
        return 0.0
    lower = proof.record("lower")
    if lower.text("kind") == "response":
        response.check(game, bound, lower)
        return 0.0
    count = len(outer.names)
    functions = [applied(g, [*range(count), *y], count) for y in _points(game._inner, lower, "replies")]
    return check_epigraph(_about(claim.stage(1, 2), epigraph(outer, functions, lower), bound), lower)


def _about(claim: Claim, problem: Problem, bound: float) -> Claim:
    return replace(claim, problem=problem, lower_bound=bound, upper_bound=math.inf, x=None)
