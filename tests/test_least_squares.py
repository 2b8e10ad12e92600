"""The bounds for sums of squares, against grids, exact algebra and NIST's certified values."""

import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import infimum
from infimum.model.formula.squares import SumOfSquares

FITS = json.loads((Path(__file__).parent / "data" / "fits.json").read_text())
OPTIONS = {"rtol": 1e-6, "atol": 1e-14, "threads": 1, "undefined": "exclude"}


def table(residual, bounds, **columns):
    formula = infimum.parse(residual, [*bounds, *columns])
    return infimum.Problem(SumOfSquares(formula, np.column_stack(list(columns.values()))), bounds)


def proved(problem, **options):
    result = infimum.minimize(problem, **OPTIONS | options)
    assert result.success
    verdict = infimum.verify(problem, result.certificate)
    assert verdict, verdict.message
    return result


def published(name):
    fit = FITS[name]
    return infimum.fit_problem(fit["equation"], fit["columns"], bounds=fit["bounds"]), fit["minimum"]


@pytest.mark.parametrize(
    "name",
    ["Eckerle4", "Hahn1", "Lanczos1", "Lanczos2", "MGH09", "MGH17", "Nelson", "Roszman1", "logistic-fit"],
)
def test_published_fits_are_proved(name):
    problem, minimum = published(name)
    result = proved(problem)
    assert result.lower_bound <= minimum * (1 + 1e-9) <= result.upper_bound * (1 + 1e-8) + 1e-20
    assert result.regions < 10_000


def reaches(problem, goal):
    return infimum.minimize(problem, callback=lambda now: now.upper_bound <= goal, **OPTIONS).fun <= goal


@pytest.mark.parametrize("name", ["Bennett5", "ENSO", "Gauss2", "Gauss3", "two-gaussians"])
def test_the_minimum_of_a_slow_proof_is_reached(name):
    problem, minimum = published(name)
    assert reaches(problem, minimum * (1 + 1e-9))


