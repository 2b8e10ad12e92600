"""Exact expansions, against SymPy and against values at points."""

import math
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from test_formula_parser import evaluate

from infimum.model.exact.chebyshev import exact_chebyshev
from infimum.model.formula import parse
from infimum.model.formula.expansion import exact_polynomial
from infimum.model.formula.trigonometric import exact_trigonometric
from infimum.model.function import ChebyshevPolynomial, MonomialPolynomial


def sympy_terms(expression, names):
    terms = sympy.Poly(expression, *sympy.symbols(names)).terms()
    return {w: Fraction(c.p, c.q) for w, c in terms if c}


@pytest.mark.parametrize(
    "text",
    [
        "(1+(x+y+1)^2*(19-14*x+3*x^2-14*y+6*x*y+3*y^2))*(30+(2*x-3*y)^2)",
        "(0.1*x - y/3)^7 - x/(-7) + 2^-3*y",
        "(x + y)^2 - x^2 - y^2 - 2*x*y",
        "(x + y + 1)^0 + sqrt(4)*x",
    ],
)
def test_polynomials_match_sympy(text):
    expanded = exact_polynomial(parse(text, "x y"))
    assert expanded.terms == sympy_terms(sympy.sympify(text, rational=True), "x y")
    assert not expanded.radii


def test_irrational_coefficients_are_enclosed():
    text = "(pi*x - sqrt(2))^3/exp(1) + x/pi + 2^0.5*x^4 + atan(3)^-2 + max(pi, 3)*x^5 + abs(cos(2))*x^6"
    expanded = exact_polynomial(parse(text))
    x = sympy.Symbol("x")
    truth = sympy.expand(sympy.sympify(text, rational=True))
    assert len(expanded.terms) == 7
    for (n,), centre in expanded.terms.items():
        error = abs(sympy.Rational(centre) - truth.coeff(x, n).evalf(100))
        assert error <= sympy.Rational(expanded.radii[n,]) < 1e-40


@pytest.mark.parametrize(
    "text",
    [
        *("sin(x)", "1/x", "x^-1", "x^0.5", "x/x", "0*log(x)", "log(x)^0", "x*sqrt(-1)", "x/(pi - pi)"),
        *("x^1000000", "(x+1)^1000000", "(a+b+c+d+e+f+g+h)^900", "x*exp(exp(30))", "x*(7^999999)^999999"),
    ],
)
def test_what_is_no_polynomial_or_too_large_is_refused(text):
    assert exact_polynomial(parse(text), max_terms=5000) is None


def test_term_limit():
    formula = parse("(x + y + 1)^4")
    assert len(exact_polynomial(formula, max_terms=15).terms) == 15
    assert exact_polynomial(formula, max_terms=14) is None


def test_series():
    indices, coefficients = np.array([[5, 0], [2, 3], [2, 3], [0, 0], [6, 1]]), [0.1, -2, 0.5, 3, 1e-30]
    x, y = sympy.symbols("x y")
    for series, basis in [(MonomialPolynomial, lambda n, t: t**n), (ChebyshevPolynomial, sympy.chebyshevt)]:
        rows = zip(indices.tolist(), coefficients, strict=True)
        truth = sum(sympy.Rational(c) * basis(i, x) * basis(j, y) for (i, j), c in rows)
        assert exact_polynomial(series(indices, coefficients)).terms == sympy_terms(truth, "x y")


def test_chebyshev_domain():
    x = sympy.Symbol("x")
    series = ChebyshevPolynomial([[4], [1]], [2, -1], domain=[[0.5, 3]])
    t = (4 * x - 7) / 5
    assert exact_polynomial(series).terms == sympy_terms(2 * sympy.chebyshevt(4, t) - t, ["x"])


@pytest.mark.parametrize(
    ("text", "unit_periods", "exact"),
    [
        ("cos(2*pi*x)*sin(4*pi*y) - 3*sin(2*pi*(x - 2*y))^3", True, True),
        ("sin(2*pi*x + pi/2) + cos(2*pi*y - 3*pi/2) + sin(-2*pi*x + pi)", True, True),
        ("sin(x/2)*cos(x/3 + 3*pi*y) + 1", False, True),
        ("sqrt(2)*cos(2*pi*x + 1)*sin(2*pi*y + pi/3 + sqrt(3))^2", True, False),
        ("cos(x - x + 1) + sin(0*y) + cos(2*y)", False, False),
    ],
)
def test_trigonometric_values(text, unit_periods, exact):
    formula = parse(text, "x y")
    series = exact_trigonometric(formula)
    assert series.has_unit_periods == unit_periods
    assert (not series.radii) == exact
    generator = random.Random(0)
    for _ in range(5):
        point = [generator.uniform(-3, 3) for _ in range(2)]
        t = (
            np.array([float(r) * math.pi**p for r, p in zip(series.rates, series.times_pi, strict=True)])
            * point
        )
        value = sum(a * math.cos(t @ w) + b * math.sin(t @ w) for w, (a, b) in series.terms.items())
        assert value == pytest.approx(evaluate(formula, *point), abs=1e-12)


def test_trigonometric_coefficients():
    assert exact_trigonometric(parse("sin(x)^2 + cos(x)^2")).terms == {(0,): (1, 0)}
    series = exact_trigonometric(parse("cos(x + 1)"))
    with mpmath.workdps(100):
        for centre, truth in zip(series.terms[1,], (mpmath.cos(1), -mpmath.sin(1)), strict=True):
            error = abs(mpmath.mpf(centre.numerator) / centre.denominator - truth)
            assert error <= float(series.radii[1,]) < 1e-40


@pytest.mark.parametrize(
    "text",
    [
        "x*sin(x)",
        "sin(x^2)",
        "sin(x*y)",
        "sin(x) + cos(pi*x)",
        "sin(sqrt(2)*x)",
        "1/(2 + sin(x))",
        "sin(sin(x))",
    ],
)
def test_what_is_not_trigonometric_is_refused(text):
    assert exact_trigonometric(parse(text)) is None


def test_chebyshev_basis_of_a_box():
    indices, coefficients, box = (
        [[0, 0], [7, 0], [2, 3], [1, 1]],
        [1, -0.5, 3, 0.1],
        [[100.1, 101], [-3, 0.7]],
    )
    converted = exact_chebyshev(exact_polynomial(ChebyshevPolynomial(indices, coefficients, box)), box)
    assert converted.terms == dict(zip(map(tuple, indices), coefficients, strict=True))
    inexact = exact_polynomial(parse("pi*x^2"))
    assert exact_chebyshev(inexact, [[-3, 1]]).radii == {(0,): 9 * inexact.radii[2,]}
    assert exact_chebyshev(exact_polynomial(parse("(x*y*z)^300")), [[0, 1]] * 3) is None
