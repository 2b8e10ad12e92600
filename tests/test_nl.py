"""AMPL's .nl files, against the format's description and against Pyomo's writer."""

import math
import random
import shutil
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from nl_files import FREE, every_segment, expression, nl
from test_formats import EXAMPLES, read, same_polynomial, summary
from test_formula_parser import evaluate

import infimum
from infimum import InputError, InputWarning, parse
from infimum.io.certificate.fingerprint import fingerprint
from infimum.io.nl.reader import read_nl

INF = math.inf
UNIT = ("0", 0.0, 1.0)


def test_every_segment():
    problem = read(every_segment())
    assert (problem.name, problem.sense, problem.undefined) == ("sample", "maximize", "exclude")
    assert problem.bounds.tolist() == [[-1, 2], [0.5, INF], [-INF, 4]]
    assert problem.integers == ("x3",)
    assert problem.x0.tolist() == [2, 0.5, 3]
    x, y, z = point = 0.7, 1.3, -2.0
    defined = x**2 + 3 * y
    assert problem.objective(point) == pytest.approx(defined + math.exp(x) - 7 + 1.25 * z)
    assert [c.relation for c in problem.constraints] == [">=", ">=", "==", ">=", ">="]
    expected = [defined * y + 1, 0.1 - defined * y, 0.3 * y - z - 2, 5 - x / y, x - z + 9]
    assert [c.function(point) for c in problem.constraints] == pytest.approx(expected)
    assert same_polynomial(problem.constraints[2].function, "3/10*x2 - x3 - 2")


@pytest.mark.parametrize("order", "<>")
def test_binary_is_the_same_problem(order):
    text, binary = read(every_segment()), read(every_segment(order))
    assert (summary(binary), fingerprint(binary)) == (summary(text), fingerprint(text))
    assert binary.x0.tolist() == text.x0.tolist()


UNARY = {
    **{15: abs, 16: lambda a: -a, 37: math.tanh, 38: math.tan, 39: math.sqrt, 40: math.sinh, 41: math.sin},
    **{42: math.log10, 43: math.log, 44: math.exp, 45: math.cosh, 46: math.cos, 47: math.atanh},
    **{49: math.atan, 50: math.asinh, 51: math.asin, 52: math.acosh, 53: math.acos, 77: lambda a: a * a},
}


@pytest.mark.parametrize("code", UNARY)
def test_functions_and_their_domains(code):
    function = read(nl(f"o{code} v0", [FREE])).objective
    for x in (-2.5, -1.0, -0.3, 0.0, 0.6, 1.0, 3.0):
        try:
            expected = UNARY[code](x)
        except ValueError:
            assert not math.isfinite(function([x]))
        else:
            assert function([x]) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("o6 v0 v1", "max(x1 - x2, 0)"),
        ("o11 3 v0 v1 n2", "min(x1, x2, 2)"),
        ("o12 1 v1", "x2"),
        ("o76 v0 n3", "x1^3"),
        ("o78 n2 v1", "2^x2"),
        ("o5 v0 v1", "x1^x2"),
        ("o2 n0.10000000000000001 v0", "0.1*x1"),
    ],
)
def test_operators(text, formula):
    assert read(nl(text, [FREE, FREE])).objective == parse(formula, "x1 x2")


def test_piecewise_linear_terms_pass_through_zero():
    function = read(nl("o64 3 n-1 n-2 n0.5 n1 n3 v0", [FREE])).objective
    assert [function([x]) for x in (-4, -2, 0, 1, 2)] == [1, -1, 0, 0.5, 3.5]


def test_deep_nesting():
    assert read(nl("o41 " * 5000 + "v0", [UNIT])).objective([0.0]) == 0


def test_a_bound_agrees_with_the_same_decimal_in_a_constraint():
    problem = read(
        nl("v1", [("0", 0.0, 0.3), UNIT], [("o1 v0 o2 n0.3 v1", ("4", 0.0))], integers="1 0 0 0 0")
    )
    assert problem.bounds[0, 1] > Fraction(3, 10)
    assert [evaluate(c.function, Fraction(3, 10), 1) for c in problem.constraints] == [0, 0]
    assert evaluate(problem.constraints[1].function, Fraction(problem.bounds[0, 1]), 1) < 0
    assert infimum.maximize(problem, threads=1).fun == 1
    assert read(nl("v0", [("0", 0.1, 0.3)])).bounds.tolist() == [[0.1, 0.3]]


def test_crossed_bounds_are_infeasible():
    assert infimum.minimize(read(nl("v0", [("0", 2.0, 1.0)])), threads=1).status == "infeasible"


def test_objectives():
    data = nl("v0", [UNIT], after=[("O", 1, 1), *expression("o16 v0")], objectives=2)
    with pytest.warns(InputWarning, match="2 objectives"):
        assert summary(read(data))[::4] == ("x1", "minimize")
    assert summary(read_nl(data, objective=2))[::4] == ("-x1", "maximize")
    assert str(read_nl(data, objective=0).objective) == str(read(nl("", [UNIT])).objective) == "0"


