"""The checker of sums of squares against Arb and exact least squares. No solver is involved."""

import math
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from flint import arb, fmpq, fmpq_mat

from infimum import Problem, _checker, parse
from infimum.common.precision import working_precision
from infimum.model.formula.squares import SumOfSquares
from infimum.verify import kinds, point, tree
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.products import rationals
from infimum.verify.squares.proof import packed_model

REFERENCES = {
    "x*y - x^2 + 0.1*y": lambda x, y: x * y - x * x + y / 10,
    "(x - y)^2": lambda x, y: (x - y) * (x - y),
    "x^5*y^-2": lambda x, y: x * x * x * x * x / (y * y),
    "1/(x*y - 1/3)": lambda x, y: 1 / (x * y - fmpq(1, 3)),
    "exp(-x*y)": lambda x, y: (-x * y).exp(),
    "log(x + y)": lambda x, y: (x + y).log(),
    "sqrt(x - y)": lambda x, y: (x - y).sqrt(),
    "x^y": lambda x, y: (y * x.log()).exp(),
    "sin(3*x + y)": lambda x, y: (3 * x + y).sin(),
    "cos(x*y) - 1": lambda x, y: (x * y).cos() - 1,
    "tan(x) + atan(x - y)": lambda x, y: x.tan() + (x - y).atan(),
    "tanh(x + y)": lambda x, y: (x + y).tanh(),
    "erf(x) + log1p(y)": lambda x, y: x.erf() + y.log1p(),
    "abs(x - y)": lambda x, y: abs(x - y),
    "min(x, y) + max(2*x, -y)": lambda x, y: x.min(y) + (2 * x).max(-y),
}


def table_of(text, parameters, columns, rows):
    return SumOfSquares(parse(text).with_variables([*parameters, *columns]), np.array(rows, float))


def form_of(text, box):
    model = packed_model(table_of(f"({text}) + t", "xy", "t", [[0.0]]), box, np.zeros(0, np.int64))
    return _checker.squares_form(model, box)


@pytest.mark.parametrize("text", REFERENCES)
@working_precision(1500)
def test_a_form_holds_its_function(text):
    rng = np.random.default_rng(1)
    tested = 0
    for _ in range(50):
        scale = rng.choice([1, 1, 1, 1, 30, 1e-170, 1e150])
        corner = rng.choice([0, 1, 1, 1], (2, 1)) * rng.uniform(-1, 2, (2, 1))
        box = scale * (corner + rng.choice([0, 1e-15, 1e-8, 1e-2, 0.5, 3], (2, 1)) * [0, 1])
        form = form_of(text, box)
        # The forms of the variables say which t stands for a point.
        axes = [form_of(name, box) for name in ("x + 0*y", "y + 0*x")]
        for shares in ([0, 0], [1, 1], [0, 1], [0.5, 0.5], *rng.random((3, 2))):
            x = [a + (arb(b) - a) * share for (a, b), share in zip(box, shares, strict=True)]
            if not (value := REFERENCES[text](*x)).is_finite():
                continue
            lower, upper, centre, error, *slopes = form
            t = [(x[k] - axes[k][2]) / axes[k][4 + k] if axes[k][4 + k] else 0 for k in range(2)]
            assert not (value < lower or value > upper)
            assert not abs(value - centre - slopes[0] * t[0] - slopes[1] * t[1]) > error
            tested += error < math.inf
    assert tested > 40


@pytest.mark.parametrize("text", REFERENCES)
def test_a_form_is_of_second_order(text):
    error = form_of(text, np.array([[1.2, 1.2 + 1e-5], [0.7, 0.7 + 1e-5]]))[3]
    assert 0 < error < 1e-8


def test_a_difference_is_rounded_at_its_own_size():
    assert form_of("1000000000 - x + 0*y", np.array([[1e9 + 1, 1e9 + 2], [0, 1]]))[3] < 1e-14


def prove(f, bounds, lower_bound, linear, cuts=()):
    """With a tree that cuts off the lower parts at `cuts`, which are pairs of an axis and a point."""
    steps = [*[1, 0] * len(cuts), 0]
    proof = {"kind": "tree", "bounder": "squares", "linear": linear, "steps": steps, "counts": steps}
    proof |= {"axes": [*(axis for axis, _ in cuts for _ in "ab"), 0], "numbers": [at for _, at in cuts]}
    kinds.check(Claim(Problem(f, bounds), lower_bound, math.inf, None, 1.0), Record(proof))


def least_squares(design, y):
    """The exact minimum, as a fraction."""
    a, b = (fmpq_mat(rationals(np.asarray(m)).tolist()) for m in (design, y[:, None]))
    r = b - a * (a.transpose() * a).solve(a.transpose() * b)
    value = (r.transpose() * r)[0, 0]
    return Fraction(int(value.p), int(value.q))


@pytest.mark.parametrize(("rows", "noise", "slack"), [(7, 1, 1e-11), (70, 1e-6, 1e-6), (1000, 1, 1e-11)])
@pytest.mark.parametrize("linear", [[0, 1, 2], [1], []])
def test_a_linear_fit_is_proved_up_to_its_exact_minimum(rows, noise, slack, linear):
    rng = np.random.default_rng(2)
    t, u = rng.uniform(0, 3, (2, rows))
    y = 1 + 2 * t - u + noise * rng.normal(size=rows)
    least = float(least_squares(np.column_stack([np.ones(rows), t, u]), y))
    f = table_of("a + b*t + c*u - y", "abc", "tuy", np.column_stack([t, u, y]))
    prove(f, (-4, 4), least * (1 - 100 * slack), linear)
    with pytest.raises(Rejected, match="node 0"):
        prove(f, (-4, 4), math.nextafter(least, math.inf), linear)


