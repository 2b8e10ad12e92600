"""Minima of formulas, against published values, mpmath and grids."""

import itertools
import json
import math
import random
from functools import reduce
from pathlib import Path

import mpmath
import numpy as np
import pytest

import infimum
from infimum._core.minimize import search_cells
from infimum.engine import native
from infimum.engine.contract import Options
from infimum.model.formula import parse
from infimum.model.formula.series import as_formula
from infimum.verify import kinds
from infimum.verify.claim import Claim, Record

REFERENCE = json.loads((Path(__file__).parent / "data" / "formula_minima.json").read_text())
MOTZKIN = "1 - 3*x^2*y^2 + x^2*y^4 + x^4*y^2"

SHAPES = [
    *("({a}) + ({b})", "({a}) - ({b})", "({a}) * ({b})", "({a}) * ({b})", "({a})^2", "({a})^3", "sin({a})"),
    *("cos(3*({a}))", "({a}) / (1.5 + ({b})^2)", "sqrt(abs({a}))", "sqrt(({a})^2 + ({b})^2)", "abs({a})"),
    *("exp(tanh({a}))", "log(0.3 + ({a})^2)", "tan(sin({a}))", "atan({a})", "min({a}, {b})", "max({a}, {b})"),
    *("(1 + ({a})^2)^sin({b})", "abs({a})^1.5", "(2 + cos({a}))^-2"),
]


def random_problem(seed):
    generator = random.Random(seed)
    names = ["x", "y", "z"][: generator.randint(1, 3)]

    def expression(depth):
        if depth == 0:
            return (
                f"{generator.uniform(-2, 2):.2f}*{generator.choice(names)} + {generator.uniform(-1, 1):.1f}"
            )
        return generator.choice(SHAPES).format(
            a=expression(depth - 1), b=expression(generator.randrange(depth))
        )

    text = " + ".join(f"({expression(generator.randint(1, 3))})" for _ in range(3))
    bounds = [(lower := generator.uniform(-2, 0.5), lower + generator.uniform(0.5, 3)) for _ in names]
    return infimum.Problem(text, bounds, names)


def evaluate(formula, x, library):
    """With NumPy or mpmath alone."""
    exact = library is mpmath
    special = {
        "add": lambda *terms: reduce(lambda a, b: a + b, terms),
        "neg": lambda a: -a,
        "mul": lambda a, b: a * b,
        "div": lambda a, b: a / b,
        "pow": lambda a, b: a**b,
        "abs": abs,
        "atan": mpmath.atan if exact else np.arctan,
        "min": min if exact else np.minimum,
        "max": max if exact else np.maximum,
    }
    values = []
    for kind, *rest in formula.nodes:
        if kind == "const":
            values.append(mpmath.mpf(rest[0].numerator) / rest[0].denominator if exact else float(rest[0]))
        elif kind in ("var", "pi"):
            values.append(x[rest[0]] if rest else +library.pi)
        elif kind == "powi":
            values.append(values[rest[0]] ** rest[1])
        else:
            values.append((special.get(kind) or getattr(library, kind))(*(values[a] for a in rest)))
    return values[-1]


def exact_value(formula, x):
    with mpmath.workprec(300):
        return evaluate(formula, [mpmath.mpf(float(entry)) for entry in x], mpmath)


def solved(f, bounds=None, **options):
    """The result, once it is optimal and its certificate verifies."""
    result = infimum.minimize(f, bounds, **options)
    assert result.status == "optimal"
    verdict = infimum.verify(f, result.certificate, bounds=bounds)
    assert verdict, verdict.message
    return result


def assert_holds(result, minimum, slack=1e-12):
    assert result.lower_bound - slack <= minimum <= result.upper_bound + slack


