"""Functions and options as SciPy's users write them."""

import math
import random
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy import optimize, special, stats
from scipy.special import logsumexp

import infimum
from infimum import InputError
from infimum.common.precision import working_precision
from infimum.model.formula.expansion import exact_polynomial
from infimum.model.formula.trigonometric import exact_trigonometric
from infimum.model.sources.convert import as_function
from infimum.verify.point import _evaluate

T = np.linspace(0, 1, 5)
K = np.arange(4)
H = np.array([1.0, -0.5, 0.25, 2.0])
TABLE = pd.DataFrame({"t": T, "y": np.cos(3 * T)}, index=list("abcde"))


def residuals(x):
    return TABLE.y - x[0] * TABLE.t - x[1]


def huber(r, d=1.345):
    return np.where(np.abs(r) <= d, 0.5 * r**2, d * np.abs(r) - 0.5 * d**2)


TRACED = {
    "erf": lambda x: special.erf(x).sum() + special.erfc(x[0]) * special.ndtr(x[1]),
    "tails": lambda x: np.log(special.ndtr(9 * x[0])) + special.log_ndtr(30 * x[1]),
    "gamma": lambda x: special.gammaln(x[0]) + special.betaln(3 + x[0], 3 + x[1]),
    "xlogy": lambda x: (
        special.xlogy(x[0], 3 + x[1]) + special.xlogy(0, x[0]) + special.xlog1py(x[0], x[1] ** 2)
    ),
    "entropies": lambda x: special.entr(x**2).sum() + special.kl_div(x[0] ** 2, 3 + x[1]),
    "xlogy of a ratio": lambda x: (
        special.xlogy(x[0] ** 2, x[0] ** 2 / 3) + special.xlogy(x[1] ** 2, 2 * x[1] ** 2)
    ),
    "logistic": lambda x: (
        special.logit(special.expit(x[0])) + special.log_expit(x[1]) + np.logaddexp(0, x[0])
    ),
    "losses": lambda x: special.huber(0.7, x).sum() + special.pseudo_huber(0.7, x[0]),
    "angles": lambda x: np.arctan2(x[0], x[1]) + np.arctan2(T, x[0] + 5).sum() + np.degrees(x[1]),
    "logsumexp": lambda x: logsumexp(900 * x) + logsumexp([x[0], 1.0, -np.inf]),
    "logsumexp on an axis": lambda x: logsumexp(np.outer(T, x), axis=1, b=[2, 0.5]) @ T,
    "logsumexp with weights": lambda x: logsumexp([x[0], 2], b=[x[1] ** 2, 1]),
    "softmax": lambda x: special.softmax(x)[0] + special.log_softmax(np.outer(T, x), axis=0).sum(),
    "mean": lambda x: (residuals(x) ** 2).mean() + np.mean(residuals(x)) + residuals(x).abs().sum(),
    "spread": lambda x: residuals(x).var() + residuals(x).std(ddof=0) + residuals(x).max(),
    "frame": lambda x: (TABLE * x[0]).mean().sum() + (TABLE * x[1]).mean(axis=1)["b"],
    "series in ufuncs": lambda x: special.erf(residuals(x)).mean() + np.maximum(residuals(x), 0).sum(),
    "series in where": lambda x: huber(residuals(x)).mean() + residuals(x).clip(-1, 1).sum(),
    "series and conditions": lambda x: residuals(x).where((residuals(x) > 0) & (TABLE.t > 0.3), 1).sum(),
    "huber": lambda x: huber(3 * T - x[0] * T - x[1]).sum(),
    "jump": lambda x: np.where(x[0] > x[1], x[0] ** 2, 3 - x[1]),
    "unused logarithm": lambda x: np.where(x > 1, np.log(x), x - 1).sum(),
    "unused root": lambda x: np.where(x[0] * x[1] > 1, np.sqrt(x[0] / x[1]) + x[0] ** -3, 0),
    "entropy": lambda x: np.where(x > 0, -2 * x * np.log(x), 0).sum(),
    "combined": lambda x: np.where((x > -1) & ~(x >= 1) | (x[::-1] < -1.5), x, 2).sum(),
    "logical": lambda x: np.where(np.logical_or(np.all(x > 0), np.any(x < -1)), x[0], x[1]),
    "select": lambda x: np.select([x < -1, x < 1], [-x, x**2], default=5).sum(),
    "piecewise": lambda x: np.piecewise(x, [x < 1, x < -1], [np.sin, 4, lambda u: u**2]).sum(),
    "hinge": lambda x: np.piecewise(T, [x[0] > T], [lambda t: x[1] * (t - x[0]), 0]).sum(),
    "indicators": lambda x: np.sum(x > 0) + (x[0] > 1) * x[1] + (x < 1).astype(float) @ x,
    "signs": lambda x: np.sign(x[0]) * x[1] + np.heaviside(x[1], 0.5),
    "plain arrays": lambda x: (
        special.erf(np.array([x[0], 1])).sum() + np.where(np.asarray(x) > 0, x, 1).sum()
    ),
    "normal": lambda x: (
        stats.norm.logpdf(T, x[0], 3 + x[1]).sum() + stats.norm.sf(x, scale=2) @ stats.norm.pdf(x)
    ),
    "probit": lambda x: np.log(1 - special.ndtr(x[0])) + np.log(0.5 * (1 + special.erf(x[1]))),
    "logit": lambda x: np.log(1 - special.expit(x[0])) + np.log(special.expit(x[1])) + np.log1p(np.exp(x[0])),
    "biweight": lambda x: np.where(
        abs(x) <= 1.5, 1 - (1 - (x / 1.5) ** 2) ** 3 + 0.5 * x * x, x * x / 2
    ).sum(),
    "pinball": lambda x: np.where(x > 0.5, 0.3 * (x - 0.5), 0.7 * (0.5 - x)).sum(),
    "data decides": lambda x: np.where(T > 0.5, x[0], x[1] * T).sum(),
    "response": lambda x: abs(H @ np.exp(1j * K * x[0])) ** 2 + np.abs(np.exp(-1j * x).sum()),
    "parts": lambda x: (
        (np.exp(1j * x) * (2 + 1j)).imag.sum() + np.real((x[0] + 1j) ** 3 * np.conj(1j + x[1]))
    ),
    "quotient": lambda x: abs(np.polyval(H, np.exp(1j * x[0])) / (3 - np.exp(-1j * x[1]))) ** 2,
    "powers": lambda x: (
        (H @ np.exp(1j * x[0]) ** -K).real + ((x[1] + 2j) ** -2).imag + (2 ** (1j * x[0])).real
    ),
    "complex choice": lambda x: abs(np.where(x > 0, np.exp(1j * x), x).sum()) ** 2,
    "phase": lambda x: np.angle(x[0] + 1j * x[1]) + np.linalg.norm(x + 1j) + np.vdot(1j * x, x + 1).imag,
}


