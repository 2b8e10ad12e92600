"""The special operations in the solver and in the checker, against 200-bit arithmetic."""

import math
import random
import sys

import mpmath
import numpy as np
import pytest
from mpmath import mpf

import infimum
from infimum import _checker
from infimum.verify.constrained.program import OPERATIONS

INF = math.inf


def gaussian(x):
    return 2 * mpmath.exp(-x * x) / mpmath.sqrt(mpmath.pi)


def log_erfc(x):
    h = gaussian(x) / mpmath.erfc(x)
    return mpmath.log1p(-mpmath.erf(x)) if x < 1 else mpmath.log(mpmath.erfc(x)), -h, -h * (h - 2 * x)


def softplus(x):
    e = mpmath.exp(-abs(x))
    return max(x, 0) + mpmath.log1p(e), 1 / (1 + mpmath.exp(-x)), e / (1 + e) ** 2


# The value and two derivatives, and where the domain begins.
TRUTH = {
    "log1p": (lambda x: (mpmath.log1p(x), 1 / (1 + x), -1 / (1 + x) ** 2), -1),
    "expm1": (lambda x: (mpmath.expm1(x), mpmath.exp(x), mpmath.exp(x)), -INF),
    "softplus": (softplus, -INF),
    "erf": (lambda x: (mpmath.erf(x), gaussian(x), -2 * x * gaussian(x)), -INF),
    "erfc": (lambda x: (mpmath.erfc(x), -gaussian(x), 2 * x * gaussian(x)), -INF),
    "logerfc": (log_erfc, -INF),
    "lgamma": (lambda x: (mpmath.loggamma(x).real, mpmath.psi(0, x), mpmath.psi(1, x)), -30),
    "xlogx": (lambda x: (x * mpmath.log(x), 1 + mpmath.log(x), 1 / x), 0),
    "huber": (lambda x: (x * x / 2, x, 1) if abs(x) <= 1 else (abs(x) - 0.5, mpmath.sign(x), 0), -INF),
}
POINTS = [
    1e-280,
    1e-17,
    1e-9,
    0.29,
    0.41,
    0.5,
    0.999999,
    1.0000001,
    1.4616321449683623,
    3.999,
    4.001,
    26.1,
    700.5,
]


@pytest.fixture(autouse=True)
def precision():
    with mpmath.workprec(200):
        yield


def derivatives(name, a):
    return _checker.derivatives(OPERATIONS.index(name), a, (0, 0))


def infimum_of(name, weight, tilt, a, whole=False):
    return _checker.term_infimum(OPERATIONS.index(name), (weight, tilt, 0), a, (0, 0), whole)


@pytest.mark.parametrize("name", TRUTH)
def test_values_are_enclosed_to_twelve_digits(name):
    truth, start = TRUTH[name]
    rng = random.Random(name)
    points = [
        *POINTS,
        *(-x for x in POINTS),
        *(rng.uniform(-1, 1) * rng.choice([1, 5, 28]) for _ in range(40)),
    ]
    solver = infimum.parse(f"{name}(x)")._native()
    for x in (x for x in points if x > start):
        exact = truth(mpf(x))
        enclosures = derivatives(name, (x, x))
        assert all(low <= y <= high for (low, high), y in zip(enclosures, exact, strict=True)), x
        # A proof is checked only if the checker's enclosure lies within the solver's.
        low, high = solver.enclose([x])
        assert low <= enclosures[0][0] and enclosures[0][1] <= high, x
        slack = 1e-11 * (1 + abs(exact[1] * x)) if name == "lgamma" else 1e-300
        assert high - low <= 2e-12 * abs(exact[0]) + slack, x
        assert solver.gradients([[x]])[0, 0] == pytest.approx(float(exact[1]), rel=1e-9, abs=1e-13)


