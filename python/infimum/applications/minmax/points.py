"""Points that lie in a domain exactly, so that a value there is a bound."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from infimum.applications.minmax.game import Exact
from infimum.common.arrays import Floats
from infimum.io.composite.side import Side
from infimum.io.domains import Ball, BooleanCube, Simplex, Sphere

_SIMPLEX_GRID = 2**52


def exact_point(side: Side, x: Floats) -> Exact:
    """A rational point of the domain near x. It consists of floats, except on a sphere."""
    x = np.clip(np.nan_to_num(x), *side.bounds.T)
    point: list[Fraction] = []
    for factor, part in side.parts():
        if isinstance(factor, Sphere):
            point += _on_sphere(factor, x[part])
        elif isinstance(factor, Ball):
            point += _in_ball(factor, x[part])
        elif isinstance(factor, Simplex):
            shares = x[part] + (x[part].sum() == 0)
            counts = [int(share) for share in np.round(shares / shares.sum() * _SIMPLEX_GRID)]
            counts[int(shares.argmax())] += _SIMPLEX_GRID - sum(counts)
            point += (Fraction(count, _SIMPLEX_GRID) for count in counts)
        elif isinstance(factor, BooleanCube):
            point += (Fraction(factor.values[int(value > sum(factor.values) / 2)]) for value in x[part])
        else:
            point += map(Fraction, x[part])
    return tuple(point)


def as_floats(point: Exact) -> Floats:
    """The nearest floats."""
    return np.array(point, dtype=np.float64)


def _excess(domain: Ball | Sphere, x: Floats) -> Fraction:
    pairs = zip(x, domain.center, strict=True)
    return sum((Fraction(a) - Fraction(c)) ** 2 for a, c in pairs) - Fraction(domain.radius) ** 2


def _in_ball(ball: Ball, x: Floats) -> list[Fraction]:
    offset, shrink = x - ball.center, 2.0**-53
    offset *= ball.radius / max(float(np.linalg.norm(offset)), ball.radius)
    while _excess(ball, x) > 0:
        x, shrink = ball.center + offset * (1 - shrink), 2 * shrink
    return list(map(Fraction, x))


def _on_sphere(sphere: Sphere, x: Floats) -> list[Fraction]:
    """The inverse stereographic projection of rational numbers is rational."""
    if not _excess(sphere, x):
        return list(map(Fraction, x))
    direction = (x - sphere.center) / sphere.radius
    axis = int(np.abs(direction).argmax())
    plane = list(map(Fraction, direction / (np.linalg.norm(direction) + abs(direction[axis]) + 1e-300)))
    plane[axis] = Fraction(0)
    square = sum(s * s for s in plane)
    unit = [2 * s / (1 + square) for s in plane]
    unit[axis] = Fraction(1 - square) / (1 + square) * (-1 if direction[axis] < 0 else 1)
    return [Fraction(c) + Fraction(sphere.radius) * u for c, u in zip(sphere.center, unit, strict=True)]


def sample(side: Side, rng: np.random.Generator, count: int) -> Floats:
    """Random points of the domain, up to rounding. On an interval they crowd at the ends."""
    lower, upper = side.bounds.T
    points = lower + (upper - lower) * rng.beta(0.75, 0.75, (count, lower.size))
    for factor, part in side.parts():
        if isinstance(factor, Ball | Sphere):
            normal = rng.standard_normal((count, factor.dimension))
            radii = rng.random((count, 1)) ** (1 / factor.dimension) if isinstance(factor, Ball) else 1.0
            points[:, part] = (
                factor.center + factor.radius * radii * normal / np.linalg.norm(normal, axis=1)[:, None]
            )
        elif isinstance(factor, Simplex):
            points[:, part] = rng.dirichlet(np.ones(factor.dimension), count)
        elif isinstance(factor, BooleanCube):
            points[:, part] = rng.choice(factor.values, (count, factor.dimension))
    return np.asarray(points)
