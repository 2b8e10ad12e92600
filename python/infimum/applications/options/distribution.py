"""A distribution of prices with finitely many atoms, and how well it fits the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from infimum.applications.options.market import Market
from infimum.applications.options.payoff import Payoff
from infimum.conic.program import Floats


@dataclass(frozen=True, eq=False)
class Distribution:
    """The prices `points[k]` occur with `probabilities[k]`; `value` is the option's price under them.

    `mismatch` is the largest error in reproducing a quote or a moment, relative to the asset's price.
    """

    points: Floats
    probabilities: Floats
    value: float
    mismatch: float


def make_distribution(market: Market, payoff: Payoff, points: Floats, masses: Floats) -> Distribution:
    """Merge equal atoms, and measure the result against the market."""
    used = masses > 0
    points, group = np.unique(points[used].clip(0, market.max_price), axis=0, return_inverse=True)
    probabilities = np.bincount(group.ravel(), masses[used]) / masses[used].sum()
    expected = probabilities @ market.payoffs(points)
    errors = np.maximum(market.low - expected, expected - market.high) / market.scales[market.owner]
    excess = probabilities @ (points**2).sum(axis=1) / market.second_moment - 1
    mismatch = max(0.0, errors.max(), excess)
    if market.covariance is not None:
        offsets = points - market.means
        errors = np.abs((offsets.T * probabilities) @ offsets - market.covariance)
        mismatch = max(mismatch, np.nanmax(errors / np.outer(market.scales, market.scales)))
    value = market.discount * float(probabilities @ payoff(points))
    return Distribution(points + 0.0, probabilities, value, float(mismatch))