@pytest.mark.parametrize("name", TRACED)
def test_the_formula_is_the_function(name):
    function = TRACED[name]
    formula = infimum.Problem(function, [(-2, 2)] * 2).objective
    assert infimum.parse(str(formula), formula.variables) == formula
    with np.errstate(all="ignore"):
        for x in np.random.default_rng(0).uniform(-2, 2, (25, 2)):
            assert formula(x) == pytest.approx(float(function(x)), rel=1e-11, abs=1e-11)


def test_the_libraries_are_left_as_they_were():
    before = (logsumexp.__code__, dict(vars(pd.Series)), dict(vars(pd.DataFrame)))
    with pytest.raises(InputError, match="cannot be traced"):
        as_function(lambda x: logsumexp(T) + TABLE.y.mean() + math.sin(x[0]))
    assert before == (logsumexp.__code__, dict(vars(pd.Series)), dict(vars(pd.DataFrame)))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: np.exp(1j * x[0]), "returns a complex number"),
        (lambda x: np.sin(1j * x[0]).imag, "sin of a complex number"),
        (lambda x: np.array([np.exp(1j * x[0])]).imag.sum(), "its traced formula is 0"),
        (lambda x: x[x > 0].sum(), "used as an index"),
        (lambda x: (x[0] > 0) + (x[1] > 0), "adds two conditions"),
        (lambda x: x[0] if x[0] > 0 else 1, "use np.where"),
        (lambda x: (pd.Series([1, np.nan]) * x[0]).mean(), "nan"),
    ],
)
def test_refusals(function, message):
    with pytest.raises(InputError, match=message):
        infimum.minimize(function, [(-2, 2)] * 2)


