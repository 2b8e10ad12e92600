"""Random problems with a planted feasible point, against exact arithmetic, grids and enumeration."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import infimum

NAMES = ("x", "y", "z")
OPTIONS = {"method": "splitting", "threads": 1, "atol": 1e-6, "rtol": 1e-6, "time_limit": 0.5}
WAVES = [
    "sin(3*{} + {})",
    "exp({} - {}/2)",
    "abs({} - {})",
    "sqrt(1 + {}^2*{}^2)",
    "atan({}*{})",
    "{}/(2 + cos({}))",
]


def polynomial(rng, names):
    terms = ["*".join(rng.choices(names, k=rng.randint(1, 3))) for _ in range(rng.randint(2, 4))]
    return " + ".join(f"({rng.choice([-3, -2, -1, 1, 2, 3])})*{term}" for term in terms)


def formula(rng, names):
    return f"{polynomial(rng, names)} + 2*" + rng.choice(WAVES).format(*rng.choices(names, k=2))


def exactly(text, names, point):
    """A polynomial with whole coefficients, at a rational point."""
    return eval(text.replace("^", "**"), dict(zip(names, map(Fraction, point), strict=True)))


def floating(text, names, columns):
    functions = {name: getattr(np, name) for name in ("sin", "cos", "exp", "abs", "sqrt")} | {
        "atan": np.arctan
    }
    with np.errstate(all="ignore"):
        return eval(text.replace("^", "**"), functions | dict(zip(names, columns, strict=True)))


def solve(f, names, bounds, constraints, integers=(), **options):
    """Minimise, and check the certificate."""
    problem = infimum.Problem(f, bounds, names, constraints, integers=integers)
    result = infimum.minimize(problem, **OPTIONS | options)
    verdict = infimum.verify(problem, result.certificate)
    assert verdict, (verdict.message, f, constraints)
    assert verdict.lower_bound == result.lower_bound
    return result


def planted(rng, names, point, relations):
    """Constraints that the point meets exactly, with no room, almost none, or some."""
    for relation in relations:
        g = polynomial(rng, names)
        room = 0 if relation == "==" else rng.choice([0, Fraction(1, 10**12), Fraction(1, 3)])
        yield f"{g} {relation} {exactly(g, names, point) + room}"


@pytest.mark.parametrize("seed", range(40))
def test_a_planted_point_is_never_cut_off(seed):
    rng = random.Random(seed)
    names = NAMES[: rng.randint(2, 3)]
    point = [Fraction(rng.randint(-20, 20), rng.choice([7, 8, 10])) for _ in names]
    # As many equations as variables leave single points, and more of them nearly none.
    constraints = list(planted(rng, names, point, rng.choices(["<=", "=="], k=rng.randint(1, 4))))
    f = polynomial(rng, names)
    bounds = [(rng.choice([-3, -3, -1e4, None]), rng.choice([3, 3, 1e4, None])) for _ in names]
    result = solve(f, names, bounds, constraints, time_limit=0.1)
    assert result.status != "infeasible"
    assert result.lower_bound == -math.inf or Fraction(result.lower_bound) <= exactly(f, names, point)


@pytest.mark.parametrize("seed", range(12))
def test_a_single_point_and_its_neighbours(seed):
    """Two discs touch at a rational point. A hair closer they overlap, and a little apart they do not."""
    rng = random.Random(seed)
    a, b, r, s = (Fraction(rng.randint(1, 30), 7) for _ in range(4))
    f, touch = polynomial(rng, NAMES[:2]), (a + r * 3 / 5, b + r * 4 / 5)
    for shift in (0, Fraction(-1, 10**13), Fraction(1, 10**4)):
        far = r + s + shift
        discs = [
            f"(x - {a})^2 + (y - {b})^2 <= {r * r}",
            f"(x - {a + far * 3 / 5})^2 + (y - {b + far * 4 / 5})^2 <= {s * s}",
        ]
        result = solve(f, NAMES[:2], None, discs, atol=1e-3, rtol=1e-3, time_limit=60 if shift > 0 else 0.1)
        assert (result.status == "infeasible") == (shift > 0)
        assert shift > 0 or result.lower_bound <= exactly(f, NAMES[:2], touch)


@pytest.mark.parametrize("seed", range(25))
def test_the_bracket_agrees_with_a_dense_grid(seed):
    rng, names = random.Random(seed), NAMES[:2]
    grid = np.meshgrid(*[np.linspace(-2, 2, 401)] * 2)
    f, rows = formula(rng, names), [formula(rng, names) for _ in range(rng.randint(1, 2))]
    somewhere = [rng.uniform(-2, 2) for _ in names]
    limits = [round(float(floating(g, names, somewhere)) + 0.3, 3) for g in rows]
    result = solve(
        f, names, (-2, 2), [f"{g} <= {c}" for g, c in zip(rows, limits, strict=True)], time_limit=60
    )
    inside = np.all([floating(g, names, grid) <= c - 1e-9 for g, c in zip(rows, limits, strict=True)], axis=0)
    least = floating(f, names, grid)[inside].min()
    assert result.success and result.upper_proved
    assert result.lower_bound <= least + 1e-12 and result.upper_bound <= least + 2e-6 * max(1, abs(least))
    assert floating(f, names, result.x) == pytest.approx(result.fun, abs=1e-9)
    assert all(floating(g, names, result.x) <= c + 1e-9 for g, c in zip(rows, limits, strict=True))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("edge", ["sqrt({})", "({})^1.5", "({})^0.3"])
def test_a_minimiser_on_the_edge_of_a_domain(seed, edge):
    """Both terms are at least 0, and they vanish together only where the operand does."""
    rng = random.Random(seed)
    a, b, c = (Fraction(rng.randint(-12, 12), 8) for _ in range(3))
    operand = rng.choice([f"x - ({a})", f"({a})^2 - x^2", f"x - ({a}) + ({c})*(y - ({b}))"])
    f = f"{edge.format(operand)} + (y - ({b}))^2 + (x - ({a}))^2/4 + ({c})"
    result = solve(f, NAMES[:2], (-2, 2), [], undefined="exclude")
    assert result.lower_bound <= c
    assert result.upper_bound >= c or not result.upper_proved
    assert result.upper_bound <= c + 1e-3


@pytest.mark.parametrize("seed", range(40))
def test_integers_agree_with_enumeration(seed):
    rng = random.Random(seed)
    f = polynomial(rng, NAMES)
    rows = [(polynomial(rng, NAMES), rng.choice(["<=", "<=", "=="]), rng.randint(-9, 9)) for _ in range(2)]
    bounds = [rng.choice([(0, 1), (-3, 4), (-2.5, 2.5), (1, 6)]) for _ in NAMES]
    points = itertools.product(*(range(math.ceil(low), math.floor(high) + 1) for low, high in bounds))
    constraints = [f"{g} {relation} {c}" for g, relation, c in rows]
    values = {p: exactly(f, NAMES, p) for p in points if all(exactly(row, NAMES, p) for row in constraints)}
    result = solve(f, NAMES, bounds, constraints, NAMES, time_limit=60)
    assert result.status == ("optimal" if values else "infeasible")
    if values:
        assert result.lower_bound <= min(values.values()) == values[tuple(result.x)] <= result.upper_bound


@pytest.mark.parametrize("seed", range(15))
def test_mixed_integers_agree_with_a_grid_for_each_value(seed):
    rng, names = random.Random(seed), NAMES[:2]
    grid = np.meshgrid(np.arange(-3.0, 4.0), np.linspace(-2, 2, 20001))
    f, g = formula(rng, names), formula(rng, names)
    limit = round(float(floating(g, names, (rng.randint(-3, 3), rng.uniform(-2, 2)))) + 0.3, 3)
    result = solve(f, names, [(-3, 3), (-2, 2)], [f"{g} <= {limit}"], ["x"], time_limit=60)
    least = floating(f, names, grid)[floating(g, names, grid) <= limit - 1e-9].min()
    assert result.success and result.x[0] % 1 == 0
    assert result.lower_bound <= least + 1e-12 and result.upper_bound <= least + 2e-6 * max(1, abs(least))
