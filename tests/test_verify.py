"""The solver's certificates verify, and altered ones do not."""

import json
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import infimum
from infimum import (
    Certificate,
    ChebyshevPolynomial,
    FourierPolynomial,
    KernelMixture,
    MonomialPolynomial,
    Problem,
)
from infimum.cli.main import main

SAMPLES = sorted((Path(__file__).parent / "data" / "certificates").glob("*.cert"))


def random_problem(family, seed):
    rng = np.random.default_rng(seed)
    dimension, terms = (
        int(rng.integers(1, 3 if family in ("fourier", "mixture") else 4)),
        int(rng.integers(1, 14)),
    )
    indices = rng.integers(0, 6, (terms, dimension))
    c, s = (
        rng.normal(size=(2, terms))
        * rng.choice([1, 0.5]) ** indices.sum(axis=1)
        * 10.0 ** rng.integers(-3, 4)
    )
    lower = rng.uniform(-1.2, 0.5, dimension)
    box = np.stack([lower, lower + rng.choice([0, 0.3, 1, 1.7], dimension, p=[0.1, 0.2, 0.3, 0.4])], axis=1)
    function = {
        "monomial": lambda: MonomialPolynomial(indices, c),
        "chebyshev": lambda: ChebyshevPolynomial(indices, c, [(-1, 2.5)] * dimension if seed % 3 else None),
        "fourier": lambda: FourierPolynomial(
            np.vstack([indices - 2, np.eye(dimension)]),
            *np.pad([c, s], [(0, 0), (0, dimension)], mode="edge"),
        ),
        "mixture": lambda: KernelMixture(1.0, c, rng.random((terms, dimension)), rng.uniform(0.5, 3)),
    }[family]()
    return Problem(function, box)


@pytest.mark.parametrize("family", ["monomial", "chebyshev", "fourier", "mixture"])
def test_every_certificate_of_a_seeded_suite_verifies(family):
    for seed in range(16):
        problem = random_problem(family, seed)
        result = (infimum.maximize if seed % 2 else infimum.minimize)(problem, method="splitting", threads=1)
        verdict = infimum.verify(problem, Certificate.from_bytes(result.certificate.to_bytes()))
        assert verdict, (seed, verdict.message)
        assert (verdict.lower_bound, verdict.upper_bound) == (result.lower_bound, result.upper_bound)
        assert verdict.confidence == 1
        assert not verdict.probabilistic


@pytest.mark.parametrize(("family", "size"), [("chebyshev", 5), ("fourier", 5), ("kernel-mixture", 6)])
def test_a_stopped_run_has_a_certificate_for_its_wider_bracket(family, size):
    function = infimum.random_function(family, 3, size, shift=False)
    result = infimum.minimize(function, time_limit=0)
    assert result.status == "time_limit"
    verdict = infimum.verify(function, result.certificate)
    assert verdict, verdict.message
    assert verdict.lower_bound == result.lower_bound


@pytest.fixture(scope="module")
def solved():
    function = infimum.random_function("chebyshev", 3, 4, seed=1)
    return function, infimum.minimize(function, threads=1).certificate


def altered(certificate, problem, **changes):
    """With a hash that fits `problem`, so that the mathematics must do the rejecting."""
    names = ("sense", "x", "lower_bound", "upper_bound", "confidence", "proof")
    return Certificate.of(problem, **{name: getattr(certificate, name) for name in names} | changes)


def rejection(problem, certificate):
    verdict = infimum.verify(problem, certificate)
    assert not verdict
    assert (verdict.lower_bound, verdict.upper_bound) == (-math.inf, math.inf)
    return verdict.message


@pytest.mark.parametrize(
    ("changes", "step"),
    [
        ({"lower_bound": 1e-12, "upper_bound": 1.0}, "lower bound: node"),
        ({"lower_bound": 1e-3, "upper_bound": 1.0}, "lower bound: node"),
        ({"lower_bound": 1.0}, "bracket"),
        ({"lower_bound": math.nan}, "bracket"),
        ({"lower_bound": math.inf, "upper_bound": math.inf}, "infeasible"),
        ({"lower_bound": -1.0, "upper_bound": -1e-12}, "upper bound: the value"),
        ({"x": (1.0000000000000002, 0, 0), "upper_bound": 9.0}, "outside the bounds"),
        ({"x": (math.nan, 0, 0)}, "outside the bounds"),
        ({"x": (0, 0)}, "no point"),
        ({"x": None}, "no point"),
        ({"sense": "maximize", "lower_bound": -1.0}, "upper bound: node"),
        ({"confidence": 1.5}, "confidence"),
        ({"proof": {"kind": "trust me"}}, "no proof of the kind"),
        ({"proof": {"kind": "tree", "bounder": "dense"}}, "proof.steps"),
    ],
)
def test_an_altered_claim_is_rejected(solved, changes, step):
    function, certificate = solved
    assert step in rejection(function, altered(certificate, Problem(function), **changes))


def test_a_missing_leaf_is_rejected(solved):
    function, certificate = solved
    proof = certificate.proof
    for leaf in np.flatnonzero((proof["steps"] == 0) & (proof["counts"] == 0)):
        fewer = proof | {key: np.delete(proof[key], leaf) for key in ("steps", "axes", "counts")}
        assert "lower bound" in rejection(function, altered(certificate, Problem(function), proof=fewer))
    assert leaf > 0


