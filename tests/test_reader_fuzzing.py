"""Seeded mutations of our samples: each reader answers with a result or an InputError, and nothing else.

INFIMUM_FUZZ sets the number of mutations of each sample.
"""

import os
import random
import re
import warnings

import pytest
from nl_files import every_segment
from test_formats import EXAMPLES, SAMPLES, read

import infimum
from infimum import InputError
from infimum.conic.sdpa import read_sdpa
from infimum.moment import load

ROUNDS = int(os.environ.get("INFIMUM_FUZZ", 100))
WORDS = [
    *b"""0 1 -1 2 7 0.5 1e308 1e999 1e-999 999999999 99999999999999999999""".split(),
    *b"""nan inf -inf null true [] {} "" """.split(),
    *b"""[ ] { } ( ) , ; : " - + * / ^ <= = # \\ st end min bin free o54 o64 o5 v3 n0 V3 b r""".split(),
    *(b"", b" ", b"\n", b"\r", b"\0", b"\xff", b"\xff\xff\xff\x7f", "²".encode(), "−".encode(), "٣".encode()),
]
PROBLEMS = {
    **{name: text.encode() for name, text in SAMPLES.items()},
    **{name: (EXAMPLES / name).read_bytes() for name in ("batches.lp", "cans.nl")},
    "text.nl": every_segment(),
    "binary.nl": every_segment("<"),
    "version 2": b'{"infimum": 2, "variables": ["x", "n"], "bounds": [[0, 1], [0, null]], "integers": ["n"], '
    b'"undefined": "exclude", "sense": "maximize", "constraints": ["x*n <= 2"], '
    b'"objective": {"basis": "monomial", "indices": [[1, 2]], "coefficients": [0.5]}}',
}
OTHERS = {
    "quotes.csv": infimum.read_quotes,
    "pentagon.dat-s": read_sdpa,
    "minmax.json": load,
    "moments.json": load,
}


def mutations(data):
    rng = random.Random(data)
    for _ in range(ROUNDS):
        parts = re.findall(rb"[\w.]+|.", data, re.DOTALL)
        for _ in range(rng.choice([1, 1, 2, 4])):
            at, other = rng.randrange(len(parts)), rng.randrange(len(parts))
            match rng.randrange(7):
                case 0 | 1:
                    parts[at] = rng.choice(WORDS)
                case 2:
                    parts.insert(at, rng.choice(WORDS))
                case 3:
                    parts[at], parts[other] = parts[other], parts[at]
                case 4:
                    parts[at:at] = parts[other : other + rng.randrange(12)]
                case 5:
                    parts[at : at + rng.choice([1, 3, 10, len(parts)])] = [b""]
                case 6:
                    parts[at] = rng.randbytes(max(1, len(parts[at])))
        yield b"".join(parts)


def refusals(reader, data):
    """The messages. Warnings of overflow and the like count as failures."""
    for mutated in mutations(data):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", infimum.InputWarning)
            try:
                reader(mutated)
            except InputError as error:
                yield str(error)
            except Exception as error:
                raise AssertionError(mutated) from error


@pytest.mark.parametrize("name", PROBLEMS)
def test_problem_files(name):
    def reader(data):
        problem = read(data)
        assert problem.bounds.shape == (problem.objective.dimension, 2)

    messages = list(refusals(reader, PROBLEMS[name]))
    assert ROUNDS / 10 < len(messages) < ROUNDS
    assert all(message.startswith("file: ") for message in messages)


@pytest.mark.parametrize("name", OTHERS)
def test_other_files(name, tmp_path):
    def reader(data):
        (tmp_path / name).write_bytes(data)
        OTHERS[name](tmp_path / name)

    assert ROUNDS / 10 < len(list(refusals(reader, (EXAMPLES / name).read_bytes()))) < ROUNDS


def test_certificates():
    data = infimum.minimize("x^4 - x", (-2, 2), atol=1e-2, threads=1).certificate.to_bytes()
    assert len(list(refusals(infimum.Certificate.from_bytes, data))) > ROUNDS / 10
