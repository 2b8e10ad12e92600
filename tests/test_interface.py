import copy
import json
import os
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from reference import BASES, monomials, random_series
from scipy.optimize import Bounds

import infimum
from infimum import InputError
from infimum.cli.main import main
from infimum.common.display import rounded

BOWL = "(x - 1)^2 + (y + 0.5)^2 + 3"


def run(capsys, *words):
    status = main(list(map(str, words)))
    return status, *capsys.readouterr()


@pytest.mark.parametrize(
    "bounds",
    [
        (-2, 2),
        [(-2, 2), [-2, 2]],
        np.array([[-2, 2]] * 2),
        {"x": (-2, 2), "y": [-2, 2]},
        Bounds(-2, 2),
        Bounds([-2, -2], [2, 2]),
    ],
)
def test_forms_of_bounds(bounds):
    result = infimum.minimize(BOWL, bounds)
    assert result.success and result.variables == ("x", "y") and result.confidence == 1
    assert result.x == pytest.approx([1, -0.5], abs=1e-6)
    assert result.lower_bound <= 3 <= result.upper_bound == result.fun


def test_x0_tells_the_dimension_of_a_plain_function():
    result = infimum.minimize(lambda x: np.sum((x - 0.25) ** 2), Bounds(-1, 1), x0=np.zeros(3))
    assert result.x == pytest.approx([0.25] * 3)


def test_maximize_mirrors_minimize():
    seen = []
    result = infimum.maximize(monomials(BOWL), (-2, 2), callback=seen.append, all_minimizers=True)
    assert result.fun == result.lower_bound <= 18.25 <= result.upper_bound
    assert result.x.tolist() == [-2, 2] and result.minimizers[0].fun == pytest.approx(18.25)
    assert seen and all(
        progress.fun == progress.lower_bound <= 18.25 <= progress.upper_bound for progress in seen
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, "'y' are reversed"),
        ({"bounds": [(0, 1), (0, np.inf)], "method": "kernel"}, "'y' needs finite bounds"),
        ({"bounds": [(0, np.nan), (0, 1)]}, "'x' are not finite"),
        ({"bounds": [(0, 1)] * 3}, "2 variables .* but 3 pairs"),
        ({"bounds": {"x": (0, 1), "z": (0, 1)}}, "bounds for 'z'"),
        ({"bounds": None, "method": "kernel"}, "needs finite bounds"),
        ({"atol": -1}, "atol"),
        ({"time_limit": np.nan}, "time_limit"),
        ({"threads": 1.5}, "threads"),
        ({"method": "newton"}, "method must be one of"),
        ({"x0": [1, 2, 3]}, "x0"),
        ({"method": "kernel", "constraints": ["x <= y"]}, "cannot honour"),
        ({"method": "splitting", "split": True}, "belong to the method 'kernel'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        infimum.minimize(BOWL, **{"bounds": (0, 1)} | arguments)


@pytest.mark.parametrize("basis", BASES)
def test_a_saved_problem_loads_unchanged(basis, tmp_path):
    f = random_series(np.random.default_rng(0), basis, 2, 2)
    infimum.Problem(f, [(0, 0.1), (-1, None)], ["a", "β"], ["a <= 0.1*β"], "näme").save(tmp_path / "p.json")
    loaded = infimum.load(tmp_path / "p.json")
    assert loaded.objective._to_json() == f._to_json()
    assert (loaded.name, loaded.variables) == ("näme", ("a", "β"))
    assert loaded.bounds.tolist() == [[0, 0.1], [-1, np.inf]]
    assert loaded.constraints[0].function([1, 20]) == pytest.approx(1)
    assert os.listdir(tmp_path) == ["p.json"]


def test_printed_digits_round_outward():
    rng = np.random.default_rng(1)
    for value in (rng.normal(size=300) * 10.0 ** rng.integers(-30, 30, 300)).tolist():
        below, above = (Fraction(Decimal(rounded(value, 6, up=up))) for up in (False, True))
        assert below <= value <= above <= below + 1.1e-5 * abs(value)


def test_a_result_prints_escapes_and_copies():
    result = infimum.minimize(infimum.Problem(monomials(BOWL), (-2, 2), ["<b>", "y"]))
    assert "optimal" in repr(result) and "<b> = 1" in repr(result)
    assert "&lt;b&gt;" in result._repr_html_()
    assert infimum.verify(result.problem, copy.deepcopy(result).certificate)


def test_command_prints_json_and_sets_the_exit_status(capsys):
    status, out, err = run(capsys, "maximize", "-x^2+y", "--bound", "x=-1:1", "--bound", "-2:pi", "--json")
    record = json.loads(out)
    assert (status, err, record["status"], record["variables"]) == (0, "", "optimal", ["x", "y"])
    assert record["lower_bound"] <= np.pi <= record["upper_bound"]
    assert record.keys() >= {"x", "fun", "gap", "confidence", "method", "seconds"}
    status, out, _ = run(capsys, "minimize", "sin(9*x*y) + x", "--bound", "-3:3", "--time-limit", 0, "--json")
    assert (status, json.loads(out)["status"]) == (3, "time_limit")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"infimum": 3, "objective": "x"}', "newer"),
        ('{"infimum": 1, "objective": {"basis": "chebyshev", "indices": [[1', "line 1"),
        (
            '{"infimum": 1, "objective": {"basis": "chebyshev", "indices": [[1]], "coefficients": [NaN]}}',
            "(?i)nan",
        ),
        ('{"infimum": 1, "objective": {"basis": "legendre"}}', "basis"),
        ('{"infimum": 1, "objective": {"basis": "fourier", "indices": [[1]], "cos": [1]}}', "'sin'"),
        ('{"infimum": 1, "objective": "x", "bounds": [[0, 1]], "constraint": ["x >= 1"]}', "did you mean"),
        ('{"infimum": 1, "objective": "x", "bounds": [[1, 0]]}', "reversed"),
        ('{"infimum": 1, "objective": "x", "bounds": 3}', "bounds"),
    ],
)
def test_a_bad_file_gets_one_message(content, message, tmp_path, capsys):
    (tmp_path / "bad.json").write_text(content)
    with pytest.raises(InputError, match=message):
        infimum.load(tmp_path / "bad.json")
    status, out, err = run(capsys, "minimize", tmp_path / "bad.json")
    assert (status, out, err.count("\n")) == (2, "", 1) and "bad.json" in err


def test_the_input_is_never_overwritten(tmp_path, capsys):
    path = tmp_path / "p.json"
    infimum.Problem(BOWL, (0, 1)).save(path)
    status, _, err = run(capsys, "minimize", path, "--certificate", path)
    assert status == 2 and "overwrite" in err and infimum.load(path).dimension == 2


def test_every_instruction_set_gives_the_same_bracket(tmp_path):
    infimum.random_function("fourier", 3, 4).save(tmp_path / "f.json")
    for name in infimum._core.supported_instruction_sets():
        info, result = (
            json.loads(
                subprocess.check_output(
                    [sys.executable, "-m", "infimum", *words, "--json"],
                    env=os.environ | {"INFIMUM_ISA": name},
                )
            )
            for words in (["info"], ["minimize", tmp_path / "f.json"])
        )
        assert info["instruction_set"] == name
        assert (
            result["status"] == "optimal"
            and result["lower_bound"] <= 1e-13
            and result["upper_bound"] >= -1e-13
        )


def test_every_public_name_resolves_and_import_is_lazy():
    assert all(getattr(infimum, name) for name in dir(infimum))
    code = "import sys, infimum; sys.exit(bool({'scipy', 'infimum._core', 'flint'} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
