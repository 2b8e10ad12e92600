"""One option's quoted price, and the forms in which users give many."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from infimum.common.errors import InputError

LARGEST_NUMBER = 1e15
MAX_QUOTES = 5000


def as_number(value: Any, what: str, *, least: float = -LARGEST_NUMBER) -> float:
    """A finite float of at least `least`, or an error that names it."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number, not {value!r}") from None
    if not least <= number <= LARGEST_NUMBER:
        raise InputError(f"{what} must lie between {least:g} and {LARGEST_NUMBER:g}, not {number:g}")
    return number


@dataclass(frozen=True, init=False)
class Quote:
    """The price, or the bid and the ask, of a European call or put on one asset."""

    asset: str
    strike: float
    bid: float
    ask: float
    kind: str
    line: int | None = field(compare=False, repr=False)

    def __init__(
        self,
        asset: str,
        strike: float,
        price: float | None = None,
        *,
        bid: float | None = None,
        ask: float | None = None,
        kind: str = "call",
        line: int | None = None,
    ) -> None:
        if kind not in ("call", "put"):
            raise InputError(f"a quote is for a 'call' or a 'put', not {kind!r}")
        strike = as_number(strike, f"the strike of a {kind} on {asset}", least=0)
        name = f"the {asset} {kind} at strike {strike:.12g}"
        if price is not None and bid is None and ask is None:
            bid = ask = as_number(price, f"the price of {name}", least=0)
        elif price is None and ask is not None:
            bid = as_number(0 if bid is None else bid, f"the bid of {name}", least=0)
            ask = as_number(ask, f"the ask of {name}", least=0)
        else:
            raise InputError(f"{name} needs either a price, or an ask with an optional bid")
        if bid > ask:
            raise InputError(f"{name} admits arbitrage: its bid {bid:.12g} exceeds its ask {ask:.12g}")
        self.__dict__.update(asset=str(asset), strike=strike, bid=bid, ask=ask, kind=kind, line=line)

    def __str__(self) -> str:
        price = f"price {self.ask:.12g}"
        if self.bid < self.ask:
            price = f"bid {self.bid:.12g}, ask {self.ask:.12g}"
        place = "" if self.line is None else f", line {self.line}"
        return f"{self.asset} {self.kind} at strike {self.strike:.12g} ({price}{place})"


def as_quotes(quotes: Any) -> tuple[Quote, ...]:
    """Quotes, rows (asset, strike, price) or (asset, strike, bid, ask), or such rows by asset."""
    try:
        if isinstance(quotes, Mapping):
            quotes = [(asset, *row) for asset, rows in quotes.items() for row in rows]
        rows = [row if isinstance(row, Quote | str) else tuple(row) for row in quotes]
    except TypeError:
        raise InputError("quotes must be a file name, a list of rows, or a dict of rows by asset") from None
    result = []
    for row in rows:
        if isinstance(row, Quote):
            result.append(row)
        elif isinstance(row, tuple) and len(row) == 3:
            result.append(Quote(row[0], row[1], row[2]))
        elif isinstance(row, tuple) and len(row) == 4:
            result.append(Quote(row[0], row[1], bid=row[2], ask=row[3]))
        else:
            raise InputError(f"a quote is (asset, strike, price) or (asset, strike, bid, ask), not {row!r}")
    if len(result) > MAX_QUOTES:
        raise InputError(f"there are {len(result):,} quotes, and the limit is {MAX_QUOTES:,}")
    return tuple(result)