@pytest.mark.parametrize("name", [*TRUTH, "step"])
def test_extreme_ranges_give_intervals(name):
    ends = [
        -INF,
        -sys.float_info.max,
        -1e160,
        -2.0,
        -1.0,
        -5e-324,
        0.0,
        5e-324,
        1.0,
        1e160,
        sys.float_info.max,
        INF,
    ]
    start = {"log1p": -1, "xlogx": 0}.get(name, -INF)
    for a in ((low, high) for low in ends[:-1] for high in ends[1:] if start <= low <= high):
        for low, high in derivatives(name, a)[: 1 if a[0] == a[1] == start else 3]:
            assert low <= high and low < INF and high > -INF, a
        for weight, tilt in ((1, -0.5), (-1, 0.5), (1, 0)):
            assert not math.isnan(infimum_of(name, weight, tilt, a))


@pytest.mark.parametrize("name", TRUTH)
def test_ranges_and_infima(name):
    truth, start = TRUTH[name]
    rng = random.Random(name)
    for _ in range(8):
        scale = rng.choice([0.1, 2, 6])
        a = tuple(sorted(max(rng.uniform(-1, 1) * scale, start + rng.random() / 9) for _ in range(2)))
        grid = mpmath.linspace(*a, 15)
        samples = [truth(x) for x in grid]
        for (low, high), values in zip(derivatives(name, a), zip(*samples, strict=True), strict=True):
            assert low <= min(values) and max(values) <= high
        # The line touches at a point of the grid, so the grid holds the infimum of a convex or concave curve.
        weight = rng.choice([-1.5, 1.5])
        tilt = float(-weight * rng.choice(samples)[1])
        least = min(weight * y[0] + tilt * x for x, y in zip(grid, samples, strict=True))
        found = infimum_of(name, weight, tilt, a)
        assert found <= least + mpf(1e-50)
        if name not in ("erf", "erfc", "lgamma") or a[0] > 0:
            assert found >= least - 1e-11 * (1 + abs(tilt))


@pytest.mark.parametrize(
    ("name", "weight", "tilt", "a", "whole", "expected"),
    [
        ("softplus", 1, -0.5, (-INF, INF), False, math.log(2)),
        ("softplus", 1, 0, (-INF, INF), False, 0),
        ("huber", 1, -1, (-INF, INF), False, -0.5),
        ("huber", 1, -1.5, (-INF, INF), False, -INF),
        ("log1p", -1, 1, (-1, INF), False, 0),
        ("log1p", 1, 0, (-1, 1), False, -INF),
        ("expm1", 1, -1, (-INF, INF), False, 0),
        ("erf", 1, 0, (-INF, INF), False, -1),
        ("lgamma", 1, 0, (0, INF), False, -0.1214862905358496),
        ("lgamma", 1, 0, (0, 9), True, 0),
        ("lgamma", 1, -1.5, (1, 9), True, math.log(24) - 7.5),
        ("step", 1, -0.25, (-1, 2), False, 0),
        ("step", -1, 1, (-0.5, 2), False, -1),
        ("step", -1, 1, (-0.5, 0), False, -0.5),
    ],
)
def test_infima_with_limits(name, weight, tilt, a, whole, expected):
    found = infimum_of(name, weight, tilt, a, whole)
    assert found <= expected and found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("name", [*TRUTH, "step"])
