"""Input that would be dropped or mistaken is refused, or warned of by name."""

import json
import math

import pytest

import infimum
from infimum import InputError, InputWarning, Problem
from infimum.cli.main import main
from infimum.io.formats import read_problem

pytestmark = pytest.mark.filterwarnings("error::infimum.InputWarning")

OURS = {"infimum": 1, "variables": ["x"], "bounds": [[-2, 2]], "objective": "x"}
SERIES = {"basis": "monomial", "indices": [[2]], "coefficients": [1]}
SIDE = {"set": "inf", "polynomial": {"coeftype": "Int64", "terms": [[1, [2]]]}}
POEMA = {"type": "polynomial", "nvar": 1, "objective": SIDE, "doc": "x <= 1", "author": "", "uuid": "0"}


def read(content):
    return read_problem((content if isinstance(content, str) else json.dumps(content)).encode(), "f")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("subject_to", ["x >= 1"]),
        ("Subject To", "x >= 1"),
        ("s.t.", ["x >= 1"]),
        ("side", ["x >= 1"]),
        ("given", "x >= 1"),
        ("linearConstraints", {"A": [[1]]}),
        ("constrains", ["x >= 1"]),
        ("integers", ["x"]),
        ("integer_variables", ["x"]),
        ("integrality", [1]),
        ("binary", True),
        ("lb", 0),
        ("lower_bounds", [0]),
        ("domain", [[0, 1]]),
        ("maximize", True),
        ("direction", "max"),
        ("parameters", {"a": 2}),
    ],
)
def test_a_key_that_states_part_of_a_problem_is_refused(key, value):
    extra = {key: value}
    documents = [OURS | extra, OURS | {"objective": SERIES | extra}, POEMA | extra]
    for document in [*documents, POEMA | {"objective": SIDE | extra}]:
        with pytest.raises(InputError, match=key):
            read(document)


def test_a_known_key_in_the_wrong_place_is_refused():
    for extra in ({"constant": 3}, {"bounds": [[0, 1]]}, {"sense": "maximize"}, {"scale": 2}):
        with pytest.raises(InputError, match=f"objective: .*{next(iter(extra))}"):
            read(OURS | {"objective": SERIES | extra})
    with pytest.raises(InputError, match="bounds"):
        read(POEMA | {"bounds": [[0, 1]]})


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("comment", "x >= -2"),
        ("source", "a book, where x <= 2 is assumed"),
        ("domain", "chemistry"),
        ("lower_bound", -2),
        ("best_known_bounds", [-2, -2]),
        ("x0", [0]),
        ("number_of_constraints", 0),
        ("subject_to", []),
    ],
)
def test_any_other_key_is_warned_of(key, value):
    with pytest.warns(InputWarning, match=f"f: the unknown key '{key}' is ignored") as caught:
        assert infimum.minimize(read(OURS | {key: value})).fun == -2
    assert caught[0].filename == __file__
    with pytest.warns(InputWarning, match=key):
        assert read(POEMA | {key: value}).dimension == 1


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("sinx + x^2", r"'sinx'.* sin\(x\)"),
        ("cos2t", r"cos\(2t\)"),
        ("sqrt2*a", r"sqrt\(2\)"),
        ("lnrate + rate", r"ln\(rate\)"),
        ("x^2 + xy", r"x\*y"),
        ("a + b + ab", r"a\*b"),
        ("x1 + x2 + x1x2", r"x1\*x2"),
        ("sin(2pix)", r"pi\*x"),
        ("x2 - x", r"x\^2"),
        ("X^2 + x", "'X'.*'x'"),
        ("x1^2 + xl", "'x1'.*'xl'"),
        ("x_1 + x1", "'x1'.*'x_1'"),
        ("x + \u0445", "another one"),
        ("length^2 - lenght", "lenght"),
        ("e*x", r"exp\(1\)"),
        ("sin(Pi*x)", "written pi"),
    ],
)
def test_a_slip_that_makes_a_variable_is_warned_of(text, hint):
    for make in (
        lambda: Problem(text, (-2, 2)),
        lambda: Problem(infimum.parse(text), (-2, 2)),
        lambda: Problem("0", (-2, 2), constraints=f"{text} <= 1"),
        lambda: read({"infimum": 1, "objective": text}),
        lambda: read(text),
    ):
        with pytest.warns(InputWarning, match=hint):
            names = make().variables
    assert Problem(text, dict.fromkeys(names, (-2, 2))).variables == names
    assert Problem(text, (-2, 2), names).variables == names


