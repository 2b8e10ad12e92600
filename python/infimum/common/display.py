"""Numbers and tables for people. Printed bounds round outward, so the digits shown are true."""

import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

MAX_COORDINATES = 12


def json_number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def rounded(value: float, digits: int, *, up: bool) -> str:
    """`value` to that many significant digits, rounded in the given direction."""
    if not math.isfinite(value) or value == 0:
        return f"{value + 0.0:g}"
    context = Context(prec=digits, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    number = context.create_decimal_from_float(float(value)).normalize(context)
    return f"{number:f}" if -5 < number.adjusted() < max(digits, 7) else f"{number:e}"


def _ends(lower: float, upper: float) -> tuple[str, str]:
    """With enough digits to show the bracket's width."""
    size, width = max(abs(lower), abs(upper)), upper - lower
    digits = 17
    if 0 < width < math.inf:
        digits = min(17, max(6, 3 + math.ceil(math.log10(size) - math.log10(width))))
    return rounded(lower, digits, up=False), rounded(upper, digits, up=True)


def bracket_text(lower: float, upper: float) -> str:
    return "[{}, {}]".format(*_ends(lower, upper))


def claim_text(lower: float, upper: float, lower_proved: bool = True, upper_proved: bool = True) -> str:
    """What is known of an optimum. Only a bracket with two proved ends is written as one."""
    if lower_proved and upper_proved:
        return "in " + bracket_text(lower, upper)
    ends = zip((">=", "<="), _ends(lower, upper), (lower_proved, upper_proved), strict=True)
    return ", ".join(f"{sign} {end} ({'proved' if proved else 'not proved'})" for sign, end, proved in ends)


def point_text(variables: Sequence[str], x: Iterable[float]) -> str:
    parts = [
        f"{name} = {value + 0.0:.9g}" for name, value in zip(variables[:MAX_COORDINATES], x, strict=False)
    ]
    rest = len(variables) - MAX_COORDINATES
    return ", ".join(parts) + (f", and {rest} more" if rest > 0 else "")


def printable(text: str) -> str:
    """Users' text with control characters escaped, so that it cannot steer a terminal."""
    return "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text)


def text_table(rows: Sequence[tuple[str, str]]) -> str:
    width = max(len(label) for label, _ in rows)
    return printable("\n".join(f"{label:<{width}}  {text}" for label, text in rows))


class Tabular:
    """A result that prints as a table, in a terminal and in a notebook."""

    def _rows(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return text_table(self._rows())

    def _repr_html_(self) -> str:
        from html import escape

        left = 'style="text-align:left"'
        cells = (
            f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(text)}</td></tr>"
            for label, text in self._rows()
        )
        return f"<table>{''.join(cells)}</table>"