@pytest.mark.parametrize("entry", REFERENCE, ids=lambda entry: entry["problem"]["name"])
def test_reference_minimum(entry):
    fields, minimum = entry["problem"], entry["minimum"]
    problem = infimum.Problem(fields["objective"], fields["bounds"], fields["variables"])
    result = solved(problem)
    assert_holds(result, minimum, 1e-10 * max(1, abs(minimum)))
    assert 0 <= result.gap <= 1e-8 * max(1, abs(minimum))
    assert result.lower_bound <= exact_value(problem.objective, result.x) <= result.upper_bound


@pytest.mark.parametrize("seed", range(60))
def test_random_formula(seed):
    problem = random_problem(seed)
    result = solved(problem, atol=1e-6, threads=1 + seed % 2)
    assert result.lower_bound <= exact_value(problem.objective, result.x) <= result.upper_bound
    points = round(30_000 ** (1 / problem.dimension))
    grid = np.meshgrid(*(np.linspace(*side, points) for side in problem.bounds))
    assert result.lower_bound <= np.min(evaluate(problem.objective, grid, np)) + 1e-12


@pytest.mark.parametrize("seed", range(20))
def test_values_enclosures_and_gradients(seed):
    problem = random_problem(seed)
    f = problem.objective
    x = np.random.default_rng(seed).uniform(*problem.bounds.T)
    lower, upper = f._native().enclose(x)
    assert lower <= exact_value(f, x) <= upper
    assert f(x) == pytest.approx(float(exact_value(f, x)), rel=1e-11, abs=1e-11)
    steps = 1e-7 * np.eye(len(x))
    differences = [float(exact_value(f, x + step) - exact_value(f, x - step)) / 2e-7 for step in steps]
    assert f.gradient(x) == pytest.approx(differences, rel=1e-5, abs=1e-5)


def test_decimals_mean_their_exact_value():
    lower, upper = parse("x - 0.1")._native().enclose(np.array([0.1]))
    assert lower <= 5.551115123125783e-18 <= upper


@pytest.mark.parametrize(
    ("text", "bounds", "minimum"),
    [
        ("sqrt(x)", (0, 1), 0),
        ("-sqrt(1 - x^2)", (-1, 1), -1),
        ("sqrt(1 - x^2) + x", (-1, 1), -1),
        ("x - sqrt(x - x^2)", (0, 1), 0.5 - math.sqrt(0.5)),
        ("sqrt(1 - 0.01*x^2)", (-10, 10), 0),
        ("sqrt(x^2 - 2*x + 1)", (-2, 3), 0),
        ("x^1.5 - x", (0, 2), -4 / 27),
        ("asin(x)", (-1, 1), -math.pi / 2),
        ("sqrt(sin(x))", (0, math.pi), 0),
        ("1 / (x^2 - x + 1)", (-3, 3), 1 / 13),
        ("log(x^2 - x*y + y^2 + 1)", (-3, 3), 0),
        ("sqrt(x^2 + y^2) + x/2", (-1, 2), 0),
    ],
)
def test_defined_up_to_the_edge(text, bounds, minimum):
    assert_holds(solved(text, bounds), minimum)


@pytest.mark.parametrize(
    ("text", "bounds", "message"),
    [
        ("log(x)", (-1, 1), "x = -1.0: the logarithm"),
        ("x*log(x)", (0, 1), "x = 0.0: the logarithm"),
        ("1/x^2", (-1, 2), "x = 0.0: division by zero"),
        ("x^2 + 0*sqrt(y - 0.5)", (0, 1), "y = 0.0: the square root"),
        ("(x - 1)^-2 + y", (-3, 7), "x = 1.0, y = .*division by zero"),
        ("x^0.5", (-1, 1), "real power"),
        # The hole is tiny, and far above the minimum.
        ("x^2 + y^2 + exp(log((x - 0.7)^2 + (y - 0.6)^2 - 1e-12))", (-1, 1), "x = 0.[67].*logarithm"),
    ],
)
def test_undefined_point_is_named(text, bounds, message):
    with pytest.raises(infimum.InputError, match=message):
        infimum.minimize(text, bounds)


