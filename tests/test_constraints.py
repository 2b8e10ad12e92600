"""Constraints, integers, infinite bounds and undefined points, as users meet them."""

import json
import math
import os
import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest

import infimum
from infimum import InputError, InputWarning, Problem
from infimum.cli.main import main
from infimum.moment import Ball, BooleanCube, Simplex, Sphere

# Nothing closes it soon: 14 coupled variables, each with many local minima.
# With three waves for each variable, no lucky point brings them all to -1 and closes the gap.
HARD = {
    "f": " + ".join(f"sin({3 + i % 5}*x{i % 14}*x{(i + 1) % 14} + x{(i + 5) % 14})" for i in range(42)),
    "bounds": (-3, 3),
    "constraints": " + ".join(f"x{i}" for i in range(14)) + " >= 1",
}


def proved(result, value, tolerance=1e-12):
    """Whether the result has closed around the value, with a certificate for all that it says."""
    verdict = infimum.verify(result.problem, result.certificate)
    assert verdict, verdict.message
    assert (verdict.lower_bound, verdict.upper_bound) == (result.lower_bound, result.upper_bound)
    return result.success and result.lower_bound - tolerance <= value <= result.upper_bound + tolerance


def run(capsys, *arguments):
    status = main([*map(str, arguments)])
    return status, *capsys.readouterr()


@pytest.mark.parametrize("method", ["auto", "splitting"])
@pytest.mark.parametrize(
    ("f", "arguments", "least"),
    [
        ("exp(x) + exp(y)", {"constraints": "x + y >= 1"}, 2 * math.exp(0.5)),
        ("x + y", {"constraints": "exp(-x) + exp(-y) == 1"}, 2 * math.log(2)),
        ("exp(x + y)", {"domain": Ball(2)}, math.exp(-math.sqrt(2))),
        (
            "sin(x) + sin(y) + z/9",
            {"domain": Sphere(2, radius=0.5) * BooleanCube(1)},
            -2 * math.sin(8**-0.5) - 1 / 9,
        ),
        ("-log(x) - log(y) - log(z)", {"domain": Simplex(3)}, 3 * math.log(3)),
        ("x + 4/x", {"bounds": (0, None)}, 4),
        ("x^4 + y^4 - 4*x*y", {}, -2),
        ("x - log(x)", {"bounds": (-1, 3), "undefined": "exclude"}, 1),
        ("x*log(x)", {"bounds": (-1, 1), "undefined": "exclude"}, -1 / math.e),
        ("x*log(x) + y*log(y) + z*log(z)", {"domain": Simplex(3)}, -math.log(3)),
        ("(n - 2.6)^2 + (x - n/2)^2", {"integrality": "n"}, 0.16),
        ("(n - 2.6)^2 + (x - 0.5)^2", {"bounds": (0, 9), "integrality": [0, 1]}, 0.25),
        (infimum.ChebyshevPolynomial([[2, 0], [0, 1]], [1, 1]), {"constraints": "x1 >= 0.5"}, -1.5),
        (infimum.FourierPolynomial([[1]], [1], [0]), {"constraints": "x1^2 <= 1/9"}, -0.5),
        (
            infimum.KernelMixture(0, [-1], [[0.0]], 2),
            {"bounds": (0.25, 0.75), "constraints": "x1 <= 0.5"},
            -math.exp(-2),
        ),
        (
            lambda x: x[0] ** 2 + np.exp(x[1]),
            {"bounds": [(None, None)] * 2, "constraints": {"type": "ineq", "fun": lambda x: x[1] - 1}},
            math.e,
        ),
    ],
)
def test_it_closes_and_verifies(method, f, arguments, least):
    assert proved(infimum.minimize(f, method=method, threads=1, **arguments), least)


def test_a_maximum_mirrors_a_minimum():
    result = infimum.maximize("log(x) + log(y)", constraints="x + 2*y <= 4")
    assert proved(result, math.log(2))
    assert result.fun == result.lower_bound
    assert result.x == pytest.approx([2, 1], abs=1e-3)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("kernel", {"constraints": "x >= y"}, "'kernel' cannot honour this problem's constraint"),
        ("kernel", {"integrality": "y"}, "'kernel'.*'y'|'y'.*'kernel'"),
        ("kernel", {"bounds": [(0, 1), (0, None)]}, "'y' needs finite bounds for the method 'kernel'"),
        ("kernel", {"f": "y/x", "undefined": "exclude"}, "'kernel' cannot leave out"),
        ("sos", {"integrality": "y"}, "'sos'.*'y'|'y'.*'sos'"),
        ("sos", {"constraints": "exp(x) >= y"}, "constraint 1"),
        ("auto", {"integrality": "z"}, "'z'"),
        ("auto", {"undefined": "ignore"}, "undefined must be one of error, exclude"),
        ("auto", {"f": "log(x) + y"}, 'undefined="exclude"'),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(method, arguments, message):
    with pytest.raises(InputError, match=message):
        infimum.minimize(**{"f": "x*y", "bounds": (0, 1), "method": method} | arguments)


