"""The readers: what files mean, however they were saved, and how bad ones are refused."""

import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_formula_parser import evaluate, quick

from infimum.common.errors import InputError
from infimum.io.formats import read_problem
from infimum.io.table import read_table
from infimum.model.formula import parse
from infimum.model.formula.expansion import exact_polynomial

INF = math.inf
EXAMPLES = Path(__file__).parent.parent / "examples"
SAMPLES = {
    name: (EXAMPLES / name).read_text()
    for name in ("camel.pip", "mccormick.txt", "quartic.csv", "saddle.poema.json", "quadratic.boxqp")
}
SAMPLES["own"] = '{"infimum": 1, "variables": ["x"], "bounds": [[0, 1]], "objective": "x^2"}\n'


def read(text):
    return read_problem(text.encode() if isinstance(text, str) else text, "file")


def summary(problem):
    constraints = [(str(c.function), c.relation) for c in problem.constraints]
    return str(problem.objective), problem.variables, problem.bounds.tolist(), constraints, problem.sense


def same_polynomial(function, text):
    return exact_polynomial(function).terms == exact_polynomial(parse(text, function.variables)).terms


def poema(constraints=(), **objective):
    polynomial = {"terms": [[1, [1]]]} | objective
    entries = [{"set": allowed, "polynomial": {"terms": terms}} for allowed, terms in constraints]
    return json.dumps(
        {"nvar": 1, "objective": {"set": "sup", "polynomial": polynomial}, "constraints": entries}
    )


def test_pip():
    problem = read(
        "\\ a comment\nMAXIMIZE\n cost: 0.1 x10^2 y - 3x2 \\ another\n + 2 * x2 * y + 1e1\n"
        "subject to\n c1: x2 y\n + 1 =< 4\n st: y - x10 = -2\n -1 <= x2 + y <= 1e30\n single: 2 x10 <= 7\n"
        "bounds\n y FREE\n -inf <= x2 <= 5\n z#1 = 2\nGenerals\nEND"
    )
    assert (problem.sense, problem.variables) == ("maximize", ("x2", "x10", "y", "z#1"))
    assert same_polynomial(problem.objective, "x10^2*y/10 - 3*x2 + 2*x2*y + 10")
    assert problem.bounds.tolist() == [[-INF, 5], [0, 3.5], [-INF, INF], [2, 2]]
    assert [c.relation for c in problem.constraints] == [">=", "==", ">="]
    for constraint, text in zip(problem.constraints, ["3 - x2*y", "y - x10 + 2", "x2 + y + 1"], strict=True):
        assert same_polynomial(constraint.function, text)


def test_pip_as_scip_writes_it():
    problem = read(
        "Minimize\n Obj: x x x -3 x x^2 y[1,2] +1 x * z(3) +5\nSubject to\nBounds\n y[1,2] free\nEnd"
    )
    assert problem.objective == parse("x^3 - 3*x*x^2*`y[1,2]` + x*`z(3)` + 5")


def test_poema():
    problem = read(SAMPLES["saddle.poema.json"])
    assert same_polynomial(problem.objective, "1.5*x*y^2 - y^2 + 0.25")
    assert summary(problem)[1:] == (("x", "y"), [[-1, 1], [-2, 1]], [], "minimize")
    assert problem.name == "saddle"


@pytest.mark.parametrize(
    ("coefficient", "kind", "value"),
    [
        (0.1, "Float64", Fraction(0.1)),
        (0.1, "Rational{Int64}", Fraction(1, 10)),
        ("1//3", "Rational{Int64}", Fraction(1, 3)),
        ({"num": -2, "den": 7}, "Rational{Int64}", Fraction(-2, 7)),
    ],
)
def test_poema_coefficients(coefficient, kind, value):
    problem = read(poema(terms=[[coefficient, [1]]], coeftype=kind))
    assert (evaluate(problem.objective, 1), problem.sense) == (value, "maximize")


