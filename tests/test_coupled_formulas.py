"""Formulas whose variables are all coupled: sums of waves, geometric means, and functions of a sum."""

import itertools
import math
import random

import numpy as np
import pytest

import infimum
from infimum.engine import native
from infimum.engine.contract import Options
from infimum.verify import kinds
from infimum.verify import tree as trees
from infimum.verify.claim import Claim, Record, Rejected


def waves(seed, dimension, count):
    """A formula, and the same function of the rows of an array."""
    rng = np.random.default_rng(seed)
    sizes, phases = rng.normal(0, 0.7, count).round(3), rng.uniform(-9, 9, count).round(3)
    forms = rng.normal(0, 2, (count, dimension)).round(3)
    angles = [" + ".join(f"({w})*x{i}" for i, w in enumerate(form)) for form in forms]
    terms = [f"({sizes[k]})*{('sin', 'cos')[k % 2]}({phases[k]} + {angles[k]})" for k in range(count)]
    turned = phases + np.arange(count) % 2 * math.pi / 2
    return " + ".join(
        terms
    ) + " + x0^2/10", lambda x: np.sin(x @ forms.T + turned) @ sizes + x[:, 0] ** 2 / 10


def grid(bounds, points):
    return np.array(list(itertools.product(*(np.linspace(*side, points) for side in bounds))))


def on_one_box(problem):
    return native.solve_problem(problem, Options(threads=1, max_regions=1, atol=0, rtol=0))


def assert_checker_is_as_tight_and_sound(problem, outcome, least, monkeypatch):
    monkeypatch.setattr(trees, "MAX_OWN_BOXES", 1)
    proof = outcome.proof()
    kinds.check(Claim(problem, outcome.lower_bound, math.inf, None, 1.0), Record(proof))
    with pytest.raises(Rejected):
        kinds.check(Claim(problem, least + 1e-9, math.inf, None, 1.0), Record(proof))


@pytest.mark.parametrize("seed", range(24))
def test_bound_on_waves_lies_below_a_grid(seed, monkeypatch):
    text, function = waves(seed, 3, 12)
    rng = random.Random(seed)
    width = (0.2, 0.5, 1, 3)[seed % 4]
    bounds = [(a, a + width) for a in (rng.uniform(-3, 3) for _ in range(3))]
    problem, least = infimum.Problem(text, bounds), function(grid(bounds, 13)).min()
    outcome = on_one_box(problem)
    assert outcome.lower_bound <= least + 1e-12
    assert_checker_is_as_tight_and_sound(problem, outcome, least, monkeypatch)


def test_sum_of_waves_closes_in_few_boxes():
    text, function = waves(0, 5, 20)
    result = infimum.minimize(text, (-1, 1), threads=1)
    assert result.success
    assert result.regions < 10_000
    assert result.fun == pytest.approx(function(result.x[None])[0], abs=1e-12)
    assert result.lower_bound <= function(np.random.default_rng(0).uniform(-1, 1, (100_000, 5))).min()
    assert infimum.verify(result.problem, result.certificate)


MEANS = {
    "(x*y*z)^(1/3)": lambda x, y, z: np.cbrt(x * y * z),
    "x^0.2*y^0.3*sqrt(z)": lambda x, y, z: x**0.2 * y**0.3 * z**0.5,
    "sqrt(x*y)*z": lambda x, y, z: np.sqrt(x * y) * z,  # not concave, and nor are the next two
    "(x*y*z)^0.4": lambda x, y, z: (x * y * z) ** 0.4,
    "sqrt(x*y) - x*y*z/9": lambda x, y, z: np.sqrt(x * y) - x * y * z / 9,
    "(x^2*(y + z))^0.25": lambda x, y, z: (x**2 * (y + z)) ** 0.25,
}


@pytest.mark.parametrize("mean", MEANS)
@pytest.mark.parametrize("sign", [-1, 1])
def test_bound_on_a_product_of_powers_lies_below_a_grid(mean, sign, monkeypatch):
    for seed in range(4):
        rng = random.Random(seed)
        bounds = [(rng.choice((0, 0.5)), rng.uniform(1, 4)) for _ in range(3)]
        problem = infimum.Problem(f"({sign})*({mean} - 0.3*x - 0.4*y - 0.35*z)", bounds)
        x, y, z = grid(bounds, 13).T
        least = (sign * (MEANS[mean](x, y, z) - 0.3 * x - 0.4 * y - 0.35 * z)).min()
        outcome = on_one_box(problem)
        assert outcome.lower_bound <= least + 1e-12
        assert_checker_is_as_tight_and_sound(problem, outcome, least, monkeypatch)


@pytest.mark.parametrize(
    ("text", "bounds"),
    [
        ("(a + b + c + d + f + g + h)/7 - (a*b*c*d*f*g*h)^(1/7)", (0, 3)),
        ("(a + 2*b + 3*c + d + f + g)/6 - (6*a*b*c*d*f*g)^(1/6)", (0, 5)),
        ("0.1*a + 0.2*b + 0.3*c + 0.4*d - a^0.1*b^0.2*c^0.3*d^0.4", [(0, 1), (0.5, 2), (0, 3), (0.1, 4)]),
    ],
)
def test_arithmetic_mean_is_at_least_the_geometric(text, bounds):
    result = infimum.minimize(text, bounds, threads=1, atol=1e-6)
    assert result.success
    assert result.lower_bound <= 0 <= result.upper_bound
    assert result.regions < 1000
    assert infimum.verify(result.problem, result.certificate)


def test_function_of_a_sum_closes():
    total = "(a + b + c + d + f + g + h + 2*k)"
    result = infimum.minimize(f"{total}*sin({total}) + exp({total}/4)", (0, 1), threads=1, atol=1e-6)
    s = np.linspace(0, 9, 100_001)
    assert result.success
    assert result.fun == pytest.approx((s * np.sin(s) + np.exp(s / 4)).min(), abs=2e-6)
    assert infimum.verify(result.problem, result.certificate)
