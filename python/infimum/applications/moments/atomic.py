"""Looks for atomic measures that meet the constraints of a moment problem, by linear programs on points."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from infimum import conic
from infimum.applications.moments.data import Level, MomentData, Support
from infimum.sos.algebra.polynomial import UNDERFLOW
from infimum.sos.algebra.terms import Floats
from infimum.sos.points.local import LocalSearch

_RADII = (3e-1, 3e-2, 2e-3, 2e-4)
_MERGE = 1e-3
_PENALTY = 1e3
_MAX_NEIGHBOURS = 24


@dataclass(frozen=True, eq=False)
class Atoms:
    """Scaled points and weights for each measure, their objective, and their worst relative violation."""

    points: list[Floats]
    weights: list[Floats]
    value: float
    violation: float

    def with_value(self, value: float) -> Atoms:
        return Atoms(self.points, self.weights, value, self.violation)


def _table(support: Support, points: Floats) -> Floats:
    return np.array([polynomial(points) for polynomial in support.polynomials]).reshape(
        len(support.polynomials), -1
    )


def _feasible(search: LocalSearch, support: Support, points: Floats, deadline: float) -> Floats:
    restored = [
        search.restore(u) for u in support.region.space.project(points) if time.perf_counter() < deadline
    ]
    return np.array([u for u in restored if not search.merit(u)[0]]).reshape(-1, points.shape[1])


def _weigh(data: MomentData, pools: list[Floats], penalty: float) -> list[Floats] | None:
    """The best weights on these points; a constraint may be missed at a price."""
    identity = np.eye(data.rhs.size)
    slacks = np.vstack(
        [
            np.append(np.full(data.rhs.size, penalty), penalty * data.is_equation),
            np.hstack([identity, -identity]),
        ]
    )
    table = np.hstack([*map(_table, data.supports, pools), slacks])
    if not (table.size and np.isfinite(table).all()):
        return None
    program = conic.Program(table[0], table[1:], data.rhs, conic.Cones(0, table.shape[1]))
    solution = conic.solve(program, tolerance=1e-10)
    return np.split(solution.x, np.cumsum([len(pool) for pool in pools]))[:-1] if solution.solved else None


def _merge(search: LocalSearch, support: Support, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Replace close points by their centre of mass, which changes integrals to second order only."""
    centres, masses = [], []
    while len(points):
        offsets = support.region.space.distance(points, points[0])
        near = np.abs(offsets).max(axis=1) < _MERGE
        masses.append(weights[near].sum())
        centres.append(search.restore(points[0] + weights[near] @ offsets[near] / masses[-1]))
        points, weights = points[~near], weights[~near]
    return np.array(centres).reshape(-1, points.shape[1]), np.array(masses)


def assess(data: MomentData, parts: list[tuple[Floats, Floats]]) -> Atoms:
    """The atoms with these scaled points and weights."""
    totals = sum(
        _table(support, points) @ weights
        for support, (points, weights) in zip(data.supports, parts, strict=True)
    )
    excess = np.asarray(totals)[1:] - data.rhs
    # Where the masses are tiny, so must the excess be.
    reach = sum(
        np.array([f.norm for f in support.polynomials[1:]]) * weights.sum()
        for support, (_, weights) in zip(data.supports, parts, strict=True)
    )
    unit = np.abs(data.rhs) + np.clip(reach, UNDERFLOW, 1.0)
    violation = np.where(data.is_equation, np.abs(excess), -excess) / unit
    value = float(np.asarray(totals)[0]) + float(data.offset)
    return Atoms([p for p, _ in parts], [w for _, w in parts], value, float(violation.max(initial=0.0)))


def find_atoms(data: MomentData, level: Level, rng: np.random.Generator, deadline: float) -> list[Atoms]:
    """Two proposals: with close points merged, and without.

    An optimal measure lives where f_0 - sum y_i f_i vanishes, so that is minimised first.
    """
    y = [float(value) for value in level.multipliers]
    searches, pools = [], []
    for support, starts in zip(data.supports, level.starts, strict=True):
        slack = support.polynomials[0]
        for weight, polynomial in zip(y, support.polynomials[1:], strict=True):
            slack = slack - polynomial * weight
        search = LocalSearch(support.region, slack, deadline)
        polished = [search.polish(start, thorough=False) for start in starts]
        points = np.vstack([starts, *polished, support.region.space.sample(rng, 10 + 2 * len(y))])
        searches.append(search)
        pools.append(_feasible(search, support, points, deadline))
    penalty = _PENALTY * (1 + max(map(abs, y), default=0.0))
    for radius in _RADII:
        if (weights := _weigh(data, pools, penalty)) is None:
            return []
        for k, (search, support) in enumerate(zip(searches, data.supports, strict=True)):
            dimension = support.region.space.dimension
            axes = np.linalg.qr(rng.standard_normal((dimension, min(dimension, _MAX_NEIGHBOURS))))[0].T
            around = pools[k][weights[k] > 0, None, :] + radius * np.vstack([axes, -axes])
            pools[k] = np.vstack(
                [pools[k], _feasible(search, support, around.reshape(-1, dimension), deadline)]
            )
    if (weights := _weigh(data, pools, penalty)) is None:
        return []
    parts = [(pool[w > 0], w[w > 0]) for pool, w in zip(pools, weights, strict=True)]
    merged = [
        _merge(search, s, *part) for search, s, part in zip(searches, data.supports, parts, strict=True)
    ]
    return [assess(data, merged), assess(data, parts)]
