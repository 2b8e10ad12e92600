"""LP files, and what they share with PIP: integers, and the liberties that SCIP allows."""

import math

import pyomo.environ as pyo
import pytest
from test_formats import EXAMPLES, read, same_polynomial, summary

import infimum
from infimum import InputError, InputWarning

INF = math.inf


def test_lp():
    problem = infimum.load(EXAMPLES / "batches.lp")
    assert (problem.variables, problem.sense) == (("large", "open", "overtime", "small"), "maximize")
    assert problem.integers == ("large", "open", "small")
    assert problem.bounds.tolist() == [[0, 8], [0, 1], [0, 2.5], [0, 8]]
    linear = "12*small + 20*large + 3*overtime - 15*open"
    assert same_polynomial(problem.objective, f"{linear} - small^2 - small*large - 2*large^2")
    assert same_polynomial(problem.constraints[2].function, "20 - overtime^2 - small^2")


PLAIN = "Minimize\n x - y\nSubject To\n c: x + y >= 1\n x - 2 y <= 3\nBounds\n y <= 4\nGeneral\n x\nEnd\n"


@pytest.mark.parametrize(
    "text",
    [
        f"A model of mine (2024)\n{PLAIN}",
        f"Minimum cost, at max speed\nGeneral notes: the end is near\n{PLAIN}",
        f"{PLAIN}Solved on Monday, with the maximum = 3.\nMaximize profit next\n",
        "Maximum flow\nmin x - y st x + y >= 1 x - 2 y <= 3 bounds y <= 4 gen x end",
        "min x - y st x + y >= 1 x - 2 y <= 3 bounds y <= 4 gen x end",
        "title min obj: x - y st c: x + y >= 1 d: x - 2 y <= 3 bound y <= 4 int x End thanks\nend",
        "Subject To\n x + y >= 1\n x - 2 y <= 3\nMinimize\n x - y\nGeneral\n x\nBounds\n y <= 4\nEnd",
        PLAIN.replace(" x - 2", "Lazy Constraints\n x - 2").replace(
            "Bounds", "User Cuts\n x + y >= 0\nBounds"
        ),
        PLAIN.replace("End", "Binaries\nSemi-Continuous\nSOS\nEnd"),
    ],
)
def test_layouts(text):
    problem = read(text)
    assert (summary(problem), problem.integers) == (summary(read(PLAIN)), ("x",))


def test_keywords_still_name_variables_inside_a_line():
    with pytest.warns(InputWarning, match="is read as a variable, not as a heading"):
        problem = read("Minimize\n 2 st + bin + 3 max + x int\nSubject To\n x + st gen >= 1\nEnd")
    assert same_polynomial(problem.objective, "2*st + bin + 3*`max` + x*int")
    assert same_polynomial(problem.constraints[0].function, "x + st*gen - 1")


def test_empty_sides_and_names():
    problem = read("Max\n obj: a/b + 2 to/from(1)\nst\n c: >= -1\n d: <= -1\nBinary\n a/b\nEnd")
    assert (problem.variables, problem.integers) == (("a/b", "to/from(1)"), ("a/b",))
    assert [c.function([0, 0]) for c in problem.constraints] == [1, -1]


def test_binaries_keep_tighter_bounds():
    problem = read("Min\n a + b + c\nBounds\n a = 1\n -3 <= b <= 7\n c free\nBin\n a b\n c\nEnd")
    assert problem.bounds.tolist() == [[1, 1], [0, 1], [0, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Min\n x + y + x/y\nEnd", "line 2: 'x/y' is read as one name"),
        ("Min\n x\nEnd\nBinary\n x\n", "line 4: the text after End"),
        ("x >= 1\nMin\n x\nEnd", "line 1: the text before"),
    ],
)
def test_doubts(text, message):
    with pytest.warns(InputWarning, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Min\n [ x^2 ]\nEnd", "line 2: .* followed by / 2"),
        ("Min\n [ x^2 ] / 4\nEnd", "2 after"),
        ("Min\n 3 [ x^2 ] / 2\nEnd", "between a number and a bracket"),
        ("Min\n [ x^2\nEnd", r"line 3: expected \+, - or \]"),
        ("Min\n x\nGeneral\n y\nEnd", "line 4: 'y' is declared integer, but occurs nowhere else"),
        ("Min\n x\nst\n b = 1 -> x >= 2\nEnd", "line 4: indicator constraints"),
        ("Min\n x\nSemi-Continuous\n x\nEnd", "line 4: semi-continuous variables"),
        ("Min\n x\nSOS\n s1: S1:: x:1 y:2\nEnd", "line 4: SOS sets"),
        ("Min\n x\nGeneral Constraints\n g: x = MAX ( y , z )\nEnd", "general constraints"),
        ("Minimze\n x\nSubject To\n x >= 1\nEnd", "line 1: expected Minimize or Maximize, found 'Minimze'"),
        ("Min\n x + bin\nGeneral\n bin\n x\nEnd", "line 4: 'bin' may be a variable or start a section"),
        ("Min\n x + st\nBounds\n st <= 3\nEnd", "line 4: 'st' may be"),
        ("Min\n x\nMaximize\n y\nEnd", "line 3: a second objective"),
        ("Min\n x + 2 end\nBounds\n end <= 3\n x <= 1\nEnd", "line 4: End ends the file"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_every_cut_is_noticed():
    text = "A title\n" + (EXAMPLES / "batches.lp").read_text().rstrip()
    for size in range(text.index("profit"), len(text)):
        with pytest.raises(InputError, match=r"\Afile: line \d+: .*\Z"):
            read(text[:size])


def test_what_pyomo_writes(tmp_path):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds=(None, 3))
    model.n = pyo.Var(domain=pyo.Integers, bounds=(-2, 2))
    model.b = pyo.Var(domain=pyo.Binary)
    model.goal = pyo.Objective(expr=1.5 * model.x[1] ** 2 - model.x[2] * model.n + model.b + 7)
    model.row = pyo.Constraint(expr=pyo.inequality(1, model.x[1] * model.x[2] + model.n, 4))
    model.write(str(tmp_path / "m.lp"), io_options={"symbolic_solver_labels": True})
    problem = infimum.load(tmp_path / "m.lp")
    assert problem.variables == ("ONE_VAR_CONSTANT", "b", "n", "x(1)", "x(2)")
    assert problem.bounds.tolist() == [[1, 1], [0, 1], [-2, 2], [-INF, 3], [-INF, 3]]
    assert problem.integers == ("b", "n")
    point = [1, 1, 2, 3, -5]
    assert [f(point) for f in (problem.objective, *(c.function for c in problem.constraints))] == [
        31.5,
        -14,
        17,
    ]
