import numpy as np
import pytest
from reference import BASES, exact_value, float_values, random_series
from scipy.special import ive

import infimum
from infimum import InputError


@pytest.mark.parametrize("basis", BASES)
def test_values_and_gradients(basis):
    rng = np.random.default_rng(0)
    f = random_series(rng, basis, 3, 3)
    points = rng.uniform(-1.2, 1.2, (20, 3))
    assert f(points) == pytest.approx(float_values(f, points), abs=1e-12)
    assert f(points.reshape(4, 5, 3)).shape == (4, 5)
    assert isinstance(f(points[0]), float)
    assert (-f)(points) == pytest.approx(-f(points))
    differences = [
        (float_values(f, points + h) - float_values(f, points - h)) / 2e-6 for h in 1e-6 * np.eye(3)
    ]
    assert f.gradient(points) == pytest.approx(np.transpose(differences), abs=1e-6)


@pytest.mark.parametrize("basis", BASES)
def test_enclosures_hold_the_exact_value(basis):
    rng = np.random.default_rng(1)
    for _ in range(60):
        f = random_series(rng, basis, 2, int(rng.integers(1, 6)))
        x = rng.normal(size=2) * 10.0 ** rng.integers(-3, 9)
        lower, upper = f._native().enclose(x)
        assert lower <= exact_value(f, x) <= upper
        assert upper - lower <= 1e-12 * max(1, abs(upper))


@pytest.mark.parametrize("basis", BASES)
def test_expansions_stay_within_their_radius(basis):
    rng = np.random.default_rng(2)
    for _ in range(40):
        f = random_series(rng, basis, 2, int(rng.integers(1, 5)))
        lower = rng.normal(size=2) * 10.0 ** rng.integers(-1, 4)
        box = np.column_stack([lower, lower + 10.0 ** rng.uniform(-6, 0, 2)])
        shape, coefficients, radius = f._native().expand(box, rng.choice([0, 1e-9, 1e-4, 0.1]))
        p = infimum.ChebyshevPolynomial.from_tensor(coefficients.reshape(shape), domain=box)
        for x in (box[:, 0], box[:, 1], rng.uniform(*box.T)):
            assert abs(exact_value(f, x) - exact_value(p, x)) <= radius


def test_high_degree_on_a_domain_is_enclosed_tightly():
    f = infimum.ChebyshevPolynomial([[300], [7]], [1.0, 0.5], domain=[(100.1, 101.3)])
    lower, upper = f._native().enclose([100.7123])
    assert lower <= exact_value(f, [100.7123]) <= upper < lower + 1e-14


def test_conversions_keep_the_function():
    rng = np.random.default_rng(3)
    points = rng.random((10, 2))
    for basis in BASES:
        f = random_series(rng, basis, 2, 3)
        assert f.to_chebyshev([(0, 1), (0, 1.5)])(points) == pytest.approx(f(points), abs=1e-11)
    f = random_series(rng, "chebyshev", 2, 4)
    assert f.to_monomial()(points) == pytest.approx(f(points))
    assert f.to_monomial().to_chebyshev().domain is None
    assert f.to_fourier()(points) == pytest.approx(f(np.cos(2 * np.pi * points)))
    f = random_series(rng, "kernel-mixture", 2, 3)
    assert f.to_fourier(18)(points) == pytest.approx(f(points))


def test_repeated_indices_add_up_exactly():
    f = infimum.MonomialPolynomial([[1], [1], [1]], [1e30, 1.0, -1e30])
    result = infimum.minimize(f, [(-3, 3)])
    assert result.success and result.lower_bound <= -3 <= result.upper_bound


@pytest.mark.parametrize("family", ["chebyshev", "fourier", "kernel-mixture"])
def test_random_families_are_seeded_and_have_minimum_zero(family):
    f, same, other = (infimum.random_function(family, 2, 4, seed=seed) for seed in (5, 5, 6))
    assert f._to_json() == same._to_json() != other._to_json()
    assert infimum.minimize(f, atol=1e-12).fun == pytest.approx(0, abs=1e-12)


def test_the_fourier_family_has_norm_one():
    f = infimum.random_function("fourier", 2, 5)
    nodes = np.stack(np.meshgrid(*[np.arange(11) / 11] * 2, indexing="ij"), axis=-1)
    weights = ive(np.abs(np.fft.fftfreq(11, 1 / 11)), 2)
    assert np.sum(np.abs(np.fft.fft2(f(nodes)) / 121) ** 2 / np.outer(weights, weights)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("indices", "coefficients", "message"),
    [
        ([[0, 1], [1, 1]], [1, np.nan], r"coefficients\[1\] is nan"),
        ([[0, 1], [1, 1]], [np.inf, 1], r"coefficients\[0\] is inf"),
        ([[0, 1], [1]], [1, 2], "ragged: row 1"),
        ([[0, -1]], [1], r"indices\[0\]\[1\] is -1"),
        ([[0, 1.5]], [1], "whole number"),
        ([[0, 10**30]], [1], "whole number"),
        ([[0, 1]], [1, 2], "1 terms, but coefficients has 2"),
        ([[0, 1]], ["1"], "not a real number"),
        ([[0, 1]], [1j], "not a real number"),
        ([[0, 1]], [None], "not a real number"),
        ([[0, 1]], [10**400], "too large"),
    ],
)
def test_bad_arrays_are_named(indices, coefficients, message):
    with pytest.raises(InputError, match=message):
        infimum.ChebyshevPolynomial(indices, coefficients)


def test_a_point_of_the_wrong_dimension_is_refused():
    with pytest.raises(InputError, match="2 variables"):
        infimum.ChebyshevPolynomial([[1, 1]], [1])([1, 2, 3])
