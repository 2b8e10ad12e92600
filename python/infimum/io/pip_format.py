"""The PIP format of SCIP, POLIP and MINLPLib: the LP format with polynomials."""

from __future__ import annotations

import math
import re
from fractions import Fraction

from infimum.common.errors import InputError, warn
from infimum.common.quoting import shorten
from infimum.io.assembly import assemble
from infimum.model.formula.builder import Builder
from infimum.model.formula.elementary import FUNCTIONS
from infimum.model.formula.literals import DECIMAL, read_decimal
from infimum.model.formula.tokens import SUPERSCRIPTS, plain_symbols
from infimum.model.names import fold
from infimum.model.problem import Problem
from infimum.model.slips import warn_of_idle, warn_of_slips

_INFINITE = 10**20  # solvers write this, or more, for a missing bound
_PADDING = 4  # empty tokens at the end, to look ahead into
_MAX_REMARKS = 5
_HEADINGS = ("subject", "bounds", "generals", "integers", "binaries", "binary")
_DEFAULT_BOUNDS = (0.0, math.inf)

_START = re.compile(
    r"(?:\s*+\\[^\n]*+)*+\s*+(?:min|max)(?:imi[sz]e|imum)?(?:\s*:|\s*\\|\s++(?![(\[{]))", re.IGNORECASE
)
_TOKEN = re.compile(
    rf"[<>]=?|=[<>=]?|{DECIMAL}"
    rf"|[^-+*^:<>=\[\]\s/,;().≤≥{SUPERSCRIPTS}](?:[^-+*^:<>=\[\]\s/≤≥{SUPERSCRIPTS}]++|\[[\w,.]*+\])*+|\S"
)
_NOT_NAMES = frozenset(f"-+*^:<>=[]/,;().≤≥0123456789{SUPERSCRIPTS}")
_RELATIONS = {
    **dict.fromkeys(("<", "<=", "=<", "≤"), "<="),
    **dict.fromkeys((">", ">=", "=>", "≥"), ">="),
    **dict.fromkeys(("=", "=="), "=="),
}
_MIRRORED = {"<=": ">=", ">=": "<=", "==": "=="}
_SECTIONS = {
    **dict.fromkeys(("subject", "such", "st", "st.", "s.t."), "constraints"),
    **dict.fromkeys(("bounds", "bound"), "bounds"),
    **dict.fromkeys(("general", "generals", "gen", "integer", "integers", "int"), "integer"),
    **dict.fromkeys(("binary", "binaries", "bin"), "binary"),
    **dict.fromkeys(("semi", "semis"), "semi-continuous"),
    "sos": "SOS",
    "end": "end",
}


def is_pip(text: str) -> bool:
    return bool(_START.match(text))


def read_pip(text: str) -> Problem:
    reader = _Reader(text)
    try:
        sense = reader.read()
    except InputError as error:
        ends = reader.tokens[-_PADDING - 1].lower() == "end"
        hint = (
            ""
            if ends
            else "\nThe file was read as PIP; a formula file does not start with Minimize or Maximize."
        )
        raise InputError(f"line {reader.lines[reader.index]}: {error}{hint}") from None
    objective, *sides = reader.graph.finish(reader.objective, *(root for root, _ in reader.constraints))
    relations = [(side, relation) for side, (_, relation) in zip(sides, reader.constraints, strict=True)]
    for remark in reader.remarks[:_MAX_REMARKS]:
        warn(remark)
    names = objective.variables
    formulas = (objective, *sides)
    used = {names[node[1]] for formula in formulas for node in formula.nodes if node[0] == "var"}
    warn_of_idle(reader.bounds, used)
    warn_of_slips(names, reader.bounds)
    return assemble(objective, relations, bounds=reader.bounds, default=_DEFAULT_BOUNDS, sense=sense)


def _clipped(value: Fraction | float) -> Fraction | float:
    return math.inf if value >= _INFINITE else -math.inf if value <= -_INFINITE else value


def _is_number(token: str) -> bool:
    return token != "." and token[:1] in tuple("0123456789.")


