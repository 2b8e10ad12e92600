"""Every route of min-max gives a certificate of its bracket, and no false one passes."""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from forgery import false_claims, reissued

import infimum
from infimum import Certificate, minmax, verify
from infimum.applications.minmax.certificates import Bound, continuous_certificate
from infimum.applications.minmax.response import ResponseRelaxation
from infimum.applications.minmax.solve import as_game
from infimum.cli.main import main
from infimum.moment import Ball, BooleanCube, Box, MinMaxProblem, Simplex, Sphere, Torus, load

SAMPLES = Path(__file__).parent / "data" / "certificates" / "composite"
EXAMPLES = Path(__file__).parents[1] / "examples"
LINE = {"x": (-1, 1)}
# The functions, the two domains, and the kind of proof of the lower end.
GAMES = {
    "finite": (["x*y + z", "x^2 - y", "y*z - x"], Sphere(3), None, "sos"),
    "finite formulas": (["exp(x)", "exp(y)"], Sphere(2), None, "constrained"),
    "interval": ("x*y^3 + x^2 - y^2", LINE, {"y": (0, 2)}, "response"),
    "ball": ("(x - u)^2 + x*v", LINE, {"u v": Ball(2, radius=3)}, "response"),
    "simplex": (lambda x, y: x @ np.array([[3, -1], [-2, 1]]) @ y, Simplex(2), Simplex(2), "response"),
    "angle": ("x*cos(t) + x^2*sin(2*t) + x", LINE, {"t": Torus(1, period=2 * math.pi)}, "response"),
    "replies": ("(x - 0.3)^2 - (a*b + b*c + a*c)", LINE, {"a b c": BooleanCube(3)}, "sos"),
    "exchange": ("abs(exp(t) - a - b*t)", {"a": (-3, 3), "b": (-3, 3)}, {"t": (0, 1)}, "constrained"),
    "round exchange": ("exp(a*u + b*v) + a + b", {"a b": Sphere(2)}, {"u v": Sphere(2)}, "constrained"),
}


@cache
def solved(name):
    functions, domain, inner, _ = GAMES[name]
    problem = MinMaxProblem(functions, domain, inner=inner)
    return problem, minmax(problem, atol=1e-4, threads=1)


def assert_proved(problem, result):
    verdict = verify(problem, Certificate.from_bytes(result.certificate.to_bytes()))
    assert verdict, verdict.message
    assert (verdict.lower_bound, verdict.upper_bound) == (result.lower_bound, result.upper_bound)


@pytest.mark.parametrize("name", GAMES)
def test_each_route_proves_its_bracket(name, tmp_path):
    problem, result = solved(name)
    proof = result.certificate.proof
    assert result.success and proof.get("lower", proof)["kind"] == GAMES[name][3]
    problem.save(tmp_path / "game.json")
    result.problem.save(tmp_path / "own.json")
    for stated in (problem, result.problem, tmp_path / "game.json", str(tmp_path / "own.json")):
        assert_proved(stated, result)


@pytest.mark.parametrize("name", ["finite", "finite formulas", "interval", "exchange"])
def test_an_open_bracket_is_proved_too(name):
    functions, domain, inner, kind = GAMES[name]
    problem = MinMaxProblem(functions, domain, inner=inner)
    assert_proved(problem, minmax(problem, threads=1, time_limit=0))
    if kind != "constrained":
        assert_proved(problem, minmax(problem, threads=1, memory_limit=1))
        assert_proved(problem, minmax(problem, threads=1, method="two-stage", level=1))


def test_a_proof_that_outgrows_its_memory_shows_a_wider_bracket():
    result = minmax(solved("exchange")[0], threads=1, memory_limit=1)
    verdict = verify(result.problem, result.certificate)
    assert verdict and verdict.lower_bound <= result.lower_bound <= result.upper_bound <= verdict.upper_bound
    assert ("wider bracket" in result.message) == (verdict.upper_bound > result.upper_bound)


def test_a_constant_function_may_decide():
    result = minmax(["5", "x"], LINE)
    assert (result.lower_bound, result.upper_bound) == (5, 5)
    assert_proved(MinMaxProblem(["5", "x"], LINE), result)


def by_response(game, level, tolerance):
    relaxation = ResponseRelaxation(game, level)
    relaxation.solve(tolerance=tolerance)
    return continuous_certificate(game.problem, relaxation.bound(), (), Bound())


