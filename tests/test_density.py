"""Optimal and Jackson densities, against quadrature and their own definitions."""

import copy
import itertools
import math

import numpy as np
import pytest
import scipy.integrate
from numpy.polynomial import chebyshev, legendre

import infimum
from infimum.density import a_priori_gap, jackson_coefficients, jackson_density

MOTZKIN = "64*(x^4*y^2 + x^2*y^4) - 48*x^2*y^2 + 1"
CASES = [
    ("x^3 - 2*x", [(-1, 3)], 14),
    ("x^2 + y/12", [(-1, 1), (2, 5)], 8),
    (MOTZKIN, [(-1, 1), (-1, 1)], 12),
    ("(x - y*z)^2 + x*z - y", [(-2, 1), (0, 1), (-1, 2)], 10),
    ("x*z + x^2 + 0*y", [(-1, 1), (0, 3), (-1, 2)], 8),
]


def quadrature(box, measure, size):
    """Gauss's points on the box, and weights for the Chebyshev probability measure or for dx."""
    box = np.array(box, dtype=float)
    half = np.diff(box).ravel() / 2
    nodes, weights = (chebyshev.chebgauss if measure == "chebyshev" else legendre.leggauss)(size)
    points = box.mean(axis=1) + half * np.array(list(itertools.product(nodes, repeat=len(box))))
    weights = np.prod(list(itertools.product(weights, repeat=len(box))), axis=1)
    return points, weights * (np.pi ** -len(box) if measure == "chebyshev" else half.prod())


