import itertools
import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from minmax_cases import CASES, arguments

import infimum
from infimum.applications.minmax import from_values, minmax, prove_empty
from infimum.applications.minmax.points import exact_point
from infimum.applications.minmax.response import ResponseRelaxation
from infimum.applications.minmax.solve import as_game
from infimum.cli.main import main
from infimum.moment import Ball, BooleanCube, Box, Simplex, Sphere, Torus

EXAMPLE = Path(__file__).parents[1] / "examples" / "minmax.json"


def product(*factors):
    rows = np.indices([len(factor) for factor in factors]).reshape(len(factors), -1)
    return np.hstack(
        [np.reshape(factor, (len(factor), -1))[row] for factor, row in zip(factors, rows, strict=True)]
    )


def polar(radii, count):
    radius, angle = product(radii, np.linspace(0, 2 * np.pi, count, endpoint=False)).T
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def globe(count):
    height = 1 - (2 * np.arange(count) + 1) / count
    angle, radius = np.arange(count) * np.pi * (3 - 5**0.5), np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])


def triangle(count):
    return np.array([(a, b, count - a - b) for a in range(count + 1) for b in range(count + 1 - a)]) / count


# Each domain with a dense grid on it.
DOMAINS = {
    "interval": (Box([(-1, 2)]), product(np.linspace(-1, 2, 1201))),
    "box": (Box([(0, 1), (-1, 1)]), product(np.linspace(0, 1, 41), np.linspace(-1, 1, 81))),
    "torus": (Torus(2), product(*[np.arange(60) / 60] * 2)),
    "ball": (Ball(2, radius=1.5, center=(0.1, 0)), polar(np.linspace(0, 1.5, 31), 120) + np.array([0.1, 0])),
    "sphere": (Sphere(3), globe(4000)),
    "simplex": (Simplex(3), triangle(80)),
    "cube": (BooleanCube(4), product(*[[-1.0, 1.0]] * 4)),
    "product": (Sphere(2) * BooleanCube(1, values=(0, 1)), product(polar([1.0], 1000), [0.0, 1.0])),
}


def features(name, x, degree):
    """Monomials of a vector of symbols, or of columns of numbers."""
    if name == "torus":
        x, degree = [wave(2 * math.pi * t) for t in x for wave in (np.cos, np.sin)], 1
    return [
        math.prod(c, start=1 + 0 * x[0]) for c in itertools.combinations_with_replacement([1, *x], degree)
    ]


def feature_texts(name, prefix, count, degree):
    x = [f"{prefix}{i + 1}" for i in range(count)]
    if name == "torus":
        x, degree = [f"{wave}(2*pi*{t})" for t in x for wave in ("cos", "sin")], 1
    return ["*".join(c) for c in itertools.combinations_with_replacement(["1", *x], degree)]


def table(name, points, degree):
    return np.array(features(name, np.atleast_2d(points).T, degree)).T


def text(coefficients, terms):
    return " + ".join(f"({c})*{term}" for c, term in zip(coefficients.ravel(), terms, strict=True))


@pytest.mark.parametrize("name", CASES)
def test_reference_problems(name):
    case = CASES[name]
    result = minmax(**arguments(case))
    assert result.success
    assert result.lower_bound - 1e-8 <= case["value"] <= result.upper_bound + 1e-8
    assert result.x == pytest.approx(case["x"], abs=1e-4)
    assert result.weights.sum() == pytest.approx(1)
    if len(case["x"]) == 1:
        level, _, value = case["relaxations"][0]
        assert minmax(**arguments(case), level=level).relaxation_value == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(DOMAINS)))
def test_random_finite_problems_against_a_grid(name, seed):
    domain, grid = DOMAINS[name]
    terms = feature_texts(name, "x", domain.dimension, 2)
    coefficients = np.random.default_rng(seed).normal(size=(3, len(terms))).round(2)
    result = minmax([text(row, terms) for row in coefficients], domain)
    least = (table(name, grid, 2) @ coefficients.T).max(axis=1).min()
    assert result.success
    assert result.lower_bound <= least <= result.upper_bound + 0.15
    assert np.abs(grid - result.x).max(axis=1).min() < 0.05
    values = coefficients @ table(name, result.x, 2)[0]
    assert values.max() == pytest.approx(result.upper_bound, abs=1e-12)
    assert result.weights @ values == pytest.approx(result.upper_bound, abs=1e-3)
    assert infimum.verify(result.problem, result.certificate)