@pytest.mark.parametrize(("text", "near"), [("tan(x)", "1.57079"), ("1/(x^2 - 2)^2 + y", "1.41421")])
def test_pole_between_numbers_gives_an_infinite_bound(text, near):
    result = infimum.minimize(text, (0, 2))
    assert result.lower_bound == -math.inf
    assert not result.success
    assert f"x = {near}" in result.message
    assert result.isolated


@pytest.mark.parametrize(
    ("text", "minimum"),
    [
        ("max(x^2 + y^2 + z^2, (x - 1)^2 + (y - 1)^2 + (z - 1)^2)", 0.75),
        ("abs(x + y + z - 1) + (x^2 + y^2 + z^2)/2", 1 / 6),
        ("max(x + y, x - y, -x + z, 1 - x - z)", 0.25),
    ],
)
def test_minimiser_in_a_crease(text, minimum):
    result = solved(text, (-2, 3))
    assert_holds(result, minimum)
    assert result.regions < 5000


def test_cusp_does_not_starve_the_other_axes():
    result = infimum.minimize("sqrt(x^2 + y^2)*(z + 3) + z^2 - z*cos(3*z) + x*y", (-1, 2), time_limit=10)
    z = np.linspace(-1, 2, 300_001)
    assert result.success and result.regions < 20_000
    assert_holds(result, (z**2 - z * np.cos(3 * z)).min(), 1e-8)


def test_motzkin_has_four_minimisers():
    result = infimum.minimize(MOTZKIN, (-2, 2), all_minimizers=True)
    assert result.success and result.isolated
    points = sorted(tuple(np.round(one.x, 4)) for one in result.minimizers)
    assert points == [(-1, -1), (-1, 1), (1, -1), (1, 1)]


def test_minimisers_of_groups_combine():
    result = infimum.minimize("(x^2 - 1)^2 + cos(3*y) + 5", (-2, 2), all_minimizers=True)
    assert result.success and result.isolated
    assert len(result.minimizers) == 4
    for point in itertools.product((-1, 1), (-math.pi / 3, math.pi / 3)):
        holders = [
            one
            for one in result.minimizers
            if (one.box[:, 0] <= point).all() and (point <= one.box[:, 1]).all()
        ]
        assert [one.fun for one in holders] == [pytest.approx(4)]


@pytest.mark.parametrize(
    "problem", [infimum.Problem("x^2", (-1, 1), ["x", "y"]), infimum.Problem("sin(x*y)", (-2, 2))]
)
def test_curve_of_minimisers_is_reported(problem):
    assert not infimum.minimize(problem, all_minimizers=True).isolated


def test_groups_that_cancel_still_meet_the_tolerance():
    result = solved("1e4*exp(sin(x*y) + x/9) + 1e4*(u*v*sin(u + v) - 0.1) + 4", (-1.2, 1.3))
    assert result.gap <= 1e-8 * max(1, abs(result.fun))


@pytest.mark.parametrize(("shift", "status"), [("5.8", "proved"), ("5.7", "disproved")])
def test_sign_of_a_sum_of_groups(shift, status):
    groups = [f"sin({a} + {b}) + ({a} - {b})^2 - 1.5*{a} + 2.5*{b} + 1" for a, b in ("ab", "cd", "uv")]
    assert infimum.prove_nonnegative(" + ".join([*groups, shift]), (-3, 3)).status == status


def chain(count, seed=0):
    generator = random.Random(seed)
    slopes, links = ([round(generator.uniform(-1, 1), 2) for _ in range(count)] for _ in range(2))
    terms = [f"x{i}^4 - 2*x{i}^2 + ({slope})*x{i}" for i, slope in enumerate(slopes)]
    terms += [f"({links[i]})*x{i}*x{i + 1}" for i in range(count - 1)]
    # Dynamic programming on a grid gives a value that is attained, and is near the minimum.
    t = np.linspace(-2, 2, 801)
    least = t**4 - 2 * t**2 + slopes[0] * t
    for slope, link in zip(slopes[1:], links, strict=False):
        least = (least[:, None] + link * np.outer(t, t)).min(axis=0) + t**4 - 2 * t**2 + slope * t
    return " + ".join(terms), least.min()


