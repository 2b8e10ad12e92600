"""The solver's certificates of the kind `constrained` pass, and no alteration proves a false claim."""

import copy
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from constrained_cases import certified, planted

import infimum
from infimum.io.certificate import Certificate
from infimum.verify import kinds, point
from infimum.verify.claim import Claim, Record, Rejected

INF = math.inf
MODELS = {
    "tangent": ("exp(x) + y^2", (-INF, INF), ["x + y >= 1"]),
    "circle": ("x*y + sin(3*x) + y/(3 + x)", (-2, 2), ["x^2 + y^2 == 2"]),
    "entropy": ("x*log(x) + y^1.5 - sqrt(z)", (0, 3), ["x + y + z == 2", "x*y >= 0.2"]),
    "kinks": ("abs(x - y) + max(x, 1 - 2*y) - tanh(x)", (-3, 3), ["x^3 - y <= 1"]),
}


@pytest.fixture(scope="module", params=MODELS)
def solved(request):
    objective, bounds, constraints = MODELS[request.param]
    problem = infimum.Problem(objective, bounds, constraints=constraints)
    certificate = Certificate.from_bytes(certified(problem, atol=1e-7, rtol=0).to_bytes())
    assert certificate.kind == "constrained" and certificate.upper_bound - certificate.lower_bound < 2e-7
    assert infimum.verify(problem, certificate)
    return problem, certificate


def test_random_problems_have_proofs_that_pass():
    finite = 0
    for seed in range(60):
        try:
            problem = planted(seed)
        except infimum.InputError:
            continue
        certificate = certified(problem, atol=[0, 1e-8, 1e-6][seed % 3], rtol=0, time_limit=0.03)
        verdict = infimum.verify(problem, certificate)
        assert verdict, f"seed {seed}: {verdict.message}"
        finite += certificate.lower_bound > -INF
    assert finite > 15


def alter_tree(rng, fields):
    codes, numbers = fields["codes"].copy(), fields["numbers"].copy()
    for _ in range(rng.choice([1, 1, 5])):
        i, j, kind = rng.randrange(len(codes)), rng.randrange(len(numbers)), rng.randrange(5)
        if kind == 0:
            codes = np.delete(codes, i)
        elif kind == 1:
            codes[i] = rng.randrange(-5, len(fields["program"]["left"]))
        elif kind == 2:
            numbers[j] = rng.choice([0, -numbers[j], 1e308, -1e308, 5e-324, rng.gauss(0, 3)])
        else:
            numbers[j] *= 1 + rng.gauss(0, 0.01)
    fields.update(codes=codes, numbers=numbers)


def alter_program(rng, fields):
    program = fields["program"]
    k, kind = rng.randrange(len(program["left"])), rng.randrange(4)
    if kind == 0:
        j = rng.randrange(len(program["rationals"]))
        program["rationals"][j] = str(Fraction(program["rationals"][j]) + Fraction(rng.choice([-1, 1]), 10))
    elif kind == 1:
        program["operations"][k] = rng.choice(["sqrt", "log", "exp", "abs", "mul", "div", "max", "pow"])
    elif kind == 2:
        side = rng.choice(["left", "right"])
        program[side] = np.where(np.arange(len(program[side])) == k, rng.randrange(k + 1), program[side])
    else:
        program["objective"] = k


def test_no_alteration_proves_a_higher_bound(solved):
    problem, certificate = solved
    false = Claim(problem, math.nextafter(certificate.upper_bound, INF), INF, None, 1.0)
    rng = random.Random(0)
    for trial in range(100):
        fields = copy.deepcopy(dict(certificate.proof))
        if trial:
            (alter_tree if trial % 2 else alter_program)(rng, fields)
        with pytest.raises(Rejected):
            kinds.check(false, Record(fields))


def test_a_column_cannot_hide_the_minimiser(solved):
    problem, certificate = solved
    program = dict(certificate.proof["program"])
    k = len(program["left"])
    added = {"operations": ["add", "sqrt"], "left": [0, k], "right": [0, k], "counts": [1], "operands": [0]}
    added["rationals"] = ["-1000", "1"]
    program |= {name: [*program[name], *entries] for name, entries in added.items()}
    fields = {"kind": "constrained", "program": program, "numbers": np.zeros(0)}
    fields["codes"] = np.array([k + 1, k, -2], np.int32)
    with pytest.raises(Rejected, match=r"\(sqrt\) may be undefined"):
        kinds.check(Claim(problem, INF, INF, None, 1.0), Record(fields))


def test_no_witness_attains_a_lower_value(solved):
    problem, certificate = solved
    rng, true = random.Random(0), certificate.proof["witness"]
    for _ in range(40):
        values = [Fraction(value) for value in true["values"]]
        values[rng.randrange(len(values))] += Fraction(rng.gauss(0, 10.0 ** -rng.randrange(1, 12)))
        free = rng.choice([true["free"], [], rng.sample(range(len(values)), 1)])
        false = Claim(
            problem, -INF, math.nextafter(certificate.lower_bound, -INF), tuple(map(float, values)), 1.0
        )
        with pytest.raises(Rejected):
            point.check(false, Record({"witness": {"values": list(map(str, values)), "free": free}}))


def test_pieces_take_their_bounds_from_the_claim():
    problem = infimum.Problem("x^y - x", {"x": (0, 2), "y": (1, 3)}, constraints=["x + y >= 2"])
    piece = certified(problem._replace(bounds=np.array([[1.5, 2], [1, 3]])), atol=1e-3)
    claim = Claim(problem, piece.lower_bound, INF, None, 1.0)
    assert kinds.check(claim.within(((1.5, 2), (1, 3))), Record(piece.proof)) == 0
    with pytest.raises(Rejected):
        kinds.check(claim, Record(piece.proof))
