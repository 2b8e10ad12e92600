"""Turn any positions into a hedge that holds at every price, under rounding. This code is trusted.

The positions pay h(x) = sum_i h_i(x_i), piecewise linear. Once the slopes at infinity are right,
the difference from the option is largest at a vertex of the cells cut out by the kinks of both.
The vertices are exponentially many; each function here finds the worst without listing them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from infimum.applications.options.hedge import EPSILON, LOWER, UPPER, Hedge, make_hedge, round_towards
from infimum.applications.options.market import Market
from infimum.applications.options.payoff import Payoff
from infimum.conic.program import Floats

_FRONT_ENTRIES = 2**20
_FRONT_SIZE = 20_000
_VERTICES_PER_ASSET = 12


def prove(market: Market, payoff: Payoff, side: int, positions: Floats) -> tuple[Hedge, Floats]:
    """The hedge with these positions and the cash they need; for a basket, its tightest vertices too."""
    positions = positions.copy() if market.bounded else _with_safe_slopes(market, payoff, side, positions)
    vertices = np.empty((0, market.count))
    reach = np.array([knots[-1] for knots in market.knots])
    if side == UPPER:
        shortfall = _shortfall_above(market, payoff, positions)
    elif payoff.is_basket:
        shortfall, vertices, reach = _excess_over_basket(market, payoff, positions)
    else:
        shortfall = _excess_over_maximum(market, payoff, positions)
        reach = reach.clip(min=min(-payoff.offsets[1], market.max_price))
    # Every quantity above is a sum of terms whose sizes add up to at most `size`.
    size = float(np.abs(positions) @ (reach[market.owner] + market.strikes))
    size += (np.abs(payoff.slopes) @ reach + np.abs(payoff.offsets)).max() + abs(shortfall)
    operations = max(map(len, market.claims_of)) + 4 * market.count + 8
    return make_hedge(market, side, side * (shortfall + 2 * operations * EPSILON * size), positions), vertices


def threshold_values(market: Market, payoff: Payoff) -> Floats:
    """The values that the largest price takes at the vertices, for a call on the maximum."""
    return np.union1d(np.concatenate(market.knots), np.clip(-payoff.offsets[1], 0, market.max_price))


def _with_safe_slopes(market: Market, payoff: Payoff, side: int, positions: Floats) -> Floats:
    """Adjust the highest calls until the slopes beyond the last strikes are safe, exactly.

    Above the option, they must exceed those of every piece; below, stay under a mixture of the pieces.
    An asset without calls has slope 0, which the mixtures here allow, and callers check for UPPER.
    """
    calls = [own[market.direction[own] > 0] for own in market.claims_of]
    slopes = [sum(map(Fraction, positions[own]), Fraction()) for own in calls]
    if side == UPPER:
        limits = list(map(Fraction, payoff.slopes.max(axis=0)))
    elif payoff.is_basket:
        weights = list(map(Fraction, payoff.slopes[1]))
        share = min([Fraction(1), *(s / w for s, w in zip(slopes, weights, strict=True) if w < 0)])
        limits = [max(share, Fraction()) * weight for weight in weights]
    else:
        total = max(Fraction(1), sum((s for s in slopes if s > 0), Fraction()))
        limits = [max(slope, Fraction()) / total for slope in slopes]
    positions = positions.copy()
    for own, slope, limit in zip(calls, slopes, limits, strict=True):
        if side * (limit - slope) > 0:
            highest = own[market.strikes[own].argmax()]
            positions[highest] = round_towards(Fraction(positions[highest]) + limit - slope, side)
    return positions


def _part(market: Market, positions: Floats, asset: int, prices: Floats) -> Floats:
    return np.asarray(market.payoffs_of(asset, prices) @ positions[market.claims_of[asset]])


def _shortfall_above(market: Market, payoff: Payoff, positions: Floats) -> float:
    """max of payoff - h. For each piece it separates by asset."""
    total = payoff.offsets.copy()
    for i, knots in enumerate(market.knots):
        total += (payoff.slopes[:, i, None] * knots - _part(market, positions, i, knots)).max(axis=1)
    return float(total.max())


def _excess_over_maximum(market: Market, payoff: Payoff, positions: Floats) -> float:
    """max of h - payoff. Once the largest price is fixed, it separates by asset."""
    thresholds = threshold_values(market, payoff)
    total = -np.maximum(thresholds + payoff.offsets[1], 0)
    for i in range(market.count):
        total += np.maximum.accumulate(_part(market, positions, i, thresholds))
    return float(total.max())


class _Front(NamedTuple):
    """Choices of knots for some assets, with the basket's level and the hedge's payoff so far.

    Whatever the other assets do, no choice that was left out beats all of these by more than `loss`.
    """

    points: Floats
    levels: Floats
    values: Floats
    loss: float


def _extended(front: _Front, asset: int, knots: Floats, weight: float, values: Floats) -> _Front:
    """Add an asset. The payoff rises with the level at a slope in [0, 1], so a choice is of no use
    if another has a lower level and a higher value, or a higher level and a higher value - level.
    """
    levels = (front.levels[:, None] + weight * knots).ravel()
    values = (front.values[:, None] + values).ravel()
    kept = np.argsort(levels, kind="stable")
    kept = kept[_records(values[kept])][::-1]
    kept = kept[_records(values[kept] - levels[kept])][::-1]
    loss = front.loss
    limit = min(_FRONT_SIZE, _FRONT_ENTRIES // front.points.shape[1])
    if kept.size > limit:
        # Values rise along the front: the first of each band of values stands for the band.
        width = (values[kept[-1]] - values[kept[0]]) / limit
        kept = kept[_records(np.floor((values[kept] - values[kept[0]]) / width))]
        loss += width * (1 + 1e-9)
    parent, choice = np.divmod(kept, knots.size)
    points = front.points[parent]
    points[:, asset] = knots[choice]
    return _Front(points, levels[kept], values[kept], loss)


def _records(values: Floats) -> np.ndarray:
    """Which entries exceed all that come before."""
    return np.append(True, values[1:] > np.maximum.accumulate(values)[:-1])


def _excess_over_basket(market: Market, payoff: Payoff, positions: Floats) -> tuple[float, Floats, Floats]:
    """An upper bound on h - payoff, the best vertices, and the largest prices that were looked at.

    At a vertex all prices are knots, except perhaps one that puts the basket on its strike.
    """
    weights = payoff.slopes[1]
    parts = [_part(market, positions, i, knots) for i, knots in enumerate(market.knots)]

    def with_assets(front: _Front, assets: range) -> _Front:
        for i in assets:
            front = _extended(front, i, market.knots[i], weights[i], parts[i])
        return front

    def all_but_one(front: _Front, assets: range) -> Iterator[tuple[int, _Front]]:
        if len(assets) == 1:
            yield assets[0], front
        else:
            first, second = assets[: len(assets) // 2], assets[len(assets) // 2 :]
            yield from all_but_one(with_assets(front, second), first)
            yield from all_but_one(with_assets(front, first), second)

    start = _Front(np.zeros((1, market.count)), payoff.offsets[1:], np.zeros(1), 0.0)
    excess, vertices, reach = -math.inf, [], np.zeros(market.count)
    for i, front in all_but_one(start, range(market.count)):
        knots, rows = market.knots[i], np.arange(front.levels.size)
        crossing: Floats = (-front.levels / (weights[i] or math.inf)).clip(0, market.max_price)
        prices = np.column_stack([np.broadcast_to(knots, (rows.size, knots.size)), crossing])
        gains = front.values[:, None] - np.maximum(front.levels[:, None] + weights[i] * prices, 0)
        gains[:, :-1] += parts[i]
        gains[:, -1] += _part(market, positions, i, crossing)
        # The best vertices of all, and the best at each price of this asset.
        best = np.argsort(-gains.max(axis=1))[:_VERTICES_PER_ASSET]
        choice = np.append(gains[best].argmax(axis=1), np.arange(knots.size + 1))
        best = np.append(best, gains.argmax(axis=0))
        points = front.points[best]
        points[:, i] = prices[best, choice]
        vertices.append(points)
        excess, reach[i] = max(excess, float(gains.max()) + front.loss), prices.max()
    return excess, np.concatenate(vertices), reach


def trivial_lower_hedge(market: Market) -> Hedge:
    """Holding nothing proves that an option is worth at least 0."""
    return make_hedge(market, LOWER, 0.0, np.zeros(market.owner.size))