@pytest.mark.parametrize(
    ("outer", "inner", "degree", "is_bound"),
    [
        ("sphere", "interval", 3, True),
        ("interval", "box", 2, False),
        ("simplex", "torus", 1, True),
        ("cube", "ball", 2, True),
        ("torus", "sphere", 2, True),
        ("ball", "simplex", 1, True),
        ("product", "cube", 2, False),
        ("box", "product", 2, False),
    ],
)
def test_random_continuous_problems_against_grids(outer, inner, degree, is_bound):
    (domain, xs), (inner_domain, ys) = DOMAINS[outer], DOMAINS[inner]
    left = feature_texts(outer, "x", domain.dimension, 2 if outer == "interval" else 1)
    right = feature_texts(inner, "y", inner_domain.dimension, degree)
    coefficients = np.random.default_rng(1).normal(size=(len(left), len(right))).round(2)
    g = text(coefficients, [f"{a}*{b}" for a in left for b in right])
    result = minmax(g, domain, inner=inner_domain, atol=1e-4)
    answers = coefficients @ table(inner, ys, degree).T
    rows = table(outer, np.vstack([result.x, xs]), 2 if outer == "interval" else 1)
    maxima = np.concatenate([(part @ answers).max(axis=1) for part in np.array_split(rows, 8)])
    assert (result.success, result.relaxation_is_bound) == (True, is_bound)
    assert result.upper_bound - 0.02 <= maxima[0] <= result.upper_bound + 1e-12
    assert result.lower_bound <= maxima.min() + 0.02
    assert rows[0] @ coefficients @ table(inner, result.y, degree).T == pytest.approx(
        result.upper_bound, abs=1e-3
    )


def test_a_relaxation_above_the_value_is_not_called_a_bound():
    """Three frustrated signs: the order-1 relaxation of the inner maximum is 1.5, and the truth is 1."""
    g = "(x - 0.3)^2 - (a*b + b*c + a*c)"
    result = minmax(g, {"x": (-1, 1)}, inner={"a b c": BooleanCube(3)}, level=0)
    assert (result.relaxation_is_bound, result.relaxation_value) == (False, pytest.approx(1.5, abs=1e-6))
    assert 1 - 1e-6 <= result.lower_bound <= 1 <= result.upper_bound <= 1 + 1e-6
    assert "no bound" in repr(result)


@pytest.mark.parametrize("inner", [Box(1), Ball(2), Sphere(2)])
def test_a_rough_solution_is_repaired_into_a_true_bound(inner):
    g = "(x - y1)^2" + " + y2^2" * (inner.dimension - 1)
    for tolerance in (1e-1, 1e-3, 1e-5):
        relaxation = ResponseRelaxation(as_game(g, [(0.25, 1)], inner), 1)
        relaxation.solve(tolerance=tolerance)
        assert relaxation.bound().value <= 1.25**2
    assert relaxation.bound().value > 1.5


def test_several_minimisers_are_told_apart():
    result = minmax(["cos(4*pi*x)", "sin(4*pi*x)"], Torus(1))
    assert result.success
    assert result.lower_bound <= -(0.5**0.5) <= result.upper_bound
    assert result.weights == pytest.approx([0.5, 0.5], abs=1e-3)


def test_functions_of_very_different_size():
    result = minmax(["1e6*(x - 0.5)", "x^2 - y", "y^2"], Box(2))
    assert result.success
    assert result.lower_bound <= 0 <= result.upper_bound
    assert infimum.verify(result.problem, result.certificate)


def test_a_matrix_game():
    payoffs = np.array([[3, -1], [-2, 1]])
    result = minmax(lambda x, y: x @ payoffs @ y, Simplex(2), inner=Simplex(2))
    assert result.success
    assert result.lower_bound <= 1 / 7 <= result.upper_bound
    assert result.x == pytest.approx([3 / 7, 4 / 7], abs=1e-6)
    assert result.weights @ result.y == pytest.approx([2 / 7, 5 / 7], abs=1e-4)


def test_points_lie_in_their_domains_exactly():
    side = as_game("x1", Sphere(3, radius=0.3, center=0.1) * Ball(2, radius=0.7) * Simplex(3)).outer
    for x in np.random.default_rng(0).normal(size=(20, 8)):
        point = exact_point(side, x)
        assert sum((a - Fraction(0.1)) ** 2 for a in point[:3]) == Fraction(0.3) ** 2
        assert sum(a**2 for a in point[3:5]) <= Fraction(0.7) ** 2
        assert sum(point[5:]) == 1
        assert min(point[5:]) >= 0


@pytest.mark.parametrize("name", ["circle_three_kink", "circle_by_circle"])
def test_the_baselines_lie_above_and_alternating_helps(name):
    case = CASES[name]
    plain, alternating = (minmax(**arguments(case), method=m, level=2) for m in ("two-stage", "alternating"))
    for result in (plain, alternating):
        assert (result.status, result.lower_bound, result.relaxation_is_bound) == (
            "gap_open",
            -math.inf,
            False,
        )
        assert case["value"] - 1e-8 <= result.upper_bound <= result.relaxation_value + 1e-6
    assert alternating.relaxation_value < plain.relaxation_value - 1e-3


