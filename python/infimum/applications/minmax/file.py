"""The JSON file format for min-max problems."""

from __future__ import annotations

import os
from collections.abc import Collection
from typing import Any

from infimum.common.arrays import finite_array
from infimum.common.errors import InputError, warnings_about
from infimum.io import native
from infimum.io.domains import Ball, BooleanCube, Box, Domain, Simplex, Sphere, Torus
from infimum.io.json_text import load_json
from infimum.io.text import decode, read_bytes

FORMAT_VERSION = 1

_VERSION_KEY = "infimum_minmax"
_KEYS = (_VERSION_KEY, "name", "comment", "functions", "minimize_over", "maximize_over")
_DOMAINS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "box": (Box, ("bounds",)),
    "torus": (Torus, ("period",)),
    "ball": (Ball, ("radius", "center")),
    "sphere": (Sphere, ("radius", "center")),
    "simplex": (Simplex, ()),
    "boolean": (BooleanCube, ("values",)),
}


def read_minmax(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arguments `functions`, `domain` and `inner` of `minmax` that a file holds."""
    data = read_bytes(path)
    try:
        with warnings_about(os.fspath(path)):
            return _arguments(load_json(decode(data)))
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def _refuse_unknown(record: dict[str, Any], known: Collection[str]) -> None:
    if unknown := [key for key in record if key not in known]:
        raise InputError(f"unknown key {unknown[0]!r:.40}; the keys are {', '.join(known)}")


def _arguments(record: Any) -> dict[str, Any]:
    if not isinstance(record, dict) or _VERSION_KEY not in record:
        raise InputError(f'a min-max file is a JSON object with the format version, "{_VERSION_KEY}": 1')
    version = record[_VERSION_KEY]
    if isinstance(version, bool) or version != FORMAT_VERSION:
        raise InputError(
            f"the file has the format version {version!r:.40}; this release reads {FORMAT_VERSION}"
        )
    _refuse_unknown(record, _KEYS)
    listed = record.get("functions")
    listed = [listed] if isinstance(listed, str | dict) else listed
    if not isinstance(listed, list) or not listed:
        raise InputError("'functions' must be a list of formulas in quotes, or of objects with a 'basis'")
    functions = [_function(entry, j) for j, entry in enumerate(listed)]
    inner = None if record.get("maximize_over") is None else _side(record, "maximize_over")
    return {"functions": functions, "domain": _side(record, "minimize_over"), "inner": inner}


def _function(entry: Any, position: int) -> Any:
    if isinstance(entry, str):
        return entry
    try:
        return native.problem_from_json({"infimum": 1, "objective": entry}).objective
    except InputError as error:
        raise InputError(f"function {position + 1}: {error}") from None


def _side(record: dict[str, Any], key: str) -> dict[tuple[str, ...], Domain]:
    listed = record.get(key)
    listed = [listed] if isinstance(listed, dict) else listed
    if not isinstance(listed, list) or not listed or not all(isinstance(entry, dict) for entry in listed):
        raise InputError(f'{key!r} must list objects such as {{"domain": "ball", "variables": ["x", "y"]}}')
    side = {}
    for position, entry in enumerate(listed):
        try:
            names, domain = _factor(entry)
            if names in side:
                raise InputError(f"the variable {names[0]!r:.40} is declared twice")
            side[names] = domain
        except InputError as error:
            raise InputError(f"{key}, entry {position + 1}: {error}") from None
    return side


def _factor(entry: dict[str, Any]) -> tuple[tuple[str, ...], Domain]:
    kind, names = entry.get("domain"), entry.get("variables")
    if not isinstance(kind, str) or kind.lower() not in _DOMAINS:
        raise InputError(f"'domain' is {kind!r:.40}; it must be one of {', '.join(_DOMAINS)}")
    if not isinstance(names, list) or not names or not all(isinstance(name, str) for name in names):
        raise InputError("'variables' must be a list of names")
    make, keys = _DOMAINS[kind.lower()]
    _refuse_unknown(entry, ("domain", "variables", *keys))
    settings = {key: finite_array(entry[key], key).tolist() for key in keys if key in entry}
    if "bounds" not in settings:
        return tuple(names), make(len(names), **settings)
    bounds = finite_array(settings["bounds"], "bounds")
    if bounds.shape not in ((2,), (len(names), 2)):
        raise InputError(f"'bounds' must be one pair [lower, upper], or {len(names)} such pair(s)")
    return tuple(names), Box(bounds.tolist() if bounds.ndim == 2 else [bounds.tolist()] * len(names))