@pytest.mark.parametrize(("count", "seed"), [(20, 1), (50, 2)])
def test_chain_with_very_many_local_minima(count, seed):
    text, on_grid = chain(count, seed)
    result = infimum.minimize(text, (-2, 2), method="splitting")
    assert result.success
    assert on_grid - 1e-4 * count <= result.lower_bound <= on_grid


@pytest.mark.parametrize("seed", range(3, 9))
def test_cells_agree_with_splitting(seed):
    generator = random.Random(seed)
    edges = [(generator.randrange(i), i) for i in range(1, 5)] + [(0, 4)] * (seed % 4 == 0)
    terms = [generator.choice(SHAPES).format(a=f"x{i} + 0.{j}", b=f"x{j} - x{i}/3") for i, j in edges]
    terms += [f"x{i}*x{j}/{generator.choice((-5, 4))} + cos(2*x{j} + {i})" for i, j in edges]
    problem = infimum.Problem(" + ".join(terms), (-1, 1.5))
    options = Options(atol=1e-4, threads=1)
    cells = native.outcome(search_cells(problem, [4, 3, 2, 1, 0], options), options)
    assert cells.status == "optimal"
    assert_holds(cells, infimum.minimize(problem).fun, 1e-7)
    assert kinds.check(Claim(problem, cells.lower_bound, math.inf, None, 1.0), Record(cells.proof())) == 0


def test_multilinear_minimum_is_at_a_corner():
    generator = np.random.default_rng(0)
    matrix = np.triu(generator.integers(-9, 10, (13, 13)), 1)
    text = " + ".join(f"({matrix[i, j]})*x{i}*x{j}" for i, j in np.argwhere(matrix))
    corners = np.array(list(itertools.product((-1, 1), repeat=13)))
    assert_holds(solved(text, (-1, 1)), ((corners @ matrix) * corners).sum(axis=1).min())


