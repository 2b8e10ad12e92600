"""A JSON key that a reader does not know is refused or warned of, and never just dropped."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

from infimum.common.errors import InputError, warn
from infimum.common.quoting import shorten

_MAX_NAMED = 8

# Keys that state part of a problem whatever their value, without their case and punctuation.
_PARTS = re.compile(
    "subjectto|st|suchthat|cons|constrs?|constraints?|(in)?eq(s|ualit(y|ies)|uations)?|restrictions"
    "|ints?|integers?|integrality|binar(y|ies)|discrete|generals|semicontinuous|v(ar)?types?"
    "|bounds|[lu]b|x[lu]|m(in|ax)imi[sz]e|sense|objsense|direction|objectives?|obj|vars|variables"
    "|basis|indices|coefficients|cos|sin|anchors|weights|constant|offset|undefined|[ab](ub|eq)"
)
# Words of keys that do so if they hold a list, an object or a flag. A number or a text is a remark.
_WORDS = re.compile(
    "constraints?|conditions?|(in)?equalit(y|ies)|equations?|subject|where|integers?|integral|ints?|bools?"
    "|booleans?|binar(y|ies)|discrete|bounds?|box|domains?|limits|ranges?|lower|upper|min|max|fixed"
    "|parameters|params|constants|definitions|nonnegative|positive|periodic"
)
_WORD = re.compile("[A-Z]?[a-z]+|[A-Z]+")
_COMPARISON = re.compile(r"[\w)\]]\s*(?:[<>=]=|[≤≥])\s*[-+\w(.]")
_REMARKS = re.compile(
    "comment|note|remark|doc|description|solution|optim|best|known|expected|result|reference"
)


def check_keys(
    record: dict[str, Any], known: Collection[str], remarks: Collection[str] = (), place: str = ""
) -> None:
    """Refuses a key whose loss may change the problem, and warns of the others but for the `remarks`."""
    unknown = [key for key in record if key not in known and key not in remarks]
    if not unknown:
        return
    from difflib import get_close_matches

    for key in unknown:
        if close := get_close_matches(key[:40].strip().lower(), known, n=1, cutoff=0.8):
            raise InputError(f"unknown key {shorten(key)}; did you mean {close[0]!r}?")
        if _states_problem(key[:100], record[key]):
            raise InputError(
                f"unknown key {shorten(key)}, which looks like part of the problem; "
                f"the keys here are {', '.join(known)}"
            )
    listed = ", ".join(map(shorten, unknown[:_MAX_NAMED])) + (", ..." if len(unknown) > _MAX_NAMED else "")
    warn(f"{place}the unknown {f'keys {listed} are' if unknown[1:] else f'key {listed} is'} ignored")


def _states_problem(key: str, value: Any) -> bool:
    if value in (None, "", [], {}):
        return False
    if _PARTS.fullmatch(re.sub("[^a-z]", "", key.lower())):
        return True
    if _REMARKS.search(key.lower()):
        return False
    texts = value if isinstance(value, list) else [value]
    if all(isinstance(text, str) and _COMPARISON.search(text[:1000]) for text in texts):
        return isinstance(value, list) or _is_constraint(value)
    words = (word.lower() for word in _WORD.findall(key))
    return isinstance(value, list | dict | bool) and any(map(_WORDS.fullmatch, words))


def _is_constraint(text: str) -> bool:
    from infimum.model.formula.parser import parse_relations

    try:
        return bool(parse_relations(text))
    except InputError:
        return False
