"""The checker of proofs about formulas: its arithmetic, and what it must reject."""

import _thread
import math
import random
import sys
import threading
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest

import infimum
from infimum._core.minimize import search_cells
from infimum.engine import native
from infimum.engine.contract import Options
from infimum.model.formula import parse
from infimum.solve.splitting import split
from infimum.verify import kinds, point, running
from infimum.verify import tree as trees
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.constrained.program import OPERATIONS
from infimum.verify.formula.cliques import clique_tree
from infimum.verify.formula.groups import independent_groups
from infimum.verify.formula.sharp import sharp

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


def passes(claim, proof):
    try:
        return kinds.check(claim, proof) == 0
    except Rejected:
        return False


@pytest.mark.parametrize(
    ("text", "kinks"),
    [
        ("x^4 - x^3*y + max(x, y^2) - abs(x - y) + exp(x*y)/(2 + y) + min(x, 0.2)", 3),
        (
            "(x+2)^(y+1) - tan(x*y/3)*tanh(x-y) + atan(3*x)*log(2+y) - sqrt(3+x*y)*cos(4*y) + (x+2)^-2",
            0,
        ),
    ],
)
def test_no_hint_gives_a_false_bound(text, kinks, monkeypatch):
    monkeypatch.setattr(trees, "MAX_OWN_BOXES", 0)
    formula, generator, useful = parse(text), np.random.default_rng(0), 0
    for _ in range(150):
        lower, width = generator.uniform(-1, 0.5, 2), 10 ** generator.uniform(-2, 0)
        problem = infimum.Problem(formula, np.stack([lower, lower + width], axis=1))
        centre, offset = lower + width * generator.uniform(size=2), width * generator.normal(size=2)
        hint = [*centre, *offset, *generator.uniform(-30, 5, 2), *generator.uniform(-0.1, 1.1, kinks)]
        grid = np.stack(np.meshgrid(*(np.linspace(*side, 30) for side in problem.bounds)), axis=-1)
        least, leaf = formula(grid).min(), tree([0], counts=[len(hint)], numbers=hint)
        assert not passes(claimed(problem, least + 1e-12), leaf)
        useful += passes(claimed(problem, least - 10 * width**2), leaf)
    assert useful > 100


def test_a_leaf_uses_its_hint_and_ignores_a_malformed_one(monkeypatch):
    monkeypatch.setattr(trees, "MAX_OWN_BOXES", 0)
    claim = claimed(infimum.Problem("x^2 + 4*y^2 - 3*x*y", (-1, 2)), -1e-9)
    assert passes(claim, tree([0], counts=[6], numbers=[0, 0, 0, 0, 0, 0]))
    for hint in ([], [0.5], [0, 0, 0, math.inf, 0, 0], [0, 0, 0, 0, 1, 1], [5, 0, 1e300, 0, 0, 0]):
        assert not passes(claim, tree([0], counts=[len(hint)], numbers=hint))


@pytest.mark.parametrize("name", ["sin", "cos", "tan", "exp", "tanh", "atan", "log", "expm1", "erf", "erfc"])
def test_sharp_enclosures_are_the_range(name):
    generator = random.Random(name)
    with mpmath.workprec(400):
        for _ in range(60):
            lower = generator.uniform(0.01 if name == "log" else -9, 9)
            upper = lower + generator.choice((0, 10 ** generator.uniform(-3, 1)))
            below, above = sharp(OPERATIONS.index(name), lower, upper)
            values = [getattr(mpmath, name)(x) for x in np.linspace(lower, upper, 15).tolist()]
            assert below <= min(values) and max(values) <= above
            assert lower < upper or above <= math.nextafter(math.nextafter(below, math.inf), math.inf)


def test_a_bound_that_hangs_on_the_last_digit():
    problem, below = infimum.Problem("exp(x)", (1, 2)), math.e  # which binary64 rounds down
    assert passes(claimed(problem, below), tree([0]))
    assert not passes(claimed(problem, math.nextafter(below, 3)), tree([0]))


def altered(proof, generator):
    """A copy in which one array, at any depth, has some entries changed."""
    proof = dict(proof)
    key = generator.choice([key for key, value in proof.items() if not isinstance(value, str)])
    value = proof[key]
    if isinstance(value, dict):
        proof[key] = altered(value, generator)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        proof[key] = [altered(one, generator) if generator.random() < 0.7 else one for one in value]
    elif np.size(value):
        array = proof[key] = np.array(value)
        for place in generator.choices(range(array.size), k=generator.choice((1, 1, 5, 50))):
            old = array.flat[place]
            wrong = [old + 1e-3, -old, 0, 1e300, math.inf] if array.dtype.kind == "f" else [0, 1, 2, 3, 4]
            array.flat[place] = generator.choice([*wrong, generator.choice(array.flat)])
    return proof


