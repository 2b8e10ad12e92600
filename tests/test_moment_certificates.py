"""Moment problems: their certificates, and their files."""

import json
import math
import pickle
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest
from forgery import false_claims, reissued

from infimum import Certificate, FourierPolynomial, InputError, verify
from infimum.cli.main import main
from infimum.moment import (
    Box,
    Measure,
    MomentProblem,
    Simplex,
    Sphere,
    Torus,
    load,
    maximize_moments,
    minimize_moments,
)

EXAMPLE = Path(__file__).parents[1] / "examples" / "moments.json"
SIMPLEX, CIRCLE, ANGLE = Measure("x y z", Simplex(3)), Measure("x y", Sphere(2)), Measure("t", Torus(1))
LINE, FREE = Measure("x", Box(1)), Measure("x")
WIDE = Measure("x y z", bounds={"x": (0, 1), "y": (3, None)}, constraints=["x^2 <= 0.81"])
WAVES = FourierPolynomial([[2]], [1.0], [0.0])


def given(measure, *pairs):
    return [measure.mass == 1, *(measure.integral(f) == value for f, value in pairs)]


# A problem, the options, and its optimum.
CASES = {
    "two measures": (load(EXAMPLE), {}, Fraction(1, 5)),
    "polya": (
        MomentProblem(
            SIMPLEX.integral("x^2 + y^2 + z^2") / 3 + 1,
            [SIMPLEX.mass <= 1, 2 * SIMPLEX.integral("x + y + z") >= 2],
        ),
        {"hierarchy": "lp", "order": 12},
        Fraction(10, 9),
    ),
    "circle": (MomentProblem(CIRCLE.integral("x*y"), given(CIRCLE, ("x", 0.25))), {}, Fraction(-1, 2)),
    "angle": (MomentProblem(ANGLE.integral(WAVES), given(ANGLE, ("cos(2*pi*t)", 0.75))), {}, Fraction(1, 8)),
    "unused variables": (MomentProblem(WIDE.integral("x^3"), given(WIDE, ("x", 0.5))), {}, Fraction(1, 8)),
    "no mass": (MomentProblem(LINE.integral("x + 2") - 0.5, [LINE.mass <= 1]), {}, Fraction(-1, 2)),
}


def solve(problem, **options):
    return (maximize_moments if problem.sense == "maximize" else minimize_moments)(problem, **options)


@cache
def solved(name):
    return solve(CASES[name][0], **CASES[name][1])


def proved(problem, result):
    verdict = verify(problem, Certificate.from_bytes(result.certificate.to_bytes()))
    assert verdict, verdict.message
    return verdict.lower_bound, verdict.upper_bound


@pytest.mark.parametrize("name", CASES)
def test_both_ends_are_proved(name, tmp_path):
    result = solved(name)
    assert result.bound_proved and result.atoms_proved and "not proved" not in repr(result)
    assert result.lower_bound <= CASES[name][2] <= result.upper_bound < result.lower_bound + 0.03
    result.problem.save(tmp_path / "problem.json")
    for problem in (result.problem, tmp_path / "problem.json"):
        assert proved(problem, result) == (result.lower_bound, result.upper_bound)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(CASES)))
def test_no_false_claim_passes(seed, name):
    result = solved(name)
    assert not any(verify(result.problem, forged) for forged in false_claims(result.certificate, seed, 40))


@pytest.mark.parametrize("hierarchy", ["sdp", "lp"])
def test_impossible_moments_have_a_proof_that_fits_no_possible_ones(hierarchy):
    def problem(least):
        return MomentProblem(
            SIMPLEX.integral("x"), [SIMPLEX.mass == 1, SIMPLEX.integral("x*y") >= least], "maximize"
        )

    result = solve(problem(0.6), hierarchy=hierarchy)
    assert proved(problem(0.6), result) == (-math.inf, -math.inf)
    assert not verify(problem(0.2), reissued(result.certificate, problem_hash=problem(0.2)._fingerprint()))


def test_an_end_that_is_not_proved_is_left_out():
    result = minimize_moments(FREE.integral("x^4"), given(FREE, ("x^2", 2)))
    assert (result.success, result.bound_proved, result.atoms_proved) == (True, False, True)
    assert proved(result.problem, result) == (-math.inf, result.upper_bound) and result.upper_bound >= 4
    result = minimize_moments(LINE.integral("x"), given(LINE), time_limit=0)
    assert proved(result.problem, result) == (result.lower_bound, result.upper_bound)


def test_a_cap_on_the_mass_need_not_have_positive_coefficients():
    """(x - 1/2)^2 + 1/10 has a negative Bernstein coefficient of degree 2, but it limits the mass."""
    cap = SIMPLEX.integral("(x - 0.5)^2 + 0.1") <= 1
    result = minimize_moments(
        SIMPLEX.integral("-y^2"), [cap, SIMPLEX.integral("y") <= 1], hierarchy="lp", order=2
    )
    assert result.bound_proved and -1.001 < proved(result.problem, result)[0] <= -1


def forged_for(problem, certificate, **changes):
    return verify(problem, reissued(certificate, problem_hash=problem._fingerprint(), **changes))


