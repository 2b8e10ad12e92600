"""Find quotes that no distribution reproduces. Each concerns one asset, so assets are checked apart."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse

from infimum import conic
from infimum.applications.options.market import Market
from infimum.common.errors import InputError
from infimum.conic.program import Floats

_TOLERANCE = 1e-10


def refuse_arbitrage(market: Market) -> None:
    """Raise an error that names, for each asset at fault, a smallest set of quotes that conflict."""
    if findings := [text for i in range(market.count) if (text := _finding(market, i))]:
        raise InputError("\n".join(findings))


def _finding(market: Market, asset: int) -> str:
    claims = market.claims_of[asset]
    if not claims.size:
        return ""
    for max_price in dict.fromkeys([math.inf, market.max_price]):
        portfolio = _free_money(market, asset, claims, max_price)
        if portfolio.any():
            culprits = claims[portfolio != 0]
            for claim in culprits:
                fewer = culprits[culprits != claim]
                if fewer.size and _free_money(market, asset, fewer, max_price).any():
                    culprits = fewer
            portfolio = _free_money(market, asset, culprits, max_price)
            trades = _trades(market, culprits, portfolio / np.abs(portfolio).max())
            if max_price < math.inf:
                return f"these quotes admit arbitrage if no price can exceed {max_price:.12g}: {trades}"
            return f"these quotes admit arbitrage: {trades}"
    return _free_spread(market, claims[market.direction[claims] > 0])


def _free_money(market: Market, asset: int, claims: Any, max_price: float) -> Floats:
    """Positions that cost less than the least they pay, or zeros: the duals of the closest fit."""
    unit = market.scales[asset]
    strikes, direction = market.strikes[claims] / unit, market.direction[claims]
    knots = np.union1d([0.0, max_price / unit], strikes.clip(max=max_price / unit))
    # Each knot t is the column (payoffs, 1) / (1 + t), which at infinity becomes a ray.
    mass = 1 / (1 + knots)
    payoffs = np.maximum(direction[:, None] * (1 - mass - strikes[:, None] * mass), 0)
    identity = scipy.sparse.identity(claims.size)
    # payoffs + above - below = low + inside, and inside + rest = high - low
    matrix = scipy.sparse.bmat(
        [
            [scipy.sparse.csr_array(payoffs), identity, -identity, -identity, None],
            [None, None, None, identity, identity],
            [mass[None], None, None, None, None],
        ]
    )
    low, high = market.low[claims] / unit, market.high[claims] / unit
    cost = np.repeat([0.0, 1.0, 0.0], [knots.size, 2 * claims.size, 2 * claims.size])
    rhs = np.concatenate([low, high - low, [1.0]])
    solution = conic.solve(conic.Program(cost, matrix, rhs, conic.Cones(0, cost.size)), tolerance=_TOLERANCE)
    if not solution.solved or solution.primal_value <= _TOLERANCE:
        return np.zeros(claims.size)
    positions = -solution.y[: claims.size]
    positions = np.where(np.abs(positions) > 1e-12, positions, 0.0)
    return positions if _earns(market, claims, positions, max_price) else np.zeros(claims.size)


def _earns(market: Market, claims: Any, positions: Floats, max_price: float) -> bool:
    """Whether the positions cost less than the least they pay, in exact arithmetic."""
    held = {int(k): Fraction(amount) for k, amount in zip(claims, positions, strict=True) if amount}
    calls = [k for k in held if market.direction[k] > 0]
    if (slope := sum(held[k] for k in calls)) < 0 and (max_price == math.inf or slope > -_TOLERANCE):
        held[max(calls, key=lambda k: market.strikes[k])] -= slope  # so that it does not fall for ever
    cost = sum(a * Fraction((market.high if a > 0 else market.low)[k]) for k, a in held.items())
    # The payoff is piecewise affine: start at price 0, and walk from strike to strike.
    puts = [k for k in held if market.direction[k] < 0]
    least = value = sum((held[k] * Fraction(market.strikes[k]) for k in puts), Fraction(0))
    price, slope = Fraction(0), -sum(held[k] for k in puts)
    kinks = sorted((float(market.strikes[k]), a) for k, a in held.items() if market.strikes[k] < max_price)
    for strike, amount in kinks + [(max_price, Fraction(0))] * (max_price < math.inf):
        value += slope * (Fraction(strike) - price)
        least, price, slope = min(least, value), Fraction(strike), slope + amount
    return bool(cost < least)


def _free_spread(market: Market, calls: Any) -> str:
    """A call spread at no cost: rays reproduce its prices, but no distribution does."""
    strikes = market.strikes[calls]
    free = (strikes[:, None] < strikes) & (market.high[calls, None] <= market.low[calls])
    pairs = np.argwhere(free & (market.low[calls] > 0))
    if not pairs.size:
        return ""
    return f"these quotes admit arbitrage: {_trades(market, calls[pairs[0]], np.array([1.0, -1.0]))}"


def _trades(market: Market, claims: Any, positions: Floats) -> str:
    trades = []
    for claim, position in zip(claims, positions, strict=True):
        name = f"{market.assets[market.owner[claim]]} at its mean {market.low[claim]:.12g}"
        if claim < len(market.quotes):
            name = str(market.quotes[claim])
        trades.append(f"{'buy' if position > 0 else 'sell'} {abs(position):.4g} {name}")
    return "; ".join(trades)
