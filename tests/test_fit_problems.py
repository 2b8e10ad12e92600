"""A residual and a table as a function, in files and in hashes."""

import json
import pickle

import numpy as np
import pytest

import infimum
from infimum.io.certificate.fingerprint import fingerprint
from infimum.model.formula.squares import SumOfSquares

TABLE = np.array([[0.0, 2.1], [0.5, 1.2], [1.0, 0.8], [2.0, 0.25]])


def decay(table=TABLE, names="a b t y", text="a*exp(-t/b) - y"):
    return infimum.Problem(SumOfSquares(infimum.parse(text, names), table), {"a": (0, 5), "b": (0.1, 5)})


def test_values_are_the_sum_over_the_rows():
    f = decay().objective
    expected = np.sum((2 * np.exp(-TABLE[:, 0] / 0.7) - TABLE[:, 1]) ** 2)
    assert f.variables == ("a", "b")
    for same in (f, f.expanded, pickle.loads(pickle.dumps(f))):
        assert same([2, 0.7]) == pytest.approx(expected, rel=1e-13)
    assert (-f)([2, 0.7]) == pytest.approx(-expected, rel=1e-13)
    assert f.with_variables("b c a")([0.7, 9, 2]) == pytest.approx(expected, rel=1e-13)
    assert f.with_variables("b t a")([0.7, 9, 2]) == pytest.approx(expected, rel=1e-13)


def test_a_file_keeps_the_table_and_never_writes_the_sum_out(tmp_path):
    problem = decay()
    problem.undefined = "exclude"
    problem.save(tmp_path / "fit.json")
    loaded = infimum.load(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["infimum"] == 2
    assert np.array_equal(loaded.objective.table, TABLE) and loaded.undefined == "exclude"
    assert fingerprint(loaded) == fingerprint(problem)
    assert "expanded" not in vars(problem.objective) | vars(loaded.objective)


def test_the_hash_follows_the_numbers_and_not_the_columns_names_or_order():
    same = decay(TABLE[:, ::-1], "a b v u", "a*exp(-u/b) - v")
    changed = TABLE.copy()
    changed[2, 1] = np.nextafter(changed[2, 1], 1)
    hashes = [fingerprint(one) for one in (decay(), decay(changed), decay(TABLE[:, ::-1]), decay(TABLE[1:]))]
    assert fingerprint(same) == hashes[0] and len(set(hashes)) == 4


@pytest.mark.parametrize(
    ("version", "columns", "message"),
    [
        (1, {"t": [1], "y": [2]}, "version 1"),
        (2, {"t": [1, 2], "y": [2]}, "'y' has 1 entries"),
        (2, {"t": [1, None], "y": [2, 3]}, r"'t'\[1\] is None"),
        (2, {"t": [], "y": []}, "a row of data"),
        (2, {"t": [1], "a": [2]}, "declared twice"),
        (2, [[1, 2]], "needs a formula"),
    ],
)
def test_bad_files(tmp_path, version, columns, message):
    objective = {"basis": "squares", "residual": "a*t - y", "columns": columns}
    (tmp_path / "f").write_text(json.dumps({"infimum": version, "variables": ["a"], "objective": objective}))
    with pytest.raises(infimum.InputError, match=message):
        infimum.load(tmp_path / "f")
