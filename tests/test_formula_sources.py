"""Formulas from Python arithmetic, traced functions, SymPy and numpy.polynomial."""

import contextlib
import math
import random
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize
import sympy
from test_formula_parser import evaluate

from infimum.common.errors import InputError
from infimum.model.formula import parse
from infimum.model.formula.expansion import exact_polynomial
from infimum.model.sources.constraints import as_constraints
from infimum.model.sources.convert import as_function
from infimum.model.sources.expressions import variables

MATRIX = np.array([[2.0, -1, 0.5], [0, 3, 1], [1, 1, -4]])
POINT = np.array([0.3, -0.8, 1.7])


def test_arithmetic_gives_the_graph_of_the_text():
    x, y = variables("x y")
    expression = (1 - x) ** 2 + 100 * (y - x**2) ** 2 - abs(x) / 3 + 2**-y + np.sin(x) * Fraction(1, 10)
    assert as_function(expression) == parse("(1-x)^2 + 100*(y-x^2)^2 - abs(x)/3 + 2^-y + sin(x)*0.1")
    assert evaluate(as_function(np.float64(0.1) * x), 1) == Fraction(0.1)


def test_variables_keep_their_declared_order():
    z, y, x = variables("z y x")
    assert as_function(x + z).variables == ("z", "x")
    assert as_function(x + z, dimension=3).variables == ("z", "y", "x")
    assert as_function(x + z, variables=["x", "z"]).variables == ("x", "z")
    assert (str(y), str(variables("t")), str(variables(3)[2])) == ("y", "t", "x3")


def test_long_sums_and_recurrences():
    x = variables(100_000)
    total = as_function(sum(x))
    assert len(total.nodes) == 100_001
    assert evaluate(total, *range(100_000)) == sum(range(100_000))
    value, number = x[0], 0.25
    for _ in range(2000):
        value, number = value * (1 - value), number * (1 - number)
    assert evaluate(as_function(value), 0.25) == pytest.approx(number)


def accumulate(x):
    total = x * 1.0
    total += 2
    total[0] = 5
    return total.prod()


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.sin(x[0]) * x[1] ** 2,
        lambda x: x @ MATRIX @ x + np.dot(POINT, x) + (MATRIX @ x).mean(),
        lambda x: np.sum(x**2 - 10 * np.cos(2 * np.pi * x)) + np.prod(x) + len(x),
        lambda x: np.linalg.norm(x - 1) + np.linalg.norm(x, 1) + np.abs(x).max() + np.min(x),
        lambda x: np.maximum(x, 0).sum() + np.clip(x[0], 0.4, 1) + np.clip(x, 0, 1).sum(),
        lambda x: np.exp(np.asarray(x)).sum() + np.log1p(x[2]) + np.hypot(x[0], 2) + np.arccos(x[1]),
        lambda x: np.cumsum(x)[-1] * np.diff(x)[0] + np.polyval([1, 2, 3], x[0]) + np.outer(x, x).trace(),
        lambda x: np.sum(np.sqrt(np.arange(1, 4)) * np.square(x) / (1 + np.cosh(x[::-1]))),
        lambda x: np.sum(np.sin(np.array([x[0], x[1]]))),
        lambda x: np.var(x) + np.sin(np.concatenate([x, [1.0]])).sum(),
        lambda x: 7,
        accumulate,
        scipy.optimize.rosen,
    ],
)
def test_traced_functions_keep_their_values(function):
    formula = as_function(function, 3)
    assert formula.variables == ("x1", "x2", "x3")
    assert evaluate(formula, *POINT) == pytest.approx(function(POINT), rel=1e-13)


def test_signatures():
    assert as_function(lambda b, a, scale=2: scale * a - b) == parse("2*a - b", "b a")
    assert as_function(lambda b, a: a - b, variables="a b") == parse("a - b")
    assert as_function(lambda b, a: a - b, variables="u v") == parse("v - u")
    assert as_function(lambda x: x**2 + np.sin(x), 1) == parse("x1^2 + sin(x1)")
    assert as_function(np.cos, 1) == parse("cos(x1)")


