"""The compiled checker's intervals, elementary functions and infima, against exact and 300-bit arithmetic."""

import math
import random
import sys
from fractions import Fraction

import mpmath
import pytest
from mpmath import mpf

from infimum import _checker
from infimum.verify.constrained.program import OPERATIONS

INF, LARGEST = math.inf, sys.float_info.max
SPECIAL = [0.0, 1.0, 2.0, 0.5, 3.0, 0.1, 5e-324, 3e-320, 2.0**-1022, 1e-160, 1e160, LARGEST, 1 - 2.0**-53]


@pytest.fixture(autouse=True)
def precision():
    with mpmath.workprec(300):
        yield


def derivatives(name, a, b=(0, 0)):
    return _checker.derivatives(OPERATIONS.index(name), a, b)


def infimum(name, multipliers, a, b=(0, 0), whole=False):
    return _checker.term_infimum(OPERATIONS.index(name), multipliers, a, b, whole)


def any_float(rng):
    size = rng.choice(
        [rng.choice(SPECIAL), rng.uniform(0, 4), math.ldexp(rng.random(), rng.randint(-1074, 1023))]
    )
    return rng.choice([-1, 1]) * size


def is_tightest(interval, value):
    lower, upper = interval
    return lower == value == upper or (lower < value < upper and upper == math.nextafter(lower, INF))


def test_arithmetic_rounds_outward_to_the_nearest_numbers():
    rng = random.Random(0)
    for _ in range(1200):
        a, b = any_float(rng), any_float(rng)
        total, product, quotient = derivatives("add", (a, a), (b, b))
        assert is_tightest(total, Fraction(a) + Fraction(b))
        assert is_tightest(product, Fraction(a) * Fraction(b))
        assert not b or is_tightest(quotient, Fraction(a) / Fraction(b))
        assert is_tightest(derivatives("sqrt", (abs(a), abs(a)))[0], mpmath.sqrt(abs(a)))


def test_infinite_ends_and_zero():
    assert derivatives("add", (0, 0), (-INF, INF)) == ((-INF, INF), (0, 0), (0, 0))
    assert derivatives("add", (1, INF), (0, INF)) == ((1, INF), (0, INF), (0, INF))
    assert derivatives("add", (-2, -1), (-0.0, 4)) == ((-2, 3), (-8, 0), (-INF, -0.25))
    assert derivatives("add", (-1, 2), (-3, 4)) == ((-4, 6), (-6, 8), (-INF, INF))
    assert derivatives("exp", (-INF, 0))[0] == (0, 1)
    assert derivatives("log", (0, 1))[0] == (-INF, 0)
    assert derivatives("tanh", (-INF, 0))[0] == (-1, 0)
    assert derivatives("tan", (1, 2))[0] == (-INF, INF)
    assert derivatives("pow", (0, 1), (0.5, 3))[0] == (0, 1)
    for name, value in {"sin": 0, "cos": 1, "tan": 0, "atan": 0, "tanh": 0}.items():
        assert derivatives(name, (0, 0))[0] == (value, value)


@pytest.mark.parametrize("name", ["exp", "log", "sin", "cos", "tan", "tanh", "atan"])
def test_elementary_functions_are_enclosed_to_48_bits(name):
    rng = random.Random(name)
    points = [any_float(rng) for _ in range(500)] + [rng.uniform(-3, 3) for _ in range(700)]
    points += [rng.uniform(-750, 750) for _ in range(200)] + [1 + rng.uniform(-1, 1) * 1e-9, 709.78, -745.1]
    points += [float(mpmath.pi * k / 4) for k in (*range(-60, 60), 10**6, 10**9 + 1, 10**12)]
    for x in points:
        x = abs(x) or 1.0 if name == "log" else max(-800, min(x, 800)) if name == "exp" else x
        (lower, upper), y = derivatives(name, (x, x))[0], getattr(mpmath, name)(x)
        assert lower <= y <= upper, x
        slack = mpf(2) ** -48 * ((1 + abs(mpf(x))) if name in ("sin", "cos") else abs(y)) + mpf(2) ** -1000
        if (
            abs(y) < LARGEST
            and (name != "tan" or abs(x) < 2**20)
            and (name not in ("sin", "cos") or abs(x) < 2**40)
        ):
            assert y - slack <= lower and upper <= y + slack, x


