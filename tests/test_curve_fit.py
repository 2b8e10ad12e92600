"""`curve_fit`, against SciPy's local fits and closed forms."""

import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.special
import sympy

import infimum
from infimum import InputError, InputWarning, curve_fit, fit_problem
from infimum.io.certificate.fingerprint import fingerprint
from infimum.model.formula.squares import SumOfSquares

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
T = np.linspace(0, 4, 12)
U = RNG.uniform(1, 2, 12)
SIGMA = RNG.uniform(0.02, 0.08, 12)
Y = 2.5 * np.exp(-1.3 * T) + SIGMA * RNG.normal(size=12)
FRAME = pd.DataFrame({"t": T, "u": U, "y": Y, "err": SIGMA, "label": list("abcdefghijkl")})
BOUNDS = ([0, 0], [10, 5])
NAMED = {"a": (0, 10), "b": (0, 5)}


def decay(t, a, b):
    return a * np.exp(-b * t)


@pytest.mark.parametrize("sigma", [None, SIGMA, np.diag(SIGMA**2), 0.05])
@pytest.mark.parametrize("absolute", [False, True])
def test_parameters_and_covariance_are_scipys(sigma, absolute):
    given = {"bounds": BOUNDS, "sigma": sigma, "absolute_sigma": absolute}
    popt, pcov = fit = curve_fit(decay, T, Y, **given)
    expected = scipy.optimize.curve_fit(decay, T, Y, **given, xtol=1e-14, ftol=1e-14)
    assert fit.success and fit.gap <= 1e-6 * fit.fun
    assert popt == pytest.approx(expected[0], rel=1e-5) and pcov == pytest.approx(expected[1], rel=1e-4)
    assert fit[0] is popt and fit["fun"] == fit.fun and fit.parameters == {"a": popt[0], "b": popt[1]}
    assert list(fit.standard_errors.values()) == pytest.approx(np.sqrt(np.diag(expected[1])), rel=1e-4)
    assert "fun" in fit and dict(fit.items())["status"] == "optimal"
    assert fit.residuals == pytest.approx(Y - decay(T, *popt))


def test_it_finds_the_frequency_that_a_local_fit_misses():
    t = np.linspace(0, 10, 25)
    y = np.sin(5.3 * t) + 0.1 * np.cos(7 * t**2)

    def wave(t, w):
        return np.sin(w * t)

    fit = curve_fit(wave, t, y, p0=[1], bounds=(0, 7))
    grid = ((wave(t, np.linspace(0, 7, 70001)[:, None]) - y) ** 2).sum(axis=1)
    assert fit.lower_bound <= grid.min() <= fit.upper_bound + 1e-5
    assert abs(scipy.optimize.curve_fit(wave, t, y, p0=[1], bounds=(0, 7))[0][0] - fit.x[0]) > 1
    assert infimum.verify(fit_problem(wave, t, y, (0, 7)), fit.certificate)
    assert not infimum.verify(fit_problem(wave, t, y + (t == 0) * 1e-9, (0, 7)), fit.certificate)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_default_tolerance_is_relative(scale):
    fit = curve_fit(decay, T, scale * Y, ([0, 0], [10 * scale, 5]))
    assert fit.success and fit.gap <= 1e-6 * fit.fun
    assert curve_fit(decay, T, scale * decay(T, 2, 1), ([0, 0], [10 * scale, 5])).success


def test_every_spelling_states_the_same_problem():
    t, a, b = sympy.symbols("t a b")
    problems = [
        fit_problem(decay, list(T), list(Y), BOUNDS, SIGMA),
        fit_problem(decay, FRAME.t, FRAME.y, scipy.optimize.Bounds(*BOUNDS), FRAME.err),
        fit_problem(lambda d, a, b: decay(d["t"], a, b), FRAME, "y", NAMED, "err"),
        fit_problem(lambda d, a, b: decay(d.t, a, b), FRAME, Y, NAMED, SIGMA),
        fit_problem(lambda x, *p: decay(x[1], *p), (U, T), Y[:, None], BOUNDS, SIGMA),
        fit_problem(lambda x, a, b, c=0: decay(x, a, b) + c, T, Y, BOUNDS, SIGMA),
        fit_problem("a*exp(-b*x)", T, Y, BOUNDS, SIGMA),
        fit_problem("a*exp(-b*time)", T, Y, NAMED, SIGMA),
        fit_problem("v(t) = a*exp(-b*t)", T, Y, BOUNDS, SIGMA),
        fit_problem("y = a*exp(-b*t)", FRAME, bounds=NAMED, sigma="err"),
        fit_problem("a*exp(-b*t) = y", FRAME.to_records(), bounds=NAMED, sigma="err"),
        fit_problem("a*exp(-b*t)", {"t": T}, Y, NAMED, SIGMA),
        fit_problem(a * sympy.exp(-b * t), T, Y, NAMED, SIGMA),
    ]
    assert len(set(map(fingerprint, problems))) == 1


