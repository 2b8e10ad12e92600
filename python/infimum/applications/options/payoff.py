"""The option to be priced, as the maximum of affine pieces. The first piece is zero."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from infimum.applications.options.market import Market, by_asset
from infimum.applications.options.quote import as_number
from infimum.common.errors import InputError
from infimum.conic.program import Floats

PAYOFFS = ("call", "put", "max-call")


@dataclass(frozen=True)
class Payoff:
    """max over j of slopes[j] . x + offsets[j]; `scale` is its typical size."""

    slopes: Floats
    offsets: Floats
    scale: float

    @property
    def is_basket(self) -> bool:
        """Whether there is one kink. Otherwise this is a call on the maximum of several assets."""
        return len(self.offsets) == 2

    def __call__(self, points: Floats) -> Floats:
        return np.asarray((points @ self.slopes.T + self.offsets).max(axis=-1))

    def growth(self, rays: Floats) -> Floats:
        """The slope far out along each direction."""
        return np.asarray((rays @ self.slopes.T).max(axis=-1))


def make_payoff(market: Market, kind: str, strike: float, weights: Any) -> Payoff:
    """A call or put on the basket weights . x (equal weights by default), or a call on the maximum."""
    if kind not in PAYOFFS:
        raise InputError(f"unknown payoff {kind!r}: choose from {', '.join(PAYOFFS)}")
    strike = as_number(strike, "the strike")
    if kind == "max-call":
        if weights is not None:
            raise InputError("a call on the maximum takes no weights")
        slopes = np.eye(market.count)
    elif weights is None:
        slopes = np.full((1, market.count), 1 / market.count)
    else:
        slopes = by_asset(weights, market.assets, "weight", 0.0)[None]
        if not slopes.any() or (np.abs(slopes[slopes != 0]) < 1e-100).any():
            raise InputError(
                "at least one weight must differ from zero, and none may be below 1e-100 in size"
            )
    sign = -1.0 if kind == "put" else 1.0
    return Payoff(
        np.vstack([np.zeros(market.count), sign * slopes]),
        np.append(0.0, np.full(len(slopes), -sign * strike)),
        float((np.abs(slopes) @ market.scales).max()),
    )
