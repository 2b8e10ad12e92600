"""Where the bracket stays open, the point is still the best. Work is limited by boxes, never by time."""

import numpy as np
import pytest

import infimum
from infimum.engine import native
from infimum.engine.contract import Options

TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0]


def search(problem, regions, x0=None):
    options = Options(threads=1, max_regions=regions, x0=x0, time_limit=np.inf, certificate=False)
    return native.solve_problem(problem, options)


def rippled_cone(x):
    """From Ackley's function of shifted and turned variables. Its least value is 1."""
    z = TURN @ (x - np.linspace(-9, 9, 8))
    waves = np.sum(np.cos(2 * np.pi * z)) / len(z)
    return 1 + (20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.sum(z**2) / len(z))) - np.exp(waves)) ** 2


def test_the_point_is_found_long_before_the_proof_and_repeats():
    problem = infimum.Problem(rippled_cone, [(-32, 32)] * 8)
    first, second = search(problem, 3000), search(problem, 3000)
    assert first.upper_bound == pytest.approx(1, abs=1e-8)
    assert np.array_equal(first.x, second.x) and first.lower_bound == second.lower_bound


def test_so_it_is_with_integers_and_a_constraint():
    def f(x):
        return rippled_cone(x / 7)

    limit = {"type": "ineq", "fun": lambda x: 1 - np.sum(x)}
    outcome = search(infimum.Problem(f, [(-200, 200)] * 8, constraints=limit, integers=[True] * 8), 2000)
    assert outcome.lower_bound < outcome.upper_bound == pytest.approx(1, abs=1e-8)
    assert outcome.x.tolist() == list(range(-63, 64, 18))


def test_a_point_that_only_rounding_makes_low_is_not_taken():
    """With a = -c huge and b tiny, floating point loses y altogether."""
    t = np.linspace(0, 4, 50)
    y = 2.5 * np.exp(-1.3 * t) + 0.5 + 0.2 * np.random.default_rng(0).normal(size=50)

    def f(p):
        return np.sum((p[0] * np.exp(-p[1] * t) + p[2] - y) ** 2)

    start = np.array([[2.0**73, -2.4e-17, -(2.0**73)]])
    outcome = search(infimum.Problem(f, [(None, None)] * 3), 1, x0=start)
    assert outcome.upper_proved and outcome.upper_bound == pytest.approx(f(outcome.x)) and outcome.x[1] > 1
