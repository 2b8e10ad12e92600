"""Tables of numbers as spreadsheets save them: any separator, titles, decimal commas."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, islice
from typing import NamedTuple

from infimum.common.errors import InputError
from infimum.common.quoting import shorten
from infimum.model.formula.literals import DECIMAL, in_range, read_decimal

_SEPARATORS = ("\t", ";", ",", "|", " ")
MAX_TITLE_ROWS = 30
_DECLARED_SEPARATOR = re.compile(r'\s*"?sep=(.)"?[ \t]*\n', re.IGNORECASE)
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
_PLAIN |= {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}  # full-width signs and digits
_CURRENCY = re.compile(r"^([-+]?) ?[$€£¥] ?| ?[$€£¥]$")
_SIMPLE = re.compile(rf"[-+]?{DECIMAL}")
_RATIO = re.compile(r"[-+]?[0-9]+/[0-9]+")
# What spreadsheets put in a cell whose formula fails. It does not start a comment.
_FAILURE = r"#N/A|#N/D|#NV|#[A-Z¡¿/0]+[!?]"
_COMMENT = re.compile(rf"(?!(?:{_FAILURE})$)#")
_MISSING = re.compile(rf"|--?|\?|\.|(?i:n/?a|[-+]?nan|null|none|missing|<na>)|{_FAILURE}")
# Each spelling with its decimal mark; thousands may be set off by any other mark.
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}})+|[0-9]+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in ((".", ","), (",", "."))
}


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


@dataclass
class Table:
    """Trimmed cells. Every row is as wide as the header, which is empty if there is none."""

    header: tuple[str, ...]
    rows: list[Row]
    separator: str
    _marks: set[str] | None = field(default=None, repr=False)

    def column(self, *names: str) -> int | None:
        """The position of the column with one of these lower-case names."""
        found = [i for i, cell in enumerate(self.header) if cell.casefold() in names]
        if len(found) > 1:
            raise InputError(f"the header has {len(found)} columns for {shorten(names[0])}")
        return found[0] if found else None

    def error(self, row: Row, column: int, message: str) -> InputError:
        name = shorten(self.header[column]) if self.header else column + 1
        return InputError(f"line {row.line}, column {name}: {message}")

    def number(self, row: Row, column: int) -> Fraction:
        """The exact value of a cell."""
        try:
            numerator, _, denominator = self._plain(row.cells[column]).partition("/")
            value = read_decimal(numerator)
            if denominator:
                if not (divisor := read_decimal(denominator)):
                    raise InputError("division by zero")
                value /= divisor
            if not in_range(value):
                raise InputError("the number is too large: the limit is about 1.8e308")
        except InputError as error:
            raise self.error(row, column, str(error)) from None
        return value

    def floats(self, column: int) -> list[float]:
        """The binary64 numbers nearest to a column's cells."""
        if plain := self._all_plain(column):
            return plain
        values = []
        for row in self.rows:
            try:
                value = float(self._plain(row.cells[column]))
            except ValueError:  # a ratio, or an error that `number` will place
                value = math.inf
            values.append(value if math.isfinite(value) else float(self.number(row, column)))
        return values

    def _all_plain(self, column: int) -> list[float] | None:
        """The common case at once: bare decimals, in a table that has only its separator's usual mark."""
        usual, other = ",." if self.separator == ";" else ".,"
        cells = [row.cells[column] for row in self.rows]
        if other in "".join(chain.from_iterable(row.cells for row in self.rows)):
            return None
        if re.search(r"[^-+0-9eE.,]", "".join(cells)):
            return None
        try:
            values = [float(cell.replace(usual, ".")) for cell in cells]
        except ValueError:
            return None
        return values if all(map(math.isfinite, values)) else None

    def _plain(self, cell: str) -> str:
        """The cell as a decimal with a point, or as a ratio of whole numbers."""
        cell = _clean(cell)
        if is_missing(cell):
            raise InputError(
                f"{shorten(cell)} is not a number: a value is missing" if cell else "a number is missing"
            )
        if (_SIMPLE.fullmatch(cell) and cell[-4:-3] != ".") or _RATIO.fullmatch(cell):
            return cell
        marks = _possible_marks(cell)
        if not marks:
            raise InputError(f"{shorten(cell)} is not a number")
        if len(marks) > 1 and ("." in cell or "," in cell):
            usual = "," if self.separator == ";" else "."
            marks = self._decimal_marks() or {usual} & set(cell)
            if len(marks) != 1:
                raise InputError(
                    f"{shorten(cell)} may hold decimals or thousands, and the other cells do not "
                    f"tell which; write {cell}0 for decimals, or leave out the separator"
                )
        mark = min(marks)
        return re.sub(f"[^-+0-9eE{mark}]", "", cell).replace(",", ".")

    def _decimal_marks(self) -> set[str]:
        """The decimal marks that some column of numbers uses beyond doubt."""
        if self._marks is None:
            columns = (set(column) - {""} for column in zip(*(row.cells for row in self.rows), strict=True))
            cells = (cell for column in columns if all(map(is_number, column)) for cell in column)
            choices = (_possible_marks(_clean(cell)) for cell in cells)
            self._marks = {marks.pop() for marks in choices if len(marks) == 1}
        return self._marks