@pytest.mark.parametrize(
    ("constraints", "bounds", "kept"),
    [
        ([("<=0", [[1, [2]], [-4, [1]], [3]])], [1, 3], 0),
        ([("=0", [[2, [1]], [-1]])], [0.5, 0.5], 0),
        ([([0, None], [[1, [1]]])], [0, INF], 0),
        ([(">=0", [[2], [-1, [2]]])], [-math.sqrt(2), math.sqrt(2)], 1),
        ([(">=0", [[2], [-1, [2]]]), ([-1, 1], [[1, [1]]])], [-1, 1], 0),
        ([(">=0", [[-1], [1, [2]]])], [-INF, INF], 1),
        ([("=0", [[-1], [1, [2]]])], [-INF, INF], 1),
        ([(">=0", [[-1], [-1, [2]]])], [-INF, INF], 1),
        ([([2, 1], [[1, [1]]])], [2, INF], 1),
    ],
)
def test_constraints_become_bounds(constraints, bounds, kept):
    problem = read(poema(constraints))
    assert (problem.bounds.tolist(), len(problem.constraints)) == ([bounds], kept)


@quick
@given(
    st.lists(
        st.tuples(st.sampled_from([">=0", "<=0", "=0"]), *[st.integers(-9, 9)] * 3), min_size=1, max_size=3
    )
)
def test_bounds_never_change_the_feasible_set(rows):
    problem = read(poema([(allowed, [[c], [b, [1]], [a, [2]]]) for allowed, a, b, c in rows]))
    lower, upper = problem.bounds[0].tolist()
    points = [Fraction(-c, b) for _, _, b, c in rows if b] + [Fraction(0)]
    for end in filter(math.isfinite, (lower, upper)):
        points += [Fraction(end) + k * Fraction(math.ulp(end)) / 8 for k in range(-9, 10)]
    for x in points:
        values = [(allowed, a * x * x + b * x + c) for allowed, a, b, c in rows]
        truth = all({">=0": v >= 0, "<=0": v <= 0, "=0": v == 0}[allowed] for allowed, v in values)
        kept = [(c.relation, evaluate(c.function, x)) for c in problem.constraints]
        assert truth == (lower <= x <= upper and all(v == 0 or (r == ">=" and v > 0) for r, v in kept))


def test_boxqp():
    problem = read("2\n1 -2\n3 4\n0.5 -6\n")
    x = np.array([0.25, 0.75])
    assert evaluate(problem.objective, *x) == x @ [[3, 4], [0.5, -6]] @ x / 2 + x @ [1, -2]
    assert (problem.bounds.tolist(), problem.sense) == ([[0, 1]] * 2, "maximize")


def test_formula_text():
    problem = read("f(y, x) = y^2 +\n x  # cost\nsubject to\n x*y >= 1\n0.1 >= x\ny in [0, 2*pi]\n3*x >= -pi")
    assert problem.variables == ("y", "x")
    assert problem.bounds.tolist() == [[0, 2 * math.pi], [-1.0471975511965979, 0.1]]
    assert [str(c.function) for c in problem.constraints] == ["x*y - 1", "3*x + pi"]
    assert str(read("max (x, 1)").objective) == "max(x, 1)"


@pytest.mark.parametrize(
    "text",
    [
        "x,y,coefficient\n2,0,1.5\n0,1,-1250\n",
        "Polynomial coefficients\nMade 3, 4\n\nx,y,Coefficient\n2,0,1.5\n,,\n0,1,-1250\n",
        "Max degree 2;;\nx;y;coef\n2;0;1,5\n0;1;-1.250,00\n",
        "sep=;\nCoeff;x;y\n1,5;2;0\n−1 250;0;1\n",
        'x,y,c\n2,0,"1.5"\n0,1,"-1,250"\n',
        'x,y,c\n2,0,"1,5"\n0,1,"-1,25E+03"\n',
        "x;y;coefficient\n2;0;1,500\n0;1;-1250\n",
        'x,y,coefficient\n2,0,"1,5"\n0,1,-1.250\n',
        "weight\tx\ty\n3/2\t2.0\t0\n-1250\t0\t1\n",
        "# made by a script\nx  y   value\n2  0   1\n2  0   0.5\n0  1  -1250\n",
        "```csv\nx,y,coefficient,Remarks\n2,0,１.５,checked\n0,1,-1250\n```\n",
        ",x,y,coefficient,\n,2,0,1.5,\n,0,1,-1250,\n",
    ],
)
def test_coefficient_tables(text):
    problem = read(text)
    assert problem.variables == ("x", "y")
    assert same_polynomial(problem.objective, "1.5*x^2 - 1250*y")