def test_polynomials_known_by_their_values():
    def g(x, y):
        return float(math.cos(2 * math.pi * x[0]) * y[0] + math.sin(2 * math.pi * x[0]) - y[0] ** 2)

    result = minmax(g, Torus(1), inner=(-1, 1), degree=[1, 2])
    assert (result.lower_bound, result.upper_bound) == pytest.approx((-1, -1), abs=1e-6)
    named = minmax([lambda b, a: math.fsum([a, -b])], {"a": (0, 1), "b": (2, 3)}, degree=1)
    assert named.x == pytest.approx([0, 3])
    points = globe(30)
    fitted = from_values(points[:, 0] * points[:, 1], Sphere(3), 2, points=points)
    assert minmax([fitted], Sphere(3)).fun == pytest.approx(-0.5)
    with pytest.raises(infimum.InputError, match="fix only 5"):
        from_values(points[:5, 0], Sphere(3), 2, points=points[:5])
    with pytest.raises(infimum.InputError, match="no polynomial of that degree"):
        minmax([lambda x: math.exp(x[0])], (0, 1), degree=3)


def test_emptiness():
    empty = prove_empty(["x*y >= 0.3", "x^2 - y^2 >= 0.85"])
    assert (bool(empty), empty.point) == (True, None)
    x, y = polar(np.linspace(0, 1, 51), 2000).T
    assert 0 < empty.margin <= np.maximum(0.3 - x * y, 0.85 - x**2 + y**2).min()
    assert infimum.verify(empty.result.problem, empty.result.certificate)
    full = prove_empty(["x*y >= 0.3", "x^2 - y^2 >= 0.75"])
    x, y = full.point
    assert (full.status, x * y >= 0.3, x**2 - y**2 >= 0.75, x**2 + y**2 <= 1) == (
        "nonempty",
        True,
        True,
        True,
    )
    assert prove_empty("a + b + c == 0", BooleanCube(3))


def test_the_bracket_holds_without_time_or_memory():
    case = CASES["circle_by_circle"]
    for status, limit in (("time_limit", 0), ("memory_limit", 1)):
        result = minmax(**arguments(case), **{status: limit})
        assert result.status == status
        assert result.lower_bound <= case["value"] <= result.upper_bound


@pytest.mark.parametrize(
    ("functions", "options", "message"),
    [
        ([], {}, "1 to"),
        (["x", "exp(x)"], {"level": 1}, "function 2 is not a polynomial"),
        (["x", "y"], {}, "has 1 variable"),
        (["x", "x +"], {}, "function 2"),
        (["x*y", "x"], {"inner": (0, 1)}, "one function"),
        (["x"], {"method": "three-stage"}, "method"),
        (["x"], {"level": -1}, "level"),
        (["x^4"], {"method": "two-stage", "level": 1}, "at least 2"),
        (["x"], {"atol": -1}, "atol"),
    ],
)
def test_bad_input(functions, options, message):
    with pytest.raises(infimum.InputError, match=message):
        minmax(functions, (0, 1), **options)


def test_command(tmp_path, capsys):
    assert main(["minmax", str(EXAMPLE), "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    (a, b), (u, v) = record["x"], polar([0.5], 5000).T
    worst = ((a + u) ** 2 + 2 * (b + v) ** 2 + a**4 - 3 * a**2 + b - a / 2).max()
    assert (record["lower_bound"], record["upper_bound"]) == pytest.approx((worst, worst), abs=1e-5)
    series = {"basis": "chebyshev", "indices": [[3]], "coefficients": [1]}
    side = {"domain": "box", "variables": ["t"]}
    (tmp_path / "a.json").write_text(
        json.dumps({"infimum_minmax": 1, "functions": [series, "t"], "minimize_over": side})
    )
    assert main(["minmax", str(tmp_path / "a.json")]) == 0
    assert "t = -1" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"infimum_minmax": 2}, "format version 2"),
        ({"maximise_over": []}, "unknown key 'maximise_over'"),
        ({"functions": [3]}, "function 1"),
        ({"functions": ["a + w"]}, "w"),
        ({"minimize_over": None}, "'minimize_over' must list"),
        ({"minimize_over": [{"domain": "cone", "variables": ["a"]}]}, "entry 1: 'domain' is 'cone'"),
        ({"minimize_over": [{"domain": "ball", "variables": ["a", "u"]}]}, "twice"),
        ({"minimize_over": [{"domain": "ball", "variables": ["a", "b"], "radius": -1}]}, "radius"),
        ({"minimize_over": [{"domain": "box", "variables": ["a", "b"], "bounds": [1]}]}, "'bounds'"),
    ],
)
def test_bad_files(tmp_path, capsys, change, message):
    path = tmp_path / "problem.json"
    path.write_text(json.dumps(json.loads(EXAMPLE.read_text()) | change))
    assert main(["minmax", str(path)]) == 2
    assert message in capsys.readouterr().err


def test_a_function_that_traces_to_another_is_refused():
    def sly(x):
        return x[0] + isinstance(x[0], float)

    with pytest.raises(infimum.InputError, match=r"function 2: .*traced formula"):
        minmax([lambda x: -x[0], sly], [(-1, 1)])