def solved(function, bounds, expected=None, **options):
    result = infimum.minimize(function, bounds, threads=1, **options)
    assert result.success
    if expected is not None:
        assert result.lower_bound - 1e-12 <= expected <= result.upper_bound + 1e-9
    given = {name: options[name] for name in ("args", "constraints") if name in options}
    assert infimum.verify(function, result.certificate, bounds=bounds, **given)
    return result


def test_args():
    def f(x, a, b):
        return (x[0] - a) ** 2 + b

    solved(f, [(-2, 2)], 3, args=(1, 3))
    solved(lambda x, t: ((x[0] - t) ** 2).sum(), [(-2, 2)], 0.625, args=T)
    solved(lambda u, v, a: u * v + a, {"v": (1, 2), "u": (-1, 0)}, 1, args=(3,))
    above = {"type": "ineq", "fun": lambda x, c: x[0] - c, "args": (1.5,)}
    solved(f, [(-2, 2)], 3.25, args=(1, 3), constraints=above)
    free = infimum.minimize(lambda x, a: (x[0] - a) ** 2 + x[1] ** 2, x0=[0, 3], args=(1,))
    assert free.success and free.x == pytest.approx([1, 0], abs=1e-3)
    assert infimum.maximize(f, [(-2, 2)], args=(1, 3)).fun == pytest.approx(12)
    with pytest.raises(InputError, match="args are passed to a Python function"):
        infimum.minimize("x^2", (-1, 1), args=(1,))


def test_a_result_is_also_a_mapping():
    result = infimum.minimize("x^2", (1, 2))
    assert result["fun"] == result.fun == dict(result)["fun"] and result["x"] is result.x
    assert "success" in result and result["certificate"] and result.get("nfev", 7) == 7
    with pytest.raises(KeyError, match="lower_bound"):
        result["jac"]


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"tol": 1e-6}, "atol and rtol"),
        ({"options": {"maxiter": 5}}, "time_limit"),
        ({"maxiter": 5}, "time_limit"),
        ({"jac": True}, "derivatives come from the formula"),
        ({"workers": 2}, "threads"),
        ({"method": "L-BFGS-B"}, "leave method out"),
        ({"time_limt": 1}, "did you mean time_limit"),
        ({"atol": -1}, "atol must be"),
    ],
)
def test_options_are_checked_before_the_function_is_called(options, advice):
    calls = []
    with pytest.raises(InputError, match=advice):
        infimum.minimize(calls.append, [(0, 1)], **options)
    assert not calls


@pytest.mark.parametrize("form", [logsumexp, lambda a: np.log(np.exp(a).sum())])
def test_a_convex_log_sum_exp_closes_at_once(form):
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=(25, 20)), rng.normal(size=25)
    local = optimize.minimize(lambda x: form(a @ x + b), np.zeros(20), bounds=[(-2, 2)] * 20, tol=1e-14)
    result = solved(lambda x: form(a @ x + b), [(-2, 2)] * 20)
    assert result.lower_bound <= local.fun <= result.upper_bound + 1e-6 and result.regions < 2000


def test_a_robust_regression():
    rng = np.random.default_rng(2)
    a = rng.normal(size=(24, 4))
    y = a.sum(axis=1) + rng.standard_cauchy(24)

    def loss(x):
        return huber(y - a @ x).sum()

    local = optimize.minimize(loss, np.zeros(4), tol=1e-12)
    result = solved(loss, [(-10, 10)] * 4)
    assert result.lower_bound <= local.fun <= result.upper_bound + 1e-6 and result.regions < 2000


