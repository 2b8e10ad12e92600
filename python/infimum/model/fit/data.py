"""Users' data as columns of finite numbers: from arrays, pandas, dictionaries and record arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from infimum.common.arrays import Floats, real_array
from infimum.common.errors import InputError
from infimum.common.quoting import shorten

_NEVER_DROPPED = "no row is dropped in silence, so remove it or fill it in"


def column_keys(data: Any) -> list[Any] | None:
    """The names of a table's columns, or None if `data` is no such table."""
    if isinstance(data, Mapping):
        return list(data)
    if names := getattr(getattr(data, "dtype", None), "names", None):
        return list(names)
    return list(data.columns) if hasattr(data, "columns") else None


def heading(values: Any, default: str) -> str:
    """The name of a pandas column."""
    name = getattr(values, "name", None)
    return name if isinstance(name, str) and name else default


def numbers(values: Any, name: str) -> Floats:
    """A new array. An error names the first entry that is missing or not a number."""
    if hasattr(values, "isna") and np.ndim(values) == 1:
        return _series(values, name)
    if getattr(values, "dtype", None) == np.bool_:
        values = values * 1
    if getattr(getattr(values, "dtype", None), "kind", "") in ("m", "M"):
        raise InputError(f"{name} holds dates or durations; turn them into numbers, such as days")
    array = real_array(values, name)
    for place in np.argwhere(~np.isfinite(array))[:1]:
        entry = name + "".join(f"[{index}]" for index in place)
        raise InputError(f"{entry} is {array[tuple(place)]}; {_NEVER_DROPPED}")
    return array


def _series(series: Any, name: str) -> Floats:
    def place(row: int) -> str:
        label = series.index[row]
        label = label.item() if isinstance(label, np.generic) else label
        index = "" if isinstance(label, int) and label == row else f" (index {label!r:.40})"
        return f"row {row}{index}, column {shorten(heading(series, name))}"

    for row in np.flatnonzero(np.asarray(series.isna()))[:1]:
        raise InputError(f"{place(row)}: a value is missing; {_NEVER_DROPPED}")
    values = series.to_numpy()
    for row, value in enumerate(values if values.dtype == object else ()):
        if isinstance(value, str | bytes):
            raise InputError(f"{place(row)}: {shorten(value)} is text, not a number")
    return numbers(values, heading(series, name))


def table_column(table: Any, key: Any, role: str = "") -> Floats:
    keys = column_keys(table) or []
    if keys.count(key) != 1:
        listed = ", ".join(map(shorten, keys[:12]))
        raise InputError(
            f"the table has {keys.count(key)} columns named {shorten(key)}"
            if key in keys
            else f"{role} names the column {shorten(key)}, but xdata has {listed or 'no named columns'}"
        )
    return numbers(table[key], str(key)).ravel()


def require_count(values: Floats, count: int, name: str) -> Floats:
    if values.size != count:
        raise InputError(f"{name} has {values.size} values, but there are {count} observations")
    return values.ravel()


def read_sigma(sigma: Any, count: int) -> tuple[Floats, bool]:
    """A number for each row, and whether it is a variance."""
    values = numbers(sigma, "sigma")
    if count > 1 and values.shape == (count, count):
        if np.count_nonzero(values) > np.count_nonzero(values.diagonal()):
            raise InputError(
                "sigma is a matrix of correlated errors, which curve_fit does not take; whiten the residuals "
                "yourself, and give the sum of their squares to infimum.minimize"
            )
        return values.diagonal().copy(), True
    return (
        np.full(count, values.item()) if values.size == 1 else require_count(values, count, "sigma")
    ), False