def test_each_part_of_the_argument_is_needed():
    x = LINE.integral("x")
    certificate = minimize_moments(x, [LINE.mass == 1, x >= 0.5]).certificate
    turned = MomentProblem(x, [LINE.mass == 1, x <= 0.5])
    assert "wrong sign" in forged_for(turned, certificate, upper_bound=math.inf).message
    higher = MomentProblem(x, [LINE.mass == 1, x >= 0.75])
    assert "upper bound" in forged_for(higher, certificate, lower_bound=-math.inf).message

    # Without the objective, zero multipliers would prove the bound 0.
    problem = MomentProblem(x, [LINE.mass == 1])
    forged = reissued(minimize_moments(problem).certificate, lower_bound=0.0, upper_bound=math.inf)
    plain = forged.proof["combinations"].pop()
    plain["multipliers"], plain["supports"][0]["floor"] = ["0"], -2.0
    for combinations in ([], [plain]):
        forged.proof["combinations"] = combinations
        assert "floors" in verify(problem, forged).message

    # Positive coefficients say nothing where x may be negative.
    plain["supports"] = [{"kind": "polya", "order": 1, "floor": 0.0}]
    assert "simplex" in verify(problem, forged).message


def test_atoms_must_lie_in_the_support():
    wide, narrow = (Measure("x", bounds=(-1, 1), constraints=rows) for rows in ([], ["x^2 <= 0.25"]))
    certificate = minimize_moments(wide.integral("x"), [wide.mass == 1]).certificate
    problem = MomentProblem(narrow.integral("x"), [narrow.mass == 1])
    assert "upper bound" in forged_for(problem, certificate, lower_bound=-math.inf).message


def test_the_hash_covers_the_whole_problem():
    x, other = LINE.integral("x"), Measure("x", Box(1))
    problems = [
        MomentProblem(x, [LINE.mass == 1]),
        MomentProblem(x, [LINE.mass == 1], "maximize"),
        MomentProblem(x, [LINE.mass <= 1]),
        MomentProblem(x, [LINE.mass == 2]),
        MomentProblem(x, [other.mass == 1]),
        MomentProblem(x + 1, [LINE.mass == 1]),
        MomentProblem(2 * x, [LINE.mass == 1]),
        MomentProblem(LINE.integral("x^2"), [LINE.mass == 1]),
        MomentProblem(FREE.integral("x"), [FREE.mass == 1]),
    ]
    assert len({problem._fingerprint() for problem in problems}) == len(problems)
    result = solved("two measures")
    assert "other sense" in verify(result.problem, reissued(result.certificate, sense="minimize")).message
    with pytest.raises(InputError, match="use maximize_moments"):
        minimize_moments(result.problem)


def test_a_result_can_be_pickled():
    result = pickle.loads(pickle.dumps(solved("circle")))
    assert verify(result.problem, result.certificate)


def test_commands(tmp_path, capsys):
    out = str(tmp_path / "proof.cert")
    assert main(["moments", str(EXAMPLE), "--certificate", out, "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["lower_bound"] <= 0.2 <= record["upper_bound"] < 0.2 + 1e-6
    assert sum(record["atoms"]["rest"]["weights"]) == pytest.approx(0.8)
    assert main(["verify", str(EXAMPLE), out]) == 0
    assert "<= maximum <=" in capsys.readouterr().out


def test_numbers_in_quotes_are_exact(tmp_path):
    record = {
        "infimum_moments": 1,
        "measures": {"mu": {"over": {"domain": "simplex", "variables": ["p", "q"]}}},
        "objective": {"integrand": "p", "weight": "1/3"},
        "constraints": {"integrals": {"integrand": "p"}, "relation": ">=", "value": "0.1"},
    }
    (tmp_path / "a.json").write_text(json.dumps(record))
    problem = load(tmp_path / "a.json")
    assert problem.objective._parts[0][2] == Fraction(1, 3)
    assert problem.constraints[0].difference._constant == Fraction(-1, 10)
    assert solve(problem, hierarchy="lp").value == pytest.approx(1 / 30)


TAIL = {"measure": "tail", "integrand": "x"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"infimum_moments": 2}, "format version 2"),
        ({"subject_to": []}, "unknown key 'subject_to'"),
        ({"sense": "max"}, "sense must be"),
        ({"measures": []}, "'measures' must be an object"),
        ({"measures": {"tail": {}}}, "measure 'tail': give either"),
        ({"measures": {"tail": {"variables": ["x"], "bounds": [2, 1]}}}, "reversed"),
        ({"measures": {str(k): {} for k in range(1001)}}, "the limit is 1,000"),
        ({"constraints": []}, "'rest' occurs in no integral"),
        ({"objective": None}, "'objective' must list"),
        ({"objective": {"integrand": "x"}}, "must be one of tail, rest"),
        ({"objective": {"measure": "tail"}}, "'integrand' is missing"),
        ({"objective": TAIL | {"integrand": "y"}}, "objective, entry 1: "),
        ({"objective": TAIL | {"integrand": "exp(x)"}}, "not a polynomial"),
        ({"objective": TAIL | {"weight": "pi"}}, "'weight': it must be a number"),
        ({"constant": 1e200}, "'constant'"),
        (
            {"constraints": {"integrals": TAIL, "relation": "<", "value": 1}},
            "constraint 1: 'relation' is '<'",
        ),
        ({"constraints": {"integrals": TAIL, "relation": "<="}}, "constraint 1: 'value'"),
    ],
)
def test_bad_files(tmp_path, capsys, change, message):
    path = tmp_path / "problem.json"
    path.write_text(json.dumps(json.loads(EXAMPLE.read_text()) | change))
    assert main(["moments", str(path)]) == 2
    assert message in capsys.readouterr().err