def swallows_errors(x):
    with contextlib.suppress(Exception):
        return math.log(x[0])
    return 0


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda x: math.sin(x[0]), "np.sin, not math.sin"),
        (lambda x: np.asarray(x, dtype=float).sum(), "dtype float"),
        (lambda x: x[0] if x[0] > 0 else x[1], "condition"),
        (lambda x: 1 if x[0] == 0 else x[1], "condition"),
        (lambda x: max(x[0], x[1]), "np.maximum"),
        (lambda x: np.floor(x[0]), "floor is not supported"),
        (lambda x: x[0] % 1, "steps"),
        (lambda x: x[0] ^ 2, r"\*\*"),
        (lambda x: x[5], "IndexError"),
        (lambda x: x[0] + random.random(), "random"),
        (lambda x: x, "returns 2 values"),
        (lambda x: None, "NoneType"),
        (lambda x: x[0] * math.nan, "nan"),
        (swallows_errors, "math.sin"),
    ],
)
def test_untraceable_functions_say_why(function, reason):
    with pytest.raises(InputError, match=reason):
        as_function(function, 2)


def test_sympy():
    x, y = sympy.symbols("x2 x10")
    expression = (
        sympy.sin(sympy.pi * x) / y**2 + sympy.Max(x, y, 1) - 1 / sympy.sqrt(y) + sympy.E * abs(x - 1)
    )
    expression += sympy.cot(y) + 0.1 * x ** sympy.Rational(1, 3) + sympy.sec(x) * sympy.log(y, 3)
    formula = as_function(expression)
    assert formula.variables == ("x2", "x10")
    assert evaluate(formula, 0.3, 1.7) == pytest.approx(float(expression.subs({x: 0.3, y: 1.7})), rel=1e-14)
    assert evaluate(as_function(sympy.Poly(x**2 / 3 + 1)), 1) == Fraction(4, 3)
    assert as_function(sympy.IndexedBase("v")[0] ** 2) == parse("v[0]^2")
    for bad in (
        sympy.floor(x),
        x + sympy.I,
        sympy.Function("sin")(x),
        sympy.Symbol("n", integer=True),
        x < 1,
    ):
        with pytest.raises(InputError):
            as_function(bad)


@pytest.mark.parametrize("kind", ["Polynomial", "Chebyshev", "Legendre", "Hermite", "HermiteE", "Laguerre"])
@pytest.mark.parametrize(
    "mapping", [{}, {"domain": [2, 5]}, {"domain": [5, 2]}, {"domain": [1, 4], "window": [0, 3]}]
)
def test_numpy_polynomials(kind, mapping):
    series = getattr(np.polynomial, kind)([0.5, -1, 0, 2, 0.25, -0.125], **mapping)
    terms = exact_polynomial(as_function(series)).terms
    for x in (0.3, 2.5, 4.75):
        assert sum(c * Fraction(x) ** n for (n,), c in terms.items()) == pytest.approx(series(x), rel=1e-12)


def values_at(item, *point, **options):
    return [(evaluate(c.function, *point), c.relation) for c in as_constraints(item, **options)]


def test_constraints():
    x, y = vector = variables("x y")
    assert values_at(x + y <= 1, 2, 3) == [(-4, ">=")]
    assert values_at(np.float64(1) <= x * y, 2, 3) == [(5, ">=")]
    assert values_at(x == y, 2, 3) == [(-1, "==")]
    assert values_at(vector >= 1, 2, 3, variables=["x", "y"]) == [(1, ">="), (2, ">=")]
    a, b = sympy.symbols("a b")
    assert values_at(a <= b**2, 2, 3) == [(7, ">=")]
    assert values_at(sympy.Eq(a, b), 2, 3) == [(-1, "==")]
    assert values_at({"type": "ineq", "fun": lambda v: v[0] - v[1]}, 2, 3, dimension=2) == [(-1, ">=")]
    linear = scipy.optimize.LinearConstraint([[1, 1], [1, 0]], [0, 1], [6, 1])
    assert values_at(linear, 2, 3, dimension=2) == [(5, ">="), (1, ">="), (1, "==")]
    for bad in (lambda: as_constraints(x < 1), lambda: 0 <= x <= 1, lambda: as_constraints(a == b)):
        with pytest.raises(InputError):
            bad()
