"""Users' numbers as checked NumPy arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from infimum.common.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int32]


def _place(name: str, flags: NDArray[np.bool_]) -> str:
    return name + "".join(f"[{index}]" for index in np.argwhere(flags)[0])


def _first_flaw(values: Any, name: str, depth: int = 0) -> str | None:
    """Where nested lists stop being a regular table of real numbers."""
    if not isinstance(values, list | tuple | np.ndarray) or depth > 4:
        if isinstance(values, int) and abs(values).bit_length() > 1024:
            return f"{name} is too large for binary64"
        real = hasattr(values, "__float__") and not isinstance(values, bool | complex)
        return None if real else f"{name} is {values!r:.40}, which is not a real number"
    if isinstance(values, np.ndarray) and values.ndim == 0:
        return _first_flaw(values.item(), name, depth + 1)
    lengths = [len(item) if isinstance(item, list | tuple | np.ndarray) else None for item in values]
    for position, item in enumerate(values):
        if flaw := _first_flaw(item, f"{name}[{position}]", depth + 1):
            return flaw
        if lengths[position] != lengths[0]:
            return (
                f"{name} is ragged: row {position} has length {lengths[position] or 0}, "
                f"but row 0 has length {lengths[0] or 0}"
            )
    return None


def real_array(values: Any, name: str) -> Floats:
    """A new float64 array, which may hold NaN and infinities."""
    if isinstance(values, np.ndarray) and np.any(mask := getattr(values, "mask", False)):
        raise InputError(f"{_place(name, np.atleast_1d(mask))} is masked; it must be a number")
    try:
        array = np.asarray(values)
        if array.dtype.kind in "iuf" or (array.dtype.kind == "O" and not _first_flaw(values, name)):
            return np.array(array, dtype=np.float64, order="C")
    except (ValueError, TypeError, OverflowError):
        pass
    raise InputError(_first_flaw(values, name) or f"{name} must be a regular array of real numbers")


def finite_array(values: Any, name: str, ndim: int | None = None) -> Floats:
    """A new read-only float64 array of finite numbers."""
    array = real_array(values, name)
    if ndim is not None and array.ndim != ndim:
        kind = ["one number", "a list of numbers", "a table with one row per term"][ndim]
        raise InputError(f"{name} must be {kind}, but has the shape {array.shape}")
    bad = ~np.isfinite(array)
    if bad.any():
        raise InputError(f"{_place(name, bad)} is {array[bad][0]}; it must be finite")
    array.flags.writeable = False
    return array


def integer_array(values: Any, name: str, least: int, most: int) -> Integers:
    """A new read-only int32 array of whole numbers from `least` to `most`."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "iu":
        array, bad = values, (values < least) | (values > most)
    else:
        array = finite_array(values, name)
        bad = (array < least) | (array > most) | (array != np.rint(array))
    if bad.any():
        raise InputError(
            f"{_place(name, bad)} is {array[bad][0]:.12g}; it must be a whole number from {least} to {most}"
        )
    whole = np.array(array, dtype=np.int32, order="C")
    whole.flags.writeable = False
    return whole


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    """An integer from `least` to `most`. A float such as 2e9 counts if it is whole."""
    whole = isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r:.40}")
    return int(value)