def test_the_command_line_names_its_own_flag_for_undefined_points(capsys):
    status, _, errors = run(capsys, "minimize", "x - log(x)", "--bound", "-1:3")
    assert (status, "--undefined exclude" in errors) == (2, True)
    assert run(capsys, "minimize", "x - log(x)", "--bound", "-1:3", "--undefined", "exclude")[0] == 0


def test_a_variable_left_out_of_a_box_is_free_and_told_of(recwarn, capsys):
    with pytest.warns(InputWarning, match="'v' has no bounds"):
        assert proved(infimum.minimize("x + (v - 3)^2", {"x": (1, 2)}), 1)
    infimum.minimize("x + (v - 3)^2", {"x": (1, 2), "v": (None, None)})
    assert not recwarn.list
    status, _, errors = run(capsys, "minimize", "x + (v - 3)^2", "--bound", "x=1:2")
    assert (status, errors.count("warning: 'v' has no bounds")) == (0, 1)
    assert run(capsys, "minimize", "x + (v - 3)^2", "--bound", "x=1:2", "--bound", "v=:")[::2] == (0, "")


@pytest.mark.parametrize("method", ["auto", "splitting"])
@pytest.mark.parametrize(
    ("f", "constraints"), [("x", []), ("x^3", []), ("x*y", ["x + y == 1"]), ("-exp(x)", []), ("log(x)", [])]
)
def test_an_unbounded_problem_ends_by_itself_and_says_so(method, f, constraints):
    result = infimum.minimize(f, constraints=constraints, method=method, threads=1)
    assert (result.status, result.lower_bound) == ("gap_open", -math.inf)
    assert "unbounded" in result.message
    assert result.to_dict()["lower_bound"] is None
    assert infimum.verify(result.problem, result.certificate)


@pytest.mark.parametrize("command", ["minimize", "maximize"])
@pytest.mark.parametrize(
    "flags",
    [
        ["--constraint", "exp(x) + x^2 <= 0.8"],
        ["--bound", "x=0.2:0.8", "--integer", "x"],
        ["--bound", "x=-2:-1", "--undefined", "exclude"],
    ],
)
def test_infeasibility_is_a_success_with_a_proof(command, flags, tmp_path, capsys):
    proof = tmp_path / "proof.cert"
    status, output, _ = run(capsys, command, "x + log(x + 0.9)", *flags, "--json", "--certificate", proof)
    record = json.loads(output)
    assert (status, record["status"], record["x"], record["fun"]) == (0, "infeasible", None, None)
    assert record["lower_proved"] and record["upper_proved"] and record["violation"] == 0
    assert run(capsys, "verify", "x + log(x + 0.9)", proof, *flags)[:2] == (
        0,
        "verified: no point is feasible\n",
    )


def test_a_proof_about_integers_needs_their_marks(tmp_path, capsys):
    problem, proof = ["(n - 0.4)^2", "--bound", "0:3"], tmp_path / "proof.cert"
    status, output, _ = run(capsys, "minimize", *problem, "--integer", "n", "--json", "--certificate", proof)
    assert (status, json.loads(output)["x"]) == (0, [0])
    assert run(capsys, "verify", *problem, proof, "--integer", "n")[0] == 0
    assert run(capsys, "verify", *problem, proof)[0] == 1
    assert infimum.verify(problem[0], proof, bounds=(0, 3), integrality=[True])


def test_a_batch_takes_integers_and_undefined_points(tmp_path, capsys):
    Problem("(n - 1.4)^2 + x - log(x)", (-1, 3)).save(tmp_path / "a.json")
    Problem("n", (0.2, 0.8), constraints="exp(n) >= 1").save(tmp_path / "b.json")
    files, output = [tmp_path / "a.json", tmp_path / "b.json"], tmp_path / "out.jsonl"
    assert run(capsys, "batch", *files, "--undefined", "exclude", "--output", output)[0] == 0
    assert (
        run(capsys, "batch", *files, "--integer", "n", "--output", output, "--certificates", tmp_path)[0] == 0
    )
    lines = [json.loads(line) for line in output.read_text().splitlines()]
    assert [line["status"] for line in lines] == ["optimal"] * 3 + ["infeasible"]
    assert [line["fun"] for line in lines[:3]] == pytest.approx([1, 0.2, 1.16])
    assert infimum.verify(files[1], lines[3]["certificate"], integrality="n")