def _clean(cell: str) -> str:
    if _SIMPLE.fullmatch(cell):
        return cell
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    cell = cell.translate(_PLAIN).removeprefix("'")
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1]
    return _CURRENCY.sub(lambda match: match[1] or "", cell)


def _possible_marks(cell: str) -> set[str]:
    return {mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)}


def is_number(cell: str) -> bool:
    cell = _clean(cell)
    return bool(_possible_marks(cell) or _RATIO.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def _rows(text: str, separator: str, first_line: int) -> Iterator[Row]:
    """The rows that hold something, without their empty cells at the end."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell.strip().strip("\u200b") for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not _COMMENT.match(cells[0]):
                yield Row(first_line + reader.line_num, tuple(cells))
    except csv.Error as error:
        raise InputError(f"line {first_line + reader.line_num}: {error}") from None


def find_table(
    text: str, is_first_row: Callable[[Sequence[str]], bool], max_titles: int = MAX_TITLE_ROWS
) -> Table | None:
    """The table that starts at the first row that `is_first_row` accepts, or None.

    Rows above it are titles. That row is the header, unless it holds numbers only.
    """
    separators: Sequence[str] = _SEPARATORS
    skipped = 0
    if declared := _DECLARED_SEPARATOR.match(text):
        if declared[1] not in separators:
            raise InputError(f"{shorten(declared[1])} is not supported as a separator")
        separators, skipped, text = [declared[1]], declared[0].count("\n"), text[declared.end() :]
    candidates = []
    for rank, separator in enumerate(separators):
        opening = list(islice(_opening_rows(text, separator, skipped), max_titles))
        for position, row in enumerate(opening):
            if is_first_row([cell for cell in row.cells if cell]):
                # A title may pass for a header, but numbers do not follow it.
                nearby = (cell for near in opening[position : position + 2] for cell in near.cells)
                candidates.append((not any(map(is_number, nearby)), separator == " ", row.line, rank))
    if not candidates:
        return None
    *_, start, rank = min(candidates)
    rows = [row for row in _rows(text, separators[rank], skipped) if row.line >= start]
    return _to_table(rows, separators[rank])


def _opening_rows(text: str, separator: str, first_line: int) -> Iterator[Row]:
    try:
        yield from _rows(text[: 1 << 18], separator, first_line)
    except InputError:
        return  # with this separator the text is no table


def _to_table(rows: list[Row], separator: str) -> Table:
    margin = 0
    while not any(row.cells[margin] for row in rows):
        margin += 1
    first = rows[0].cells[margin:]
    header = () if all(map(is_number, filter(None, first))) else first
    body = []
    for row in rows:
        cells = row.cells[margin:]
        if len(cells) > len(first):
            hint = "; a decimal comma needs quotes or semicolons" if separator == "," else ""
            raise InputError(f"line {row.line} has {len(cells)} cells, not {len(first)}{hint}")
        if cells != header:
            is_whole = not margin and len(cells) == len(first)
            body.append(row if is_whole else Row(row.line, cells + ("",) * (len(first) - len(cells))))
    return Table(header, body, separator)


def read_table(text: str, columns: Sequence[str]) -> Table:
    """The table whose header has these lower-case `columns`, in any order and among others."""
    table = find_table(text, lambda cells: set(columns) <= {cell.casefold() for cell in cells})
    if table is None:
        raise InputError(f"found no header row with the columns {', '.join(columns)}")
    return table
