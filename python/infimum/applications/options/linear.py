"""The linear program over distributions on the cells' vertices, without listing the vertices.

It is exact for quotes and means, because every payoff is affine on each cell. On an unbounded
support it also has rays: first moment that a vanishing probability carries to infinity.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from infimum import conic
from infimum.applications.options.distribution import Distribution, make_distribution
from infimum.applications.options.hedge import LOWER, UPPER, Hedge
from infimum.applications.options.market import Market
from infimum.applications.options.payoff import Payoff
from infimum.applications.options.shortfall import prove, threshold_values, trivial_lower_hedge
from infimum.conic.program import Floats

_TOLERANCE = 1e-9
_FAR_PROBABILITY = 1e-11
_SMOOTHING = 0.7

_Entries = tuple[Any, Any, Any]  # values, rows, columns


class _Block(NamedTuple):
    """A product set of prices, or of directions, on which the objective is slopes . x + offset.

    Such an objective depends on the marginals only, so they are the block's unknowns.
    """

    values: Sequence[Floats]
    slopes: Floats
    offset: float
    is_ray: bool = False


class _Optimum(NamedTuple):
    """Atoms and their masses, rays scaled by their weights, and the positions in the claims."""

    points: Floats
    masses: Floats
    rays: Floats
    positions: Floats
    value: float


def is_unbounded(market: Market, payoff: Payoff) -> bool:
    """Whether the option grows with a price that no call, mean or maximum holds back."""
    rays = np.eye(market.count)
    return not market.bounded and bool(((payoff.growth(rays) > 0) & ~market.growth(rays).any(axis=1)).any())


def solve(
    market: Market, payoff: Payoff, side: int, deadline: float
) -> tuple[Hedge | None, Distribution | None]:
    """One bound from the quotes and means. The hedge is None if no finite upper bound was found."""
    nowhere = np.empty((0, market.count))
    rays = nowhere if market.bounded else np.eye(market.count)
    if side == UPPER:
        if is_unbounded(market, payoff):
            return None, None
        blocks = [_Block(market.knots, *piece) for piece in zip(payoff.slopes, payoff.offsets, strict=True)]
    elif payoff.is_basket:
        return _below_basket(market, payoff, rays, deadline)
    else:
        blocks = _threshold_blocks(market, payoff)
    optimum = _optimise(_Marginals(market), payoff, side, blocks, nowhere, rays, deadline)
    if optimum is None:
        return (None if side == UPPER else trivial_lower_hedge(market)), None
    hedge = prove(market, payoff, side, optimum.positions)[0]
    if side == LOWER and hedge.cost <= 0:
        hedge = trivial_lower_hedge(market)
    return hedge, _distribution(market, payoff, optimum)


def _threshold_blocks(market: Market, payoff: Payoff) -> list[_Block]:
    """For each value t of the largest price, the prices up to t, at the cost of the call at t."""
    flat, offset = np.zeros(market.count), payoff.offsets[1]
    thresholds = threshold_values(market, payoff)
    blocks = [
        _Block(
            [np.unique(np.append(knots, t).clip(max=t)) for knots in market.knots], flat, max(t + offset, 0)
        )
        for t in thresholds[thresholds >= min(-offset, thresholds[-1])]
    ]
    if not market.bounded:
        blocks.append(_Block([np.array([0.0, 1.0])] * market.count, flat, 1.0, is_ray=True))
    return blocks


def _below_basket(
    market: Market, payoff: Payoff, rays: Floats, deadline: float
) -> tuple[Hedge, Distribution | None]:
    """Column generation: add the vertices at which the current hedge pays too much."""
    weights, points = payoff.slopes[1], np.empty((0, market.count))
    if not market.bounded:
        # Along these directions a long and a short asset cancel in the basket.
        pairs = itertools.product(np.flatnonzero(weights > 0), np.flatnonzero(weights < 0))
        rays = np.vstack([rays, *(rays[i] / weights[i] - rays[j] / weights[j] for i, j in pairs)])
    # One block that pays more than the option keeps the program feasible from the start.
    ceiling = _Block(market.knots, weights.clip(min=0), max(payoff.offsets[1], 0))
    best, positions, latest = trivial_lower_hedge(market), np.zeros(market.owner.size), None
    marginals = _Marginals(market)
    while optimum := _optimise(marginals, payoff, LOWER, [ceiling], points, rays, deadline):
        latest, known = optimum, len(points)
        # The duals jump about; a step from the best hedge towards them finds more useful vertices.
        for trial in (_SMOOTHING * positions + (1 - _SMOOTHING) * optimum.positions, optimum.positions):
            hedge, vertices = prove(market, payoff, LOWER, trial)
            points = np.unique(np.vstack([points, vertices]), axis=0)
            if hedge.cost > best.cost:
                best, positions = hedge, trial
        if optimum.value - best.cost / market.discount <= 1e-11 * payoff.scale or len(points) == known:
            break
    return best, None if latest is None else _distribution(market, payoff, latest)


class _Marginals:
    """The claims see only each asset's masses on its knots, and its mean excess over the last knot.

    With these as unknowns of their own, a vertex has two entries for each asset and none for a claim.
    """

    def __init__(self, market: Market) -> None:
        self.market = market
        self._starts = np.cumsum([0, *(knots.size + 1 for knots in market.knots)])
        self.size = int(self._starts[-1])
        parts = [
            np.vstack([market.payoffs_of(i, market.knots[i]) / market.scales[i], market.direction[own] > 0]).T
            for i, own in enumerate(market.claims_of)
        ]
        payoffs = scipy.sparse.block_diag(parts, format="csr")[np.argsort(np.concatenate(market.claims_of))]
        payoffs.eliminate_zeros()
        # payoffs - above = low, and where there is a spread, above + below = high - low
        unit, spread = market.scales[market.owner], np.flatnonzero(market.low < market.high)
        above, below = (
            scipy.sparse.identity(unit.size, format="csc")[:, spread],
            scipy.sparse.identity(spread.size),
        )
        self.claim_rows = scipy.sparse.bmat([[payoffs, -above, None], [None, below, below]], format="coo")
        self.claim_values = np.append(market.low / unit, ((market.high - market.low) / unit)[spread])

    def entries(self, asset: int, values: Floats, columns: Any, *, is_ray: bool) -> list[_Entries]:
        """What a unit of mass at each price, or a unit step along each direction, adds to the marginals."""
        knots, start, scale = self.market.knots[asset], self._starts[asset], self.market.scales[asset]
        last = np.full(values.size, start + knots.size)
        if is_ray:
            return [(values / scale, last, columns)]
        below, share = np.divmod(np.interp(values, knots, np.arange(knots.size)), 1)
        excess = (values - knots[-1]).clip(min=0) / scale
        return [
            (1 - share, start + below, columns),
            (share, start + below + 1, columns),
            (excess, last, columns),
        ]


def _optimise(
    marginals: _Marginals,
    payoff: Payoff,
    side: int,
    blocks: list[_Block],
    points: Floats,
    rays: Floats,
    deadline: float,
) -> _Optimum | None:
    """The extreme price over mixtures of the blocks, points and rays, or None if the solver stops."""
    market = marginals.market
    rays = rays / (rays / market.scales).max(axis=1, keepdims=True)
    single = len(points) + len(rays)
    # The rows: the marginals' definitions, the total mass, and for each block the mass of each marginal.
    first, second = np.split(np.arange(single), [len(points)])
    entries: list[_Entries] = [(np.ones(first.size), np.full(first.size, marginals.size), first)]
    for i in range(market.count):
        entries += marginals.entries(i, points[:, i], first, is_ray=False)
        entries += marginals.entries(i, rays[:, i], second, is_ray=True)
    objective = [payoff(points), payoff.growth(rays)]
    row, column = marginals.size + 1, single
    for block in blocks:
        mass, column = column, column + 1
        entries.append(([float(not block.is_ray)], [marginals.size], [mass]))
        for i, values in enumerate(block.values):
            columns = column + np.arange(values.size)
            entries += marginals.entries(i, values, columns, is_ray=block.is_ray)
            entries += [(np.ones(values.size), np.full(values.size, row), columns), ([-1.0], [row], [mass])]
            row, column = row + 1, column + values.size
        objective += [np.array([block.offset]), *map(np.multiply, block.slopes, block.values)]
    own, claims = np.arange(marginals.size), marginals.claim_rows
    entries += [(-np.ones(own.size), own, column + own), (claims.data, row + claims.row, column + claims.col)]
    data, *places = map(np.concatenate, zip(*entries, strict=True))
    shape = (row + claims.shape[0], column + claims.shape[1])
    matrix = scipy.sparse.csc_array((data[data != 0], np.array(places, dtype=np.int64)[:, data != 0]), shape)
    cost = np.append(-side * np.concatenate(objective) / payoff.scale, np.zeros(claims.shape[1]))
    rhs = np.append(np.arange(row) == marginals.size, marginals.claim_values)
    program = conic.Program(cost, matrix, rhs, conic.Cones(nonnegative=cost.size))
    solution = conic.solve(program, tolerance=_TOLERANCE, time_limit=deadline - time.perf_counter())
    if not solution.solved:
        return None

    x = solution.x.clip(min=0)
    atoms, masses, escapes = [points], [x[: len(points)]], [rays * x[len(points) : single, None]]
    for block in blocks:
        ends = single + np.cumsum([1, *map(len, block.values)])
        if x[single] > 0:
            coupled, shares = _coupling(block.values, np.split(x, ends)[1:-1])
            if block.is_ray:
                escapes.append(coupled * shares[:, None])
            else:
                atoms.append(coupled)
                masses.append(shares)
        single = int(ends[-1])
    positions = -side * payoff.scale * solution.y[row : row + market.owner.size] / market.scales[market.owner]
    value = -side * payoff.scale * solution.primal_value
    return _Optimum(np.vstack(atoms), np.concatenate(masses), np.vstack(escapes), positions, value)


def _coupling(values: Sequence[Floats], marginals: list[Floats]) -> tuple[Floats, Floats]:
    """The joint distribution with these marginals in which all prices rise together."""
    # Summed from the top, where the smallest probabilities are.
    tails = [np.cumsum(marginal[::-1]) for marginal in marginals]
    cuts = np.unique(np.concatenate([[0.0], *tails]))
    cuts = cuts[np.append(np.diff(cuts) > 1e-13 * cuts[1:], True)]
    middles = (cuts[1:] + cuts[:-1]) / 2
    columns = [
        v[::-1][np.searchsorted(t, middles).clip(max=len(v) - 1)] for v, t in zip(values, tails, strict=True)
    ]
    return np.column_stack(columns), np.diff(cuts)


def _distribution(market: Market, payoff: Payoff, optimum: _Optimum) -> Distribution:
    """Fold each ray into an atom beyond whose kinks it starts, or else into a remote, unlikely atom."""
    used = optimum.masses > 0
    points, masses = optimum.points[used], optimum.masses[used]
    for ray in optimum.rays[(optimum.rays / market.scales).max(axis=1) > 1e-14]:
        moved = points + ray / masses[:, None]
        gains = masses[:, None] * (market.payoffs(moved) - market.payoffs(points))
        errors = (np.abs(gains - market.growth(ray[None])) / market.scales[market.owner]).max(axis=1)
        errors += np.abs(masses * (payoff(moved) - payoff(points)) - payoff.growth(ray)) / payoff.scale
        atom = np.where(errors < _FAR_PROBABILITY, masses, -math.inf).argmax()
        if errors[atom] < _FAR_PROBABILITY:
            points[atom] = moved[atom]
        else:
            points, masses = np.vstack([points, ray / _FAR_PROBABILITY]), np.append(masses, _FAR_PROBABILITY)
    return make_distribution(market, payoff, points, masses)
