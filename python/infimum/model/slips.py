"""Any word in a formula is a variable, so a slip of the pen makes one. This finds the likely ones."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

from infimum.common.arrays import Floats
from infimum.common.errors import warn
from infimum.common.quoting import shorten
from infimum.model.formula.elementary import RESERVED
from infimum.model.names import fold

_MAX_WARNINGS = 5
_MAX_NAMES = 2000  # more come from a program
_MAX_LENGTH = 40

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|eps|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|rho|sigma|tau|phi|chi"
    "|psi|omega"
)
_SYMBOL = re.compile(rf"(?:[^\W\d_]|{_GREEK})(?:_?\d+|\[\d+\])?", re.IGNORECASE)
_PATH = re.compile(r"\w[\w/-]*")
_ARGUMENT = re.compile(rf"\d*(?:[rtuvwxyzα-ω]|pi|{_GREEK})\d*|\d+")
_CONSTANTS = {
    "e": "Euler's number is written exp(1)",
    "pi": "the constant is written pi",
    **dict.fromkeys(("inf", "infinity", "nan"), "a formula holds finite numbers only"),
}
# Cyrillic and Greek letters that look like Latin ones, and letters that look like digits.
_LOOKALIKES = str.maketrans("асерхуοоl", "acepxy001", "_[]") | {ord("o"): "0"}


def could_name_file(text: str, variables: Sequence[str]) -> bool:
    """Whether a formula is more like the name of a file, as ``camel`` and ``data/six-hump`` are."""
    plain = _PATH.fullmatch(text) and len(text) < 256
    return bool(plain) and any(not _SYMBOL.fullmatch(name) and not _as_call(name, ()) for name in variables)


def warn_of_slips(variables: Sequence[str], declared: Collection[str] = (), *, counted: bool = False) -> None:
    """Warns of the variables that look like mistakes, other than the `declared` ones.

    If the bounds have `counted` the variables, none is one too many, but one may still have lost brackets.
    """
    if len(variables) > _MAX_NAMES:
        return
    names = dict.fromkeys(fold(name) for name in variables if len(name) <= _MAX_LENGTH)
    known = set(map(fold, declared))
    for name, guess in islice(_slips(names, known, counted=counted), _MAX_WARNINGS):
        warn(f"{shorten(name)} is read as a variable; {guess}. If it is one, give it bounds by name")


def warn_of_idle(bounded: Collection[str], used: Collection[str]) -> None:
    """Warns of bounds for a name that occurs nowhere else, if a variable that does occur has none."""
    idle = [name for name in bounded if name not in used]
    if idle and (unbounded := sorted(name for name in used if name not in bounded)):
        for name in idle[:_MAX_WARNINGS]:
            warn(f"{shorten(name)} has bounds but occurs nowhere, while {shorten(unbounded[0])} has none")


def warn_of_free(variables: Sequence[str], bounds: Floats, named: Collection[str]) -> None:
    """Warns of a variable that was left out of what otherwise is a finite box, given by name."""
    if not 0 < len(named) < len(variables):
        return
    ends = {name: [*map(math.isfinite, side)] for name, side in zip(variables, bounds.tolist(), strict=True)}
    free = [name for name in variables if name not in named and not any(ends[name])]
    if free and all(all(ends.get(name, ())) for name in named):
        subject = shorten(free[0]) + (f" and {len(free) - 1} more have" if free[1:] else " has")
        warn(f"{subject} no bounds, unlike the other variables. If that is meant, give infinite ones")


def _slips(names: Collection[str], known: set[str], *, counted: bool) -> Iterator[tuple[str, str]]:
    doubtful = [name for name in names if name not in known]
    twins = {} if counted or not doubtful else _twins(names)
    told = set()
    for name in doubtful:
        if meant := _as_call(name, names) or (not counted and _as_arithmetic(name, names)):
            yield name, f"you may mean {meant}"
        elif name.lower() in _CONSTANTS and not counted and not _follows_d(name, names):
            yield name, _CONSTANTS[name.lower()]
        elif name in twins and twins[name] not in told:
            told.add(name)
            yield name, f"{shorten(twins[name])} is another one"


def _follows_d(name: str, names: Collection[str]) -> bool:
    return name in ("e", "E") and chr(ord(name) - 1) in names


def _as_call(name: str, names: Collection[str]) -> str | None:
    """``sinx`` as ``sin(x)``."""
    for end in range(len(name) - 1, 1, -1):
        if (function := name[:end].lower()) in RESERVED:
            rest = name[end:]
            # min and max take two arguments, and are common parts of names.
            if RESERVED[function] not in ("min", "max", "pow", "hypot") and (
                rest in names or (_ARGUMENT.fullmatch(rest) and name.lower() != "cost")
            ):
                return f"{function}({rest})"
    return None


def _as_arithmetic(name: str, names: Collection[str]) -> str | None:
    """``xy`` as ``x*y``, and ``x2`` beside ``x`` as ``x^2``."""
    stem, last = name[:-1], name[-1]
    if last in "23456789" and stem in names and f"{stem}{int(last) - 1}" not in names:
        return f"{stem}^{last}"
    if _SYMBOL.fullmatch(name):
        return None
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        for start in list(splits):
            piece = name[start:end]
            if piece != name and (piece in names or piece in ("x", "y", "z", "pi")):
                splits.setdefault(end, [*splits[start], piece])
    return "*".join(splits.get(len(name), ()))


def _twins(names: Collection[str]) -> dict[str, str]:
    """Pairs that differ in case, in letters that look alike, or by a letter or their order in a long word."""
    owners: dict[str, str] = {}
    twins = {}
    for name in names:
        plain = name.casefold()
        shapes = {re.sub(r"(?<=\D)0+(?=\d)", "", plain.translate(_LOOKALIKES))}
        if len(plain) >= 5:
            inner = (k for k in range(1, len(plain) - 1) if plain[k - 1 : k + 2].isalpha())
            shapes.add(plain[0] + "".join(sorted(plain[1:])) if plain.isalpha() else plain)
            shapes |= {(plain[:k] + plain[k + 1 :]).translate(_LOOKALIKES) for k in inner}
        for shape in sorted(shapes):
            if (other := owners.setdefault(shape, name)) != name:
                twins[name], twins[other] = other, name
    return twins
