"""The checker of proofs about formulas: its arithmetic, and what it must reject."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
from flint import arb, ctx

import infimum
from infimum._core.minimize import search_cells
from infimum.engine import native
from infimum.engine.contract import Options
from infimum.model.formula import parse
from infimum.model.formula.cliques import clique_tree
from infimum.model.formula.groups import independent_groups
from infimum.model.formula.tape import to_tape
from infimum.solve.splitting import split
from infimum.sos.points.witness import find_witness
from infimum.verify import kinds
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.formula import intervals as iv
from infimum.verify.formula.bounds import Graph
from infimum.verify.formula.model import second_order_bound
from infimum.verify.formula.proof import FormulaBounder, check_witness

DATA = Path(__file__).parent / "data" / "certificates" / "formula"
WELLS = [f"x{i}^4 - 2*x{i}^2 + 0.{i + 1}*x{i}*x{i + 1} - 0.{9 - i}*x{i}" for i in range(4)]
WAVES = [f"cos({a}*x + ({b})*y + {a * b % 7})/{a + 1}" for a in range(7) for b in range(-3, 4)]
PROBLEMS = {
    "tree": infimum.Problem("sin(3*x + y)*exp(-x*y/4) + abs(x - y)/3 + sqrt(x + 2)", (-2, 2)),
    "groups": infimum.Problem("sin(5*x) + x/7 + u*v*cos(u + v) + 0.1", (-2, 2)),
    "cells": infimum.Problem(" + ".join(WELLS) + " + abs(x4 - 1)", (-2, 2)),
    "series": infimum.Problem(" + ".join(WAVES), (-3, 3)),
}


def claimed(problem, lower_bound, upper_bound=math.inf, x=None):
    return Claim(problem, lower_bound, upper_bound, x, 1.0)


def outcome_of(name):
    problem, options = PROBLEMS[name], Options(threads=1)
    if name == "cells":
        return native.outcome(search_cells(problem, [0, 1, 2, 3, 4], options), options)
    return split(problem, options)


@pytest.fixture(scope="module", params=PROBLEMS)
def proved(request):
    problem = PROBLEMS[request.param]
    outcome = outcome_of(request.param)
    proof = outcome.proof()
    assert proof.get("form", proof["kind"]) == request.param
    return claimed(problem, outcome.lower_bound), proof


@pytest.mark.parametrize("name", PROBLEMS)
def test_version_1_sample_verifies(name):
    verdict = infimum.verify(PROBLEMS[name], DATA / f"{name}-v1.cert")
    assert verdict, verdict.message


def test_fresh_proof_verifies(proved):
    claim, proof = proved
    assert kinds.check(claim, Record(proof)) == 0


def test_raised_bound_is_rejected(proved):
    claim, proof = proved
    with pytest.raises(Rejected):
        kinds.check(replace(claim, lower_bound=claim.lower_bound + 1e-5), Record(proof))


def test_lower_function_is_rejected(proved):
    claim, proof = proved
    lower = parse(f"1.001*({claim.problem.objective}) - 0.01")
    with pytest.raises(Rejected):
        kinds.check(replace(claim, problem=claim.problem._replace(objective=lower)), Record(proof))


def tree(steps, axes=None, counts=None, numbers=()):
    zeros = [0] * len(steps)
    fields = {"steps": steps, "axes": axes or zeros, "counts": counts or zeros, "numbers": numbers}
    return Record({"kind": "tree", "bounder": "formula", **fields})


@pytest.mark.parametrize(
    ("text", "bound", "proof"),
    [
        ("x^2", 0.5, tree([2, 0], counts=[1, 0], numbers=[1.0])),  # not monotone
        ("x^2", 0.5, tree([4, 0, 0])),  # not concave
        ("abs(x)", 0.5, tree([4, 0, 0])),  # linear on both sides of a convex kink
        ("sqrt(x^2)", 0.5, tree([4, 0, 0])),
        ("x^2", 0.5, tree([3, 0], counts=[2, 0], numbers=[0.9, 1.0])),  # the minimum is cut off
        ("sqrt(x)", -1.0, tree([0])),  # undefined
        ("1/x^2", 0.0, tree([0])),
        ("0*tan(2*x)", -1.0, tree([0])),
    ],
)
def test_false_step_is_rejected(text, bound, proof):
    with pytest.raises(Rejected):
        kinds.check(claimed(infimum.Problem(text, (-1, 1)), bound), proof)


def test_no_hint_gives_a_false_bound():
    formula = parse("x^4 - x^3*y + max(x, y^2) - abs(x - y) + exp(x*y)/(2 + y) + min(x, 0.2)")
    graph = Graph(to_tape(formula.nodes), 2)
    generator = np.random.default_rng(0)
    useful = 0
    with ctx.workprec(iv.PRECISION):
        for _ in range(150):
            lower, width = generator.uniform(-1, 0.5, 2), 10 ** generator.uniform(-2, 0)
            box = tuple(zip(lower.tolist(), (lower + width).tolist(), strict=True))
            centre, point = lower + width * generator.uniform(size=2), width * generator.normal(size=2)
            hint = np.concatenate(
                [centre, point, generator.uniform(-30, 5, 2), generator.uniform(-0.1, 1.1, 3)]
            )
            bound = second_order_bound(graph, box, graph.evaluate(box), hint.tolist())
            useful += bound.is_finite()
            grid = np.stack(np.meshgrid(*(np.linspace(*side, 30) for side in box)), axis=-1)
            assert bound <= formula(grid).min() + 1e-12
    assert useful > 30


def test_leaf_ignores_a_malformed_hint():
    with ctx.workprec(iv.PRECISION):
        bounder = FormulaBounder(Graph(to_tape(parse("x^2 - x").nodes), 1), -0.26)
        assert not any(
            bounder.leaf(((0, 1),), hint) for hint in ([0.5], [5, 0, 0], [0.5, math.inf, 0], [1, 0, 9])
        )


@pytest.mark.parametrize("name", ["sin", "cos", "tan", "exp", "tanh", "atan", "sqrt", "log"])
def test_intervals_hold_the_range(name):
    generator = random.Random(name)
    with ctx.workprec(iv.PRECISION), mpmath.workprec(400):
        for _ in range(60):
            lower = generator.uniform(0.01 if name in ("sqrt", "log") else -9, 9)
            upper = lower + 10 ** generator.uniform(-3, 1)
            ends = getattr(iv, name)((arb(lower), arb(upper)))
            for x in np.linspace(lower, upper, 15).tolist():
                value = arb(str(getattr(mpmath, name)(x)))
                assert not ends[0] > value and not ends[1] < value


def test_sum_is_never_looser_than_binary64():
    with ctx.workprec(iv.PRECISION):
        lower, upper = iv.add(iv.point(1), iv.point(1e-60))
    assert lower == 1 < upper


def test_groups_and_cliques_add_up():
    formula = parse("3*(a*b - (c^2 + pi)/7) - 2 + sin(b*d) + 0*exp(e) + e*f + f*g", list("abcdefgh"))
    x = np.random.default_rng(0).normal(size=8)
    constant, parts = independent_groups(formula)
    assert constant == Fraction(-2)
    assert sorted(part.axes for part in parts) == [(0, 1, 3), (2,), (4, 5, 6)]
    assert constant + sum(part.formula(x[list(part.axes)]) for part in parts) == pytest.approx(formula(x))
    parts = [clique.part for clique in clique_tree(formula, [2, 7, 0, 1, 3, 4, 5, 6])]
    assert max(len(part.axes) for part in parts) == 2
    assert sum(part.formula(x[list(part.axes)]) for part in parts) == pytest.approx(formula(x))


def test_witness_proves_an_upper_bound_under_equations():
    problem = infimum.Problem("x + y + z", (-2, 2), constraints=["x^2 + y^2 + z^2 == 1", "z >= 0"])
    x, upper_bound, witness = find_witness(problem, np.array([-0.70711, -0.70710, 1e-9]))
    assert -math.sqrt(2) <= upper_bound < -math.sqrt(2) + 1e-9
    claim = claimed(problem, -math.inf, upper_bound, tuple(x))
    check_witness(claim, Record(witness))
    with pytest.raises(Rejected, match="claimed bound"):
        check_witness(replace(claim, upper_bound=-1.4142136), Record(witness))
    with pytest.raises(Rejected, match="solution"):
        check_witness(replace(claim, x=tuple(x * 1.01)), Record({"box": witness["box"] * 1.01}))
    assert find_witness(infimum.Problem("x", (-2, 2), constraints=["x^2 == -1"]), np.array([0.1])) is None


@pytest.mark.parametrize("text", ["abs(2 + 1e-160) + 0*x", "log(1 + 1e-160^2) + x", "x / (1 - 1e-70)"])
def test_a_constant_next_to_a_binary64_number_verifies(text):
    result = infimum.minimize(text, (0.25, 1), method="splitting")
    assert infimum.verify(result.problem, result.certificate)
