"""The matrix of all <A_i, P A_j Q>, which is the costly part of a Newton step on a large block."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from infimum.conic.program import Floats, Integers, triangle

_BATCH_ENTRIES = 2**18
_DENSE_SHARE = 0.08


def unpacking_matrix(size: int) -> Any:
    """The sparse map from a packed matrix to all its entries, row by row."""
    rows, columns, scale = triangle(size)
    position = np.empty((size, size), dtype=np.int64)
    position[rows, columns] = position[columns, rows] = np.arange(rows.size)
    flat = position.ravel()
    return scipy.sparse.csr_array((1 / scale[flat], flat, np.arange(flat.size + 1)))


class Congruence:
    """Prepared for symmetric matrices A_i, given as the rows of `matrices`, with all their entries.

    P A_j Q = P[:, R] (A_j[R, :] Q), where R lists the rows in which A_j is not zero. Matrices with
    about as many such rows are multiplied in one batch.
    """

    def __init__(self, matrices: Any, size: int) -> None:
        matrices = scipy.sparse.csr_array(matrices)
        self.active: Integers = np.flatnonzero(np.diff(matrices.indptr))
        matrices = matrices[self.active]
        entries = matrices.tocoo()
        row, column = np.divmod(entries.col.astype(np.int64), size)
        lines, line = np.unique(entries.row.astype(np.int64) * size + row, return_inverse=True)
        # One empty line at the end pads the batches.
        stacked = scipy.sparse.csr_array((entries.data, (line, column)), (lines.size + 1, size))
        row_of_line = np.append(lines % size, 0)
        counts = np.bincount(lines // size, minlength=self.active.size)
        starts = np.cumsum(counts) - counts
        order = np.argsort(counts, kind="stable")
        step = max(1, _BATCH_ENTRIES // size**2)
        self._batches = []
        for first in range(0, order.size, step):
            members = order[first : first + step]
            slots = np.arange(counts[members].max())
            chosen = np.where(slots < counts[members, None], starts[members, None] + slots, -1)
            self._batches.append((members, row_of_line[chosen], stacked[chosen.ravel()]))
        dense = matrices.nnz > _DENSE_SHARE * self.active.size * size**2
        self._matrices = matrices.toarray() if dense else matrices

    def __call__(self, left: Floats, right: Floats) -> Floats:
        """The matrix on the `active` rows, for symmetric P = left and Q = right."""
        result = np.empty((self.active.size, self.active.size))
        for members, rows, stacked in self._batches:
            halves = (stacked @ right).reshape(*rows.shape, -1)
            products = left[rows].transpose(0, 2, 1) @ halves
            result[members] = (self._matrices @ products.reshape(members.size, -1).T).T
        return result

    def add_to(self, total: Floats, left: Floats, right: Floats) -> None:
        """Add the matrix into the rows and columns of `total` that it belongs to."""
        if self.active.size == len(total):
            total += self(left, right)
        else:
            total[np.ix_(self.active, self.active)] += self(left, right)
