"""Cuts a formula into tokens, and turns a token's number back into a line and a column."""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import count, islice

import numpy as np
from numpy.typing import NDArray

from infimum.common.errors import InputError
from infimum.model.formula.literals import DECIMAL

MAX_LENGTH = 64_000_000
END = ""

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
FROM_SUPERSCRIPT = str.maketrans(SUPERSCRIPTS, "0123456789+-")

# One character for one, so that columns stay as the user sees them.
_PASTED = {
    ord(character): plain
    for characters, plain in [
        ("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-"),
        ("\u00d7\u00b7\u22c5\u2219\u2217\u2022\u2715\u2a2f\uff0a\u2062", "*"),
        ("\u00f7\u2215\u2044\uff0f", "/"),
        ("\u02c6\uff3e", "^"),
        ("\uff0b", "+"),
        ("\uff08", "("),
        ("\uff09", ")"),
        ("\uff0c", ","),
        ("\u2223", "|"),
        ("\u2a7d\u2266", "≤"),
        ("\u2a7e\u2267", "≥"),
        ("\U0001d70b\U0001d6d1", "π"),
        ("\u200b\u200e\u200f\u2060\u2061\ufeff", " "),
    ]
    for character in characters
}

_NOT_LETTERS = f"π{SUPERSCRIPTS}¼-¾⅐-⅞ⁿ"
NAME = rf"[^\W\d{_NOT_LETTERS}](?:[^\W{_NOT_LETTERS}]++|[\u0300-\u036f])*+"
PLAIN_NAME = re.compile(NAME)
MODULES = ("np.", "numpy.", "math.")
_TOKEN = re.compile(
    rf"[-+/^(),\[\]{{}}]|\*\*?|{DECIMAL}|(?:np\.|numpy\.|math\.)?{NAME}(?:\[[0-9]+\])?"
    rf"|[<>=:!]=|[{SUPERSCRIPTS}]+|`(?:[^`\n]|``)+`|\S"
)
_CONDITION = re.compile(r"`[^`\n]*`|(\bwhere\s*\()|[()]|([<>≤≥=!])", re.IGNORECASE)
_SIGN = re.compile(r"(?<![eE])[-+]")
_EXPONENTS = [(re.compile(rf"{e}(?<=[0-9.].) \{sign} "), e + sign) for e in "eE" for sign in "+-"]
_PIECE = 1 << 16
_COMMENT = re.compile(r"(`[^`\n]*`)|#[^\n]*")


def plain_symbols(text: str) -> str:
    """Replaces typeset operators, such as the Unicode minus, by their plain forms."""
    return text if text.isascii() else text.translate(_PASTED)


def blank_comments(text: str) -> str:
    """Replaces everything from a # to the end of its line by spaces."""
    if "#" not in text:
        return text
    return _COMMENT.sub(lambda match: match[1] or " " * len(match[0]), text)


def blank_conditions(text: str) -> str:
    """Replaces the comparisons inside each where(...) by spaces, so that those of constraints remain."""
    if "where" not in text.lower():
        return text
    depth = 0

    def blanked(match: re.Match[str]) -> str:
        nonlocal depth
        if match[1] or (depth and match[0] in "()"):
            depth += -1 if match[0] == ")" else 1
        return " " if depth and match[2] else match[0]

    return _CONDITION.sub(blanked, text)


def numbered_words(text: str) -> tuple[list[str], NDArray[np.int32]]:
    """Cuts a text at spaces and around operators. Gives the distinct words, and which stands at each place.

    If every word is a token, these are the text's tokens, with ^ for **.
    """
    numbers: dict[str, int] = defaultdict(count().__next__)
    pieces, start = [np.zeros(0, np.int32)], 0
    while start < len(text):
        sign = _SIGN.search(text, start + _PIECE)
        piece = text[start : sign.start() if sign else None]
        start += len(piece)
        piece = piece.replace("**", "^")
        for operator in "+-*/^(),":
            piece = piece.replace(operator, f" {operator} ")
        for cut_exponent, exponent in _EXPONENTS:
            piece = cut_exponent.sub(exponent, piece)
        found = piece.split()
        pieces.append(np.fromiter(map(numbers.__getitem__, found), np.int32, len(found)))
    return list(numbers), np.concatenate(pieces)


def is_token(word: str) -> bool:
    return _TOKEN.findall(word) == [word]


class Tokens:
    """The tokens of `text` as strings, followed by END."""

    def __init__(self, text: str, line: int | None = None) -> None:
        """`line` is the number of its first line, if the text is part of a file."""
        self._line = line
        if len(text) > MAX_LENGTH:
            raise InputError(f"the formula is longer than {MAX_LENGTH:,} characters")
        self._original = text
        self._text = blank_comments(plain_symbols(text))
        self.items: list[str] = _TOKEN.findall(self._text)
        self.items += (END, END)
        self._line_starts: set[int] | None = None

    def starts_line(self, index: int) -> bool:
        if self._line_starts is None:
            self._line_starts = set()
            total = 0
            for line in self._text.split("\n")[:-1]:
                total += len(_TOKEN.findall(line))
                self._line_starts.add(total)
        return index in self._line_starts

    def error(self, index: int, message: str) -> InputError:
        """An error that names the place of a token, and shows it under an excerpt."""
        match = next(islice(_TOKEN.finditer(self._text), index, None), None)
        offset = match.start() if match else len(self._text.rstrip())
        text = self._original
        start = text.rfind("\n", 0, offset) + 1
        place = f"column {offset - start + 1}"
        if self._line or "\n" in text.rstrip():
            line = text.count("\n", 0, offset) + (self._line or 1)
            place = f"line {line}, {place}"
        first = max(start, offset - 40)
        excerpt = text[first : offset + 30].partition("\n")[0]
        excerpt = "".join(c if c.isprintable() else " " for c in excerpt).rstrip()
        return InputError(f"{place}: {message}\n  {excerpt}\n  {' ' * (offset - first)}^")
