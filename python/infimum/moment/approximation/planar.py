"""A cheaper Newton matrix for the program in two variables.

There each block M adds p(t) = x_t' M x_t + y_t' M y_t to the kernel, with x_t and y_t the cosines and
sines in the block's basis, and p does not change when t is swapped or negated. Each equation is a sum
of values of p on a quarter of a grid, and so a combination of matrices of rank two.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from infimum.moment.conic.congruence import Congruence, unpacking_matrix
from infimum.moment.conic.program import Floats, Integers

_SMALL = 1e-7


def grid_weights(side: int, differences: Integers, equations: Any) -> tuple[Floats, Floats]:
    """The points t as columns, and each equation as a sum of values there."""
    a, b = np.indices((side, side)).reshape(2, -1)
    images = [a * side + b, b * side + a, -a % side * side + -b % side, -b % side * side + -a % side]
    orbits, sizes = np.unique(np.min(images, axis=0), return_counts=True)
    points = np.array(np.divmod(orbits, side)) * (2 * np.pi / side)
    waves = np.cos(differences @ points) + np.cos(differences[:, ::-1] @ points)
    return points, equations @ (waves * sizes / (2 * side**2))


class PlanarSchur:
    """The map from W to all <A_i, W A_j W> for one block. The rows of `packed` are the A_i."""

    def __init__(self, basis: Any, angles: Floats, weights: Floats, packed: Any) -> None:
        self._cosines, self._sines, self._weights = (
            basis.T @ np.cos(angles),
            basis.T @ np.sin(angles),
            weights,
        )
        self._matrices = (packed @ unpacking_matrix(basis.shape[1]).T).tocsr()

    def __call__(self, scaling: Floats) -> Floats:
        cosines, sines = self._cosines, self._sines
        scaled = scaling @ cosines
        squares = np.square(scaled.T @ sines)
        # Symmetrising at the end doubles the mixed term and keeps the others.
        squares += (np.square(scaled.T @ cosines) + np.square((scaling @ sines).T @ sines)) / 2
        half = self._weights @ squares @ self._weights.T
        result: Floats = half + half.T
        # Near the optimum the rows of high frequencies are tiny, and the sums above lose them to
        # cancellation. Those rows are the sparsest, so their part is cheap to compute directly.
        small = np.flatnonzero(result.diagonal() < _SMALL * result.diagonal().max())
        direct = Congruence(self._matrices[small], len(scaling))
        rows = small[direct.active]
        result[np.ix_(rows, rows)] = direct(scaling, scaling)
        return result