def test_another_problem_is_rejected_even_with_a_fitting_hash(solved):
    function, certificate = solved
    changed = function.coefficients - 1e-6 * (np.arange(len(function.coefficients)) == 0)
    for other in (
        Problem(ChebyshevPolynomial(function.indices, changed)),
        Problem(function, (-1.5, 1.5)),
        Problem(infimum.random_function("chebyshev", 3, 4, seed=2)),
    ):
        assert rejection(other, certificate).startswith("problem hash")
        assert "bound: " in rejection(other, altered(certificate, other))


@pytest.mark.parametrize(
    ("formula", "constraints", "x", "upper_bound", "valid"),
    [
        ("0.1*x - 0.3", [], 3.0, 0.0, True),
        ("0.1*x - 0.3", [], 3.0, -5e-324, False),
        ("sin(x) + sqrt(x) + abs(x) + max(x, -1)", [], 0.0, 0.0, True),
        ("exp(x)", [], 1.0, math.nextafter(math.e, 3), True),
        ("exp(x)", [], 1.0, math.e, False),
        ("sin(pi*x/2)", [], 1.0, 1.0, True),
        ("min(log(x), 1)", [], -1.0, 9.0, False),
        ("atan(1/x)", [], 0.0, 9.0, False),
        ("x^(x + 5)", [], -2.0, 9.0, False),
        ("x^x", [], 0.0, 9.0, False),
        ("x^(x + 1)", [], 0.0, 0.0, True),
        ("x", ["0.1*x >= 0.3", "x^2 == 9"], 3.0, 3.0, True),
        ("x", ["x >= 0.3"], 0.3, 3.0, False),
        ("x", ["x^2 == 2"], math.sqrt(2), 3.0, False),
    ],
)
def test_the_point_is_checked_exactly(formula, constraints, x, upper_bound, valid):
    problem = Problem(formula, (-5, 5), constraints=constraints)
    certificate = Certificate.of(problem, "minimize", [x], -math.inf, upper_bound, 1, {})
    assert infimum.verify(formula, certificate, bounds=(-5, 5), constraints=constraints).valid == valid


def test_every_piece_needs_its_proof():
    problem = Problem(MonomialPolynomial([1], [-1.0]), (0, 2))
    leaf = {"kind": "tree", "bounder": "dense", "steps": [0], "axes": [0], "counts": [0], "numbers": []}
    cut = {"kind": "pieces", "steps": [1, 0, 0], "axes": [0] * 3, "counts": [1, 0, 0], "numbers": [1.0]}

    def certificate(lower_bound, proof):
        return Certificate.of(problem, "minimize", None, lower_bound, math.inf, 1, proof)

    assert infimum.verify(problem, certificate(-2.1, cut | {"proofs": [leaf, leaf]}))
    assert "piece 1" in rejection(problem, certificate(-1.5, cut | {"proofs": [leaf, leaf]}))
    assert "2 pieces but 1" in rejection(problem, certificate(-1.5, cut | {"proofs": [leaf]}))
    face = cut | {"steps": [2, 0], "axes": [0, 0], "counts": [1, 0], "numbers": [0.0], "proofs": [leaf]}
    assert "only be cut by splits" in rejection(problem, certificate(-1.5, face))


def test_the_command_prints_the_bracket_or_the_failing_step(solved, tmp_path, capsys):
    problem, proof = str(tmp_path / "p.json"), str(tmp_path / "p.cert")
    solved[0].save(problem)
    assert main(["minimize", problem, "--certificate", proof, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    Path(problem).write_text(json.dumps(json.loads(Path(problem).read_text()), indent=3, sort_keys=True))
    assert main(["verify", problem, proof]) == 0
    shown = capsys.readouterr().out.removeprefix("verified: ").split(" <= minimum <= ")
    lower, upper = map(Fraction, shown)
    assert math.nextafter(result["lower_bound"], -math.inf) < lower <= result["lower_bound"]
    assert result["upper_bound"] <= upper < math.nextafter(result["upper_bound"], math.inf)
    assert main(["verify", problem, proof, "--bound", "-1:2", "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["lower_bound"] is None
    Path(proof).write_bytes(Path(proof).read_bytes()[:-40])
    assert main(["verify", problem, proof]) == 1
    assert "truncated" in capsys.readouterr().out
    assert main(["verify", problem, proof + ".missing"]) == 2


WITHOUT_SOLVER = """
import sys
sys.modules["infimum._core"] = None
from infimum.cli.main import main
statuses = [main(["verify", path.removesuffix(".cert") + ".json", path]) for path in sys.argv[1:]]
solvers = ("optimize", "routing", "native", "kernel", "moment", "splitting", "cluster")
print([name for name in solvers if "infimum." + name in sys.modules])
sys.exit(max(statuses))
"""


def test_version_1_samples_of_each_kind_verify_without_the_solver():
    run = subprocess.run([sys.executable, "-c", WITHOUT_SOLVER, *SAMPLES], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.count("verified") == len(SAMPLES)
    assert run.stdout.count("probabilistic") == 1
    assert run.stdout.endswith("[]\n")
    kinds = {Certificate.load(path).kind for path in SAMPLES}
    assert kinds == {"tree", "pieces", "kernel", "formula", "groups", "sos"}


@pytest.mark.parametrize(
    "path", [path for path in SAMPLES if "infeasible" not in path.name], ids=lambda p: p.stem
)
def test_no_kind_of_proof_supports_a_bound_beyond_the_optimum(path):
    problem, certificate = infimum.load(path.with_suffix(".json")), Certificate.load(path)
    value = problem.objective(certificate.x)
    false = (value + 1e-3, math.inf) if certificate.sense == "minimize" else (-math.inf, value - 1e-3)
    changes = dict(zip(("lower_bound", "upper_bound"), false, strict=True))
    assert "bound: " in rejection(problem, altered(certificate, problem, **changes))