SHAPES = {
    "exp(-b*t)": lambda b, t: np.exp(-b * t),
    "sin(3*b*t)": lambda b, t: np.sin(3 * b * t),
    "1/(1 + (t - b)^2)": lambda b, t: 1 / (1 + (t - b) ** 2),
    "t^b": lambda b, t: t**b,
    "tanh(b*t - 2)": lambda b, t: np.tanh(b * t - 2),
    "abs(t - b)": lambda b, t: np.abs(t - b),
    "erf(t - b)": lambda b, t: np.vectorize(math.erf)(t - b),
    "log1p(b*t)": lambda b, t: np.log1p(b * t),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", (0, 2))
def test_the_bracket_holds_the_minimum_of_a_grid(shape, seed):
    """For each b of a fine grid, the best a has a closed form."""
    rng = np.random.default_rng(seed)
    t = np.append(0, rng.uniform(0, 4, 12))
    y = rng.normal() * SHAPES[shape](rng.uniform(0.2, 4), t) + rng.normal(size=13) * 10.0**-seed
    low, high = -rng.uniform(0, 3), rng.uniform(0, 3)
    result = proved(table(f"a*({shape}) - y", {"a": (low, high), "b": (0.2, 4)}, t=t, y=y))

    def profile(b):
        phi = SHAPES[shape](np.reshape(b, (-1, 1)), t)
        a = np.clip(phi @ y / (phi * phi).sum(axis=1), low, high)
        return ((a[:, None] * phi - y) ** 2).sum(axis=1)

    assert result.lower_bound <= profile(np.linspace(0.2, 4, 2001)).min()
    assert result.upper_bound == pytest.approx(profile(result.x[1])[0], rel=1e-6)


def test_a_line_in_a_huge_box_has_its_exact_minimum():
    t, y = np.arange(9.0), np.random.default_rng(0).normal(size=9)
    result = proved(table("a + b*t - y", {"a": (-1e15, 1e15), "b": (-1e15, 1e15)}, t=t, y=y), rtol=1e-10)
    exact = [Fraction(one) for one in y]
    moment = sum((k - 4) * one for k, one in enumerate(exact))
    least = sum(one * one for one in exact) - sum(exact) ** 2 / 9 - moment**2 / 60
    assert result.lower_bound <= least <= result.upper_bound


def test_many_rows_go_through_their_sample():
    t = np.linspace(0, 10, 3001)
    y = 2 * np.sin(3.1 * t) + np.random.default_rng(0).normal(size=t.size)
    y[1234] = 40  # which a sample is unlikely to hold
    result = proved(table("a*sin(b*t) - y", {"a": (-5, 5), "b": (0, 9)}, t=t, y=y), threads=2)
    phi = np.sin(np.linspace(3.08, 3.12, 201)[:, None] * t)
    least = (y @ y - (phi @ y) ** 2 / (phi * phi).sum(axis=1)).min()
    assert result.lower_bound <= least and result.upper_bound <= least * (1 + 1e-9)


def test_two_close_frequencies_are_found():
    t = np.linspace(-100, 100, 1000)
    bounds = {f"{name}{k}": (0, 2 * math.pi if name == "p" else 2) for k in (1, 2) for name in "awp"}
    problem = table("a1*sin(w1*t + p1) + a2*sin(w2*t + p2) - y", bounds, t=t, y=np.sin(t) + np.sin(0.9 * t))
    assert infimum.minimize(problem, **OPTIONS).fun < 1e-20


@pytest.mark.parametrize("name", ["MGH17", "Thurber"])
def test_a_formula_that_is_a_fit_gets_the_same_bounds(name):
    fit = FITS[name]
    model = fit["equation"].split("=")[1].replace("exp", "EXP")
    rows = zip(fit["columns"]["x"], fit["columns"]["y"], strict=True)
    terms = " + ".join(f"3*({y} - ({model.replace('x', f'({x})')}))^2" for x, y in rows).replace("EXP", "exp")
    result = proved(infimum.Problem(f"({terms})/6 - {fit['minimum']}", fit["bounds"]))
    assert result.certificate.proof["bounder"] == "squares"
    assert result.fun == pytest.approx(-fit["minimum"] / 2, rel=1e-8)


def test_independent_fits_in_one_formula():
    def group(names):
        a, b, c, d = names
        data = enumerate([2.9, 1.7, 1.2, 0.84, 0.7, 0.52, 0.47, 0.36, 0.3], start=1)
        return " + ".join(f"({a}*exp(-{b}*{t}) + {c}*exp(-{d}*{t}) - {y})^2" for t, y in data)

    one = proved(infimum.Problem(group("abcd"), (0.01, 9)))
    both = proved(infimum.Problem(f"{group('abcd')} + 2*({group('pqrs')})", (0.01, 9)))
    assert both.fun == pytest.approx(3 * one.fun, rel=1e-5)


def test_a_whole_exponent_from_the_data_allows_a_negative_base():
    t = np.arange(6.0)
    problem = table("b^t - y", {"b": (-1, 1)}, t=t, y=(-0.5) ** t + 0.01)
    assert proved(problem).x[0] == pytest.approx(-0.5, abs=0.02)
    assert problem.objective([-0.5]) == pytest.approx(6e-4)
    assert problem.objective.gradient([-0.3]) == pytest.approx(problem.objective.expanded.gradient([-0.3]))


def test_undefined_rows():
    problem = table("log(a - t) - y", {"a": (1, 5)}, t=[0, 2, 1], y=[1, 0, 0.5])
    with pytest.raises(infimum.InputError, match=r"undefined at a = .*logarithm.* in row 2"):
        infimum.minimize(problem, undefined="error")
    assert 2 < proved(problem).x[0] < 5
    for residual in ("log(a - t - 9) - y", "a - sqrt(t - 1) - y"):
        nowhere = table(residual, {"a": (1, 5)}, t=[0, 2, 1], y=[1, 0, 0.5])
        assert infimum.minimize(nowhere, **OPTIONS).status == "infeasible"


def test_a_pole_in_doubt_leaves_no_bound_but_the_best_point():
    fit = FITS["Kirby2"]
    problem = table(fit["equation"].replace("=", "- "), fit["bounds"], **fit["columns"])
    result = infimum.minimize(problem, threads=1, undefined="error")
    assert result.lower_bound == -math.inf and result.fun == pytest.approx(fit["minimum"], rel=1e-8)


def test_all_minimizers_of_exchangeable_terms():
    t = np.linspace(0, 4, 9)
    y = np.exp(-t) + np.exp(-3 * t) + 0.01 * np.cos(9 * t)
    problem = table("exp(-a*t) + exp(-b*t) - y", {"a": (0, 5), "b": (0, 5)}, t=t, y=y)
    first, second = proved(problem, all_minimizers=True).minimizers
    assert first.x == pytest.approx(second.x[::-1], abs=1e-4)


def test_without_bounds_the_point_is_still_the_best():
    t = np.linspace(0, 10, 30)
    free = (-math.inf, math.inf)
    problem = table("a*sin(b*t) - y", {"a": free, "b": (0, math.inf)}, t=t, y=200 * np.sin(7.3 * t))
    assert reaches(problem, 1e-6)
