"""The checker of exact proofs accepts no false claim, and its facts about the operations are true."""

import copy
import functools
import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
from flint import fmpq_mat
from forgery import _places

import infimum
from infimum.io import as_problem
from infimum.sos.exact.ledger import is_definite
from infimum.sos.exact.search import ExactSearch
from infimum.sos.exact.statement import Statement
from infimum.verify.claim import Record
from infimum.verify.inequality.symbols import Symbols

# Each minimum is exactly 0. The second bounds or constraints let a point with a negative value in.
CASES = {
    "schur": ("a*(a-b)*(a-c) + b*(b-a)*(b-c) + c*(c-a)*(c-b)", ((0, None), ()), ((-1e-9, None), ())),
    "product": ("a + b - 2", ((0, None), "a*b == 1"), ((0, None), "a*b <= 1")),
    "quotient": ("a/b + b/a - 2", ((0.5, 2), ()), ((-0.5, 2), "a^2*b^2 >= 0.01")),
    "root": ("a + b - 2*sqrt(a*b)", ((0, None), ()), ((None, None), ())),
    "cases": ("max(a, b) + a - abs(b)", ((0, 1), ()), ((-1e-9, 1), ())),
    "sine": ("x - sin(x)", ((0, None), ()), ((-1e-9, None), ())),
}


@functools.cache
def proof_of(name):
    f, given, _ = CASES[name]
    search = ExactSearch(as_problem(f, *given), 0.0, 1)
    while search.next_cost < 1:
        search.step()
    return search.proof()


def passes(problem, proof, bound=0.0):
    return bool(
        infimum.verify(problem, infimum.Certificate.of(problem, "minimize", None, bound, math.inf, 1, proof))
    )


def altered(proof, rng):
    proof = copy.deepcopy(proof)
    for _ in range(rng.integers(1, 4)):
        every = list(_places(proof))
        (node, key), (other, name) = (every[k] for k in rng.integers(len(every), size=2))
        value, choice = node[key], rng.integers(4)
        if choice == 0 and len(proof) > 1:
            del node[key]
        elif choice == 1 or not isinstance(value, str):
            node[key] = copy.deepcopy(other[name])
        else:
            node[key] = str(
                rng.choice(["-" + value, value + "; -1/1000000000000", "0", "1/0", value[:-1], ""])
            )
    return proof


@pytest.mark.parametrize("name", CASES)
def test_altered_proofs_prove_nothing_false(name):
    f, given, wider = CASES[name]
    proof, rng = proof_of(name), np.random.default_rng(list(CASES).index(name))
    assert passes(as_problem(f, *given), proof)
    claims = [
        (as_problem(f, *given), 5e-324),
        (as_problem(f, *given), math.inf),
        (as_problem(f + " - 1e-30", *given), 0.0),
        (as_problem(f, *wider), 0.0),
    ]
    for problem, bound in claims:
        assert not passes(problem, proof, bound)
        assert not any(passes(problem, altered(proof, rng), bound) for _ in range(12))


def block(basis, gram, facts=()):
    return {"facts": list(facts), "basis": basis, "gram": gram}


ONE, X = block(["1"], ["1"]), "1 0"
MULTIPLE = [{"equation": X, "factor": "1"}]
LEMMA = {"claim": X, "multiplier": [ONE], "squares": [], "multiples": [], "otherwise": []}
# Each would prove x >= 0 on [-1, 1] but for one rule, and all their identities are true.
FORGERIES = {
    "no multiplier": {"multiplier": []},
    "a zero weight": {"multiplier": [block(["1"], ["0"])]},
    "a zero basis": {"multiplier": [block(["0"], ["1"])]},
    "a singular multiplier": {"multiplier": [block(["1", "1"], ["1", "-1 1"])]},
    "an indefinite square": {"squares": [block(["1", X], ["0", "1/2 0"])]},
    "two negative eigenvalues": {
        "squares": [block(["1 0; -1", "0"], ["-1/4", "0 -1"]), block(["1 0; 1"], ["1/4"])]
    },
    "its own claim": {"squares": [block(["1"], ["1"], [X])]},
    "an unknown equation": {"multiples": MULTIPLE},
    "one case of two": {"cases": [{"zero": X, "lemmas": [LEMMA | {"multiples": MULTIPLE}]}]},
    "no cases": {"cases": []},
    "a zero case": {"cases": [{"zero": "0", "lemmas": []}]},
}


