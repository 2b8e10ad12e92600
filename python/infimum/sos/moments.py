"""Linear functionals on polynomials, and the points that they stand for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from infimum import conic
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.polynomial import Batch, Polynomial
from infimum.sos.algebra.terms import FOURIER, SHIFT, Floats, Integers, Terms

_RANK_TOLERANCE = 1e-5
_SAME_COORDINATE = 1e-2


class Moments:
    """A functional L, given by its values on terms. It is zero on all other terms."""

    def __init__(self, kinds: Integers, terms: Terms, values: Floats) -> None:
        self.kinds = kinds
        self._values = dict(zip(t.to_keys(terms), values.tolist(), strict=True))

    def at(self, terms: Terms) -> Floats:
        """L of each term."""
        return np.array([self._values.get(key, 0.0) for key in t.to_keys(terms)])

    @property
    def mass(self) -> float:
        """L(1)."""
        return float(self._values.get((), 0.0))

    def __call__(self, polynomial: Polynomial) -> float:
        """L(p)."""
        return float(self.at(polynomial.terms) @ polynomial.coefficients)

    def matrix(self, basis: Terms, multiplier: Polynomial | None = None) -> Floats:
        """The moment matrix L(v v'), or the localising matrix L(g v v')."""
        rows, columns, scale = conic.triangle(len(basis))
        entries = Batch.of_products(self.kinds, basis[rows], basis[columns])
        if multiplier is not None:
            entries = entries * Batch.of(self.kinds, [multiplier]).take(np.zeros_like(rows))
        return conic.unpack(self.at(entries.terms) @ entries.matrix * scale)

    def _basis(self, variables: Integers, degree: int) -> Terms:
        kinds = tuple(self.kinds[variables].tolist())
        return t.rename(t.local_basis(kinds, degree, (degree,) * len(kinds)), variables)

    def _coordinates(self, variables: Integers) -> Terms:
        """u for each variable, or cos u for an angle; then sin u for each angle."""
        angles = variables[self.kinds[variables] == FOURIER]
        return np.concatenate([variables << SHIFT | 2, angles << SHIFT | 3])[:, None]

    def _points(self, variables: Integers, coordinates: Floats) -> Floats:
        points, sines = np.split(coordinates.copy(), [variables.size], axis=-1)
        angles = self.kinds[variables] == FOURIER
        points[..., angles] = np.arctan2(sines, points[..., angles])
        return points

    def mean(self) -> Floats:
        """The scaled point with the same first moments."""
        variables = np.arange(self.kinds.size, dtype=np.int64)
        return self._points(variables, self.at(self._coordinates(variables)) / (self.mass or 1.0))

    def spread(self) -> Floats:
        """The variance of each variable, which is zero throughout if L is a single point."""
        variables = np.arange(self.kinds.size, dtype=np.int64)
        coordinates, mass = self._coordinates(variables), self.mass or 1.0
        means = self.at(coordinates) / mass
        squares = Batch.of_products(self.kinds, coordinates, coordinates)
        variances = self.at(squares.terms) @ squares.matrix / mass - means**2
        return np.bincount(t.variables_of(coordinates[:, 0]), variances).astype(np.float64)

    def atoms(self, variables: Sequence[int], order: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The points, in these variables, and their weights, if L is a sum of few enough points.

        With v of degree order - 1 and W'L(v v')W = I, the matrices W'L(u_i v v')W then commute, and
        their common eigenvalues are the points. Otherwise the answer is only a guess.
        """
        chosen = np.array(variables, dtype=np.int64)
        basis = self._basis(chosen, max(order - 1, 0))
        values, vectors = np.linalg.eigh(self.matrix(basis))
        kept = values > _RANK_TOLERANCE * abs(values[-1])
        if not (kept.any() and chosen.size):
            return np.zeros((0, chosen.size)), np.zeros(0)
        whitening = vectors[:, kept] / np.sqrt(values[kept])
        factors = (Polynomial(self.kinds, c[None], np.ones(1)) for c in self._coordinates(chosen))
        shifts = whitening.T @ np.array([self.matrix(basis, u) for u in factors]) @ whitening
        _, common = np.linalg.eigh(np.tensordot(rng.standard_normal(len(shifts)), shifts, 1))
        coordinates = ((shifts @ common) * common).sum(axis=1).T
        weights = (vectors[0, kept] * np.sqrt(values[kept]) @ common) ** 2
        heaviest = np.argsort(-weights)
        return self._points(chosen, coordinates[heaviest]), weights[heaviest]

    def samples(self, variables: Sequence[int], count: int, rng: np.random.Generator) -> Floats:
        """Points drawn with the first and second moments of L, and put at a typical distance."""
        chosen = np.array(variables, dtype=np.int64)
        matrix = self.matrix(t.stack([t.ONE, self._coordinates(chosen)])) / (self.mass or 1.0)
        mean = matrix[0, 1:]
        values, vectors = np.linalg.eigh(matrix[1:, 1:] - np.outer(mean, mean))
        values = np.maximum(values, 0.0)
        steps = (rng.standard_normal((count, mean.size)) * np.sqrt(values)) @ vectors.T
        steps *= np.sqrt(values.sum() / np.maximum((steps**2).sum(axis=1, keepdims=True), 1e-300))
        return self._points(chosen, mean + steps)

    def candidates(
        self, cliques: Sequence[Sequence[int]], order: int, rng: np.random.Generator, count: int = 8
    ) -> Floats:
        """Scaled points to start a local search from: atoms, the mean, then `count` samples.

        Each clique must meet the union of those before it inside one of them.
        """
        mean = self.mean()
        if not np.isfinite(list(self._values.values())).all():
            return np.zeros((0, mean.size))
        spread = self.spread()
        cliques = [c for c in cliques if np.abs(spread[list(c)]).max(initial=0) > _RANK_TOLERANCE]
        if not cliques:
            return mean[None]
        atoms = [self.atoms(clique, order, rng)[0] for clique in cliques]
        samples = [self.samples(clique, count, rng) for clique in cliques]
        most = max(map(len, atoms)) if len(cliques) == 1 else 4 * count
        parts = [_glue(mean, cliques, atoms, most, rng), mean[None]]
        return np.vstack([*parts, _glue(mean, cliques, samples, count, rng)])


def _glue(
    mean: Floats,
    cliques: Sequence[Sequence[int]],
    pieces: list[Floats],
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Join points of the cliques into distinct whole points, matching them where cliques meet."""
    points = np.tile(mean, (count, 1))
    known = np.zeros(mean.size, dtype=bool)
    for clique, piece in zip(cliques, pieces, strict=True):
        if not len(piece):
            continue
        columns = np.array(clique)
        shared = known[columns]
        if known.any():
            distance = np.abs(points[:, None, columns[shared]] - piece[:, shared]).sum(axis=2)
            choice = (distance + _SAME_COORDINATE * rng.random(distance.shape)).argmin(axis=1)
        else:
            choice = np.arange(count) % len(piece)
        points[:, columns[~shared]] = piece[choice][:, ~shared]
        known[columns] = True
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