def test_a_sign_is_decided_on_the_feasible_set():
    answer = infimum.prove_nonnegative("exp(x) - y", constraints="y <= x + 0.9")
    assert answer and infimum.verify(answer.result.problem, answer.result.certificate)
    x, y = infimum.prove_nonnegative("exp(x) - y", constraints="y <= x + 1.1").counterexample
    assert math.exp(x) < y <= x + 1.1 + 1e-15
    assert infimum.prove_nonnegative("n^2 - n + 0.1", integrality="n")
    assert infimum.prove_nonnegative("x - 1", constraints="exp(x) <= -1")


@pytest.mark.parametrize(
    ("f", "arguments", "points"),
    [
        ("exp(x*y)", {"constraints": "x^2 + y^2 <= 2"}, [[-1, 1], [1, -1]]),
        ("(x^2 - 1)^2 + exp(y)", {"constraints": "y >= 0"}, [[-1, 0], [1, 0]]),
        ("(m - 0.5)^2 + (n - m)^2", {"bounds": (-5, 5), "integrality": ["m", "n"]}, [[0, 0], [1, 1]]),
    ],
)
def test_all_minimizers_are_enclosed(f, arguments, points):
    result = infimum.minimize(f, all_minimizers=True, threads=1, **arguments)
    assert result.success and result.isolated
    found = sorted(result.minimizers, key=lambda one: one.x.tolist())
    assert np.array([one.x for one in found]) == pytest.approx(np.array(points), abs=1e-3)
    for one, point in zip(found, points, strict=True):
        assert (one.box[:, 0] <= point).all() and (point <= one.box[:, 1]).all()
    assert len(json.loads(json.dumps(result.to_dict(), allow_nan=False))["minimizers"]) == 2


def test_a_polynomial_problem_lists_its_minimizers_when_asked():
    result = infimum.maximize("3*x^2*y^2 - x^4*y^2 - x^2*y^4", constraints="x^2 + y^2 <= 3")
    assert "minimizers" not in result.to_dict()
    for one in (result, pickle.loads(pickle.dumps(result))):
        assert [point.fun for point in one.minimizers] == pytest.approx([1] * 4)
    assert infimum.minimize("exp(x)", constraints="x^2 <= 1").minimizers is None


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("how", ["callback", "ctrl-c", "time"])
def test_a_stopped_search_keeps_its_bracket_and_its_proof(how, threads):
    seen = []

    def watch(progress):
        seen.append((progress.lower_bound, progress.upper_bound))
        if how == "ctrl-c" and len(seen) == 2:
            os.kill(os.getpid(), signal.SIGINT)
        return how == "callback" and len(seen) == 2

    result = infimum.minimize(
        **HARD, callback=watch, threads=threads, time_limit=0.1 if how == "time" else 60
    )
    assert result.status == ("time_limit" if how == "time" else "interrupted")
    lowers, uppers = zip(*seen, (result.lower_bound, result.upper_bound), strict=True)
    assert list(lowers) == sorted(lowers)
    assert -42.001 <= result.lower_bound < result.upper_bound <= min(uppers) + 1e-6
    assert infimum.verify(result.problem, result.certificate)


def test_no_time_at_all_gives_a_valid_bracket():
    result = infimum.minimize(**HARD, time_limit=0)
    assert result.status == "time_limit"
    assert "minimum" in repr(result)
    assert infimum.verify(result.problem, result.certificate)


def test_a_quick_problem_loads_no_conic_solver():
    code = (
        "import sys, infimum; r = infimum.minimize('x*y', constraints='x^2 + y^2 <= 1'); repr(r);"
        "assert r.success and not {'scipy', 'clarabel', 'qics', 'infimum.sos'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_an_unproved_point_is_never_printed_as_proved(sense):
    """Two circles touch where no rational point is, so nothing shows that they meet."""
    touching = ["x^2 + y^2 <= 2*pi^2", "(x - 2*pi)^2 + (y - 2*pi)^2 <= 2*pi^2"]
    result = getattr(infimum, sense)("x", constraints=touching, method="splitting", atol=1e-3, time_limit=0.2)
    assert result.status != "infeasible"
    assert infimum.verify(result.problem, result.certificate)
    if not (result.lower_proved and result.upper_proved):
        assert "not proved" in repr(result) and " in [" not in repr(result)
        assert math.isinf(result.certificate.upper_bound - result.certificate.lower_bound)
    else:
        assert result.lower_bound <= math.pi <= result.upper_bound
