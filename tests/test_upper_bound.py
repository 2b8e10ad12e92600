"""The bounds, against published tables, quadrature, exact values and dense grids."""

import itertools
import json
import math
import os
import signal
import threading
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.special
from numpy.polynomial import chebyshev, legendre

import infimum
from infimum.cli.main import main
from infimum.density import upper_bounds

TABLES = json.loads((Path(__file__).parent / "data" / "upper_bounds.json").read_text())
MEASURES = ["chebyshev", "lebesgue"]
ROSENBROCK = "(1-x)^2 + 100*(y-x^2)^2"


def published(name):
    return infimum.MonomialPolynomial(**TABLES["functions"][name])


def random_problem(seed):
    rng = np.random.default_rng(seed)
    dimension, terms = rng.integers(1, 4), rng.integers(1, 9)
    indices = rng.integers(0, 5, (terms, dimension)) * (rng.random((terms, dimension)) < 0.7)
    box = np.sort(rng.uniform(-1.5, 1.5, (dimension, 2)))
    if seed % 3 == 0:
        return infimum.MonomialPolynomial(indices, rng.normal(size=terms)), box
    domain = [(-1.2, 1.7)] * dimension if seed % 3 == 1 else None
    return infimum.ChebyshevPolynomial(indices, rng.normal(size=terms), domain), box


