"""The entry point: both bounds on an option's price, each with its hedge and its distribution."""

from __future__ import annotations

import math
import os
import time
from dataclasses import dataclass, field
from typing import Any

from infimum.applications.options import linear
from infimum.applications.options.arbitrage import refuse_arbitrage
from infimum.applications.options.distribution import Distribution
from infimum.applications.options.hedge import LOWER, UPPER, Hedge
from infimum.applications.options.market import Market
from infimum.applications.options.payoff import Payoff, make_payoff
from infimum.applications.options.quote import as_number
from infimum.applications.options.quotes_file import read_quotes
from infimum.common.display import Tabular, rounded
from infimum.engine.result import HasStatus

_SHARP = 1e-6
_REMOTE = 1e5
_NOTES = {
    "gap_open": "The bounds hold, but no distribution was found that attains both.",
    "time_limit": "The time limit was reached; the bounds hold, but may not be the best.",
}

_Found = tuple[Hedge | None, Distribution | None]


@dataclass(frozen=True, eq=False, repr=False)
class OptionBounds(HasStatus, Tabular):
    """Every distribution that fits the data prices the option between `lower_bound` and `upper_bound`.

    The hedges prove it. Under the status `optimal` the distributions show that neither bound can be
    improved; under `gap_open` and `time_limit` the bounds hold, but may not be the best.
    An infinite upper bound has no hedge and no distribution.
    """

    lower_bound: float
    upper_bound: float
    status: str
    method: str
    assets: tuple[str, ...]
    seconds: float
    lower_hedge: Hedge | None = field(repr=False)
    upper_hedge: Hedge | None = field(repr=False)
    lower_distribution: Distribution | None = field(repr=False)
    upper_distribution: Distribution | None = field(repr=False)

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            ("lower bound", rounded(self.lower_bound, 9, up=False)),
            ("upper bound", rounded(self.upper_bound, 9, up=True)),
            ("assets", ", ".join(self.assets)),
            ("method", f"{self.method}, {self.seconds:.2g} s"),
        ]
        if self.status in _NOTES:
            rows.append(("note", _NOTES[self.status]))
        elif math.isinf(self.upper_bound):
            rows.append(("note", "Nothing caps the payoff: add calls, means or a maximum price."))
        return rows


def load_quotes(quotes: Any) -> Any:
    """Read the quotes if they are given as a file name."""
    return read_quotes(quotes) if isinstance(quotes, str | os.PathLike) else quotes


def option_bounds(
    quotes: Any = (),
    *,
    strike: float,
    weights: Any = None,
    payoff: str = "call",
    means: Any = None,
    covariance: Any = None,
    max_price: float | None = None,
    second_moment: float | None = None,
    discount: float = 1.0,
    time_limit: float = 60.0,
) -> OptionBounds:
    """Bound the price of a European option over all distributions that reproduce the data.

    Args:
        quotes: A CSV file, a list of `Quote` or of rows (asset, strike, price) or (asset, strike, bid,
            ask), or a dict from assets to such rows. The assets are ordered by first appearance.
        strike: The strike of the option to be priced.
        weights: The basket, as a list or a dict by asset; equal weights that add up to 1 by default.
        payoff: "call" or "put" on the basket, or "max-call" on the largest price.
        means: Expected prices at expiry, as a list or a dict by asset.
        covariance: Their covariance matrix (NaN where unknown), or their variances alone.
        max_price: No price exceeds this. The support is unbounded by default.
        second_moment: A cap on E|x|^2.
        discount: Today's price of 1 paid at expiry.
        time_limit: Seconds, after which the best bounds so far are returned.
    """
    data = {"means": means, "covariance": covariance, "second_moment": second_moment, "discount": discount}
    market = Market(load_quotes(quotes), max_price=max_price, **data)
    market.check_names(weights)
    option = make_payoff(market, payoff, strike, weights)
    start = time.perf_counter()
    deadline = start + (
        math.inf if time_limit == math.inf else as_number(time_limit, "the time limit", least=0)
    )
    refuse_arbitrage(market)
    found = {side: linear.solve(market, option, side, deadline) for side in (UPPER, LOWER)}
    method = "vertices"
    if market.bounded and market.max_price > _REMOTE * market.scales.min():
        # Rounding at so remote a price can cost more than ignoring it.
        endless = Market(market.quotes, **data)
        for side in found:
            wider = linear.solve(endless, option, side, deadline)
            fits = wider[1] is not None and wider[1].points.max() <= market.max_price
            found[side] = wider if fits else _better(side, found[side], wider)
    unsettled = [side for side in found if not _is_sharp(option, *found[side])]
    if unsettled and (market.covariance is not None or market.second_moment < math.inf):
        from infimum.applications.options.cells import CellRelaxation

        method, relaxation = "cell-moments", CellRelaxation(market, option)
        for done, side in enumerate(unsettled):
            now = time.perf_counter()
            latest = relaxation.solve(side, now + (deadline - now) / (len(unsettled) - done))
            found[side] = _better(side, latest, (found[side][0], None))

    (upper, upper_distribution), (lower, lower_distribution) = found[UPPER], found[LOWER]
    end = time.perf_counter()
    status = "time_limit" if end >= deadline else "gap_open"
    unbounded = method == "vertices" and linear.is_unbounded(market, option)
    if _is_sharp(option, *found[LOWER]) and (unbounded or _is_sharp(option, *found[UPPER])):
        status = "optimal"
    return OptionBounds(
        lower_bound=0.0 if lower is None else lower.cost,
        upper_bound=math.inf if upper is None else upper.cost,
        status=status,
        method=method,
        assets=market.assets,
        seconds=end - start,
        lower_hedge=lower,
        upper_hedge=upper,
        lower_distribution=lower_distribution,
        upper_distribution=upper_distribution,
    )


def _better(side: int, first: _Found, second: _Found) -> _Found:
    """The tighter hedge, with the first distribution."""
    hedges = [hedge for hedge in (first[0], second[0]) if hedge is not None]
    return min(hedges, key=lambda hedge: side * hedge.cost, default=None), first[1]


def _is_sharp(option: Payoff, hedge: Hedge | None, distribution: Distribution | None) -> bool:
    if hedge is None or distribution is None:
        return False
    return max(distribution.mismatch, abs(hedge.cost - distribution.value) / option.scale) <= _SHARP
