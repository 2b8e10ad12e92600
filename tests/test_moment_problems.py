"""Generalised moment problems against closed forms, Pólya's bound and linear programs on grids."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize

from infimum.common.errors import InputError
from infimum.model.function import MonomialPolynomial
from infimum.moment import Box, Measure, Simplex, Sphere, Torus, maximize_moments, minimize_moments


def polya_bound(coefficients, extra):
    """The largest c with no negative coefficient in (sum x)^extra (p - c (sum x)^degree), exactly."""
    product = {w: Fraction(c) for w, c in coefficients.items()}
    for _ in range(extra):
        grown = Counter()
        for w, c in product.items():
            for i in range(len(w)):
                grown[(*w[:i], w[i] + 1, *w[i + 1 :])] += c
        product = grown
    return min(c * math.prod(map(math.factorial, w)) / math.factorial(sum(w)) for w, c in product.items())


@pytest.mark.parametrize("extra", [0, 1, 5])
def test_simplex_lp_equals_polya(extra):
    indices = [w for w in itertools.product(range(4), repeat=3) if sum(w) == 3]
    coefficients = np.random.default_rng(5).standard_normal(len(indices)) + [3 * (3 in w) for w in indices]
    mu = Measure("x y z", Simplex(3))
    objective = mu.integral(MonomialPolynomial(indices, coefficients))
    result = minimize_moments(objective, [mu.mass == 1], hierarchy="lp", order=3 + extra)
    bound = polya_bound(dict(zip(indices, coefficients, strict=True)), extra)
    assert result.value == pytest.approx(float(bound), abs=1e-12)
    assert result.bound_proved
    assert bound - Fraction(1, 10**10) <= result.lower_bound <= bound <= result.upper_bound
    assert result.integral(objective) == pytest.approx(result.value)


def test_quadratic_on_the_sphere():
    mu = Measure("x y z", Sphere(3))
    result = minimize_moments(mu.integral("2*x^2 + 2*x*y + 2*y^2 + 5*z^2"), [mu.mass == 1])
    assert (result.status, result.order) == ("optimal", 1)
    assert 1 - 1e-7 <= result.lower_bound <= 1
    assert result.dual == pytest.approx([1])
    assert result.moments(mu)[1, 1, 0] == pytest.approx(-0.5, abs=1e-6)
    points, weights = result.atoms(mu)
    assert np.abs(points) == pytest.approx(np.tile([0.5**0.5, 0.5**0.5, 0], (len(points), 1)), abs=1e-4)
    assert weights.sum() == pytest.approx(1)


def test_cantelli_inequality_from_two_measures():
    """P(X >= 2) <= 1 / 5 for mean 0 and variance 1."""
    tail, rest = Measure("x", bounds=(2, 10)), Measure("x", bounds=(-10, 10))
    constraints = [tail.integral(f"x^{k}") + rest.integral(f"x^{k}") == m for k, m in enumerate([1, 0, 1])]
    result = maximize_moments(tail.mass, constraints)
    assert (result.status, result.bound_proved) == ("optimal", True)
    assert 0.2 <= result.upper_bound < 0.2 + 1e-6
    assert result.dual == pytest.approx(np.array([1, 4, 4]) / 25, abs=1e-4)  # (1 + 2x)^2 / 25
    assert result.atoms(rest)[0].ravel() == pytest.approx(-0.5, abs=1e-2)


@pytest.mark.parametrize("seed", range(3))
def test_both_hierarchies_stay_below_a_grid(seed):
    weights = np.random.default_rng(seed).standard_normal(4).round(2)
    mu = Measure("x y z", Simplex(3))
    objective = mu.integral("({})*x*y + ({})*y*z^2 + ({})*x^3 + ({})*x*y*z".format(*weights))
    constraints = [
        mu.mass == 1,
        mu.integral("x") == 0.3,
        mu.integral("y^2") <= 0.2,
        2 * mu.integral("y*z") >= 0.1,
    ]
    x, y, z = np.array([(i, j, 80 - i - j) for i in range(81) for j in range(81 - i)]).T / 80
    grid = scipy.optimize.linprog(
        weights @ [x * y, y * z**2, x**3, x * y * z], [y**2, -2 * y * z], [0.2, -0.1], [x**0, x], [1, 0.3]
    )
    sdp = minimize_moments(objective, constraints)
    coarse, fine = (minimize_moments(objective, constraints, hierarchy="lp", order=r) for r in (4, 40))
    assert sdp.status == "optimal"
    assert coarse.lower_bound - 1e-9 <= fine.lower_bound <= grid.fun
    assert grid.fun - 1e-3 <= sdp.lower_bound <= grid.fun
    assert fine.lower_bound > grid.fun - 0.03
    assert sdp.dual[2:] == pytest.approx(grid.ineqlin.marginals * [1, -1], abs=0.05)
    assert sdp.dual @ [1, 0.3, 0.2, 0.1] == pytest.approx(sdp.value)


def test_trigonometric_moments():
    mu = Measure("t", Torus(1))
    result = minimize_moments(mu.integral("cos(2*t)") + 1, [mu.mass == 1, mu.integral("cos(t)") == 0.8])
    assert result.status == "optimal"
    assert result.lower_bound == pytest.approx(2 * 0.8**2, abs=1e-6)


@pytest.mark.parametrize("hierarchy", ["sdp", "lp"])
def test_impossible_moments_are_proved_so(hierarchy):
    mu = Measure("x y", Simplex(2))
    result = minimize_moments(
        mu.integral("x"), [mu.mass == 1, mu.integral("x*y") >= 0.6], hierarchy=hierarchy
    )
    assert (result.status, result.bound_proved, result.lower_bound) == ("infeasible", True, math.inf)
    with pytest.raises(InputError, match="no moments"):
        result.moments(mu)


def test_unbounded_support_or_mass_is_not_called_proved():
    mu = Measure("x")
    result = minimize_moments(mu.integral("x^4"), [mu.mass == 1, mu.integral("x^2") == 2])
    assert result.lower_bound == pytest.approx(4, abs=1e-5)
    assert not result.bound_proved
    nu = Measure("x", Box(1))
    assert minimize_moments(-nu.mass, [nu.integral("x") == 0]).lower_bound == -math.inf


def test_refusals():
    mu, other = Measure("x y", Box(2)), Measure("x")
    result = minimize_moments(mu.integral("x"), [mu.mass == 1])
    for match, call in [
        ("must be an integral", lambda: minimize_moments("x")),
        ("constraint 1 must compare", lambda: minimize_moments(mu.mass, ["x == 1"])),
        ("Simplex", lambda: minimize_moments(mu.mass, hierarchy="lp")),
        ("at least 2", lambda: minimize_moments(mu.integral("x^4"), order=1)),
        ("not a polynomial", lambda: minimize_moments(mu.integral("exp(x)"))),
        ("MiB", lambda: minimize_moments(mu.integral("x"), order=900)),
        ("traced formula", lambda: mu.integral(lambda v: v[0] + isinstance(v[1], float))),
        ("two constraints", lambda: 0 <= mu.mass <= 1),
        ("combines only", lambda: mu.mass * mu.mass),
        ("with as many", lambda: Measure("x", Box(2))),
        ("no part", lambda: result.moments(other)),
        ("raise the order", lambda: result.integral(mu.integral("x^3"))),
    ]:
        with pytest.raises(InputError, match=match):
            call()


@pytest.mark.parametrize("hierarchy", ["sdp", "lp"])
@pytest.mark.parametrize("unit", [1e-9, 1e-30])
def test_a_tiny_constraint_counts(hierarchy, unit):
    mu = Measure("x y", Simplex(2))
    x = mu.integral("x")
    result = minimize_moments(x, [mu.mass == 1, unit * x >= unit / 2], hierarchy=hierarchy)
    assert (result.status, result.lower_bound) == ("optimal", pytest.approx(0.5, abs=1e-6))
    assert result.dual[1] * unit == pytest.approx(1, abs=1e-4)
    result = minimize_moments(mu.mass, [1e-9 * x >= 1], hierarchy=hierarchy, max_order=2)
    assert result.value == pytest.approx(1e9)


def test_an_estimate_that_no_measure_meets_is_no_bound():
    mu = Measure("x y", Simplex(2))
    result = minimize_moments(mu.integral("(x - y)^2 + 1"), [mu.integral("x") >= 1], hierarchy="lp", order=2)
    assert result.status == "gap_open"
    assert result.value > result.lower_bound == -math.inf
    assert result.atoms_proved and result.upper_bound >= 4 * math.sqrt(2) - 4  # the least of 4x - 4 + 2/x


def test_impossible_moments_without_a_box_are_marked_as_not_proved():
    mu = Measure("x")
    result = minimize_moments(mu.mass, [mu.mass == 1, mu.integral("x") == 2, mu.integral("x^2") == 1])
    assert (result.status, result.bound_proved) == ("infeasible", False)