@pytest.mark.parametrize("tolerance", [1e-3, 1e-9])
@pytest.mark.parametrize(
    ("g", "outer", "inner", "level"),
    [
        ("(x - u)^2*v^3 + x*u^4", LINE, {"u v": Sphere(2, radius=0.7, center=(0.1, 0.3))}, 1),
        ("a*u*v + b*w^2 + u", {"a b": Sphere(2)}, {"u v w": Sphere(3, radius=20)}, 1),
        ("a*t^3 + b*s + a*b*p", {"a b": Ball(2)}, {"t": (0, 2), "s": BooleanCube(1), "p q": Simplex(2)}, 0),
        ("cos(x)*u*v + 1e6*sin(x + t)", {"x": (0, 2)}, {"u v": Ball(2), "t": Torus(1)}, 1),
    ],
)
def test_a_rough_response_is_repaired_for_the_checker(g, outer, inner, level, tolerance):
    game = as_game(g, outer, inner)
    certificate = by_response(game, level, tolerance)
    verdict = verify(game.problem, certificate)
    assert verdict and verdict.lower_bound > -math.inf, verdict.message


@pytest.mark.parametrize("g", ["x*cos(t) + 0.3*sin(t)", "x^2*t + 0.7*t^2", "0.9*t - x*t^2"])
def test_a_response_that_is_refined_to_rounding_can_still_be_written(g):
    game = as_game(g, LINE, {"t": Torus(1) if "cos" in g else Box(1)})
    relaxation = ResponseRelaxation(game, 0)
    relaxation.solve(tolerance=1e-9)
    relaxation.refine(relaxation.value - 1e-9, math.inf, math.inf)
    assert verify(game.problem, continuous_certificate(game.problem, relaxation.bound(), (), Bound()))


@pytest.mark.parametrize(("seed", "name"), list(enumerate(GAMES)))
def test_no_false_claim_passes(seed, name):
    problem, result = solved(name)
    assert not any(verify(problem, forged) for forged in false_claims(result.certificate, seed, 20))


@pytest.mark.parametrize(
    ("g", "wide", "narrow", "value", "message"),
    [
        ("x^2 + y", {"y": (0, 2)}, {"y": (0, 1)}, 1, "does not scale variable 2"),
        ("x^2 + cos(y)", {"y": (0, 7)}, {"y": (2, 4)}, 0, "gives only"),
        ("x^2 + u + v", {"u v": Box(2)}, {"u v": Ball(2)}, 1.5, "lower bound"),
        ("x^2 - u^2 - v^2", {"u v": Ball(2)}, {"u v": Sphere(2)}, -1, "lower bound"),
        ("x^2 - y^2", {"y": Box(1)}, {"y": BooleanCube(1)}, -1, "does not scale"),
        ("x^2 + p + q", {"p q": Box([(0, 1)] * 2)}, {"p q": Simplex(2)}, 1, "lower bound"),
        ("x^2 + exp(y)", {"y": (0, 2)}, {"y": (0, 1)}, 3, "outside the domain"),
        ("x^2 + exp(u + v)", {"u v": Box(2)}, {"u v": Sphere(2)}, 4.2, "outside the domain"),
    ],
)
def test_the_replies_of_a_wider_domain_do_not_count(g, wide, narrow, value, message):
    certificate = minmax(g, LINE, inner=wide, atol=1e-3, threads=1).certificate
    problem = MinMaxProblem(g, LINE, inner=narrow)
    assert certificate.lower_bound > value and "problem hash" in verify(problem, certificate).message
    verdict = verify(
        problem, reissued(certificate, problem_hash=problem._fingerprint(), upper_bound=math.inf)
    )
    assert not verdict and message in verdict.message


def test_a_functional_that_is_no_mean_proves_nothing():
    """For three frustrated signs, a positive semidefinite matrix gives 1.5 where the maximum is 1."""
    game = as_game("x^2 - (a*b + b*c + a*c)", LINE, {"a b c": BooleanCube(3)})
    relaxation = ResponseRelaxation(game, 0)
    relaxation.solve(tolerance=1e-9)
    relaxation.is_bound = True
    certificate = continuous_certificate(game.problem, relaxation.bound(), (), Bound())
    assert certificate.lower_bound > 1.49
    assert "gives only" in verify(game.problem, certificate).message


def test_a_response_must_be_positive():
    """W(y) = 2 on [-1, 1] would double the maximum of y."""
    game = as_game("y + 0*x", LINE, {"y": (-1, 1)})
    forged = reissued(by_response(game, 0, 1e-9), lower_bound=1.5)
    forged.proof["lower"]["values"] *= 2
    assert "positive semidefinite" in verify(game.problem, forged).message
    forged.proof["lower"]["parts"] = [{"order": 0, "matrices": []}]
    assert "gives only" in verify(game.problem, forged).message


