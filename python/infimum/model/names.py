"""Names of variables: when two are the same, and their default order."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from infimum.common.errors import InputError
from infimum.common.quoting import shorten

_DIGITS = re.compile("([0-9]+)")
_SEPARATORS = re.compile(r"[\s,]+")


def fold(name: str) -> str:
    """The form by which names are compared: subscripts and italic letters become plain ones."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name)


def natural_key(name: str) -> tuple[str, str]:
    """Sorts x2 before x10."""
    parts = _DIGITS.split(fold(name))
    parts[1::2] = [digits.rjust(20, "0") for digits in parts[1::2]]
    return "".join(parts), name


@lru_cache(maxsize=64)
def numbered(count: int) -> tuple[str, ...]:
    return tuple(f"x{axis}" for axis in range(1, count + 1))


def declare(names: str | Iterable[object]) -> tuple[str, ...]:
    """Checked names, from a sequence or from text such as ``"x y"``."""
    if isinstance(names, str):
        names = filter(None, _SEPARATORS.split(names))
    declared = tuple(map(str, names))
    seen: set[str] = set()
    for name in declared:
        if not name or not name.isprintable():
            raise InputError(f"{shorten(name)} cannot be the name of a variable")
        if fold(name) in seen:
            raise InputError(f"the variable {shorten(name)} is declared twice")
        seen.add(fold(name))
    return declared


def undeclared(name: str, declared: tuple[str, ...]) -> InputError:
    listed = ", ".join(declared[:8]) + (", ..." if len(declared) > 8 else "")
    hint = "; for Euler's number write exp(1)" if name == "e" else ""
    if len(name) > 1 and set(name) <= set(declared):
        hint = f"; for a product write {'*'.join(name[:8])}"
    return InputError(f"{shorten(name)} is not among the variables ({listed or 'none'}){hint}")
