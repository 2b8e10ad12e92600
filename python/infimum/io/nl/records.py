"""The records of a .nl file. The text and the binary form hold the same ones, after the same header."""

from __future__ import annotations

import math
import re
import struct
from abc import ABC, abstractmethod

from infimum.common.errors import InputError
from infimum.common.quoting import shorten
from infimum.model.formula.literals import DECIMAL

CUT_SHORT = "the file ends here, so it may be cut short"

_NUMBER = re.compile(rf"[-+]?(?:({DECIMAL})|(?i:inf|infinity))", re.ASCII)
_INTEGER = re.compile("[-+]?[0-9]{1,18}")


class Records(ABC):
    """A record is a key of one character, which some lack, and then fields."""

    @abstractmethod
    def place(self) -> str: ...

    @abstractmethod
    def at_end(self) -> bool: ...

    @abstractmethod
    def start(self) -> None:
        """Moves on to a record without a key."""

    @abstractmethod
    def key(self) -> str:
        """Moves on to a record with one."""

    @abstractmethod
    def integer(self, size: int = 4) -> int:
        """`size` is its number of bytes in the binary form."""

    @abstractmethod
    def number(self) -> float:
        """It may be infinite, but is not NaN."""

    @abstractmethod
    def word(self) -> str: ...

    def index(self, count: int, what: str) -> int:
        value = self.integer()
        if not 0 <= value < count:
            raise InputError(f"there is no {what} {value}: the header counts {count}")
        return value

    def count(self, least: int = 0) -> int:
        value = self.integer()
        if value < least:
            raise InputError(f"expected a count of at least {least}, found {value}")
        return value


class TextRecords(Records):
    """One record on each line, which may end in a comment."""

    def __init__(self, text: str) -> None:
        self._text, self._position, self._line = text, 0, 0
        self._fields: list[str] = []  # those that are left, the next one last
        self._content, self.comment, self._end = "", "", 0  # of the line that `at_end` has found

    def place(self) -> str:
        return f"line {max(self._line, 1)}"

    def at_end(self) -> bool:
        """Skips blank lines."""
        if self._fields:
            raise InputError(f"expected the end of the line, found {shorten(self._fields[-1])}")
        text = self._text
        while (end := text.find("\n", self._position)) >= 0:
            self._content, _, self.comment = text[self._position : end].partition("#")
            if self._content.strip():
                self._end = end
                return False
            self._position, self._line = end + 1, self._line + 1
        if text[self._position :].partition("#")[0].strip():
            # Its last number may have lost digits.
            self._line += 1
            raise InputError("the last line has no line break, so the file may be cut short")
        return True

    def _next_line(self) -> str:
        if self.at_end():
            raise InputError(CUT_SHORT)
        self._position, self._line = self._end + 1, self._line + 1
        return self._content

    def start(self) -> None:
        self._fields = self._next_line().split()[::-1]

    def key(self) -> str:
        line = self._next_line().lstrip()
        self._fields = line[1:].split()[::-1]
        return line[0]

    def has_field(self) -> bool:
        return bool(self._fields)

    def integer(self, size: int = 4) -> int:
        if not _INTEGER.fullmatch(text := self._field("a whole number")):
            raise InputError(f"expected a whole number, found {shorten(text)}")
        return int(text)

    def number(self) -> float:
        if not (match := _NUMBER.fullmatch(text := self._field("a number"))):
            raise InputError(f"expected a number, found {shorten(text)}")
        if math.isinf(value := float(text)) and match[1]:
            raise InputError(f"the number {shorten(text)} is too large: the limit is about 1.8e308")
        return value

    def word(self) -> str:
        return self._field("a name")

    def _field(self, wanted: str) -> str:
        if not self._fields:
            raise InputError(f"expected {wanted}, found the end of the line")
        return self._fields.pop()


class BinaryRecords(Records):
    def __init__(self, data: bytes, position: int, *, big_endian: bool) -> None:
        self._data, self._position, self._last = data, position, position
        self._big_endian = big_endian

    def place(self) -> str:
        return f"byte {self._last}"

    def at_end(self) -> bool:
        return self._position == len(self._data)

    def start(self) -> None:
        """Nothing separates binary records."""

    def _take(self, size: int) -> bytes:
        self._last = self._position
        self._position += size
        if self._position > len(self._data):
            raise InputError(CUT_SHORT)
        return self._data[self._last : self._position]

    def key(self) -> str:
        return chr(self._take(1)[0])

    def integer(self, size: int = 4) -> int:
        return int.from_bytes(self._take(size), "big" if self._big_endian else "little", signed=True)

    def number(self) -> float:
        value: float = struct.unpack(">d" if self._big_endian else "<d", self._take(8))[0]
        if math.isnan(value):
            raise InputError("expected a number, found NaN")
        return value

    def word(self) -> str:
        return self._take(self.count()).decode(errors="replace")