@pytest.fixture(
    params=itertools.product(CASES, ["chebyshev", "lebesgue"]), ids=lambda p: f"{p[0][0]}, {p[1]}"
)
def solved(request):
    (text, box, degree), measure = request.param
    f = infimum.parse(text)
    result = infimum.upper_bound(f, box, degree=degree, measure=measure)
    points, weights = quadrature(box, measure, degree // 2 + 6)
    return f, result, points, weights * result.density(points)


def test_mass_and_means(solved):
    f, result, points, masses = solved
    assert masses.min() >= 0
    assert masses.sum() == pytest.approx(1, abs=1e-12)
    assert masses @ f(points) == pytest.approx(result.upper_bound, abs=1e-10)
    assert result.density.mean() == pytest.approx(masses @ points, abs=1e-12)


def test_draws_have_the_right_moments(solved):
    f, result, points, masses = solved
    draws = result.density.sample(20_000, seed=3)
    lower, upper = result.density.bounds.T
    assert ((lower <= draws) & (draws <= upper)).all()
    assert abs(f(draws).mean() - result.upper_bound) < 4.5 * f(draws).std() / math.sqrt(len(draws))
    for powers in itertools.product(range(4), repeat=len(lower)):
        values = (draws**powers).prod(axis=1)
        error = values.mean() - masses @ (points**powers).prod(axis=1)
        assert abs(error) <= 4.5 * values.std() / math.sqrt(len(draws)) + 1e-12


def test_modes_are_the_highest_local_maxima(solved):
    density = solved[1].density
    modes = density.modes()
    heights = density(modes)
    assert (np.diff(heights) <= 1e-9).all()
    grid = np.array(list(itertools.product(*(np.linspace(*side, 31) for side in density.bounds))))
    assert heights[0] >= density(grid).max() * (1 - 1e-9)
    steps = 1e-3 * np.vstack([np.eye(modes.shape[1]), -np.eye(modes.shape[1])])
    assert (density(modes[:, None] + steps) <= heights[:, None] * (1 + 1e-9)).all()


def test_motzkin_has_a_peak_at_each_minimiser():
    modes = infimum.upper_bound(MOTZKIN, (-1, 1), degree=60).density.modes(threshold=0.5)
    assert sorted(map(tuple, np.sign(modes))) == [(-1, -1), (-1, 1), (1, -1), (1, 1)]
    assert np.abs(modes) == pytest.approx(np.full((4, 2), 0.5), abs=0.03)


@pytest.mark.parametrize("measure", ["chebyshev", "lebesgue"])
def test_pdf_integrates_to_one(measure):
    density = infimum.upper_bound("x^3 - 2*x*y", [(-1, 3), (1, 1)], degree=9, measure=measure).density
    assert scipy.integrate.quad(lambda x: density.pdf([x, 1]), -1, 3)[0] == pytest.approx(1, abs=1e-7)
    assert density([3.1, 1]) == density.pdf([0, 1.1]) == 0
    assert (density.sample(10)[:, 1] == 1).all()


def test_draws_repeat_and_seed_the_minimiser():
    f, box = "(1-x)^2 + 100*(y-x^2)^2", (-2, 2)
    density = infimum.upper_bound(f, box, degree=30).density
    draws = density.sample(8, seed=1)
    assert np.array_equal(draws, density.sample(8, seed=1))
    assert not np.array_equal(draws, density.sample(8, seed=2))
    assert np.array_equal(draws, copy.deepcopy(density).sample(8, seed=1))
    assert density.sample(0).shape == (0, 2)
    assert infimum.minimize(f, box, x0=draws).x == pytest.approx([1, 1], abs=1e-3)


def test_bad_arguments():
    density = infimum.upper_bound("x*y", (-1, 1), degree=4).density
    for words, mistake in {
        "2 variables": lambda: density([0, 0, 0]),
        "must be finite": lambda: density([0, math.nan]),
        "count must be": lambda: density.sample(-1),
        "threshold must be": lambda: density.modes(threshold=2),
        "degree must be a whole": lambda: jackson_coefficients(-1),
        "must lie in the box": lambda: jackson_density([2.0], degree=4),
        "one number or 2": lambda: jackson_density([0, 0], degree=[1, 2, 3]),
        r"at least n \(d \+ 2\) = 8, not 7": lambda: a_priori_gap("x*y", (-1, 1), degree=7),
    }.items():
        with pytest.raises(infimum.InputError, match=words):
            mistake()


@pytest.mark.parametrize("degree", [0, 1, 2, 9, 64])
def test_jackson_coefficients_are_the_autocorrelation_of_a_sine(degree):
    window = np.sin(np.pi * np.arange(1, degree + 2) / (degree + 2))
    expected = np.correlate(window, window, "full")[degree:] / (window @ window)
    assert jackson_coefficients(degree) == pytest.approx(expected, abs=1e-14)


def test_jackson_density_damps_each_coefficient():
    box, center, degrees = [(0, 4), (-1, 1)], [3.0, -0.2], [6, 8]
    points, weights = quadrature(box, "chebyshev", 12)
    masses = weights * jackson_density(center, box, degree=degrees)(points)
    assert masses.min() >= 0
    for a, b in itertools.product(range(7), range(9)):
        term = infimum.ChebyshevPolynomial([[a, b]], [1], domain=box)
        damping = jackson_coefficients(6)[a] * jackson_coefficients(8)[b]
        assert masses @ term(points) == pytest.approx(damping * term(center), abs=1e-13)
    # It is one of the densities of degree 14, so the best of them is no worse.
    f = infimum.parse("(x - 3)^2 + (y + 0.2)^2")
    assert infimum.upper_bound(f, box, degree=14).upper_bound <= masses @ f(points)


@pytest.mark.parametrize("d", [1, 2, 4, 5, 12])
def test_a_priori_gap(d):
    f = infimum.ChebyshevPolynomial([[0, 0], [d, 0], [0, 1]], [0.5, -2, 1])
    degree = 2 * (d + 2) + 1
    largest = np.abs(chebyshev.cheb2poly([0] * d + [1])).max()
    expected = 3.5 * d**2 * (1 + 2 * largest) * np.pi**2 / 2 * 2**3 / (degree + 1) ** 2
    assert a_priori_gap(f, degree=degree) == pytest.approx(expected, rel=1e-12)
    assert 0 < infimum.upper_bound(f, degree=degree).upper_bound + 2.5 <= expected
