"""The lower bound: the program is tied to the problem here, and its tree is replayed in compiled code."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infimum import _checker
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.constrained.program import tie
from infimum.verify.constrained.reading import Infeasible, integer_mask
from infimum.verify.running import in_threads

_CODES_PER_THREAD = 50_000


def check(claim: Claim, proof: Record) -> float:
    """Prove the claim's lower bound or raise `Rejected`. Nothing is left to chance, so it returns 0."""
    try:
        program = tie(claim, proof.record("program"), integer_mask(claim.problem))
    except Infeasible:
        return 0.0
    codes, numbers = _stream(proof, "codes", np.int32), _stream(proof, "numbers", np.float64)
    parts = max(1, min(claim.threads, len(codes) // _CODES_PER_THREAD))
    cuts = [len(codes) * part // parts for part in range(parts)] + [sys.maxsize]

    def replay(part: int, report: Callable[[float], None]) -> str | None:
        def at(position: int) -> None:
            report(max(0, position - cuts[part]) * parts / (len(codes) + parts))

        return _checker.check_constrained(
            program, claim.lower_bound, codes, numbers, at, *cuts[part : part + 2]
        )

    in_threads(claim, parts, replay)
    return 0.0


def _stream(proof: Record, name: str, dtype: type[np.generic]) -> NDArray[Any]:
    """It may be most of the memory in use, so it is not copied. The compiled code checks each entry."""
    array = proof._get(name, np.ndarray, "an array")
    if array.ndim != 1 or array.dtype != dtype:
        raise Rejected(f"proof.{name} is not a vector of {dtype.__name__}")
    return np.require(array, dtype, ["C", "A"])
