"""Nested dictionaries with arrays and infinities, as plain JSON.

An array is ``{"$array": dtype, "shape": [...], "data": base64(zlib(little-endian bytes))}`` and an
infinity is ``{"$float": "inf"}`` or ``{"$float": "-inf"}``. NaN is refused in both directions.
"""

from __future__ import annotations

import base64
import json
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infimum.common.errors import InputError

MAX_BYTES = 2**30  # of a file, and of all its arrays once unpacked
MAX_NESTING = 64
_MAX_AXES = 32
_DTYPES = (
    *("bool", "float32", "float64"),
    *("int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"),
)

# The arrays inflated so far. They are read-only, so the proofs of equal groups can share them.
_Known = dict[tuple[Any, ...], NDArray[Any]]


def encode(document: Mapping[str, Any]) -> bytes:
    """One JSON object, with a line for each top-level key."""
    lines = (
        f"{json.dumps(key)}: {json.dumps(_pack(value, key), separators=(',', ':'))}"
        for key, value in document.items()
    )
    return ("{" + ",\n ".join(lines) + "}\n").encode("ascii")


def parse(data: bytes) -> Any:
    """The JSON in `data`, with arrays still packed."""
    if len(data) > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES} bytes")
    try:
        return json.loads(data)
    except RecursionError:
        raise InputError(f"it is nested more than {MAX_NESTING} deep") from None
    except ValueError as error:
        raise InputError(f"it is truncated or is not JSON ({error})") from None


def unpack(document: dict[str, Any]) -> dict[str, Any]:
    """Undo `encode` on a parsed document. Every size is checked before any array is inflated."""
    declared = _declared_bytes(document, depth=0)
    if declared > MAX_BYTES:
        raise InputError(f"its arrays declare {declared} bytes; the limit is {MAX_BYTES}")
    known: _Known = {}
    return {key: _unpack(value, key, known) for key, value in document.items()}


def _pack(value: Any, place: str) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {key: _pack(item, f"{place}.{key}") for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_pack(item, place) for item in value]
    if isinstance(value, np.ndarray):
        if value.dtype.name not in _DTYPES:
            raise InputError(f"{place}: a certificate cannot hold an array of {value.dtype}")
        _refuse_nan(value, place)
        raw = value.astype(value.dtype.newbyteorder("<"), copy=False).tobytes()
        data = base64.b64encode(zlib.compress(raw)).decode("ascii")
        return {"$array": value.dtype.name, "shape": list(value.shape), "data": data}
    if isinstance(value, float) and not math.isfinite(value):
        _refuse_nan(value, place)
        return {"$float": "inf" if value > 0 else "-inf"}
    return value


def _refuse_nan(value: float | NDArray[Any], place: str) -> None:
    if np.isnan(value).any():
        raise InputError(f"{place} holds a NaN")


def _declared_bytes(value: Any, depth: int) -> int:
    if depth > MAX_NESTING:
        raise InputError(f"it is nested more than {MAX_NESTING} deep")
    if isinstance(value, dict):
        if "$array" in value:
            return _array_bytes(value)
        value = list(value.values())
    if isinstance(value, list):
        return sum(_declared_bytes(item, depth + 1) for item in value)
    return 0


def _array_bytes(packed: dict[str, Any]) -> int:
    shape = packed.get("shape")
    if packed["$array"] not in _DTYPES or not isinstance(packed.get("data"), str):
        raise InputError("an array has an unknown element type or no data")
    if not (
        isinstance(shape, list)
        and len(shape) <= _MAX_AXES
        and all(type(length) is int and length >= 0 for length in shape)
    ):
        raise InputError("an array has a malformed shape")
    if math.prod(max(length, 1) for length in shape) > MAX_BYTES:
        raise InputError(f"an array declares a size beyond the limit of {MAX_BYTES} bytes")
    return int(math.prod(shape) * np.dtype(packed["$array"]).itemsize)


def _unpack(value: Any, place: str, known: _Known) -> Any:
    if isinstance(value, float):
        _refuse_nan(value, place)
    if isinstance(value, list):
        return [_unpack(item, place, known) for item in value]
    if not isinstance(value, dict):
        return value
    if "$array" in value:
        key = value["$array"], value["data"], *value["shape"]
        if key not in known:
            known[key] = _inflate(value, place)
        return known[key]
    if "$float" in value:
        if value["$float"] not in ("inf", "-inf"):
            raise InputError(f"{place} holds a NaN or an unknown special number")
        return float(value["$float"])
    return {key: _unpack(item, f"{place}.{key}", known) for key, item in value.items()}


def _inflate(packed: dict[str, Any], place: str) -> NDArray[Any]:
    size = _array_bytes(packed)
    stream = zlib.decompressobj()
    try:  # The output grows with the real data, so a false shape allocates nothing.
        raw = stream.decompress(base64.b64decode(packed["data"], validate=True), size + 1)
    except (ValueError, zlib.error):
        raise InputError(f"the data of {place} is damaged") from None
    if len(raw) != size or not stream.eof:
        raise InputError(f"the data of {place} does not match its shape")
    dtype = np.dtype(packed["$array"]).newbyteorder("<")
    array = np.frombuffer(raw, dtype=dtype).reshape(packed["shape"])
    _refuse_nan(array, place)
    return array
