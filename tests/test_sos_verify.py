"""The checker rejects what a sum-of-squares certificate does not prove."""

import copy
import functools
import math
from pathlib import Path

import numpy as np
import pytest

import infimum
from infimum.engine.contract import Options
from infimum.io import as_problem
from infimum.sos import method as sos
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.sos import proof as checker
from infimum.verify.sos.algebra import BINARY, FOURIER, MONOMIAL

CASES = {
    "disc": ("x^3 + x*y - y", (-1, 0.8), ("x^2 + y^2 <= 1", "x + 2*y == 0.5")),
    "level": ("x^4 + y^4 - 3*x*y", None, ()),
    "arc": ("cos(x) + sin(2*x)", (0.5, 2), ()),
    "empty": ("x", None, ("x^2 + y^2 <= 1", "x*y >= 0.6")),
    "strip": ("x", None, ("x + y >= 1", "x + y <= 0.1")),
}


@functools.cache
def solved(name):
    outcome = sos.solve(as_problem(*CASES[name]), Options())
    return outcome.lower_bound, outcome.proof()


def check(name, *, change=lambda proof: None, problem=None, raise_by=0.0):
    bound, proof = solved(name)
    proof = copy.deepcopy(proof)
    change(proof)
    claim = Claim(as_problem(*(problem or CASES[name])), bound + raise_by, math.inf, None, 1.0)
    return checker.check(claim, Record(proof))


@pytest.mark.parametrize("name", CASES)
def test_untouched_proofs_pass(name):
    assert check(name) == 0


@pytest.mark.parametrize("name", ["disc", "level", "arc"])
@pytest.mark.parametrize("amount", [1e-7, math.inf])
def test_a_raised_bound_fails(name, amount):
    with pytest.raises(Rejected):
        check(name, raise_by=amount)


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("disc", ("x^3 + x*y - 1.001*y", *CASES["disc"][1:])),
        ("disc", (CASES["disc"][0], (-1, 0.9), CASES["disc"][2])),
        ("disc", (*CASES["disc"][:2], ("x^2 + y^2 <= 1.1", "x + 2*y == 0.5"))),
        ("disc", (*CASES["disc"][:2], ("x^2 + y^2 <= 1", "x + 2*y >= 0.5"))),
        ("level", ("x^4 + y^4 - 3*x*y - 1e-30*x^6", None, ())),
        ("arc", (CASES["arc"][0], (0.5, 2.5), ())),
        ("empty", ("x", None, ("x^2 + y^2 <= 1", "x*y >= 0.5"))),
        ("strip", ("x", None, ("x + y >= 1", "x + 1.0000001*y <= 0.1"))),
        ("disc", ("exp(x) + y", *CASES["disc"][1:])),
    ],
)
def test_another_problem_fails(name, problem):
    with pytest.raises(Rejected):
        check(name, problem=problem)


def setting(field, value):
    def change(proof):
        proof["identity"][field] = np.array(proof["identity"][field])
        proof["identity"][field].flat[0] = value

    return change


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("disc", setting("factors", 0.5)),
        ("disc", setting("factors", math.nan)),
        ("disc", setting("coefficients", 100.0)),
        ("disc", setting("generators", 1000)),
        ("disc", setting("generators", -2)),
        ("disc", setting("equations", 0)),
        ("disc", setting("bases", 3)),
        ("disc", setting("bases", -2)),
        ("disc", setting("bases", 2**40)),
        ("disc", setting("sizes", 2**40)),
        ("disc", setting("sizes", 0)),
        ("disc", setting("frame", 0.0)),
        *(("disc", setting("kinds", kind)) for kind in (BINARY, FOURIER, MONOMIAL, 9, -1)),
        ("disc", lambda proof: proof.pop("identity")),
        ("arc", lambda proof: proof["identity"]["angles"][0].update(rate="1/0")),
        ("arc", lambda proof: proof["identity"]["angles"][0].update(rate="1e999999999")),
        ("arc", setting("frame", -7.0)),
        ("level", lambda proof: proof.pop("growth")),
        ("level", lambda proof: proof.update(level=-2.0)),
        ("level", lambda proof: proof["growth"].update(order=1)),
        ("level", lambda proof: proof["growth"].update(variables=[0])),
        ("strip", lambda proof: [part.update(weight="-" + part["weight"]) for part in proof["combination"]]),
    ],
)
def test_a_damaged_proof_fails(name, change):
    with pytest.raises(Rejected):
        check(name, change=change)


@pytest.mark.parametrize("name", CASES)
def test_version_1_certificates_still_verify(name):
    f, bounds, constraints = CASES[name]
    path = Path(__file__).parent / "data" / "certificates" / "sos" / f"{name}-v1.cert"
    assert infimum.verify(f, path, bounds=bounds, constraints=constraints)


def alter(proof, rng):
    """Change some numbers of the proof's arrays: a little, in sign, or to a neighbour's."""
    records = [proof[name] for name in ("identity", "growth") if name in proof]
    for record in records:
        names = [name for name, value in record.items() if isinstance(value, np.ndarray) and value.size]
        for name in rng.choice(names, rng.integers(0, 3)):
            array = record[name] = record[name].copy()
            i, j = rng.integers(array.size, size=2)
            step = rng.choice([-1, 1]) * (10.0 ** rng.integers(-9, 1) if array.dtype == float else 1)
            array.flat[i] = rng.choice([array.flat[i] + step, -array.flat[i], array.flat[j], 0])
    for part in proof.get("combination", ()):
        part["weight"] = str(rng.choice([part["weight"], "-1", "1", "0", "10000001/10000000"]))


# Problems whose minima lie below the bound that was proved for the case of the same name.
LOWER = {
    "disc": ("x^3 + x*y - y - 1e-7", *CASES["disc"][1:]),
    "level": ("x^4 + y^4 - 3*x*y - 1e-30*x^6", None, ()),
    "arc": (CASES["arc"][0], (0.5, 2.001), ()),
    "empty": ("x", None, ("x^2 + y^2 <= 1", "x*y >= 0.5")),
    "strip": ("x", None, ("x + y >= 1", "x + 1.0000001*y <= 0.1")),
}


@pytest.mark.parametrize("name", CASES)
def test_altered_proofs_prove_nothing_false(name):
    rng = np.random.default_rng(list(CASES).index(name))
    for trial in range(40):
        is_raised = trial % 2 and math.isfinite(solved(name)[0])
        claim = {"raise_by": 1e-7} if is_raised else {"problem": LOWER[name]}
        with pytest.raises(Rejected):
            check(name, change=lambda proof: alter(proof, rng), **claim)