def test_whole_exponents_need_a_base_that_is_not_negative():
    def power(base, lowest):
        return read(nl(f"o5 {base} v1", [("2", lowest), ("0", 1.0, 3.0)], integers="0 1 0 0 0"))

    for base, lowest in (("v0", 0.0), ("o1 v0 n1", 1.0), ("o44 v0", -5.0), ("n2", -5.0)):
        assert power(base, lowest).integers == ("x2",)
    for base, lowest in (("v0", -1.0), ("n-1", 0.0), ("o41 v0", 0.0)):
        with pytest.raises(InputError, match="objective 1 has a power"):
            power(base, lowest)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (nl("o13 v0", [UNIT]), "line 12, in objective 1: the operator 'floor'"),
        (nl("v0", [UNIT], [("o35 o22 v0 n1 n0 n1", FREE)]), "in constraint 1: the operator 'if-then-else'"),
        (nl("o48 v0 v0", [UNIT], order="<"), r"byte \d+, in objective 1: the operator 'atan2'"),
        (nl("o99 v0", [UNIT]), "no operator o99"),
        (nl("v1", [UNIT], defined=1), "no variable 1"),
        (nl("ninf", [UNIT]), "infinite"),
        (nl("nnan", [UNIT]), "found 'nan'"),
        (nl("v0", [UNIT], [("v0", ("5", 1, 1))]), "constraint 1 is a complementarity"),
        (nl("v0", [UNIT], before=[("F", 0, 1, -1, "gsl_erf")]), "imported function 'gsl_erf'"),
        (nl("v0", [UNIT], before=[("F", 0, 1, -1, "gsl_erf")], order=">"), "imported function 'gsl_erf'"),
        (nl("v0", [UNIT], before=[("S", 4, 1, "sosno"), ("", 0, 1.0)]), "SOS sets"),
        (nl("v0", [UNIT], before=[("L", 0)]), "logical constraints"),
        (nl("v0", [UNIT], after=[("O", 0, 0), ("n", 1.0)]), "occurs twice"),
        (nl("v0", [UNIT], integers="0 2 0 0 0"), "line 7: the counts of integer variables"),
        (nl("v0", [UNIT]).replace(b" 1 0 1", b" 1000000000 0 1", 1), "line 2: .* 1,000,000,000 variables"),
        (nl("v0", [UNIT]).replace(b" 1 0 1", b" 1 900000 1", 1), "bytes cannot hold"),
        (nl("v0", [UNIT]).replace(b"\nb\n", b" b\n"), "end of the line"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize("order", [None, "<"])
def test_every_cut_is_noticed(order):
    data = every_segment(order)
    for size in range(len("g3 1 1"), len(data)):
        with pytest.raises(InputError, match=r"\Afile: (line|byte) \d+.*\Z"):
            read(data[:size])


def test_names(tmp_path):
    for ending in ("nl", "col", "row"):
        shutil.copy(EXAMPLES / f"cans.{ending}", tmp_path)
    path = tmp_path / "cans.nl"
    problem = infimum.load(path)
    assert (problem.variables, problem.integers) == (("radius", "height", "cans"), ("cans",))
    problem.save(tmp_path / "saved.json")
    assert fingerprint(infimum.load(tmp_path / "saved.json")) == fingerprint(problem)
    (tmp_path / "cans.col").write_text("a\nb\n")
    with pytest.warns(InputWarning, match="cans.col is ignored"):
        assert infimum.load(path).integers == ("x3",)
    (tmp_path / "cans.col").unlink()
    path.write_text(path.read_text().replace("o3\n", "o4\n"))
    with pytest.raises(InputError, match="in constraint 'shape': the operator 'mod'"):
        infimum.load(path)


def random_model(rng):
    """Each variable is of a random kind, and is nonlinear in the objective, the constraints, both or none."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(9), bounds=(1, 5))
    for variable in model.x.values():
        variable.domain = rng.choice([pyo.Reals, pyo.Integers, pyo.Binary])
        variable.value = 1
    functions = [pyo.sin, pyo.exp, pyo.sqrt, pyo.log10, pyo.asinh, abs, lambda a: a**3, lambda a: 2 / a]

    def total():
        curved = rng.sample(list(model.x.values()), rng.randint(0, 3))
        terms = [rng.uniform(-2, 2) * variable for variable in model.x.values()]
        return sum(terms) + sum(rng.choice(functions)(variable + 0.25) for variable in curved) + rng.random()

    model.named = pyo.Expression(expr=total())
    model.goal = pyo.Objective(expr=total() + rng.random() * model.named, sense=rng.choice([1, -1]))
    model.first = pyo.Constraint(expr=pyo.inequality(-3, total(), 4))
    model.second = pyo.Constraint(expr=total() + model.named ** rng.choice([1, 1, 2]) == 1)
    return model


@pytest.mark.parametrize("seed", range(25))
def test_what_pyomo_writes(seed, tmp_path):
    rng = random.Random(seed)
    model = random_model(rng)
    model.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    problem = infimum.load(tmp_path / "m.nl")
    variables = [model.find_component(name) for name in problem.variables]
    assert problem.integers == tuple(v.name for v in variables if v.is_integer())
    assert problem.bounds.tolist() == [list(v.bounds) for v in variables]
    assert problem.sense == model.goal.sense.name
    point = np.array([rng.uniform(1, 5) for _ in variables])
    for variable, value in zip(variables, point, strict=True):
        variable.set_value(value, skip_validation=True)
    assert problem.objective(point) == pytest.approx(pyo.value(model.goal))
    first, second = pyo.value(model.first.body), pyo.value(model.second.body)
    values = sorted(c.function(point) for c in problem.constraints)
    assert values == pytest.approx(sorted([first + 3, 4 - first, second - 1]))
