"""JSON text, read within limits and with errors that name the place."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Callable
from itertools import accumulate
from typing import Any

from infimum.common.errors import InputError
from infimum.common.quoting import shorten

MAX_NESTING = 64

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")  # as signed bytes, 1 and -1
_HINTS = {
    "'": "; JSON strings take double quotes",
    "\u201c": "; JSON strings take straight double quotes",
    "/": "; JSON has no comments",
    "#": "; JSON has no comments",
    "]": "; is there a comma too many?",
    "}": "; is there a comma too many?",
    "": "; the file ends too early",
}


def load_json(text: str, parse_float: Callable[[str], Any] = float) -> Any:
    """The value that `text` spells. Refuses repeated keys, NaN and deep nesting."""
    brackets = _STRING.sub(b"", text.encode(errors="replace")).translate(_STEPS, _NOT_BRACKETS)
    if MAX_NESTING + 1 in accumulate(memoryview(brackets).cast("b")):
        raise InputError(f"the JSON is nested more than {MAX_NESTING} deep")
    try:
        return json.loads(text, object_pairs_hook=_object, parse_constant=_constant, parse_float=parse_float)
    except json.JSONDecodeError as error:
        hint = _HINTS.get(text[error.pos : error.pos + 1], "")
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}){hint}"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON holds an integer with thousands of digits") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"the key {shorten(key)} occurs twice in one JSON object")
    return result


def _constant(name: str) -> float:
    if name == "NaN":
        raise InputError("the JSON holds NaN, which is not a number")
    return float(name)