UNARY = {name: (name, 0, getattr(mpmath, name)) for name in OPERATIONS[9:17]}
UNARY |= {f"x^{n}": ("powi", n, lambda x, n=n: x**n) for n in (2, 3, 4, 7, -1, -2, -3)}
UNARY |= {f"x^{p}": ("pow", p, lambda x, p=p: x**p) for p in (0.3, 1.5, 2.5, -0.7)}


UNARY["xlogx"] = ("xlogx", 0, lambda x: x * mpmath.log(x) if x else 0)


def some_range(rng, name, exponent):
    scale = rng.choice([0.01, 1, 1, 3])
    lower, upper = sorted(rng.uniform(-1, 1) * scale for _ in range(2))
    if name in ("sqrt", "log", "pow", "xlogx") or exponent < 0:
        side = rng.choice([-1, 1]) if name == "powi" else 1
        return tuple(sorted(side * (abs(x) + 1e-3) for x in (lower, upper)))
    if name == "tan":
        shift = rng.randint(-3, 3) * math.pi
        return lower / 2 + shift, upper / 2 + shift
    shift = rng.uniform(-20, 20) * (name in ("sin", "cos"))
    return lower + shift, upper + shift


@pytest.mark.parametrize("case", UNARY)
def test_ranges_of_derivatives(case):
    name, exponent, f = UNARY[case]
    rng = random.Random(case)
    for _ in range(6):
        a = some_range(rng, name, exponent)
        samples = [list(mpmath.diffs(f, x, 2)) for x in mpmath.linspace(*a, 17)]
        for (lower, upper), values in zip(
            derivatives(name, a, (exponent,) * 2), zip(*samples, strict=True), strict=True
        ):
            assert lower - mpf(1e-60) <= min(values) and max(values) <= upper + mpf(1e-60)
            assert upper - lower <= 1.1 * (max(values) - min(values)) + 1e-12 * max(map(abs, values))


def least(g, lower, upper):
    """The least of g, by a grid and then golden sections about each of its dips. Also where it is."""
    grid = mpmath.linspace(lower, upper, 25)
    values = [g(x) for x in grid]
    best = [(values[0], grid[0]), (values[-1], grid[-1])]
    for i, value in enumerate(values):
        if value <= min(values[max(i - 1, 0) : i + 2]):
            a, b = grid[max(i - 1, 0)], grid[min(i + 1, 24)]
            for _ in range(45):
                c, d = b - 0.618 * (b - a), a + 0.618 * (b - a)
                a, b = (a, d) if g(c) < g(d) else (c, b)
            best.append((g(a), a))
    return min(best)


@pytest.mark.parametrize("case", UNARY)
def test_infimum_of_a_curve(case):
    name, exponent, f = UNARY[case]
    rng = random.Random(case)
    for _ in range(6):
        a, weight = some_range(rng, name, exponent), rng.uniform(-2, 2)
        mu = float(-weight * mpmath.diff(f, rng.uniform(*a))) * rng.choice([1, 1, 1, rng.uniform(-2, 2)])
        value, x = least(lambda x, weight=weight, mu=mu: weight * f(x) + mu * x, *a)
        size = abs(weight * f(x)) * (1 + abs(mpmath.log(f(x))) if name == "pow" else 1) + abs(mu * x)
        size += abs(weight) * (1 if name in ("sin", "cos") else x if name == "xlogx" else 0)
        assert value - size * 2**-46 <= infimum(name, (weight, mu, 0), a, (exponent,) * 2) <= value


