"""The ten lines of text that start a .nl file."""

from __future__ import annotations

import re
from dataclasses import dataclass

from infimum.common.errors import InputError
from infimum.io.nl.records import BinaryRecords, Records, TextRecords
from infimum.io.text import decode

#: Of variables, of constraints, of objectives and of defined variables.
MAX_COUNT = 1_000_000

_BINARY_HEADER = re.compile(rb"b(?:[^\n]*+\n){0,10}+")
_MAX_OPTIONS = 9


@dataclass(frozen=True)
class Header:
    name: str | None
    #: A .sol file repeats these two.
    options: tuple[int, ...]
    bound_tolerance: float | None
    variables: int
    constraints: int
    objectives: int
    defined: int
    integers: tuple[range, ...]
    #: How many entries the J segments hold in all, and the G segments.
    entries: dict[str, int]
    big_endian: bool


def open_records(data: bytes) -> tuple[Header, Records]:
    """The header, and the records that follow it."""
    binary = _BINARY_HEADER.match(data)
    lines = TextRecords(binary[0].decode(errors="replace") if binary else decode(data))
    try:
        header = _read(lines, "b" if binary else "g", len(data))
    except InputError as error:
        raise InputError(f"{lines.place()}: {error}") from None
    return header, BinaryRecords(data, binary.end(), big_endian=header.big_endian) if binary else lines


def _counts(lines: TextRecords, needed: int, used: int) -> list[int]:
    """Older writers leave out the later counts of a line, and newer ones add some."""
    lines.start()
    counts: list[int] = []
    while len(counts) < needed or lines.has_field():
        counts.append(lines.count(-1 if len(counts) >= used else 0))
    return (counts + [0] * used)[:used]


def _limit(count: int, what: str, size: int) -> None:
    if count > MAX_COUNT:
        raise InputError(f"the header claims {count:,} {what}; the limit is {MAX_COUNT:,}")
    if count > size:
        raise InputError(f"the header claims {count:,} {what}, which {size:,} bytes cannot hold")


def _read(lines: TextRecords, key: str, size: int) -> Header:
    if lines.key() != key:
        raise InputError(f"expected the header of a .nl file, which starts with {key!r}")
    title = lines.comment.strip().removeprefix("problem").strip()
    count = lines.count() if lines.has_field() else 0
    if count > _MAX_OPTIONS:
        raise InputError(f"the header has {count} options; the limit is {_MAX_OPTIONS}")
    options = tuple(lines.integer() for _ in range(count) if lines.has_field())
    tolerance = lines.number() if options[1:2] == (3,) and lines.has_field() else None
    while lines.has_field():
        lines.number()
    variables, constraints, objectives = _counts(lines, 3, 3)
    for count, what in ((variables, "variables"), (constraints, "constraints"), (objectives, "objectives")):
        _limit(count, what, size)
    _counts(lines, 2, 2)  # nonlinear rows and complementarity, which the segments show
    _counts(lines, 2, 2)  # network rows are rows like any other
    in_constraints, in_objectives, in_both = _counts(lines, 2, 3)
    arithmetic = _counts(lines, 2, 3)[2]
    if key == "b" and arithmetic > 2:
        raise InputError("the binary numbers are not in IEEE format; write the file as text")
    binary, integer, *nonlinear = _counts(lines, 2, 5)
    # The variables come in four blocks, each with its integers last: nonlinear in both constraints and
    # objectives, in constraints alone, in objectives alone, and linear.
    ends = (in_both, in_constraints, max(in_constraints, in_objectives), variables)
    counts = (*nonlinear, binary + integer)
    integers = tuple(range(end - count, end) for end, count in zip(ends, counts, strict=True))
    fits = all(block.start >= start for block, start in zip(integers, (0, *ends), strict=False))
    if any(counts) and not fits:
        raise InputError("the counts of integer variables do not fit those of the nonlinear ones and of all")
    entries = dict(zip("JG", _counts(lines, 2, 2), strict=True))
    _counts(lines, 2, 2)  # the lengths of names
    defined = sum(_counts(lines, 5, 5))
    _limit(defined, "defined variables", size)
    name = title if title.isprintable() and title not in ("", "unknown") else None
    return Header(
        name,
        options,
        tolerance,
        variables,
        constraints,
        objectives,
        defined,
        integers,
        entries,
        arithmetic == 2,
    )
