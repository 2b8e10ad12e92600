"""Surrogates, against the functions that they interpolate."""

import math

import numpy as np
import pytest

import infimum
from infimum.common.errors import InputError


def largest_error(surrogate, function, box):
    lower, upper = np.transpose(box)
    points = np.random.default_rng(1).uniform(lower, upper, (200, len(box)))
    return np.abs(surrogate(points) - [function(x) for x in points]).max()


@pytest.mark.parametrize(
    ("function", "box"),
    [
        (lambda x: math.sin(40 * x[0]), [(0, 5)]),
        (lambda x: math.cos(9 * (x[0] - 1e9)), [(1e9, 1e9 + 1)]),
        (lambda x: math.exp(x[0] * 1e8) * math.sin(x[1] / 100), [(0, 1e-8), (-500, 300)]),
        (lambda x: math.erf(x[0] * x[1]) + x[2] ** 2, [(-1, 1), (0, 1), (2, 3)]),
        (lambda x: math.cos(16 * math.acos(x[0])), [(-1, 1)]),  # constant on the first grid
        (lambda x: 0.0, [(0, 1), (0, 1)]),
    ],
)
def test_accurate_on_any_box(function, box):
    surrogate = infimum.interpolate(function, box)
    assert np.array_equal(surrogate.default_bounds, box)
    assert largest_error(surrogate, function, box) < 2e-11


def test_results_say_that_the_proof_is_about_the_surrogate():
    surrogate = infimum.interpolate(
        lambda b, a: math.gamma(a) + (b - 101) ** 2, {"a": (1, 3), "b": (100, 103)}
    )
    result = infimum.minimize(surrogate)
    assert result.success
    assert "surrogate" in result.message
    assert "surrogate" in infimum.maximize(surrogate).message
    assert result.fun == pytest.approx(0.8856031944108887, abs=1e-8)
    assert result.x == pytest.approx([1.4616321449683623, 101], abs=1e-4)


def test_a_function_of_one_variable_may_take_a_number():
    assert infimum.interpolate(math.sqrt, (1, 4))(2.25) == pytest.approx(1.5, abs=1e-11)


def test_fixed_degree_and_vectorized_calls():
    shapes = []

    def function(x):
        shapes.append(x.shape)
        return x[0] ** 3 * x[1]

    surrogate = infimum.interpolate(function, [(1, 2), (3, 5)], degree=[3, 1], vectorized=True)
    assert shapes[-1] == (2, 8)
    assert surrogate([1.5, 4]) == pytest.approx(13.5, rel=1e-14)


def test_a_rough_function_warns_and_respects_the_budget():
    calls = []
    with pytest.warns(RuntimeWarning, match="estimated error"):
        infimum.interpolate(lambda x: calls.append(1) or abs(x[0] - x[1]), [(0, 1)] * 2, max_evaluations=2000)
    assert len(calls) <= 2000


@pytest.mark.parametrize(
    ("function", "bounds", "options", "message"),
    [
        (lambda x: math.inf if x == 0 else 1, (0, 1), {}, r"inf at \[0.0\]"),
        (lambda x: 1j, (0, 1), {}, "one real number"),
        (lambda x: x, [(0, 1)] * 2, {}, "one real number"),
        (sum, [(0, None)], {}, "finite bounds"),
        (sum, [(1, 1)], {}, "below its upper"),
        (sum, [(0, 1)] * 30, {}, "max_evaluations"),
        (sum, [(0, 1)], {"degree": 2.5}, "whole number"),
        (lambda a, b: a, [(0, 1)], {}, "2 arguments"),
    ],
)
def test_errors(function, bounds, options, message):
    with pytest.raises(InputError, match=message):
        infimum.interpolate(function, bounds, **options)