def test_brackets_hold_the_least_value_on_a_grid_and_verify(name, constrained):
    rng = random.Random(f"{name} {constrained}")
    shift = {"log1p": 1.5, "xlogx": 2.4, "lgamma": 2.5}.get(name, 0)
    f = (lambda u: float(u > 0)) if name == "step" else lambda u: float(TRUTH[name][0](mpf(u))[0])
    for _ in range(2):
        a, b, c, p = (round(rng.uniform(-1.2, 1.2), 2) for _ in range(4))
        text = f"{2 * c}*{name}({a}*x + {b}*y + {shift}) + (x - {p})^2/4 + sin(2*y) + x*y/3"
        constraints = ["x^2 + y^2 <= 1"] * constrained
        result = infimum.minimize(text, (-1, 1), constraints=constraints, atol=1e-6, threads=1)

        def value(x, y, a=a, b=b, c=c, p=p):
            return 2 * c * f(a * x + b * y + shift) + (x - p) ** 2 / 4 + math.sin(2 * y) + x * y / 3

        side = np.linspace(-1, 1, 7).tolist()
        grid = [(x, y) for x in side for y in side if not constrained or x * x + y * y <= 1]
        assert result.success, text
        assert result.lower_bound <= min(value(*point) for point in grid) + 1e-14, text
        assert result.fun == pytest.approx(value(*result.x), abs=1e-9) or name == "step", text
        assert infimum.verify(text, result.certificate, bounds=(-1, 1), constraints=constraints), text


@pytest.mark.parametrize(
    ("text", "bounds", "expected"),
    [
        ("lgamma(x)", (0.1, 5), -0.1214862905358496),
        ("lgamma(x)", (-0.9, -0.1), 1.2654376221108656),
        ("xlogy(x, x)", (0, 1), -1 / math.e),
        ("-xlogy(x, x)", (0, 1), 0),
        ("1e20*log1p(x)", (1e-20, 1), 1),
        ("1e20*expm1(x)", (1e-20, 1), 1),
        ("1e176*erfc(x)", (0, 20), 5.395865611607901),
        ("log(ndtr(x))", (-100, 0), -5005.524208694205),
        ("logsumexp(1000 + x, 1000 - x)", (-900, 800), 1000 + math.log(2)),
        ("logsumexp(x - 2000, -2000 - x, -2000)", (-9, 8), math.log(3) - 2000),
        ("atan2(x, -1)", (0, 1), 3 * math.pi / 4),
        ("atan2(x, -1)", (-1, 1), -math.pi),
        ("-atan2(x, -1)", (-1, 1), -math.pi),
        ("(atan2(1, x) - pi/2)^2", (-1, 2), 0),
    ],
)
def test_known_minima(text, bounds, expected):
    result = infimum.minimize(text, bounds, threads=1)
    slack = 1e-14 * abs(expected)
    assert result.success and result.lower_bound - slack <= expected <= result.upper_bound + slack
    assert infimum.verify(text, result.certificate, bounds=bounds)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("log1p(x)", "log1p of a number"), ("lgamma(x)", "pole of the gamma"), ("xlogy(x, x)", "negative x")],
)
def test_points_outside_the_domain(text, cause):
    with pytest.raises(infimum.InputError, match=cause):
        infimum.minimize(text, (-1, 1))
    squared = f"{text}^2"
    result = infimum.minimize(squared, (-1, 1), undefined="exclude", threads=1)
    assert result.success and result.lower_bound <= 0 <= result.upper_bound
    assert infimum.verify(squared, result.certificate, bounds=(-1, 1))


def test_the_new_names_are_still_variables():
    names = ("erf", "where", "step", "sign", "huber", "gammaln", "erf[0]")
    formula = infimum.parse(" + ".join(names))
    assert set(formula.variables) == set(names)
    assert infimum.parse("erf(x) = x^2") == infimum.parse("x^2")
    assert infimum.parse("where := 2*x; where^2") == infimum.parse("(2*x)^2")
    both = infimum.parse("erf*erf(erf) + x erf(x)")
    assert infimum.parse(str(both)) == both


def test_problem_files_keep_every_function(tmp_path):
    text = (
        "log1p(x) + expm1(y) + erf(x) + log(ndtr(y)) + gammaln(x) + xlogy(x, y) + logsumexp(x, y, 1)"
        " + arctan2(y, x) + huber(0.3, x) + where(x < y, x, 2) + entr(x) + log(erfc(y))"
    )
    problem = infimum.Problem(text, (1, 2))
    problem.save(tmp_path / "special.json")
    assert infimum.load(tmp_path / "special.json").objective == problem.objective
