"""Small problems of kinds that trouble global solvers. Each closes, and its certificate verifies."""

import math

import pytest

import infimum

FREE = (None, None)
LIFETIMES = """2.03 8.51 11.14 13.79 16.11 17.32 18.15 18.67 19.07 19.43 19.7 19.99 20.19 20.4 20.59
20.76 20.93 21.08 21.24 21.37 21.5 21.63 21.75 21.87 21.99 22.09 22.19 22.31 22.41 22.5 22.62 22.75 22.87
22.99 23.13 23.28 23.45 23.67 23.91 24.29 26.42"""
# Kowalik and Osborne's enzyme data, as (1 / concentration, rate).
ENZYME = [(0.25, 0.1957), (0.5, 0.1947), (1, 0.1735), (2, 0.16), (4, 0.0844), (6, 0.0627), (8, 0.0456)]
ENZYME += [(10, 0.0342), (12, 0.0323), (14, 0.0235), (16, 0.0246)]
CONTROL = """0.8999999999999989 0.02497917359813553 -0.01822053174776207 0.0014490687316605817
-5.384581282971729e-05 1.2102646751745567e-06 -1.826082010658541e-08 1.9123524765891512e-10
-1.3692630311688255e-12 6.1700597373052724e-15 -2.01637051322681e-17"""
ALKYLATION_SIDES = [(10, 2000), (0, 16000), (0, 120), (0, 5000), (0, 2000), (85, 93), (90, 95), (3, 12)]
ALKYLATION_SIDES += [(1.2, 4), (145, 162)]
ALKYLATION_ROWS = [
    "x4 == x1*(1.12 + 0.13167*x8 - 0.00667*x8^2)",
    "x7 == 57.425 + 1.098*x8 - 0.038*x8^2 + 0.325*x6",
    "1.22*x4 == x1 + x5",
    "x9 + 0.222*x10 == 35.82",
    "x10 == 3*x7 - 133",
    "x3 == 0.001*x4*x9*x6/(98 - x6)",
    "x8 == (x2 + x5)/x1",
]


def case(name, optimum, f, bounds, *constraints, digits=13, solve=infimum.minimize, **options):
    """`digits` tells how well the optimum is known."""
    return pytest.param(solve, f, bounds, {"constraints": constraints, **options}, optimum, digits, id=name)


CASES = [
    case(
        "ordered-rosenbrock",
        0.0445388808088737,
        "100*(y - x^2)^2 + (1 - x)^2 + 100*(z - y^2)^2 + (1 - y)^2",
        (0, 20),
        "y - x >= 0.1",
        "z - y >= 0.1",
        digits=10,
    ),
    case(
        "shared-resource",
        -2 * math.log(1.5),
        "-log(1 + a)/(1 + 10000*b) - log(1 + c)/(1 + 10000*d)",
        (0, 1),
        "a + c == 1",
    ),
    case(
        "alkylation",
        1161.336602,
        "0.063*x4*x7 - 5.04*x1 - 0.035*x2 - 10*x3 - 3.36*x5",
        ALKYLATION_SIDES,
        *ALKYLATION_ROWS,
        digits=9,
        solve=infimum.maximize,
    ),
    case(
        "log-hypograph", math.log(2), "t", {"x": (None, 2), "t": FREE}, "log(x) >= t", solve=infimum.maximize
    ),
    case("small-integer", 2, "x + y", [(0, 10), (0, None)], "2*x - y^2 + 1.5 <= 0", integrality=["y"]),
    case(
        "squared-control-error",
        0,
        "({})^2".format(" + ".join(f"({c})*x^{2 * k}" for k, c in enumerate(CONTROL.split()))),
        FREE,
    ),
    case("x-exp", 1 / math.e, "x*exp(-x)", (0, None), solve=infimum.maximize),
    case("shifted-bowl", 7, "x^2 + y^2 + 3", [(2, None), FREE]),
    case("product-one", 0, "a^2 + b^2 + c^2 - a - b - c", (0, None), "a*b*c == 1"),
    case(
        "rational-fit",
        0.000307485987805605,
        " + ".join(f"({v} - a*(1 + {t}*b)/(1 + {t}*c + {t * t}*d))^2" for t, v in ENZYME),
        (-5, 5),
        undefined="exclude",
    ),
    case(
        "weibull-log-of-density",
        116.7541546775748,
        " ".join(f"- log(k/s*({t}/s)^(k - 1)*exp(-({t}/s)^k))" for t in LIFETIMES.split()),
        {"k": (0.1, 50), "s": (1, 50)},
        digits=10,
    ),
    case(
        "corner",
        0,
        "abs(x - 4)*(1.1 + sin(y^3)) + abs(y - 1000000)*(1.1 + sin(cos(2*x)))",
        [(-2, 4), (999998, 1e6)],
    ),
    case("far-parabola", 0, "x^2 - 20000.2*x + 100002000.01 + y^2", [(9999, 10001.5), (-1, 1)]),
]


@pytest.mark.parametrize(("solve", "f", "bounds", "options", "optimum", "digits"), CASES)
def test_it_closes_and_verifies(solve, f, bounds, options, optimum, digits):
    result = solve(f, bounds, threads=1, **options)
    doubt = 10.0**-digits * max(abs(optimum), 1)
    assert result.success
    assert result.lower_bound - doubt <= optimum <= result.upper_bound + doubt
    verdict = infimum.verify(result.problem, result.certificate)
    assert verdict, verdict.message
    assert (verdict.lower_bound, verdict.upper_bound) == (result.lower_bound, result.upper_bound)