def sparse_series():
    generator = np.random.default_rng(1)
    indices = np.zeros((29, 15), dtype=int)
    for row in range(15):
        indices[row, row] = 4
    for row in range(0, 14, 2):
        indices[15 + row, row : row + 2] = 1, 3
    a, b = generator.normal(size=(2, 29))
    return [
        infimum.MonomialPolynomial(indices, a),
        infimum.ChebyshevPolynomial(indices, a, domain=[(-1, 2)] * 15),
        infimum.FourierPolynomial(indices // 2 - (indices == 1), a, b),
        infimum.KernelMixture(0.5, [-1.0], generator.uniform(size=(1, 15)), 0.5),
    ]


@pytest.mark.parametrize("series", sparse_series(), ids=lambda series: series.basis)
def test_sparse_series(series):
    points = np.random.default_rng(2).uniform(size=(2000, 15))
    assert as_formula(series)(points) == pytest.approx(series(points), abs=1e-11)
    result = solved(series, (0, 1))
    assert result.fun == pytest.approx(series(result.x), abs=1e-11)
    assert result.lower_bound <= series(points).min()


@pytest.mark.parametrize(
    "series",
    [
        infimum.KernelMixture(0.0, [-1.0, 0.5], [[0.0, 0.0], [0.5, 0.3]], 400.0),
        infimum.FourierPolynomial(np.eye(9, dtype=int), -np.ones(9), np.zeros(9)),
    ],
    ids=["mixture", "groups"],
)
def test_minimiser_of_a_sparse_periodic_series_wraps_around(series):
    result = solved(series, (0, 2.5), all_minimizers=True)
    assert len(result.minimizers) == 1
    assert np.cos(2 * np.pi * result.minimizers[0].x) == pytest.approx(1)


def test_trigonometric_formula_of_any_period():
    generator = random.Random(3)
    waves = itertools.product(range(3), range(-2, 3), range(-1, 2))
    text = " + ".join(
        f"({generator.gauss(0, 1):.3f})*cos({a}*x + ({b})*y + ({c})*z + 0.{a + 1})" for a, b, c in waves
    )
    result = solved(text, (-1, 6))
    grid = np.meshgrid(*[np.linspace(-1, 6, 40)] * 3)
    assert result.lower_bound <= evaluate(parse(text), grid, np).min()
    assert exact_value(parse(text), result.x) <= result.upper_bound


def test_polynomial_of_high_degree():
    legendre = np.polynomial.Legendre(np.random.default_rng(0).normal(size=120))
    result = infimum.minimize(legendre, (-1, 1), time_limit=10)
    assert result.success
    assert_holds(result, legendre(np.cos(np.linspace(0, math.pi, 200_001))).min(), 1e-5)


def test_noise_in_most_of_the_box_does_not_end_the_search():
    assert_holds(solved("sin(x^16)", (1, 1000)), -1)


def test_overflow_gives_a_valid_bracket():
    result = infimum.minimize("x^4 - x^3 + x*y + y^2", (-1e300, 1e300), time_limit=5)
    assert_holds(result, infimum.minimize("x^4 - x^3 + x*y + y^2", (-9, 9)).fun)


def test_cancelling_polynomial_far_from_the_origin():
    assert_holds(solved("x^2 - 200000000.2*x + 10000000020000000.01", (1e8 - 1, 1e8 + 1)), 0, 0)


@pytest.mark.parametrize(
    ("text", "minimum"), [("(x - 0.3)^2 + 0.1*x*y + y^2", -0.09 / 399), ("cos(x) + 0.1", 0.1 + math.cos(1))]
)
def test_kernel_method(text, minimum):
    result = infimum.minimize(text, (-1, 1), method="kernel", atol=0.05, time_limit=5)
    assert result.method == "kernel"
    assert_holds(result, minimum)
    assert infimum.verify(text, result.certificate, bounds=(-1, 1))


def test_kernel_method_refuses_other_formulas():
    with pytest.raises(infimum.InputError, match="needs a polynomial"):
        infimum.minimize("exp(x)", (0, 1), method="kernel")


@pytest.mark.parametrize("text", [chain(30)[0], chain(30)[0] + " + sin(u) + cos(v)"], ids=["one", "groups"])
@pytest.mark.parametrize(
    "how", [{"time_limit": 0}, {"callback": lambda progress: True}], ids=["time", "callback"]
)
def test_stopped_run_has_a_valid_bracket(text, how):
    result = infimum.minimize(text, (-2, 2), **how)
    assert result.status == ("time_limit" if "time_limit" in how else "interrupted")
    assert_holds(result, infimum.minimize(text, (-2, 2)).fun)
    assert result.lower_bound > -math.inf
    assert infimum.verify(text, result.certificate, bounds=(-2, 2))


def test_long_sum():
    f = parse("+".join(f"sin(x + {k})" for k in range(10_000)))
    assert f([0.5]) == pytest.approx(np.sin(0.5 + np.arange(10_000)).sum(), abs=1e-9)


@pytest.mark.parametrize(
    ("text", "bounds", "minimum"),
    [("pi", None, math.pi), ("x*y + exp(x)", [(2, 2), (-1, 1)], math.exp(2) - 2)],
)
def test_no_variable_or_a_fixed_one(text, bounds, minimum):
    assert_holds(solved(text, bounds), minimum)


def test_a_long_convex_chain_closes_on_its_first_box():
    count = 600
    text = " + ".join(f"(x{i} - x{i + 1})^2 + exp(x{i}) - 2*x{i}" for i in range(count))
    result = infimum.minimize(text, (-2, 2), method="splitting")
    assert result.success and result.regions == 1
    assert result.lower_bound <= count * (2 - 2 * math.log(2)) + 1e-12 <= result.upper_bound + 2e-12
    assert infimum.verify(result.problem, result.certificate)
