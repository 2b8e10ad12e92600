"""`infimum fit`, and the tables that it reads."""

import json
import warnings

import numpy as np
import pytest

import infimum
from infimum import InputError, InputWarning, plot
from infimum.cli.main import main
from infimum.io.fit import read_fit

PLAIN = "t,y\n0.5,2.25\n1.5,3.5\n2.5,6\n"
ROWS = [[0.5, 2.25], [1.5, 3.5], [2.5, 6]]
RANGES = {"a": (-9, 9), "b": (-9, 9)}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(content, model="y = a*t + b", ranges=RANGES, **options):
    with open("data.csv", "wb") as file:
        file.write(content if isinstance(content, bytes) else content.encode())
    return read_fit("data.csv", model, ranges, **options).problem.objective.table.tolist()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-16"),
        "Größe, 3 Läufe\r\n\r\nt [µs];y (°C)\r\n0,5;2,25\r\n;\r\n1,5;3,5\r\n2,5;6\r\n".encode("cp1252"),
        "y = a * t + b\nT\tnote\tY\n0.5\t\t2.25\n1.5\t#2\t3.5\n5/2\tlast, odd\t6\n",
        "# made by savetxt\n# t y\n5e-1 2.25\n  1.5   3.5\n2.5 6\n",
        "t (s)  y (V)\n-----  -----\n0.5  2.25\n1.5  3.5\n2.5  6\n",
        "| t | y |\n|---|--:|\n| 0.5 | 2.25 |\n| 1.5 | 3.5 |\n| 2.5 | 6 |\n",
        ',t,y,y (raw)\n0,"0,5","2,25",1\n1,"1,5","3,5",1\n2,"2,5",6,1\n',
        "#,t,y\n1,0.5,2.25\n2,1.5,3.5\n3,2.5,6\n",
        "".join(f"setting {k}: on\n" for k in range(60)) + PLAIN,
    ],
)
def test_tables_as_people_save_them(content):
    with warnings.catch_warnings(action="error"):
        assert read(content) == ROWS


def test_headings_with_spaces_and_tables_without_any():
    table = PLAIN.replace("t,y", "Dose rate (mg/h),Yield %")
    assert read(table, "`Yield %` = a*Dose_rate + b") == read(table, "`Yield %` = a*dose_rate + b") == ROWS
    assert read(PLAIN[4:], header=["t", "y"]) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("y\n", "y\ns,V\n"), "line 2 holds no number"),
        (PLAIN + "Source: bench 4\n", "line 5 holds no number"),
        (PLAIN + "# 3.5,80\n", "line 5 is left out"),
        (PLAIN.replace("t,y", "t/s,y"), "from the column 't/s'"),
    ],
)
def test_whatever_is_left_out_or_inferred_is_told(content, message):
    with pytest.warns(InputWarning, match=message):
        assert read(content) == ROWS


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (PLAIN.replace("3.5", ""), {}, "line 3, column 'y': a number is missing"),
        (PLAIN.replace("1.5", "#N/A"), {}, "line 3, column 't': .* is missing"),
        (PLAIN + "NA,NaN\n", {}, "line 5, column 'y': .* is missing"),
        (PLAIN.replace("3.5", "<0.1"), {}, "line 3, column 'y': '<0.1' is not a number"),
        (PLAIN.replace("3.5", "1e999"), {}, "line 3, column 'y': .* too large"),
        (PLAIN.replace("3.5", "3,5"), {}, "line 3 has 3 cells"),
        ("t;y\n1;1.250\n2;2.500\n", {}, "decimals or thousands"),
        ("t y z\n1 2 3\n4 6\n", {}, "line 3 has 2 cells"),
        ('t,y,note\n1,2,"odd\n2,3,\n3,4,"even"\n', {}, "line 2, column 'note': a quotation mark"),
        ("run,t,y\nA,1,2\nB,2,3\nTotal,3,5\n", {}, "line 4, column 'run': .* summary"),
        ("t,y (V),y (mV)\n1,2,3\n", {}, "could be column 2 .* or 3"),
        ("time,y\n1,2\n", {}, "'t' is not a column .'time', 'y'."),
        ("t,y,a\n1,2,3\n", {}, "'a' has bounds, but is a column"),
        ("t,y,A\n1,2,3\n", {"ranges": {}, "common": (0, 1)}, "'a' may be a parameter, or the column 'A'"),
        ("t,y,a (V)\n1,2,3\n", {"sigma": "a"}, "'a' is a parameter"),
        (PLAIN, {"sigma": "t - 1"}, "line 2: sigma is -0.5"),
        (PLAIN, {"model": "a*t + b"}, "must be an equation"),
        (PLAIN[4:], {}, "--columns"),
        ("0.5,\n" + PLAIN[4:], {"header": ["t", "y"]}, "line 1 holds numbers"),
        ("t,y\n", {}, "no rows"),
        ("", {}, "empty"),
    ],
)
def test_doubt_is_refused(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_proof_is_checked_from_the_table_from_a_file_and_from_python(capsys):
    read(PLAIN)
    model, flags = "y = a*t + b", ["--bound", "-9:9", "--sigma", "y"]
    outputs = ["--certificate", "proof", "--save-problem", "fit.json", "--json"]
    assert main(["fit", "data.csv", model, *flags, *outputs]) == 0
    record = json.loads(capsys.readouterr().out)
    t, y = np.transpose(ROWS)
    assert list(record["parameters"].values()) == pytest.approx(np.polyfit(t, y, 1, w=1 / y), rel=1e-6)
    assert record["standard_errors_proved"] is False and record["rows"] == 3
    assert main(["verify", "data.csv", "proof", "--model", model, *flags]) == 0
    assert main(["verify", "fit.json", "proof"]) == 0
    assert main(["verify", "data.csv", "proof", "--model", model, *flags[:2]]) == 1
    assert infimum.verify(infimum.fit_problem(lambda t, a, b: a * t + b, t, y, (-9, 9), y), "proof")
    assert main(["fit", "data.csv", model, *flags, "--save-problem", "data.csv"]) == 2
    assert read(PLAIN) == ROWS


def test_the_picture_shows_the_data_the_curve_and_the_residuals():
    t, y = np.transpose(ROWS)
    fit = infimum.curve_fit("y = a*t^2", {"t": t, "y": y}, bounds=(0, 9))
    top, bottom = plot.fit(fit).axes
    curve = top.lines[-1].get_xydata()
    assert top.lines[0].get_ydata() == pytest.approx(y)
    assert len(curve) > 100 and curve[:, 1] == pytest.approx(fit.x[0] * curve[:, 0] ** 2)
    assert bottom.lines[-1].get_ydata() == pytest.approx(y - fit.x[0] * t**2)
    several = infimum.curve_fit("y = a*t + b*u", {"t": t, "u": t**2, "y": y}, bounds=(-9, 9))
    assert plot.fit(several).axes[1].get_xlabel() == "fitted y"
    assert plot.fit(several, against="u").axes[1].get_xlabel() == "u"