def accumulated(t, a, b):
    total = np.zeros(len(t))
    for k in (1, 2):
        total += a * np.exp(-k * b * t)
    return total


def shifted_in_place(t, a, b):
    t -= 1
    return decay(t, a, b)


@pytest.mark.parametrize(
    ("model", "xdata", "is_table"),
    [
        (lambda t, a, b: a + b * (t - t.mean()) / t.max(), T, True),
        (lambda t, a, b: a + b * (t - np.mean(np.asarray(t))), T, True),
        (lambda t, a, b: a * (t - t[0]) + b * np.cumsum(t), T, True),
        (lambda t, a, b: a * scipy.special.j0(t) + b * (t > 2), T, True),
        (lambda t, a, b: np.where(t < 2, a * t, np.exp(-b * t)), T, True),
        (lambda t, a, b: np.polyval([a, b, 1], t) + np.ones_like(t), T, True),
        (lambda t, a, b: a * U + np.maximum(t, b), T, True),
        (lambda t, a, b: a + b, T, True),
        (accumulated, T, True),
        (shifted_in_place, T, True),
        (lambda x, a, b: np.array([a, b]) @ x, np.array([T, U]), True),
        (lambda x, a, b: a * x[:, 0] + x[:, 1] ** b, np.column_stack([T, U]), True),
        (lambda x, a, b: (a * x[0] + b * x[1]).ravel(), np.meshgrid(range(3), range(4)), True),
        (lambda d, a, b: d.t.rank() * a + b * (d["label"] == "c"), FRAME, True),
        (lambda t, a, b: (t - t.median()) * a + b, FRAME.t, True),
        (lambda t, a, b: np.cumsum(a * np.exp(-b * t)), T, False),
        (lambda t, a, b: a * np.exp(-b * t) / np.exp(-b * t).sum(), T, False),
        (lambda t, a, b: [a * s if s < 2 else b for s in t], T, False),
        (lambda t, a, b: np.where(t > 3, a / (1 + b * t), 0), T, True),
        (lambda t, a, b: np.where(t > 0, a * np.log(t) + b, 0), T, True),
        (lambda t, a, b: np.where((t > t.mean()) & (t > b), a * np.sqrt(t - b), 1), T, True),
        (lambda t, a, b: np.piecewise(t, [t < b], [lambda s: a * s, a * b]), T, True),
        (lambda t, a, b: np.select([t < 1, t < b], [a, t], default=b) + (t > b).astype(float), T, True),
        (lambda t, a, b: a * scipy.special.erf(t - b) + abs(1 / (1 + 1j * b * t)), T, True),
    ],
)
def test_the_objective_is_the_functions_sum_of_squares(model, xdata, is_table):
    objective = fit_problem(model, xdata, Y, BOUNDS, SIGMA).objective
    assert isinstance(objective, SumOfSquares) == is_table
    for x in ([0.3, 1.7], [6.1, 0.2]):
        given = np.array(xdata, dtype=float) if isinstance(xdata, np.ndarray | tuple) else xdata
        with np.errstate(all="ignore"):
            expected = np.sum(((model(given, *x) - Y) / SIGMA) ** 2)
        assert objective(x) == pytest.approx(expected, rel=1e-12)


def test_a_model_that_mixes_rows_still_has_standard_errors():
    def model(t, a, b):
        return np.cumsum(a + b * t)

    popt, pcov = curve_fit(model, T, Y, (-5, 5.0), p0=[0, 0])
    expected = scipy.optimize.curve_fit(model, T, Y)
    assert popt == pytest.approx(expected[0], rel=1e-5) and pcov == pytest.approx(expected[1], rel=1e-4)


def test_the_number_of_calls_does_not_grow_with_the_data():
    symbolic = []

    def model(t, a, b):
        symbolic.append(not isinstance(t, np.ndarray))
        return decay(t, a, b)

    t = np.linspace(0, 4, 50_000)
    objective = fit_problem(model, t, decay(t, 1, 1), BOUNDS).objective
    assert sum(symbolic) == 1 and len(symbolic) < 30 and len(objective.residual.nodes) < 12
    assert "expanded" not in vars(objective)


@pytest.mark.parametrize(
    "model",
    [
        lambda t, a, b: a * t + (b if isinstance(b, float) else 2 * b),
        lambda t, a, b: a * t + b + RNG.normal(size=12),
        lambda t, a, b: a * t + math.exp(b),
        lambda t, a, b: a * t if a > 1 else b * t,
    ],
)
def test_a_model_that_differs_from_its_trace_is_refused(model):
    with pytest.raises(InputError, match="cannot be traced"):
        fit_problem(model, T, Y, BOUNDS)