@pytest.mark.parametrize(
    ("name", "exponent", "multipliers", "a", "expected"),
    [
        ("exp", 0, (1, -1), (-INF, INF), 1),
        ("exp", 0, (1, 0), (-INF, INF), 0),
        ("exp", 0, (1, 1e-300), (-INF, 0), -INF),
        ("exp", 0, (1e-10, -1e-10), (0, 1e300), 1e-10),
        ("exp", 0, (-1, 5), (0, INF), -INF),
        ("log", 0, (-1, 1), (0, INF), 1),
        ("log", 0, (1, 1), (0, 1), -INF),
        ("log", 0, (-1, 0), (1, INF), -INF),
        ("xlogx", 0, (1, -1), (0, INF), -1),
        ("xlogx", 0, (-1, 0), (0, 1), 0),
        ("xlogx", 0, (1, 800), (0, 1), -5e-324),
        ("sqrt", 0, (-2, 1), (0, INF), -1),
        ("sqrt", 0, (1, -1), (0, 1), 0),
        ("powi", 2, (1, -6), (-INF, INF), -9),
        ("powi", 3, (1, -3), (-1, INF), -2),
        ("powi", 3, (1, -3), (-INF, 0), -INF),
        ("powi", -1, (1, 1), (0, INF), 2),
        ("powi", -1, (-1, -4), (-INF, 0), 4),
        ("powi", -1, (1, 0), (0, INF), 0),
        ("powi", -1, (1, 0), (-1, 1), -INF),
        ("pow", 0.01, (1, -1), (0, 1), 0),
        ("pow", 1.5, (2, -3), (0, INF), -1),
        ("pow", -0.5, (2, 1), (0, INF), 3),
        ("tanh", 0, (1, 0), (-INF, INF), -1),
        ("atan", 0, (-2, 1), (0, INF), 1 - math.pi / 2),
        ("tan", 0, (1, 0), (1, 2), -INF),
        ("sin", 0, (1, 0), (-INF, INF), -1),
        ("abs", 0, (1, -1), (-INF, INF), 0),
        ("abs", 0, (1, 1.5), (-2, INF), -1),
    ],
)
def test_infimum_with_limits(name, exponent, multipliers, a, expected):
    found = infimum(name, (*multipliers, 0), a, (exponent, exponent))
    assert found <= expected and found == pytest.approx(expected, rel=1e-13, abs=1e-300)


@pytest.mark.parametrize("case", [case for case in UNARY if case != "tan"])
def test_infimum_over_whole_numbers(case):
    name, exponent, f = UNARY[case]
    rng = random.Random(case)
    for _ in range(20):
        lower = rng.randint(0 if name in ("sqrt", "log", "pow", "xlogx") else -4, 3)
        upper, weight = lower + rng.randint(1, 7), rng.uniform(-2, 2)
        mu = float(-weight * mpmath.diff(f, rng.uniform(lower, upper))) * rng.choice([1, 1, -1])
        points = [mpf(n) for n in range(lower, upper + 1) if n or (name != "log" and exponent >= 0)]
        value = min(weight * f(n) + mu * n for n in points)
        found = infimum(name, (weight, mu, 0), (lower, upper), (exponent, exponent), whole=True)
        assert value - 1e-12 * (1 + abs(mu)) <= found <= value


def test_an_overflow_does_not_lower_an_infimum():
    assert infimum("exp", (1e-15, -1e-13, 0), (1e307, INF)) > 1e290
    assert infimum("powi", (1, -1e9, 0), (-INF, -1e300), (4, 4)) > 1e290
    assert infimum("powi", (1, -1e9, 0), (1e300, INF), (4, 4)) > 1e290


@pytest.mark.parametrize(("name", "f"), [("mul", lambda a, b: a * b), ("min", min), ("max", max)])
def test_infimum_of_two_operands_is_exact_on_whole_numbers(name, f):
    rng = random.Random(name)
    for _ in range(600):
        a, b = ((rng.choice([-INF, -3, -1, 1]), rng.choice([1, 2, 4, INF])) for _ in range(2))
        weight, mu, nu = (rng.randint(-2, 2) for _ in range(3))

        def on_grid(far, a=a, b=b, weight=weight, mu=mu, nu=nu):
            xs, ys = ([x for x in (-far, -3, -1, 1, 2, 4, far) if s[0] <= x <= s[1]] for s in (a, b))
            return min(weight * f(x, y) + mu * x + nu * y for x in xs for y in ys)

        assert infimum(name, (weight, mu, nu), a, b) == (on_grid(99) if on_grid(99) == on_grid(999) else -INF)


def test_infimum_of_a_power_with_a_varying_exponent():
    rng = random.Random(0)
    for _ in range(200):
        x, y, radius = rng.uniform(0.5, 3), rng.uniform(-2, 2), rng.choice([0.3, 1e-4, 1e-13])
        weight = rng.choice([-1, 1])
        mu, nu = -weight * y * x ** (y - 1), -weight * x**y * math.log(x)
        a, b = (x - radius, x + radius), (y - radius, y + radius)
        value = min(
            weight * s**t + mu * s + nu * t for s in mpmath.linspace(*a, 3) for t in mpmath.linspace(*b, 3)
        )
        assert value - 3000 * radius**2 - 1e-12 <= infimum("pow", (weight, mu, nu), a, b) <= value
