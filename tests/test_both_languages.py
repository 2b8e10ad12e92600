"""Problems that a C++ program solves and saves: Python reads them, verifies them, and solves them alike."""

import os
import subprocess
from pathlib import Path

import pytest

import infimum
from infimum.io.certificate import Certificate
from infimum.io.certificate.fingerprint import fingerprint

PROGRAMS = [Path(__file__).parent.parent / "build" / name / "infimum_tests" for name in ("tests", "dev")]
NAMED = ["chain", "separable", "dense", "sparse", "fourier", "waves", "mixture", "bumps", "names"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not (program := next(filter(Path.exists, PROGRAMS), None)):
        pytest.skip("the C++ tests are not built")
    path = tmp_path_factory.mktemp("saved")
    environment = os.environ | {"INFIMUM_TEST_FOLDER": str(path)}
    subprocess.run([program, "problems_are_saved"], env=environment, check=True, capture_output=True)
    return path


def solved_in_python(problem):
    optimize = infimum.maximize if problem.sense == "maximize" else infimum.minimize
    return optimize(problem, method="splitting", atol=1e-6, threads=1)


@pytest.mark.parametrize("name", NAMED)
def test_both_languages_give_one_proof(folder, name):
    problem, saved = infimum.load(folder / f"{name}.json"), Certificate.load(folder / f"{name}.cert")
    assert infimum.verify(problem, saved)
    assert solved_in_python(problem).certificate.to_bytes() == saved.to_bytes()


def test_saved_formulas_read_back_node_for_node(folder):
    paths = [folder / "shifted.json", *folder.glob("random*.json")]
    assert len(paths) > 40
    for path in paths:
        verdict = infimum.verify(infimum.load(path), path.with_suffix(".cert"))
        assert verdict, f"{path.read_text()}: {verdict}"
        result = solved_in_python(infimum.load(path))
        assert max(result.lower_bound, verdict.lower_bound) <= min(result.upper_bound, verdict.upper_bound)


def test_constraints_and_names_are_saved(folder):
    problem = infimum.load(folder / "rows.json")
    assert [one.relation for one in problem.constraints] == [">=", "=="]
    assert problem.constraints[0].function([0.25, 7]) == 0.75
    assert problem.constraints[1].function([1, 1.5]) == pytest.approx(problem.objective([1, 1.5]))
    assert fingerprint(problem) == Certificate.load(folder / "rows.cert").problem_hash
    assert infimum.load(folder / "names.json").variables == ("pi", 'a "`b\\', "t1", "é")