@pytest.mark.parametrize(
    ("text", "bounds", "expected"),
    [
        ("where(x < 1, -x, 5 - x)", (0, 3), -1),  # falls on both sides, but not across the jump
        ("where(x <= 1, 2 - x^2, x^2 - 1)", (-1, 3), 0),  # not attained
        ("where(x == 1, -1, x^2)", (0, 2), -1),
        ("where(-1 < x <= 0, x - 1, x^2)", (-2, 2), -2),
        ("where(x > 0, sqrt(x) - x, x^2)", (-1, 4), -2),
        ("where(x > 0, x*log(x), 0)", (-1, 1), -1 / math.e),
        ("where(x > 0.3, 1, -1)^2 + x^2", (-1, 2), 1),  # a blend of the sides is lower than both
        ("where(x^2 + y^2 + z^2 <= 1, x + 2*y - 2*z, 100)", (-2, 2), -3),
        ("(sign(x - 0.375)*y - 0.2)^2 + (y - 1)^2", (-1, 2), 0.04),
        ("where(x > 1, 1/x, 1e10)", (-1, 2), 0.5),
        ("where(x + y > 1, 1e10, (x - 0.3)^2 + y^2 + 1e-3)", (-1, 1), 1e-3),
        ("where(x > 0, log(x + y), y)", {"x": (-3, 1), "y": (0.5, 1)}, math.log(0.5)),
    ],
)
def test_choices(text, bounds, expected):
    solved(text, bounds, expected)


def test_a_witness_beside_an_unused_branch():
    solved("where(sin(x + 2) > 0.9, 3 + exp(x + 1), (x - 0.5)^2)", (0, 1), 0, constraints="x^2 <= 3")
    text = "where(min(x^2 + y, sin(-2)) != 0, erf(abs(x)), logaddexp(lgamma(0.2 + (x - y)^2), 3*x^2)) + x*y/3"
    solved(text, (-2, 2), 0, constraints="x^2 + y^2 <= 3")


def test_a_branch_must_be_defined_where_it_is_used():
    for text in ("where(x > -1, sqrt(x), 0)", "where(y > 0, log(x + 1), 0)", "where(y > 0, 1/x, 0)"):
        with pytest.raises(InputError, match="undefined"):
            infimum.minimize(text, (-2, 2))


@pytest.mark.parametrize("seed", range(12))
def test_random_choices(seed):
    rng = random.Random(seed)

    def number():
        return rng.randint(-8, 8) / 4

    def term(depth):
        if depth and rng.random() < 0.8:
            side = rng.choice(["x", "abs(x)", "x**2", "sin(3*x)"])
            relation = rng.choice(["<", "<=", ">", ">="])
            return f"where({side} {relation} {number() / 2 + 0.01}, {term(depth - 1)}, {term(depth - 1)})"
        shape = rng.choice(["x", "x**2", "abs(x)", "exp(x)", "cos(4*x)", "1/(3 + x)", "log(3 - x)", "1"])
        return f"{number()}*{shape} + {number()}"

    text, x = term(2) + " + x/8", np.linspace(-2, 2, 4001)
    values = eval(text, vars(np) | {"x": x})
    assert infimum.parse(text)(x[:, None]) == pytest.approx(values, abs=1e-12), text
    for constraints in ([], ["x^2 <= 5"]):
        result = solved(text, (-2, 2), constraints=constraints, atol=1e-6)
        assert values.min() - 0.05 <= result.lower_bound <= values.min() + 1e-12, text


def test_branches_that_meet_need_no_step():
    for text in ("where(x < 0, exp(x) - 1, x)", "where(x > c, a + k*(x - c), a)", "where(|x| < 2, x^2, 4)"):
        assert "step" not in str(infimum.parse(text))


@pytest.mark.parametrize(
    "text",
    [
        "where(|r| <= 1, r^2/2, |r| - 1/2)",
        "where(1 < r^2, |r| - 1/2, 0.5*r*r)",
        "where(-1 < r <= 1, r^2/2, |r| - 1/2)",
        "where(r < -1, -r - 1/2, where(r > 1, r - 1/2, r^2/2))",
    ],
)
def test_huber_is_recognised(text):
    assert str(infimum.parse(text)) == "huber(r)"


@pytest.mark.parametrize("relation", ["<", "<="])
def test_what_rounding_leaves_of_huber_is_kept(relation):
    text = f"where(r < -1, -2*r - 1 + 1e-13, where(r {relation} 2, r^2, (4 + 1e-13)*r - 4))"
    formula, tiny = infimum.parse(text), Fraction(1, 10**13)
    assert "huber" in str(formula)
    expected = {-3: 5 + tiny, -1: 1, 1: 1, 2: 4 + 2 * tiny * (relation == "<"), 3: 8 + 3 * tiny}
    with working_precision(128):
        assert {r: Fraction(str(_evaluate(formula, [r]))) for r in expected} == expected


