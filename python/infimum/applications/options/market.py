"""What is known about the assets' prices at expiry: quotes, moments and the support."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from infimum.applications.options.names import check_names
from infimum.applications.options.quote import LARGEST_NUMBER, as_number, as_quotes
from infimum.common.errors import InputError
from infimum.conic.program import Floats

MAX_ASSETS = 1000


def _labelled(values: Any, assets: Collection[str]) -> Any:
    """A dict for a pandas Series that is indexed by assets: its order need not be theirs."""
    is_series = hasattr(values, "to_dict") and getattr(values, "ndim", 0) == 1
    is_named = is_series and any(isinstance(label, str) and label in assets for label in values.index)
    return values.to_dict() if is_named else values


def by_asset(values: Any, assets: tuple[str, ...], what: str, missing: float) -> Floats:
    """One number for each asset, from a list in their order or from a dict by name."""
    listed = ", ".join(assets)
    if isinstance(values := _labelled(values, assets), Mapping):
        named = {str(name): value for name, value in values.items()}
        if unknown := [name for name in named if name not in assets]:
            raise InputError(f"a {what} is given for {unknown[0]!r}, but the assets are {listed}")
        values = [named.get(name) for name in assets]
    values = _as_list(values)
    if len(values) != len(assets):
        raise InputError(f"{len(values)} {what}(s) for {len(assets)} asset(s): {listed}")
    pairs = zip(assets, values, strict=True)
    return np.array([missing if v is None else as_number(v, f"the {what} of {a}") for a, v in pairs])


def _as_list(values: Any) -> list[Any]:
    single = isinstance(values, str) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0
    return [values] if single else list(values)


def _as_covariance(covariance: Any, assets: tuple[str, ...]) -> Floats:
    count = len(assets)
    if hasattr(covariance, "reindex") and sorted(map(repr, covariance.index)) == sorted(map(repr, assets)):
        covariance = covariance.reindex(**dict.fromkeys(("index", "columns")[: covariance.ndim], assets))
    try:
        matrix = np.atleast_1d(np.array(covariance, dtype=np.float64))
    except (TypeError, ValueError):
        raise InputError("the covariance must be a matrix of numbers") from None
    if matrix.shape == (count,):
        matrix = np.where(np.eye(count, dtype=bool), matrix, np.nan)
    if matrix.shape != (count, count):
        raise InputError(
            f"the covariance must be {count} x {count}, or {count} variances, not {matrix.shape}"
        )
    if not (matrix.diagonal() >= 0).all() or (np.abs(matrix) > LARGEST_NUMBER**2).any():
        raise InputError("the covariance must be finite, and every variance given and non-negative")
    if not np.allclose(matrix, matrix.T, rtol=1e-12, atol=0, equal_nan=True):
        raise InputError("the covariance must be symmetric")
    if not np.isnan(matrix).any() and np.linalg.eigvalsh(matrix)[0] < -1e-10 * matrix.trace():
        raise InputError("the covariance must be positive semidefinite")
    return (matrix + matrix.T) / 2


class Market:
    """The data, with each known mean entered as one more claim: a call at strike 0.

    Claim k pays max(0, direction[k] * (x[owner[k]] - strikes[k])), and its expectation lies between
    low[k] and high[k], which are not discounted. Unknown means and covariances are NaN.
    """

    def __init__(
        self,
        quotes: Any,
        *,
        means: Any = None,
        covariance: Any = None,
        max_price: float | None = None,
        second_moment: float | None = None,
        discount: float = 1.0,
    ) -> None:
        self.quotes = as_quotes(quotes)
        names = [quote.asset for quote in self.quotes]
        if isinstance(means := _labelled(means, names), Mapping):
            names += map(str, means)
        elif means is not None:
            means = _as_list(means)
            names = names or [f"x{i + 1}" for i in range(len(means))]
        self.assets = tuple(dict.fromkeys(names))
        self.count = len(self.assets)
        if not 1 <= self.count <= MAX_ASSETS:
            raise InputError(f"give quotes or means for 1 to {MAX_ASSETS:,} assets, not {self.count:,}")
        self.max_price = _as_limit(max_price, "the maximum price")
        self.second_moment = _as_limit(second_moment, "the second moment")
        self.discount = as_number(discount, "the discount factor", least=1e-6)
        self._named_means = list(map(str, means)) if isinstance(means, Mapping) else []
        self.means = by_asset({} if means is None else means, self.assets, "mean", math.nan)
        self.covariance = None if covariance is None else _as_covariance(covariance, self.assets)
        self._check_moments()

        known = np.flatnonzero(~np.isnan(self.means))
        position = {name: i for i, name in enumerate(self.assets)}
        rows = [
            (position[q.asset], 1 if q.kind == "call" else -1, q.strike, q.bid, q.ask) for q in self.quotes
        ]
        owner, direction, strikes, bids, asks = np.array(rows, dtype=np.float64).reshape(-1, 5).T
        self.owner = np.append(owner, known).astype(np.int64)
        self.direction = np.append(direction, np.ones(known.size))
        self.strikes = np.append(strikes, np.zeros(known.size))
        self.low = np.append(bids / self.discount, self.means[known])
        self.high = np.append(asks / self.discount, self.means[known])

    def _check_moments(self) -> None:
        for name, mean in zip(self.assets, self.means, strict=True):
            if mean < 0 or mean > self.max_price:
                raise InputError(f"the mean of {name}, {mean:g}, lies outside [0, {self.max_price:g}]")
            if self.covariance is not None and math.isnan(mean):
                raise InputError(f"a covariance needs the mean of every asset, and {name} has none")
        least = np.nansum(self.means**2) + (0 if self.covariance is None else self.covariance.trace())
        if least > self.second_moment * (1 + 1e-12):
            raise InputError(f"the moments give E|x|^2 >= {least:g}, above the cap {self.second_moment:g}")

    def check_names(self, weights: Any) -> None:
        """Refuse or warn of an asset that may be another one, misspelt."""
        weights = _labelled(weights, self.assets)
        check_names(
            self.quotes, self._named_means, set(map(str, weights)) if isinstance(weights, Mapping) else ()
        )

    @property
    def bounded(self) -> bool:
        """Whether there is a maximum price."""
        return self.max_price < math.inf

    @functools.cached_property
    def claims_of(self) -> list[Any]:
        """For each asset, the positions of the claims on it."""
        return [np.flatnonzero(self.owner == i) for i in range(self.count)]

    @functools.cached_property
    def knots(self) -> list[Floats]:
        """For each asset, the ends of the support and the strikes between them."""
        ends = [0.0, self.max_price] if self.bounded else [0.0]
        return [np.union1d(ends, self.strikes[own].clip(max=self.max_price)) for own in self.claims_of]

    @functools.cached_property
    def scales(self) -> Floats:
        """For each asset, a power of two of the size of its price."""
        sizes = np.zeros(self.count)
        np.maximum.at(sizes, self.owner, np.maximum(self.strikes, self.low))
        return np.asarray(np.exp2(np.ceil(np.log2(np.where(sizes > 1e-100, sizes, sizes.max() + 1)))))

    def payoffs(self, points: Floats) -> Floats:
        """What each claim (columns) pays at each vector of prices (rows)."""
        return np.asarray(np.maximum(self.direction * (points[:, self.owner] - self.strikes), 0))

    def payoffs_of(self, asset: int, prices: Floats) -> Floats:
        """What each claim on one asset (columns) pays at each of its prices (rows)."""
        own = self.claims_of[asset]
        return np.asarray(np.maximum(self.direction[own] * (prices[:, None] - self.strikes[own]), 0))

    def growth(self, rays: Floats) -> Floats:
        """The slope of each claim (columns) far out along each direction (rows)."""
        return np.asarray(rays[:, self.owner] * (self.direction > 0))


def _as_limit(value: float | None, what: str) -> float:
    return math.inf if value is None or value == math.inf else as_number(value, what, least=1e-15)