class _Reader:
    def __init__(self, text: str) -> None:
        self.tokens: list[str] = []
        self.lines: list[int] = []
        for number, line in enumerate(plain_symbols(text).split("\n"), 1):
            if found := _TOKEN.findall(line.partition("\\")[0]):
                self.tokens += found
                self.lines += [number] * len(found)
        self.tokens += [""] * _PADDING
        self.lines += self.lines[-1:] * _PADDING
        self.index = 0
        self.graph = Builder()
        self.objective = 0
        self.constraints: list[tuple[int, str]] = []
        self.bounds: dict[str, list[float]] = {}
        self.stated: set[tuple[str, int]] = set()  # variables and sides
        self.remarks: list[str] = []

    def read(self) -> str:
        """Reads all sections, and returns the sense."""
        sense = "maximize" if self._take().lower().startswith("max") else "minimize"
        self.index += self._peek() == ":"
        self._skip_label()
        self.objective = self.graph.constant(0) if self._section() else self._polynomial()
        while (section := self._section()) != "end":
            if section is None:
                raise self._expected("+, - or the next section")
            keyword = self._take().lower()
            self.index += keyword in ("subject", "such")
            if keyword == "semi" and self._peek() == "-":
                self.index += 2
            while not self._section():
                if not self._peek():
                    raise self._expected("End")
                if section == "constraints":
                    self._constraint()
                elif section == "bounds":
                    self._bound()
                else:
                    raise InputError(
                        f"{shorten(self._peek())} is declared {section}; "
                        "infimum handles continuous variables only, not integer ones"
                    )
        self.index += 1
        if self._peek():
            raise self._expected("nothing after End")
        return sense

    def _peek(self, ahead: int = 0) -> str:
        return self.tokens[self.index + ahead]

    def _take(self) -> str:
        self.index += 1
        return self.tokens[self.index - 1]

    def _starts_line(self) -> bool:
        return self.lines[self.index] != self.lines[self.index - 1]

    def _expected(self, wanted: str) -> InputError:
        token = self._peek()
        if not token:
            return InputError("the file has no End, so it may be cut short")
        hint = "; PIP has no brackets, so multiply them out" if token in "([" else ""
        return InputError(f"expected {wanted}, found {shorten(token)}{hint}")

    def _section(self) -> str | None:
        """The section that starts here. Inside a line, short keywords are names of variables."""
        keyword = self._peek().lower()
        section = _SECTIONS.get(keyword)
        if section is None or self._peek(1) == ":":
            return None
        if keyword in ("subject", "such"):
            return section if self._peek(1).lower() in ("to", "that") else None
        plain = keyword in ("bounds", "s.t.", "generals", "binaries") or not self._peek(1)
        return section if plain or self._starts_line() else None

    def _at_name(self) -> bool:
        token = self._peek()
        return bool(token) and token[0] not in _NOT_NAMES and not self._section()

    def _skip_label(self) -> None:
        if self._peek(1) == ":":
            self.index += 2

    def _sign(self) -> int:
        sign = 1
        while self._peek() in ("+", "-"):
            sign *= -1 if self._take() == "-" else 1
        return sign

    def _number(self) -> Fraction:
        if not _is_number(self._peek()):
            raise self._expected("a number")
        value = read_decimal(self._peek())
        self.index += 1
        return value

    def _variable(self) -> int:
        name = self._peek()
        if not self._at_name() or name.lower() in ("inf", "infinity", "nan"):
            raise self._expected("a variable")
        if "(" in name and (name.partition("(")[0] in FUNCTIONS or ")" not in name):
            raise InputError(f"PIP holds polynomials without brackets, not {shorten(name)}")
        if len(name) > 3 and self._starts_line() and fold(name) not in self.graph.axes:
            self._refuse_misspelt_heading(name)
        self.index += 1
        return self.graph.variable(name)

    def _refuse_misspelt_heading(self, name: str) -> None:
        """A word on a line of its own would multiply the variable that starts the next line."""
        if self.lines[self.index + 1] != self.lines[self.index] and self._peek(1)[:1] not in _NOT_NAMES:
            from difflib import get_close_matches

            if close := get_close_matches(name[:40].lower(), _HEADINGS, n=1, cutoff=0.7):
                raise InputError(f"unknown section {shorten(name)}; did you mean {close[0].title()}?")

    def _polynomial(self) -> int:
        terms = [self._term()]
        while self._peek() in ("+", "-"):
            terms.append(self._term())
        return self.graph.add(terms)

    def _term(self) -> int:
        graph, sign = self.graph, self._sign()
        if not _is_number(self._peek()) and not self._at_name():
            raise self._expected("a number or a variable")
        product = graph.constant(1 if self._at_name() else self._number())
        while self._peek() == "*" or (self._at_name() and self._peek(1) != ":"):
            self.index += self._peek() == "*"
            name, factor, count = self._peek(), self._variable(), 1
            while self._peek() == name and self._peek(1) not in ("^", ":"):  # SCIP writes x^3 as x x x
                self.index += 1
                count += 1
            factor = graph.integer_power(factor, count)
            if self._peek() == "^":
                self.index += 1
                factor = graph.power(factor, graph.constant(self._sign() * self._number()))
            product = graph.multiply(product, factor)
        return product if sign > 0 else graph.negate(product)

    def _relation(self) -> str:
        if self._peek() not in _RELATIONS:
            raise self._expected("<=, >= or =")
        return _RELATIONS[self._take()]

    def _value(self) -> Fraction | float:
        sign = self._sign()
        if self._peek().lower() in ("inf", "infinity"):
            self.index += 1
            return sign * math.inf
        return sign * self._number()

    def _leading_limit(self) -> list[tuple[str, Fraction | float]]:
        """Reads the ``1 <=`` of ``1 <= x``, as (">=", 1), if it is there."""
        signed = self._peek() in ("+", "-")
        token = self._peek(signed)
        if (_is_number(token) or token.lower() in ("inf", "infinity")) and self._peek(
            signed + 1
        ) in _RELATIONS:
            value = self._value()
            return [(_MIRRORED[self._relation()], value)]
        return []

    def _end_statement(self) -> None:
        if not (self._starts_line() or self._section() or self._peek(1) == ":"):
            raise self._expected("a new line: the right-hand side is one number")

    def _constraint(self) -> None:
        graph = self.graph
        self._skip_label()
        limits = self._leading_limit()
        body = self._polynomial()
        if not limits or self._peek() in _RELATIONS:
            limits.append((self._relation(), self._value()))
        for relation, given in limits:
            if isinstance(value := _clipped(given), Fraction):
                sides = (graph.constant(value), body) if relation == "<=" else (body, graph.constant(value))
                self.constraints.append((graph.subtract(*sides), relation.replace("<", ">")))
            elif relation != ("<=" if value > 0 else ">="):
                self.index -= 1
                raise InputError("no point meets this constraint: its right-hand side is infinite")
        self._end_statement()

    def _bound(self) -> None:
        self._skip_label()
        limits = self._leading_limit()
        name = fold(self._peek())
        self._variable()
        if self._peek().lower() == "free" and not limits:
            self.index += 1
            limits = [(">=", -math.inf), ("<=", math.inf)]
        elif not limits or self._peek() in _RELATIONS:
            limits.append((self._relation(), self._value()))
        name = self.graph.names[self.graph.axes[name]]
        for relation, value in limits:
            for side in {">=": [0], "<=": [1], "==": [0, 1]}[relation]:
                self._set_bound(name, side, value)

    def _set_bound(self, name: str, side: int, value: Fraction | float) -> None:
        """As in SCIP, a later bound replaces an earlier one, unless it is the default: 0 below, inf above."""
        pair = self.bounds.setdefault(name, list(_DEFAULT_BOUNDS))
        earlier, later = pair[side], float(_clipped(value))
        ignored = value in (math.inf, _INFINITE) if side else value == 0
        if (name, side) in self.stated and earlier != later and (ignored or math.isfinite(earlier)):
            self.remarks.append(
                f"line {self.lines[self.index - 1]}: {shorten(name)} has two {('lower', 'upper')[side]} "
                f"bounds, {earlier:g} and {later:g}; as in SCIP, the {'first' if ignored else 'second'} holds"
            )
        self.stated.add((name, side))
        if not ignored:
            pair[side] = later
