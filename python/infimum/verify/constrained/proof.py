"""The lower bound: the program is tied to the problem here, and its tree is replayed in compiled code."""

from __future__ import annotations

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infimum import _checker
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.constrained.program import tie
from infimum.verify.constrained.reading import Infeasible, integer_mask

_CODES_PER_THREAD = 50_000


def check(
    claim: Claim, proof: Record, threads: int = 1, progress: Callable[[float], object] | None = None
) -> float:
    """Prove the claim's lower bound or raise `Rejected`. Nothing is left to chance, so it returns 0.

    `progress` gets the share of the tree that is done, from any thread.
    """
    try:
        program = tie(claim, proof.record("program"), integer_mask(claim.problem))
    except Infeasible:
        return 0.0
    codes, numbers = _stream(proof, "codes", np.int32), _stream(proof, "numbers", np.float64)
    parts = max(1, min(threads, len(codes) // _CODES_PER_THREAD))
    cuts = [len(codes) * part // parts for part in range(parts)] + [sys.maxsize]
    done, stopped = [0] * parts, False

    def replay(part: int) -> None:
        def report(position: int) -> None:
            if stopped:
                raise Rejected("stopped")
            done[part] = max(0, position - cuts[part])
            if progress:
                progress(sum(done) / (len(codes) + 1))

        arguments = program, claim.lower_bound, codes, numbers, report, cuts[part], cuts[part + 1]
        if failure := _checker.check_constrained(*arguments):
            raise Rejected(failure)

    with ThreadPoolExecutor(parts) as pool:
        try:
            others = [pool.submit(replay, part) for part in range(1, parts)]
            replay(0)
            for future in others:
                future.result()
        finally:
            stopped = True
    return 0.0


def _stream(proof: Record, name: str, dtype: type[np.generic]) -> NDArray[Any]:
    """It may be most of the memory in use, so it is not copied. The compiled code checks each entry."""
    array = proof._get(name, np.ndarray, "an array")
    if array.ndim != 1 or array.dtype != dtype:
        raise Rejected(f"proof.{name} is not a vector of {dtype.__name__}")
    return np.require(array, dtype, ["C", "A"])