def test_a_robust_fit_of_a_curve_and_one_without_bounds():
    rng = np.random.default_rng(0)
    t = np.linspace(0, 4, 20)
    y = 2 * np.exp(-0.7 * t) + 0.05 * rng.standard_cauchy(20)
    fit = solved(lambda p: huber(y - p[0] * np.exp(-p[1] * t) - p[2], 0.1).sum(), [(0, 5), (0, 3), (-1, 1)])
    assert fit.x == pytest.approx([2, 0.7, 0], abs=0.2)
    labels = np.sign(t - 2 + rng.normal(size=20))

    def probit(p):
        return -special.log_ndtr(labels * (p[0] + p[1] * t)).sum()

    solved(probit, [(None, None)] * 2, optimize.minimize(probit, [0, 0], tol=1e-12).fun)


def test_a_filter_is_a_trigonometric_polynomial():
    def power(w):
        return abs(H @ np.exp(1j * K * w[0])) ** 2

    terms = exact_trigonometric(as_function(power)).terms
    assert [float(terms[(k,)][0]) for k in K] == pytest.approx(np.correlate(H, H, "full")[3:] * [1, 2, 2, 2])
    assert exact_polynomial(as_function(lambda x: abs((x[0] + 1j) ** 2) ** 2)).degree == 4
    least = min(power([w]) for w in np.linspace(0, np.pi, 500))
    assert least - 1e-3 <= solved(power, [(0, np.pi)]).lower_bound <= least


def test_sympy():
    x, y = sympy.symbols("x y")
    pieces = sympy.Piecewise((x, (x < 1) & (y > 0.7)), (sympy.log(x), ~(x < 2) | (y >= 2)), (y**2, True))
    total = (
        pieces + sympy.erf(x) * sympy.erfc(y) + sympy.loggamma(x) + sympy.atan2(y, x) + sympy.Heaviside(x - 1)
    )
    formula = as_function(total)
    for point in np.random.default_rng(0).uniform(0.1, 3, (12, 2)):
        assert formula(point) == pytest.approx(float(total.subs(zip((x, y), point, strict=True))))
    with pytest.raises(InputError, match="must end with the condition True"):
        as_function(sympy.Piecewise((x, x < 1)))


def test_a_certificate_from_before_log1p_was_an_operation():
    old = infimum.minimize(lambda x: np.log(1 + x[0]) + (np.exp(x[0]) - 1) + x[0], [(0, 1)])
    assert infimum.verify(lambda x: np.log1p(x[0]) + np.expm1(x[0]) + x[0], old.certificate, bounds=[(0, 1)])


def test_a_condition_is_no_constraint(tmp_path):
    path = tmp_path / "choice.txt"
    path.write_text("x +\nwhere((x) <= 0, 1, 2)\n-1 <= x <= 1\nwhere(x > 0, x, -x) <= 0.5\n")
    assert infimum.minimize(path).fun == pytest.approx(0.5)
    assert infimum.prove_nonnegative("where(x < 0, -x, x^2) > -1", (-2, 2))


def test_fits_with_the_new_functions():
    t = np.linspace(-2, 2, 12)
    for model in (
        lambda t, a, c: a * special.erf(t - c),
        lambda t, a, c: np.where(t > c, a * (t - c), 0),
        lambda t, a, c: np.where(t > c, a, 0),
        lambda t, a, c: logsumexp([a * t, c + 0 * t], axis=0),
    ):
        y = model(t, 1.5, 0.3) + 0.01 * np.cos(40 * t)
        fit = infimum.curve_fit(model, t, y, bounds=([0, -1], [3, 1]), threads=1)
        assert fit.success and fit.lower_bound <= ((y - model(t, 1.5, 0.3)) ** 2).sum()
        assert fit.x == pytest.approx([1.5, 0.3], abs=0.3) and infimum.verify(fit.problem, fit.certificate)
