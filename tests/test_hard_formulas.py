"""Formulas that binary64 hides: densities that underflow, rounding that drowns a box, sums that cancel."""

import math
import operator
import random
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from proof_cases import term

import infimum
from infimum.verify import kinds
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.formula.logarithms import expand_logarithms
from infimum.verify.formula.tape import to_tape

LIFETIMES = [2.03, 11.14, 19.07, 21.5, 26.42]
WEIBULL = " - ".join(["0", *(f"log(k/s*({t}/s)^(k-1)*exp(-({t}/s)^k))" for t in LIFETIMES)])


def weibull_optimum():
    """The likelihood equation for the shape, with the scale eliminated."""
    n, logs = len(LIFETIMES), sum(map(mpmath.log, LIFETIMES))

    def mean(k, weight=lambda t: 1):
        return sum(t**k * weight(t) for t in LIFETIMES) / n

    k = mpmath.findroot(lambda k: 1 / k + logs / n - mean(k, mpmath.log) / mean(k), 2)
    return float(n * mpmath.log(mean(k) / k) - (k - 1) * logs + n)


def assert_closes(text, bounds, least):
    result = infimum.minimize(text, bounds, threads=1)
    slack = 1e-14 * abs(least)
    assert result.success, result.message
    assert result.lower_bound - slack <= least <= result.upper_bound + slack
    verdict = infimum.verify(text, result.certificate, bounds=bounds)
    assert verdict, verdict.message
    return result


@pytest.mark.parametrize(
    ("text", "bounds", "least"),
    [
        (WEIBULL, [(0.1, 50), (1, 50)], weibull_optimum()),
        ("log(exp(-x^2/2)/sqrt(2*pi))", (-100, 1e6), -5e11 - math.log(2 * math.pi) / 2),
        ("-log(exp(-(x - 100)^2)*sqrt(exp(-x^2))^2)", (-200, 200), 5000),
        ("-log(w*exp(-(x - 1)^2) + (1 - w)*exp(-(x - 1)^2 - 1))", [(0, 1), (-1e200, 1e3)], 0),
        ("abs(x - 4)*(1.1 + sin(y^3)) + abs(y - 1000000)*(1.1 + sin(cos(2*x)))", [(-2, 4), (999998, 1e6)], 0),
        ("abs(x - 0.7)*(1.1 + sin(y^3)) + abs(y - 999998.4)*(2 + sin(x))", [(-2, 4), (999998, 1e6)], 0),
        ("x^2 - 20000.2*x + 100002000.01 + y^2", [(9999, 10001.5), (-1, 1)], 0),
        ("x^2 - 20000.2*x + z^2 - 20000.2*z + 200004000.02 + cos(y)", (9999, 10006), -1),
    ],
    ids=["weibull", "tail", "outlier", "mixture", "corner", "cusp", "parabola", "parabolas"],
)
def test_it_closes_and_verifies(text, bounds, least):
    assert_closes(text, bounds, least)


@pytest.mark.parametrize(
    "text", ["log(x*exp(-1000 - x^2))", "log(exp(-1000*y) - exp(-1000*y - x))", "log(x^y)"]
)
def test_underflow_hides_no_undefined_point(text):
    problem = infimum.Problem(f"{text} + 0*y", {"x": (-1, 2), "y": (1, 2)})
    tree = {"kind": "tree", "bounder": "formula", "steps": [0], "axes": [0], "counts": [0], "numbers": []}
    with pytest.raises(Rejected, match="defined"):
        kinds.check(Claim(problem, -1e300, math.inf, None, 1.0), Record(tree))
    try:
        assert infimum.minimize(problem, threads=1).lower_bound == -math.inf
    except infimum.InputError as error:
        assert "undefined" in str(error)


def value_of(tape, x):
    binary = {"add": operator.add, "mul": operator.mul, "div": operator.truediv, "pow": operator.pow}
    values = []
    for kind, a, b in tape:
        if kind in ("var", "const", "pi"):
            values.append(mpmath.pi if kind == "pi" else mpmath.mpmathify(x[a] if kind == "var" else a))
        elif kind in binary:
            values.append(binary[kind](values[a], values[b]))
        else:
            values.append(
                values[a] ** b
                if kind == "powi"
                else getattr(mpmath, "fneg" if kind == "neg" else kind)(values[a])
            )
    return values[-1]


def test_both_expansions_of_a_logarithm_keep_its_value():
    rng = random.Random(0)
    patterns = (
        "({})*({})",
        "({})/({})",
        "-({})/(-1 - y^2)",
        "sqrt({})",
        "({})^-2",
        "({})^0",
        "({})^(x/2)",
        "{} + {}",
    )

    def positive(depth):
        if depth == 0:
            return rng.choice(("exp({})", "(2 + sin({}))", "(2 + cos({}))^y")).format(term(rng, "xy", 0))
        return rng.choice(patterns).format(positive(depth - 1), positive(depth - 1))

    for _ in range(60):
        formula = infimum.parse(f"log(exp(x - y)*({positive(2)}))")
        x = [rng.uniform(0.1, 1), rng.uniform(0.1, 1)]
        if not math.isfinite(formula(x)) or abs(formula(x)) > 100:
            continue
        tape = to_tape(formula.nodes)
        with mpmath.workprec(1024):
            plain, expanded = (value_of(form, x) for form in (tape, expand_logarithms(tape)))
            assert abs(plain - expanded) < 1e-30
            result = infimum.minimize(formula, np.array([x, x]).T, threads=1)
            assert result.lower_bound - mpmath.mpf(1e-80) <= plain <= result.upper_bound + mpmath.mpf(1e-80)


def test_altered_offsets_are_rejected():
    result = assert_closes("x^2 - 20000.2*x + 100002000.01 + y^2", [(9999, 10001.5), (-1, 1)], 0)
    proof, claim = result.certificate.proof, Claim(result.problem, result.lower_bound, math.inf, None, 1.0)
    with pytest.raises(Rejected, match="add up"):
        kinds.check(claim, Record(proof | {"offsets": proof["offsets"] - 1e-6}))
    with pytest.raises(Rejected, match="group"):
        kinds.check(replace(claim, lower_bound=1e-7), Record(proof | {"offsets": proof["offsets"] + 1e-6}))
