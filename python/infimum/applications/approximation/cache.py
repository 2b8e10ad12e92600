"""Solved kernels on disk. The cache is a convenience: no failure of it is ever an error."""

from __future__ import annotations

import contextlib
import hashlib
import json
import math
import os
from pathlib import Path

import numpy as np

from infimum.common.atomic import write_atomically
from infimum.common.errors import InputError
from infimum.conic.program import Floats

FORMAT_VERSION = 1
_MAX_BYTES = 2**20

Key = tuple[int, int, int]


def _path(key: Key) -> Path:
    folder = os.environ.get("INFIMUM_CACHE_DIR")
    if not folder:
        base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folder = os.path.join(base, "infimum")
    return Path(folder, "kernels", "resolution-{}-{}-{}.json".format(*key))


def _encode(key: Key, coefficients: Floats) -> bytes:
    entry: dict[str, object] = {"infimum_kernel": FORMAT_VERSION}
    entry |= zip(("dimension", "degree", "sos_degree"), key, strict=True)
    entry["coefficients"] = coefficients.tolist()
    entry["sha256"] = hashlib.sha256(json.dumps(entry).encode()).hexdigest()
    return json.dumps(entry).encode()


def load(key: Key) -> Floats | None:
    """The coefficients for (dimension, degree, sos_degree), unless the entry is missing or damaged."""
    try:
        with _path(key).open("rb") as file:
            data = file.read(_MAX_BYTES)
        coefficients = np.array(json.loads(data)["coefficients"], dtype=np.float64)
    except (OSError, RuntimeError, ValueError, TypeError, KeyError, OverflowError):
        return None
    intact = coefficients.shape == (math.comb(key[0] + key[1], key[0]),) and data == _encode(
        key, coefficients
    )
    return coefficients if intact else None


def store(key: Key, coefficients: Floats) -> None:
    """Save the coefficients if the folder can be written."""
    with contextlib.suppress(OSError, RuntimeError, InputError):
        path = _path(key)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, _encode(key, coefficients))
