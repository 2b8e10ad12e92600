"""Integer marks on a Problem: how they are given, saved, hashed and checked, and who refuses them."""

import hashlib
import json

import numpy as np
import pytest

import infimum
from infimum import InputError, Problem
from infimum.io import as_problem
from infimum.io.certificate.fingerprint import fingerprint
from infimum.solve.batch.many import _content
from infimum.verify import point
from infimum.verify.claim import Claim, Record, Rejected


def problem(integers=None):
    return Problem("(m - 0.4)^2 + n*x", (0, 3), ["x", "n", "m"], integers=integers)


@pytest.mark.parametrize(
    "marks",
    [
        ["m", "n"],
        "m n",
        {"n", "m"},
        ("n", "m", "n"),
        [0, 1, 1],
        np.array([False, True, True]),
        [0.0, 1.0, 1.0],
    ],
)
def test_names_and_masks(marks):
    assert problem(marks).integers == ("n", "m")


def test_one_flag_or_none():
    assert problem(True).integers == problem([1]).integers == ("x", "n", "m")
    assert problem().integers == problem([]).integers == problem(0).integers == ()
    assert problem(infimum.variables("n m")).integers == ("n", "m")


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        (["k"], "integer variable 'k' is not among"),
        ([0, 2], "lists no positions"),
        ([0, 1], "has 2 entries"),
        (["n", 1], "names alone"),
        ([[0, 1, 1]], "flat list"),
        ({"n": False}, "dictionary"),
    ],
)
def test_bad_marks(marks, message):
    with pytest.raises(InputError, match=message):
        problem(marks)


def test_amending_keeps_the_marks():
    amended = as_problem(problem("m"), {"x": (0, 1)}, "x + n <= 2", [0, 1, 0])
    assert amended.integers == ("n", "m")
    assert len(amended.constraints) == 1
    assert infimum.moment.Ball(3).apply(problem("m")).integers == ("m",)


def test_version_2_is_written_only_where_needed(tmp_path):
    path = tmp_path / "p.json"
    for marks, version in ((None, 1), ("n", 2)):
        problem(marks).save(path)
        assert json.loads(path.read_text())["infimum"] == version
        assert infimum.load(path).integers == problem(marks).integers
    for text, version in (("x^2", 1), ("log(x)", 2)):
        Problem(text, (0, 1))._replace(undefined="exclude").save(path)
        assert json.loads(path.read_text())["infimum"] == version
    assert infimum.load(path).undefined == "exclude"


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"infimum": 1, "integers": ["n"]}, 'write "infimum": 2'),
        ({"infimum": 2, "integers": [0]}, "list of names"),
        ({"infimum": 2, "integers": ["k"]}, "'k' is not among"),
        ({"infimum": 2, "integer": ["n"]}, "did you mean 'integers'"),
        ({"infimum": 2, "undefined": "skip"}, "must be"),
        ({"infimum": 1.5}, "must be 1 or 2"),
        ({"infimum": 3}, "upgrade"),
    ],
)
def test_bad_files(tmp_path, fields, message):
    (tmp_path / "p.json").write_text(json.dumps({"objective": "n^2", **fields}))
    with pytest.raises(InputError, match=message):
        infimum.load(tmp_path / "p.json")


def test_hashes_cover_the_marks():
    def digest(*words):
        return hashlib.sha256(" ".join(words).encode()).hexdigest()

    parts = "problem", digest("var", "1/1"), digest("bounds", *["0/1", "1/1"] * 2)
    assert fingerprint(Problem("y", (0, 1), ["x", "y"])) == digest(*parts)
    assert fingerprint(Problem("y", (0, 1), ["x", "y"], integers="y")) == digest(
        *parts, digest("integers", "1")
    )
    series = infimum.MonomialPolynomial([[2]], [1.0])
    assert _content(Problem(series, (0, 1))) != _content(Problem(series, (0, 1), integers=True))


def test_an_upper_bound_needs_a_whole_point():
    point.check(Claim(problem("m"), 0, 0.2, (0.5, 0.0, 0.0), 1.0), Record({}))
    with pytest.raises(Rejected, match="whole number"):
        point.check(Claim(problem("m"), 0, 0.2, (0.5, 0.0, 0.5), 1.0), Record({}))


def test_continuous_methods_refuse_by_name():
    for call in (
        lambda p: infimum.upper_bound(p, degree=2),
        lambda p: infimum.minimize(p, method="sos"),
        lambda p: infimum.minimize(p, method="kernel"),
        lambda p: infimum.approximate(p, degree=2),
    ):
        with pytest.raises(InputError, match="integer variables, and 'n'"):
            call(problem("n"))
