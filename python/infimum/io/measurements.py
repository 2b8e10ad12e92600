"""A table of measurements: the columns that a model names, as numbers."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from infimum.common.arrays import Floats
from infimum.common.errors import InputError, warn
from infimum.common.quoting import shorten
from infimum.io.table import Row, Table, find_table, is_missing, is_number
from infimum.model.names import fold

#: Instruments write long preambles.
MAX_TITLE_ROWS = 200
_MAX_HEADING = 200

_BRACKETED = r"\([^()]*\)|\[[^][]*\]"
_UNIT = re.compile(rf"\s*(?:{_BRACKETED})$")
_LOOSE_UNIT = re.compile(r"\s*(?:/|, | in ).*")
_OPENING_COMMENTS = re.compile(r"(?:[ \t]*+(?:[#%][^\n]*+)?\n)*+")
_COMMENT_MARK = re.compile(r"^[ \t]*[#%]+ *", re.MULTILINE)
_COMMENTED_NUMBER = re.compile(r'^"?#[ \t]*[-+]?\.?[0-9]', re.MULTILINE)
_RULE = re.compile(r"[-=:+_]{3,}")
_SUMMARY = re.compile(r"(?:grand |sub)?totals?|sum|mean|average|median|std\.? ?dev\.?", re.IGNORECASE)

EXACT, WITHOUT_UNIT, LOOSE = range(3)


class Column(NamedTuple):
    heading: str
    values: Floats


class Measurements:
    """The table in `text` whose header has most of `names`.

    `header` gives the headings of a table that has none.
    """

    def __init__(self, text: str, names: Collection[str], header: Sequence[str] = ()) -> None:
        if not text.strip():
            raise InputError("the file is empty")
        self.table = _with_header(text, header) if header else _find(text, names)
        if not self.table.rows:
            raise InputError("the table has a header but no rows")
        _require_whole_rows(self.table)
        first = self.table.rows[0].line
        for match in _COMMENTED_NUMBER.finditer(text) if "#" in text else ():
            if (line := text.count("\n", 0, match.start()) + 1) >= first - 1:
                warn(f"line {line} is left out, as is any other that starts with #")
                break

    def find(self, name: str) -> tuple[int, int] | None:
        """The position of the column that `name` stands for, and how loosely it does."""
        levels = {i: _likeness(name, heading) for i, heading in enumerate(self.table.header)}
        if not (found := {i: level for i, level in levels.items() if level is not None}):
            return None
        best = [i for i, level in found.items() if level == min(found.values())]
        if len(best) > 1:
            first, second = (f"{i + 1} ({shorten(self.table.header[i])})" for i in best[:2])
            raise InputError(
                f"{shorten(name)} could be column {first} or {second}; rename one, or write a whole heading "
                "in backquotes"
            )
        return best[0], found[best[0]]

    def listing(self) -> str:
        headings = [shorten(heading) for heading in self.table.header if heading]
        return ", ".join(headings[:12]) + (", ..." if len(headings) > 12 else "")

    def read(self, positions: dict[str, int]) -> tuple[dict[str, Column], list[int]]:
        """The named columns, and the line of each row."""
        rows = _without_remarks(self.table, list(positions.values()))
        table = Table(self.table.header, rows, self.table.separator)
        columns = {name: Column(table.header[i], np.array(table.floats(i))) for name, i in positions.items()}
        return columns, [row.line for row in rows]


def _words(text: str) -> str:
    return re.sub(r"\W+", "_", text).strip("_")


def _likeness(name: str, heading: str) -> int | None:
    """``Flow rate (l/s)`` answers to itself, then to ``Flow_rate``, then to ``flow_rate``."""
    name, heading = fold(name), fold(heading)
    if name == heading:
        return EXACT
    if len(heading) > _MAX_HEADING:
        return None
    heading = " ".join(heading.split())
    stem = _UNIT.sub("", heading)
    # Signs matter: -y and y^2 are not y.
    forms = {heading, stem, *(re.sub(r"(?<=\w)[ .-](?=\w)", "_", one) for one in (heading, stem))}
    if stem != heading:
        forms.add(f"{stem}_{_words(heading[len(stem) :])}".replace(" ", "_"))
    if name in forms:
        return WITHOUT_UNIT
    forms |= {_LOOSE_UNIT.sub("", stem).replace(" ", "_"), stem.rstrip(":*. ")}
    return LOOSE if name.casefold() in {form.casefold() for form in forms} else None


def _has_names(names: Collection[str], count: int, cells: Sequence[str]) -> bool:
    if len(cells) < count or "=" in cells:  # a title may quote the model
        return False
    words = [cell for cell in cells if not is_number(cell)]
    return sum(any(_likeness(name, cell) is not None for cell in words) for name in names) >= count


def _find(text: str, names: Collection[str]) -> Table:
    # NumPy and gnuplot write the header as a comment.
    end = _OPENING_COMMENTS.match(text).end()  # type: ignore[union-attr]
    uncommented = _COMMENT_MARK.sub("", text[:end]) + text[end:]
    for source in dict.fromkeys((text, uncommented)):
        for count in range(min(len(names), 8), 0, -1):
            if table := find_table(source, partial(_has_names, names, count), MAX_TITLE_ROWS):
                if source is not text and table.rows and not any(row.cells[-1] for row in table.rows):
                    raise InputError("the header, which is a comment, names more columns than the rows have")
                return _tidied(table)
    wanted = ", ".join(map(shorten, list(names)[:8]))
    first = text.lstrip()[:100].partition("\n")[0]
    raise InputError(
        f"found no header row with a column that the model names ({wanted}); the file starts with "
        f"{shorten(first, 60)}. For a table without a header, name the columns: --columns t,y"
    )


def _with_header(text: str, header: Sequence[str]) -> Table:
    def is_data(cells: Sequence[str]) -> bool:
        return len(cells) == len(header) and all(map(is_number, cells))

    table = find_table(text, is_data, MAX_TITLE_ROWS)
    if table is None or len(table.rows[0].cells) != len(header):
        raise InputError(f"--columns names {len(header)} columns, but no row holds just so many numbers")
    # A first row with a gap must not pass for a title.
    for line, title in enumerate(text.split("\n", table.rows[0].line)[: table.rows[0].line - 1], 1):
        cells = [cell.strip(' "') for cell in title.split(table.separator)]
        cells = [cell for cell in cells if cell or table.separator != " "]
        is_alike = len(cells) == len(header) and table.separator != " " and not title.startswith("#")
        if any(map(is_number, cells)) and (is_alike or all(is_number(c) or is_missing(c) for c in cells)):
            raise InputError(f"line {line} holds numbers, but not {len(header)} of them")
    return _tidied(Table(tuple(header), table.rows, table.separator))


def _tidied(table: Table) -> Table:
    """Without ruled lines. Between spaces, ``t (s)`` is one heading."""
    header = list(table.header)
    if table.separator == " ":
        for i in range(len(header) - 1, 0, -1):
            if re.fullmatch(_BRACKETED, header[i]):
                header[i - 1 : i + 1] = [f"{header[i - 1]} {header[i]}"]
    rows = []
    for row in table.rows:
        if any(row.cells[len(header) :]):
            raise InputError(f"line {row.line} has more cells than the {len(header)} of the header")
        if not (_RULE.fullmatch(row.cells[0]) and all(map(_RULE.fullmatch, filter(None, row.cells)))):
            rows.append(row if len(row.cells) == len(header) else Row(row.line, row.cells[: len(header)]))
    return Table(tuple(header), rows, table.separator)


def _require_whole_rows(table: Table) -> None:
    for row in table.rows:
        if table.separator == " " and not row.cells[-1] and any(map(is_number, row.cells)):
            raise InputError(
                f"line {row.line} has {sum(map(bool, row.cells))} cells, but the header has "
                f"{len(row.cells)}; between spaces there is no telling which is missing"
            )
        for column, cell in enumerate(row.cells):
            if "\n" in cell:
                inner = cell.split("\n")[1].split(table.separator)
                if len(inner) >= len(row.cells) - 1 and any(is_number(one.strip()) for one in inner):
                    start = Row(row.line - cell.strip().count("\n"), row.cells)
                    raise table.error(start, column, "a quotation mark is not closed, and swallows rows")


def _without_remarks(table: Table, used: list[int]) -> list[Row]:
    """Units below the header and notes below the table hold words where the numbers would be."""

    def is_remark(row: Row) -> bool:
        return not any(map(is_number, row.cells)) and not all(is_missing(row.cells[i]) for i in used)

    start, end = int(is_remark(table.rows[0])), len(table.rows)
    while end > start and is_remark(table.rows[end - 1]):
        end -= 1
    rows = table.rows[start:end] or table.rows
    for row in (table.rows[:start] + table.rows[end:][:3]) if start < end else ():
        warn(f"line {row.line} holds no number, and is left out: {shorten(' '.join(row.cells).strip())}")
    for row in rows[-4:]:
        for column, cell in enumerate(row.cells):
            if _SUMMARY.fullmatch(cell.rstrip(":")) and not _SUMMARY.fullmatch(rows[0].cells[column]):
                message = f"{shorten(cell)} looks like a summary of the rows; delete it, or else rename it"
                raise table.error(row, column, message)
    return rows