def pencil_minima(f, box, degree, measure):
    """Each subset's least eigenvalue of <f T_b T_c w> against <T_b T_c w>, built by Gauss quadrature."""
    n = len(box)
    nodes, weights = (chebyshev.chebgauss if measure == "chebyshev" else legendre.leggauss)(degree // 2 + 4)
    t = np.array(list(itertools.product(nodes, repeat=n)))
    weights = np.prod(list(itertools.product(weights, repeat=n)), axis=1)
    values = f(box.mean(axis=1) + t * np.diff(box).ravel() / 2)
    minima = {}
    for size in range(min(n, degree // 2) + 1 if measure == "chebyshev" else 1):
        half = degree // 2 - size
        indices = [b for b in itertools.product(range(half + 1), repeat=n) if sum(b) <= half]
        basis = np.cos(np.arccos(t)[:, None, :] * np.array(indices)).prod(axis=2)
        for subset in itertools.combinations(range(n), size):
            weighted = basis.T * (weights * (1 - t[:, subset] ** 2).prod(axis=1))
            minima[subset] = scipy.linalg.eigvalsh((weighted * values) @ basis, weighted @ basis)[0]
    return minima


@pytest.mark.parametrize(("measure", "entries"), [("chebyshev", 150), ("lebesgue", 72)])
def test_published_tables(measure, entries):
    assert sum(len(case["degrees"]) for case in TABLES[measure].values()) == entries
    for name, case in TABLES[measure].items():
        f = published(name)
        swept = upper_bounds(f, (-1, 1), degrees=case["degrees"], measure=measure)
        single = [infimum.upper_bound(f, (-1, 1), degree=r, measure=measure) for r in case["degrees"]]
        for results in (swept, single):
            assert all(result.success for result in results)
            assert [result.upper_bound for result in results] == pytest.approx(
                case["bounds"], abs=1e-7, rel=0
            )


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_the_generalised_eigenproblem(seed, measure):
    f, box = random_problem(seed)
    degree = seed % 13
    expected = min(pencil_minima(f, box, degree, measure).values())
    result = infimum.upper_bound(f, box, degree=degree, measure=measure)
    assert result.upper_bound == pytest.approx(expected, abs=1e-9, rel=1e-9)


def test_a_subset_wins():
    f, box = infimum.parse("x^2 + y/8"), np.array([[-1.0, 1.0]] * 2)
    minima = pencil_minima(f, box, 8, "chebyshev")
    assert minima[(0,)] < minima[()] - 0.001
    result = infimum.upper_bound(f, box, degree=8)
    assert result.density.subset == ("x",)
    assert result.upper_bound == pytest.approx(minima[(0,)], abs=1e-12)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("seed", range(100, 120))
def test_bounds_fall_towards_the_certified_minimum(seed, measure):
    f, box = random_problem(seed)
    bounds = [result.upper_bound for result in upper_bounds(f, box, degrees=range(20), measure=measure)]
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[0::2] == bounds[1::2]
    assert bounds[-1] >= infimum.minimize(f, box).lower_bound


def test_sweep_keeps_the_order_given():
    results = upper_bounds(ROSENBROCK, (-2, 2), degrees=[12, 3, 12, 0])
    assert [result.degree for result in results] == [12, 3, 12, 0]
    assert results[0].upper_bound == results[2].upper_bound < results[1].upper_bound < results[3].upper_bound
    assert upper_bounds(ROSENBROCK, (-2, 2), degrees=[]) == []


@pytest.mark.parametrize("degree", [2, 30, 3000])
def test_a_line_gives_the_least_gauss_node(degree):
    nodes = degree // 2 + 1
    assert float(infimum.upper_bound("x", (-1, 1), degree=degree)) == pytest.approx(
        -math.cos(math.pi / (2 * nodes)), abs=1e-12
    )
    lebesgue = infimum.upper_bound("x", (-1, 1), degree=degree, measure="lebesgue")
    assert lebesgue.upper_bound == pytest.approx(scipy.special.roots_legendre(nodes)[0][0], abs=1e-11)


@pytest.mark.parametrize("measure", MEASURES)
def test_shift_and_invert_agrees_with_plain_lanczos(measure):
    """The small memory limit holds the matrix, but not its factor."""
    inverted, plain = (
        infimum.upper_bound(ROSENBROCK, (-2, 2), degree=110, measure=measure, threads=1, memory_limit=limit)
        for limit in (2**30, 900_000)
    )
    assert inverted.success
    assert inverted.upper_bound == pytest.approx(plain.upper_bound, abs=1e-9)
    assert inverted.density.mean() == pytest.approx(plain.density.mean(), abs=1e-5)


@pytest.mark.parametrize("shift", ["0", "0.1", "1e9 + 0.3", "-1/3"])
@pytest.mark.parametrize("scale", ["1", "0.7", "1e-12/3", "1e40/7", "1e-310"])
def test_holds_under_rounding(shift, scale):
    """Under the density 2 (1 - x^2), which is the best of degree 2, x^2 has the mean 1/4 exactly."""

    def exact(text):
        return sum(
            Fraction(part.split("/")[0]) / Fraction([*part.split("/"), "1"][1]) for part in text.split(" + ")
        )

    bound = infimum.upper_bound(f"{shift} + {scale}*x^2", (-1, 1), degree=2).upper_bound
    excess = Fraction(bound) - exact(shift) - exact(scale) / 4
    assert 0 <= excess <= 1e-13 * exact(scale) + 1e-15 * abs(exact(shift)) + 1e-290


@pytest.mark.parametrize("measure", MEASURES)
def test_a_box_far_from_the_origin(measure):
    near = infimum.upper_bound("x^8 - x^3*y + y^2", (-1, 1), degree=14, measure=measure)
    far = infimum.upper_bound(
        "(x-1e9)^8 - (x-1e9)^3*y + y^2", [(1e9 - 1, 1e9 + 1), (-1, 1)], degree=14, measure=measure
    )
    assert far.upper_bound == pytest.approx(near.upper_bound, abs=1e-11)


def test_cancellation_is_admitted():
    """(x - 2^20)^12 has exact monomial coefficients, which cancel to 250 bits on this box."""
    coefficients = [math.comb(12, k) * (-(2.0**20)) ** (12 - k) for k in range(13)]
    f = infimum.MonomialPolynomial.from_tensor(coefficients)
    result = infimum.upper_bound(f, (2**20 - 0.3, 2**20 + 0.7), degree=6)
    assert result.status == "precision_limit"
    assert result.upper_bound > 0


def test_high_degrees_in_f():
    ripple = infimum.ChebyshevPolynomial([[5000], [1]], [1.0, 1.0])
    assert float(infimum.upper_bound(ripple, degree=2)) == pytest.approx(-math.sqrt(0.5), abs=1e-12)
    mean = infimum.upper_bound("x^300", (0, 1), degree=0, measure="lebesgue").upper_bound
    assert 0 <= Fraction(mean) - Fraction(1, 301) < 1e-17


def test_many_variables():
    """At degree 2, a linear function c.x has the bound -|c| / sqrt(2), or -|c| / sqrt(3) for Lebesgue."""
    slopes = np.random.default_rng(0).normal(size=300)
    f = infimum.MonomialPolynomial(np.eye(300, dtype=int), slopes)
    for measure, ratio in (("chebyshev", 2), ("lebesgue", 3)):
        result = infimum.upper_bound(f, (-1, 1), degree=2, measure=measure)
        assert result.upper_bound == pytest.approx(-np.linalg.norm(slopes) / math.sqrt(ratio), abs=1e-9)
    product = infimum.MonomialPolynomial([[1] * 40], [2.0**40])  # 2^40 terms once moved to [-1, 1]
    assert 0 < infimum.upper_bound(product, (0, 1), degree=2).upper_bound < 1


def test_constant_fixed_and_unused_variables():
    assert infimum.upper_bound("3 + 0*x", (0, 1), degree=50).upper_bound == pytest.approx(3, abs=1e-15)
    assert infimum.upper_bound("x - x", (0, 1), degree=4).upper_bound == pytest.approx(0, abs=1e-300)
    bounds = {"x": (-1, 1), "y": (2, 2)} | {f"z{k}": (0, 1) for k in range(30)}
    padded = infimum.upper_bound("x^3 - x*y", bounds, degree=40)
    assert float(padded) == pytest.approx(
        float(infimum.upper_bound("x^3 - 2*x", (-1, 1), degree=40)), abs=1e-12
    )


def test_threads_do_not_change_the_result():
    one, many = (infimum.upper_bound(published("styblinski3"), (-1, 1), degree=24, threads=n) for n in (1, 4))
    assert one.upper_bound == many.upper_bound
    assert np.array_equal(one.density.sample(5), many.density.sample(5))


def test_stopping_early_leaves_a_valid_bound():
    best = infimum.upper_bound(ROSENBROCK, (-2, 2), degree=20).upper_bound
    stopped = infimum.upper_bound(ROSENBROCK, (-2, 2), degree=20, time_limit=0)
    assert (stopped.status, stopped.success) == ("time_limit", False)
    assert stopped.upper_bound >= best
    hurried = infimum.upper_bound(ROSENBROCK, (-2, 2), degree=1000, time_limit=0.5)
    assert hurried.status == "time_limit"
    assert hurried.upper_bound > 0

    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    interrupted = infimum.upper_bound(ROSENBROCK, (-2, 2), degree=1000)
    assert interrupted.status == "interrupted"
    assert interrupted.upper_bound > 0


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        ("x^2", {"degree": -2}, "degree must be a whole number from 0"),
        ("x^2", {"degree": 2.5}, "degree must be a whole number"),
        ("x^2", {"measure": "gauss"}, "measure must be"),
        ("x^2", {"time_limit": -1}, "time_limit"),
        ("x^2", {"device": "tpu"}, "device must be"),
        ("x^2", {"bounds": (0, None)}, "needs finite bounds"),
        ("x + sin(x)", {}, "need a polynomial, but the formula applies sin"),
        ("1/x", {}, "divides by a variable"),
        ("x^0.5", {}, "fractional power"),
        ("x^2000", {}, "degree is above 1000"),
        ("x^200", {"bounds": (0, 1e10)}, "overflow"),
        ("(1e200*x)^2", {}, "overflow"),
        (infimum.MonomialPolynomial([[10**6]], [1]), {}, "upper bounds allow 10000"),
        (infimum.FourierPolynomial([[1]], [1], [0]), {}, "need a polynomial"),
        (infimum.Problem("x", (0, 1), constraints="x >= 0.5"), {}, "constraints"),
        (
            "a*b*c*d*e*f",
            {"degree": 400},
            r"order 9.86e\+10, needs at least .* GB, past the memory limit of 2 GB",
        ),
        ("(1+a+b+c+d)^12", {"degree": 60, "measure": "lebesgue"}, "memory limit"),
        (ROSENBROCK, {"degree": 400, "memory_limit": 2**20}, "memory limit of 1 MB"),
    ],
)
def test_bad_input(f, options, words):
    with pytest.raises(infimum.InputError, match=words):
        infimum.upper_bound(f, **{"bounds": (-1, 1), "degree": 4} | options)


def test_command(capsys, tmp_path):
    path = tmp_path / "booth.json"
    infimum.Problem(published("booth"), (-1, 1)).save(path)
    for measure in MEASURES:
        assert main(["upper-bound", str(path), "--degree", "7", "--measure", measure, "--json"]) == 0
        record = json.loads(capsys.readouterr().out)
        assert record["upper_bound"] == pytest.approx(TABLES[measure]["booth"]["bounds"][0], abs=1e-7)
        assert (record["degree"], record["measure"], len(record["mean"])) == (7, measure, 2)

    assert main(["upper-bound", "x^2", "--bound", "x=-1:1", "--degree", "2"]) == 0
    assert "at most 0.2500000001" in capsys.readouterr().out
    assert main(["upper-bound", "x^2", "--bound", "x=-1:1", "--degree", "2", "--time-limit", "0"]) == 3
    assert main(["upper-bound", "x^2", "--bound", "x=-1:1", "--degree", "-2"]) == 2
    assert "degree must be" in capsys.readouterr().err
