"""The certificate file, and the hash that ties it to a problem."""

import base64
import copy
import json
import math
import tracemalloc
import zlib

import numpy as np
import pytest

from infimum import (
    Certificate,
    ChebyshevPolynomial,
    FourierPolynomial,
    InputError,
    KernelMixture,
    MonomialPolynomial,
    Problem,
)
from infimum.io.certificate.fingerprint import fingerprint

PROOF = {
    "kind": "sample",
    "blocks": [{"matrix": np.arange(6.0).reshape(2, 3).T, "mask": np.array([True, False])}],
    "empty": np.empty((0, 4), dtype=np.int32),
    "scalars": [np.float64(0.1), np.int64(3), -math.inf, "text", None],
}


def sample():
    return Certificate.of(
        Problem("x", [(0, 1)]), "minimize", np.array([0.1]), -math.inf, 0.3, 1, lambda: PROOF
    )


def test_a_file_gives_back_every_bit(tmp_path):
    sample().save(tmp_path / "a.cert")
    for loaded in (Certificate.load(tmp_path / "a.cert"), copy.deepcopy(sample())):
        assert (loaded.x, loaded.lower_bound, loaded.upper_bound) == ((0.1,), -math.inf, 0.3)
        assert (loaded.problem_hash, loaded.kind) == (sample().problem_hash, "sample")
        np.testing.assert_equal(loaded.proof, PROOF)
        assert loaded.proof["empty"].shape == (0, 4)
    assert [path.name for path in tmp_path.iterdir()] == ["a.cert"]


def test_the_proof_is_made_once_and_only_on_demand():
    calls = []
    certificate = Certificate.of(None, "minimize", None, 0, 1, 1, lambda: calls.append(1) or PROOF)
    assert not calls
    assert certificate.proof is certificate.proof
    assert len(calls) == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_reformatted_file_loads(encoding):
    text = json.dumps(json.loads(sample().to_bytes()), indent=2, sort_keys=True).replace("\n", "\r\n")
    assert Certificate.from_bytes(text.encode(encoding)).upper_bound == 0.3


def test_every_truncation_is_refused():
    data = sample().to_bytes().rstrip()
    for length in range(len(data)):
        with pytest.raises(InputError, match="not a readable certificate"):
            Certificate.from_bytes(data[:length])


def packed(raw, shape, dtype="float64"):
    return {"$array": dtype, "shape": shape, "data": base64.b64encode(zlib.compress(raw)).decode()}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"infimum_certificate": 2}, "version 2"),
        ({"lower_bound": math.nan}, "NaN"),
        ({"lower_bound": {"$float": "nan"}}, "NaN"),
        ({"lower_bound": 10**400}, "binary64"),
        ({"x": ["0.1"]}, "binary64"),
        ({"sense": []}, "sense"),
        ({"proof": 3}, "proof"),
        ({"proof": {"a": packed(np.array([math.nan]).tobytes(), [1])}}, "proof.a holds a NaN"),
        ({"proof": {"a": packed(b"", [10**6] * 3)}}, "limit"),
        ({"proof": {"a": packed(b"", [0, 10**30])}}, "limit"),
        ({"proof": {"a": [packed(b"", [2**26])] * 3}}, "limit"),
        ({"proof": {"a": packed(bytes(8), [2**26])}}, "does not match"),
        ({"proof": {"a": packed(bytes(2**23), [1])}}, "does not match"),
        ({"proof": {"a": packed(b"", [-1])}}, "shape"),
        ({"proof": {"a": packed(bytes(8), [1], "object")}}, "element type"),
        ({"proof": {"a": packed(bytes(8), [1]) | {"data": "AAAA"}}}, "damaged"),
        ({"proof": {"a": json.loads("[" * 100 + "]" * 100)}}, "nested"),
    ],
)
def test_a_bad_file_is_refused_without_allocating(change, message):
    data = json.dumps(json.loads(sample().to_bytes()) | change).encode()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            Certificate.from_bytes(data)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_other_files_are_named_for_what_they_are(tmp_path):
    with pytest.raises(InputError, match="nested"):
        Certificate.from_bytes(b"[" * 10**6)
    with pytest.raises(InputError, match="problem file"):
        Certificate.from_bytes(b'{"infimum": 1, "objective": "x"}')
    with pytest.raises(InputError, match="cannot read"):
        Certificate.load(tmp_path / "missing")


def test_the_hash_follows_the_mathematics_and_not_the_spelling():
    def formula(text, bounds=(0, 1), **fields):
        return Problem(text, bounds, **fields)

    classes = [
        [formula("x^2 + 0.5*y"), formula(" y*5e-1+x**2", (-0.0, 1.0), name="n"), formula("a^2 + .50*b")],
        [formula("x^2 + 0.5*y", (0, 1.0000000000000002))],
        [formula("y^2 + 0.5*x")],
        [formula("x^3 + 0.5*y")],
        [formula("x^2 + 0.50000000000000000001*y")],
        [formula("x^2 + 0.5*y", constraints=pair) for pair in (["x>=y", "x==1"], ["x==1", "y<=x"])],
        [formula("x^2 + 0.5*y", constraints=["x>=y", "x>=1"])],
        [
            formula(MonomialPolynomial([2, 1], [1, 3])),
            formula(MonomialPolynomial([1, 5, 2, 1], [1, 0, 1, 2])),
        ],
        [formula(ChebyshevPolynomial([2, 1], [1, 3], domain)) for domain in (None, [(-1, 1)])],
        [formula(ChebyshevPolynomial([2, 1], [1, 3], [(0, 1)]))],
        [Problem(FourierPolynomial([[s, -2 * s], [0, 0]], [1, 2], [3 * s, s])) for s in (1, -1)],
        [Problem(FourierPolynomial([[1, -2], [0, 0]], [1, 2], [-3, 0]))],
        [Problem(KernelMixture(1, [2, 3], [z, 0.5], 1)) for z in (0.25, -0.75)],
        [Problem(KernelMixture(1, [2, 3], [0.25, 0.5], 2))],
    ]
    hashes = [{fingerprint(problem) for problem in problems} for problems in classes]
    assert [len(each) for each in hashes] == [1] * len(classes)
    assert len(set.union(*hashes)) == len(classes)
