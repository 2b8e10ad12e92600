"""Where the bracket stays open, the point is still the best. Work is limited by boxes, never by time."""

import numpy as np
import pytest

import infimum
from infimum.engine import native
from infimum.engine.contract import Options

TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8)))[0]


def search(problem, regions, seed=0):
    options = Options(threads=1, max_regions=regions, seed=seed, time_limit=np.inf, certificate=False)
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
