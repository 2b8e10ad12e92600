"""Under constraints, `auto` lets the search and the relaxations take turns."""

import itertools
import math

import numpy as np
import pytest

import infimum
from infimum.engine.contract import Options, Outcome
from infimum.engine.merge import merge
from infimum.moment import BooleanCube, Sphere
from infimum.solve import routing, turns
from infimum.sos import method as sos

WAVY = {
    "f": "x*y*z + x^3 - y^2*z + x*y^3 - z^4",
    "constraints": "x^2 + y^2 + z^2 == 1.1 + x*y*z",
    "bounds": (-1, 1),
}


@pytest.fixture(autouse=True)
def early_pauses(monkeypatch):
    monkeypatch.setattr(turns, "_PATIENCE", 0.01)
    monkeypatch.setattr(turns, "_LOADING_WORK", 0.0)


def verified(result):
    verdict = infimum.verify(result.problem, result.certificate)
    assert verdict, verdict.message
    return (verdict.lower_bound, verdict.upper_bound) == (result.lower_bound, result.upper_bound)


def test_a_relaxation_closes_what_splitting_cannot():
    seen = []
    # It is (a + b + c + d + e)^2 + (a - b)^2, whose zeros fill a surface in the sphere.
    expanded = "2*a^2 + 2*b^2 + c^2 + d^2 + e^2 + 2*(a + b)*(c + d + e) + 2*(c*d + c*e + d*e)"
    result = infimum.minimize(f"({expanded})*(2 + a)", domain=Sphere(5), threads=1, callback=seen.append)
    assert (result.status, result.method) == ("optimal", "sos")
    assert result.lower_bound <= 0 <= result.upper_bound and verified(result)
    assert all(a.lower_bound <= b.lower_bound and a.seconds <= b.seconds for a, b in itertools.pairwise(seen))


def test_a_relaxation_goes_on_where_it_paused():
    problem = BooleanCube(5).apply(" + ".join(f"{a}*{b}" for a, b in itertools.combinations("abcde", 2)))
    options = Options(sos={"cuts": False})
    climb, bounds = sos.Climb(problem, options), []
    while climb.next_work < math.inf:
        assert climb.next_work == 0 or climb.advance(climb.work + climb.next_work / 2) is None
        bounds.append(climb.advance(climb.work + climb.next_work).lower_bound)
    assert len(bounds) > 2 and bounds == sorted(bounds)
    assert bounds[-1] == sos.solve(problem, options).lower_bound == pytest.approx(-2)


def test_pauses_cost_the_search_nothing(monkeypatch):
    allowances = []
    monkeypatch.setattr(turns, "_PATIENCE", 1e-5)
    monkeypatch.setattr(turns._Turns, "_is_promising", lambda *_: False)
    monkeypatch.setattr(turns._Turns, "_relax", lambda self, allowed, x: allowances.append(allowed))
    paused, whole = (infimum.minimize(**WAVY, method=method, threads=1) for method in ("auto", "splitting"))
    assert allowances and paused.success
    assert paused.certificate.to_bytes() == whole.certificate.to_bytes()


@pytest.mark.parametrize("lower_from", ["sos", "splitting"])
def test_a_point_takes_its_witness_to_the_other_proof(lower_from):
    problem, options = infimum.Problem("x + 2*y", constraints="x^2 + 3*y^2 == 1"), Options()
    outcomes = {method: routing.solve(problem, options.but(method=method)) for method in ("sos", "splitting")}
    for method, outcome in outcomes.items():
        if method == lower_from:
            outcome.x, outcome.upper_bound = np.zeros(2), 1.0
        else:
            outcome.lower_bound = -9.0
    both = merge(*outcomes.values(), options, witnessed=True)
    assert both.method == lower_from and both.upper_bound < 0
    certificate = infimum.Certificate.of(
        problem, "minimize", both.x, both.lower_bound, both.upper_bound, 1.0, both.proof
    )
    assert infimum.verify(problem, certificate)


@pytest.mark.parametrize(("found", "status"), [(1.0, "optimal"), (0.5, "gap_open")])
def test_an_estimate_stands_only_until_a_point_refutes_it(found, status):
    state = turns._Turns(infimum.Problem("x", constraints="x*y >= 1"), Options())
    state.answer = Outcome("optimal", np.ones(2), 1.0, 1.0, "sos", lower_proved=False)
    outcome = state.conclude(Outcome("gap_open", np.ones(2), -math.inf, found, "splitting"))
    assert (outcome.status, outcome.upper_bound, outcome.lower_proved) == (status, found, found < 1)


def test_ctrl_c_in_a_relaxation_keeps_the_bracket_and_its_proof(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(turns, "_PATIENCE", 1e-5)
    monkeypatch.setattr(turns, "_LEAD", math.inf)
    monkeypatch.setattr(turns._Turns, "_is_promising", lambda *_: False)
    monkeypatch.setattr(sos._Search, "_climb", interrupt)
    result = infimum.minimize(**WAVY, threads=1)
    assert result.status == "interrupted"
    assert -math.inf < result.lower_bound < result.upper_bound and verified(result)