def test_tables_without_a_header():
    assert same_polynomial(read("2,0,3\n0,1,4\n").objective, "3*x1^2 + 4*x2")
    assert same_polynomial(read("0.5 2 0\n4 0 1\n").objective, "x1^2/2 + 4*x2")


def test_table_cells_are_exact_and_errors_name_them():
    table = read_table("Quotes\nPrice;Note;Asset\n$ 0,10;;a\nn/a;;b\n", ["asset", "price"])
    assert table.number(table.rows[0], table.column("price")) == Fraction(1, 10)
    with pytest.raises(InputError, match="line 4, column 'Price': 'n/a' is not a number"):
        table.number(table.rows[1], 0)


@pytest.mark.parametrize("name", SAMPLES)
def test_any_way_of_saving_gives_the_same_problem(name):
    text = SAMPLES[name]
    encodings = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    files = [text.replace("\n", "\r\n").encode(encoding) for encoding in encodings]
    files += [text.replace("\n", ending) for ending in ("\r", " \n\n")] + ["\n\n" + text.rstrip()]
    assert all(summary(read(data)) == summary(read(text)) for data in files)


def test_legacy_code_page():
    assert read("2×é² – 1".encode("cp1252")).objective == parse("2*é^2 - 1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "^file: the file is empty"),
        (b"PK\x03\x04....", "save the sheet as CSV"),
        (b"x + 1\n\x00\x01", "not text: line 2"),
        ("Minimize\n x\nBounds\n x <= 1\n", "no End"),
        ("Minimize\n x\nBounds\n x <= -1\nEnd", "bounds of 'x' leave it no value"),
        ("Minimize\n x\nSubject To\n x <= 2 y\n y >= 1\nEnd", "line 4: .*right-hand side"),
        ("Minimize\n sin(x)\nEnd", "line 2: PIP holds polynomials"),
        ("Minimize\n x/2\nEnd", "line 2: .*found '/'"),
        ("Minimize\n x^1000000000\nEnd", "exponent is too large"),
        ("2\n1 2\n3 4\n5", "holds 6 further numbers"),
        ("999999999\n1 2\n", "BoxQP"),
        ("x;coefficient\n1;1.250\n2;3\n", "line 2, .*decimals or thousands"),
        ("x,coefficient\n1,1,25\n", "line 2 has 3 cells"),
        ("x,y,coefficient\n1,,2\n", "line 2, column 'y': a number is missing"),
        ("x,y\n1,2\n", "any column could"),
        ("term,coefficient\nx^2,2\n", "no column of exponents"),
        ('{"name": "表"}'.encode("cp932"), "not UTF-8"),
        ("x,coefficient\n-1,2\n", "line 2, column 'x': an exponent"),
        (",x,coefficient\n0,1,2\n", "column 1 has no name"),
        ("1,,2\n1,1,2\n", "line 1, column 2: a number is missing"),
        ("x^2\nx <= 1\ny <= *", "line 3, column 6"),
        ('{"infimum": 1,\n "objective": "x",}', "line 2, column 19: not valid JSON"),
        ('{"infimum": 1, "infimum": 1}', "occurs twice"),
        ('{"infimum": NaN}', "NaN"),
        ('[{"infimum": 1}]', "holds one object"),
        (poema(terms=[[1, [1], [2]]]), "objective: term 1: variables are numbered from 1 to 1"),
        (poema(terms=[[1, [1, 1]]]), "2 exponents for 1 variables"),
        (poema([("psd", [])]), 'constraint 1: "set" must be'),
        pytest.param('{"a":' + "[" * 1_000_000, "nested more than", id="deep JSON"),
        pytest.param("[" * 1_000_000, "nested more than", id="brackets"),
        pytest.param('{"a":' + "9" * 10_000 + "}", "digits", id="long integer"),
    ],
)
def test_errors(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
