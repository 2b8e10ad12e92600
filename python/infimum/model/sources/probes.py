"""The points at which a traced function is compared with its formula."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dis import opname
from itertools import chain, islice
from types import FrameType

import numpy as np

from infimum.common.arrays import Floats

Key = tuple[float, ...]

_SCATTERED = 8
_REACH = 3.0  # of the points along an open side
_MAX_KEYS = 64
_MAX_KEYED_AXES = 4


def probe_points(box: Floats, keys: Iterable[Key] = ()) -> Floats:
    """Points of the box, one in each row: scattered ones first, then those that programs treat apart."""
    lower, upper = box.T
    # Each variable also varies where it is of order 1, or as near as its bounds allow.
    near = np.clip(0.0, lower, upper)
    with np.errstate(over="ignore"):
        reach = np.minimum(_REACH * (1 + np.abs(near)), 1e308)
        inner = np.nan_to_num([np.maximum(lower, near - reach), np.minimum(upper, near + reach)])
    low, high = np.where(np.isfinite(box.T), box.T, inner)
    # Multiples of square roots, modulo 1, fill the cube evenly, and are the same in every run.
    steps = np.sqrt(np.arange(len(box)) * 4.0 + 2) + np.arange(1, len(box) + 1) * np.euler_gamma
    shares = (np.arange(1, _SCATTERED + 4)[:, None] * steps) % 1
    wide, close = shares[:_SCATTERED], shares[_SCATTERED:]
    odd = np.arange(len(box)) % 2 == 1
    scattered = low * (1 - wide) + high * wide
    rows = [*scattered, near, low, high, low / 2 + high / 2]
    rows += [np.where(odd, low, high), np.where(odd, high, low)]
    rows += [np.ones(len(box)), -np.ones(len(box)), *(inner[0] * (1 - close) + inner[1] * close)]
    for key in islice(keys, _MAX_KEYS):
        if len(key) in (1, len(box)):
            rows.append(np.broadcast_to(key, len(box)))
        if len(key) == 1 < len(box):
            axes = range(min(len(box), _MAX_KEYED_AXES))
            rows += [np.where(np.arange(len(box)) == axis, key, scattered[0]) for axis in axes]
    points: Floats = np.clip(rows, low, high)
    return points


def visible_keys(frame: FrameType) -> Iterator[Key]:
    """The numbers among which the code of `frame` may be looking a variable up, as in ``x[0] in {0.25}``.

    A symbol is never found in a set or a dictionary, so the trace misses what happens at those values.
    """
    code = frame.f_code
    named = [*frame.f_locals.values(), *(frame.f_globals.get(name) for name in code.co_names)]
    named += [value for one in named for value in _attributes(one, code.co_names)]
    for table in (*code.co_consts, *named):
        if isinstance(table, set | frozenset | dict):
            yield from filter(None, map(_as_key, islice(table, _MAX_KEYS)))
    for constant in code.co_consts:
        if key := _as_key(constant):
            yield key
            yield from ((part,) for part in key)


def tests_literal_set(frame: FrameType) -> bool:
    """Whether `frame` is at an ``in``, and its code spells out a set of numbers."""
    code = frame.f_code
    sets = (constant for constant in code.co_consts if isinstance(constant, frozenset))
    return opname[code.co_code[frame.f_lasti]] == "CONTAINS_OP" and any(map(_as_key, chain(*sets)))


def _attributes(holder: object, names: Iterable[str]) -> list[object]:
    fields = getattr(holder, "__dict__", {})
    return [fields[name] for name in names if name in fields]


def _as_key(value: object) -> Key:
    parts = value if isinstance(value, tuple) else (value,)
    numbers = [float(part) for part in parts if isinstance(part, int | float) and abs(part) < 1e308]
    return tuple(numbers) if len(numbers) == len(parts) else ()
