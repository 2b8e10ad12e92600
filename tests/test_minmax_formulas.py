"""Min-max of functions that are no polynomials."""

import math

import numpy as np
import pytest

import infimum
from infimum import minmax
from infimum.moment import Ball, Sphere

SIDES = {"a": (-2, 2), "b": (-2, 2), "c": (-2, 2)}


def test_the_best_quadratic_for_a_kink():
    result = minmax("abs(abs(t - 0.5) - a - b*t - c*t^2)", SIDES, inner={"t": (-1, 1)}, threads=1)
    assert result.success and result.lower_bound <= 0.18 <= result.upper_bound
    assert result.x == pytest.approx([0.36, -0.68, 0.64], abs=1e-5)
    # Chebyshev's alternation: four points, whose signed weights annihilate the quadratics.
    t = result.y[:, 0]
    errors = np.abs(t - 0.5) - np.polyval(result.x[::-1], t)
    assert set(t.round(2)) == {-1, -0.25, 0.5, 1}
    assert (result.weights * np.sign(errors)) @ np.vander(t, 3) == pytest.approx(0, abs=1e-4)


def test_the_best_line_for_the_exponential():
    slope = math.e - 1
    error = (1 - slope + slope * math.log(slope)) / 2
    result = minmax(lambda x, y: abs(np.exp(y[0]) - x[0] - x[1] * y[0]), [(-3, 3)] * 2, inner=[(0, 1)])
    assert result.success and result.lower_bound <= error <= result.upper_bound


def test_round_domains_against_a_grid():
    """The inner maximum of exp(a u + b v) on the circle is exp(|(a, b)|)."""
    result = minmax("exp(a*u + b*v) + (a - 1)^2 + b", {"a b": Ball(2)}, inner={"u v": Sphere(2)}, threads=1)
    a, b = np.meshgrid(*[np.linspace(-0.7, 0.7, 701)] * 2)
    least = (np.exp(np.hypot(a, b)) + (a - 1) ** 2 + b).min()
    assert result.success and least - 1e-5 <= result.lower_bound <= least


@pytest.mark.parametrize(
    ("functions", "domain", "value", "weights"),
    [
        (["exp(x)", "exp(-2*x)", "x - 1"], [(-1, 1)], 1, [2 / 3, 1 / 3, 0]),
        (["exp(x)", "exp(y)"], Sphere(2), math.exp(-math.sqrt(0.5)), [0.5, 0.5]),
        (["x*sin(x)", "-x"], [(1, 2)], math.sin(1), [1, 0]),
    ],
)
def test_the_largest_of_several_has_a_certificate(functions, domain, value, weights):
    result = minmax(functions, domain)
    assert result.success and result.lower_bound <= value <= result.upper_bound + 1e-15
    assert result.weights == pytest.approx(weights, abs=1e-4)
    verdict = infimum.verify(result.problem, result.certificate)
    assert (verdict.lower_bound, verdict.upper_bound) == (result.lower_bound, result.upper_bound)


def test_emptiness():
    assert infimum.prove_empty(["exp(x) + exp(y) >= 4.1"], Ball(2))
    x, y = infimum.prove_empty(["exp(x) + exp(y) >= 4"], Ball(2)).point
    assert math.exp(x) + math.exp(y) >= 4 and math.hypot(x, y) <= 1 + 1e-15


@pytest.mark.parametrize("inner", [None, {"t": (0, 1)}])
def test_no_time_leaves_a_valid_bracket(inner):
    result = minmax("exp(a) + abs(b - c)" + " + sin(t)" * bool(inner), SIDES, inner=inner, time_limit=0)
    assert result.status == "time_limit"
    assert result.lower_bound <= math.exp(-2) + math.sin(1) * bool(inner) <= result.upper_bound
    assert result.to_dict()["status"] in repr(result)


def test_a_reply_may_not_leave_the_function_undefined():
    with pytest.raises(infimum.InputError, match=r"the function is undefined at .* both domains"):
        minmax("log(t + a)", {"a": (0, 1)}, inner={"t": (-1, 1)})