@pytest.mark.parametrize(
    "text",
    [
        "cost + price*tank",
        "a + b + c + d + e",
        "x + x0 + x1 + x2 + x10 + x11",
        "theta1 + theta2 + beta + zeta + eta",
        "x + dx + vx + xmin + xmax + ymin + maxx",
        "speed_x_1 + speed_y_1",
        "f(x, xy) = x + xy",
        "theta",
        "x1-x2/y",
    ],
)
def test_ordinary_names_pass_in_silence(text):
    assert Problem(text, (-2, 2)).variables == infimum.parse(text).variables


def test_bounds_that_count_the_variables_confirm_them():
    assert Problem("r + R", [(0, 1), (0, 2)]).dimension == 2
    with pytest.warns(InputWarning, match="sinx"):
        Problem("sinx", [(0, 1)])


def test_the_command_line(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    (tmp_path / "six-hump.txt").write_text("x")

    def run(*words):
        return main(["minimize", *words, "--json", "--threads", "1"]), *capsys.readouterr()

    status, out, err = run("sinx + x^2", "--bound", "-2:2")
    assert (status, json.loads(out)["fun"], err.count("\n")) == (0, -2, 1)
    assert err.startswith("infimum: warning: 'sinx' is read as a variable")
    assert run("sinx + x^2", "--bound", "-2:2", "--bound", "sinx=0:1")[::2] == (0, "")
    for name in ("camel", "data/camel", "six-hump", "ex2_1"):
        status, _, err = run(name, "--bound", "-2:2")
        assert status == 2 and f"no file '{name}'" in err
    assert "'width/height' is read as a formula" in run("width/height", "--bound", "1:2")[2]
    assert run("camel", "--bound", "camel=-2:2")[::2] == run("x", "--bound", "-2:2")[::2] == (0, "")
    with pytest.raises(SystemExit, match="2"):
        run("x", "--bound", "-2:2", "--memory-limit", "200")
    assert "200MB" in capsys.readouterr().err
    assert "read as bytes" in run("x", "--bound", "-2:2", "--memory-limit", "500000")[2]
    assert run("x", "--bound", "-2:2", "--memory-limit", "2e9")[::2] == (0, "")


def pip(bounds, heading="Bounds"):
    return read(f"Minimize\n x + y\nSubject To\n c: x + y^2 <= 9\n{heading}\n{bounds}\nEnd")


# As SCIP reads them.
@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ("-2 <= x\nx >= 0", [-2, math.inf]),
        ("-2 <= x\n0 <= x <= 5", [-2, 5]),
        ("-2 <= x\nx = 0", [-2, 0]),
        ("x free\nx >= 0", [-math.inf, math.inf]),
        ("x <= 4\nx free", [-math.inf, 4]),
        ("x <= 3\nx <= inf", [0, 3]),
        ("x <= 3\n-1 <= x <= 1e30", [-1, math.inf]),
        ("1 <= x\nx >= -1", [-1, math.inf]),
        ("x <= 3\nx <= 5", [0, 5]),
    ],
)
def test_pip_bounds_stated_twice(bounds, expected):
    with pytest.warns(InputWarning, match="f: line 7: 'x' has two"):
        assert pip(bounds).bounds[0].tolist() == expected


def test_pip_bounds_that_add_up():
    assert pip("x free\nx <= 4\nx >= -1\nx <= 4\n0 <= y <= inf").bounds.tolist() == [[-1, 4], [0, math.inf]]


def test_slips_in_other_formats():
    with pytest.raises(InputError, match="line 5: unknown section 'Bonds'"):
        pip("x <= 3", "Bonds")
    with pytest.warns(InputWarning, match="'z' has bounds but occurs nowhere"):
        pip("-1 <= z <= 1")
    with pytest.warns(InputWarning, match="'z' has bounds but occurs nowhere, while 'y'"):
        read("x + y\nx in [0, 1]\nz in [0, 1]")
    with pytest.warns(InputWarning, match=r"x\*y"):
        read("Minimize\n x + y + 2 xy\nEnd")
    with pytest.warns(InputWarning, match="column 1, 'id'"):
        read("id,x,coefficient\n1,2,1.5\n2,0,3")