def test_heights_above_the_value_prove_nothing():
    """With t in [1, 2], the least t above x^2 is 1."""
    epigraph = infimum.Problem("t", [(-1, 1), (1, 2)], ["x", "t"], ["t - x^2 >= 0"])
    forged = reissued(infimum.minimize(epigraph, method="splitting").certificate)
    forged.proof["heights"] = [1.0, 2.0]
    assert forged.lower_bound > 0.9 and verify(epigraph, forged)
    assert "heights" in verify(MinMaxProblem(["x^2"], LINE), forged).message


def test_the_point_must_lie_in_the_domain():
    certificate = minmax("x + y", {"x": (-2, 1)}, inner={"y": (0, 1)}).certificate
    problem = MinMaxProblem("x + y", LINE, inner={"y": (0, 1)})
    forged = reissued(certificate, problem_hash=problem._fingerprint(), lower_bound=-math.inf)
    assert "upper bound: point holds a point outside" in verify(problem, forged).message


def test_undefined_pairs_are_not_left_out():
    """The replies' problem alone would leave out all x < 0."""
    g, inner = "x + 0*sqrt(x + 1 - y)", {"y": (0, 1)}
    certificate = minmax(g, {"x": (0.5, 1)}, inner=inner, threads=1).certificate
    problem = MinMaxProblem(g, LINE, inner=inner)
    assert (
        "may be undefined"
        in verify(problem, reissued(certificate, problem_hash=problem._fingerprint())).message
    )


def test_the_hash_covers_the_whole_problem():
    problems = [
        MinMaxProblem("a*b + c", {"a": (0, 1), "b": (0, 1)}, inner={"c": (0, 1)}),
        MinMaxProblem("a*b + c", {"a": (0, 1)}, inner={"b": (0, 1), "c": (0, 1)}),
        MinMaxProblem("a*b + c", {"a": (0, 1)}, inner={"b c": Simplex(2)}),
        MinMaxProblem("a*b + c", {"a": (0, 1)}, inner={"b c": BooleanCube(2, values=(0, 1))}),
        MinMaxProblem("a*b + c", {"a": (0, 2)}, inner={"b c": Simplex(2)}),
        MinMaxProblem("a*b - c", {"a": (0, 2)}, inner={"b c": Simplex(2)}),
    ]
    assert len({problem._fingerprint() for problem in problems}) == len(problems)
    functions, domain, *_ = GAMES["finite"]
    for other in (MinMaxProblem(functions[:2], domain), MinMaxProblem(functions, Ball(3))):
        assert verify(other, solved("finite")[1].certificate).message.startswith("problem hash")


def test_the_wrong_kind_of_problem_is_named():
    pairs = {
        "ordinary": (SAMPLES.parent / "tree-formula.json", SAMPLES.parent / "tree-formula.cert"),
        "finitely many": (SAMPLES / "minmax-finite.json", SAMPLES / "minmax-finite.cert"),
        "inner domain": (SAMPLES / "minmax-response.json", SAMPLES / "minmax-response.cert"),
        "moment problem": (SAMPLES / "moments-sos.json", SAMPLES / "moments-sos.cert"),
    }
    for kind, (_, certificate) in pairs.items():
        for other in pairs.keys() - {kind}:
            verdict = verify(pairs[other][0], certificate)
            assert not verdict and kind in verdict.message.split(" this is ")[0]


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.cert")), ids=lambda path: path.stem)
def test_files_of_version_1_verify(path):
    assert main(["verify", str(path.with_suffix(".json")), str(path)]) == 0


def test_commands(tmp_path, capsys):
    game, out = str(tmp_path / "game.json"), str(tmp_path / "proof.cert")
    solved("interval")[0].save(game)
    assert main(["minmax", game, "--certificate", out, "--atol", "1e-2", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert main(["verify", game, out, "--json"]) == 0
    verdict = json.loads(capsys.readouterr().out)
    assert [verdict[key] for key in ("lower_bound", "upper_bound")] == [
        result["lower_bound"],
        result["upper_bound"],
    ]
    (tmp_path / "wide.json").write_text(Path(game).read_text(), encoding="utf-16")
    assert verify(tmp_path / "wide.json", out) and verify(load(game), out)
    for words, message in [
        (["minmax", game, "--certificate", game], "overwrite the input"),
        (["verify", game, out, "--bound", "0:1"], "takes no --bound"),
        (["minimize", game], "infimum minmax"),
        (["moments", game], "infimum minmax"),
        (["minmax", str(EXAMPLES / "moments.json")], "infimum moments"),
        (["minmax", str(EXAMPLES / "motzkin.json")], "infimum minimize"),
    ]:
        assert main(words) == 2
        assert message in capsys.readouterr().err
    with pytest.raises(infimum.InputError, match="no further bounds"):
        verify(game, out, bounds=(0, 1))
    with pytest.raises(infimum.InputError, match="has its own"):
        minmax(load(game), LINE)