@pytest.mark.parametrize("name", PROBLEMS)
def test_no_alteration_proves_a_false_bound(name, monkeypatch):
    monkeypatch.setattr(trees, "MAX_OWN_BOXES", 8)
    outcome, generator = outcome_of(name), random.Random(name)
    for _ in range(12 if name == "series" else 60):
        false = claimed(PROBLEMS[name], outcome.upper_bound + 10.0 ** -generator.randint(0, 12))
        with pytest.raises((Rejected, ArithmeticError, ValueError)):
            kinds.check(false, Record(altered(outcome.proof(), generator)))


def test_cells_cannot_leave_their_bounds_or_skip_a_part_of_them():
    proof, problem = outcome_of("cells").proof(), PROBLEMS["cells"]
    leaf = {"kind": "tree", "bounder": "formula", "steps": [0], "axes": [0], "counts": [0], "numbers": []}
    proof |= {"counts": np.asarray(proof["counts"])[:0], "proof": leaf}
    for box, message in [([(1, 2)] * 5, "cells remain"), ([(-3, 3)] * 5, "within the bounds")]:
        with pytest.raises(Rejected, match=message):
            kinds.check(claimed(problem, -5.0), Record(proof | {"box": box}))


def comb(teeth):
    """A tree on [0, teeth] whose leaves are the unit intervals."""
    steps = [1, 0] * (teeth - 1) + [0]
    return tree(steps, counts=steps, numbers=np.arange(1.0, teeth))


@pytest.mark.parametrize("threads", [1, 2, 3, 7])
def test_threads_leave_out_no_leaf(threads):
    for dip in (0.5, 1.5, 137.5, 254.5, 299.5):
        claim = replace(claimed(infimum.Problem(f"abs(x - {dip})", (0, 300)), 0.0), threads=threads)
        assert passes(claim, comb(300))
        with pytest.raises(Rejected, match=rf"on \[{int(dip)}, {int(dip) + 1}\]"):
            kinds.check(replace(claim, lower_bound=0.25), comb(300))


@pytest.mark.parametrize("threads", [1, 3])
def test_a_long_check_reports_its_progress_and_stops_on_ctrl_c(threads):
    problem = infimum.Problem(" + ".join(f"sin({k}.5*x)" for k in range(2000)), (0, 10**6))
    shares, before = [], threading.active_count()

    def progress(share):
        shares.append(share)
        if len(shares) == 2:
            _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt):
        kinds.check(replace(claimed(problem, -2000.0), threads=threads, progress=progress), comb(10**6))
    assert 0 < max(shares) < 1 and threading.active_count() == before


def test_the_bar_shows_on_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr(running, "_DELAY", 0)
    for wanted, terminal in [(True, True), (True, False), (False, True)]:
        monkeypatch.setattr(sys.stderr, "isatty", lambda terminal=terminal: terminal)
        with running.progress_bar(wanted) as report:
            report(0.5)
        assert ("checking" in capsys.readouterr().err) == (wanted and terminal)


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


def test_a_witness_box_proves_an_upper_bound_under_equations():
    problem = infimum.Problem("x + y + z", (-2, 2), constraints=["x^2 + y^2 + z^2 == 1", "z >= 0"])
    x = np.array([-math.sqrt(0.5), -math.sqrt(0.5), 1e-13])
    box = np.stack([x, x], axis=1) + np.array([[-1e-13, 1e-13], [0, 0], [0, 0]])
    claim = claimed(problem, -math.inf, -math.sqrt(2) + 1e-12, tuple(x))
    point.check(claim, Record({"witness": {"box": box}}))
    with pytest.raises(Rejected, match="claimed bound"):
        point.check(replace(claim, upper_bound=-1.4142136), Record({"witness": {"box": box}}))
    with pytest.raises(Rejected, match="solution"):
        point.check(replace(claim, x=tuple(x * 1.01)), Record({"witness": {"box": box * 1.01}}))


@pytest.mark.parametrize("text", ["abs(2 + 1e-160) + 0*x", "log(1 + 1e-160^2) + x", "x / (1 - 1e-70)"])
def test_a_constant_next_to_a_binary64_number_verifies(text):
    result = infimum.minimize(text, (0.25, 1), method="splitting")
    assert infimum.verify(result.problem, result.certificate)