MODELS = {  # with a start, and the parameters that are linear
    "a*exp(-b*t) + c": ([2, 1, 0.5], [0, 2]),
    "(a + b*t)/(1 + c*t)": ([1, 2, 0.5], [0, 1]),
    "a*sin(b*t) + c*cos(b*t)": ([1, 1.5, -0.5], [0, 2]),
    "a*t^b + exp(c*b)*t/9": ([1, 1.5, 0.5], [0]),
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("written_out", [False, True])
def test_no_bound_above_a_value_is_proved(model, written_out):
    from scipy.optimize import least_squares as descend

    rng = np.random.default_rng(3)
    start, linear = MODELS[model]
    t, curve = np.linspace(0, 3, 12), parse(model).with_variables(list("abct"))
    y = np.array([curve([*start, one]) for one in t]) + 0.05 * rng.normal(size=12)
    f = table_of(f"({model} - y)/3", "abc", "ty", np.column_stack([t, y]))
    for width in (0.1, 1e-2, 1e-6):
        box = np.array(start)[:, None] + rng.choice([0, 0.2]) + width * rng.uniform(0.5, 1, (3, 2)) * [-1, 1]
        x = descend(
            lambda x: [f.residual([*x, *row]) for row in f.table],
            box.mean(axis=1),
            bounds=box.T,
            xtol=1e-15,
            gtol=1e-15,
            ftol=1e-15,
        ).x
        function, value = f.expanded if written_out else f, f.expanded(x)
        prove(function, box, value * (1 - 1e-3), linear)
        with pytest.raises(Rejected, match="node"), mock.patch.object(tree, "MAX_OWN_BOXES", 100):
            prove(function, box, value * (1 + 1e-12), linear, [(1, x[1])])


def test_a_huge_row_narrows_a_linear_parameter_no_further_than_it_may():
    f = table_of("a*t - y", "a", "ty", [[1e30, 1e10], [1, 1], [2, -3]])  # least near a = 1e-20
    prove(f, (-1000, 1000), 10 - 1e-6, [0])
    with pytest.raises(Rejected, match="node"):
        prove(f, (-1000, 1000), 10 + 1e-6, [0])


def test_weights_and_constants_of_a_plain_formula():
    f = parse("7 + 2*((x - 1)^2 + (x + 1)^2/3) - pi")  # least at x = 1/2
    prove(f, (-2, 2), 9 - math.pi - 1e-12, [0])
    with pytest.raises(Rejected, match="node"):
        prove(f, (-2, 2), 9 - math.pi + 1e-14, [0])


@pytest.mark.parametrize(
    ("text", "linear", "message"),
    [
        ("x^2 - y^2", [], "not a sum of squares"),
        ("x^2 + y", [], "not a sum of squares"),
        ("x^2 + y^3", [], "not a sum of squares"),
        ("(x*y - 1)^2", [0, 1], "not affine"),
        ("(exp(x) - y)^2", [0], "not affine"),
        ("(1 - y/(2 + x))^2", [0], "not affine"),
        ("x^2 + y^2", [0, 0], "not distinct"),
        ("x^2 + y^2", [2], "not distinct"),
        ("x^2 + y^2", [-1], "not distinct"),
    ],
)
def test_a_false_structure_is_rejected(text, linear, message):
    with pytest.raises(Rejected, match=message):
        prove(parse(text), (-1, 1), -5.0, linear)


def test_only_points_where_the_objective_is_defined_count():
    f = table_of("log(a - t) - y", "a", "ty", [[0, 0], [1, -5]])
    prove(f, (-1, 1), math.inf, [])
    with pytest.raises(Rejected):
        prove(f, (-1, 1.01), 1.0, [])
    power = table_of("t^a - y", "a", "ty", [[0, 1]])  # 0^a is 0
    prove(power, (1, 2), 0.999, [])
    with pytest.raises(Rejected):
        prove(power, (1, 2), 1.001, [])


@pytest.mark.parametrize("text", ["a^t - y", "a*(-2)^t + 4*y"])
def test_a_whole_exponent_in_a_table_gives_a_negative_base_a_value(text):
    f = table_of(text, "a", "ty", [[2, 1]])
    assert f.expanded([-1.0]) == 0
    with pytest.raises(Rejected, match="whole exponent"):
        prove(f, (-2, 0.5), 0.1, [])


@pytest.mark.parametrize("text", ["a*exp(-b*t) - 0.1*y", "pi*t^a - max(b, y)^3 + erf(t)", "a - b"])
def test_the_value_over_a_table_is_that_of_its_rows(text):
    f = table_of(text, "ab", "ty", np.random.default_rng(4).uniform(0, 1, (2100, 2)).round(1))
    value = math.fsum(f.residual([0.5, 0.75, *row]) ** 2 for row in f.table)

    def check(upper_bound):
        point.check(Claim(Problem(f, (0, 1)), -math.inf, upper_bound, (0.5, 0.75), 1.0), Record({}))

    check(value * (1 + 1e-13))
    with pytest.raises(Rejected, match="value at x"):
        check(value * (1 - 1e-13))
    assert "expanded" not in vars(f)


def test_an_undefined_row_has_no_value():
    f = table_of("sin(log(a - t))", "a", "t", [[0], [2]])
    with pytest.raises(Rejected):
        point.check(Claim(Problem(f, (0, 1)), -math.inf, 9.0, (1.0,), 1.0), Record({}))
