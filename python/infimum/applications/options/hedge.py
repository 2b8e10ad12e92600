"""A static portfolio, and its cost in exact arithmetic."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from infimum.applications.options.market import Market
from infimum.applications.options.quote import Quote
from infimum.common.rounding import round_down, round_up
from infimum.conic.program import Floats

UPPER, LOWER = 1, -1
EPSILON = float(np.finfo(np.float64).eps)


@dataclass(frozen=True, eq=False)
class Hedge:
    """A portfolio that pays at least (upper bound) or at most (lower bound) what the option pays.

    At the prices x it pays `cash`, plus `positions[k]` times the payoff of `quotes[k]`, plus
    `holdings . x`, plus `(x - centre)' quadratic (x - centre)`. `cost` is its price today.
    """

    cost: float
    cash: float
    positions: Floats
    holdings: Floats
    quadratic: Floats
    centre: Floats
    quotes: tuple[Quote, ...]
    assets: tuple[str, ...]

    def __call__(self, prices: ArrayLike) -> Floats:
        """The payoff at a vector of prices, or at each row of a matrix."""
        x = np.asarray(prices, dtype=np.float64)
        offset = x - self.centre
        total = self.cash + x @ self.holdings + ((offset @ self.quadratic) * offset).sum(axis=-1)
        for quote, position in zip(self.quotes, self.positions, strict=True):
            moneyness = x[..., self.assets.index(quote.asset)] - quote.strike
            total = total + position * np.maximum(moneyness if quote.kind == "call" else -moneyness, 0)
        return np.asarray(total)


def round_towards(value: Fraction, side: int) -> float:
    """The nearest float that is at least (UPPER) or at most (LOWER) the value."""
    return round_up(value) if side == UPPER else round_down(value)


def make_hedge(
    market: Market, side: int, cash: float, positions: Floats, quadratic: Floats | None = None
) -> Hedge:
    """Price positions in the market's claims, each at the end of its spread that weakens the bound.

    The quadratic part is centred on the means if the covariance is known, and is zero where that is
    not. Otherwise it is diagonal with the sign of `side`, and the cap on E|x|^2 prices it.
    """
    quoted = len(market.quotes)
    holdings = np.zeros(market.count)
    holdings[market.owner[quoted:]] = positions[quoted:]
    centre = np.zeros(market.count) if market.covariance is None else market.means
    terms = [(cash, 1.0), *zip(positions[quoted:], market.low[quoted:], strict=True)]
    if quadratic is None:
        quadratic = np.zeros((market.count, market.count))
    elif market.covariance is None:
        terms.append((side * np.abs(quadratic).max(), market.second_moment))
    else:
        terms += zip(quadratic[quadratic != 0], market.covariance[quadratic != 0], strict=True)
    cost = Fraction(market.discount) * sum(Fraction(amount) * Fraction(price) for amount, price in terms)
    for quote, position in zip(market.quotes, positions, strict=False):
        cost += Fraction(position) * Fraction(quote.ask if side * position > 0 else quote.bid)
    return Hedge(
        cost=round_towards(cost, side),
        cash=cash,
        positions=positions[:quoted] + 0.0,
        holdings=holdings + 0.0,
        quadratic=quadratic + 0.0,
        centre=centre,
        quotes=market.quotes,
        assets=market.assets,
    )
