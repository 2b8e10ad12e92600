"""Whatever the sum-of-squares method certifies, the checker accepts."""

import contextlib

import numpy as np
import pytest

import infimum
from infimum.common.errors import InputError
from infimum.model.function import ChebyshevPolynomial, FourierPolynomial, MonomialPolynomial
from infimum.moment import Ball, BooleanCube, Simplex, Sphere

SHAPES = ["box", "chebyshev", "fourier", "waves", "domain", "constrained", "free", "irrational"]
SCALES = [1, 1, 1e-320, 1e-300, 1e-150, 1e-20, 1e20, 1e80, 1e130]


def random_problem(shape, seed):
    """Small integers, so that many bounds are exact, at extreme scales and on odd boxes."""
    rng = np.random.default_rng([SHAPES.index(shape), seed])
    dimension, count, scale = int(rng.integers(1, 3)), int(rng.integers(1, 4)), float(rng.choice(SCALES))
    indices = rng.integers(0, 5 - dimension, (count, dimension))
    coefficients = scale * rng.choice([-3.0, -1, 1, 2], count)
    lower = rng.integers(-2, 3, dimension) * rng.choice([1, 1, 0.1, 1e-100, 1e9])
    bounds = np.column_stack([lower, lower + rng.choice([0, 1, 1, 2, 1e-9, 1e-200, 1e4], dimension)])
    f = MonomialPolynomial(indices, coefficients)
    a, b, c = rng.integers(1, 4, 3).tolist()
    if shape == "chebyshev":
        return ChebyshevPolynomial(indices, coefficients), {"bounds": [None, bounds][seed % 2]}
    if shape == "fourier":
        series = FourierPolynomial(indices, coefficients, coefficients[::-1] * (a - 1))
        return series, {"bounds": [None, bounds][seed % 2]}
    if shape == "waves":
        text = rng.choice(
            [f"sin({a}*x)", f"cos(pi*x/{a})^2", f"sin(x + {a})*cos({b}*x)", "sin(x)^2 + cos(x)^2"]
        )
        return f"{scale!r}*({text})", {"bounds": bounds[0]}
    if shape == "domain":
        ball = Ball(dimension, radius=rng.choice([1, 0.1, 1e-30, 1e6]))
        return f, {"domain": [ball, Sphere(dimension), Simplex(dimension), BooleanCube(dimension)][seed % 4]}
    if shape == "constrained":
        left = rng.choice(
            [f"x1^2 + {a}*x{dimension}^2", f"x1*x{dimension}", f"{a}*x1 - x{dimension}/{b}", "x1^3"]
        )
        row = f"{rng.choice([1, 1e-200, 1e60])}*({left} - {c - 1}) {rng.choice(['<=', '>=', '=='])} 0"
        return f, {"bounds": [(-2, 2), bounds][seed % 2], "constraints": [row]}
    if shape == "free":
        return f"{scale!r}*((x/{a})^4 + y^{2 * min(b, 2)} - {c - 1}*x*y)", {}
    if shape == "irrational":
        return f"{scale!r}*(sqrt({a})*x^2 - pi*x/{b} + exp({c - 1})/3)", {"bounds": bounds[0]}
    return f, {"bounds": bounds}


def check(shape, seed):
    """Whether there was a certificate to check."""
    f, arguments = random_problem(shape, seed)
    tolerance = {"atol": 0, "rtol": 0} if seed % 3 else {}
    solve = infimum.maximize if seed % 5 == 4 else infimum.minimize
    with contextlib.suppress(InputError):  # values above 1e140
        result = solve(f, method="sos", sos={"max_order": 2}, threads=1, **arguments, **tolerance)
        if result.certificate is not None:
            verdict = infimum.verify(result.problem, result.certificate)
            assert verdict, (seed, verdict.message)
            return True
    return False


@pytest.mark.parametrize("shape", SHAPES)
def test_every_certificate_verifies(shape):
    assert sum(check(shape, seed) for seed in range(5)) >= 3


@pytest.mark.parametrize(
    ("f", "constraints"), [("1e80*cos(pi*x/2)^2", []), ("cos(pi*x)", ["sin(pi*x) >= 0"])]
)
def test_an_exact_zero_of_a_wave_verifies(f, constraints):
    result = infimum.minimize(f, (0.5, 1.5), constraints=constraints, method="sos", sos={"max_order": 2})
    assert result.x == 1
    assert infimum.verify(result.problem, result.certificate)