@pytest.mark.parametrize("name", FORGERIES)
def test_forged_lemmas_fail(name):
    assert not passes(
        as_problem("x", (-1, 1)), {"kind": "inequality", "symbols": [], "lemmas": [LEMMA | FORGERIES[name]]}
    )


def test_a_multiplier_proves_nothing_where_it_vanishes():
    """x^2 (x - 1) >= 0 leaves the point 0, and so does not give x >= 1."""
    lemma = LEMMA | {
        "claim": "1 0; -1",
        "multiplier": [block([X], ["1"])],
        "squares": [block(["1"], ["1"], ["1 0 0 0; -1 0 0"])],
    }
    proof = {"kind": "inequality", "symbols": [], "lemmas": [lemma]}
    assert not passes(as_problem("x - 1", None, "x^2*(x - 1) >= 0"), proof)
    multiples = [{"equation": "1 0; -1/2", "factor": "0"}]
    lemma["otherwise"] = [LEMMA | {"claim": "1 0; -1", "multiples": multiples}]
    assert not passes(as_problem("x - 1", None, "x^2*(x - 1) >= 0"), proof)


def test_definiteness_matches_eigenvalues():
    rng = np.random.default_rng(0)
    for _ in range(300):
        half = rng.integers(-1, 2, (3, 3))
        matrix = half + half.T + np.diag(rng.integers(0, 4, 3))
        assert is_definite(fmpq_mat(matrix.tolist())) == (np.linalg.eigvalsh(matrix)[0] > 1e-9)


def value_of(p, point):
    return sum(
        int(c.p) * mpmath.fprod(x ** int(k) for x, k in zip(point, w, strict=True)) / int(c.q)
        for w, c in p.terms()
    )


def read_by_checker(text, order):
    problem = as_problem(text)
    record = Statement(problem, order).record()
    symbols = Symbols(1, Record(record))
    return symbols, symbols.read(problem.objective), record["symbols"]


@pytest.mark.parametrize("order", range(8))
@pytest.mark.parametrize("name", ["exp", "sin", "cos", "atan", "log"])
def test_facts_about_remainders_hold(name, order):
    symbols, value, _ = read_by_checker(f"{name}(x)", order)
    with mpmath.workdps(80):
        for x in np.outer([1] if name == "log" else [1, -1], np.geomspace(1e-3, 40, 12)).ravel().tolist():
            x = mpmath.mpf(x)
            base = value_of(value, [x, 0])
            remainder = (getattr(mpmath, name)(x) - base) / (value_of(value, [x, 1]) - base)
            assert min(value_of(fact, [x, remainder]) for fact in symbols.facts) > -1e-40


@pytest.mark.parametrize(
    "text",
    [
        "cos(3*x - pi/2) + sin(-x/2 + x^2 + 3*pi) * tan(2*x + 1) + sin(pi*x) - cos(pi/3)",
        "exp(-2*x + 1) + tanh(x/3) + expm1(x)",
        "min(x, 1/x, 0.3) + abs(x - 2)^-3 + (x^2)^(-2/3) + sqrt(x^2 + 1) + 2^x",
    ],
)
def test_symbols_mean_what_their_operations_do(text):
    symbols, value, records = read_by_checker(text, None)
    meanings = {"inverse": lambda a: 1 / a, "pow": mpmath.power, "max": max}
    for x in (-1.7, 0.2, 2.5):
        point = [x] + [0] * len(records)
        for k, record in enumerate(records, 1):
            operands = [value_of(symbols.parse(operand), point) for operand in record["operands"]]
            point[k] = (meanings.get(record["operation"]) or getattr(mpmath, record["operation"]))(*operands)
        assert float(value_of(value, point)) == pytest.approx(infimum.parse(text)(x))
        assert all(abs(value_of(equation, point)) < 1e-9 for equation in symbols.equations)
        assert all(value_of(fact, point) > -1e-12 for fact in symbols.facts)


@pytest.mark.parametrize("name", CASES)
def test_version_1_certificates_still_verify(name):
    f, (bounds, constraints), _ = CASES[name]
    path = Path(__file__).parent / "data" / "certificates" / "inequality" / f"{name}-v1.cert"
    assert infimum.verify(f + " >= 0", path, bounds=bounds, constraints=constraints)
