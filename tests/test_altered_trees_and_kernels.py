"""True certificates for series and for fits, altered at random into false claims. None may pass."""

import math

import numpy as np
import pytest

import infimum
from infimum import Certificate, Problem, kernel

ANCHORED = {"anchors": 4, "blocks": 2, "rank": 1, "batch": 32, "iterations": 20}
METHODS = {
    "tree": {"method": "splitting"},
    "summed": {"method": "kernel", "kernel": kernel.Settings(iterations=30, degree=3)},
    "sampled": {
        "method": "kernel",
        "kernel": kernel.Settings(certificate="sampled", samples=2000, **ANCHORED),
    },
}
PROBLEMS = {
    "chebyshev": lambda: Problem(infimum.random_function("chebyshev", 2, 5, seed=3)),
    "fourier": lambda: Problem(infimum.random_function("fourier", 2, 3, seed=3)),
    "mixture": lambda: Problem(infimum.random_function("kernel-mixture", 2, 4, seed=3)),
    "formula": lambda: Problem("x^4 + 2*x^2*y^2 + y^4 - 2*x^2 - 2*y^2 + x/1000", (-2, 2)),
}


def altered(proof, rng):
    """With one entry of one array changed, or with a subtree cut down to a leaf."""
    if "proof" in proof:
        return proof | {
            "proof": altered(proof["proof"], rng),
            "lower_bound": proof["lower_bound"] + rng.choice([0, 1]),
        }
    if "steps" in proof and rng.random() < 0.4:
        steps, counts = proof["steps"], proof["counts"]
        first = rng.integers(len(steps))
        unfinished = np.cumsum(np.array([-1, 1, 0, 0, 1])[steps[first:]])
        end = first + 1 + np.argmax(unfinished < 0)
        cut = {
            key: np.concatenate([proof[key][:first], [0], proof[key][end:]])
            for key in ("steps", "axes", "counts")
        }
        return (
            proof
            | cut
            | {"numbers": np.delete(proof["numbers"], slice(counts[:first].sum(), counts[:end].sum()))}
        )
    name = rng.choice([key for key, value in proof.items() if isinstance(value, np.ndarray) and value.size])
    array = proof[name].copy()
    place = rng.integers(array.size)
    if array.dtype.kind == "f":
        array.flat[place] *= rng.choice([0, -1, 0.5, 1 + 1e-9, 1e30])
    else:
        array.flat[place] = rng.integers(5)
    return proof | {name: array}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_no_false_claim_passes(name, method):
    rng = np.random.default_rng(5)
    problem = PROBLEMS[name]()
    result = infimum.minimize(problem, threads=1, **METHODS[method])
    proof = result.certificate.proof
    assert method != "tree" or proof["bounder"] == "dense"
    assert infimum.verify(problem, result.certificate)
    for _ in range(12 if method == "tree" else 5):
        # The upper bound is attained, so anything above it is false.
        false = math.nextafter(result.upper_bound + rng.choice([0, 1e-9, 1e-3]), math.inf)
        forged = Certificate.of(
            problem, "minimize", None, false, math.inf, result.confidence, altered(proof, rng)
        )
        verdict = infimum.verify(problem, forged)
        assert not verdict
        assert verdict.message.startswith("lower bound")


@pytest.mark.parametrize(
    ("model", "bounds"),
    [
        ("a*exp(-b*t) + c", (-3, 3)),
        ("(a + b*t)/(1 + c*t)", (-3, 3)),  # with poles
        ("a*sin(b*t) + c*cos(b*t)", (0, 5)),
        ("a*t^b + c", (-1000, 1000)),  # with rows of all sizes
        ("a*(t + c)^-2 + b", (-1000, 1000)),
    ],
)
def test_no_false_claim_about_a_fit_passes(model, bounds):
    rng = np.random.default_rng(6)
    t, curve = rng.uniform(0, 3, 8), infimum.parse(model).with_variables(list("abct"))
    y = np.array([curve([1.5, 0.8, 0.6, one]) for one in t]) + 0.02 * rng.normal(size=8)
    result = infimum.curve_fit(model, {"t": t}, y, bounds=dict.fromkeys("abc", bounds), rtol=1e-6, threads=1)
    proof = result.certificate.proof
    assert proof["bounder"] == "squares"
    assert infimum.verify(result.problem, result.certificate)
    for _ in range(10):
        false = result.upper_bound * (1 + rng.choice([1e-7, 1e-3, 1]))
        forged = Certificate.of(result.problem, "minimize", None, false, math.inf, 1.0, altered(proof, rng))
        assert infimum.verify(result.problem, forged).message.startswith("lower bound")