def test_several_predictors_a_transformed_response_and_predictions():
    fit = curve_fit("log(u) = a + b*t + c*y", FRAME, bounds=(-9, 9), sigma="0.1*u")
    design = np.column_stack([np.ones(12), T, Y])
    expected = np.linalg.lstsq(design / U[:, None], np.log(U) / U, rcond=None)[0]
    assert fit.x == pytest.approx(expected, rel=1e-6)
    assert fit.predict({"t": [1], "y": [2]}) == pytest.approx(expected @ [1, 1, 2], rel=1e-6)
    for model in (decay, "a*exp(-b*t)"):
        fit = pickle.loads(pickle.dumps(curve_fit(model, T, Y, BOUNDS)))
        assert fit.predict([0.5, 7]) == pytest.approx(decay(np.array([0.5, 7]), *fit.x))


def test_the_fourth_argument_is_a_start_or_bounds():
    assert curve_fit(decay, T, Y, [1, 2], bounds=BOUNDS).problem.bounds.tolist() == [[0, 10], [0, 5]]
    assert curve_fit("a*t", T, Y, (1, 2)).x == pytest.approx([1])
    with pytest.warns(InputWarning, match="finite bounds"):
        fit = curve_fit(lambda t, a, b, c: a + b * t + c * t**2, T, Y, [1, 2, 3])
    assert fit.x == pytest.approx(np.polyfit(T, Y, 2)[::-1], rel=1e-6)
    with pytest.warns(InputWarning, match=r"a lies in \[0.0, 2.0\]"):
        fit_problem(decay, T, Y, [(0, 1), (2, 3)])


def test_the_report_tells_what_is_proved():
    fit = curve_fit("y = a*exp(-b*t) + c", FRAME, bounds={"b": (0, 1), "a": (0, 10), "c": (0, 0)})
    assert fit.variables == ("b", "a", "c") and fit.degrees_of_freedom == 10
    for words in ("at its bound", "0, fixed", "standard errors, not proved"):
        assert words in str(fit)
    assert fit.to_dict()["standard_errors"]["c"] == 0
    assert np.isinf(curve_fit("y = (a + b)*t", FRAME, bounds=(-1, 1)).covariance).all()
    with warnings.catch_warnings(action="error"), pytest.raises(InputWarning, match="not proved to be"):
        _, _ = curve_fit("y = a*sin(w*t + p)", FRAME, bounds=(0, 99), callback=lambda _: True, time_limit=0)


GAPPY = FRAME.assign(t=FRAME.t.where(FRAME.index != 4)).set_index("label")


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((decay, T, np.where(T == 0, np.nan, Y)), {}, r"ydata\[0\] is nan"),
        ((decay, GAPPY.t, Y), {}, r"row 4 \(index 'e'\), column 't'"),
        (("y = a*exp(-b*t)", GAPPY), {}, r"row 4 \(index 'e'\), column 't'"),
        ((lambda d, a, b: a * d.t + b, GAPPY, Y), {}, r"row 4 \(index 'e'\), column 't'"),
        ((lambda d, a, b: a * d.u.rank() + b * d.t, GAPPY, Y), {}, r"row 4 \(index 'e'\), column 't'"),
        (("y = a*label + b", FRAME), {}, "row 0, column 'label': 'a' is text"),
        ((decay, T[1:], Y), {}, "returns 11 values, but ydata has 12"),
        (("a*t + b", T[1:], Y), {}, "11 values, but there are 12"),
        ((decay, [], []), {}, "no data"),
        ((decay, FRAME, "z"), {}, "ydata names the column 'z'"),
        ((decay, T, Y), {"sigma": T}, "row 0 .*sigma is 0"),
        ((decay, T, Y), {"sigma": np.ones((12, 12))}, "correlated"),
        (("log(y) = a - b*t", FRAME.assign(y=1 - T)), {}, "row 3 .*'log.y.' is undefined"),
        (("y = a + b/t", FRAME), {}, "row 0 .*divides by zero"),
        (("a*s + b", T, Y), {}, "which of"),
        (("y = a*t + u", FRAME), {"bounds": {"a": (0, 1), "u": (0, 1)}}, "'u' has bounds, but is a column"),
        ((decay, T, Y), {"bounds": [(0, 10), (0, 5)]}, "one pair per parameter"),
        ((decay, T, Y), {"bounds": ([0, 0, 0], 1)}, "2 parameters"),
        ((decay, T, Y, (1, 2)), {"bounds": None}, "p0= or bounds="),
        ((decay, T, Y), {"p0": {"a": 1}}, "no value for 'b'"),
        ((lambda t, *p: t, T, Y), {"bounds": (0, 1)}, "how many parameters"),
        ((None, T, Y), {"maxfev": 100}, "time_limit"),
        ((None, T, Y), {"method": "lm"}, "local minimum"),
        ((None, T, Y), {"nan_policy": "omit"}, "remove"),
        ((None, T, Y), {"rtol": -1}, "rtol"),
    ],
)
def test_errors_name_the_cause(arguments, options, message):
    with pytest.raises(InputError, match=message):
        curve_fit(*arguments, **{"bounds": BOUNDS} | options)
