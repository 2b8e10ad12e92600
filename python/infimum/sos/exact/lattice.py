"""Rational subspaces, by short integer bases: exact kernels, and guesses from floating point."""

from __future__ import annotations

import numpy as np
from flint import fmpq_mat, fmpz_mat

from infimum.common import budget
from infimum.common.arrays import Floats

_ACCURACIES = (1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
# By how much the vectors that are taken must be shorter than the others.
_GAP = 6.0


def _identity(size: int) -> list[list[int]]:
    return [[int(i == j) for j in range(size)] for i in range(size)]


def shortened(rows: fmpz_mat) -> fmpz_mat:
    """Nearly orthogonal rows that span the same lattice."""
    return rows.lll() if rows.nrows() > 1 else rows


def kernel(matrix: fmpq_mat) -> fmpz_mat:
    """Short rows that span the integer vectors which the matrix sends to zero."""
    size, (echelon, rank) = matrix.ncols(), matrix.rref()
    if rank in (0, size):
        return fmpz_mat(0, size) if rank else fmpz_mat(_identity(size))
    columns = fmpq_mat(echelon.tolist()[:rank]).numer_denom()[0].transpose().tolist()
    weight = 2**20
    while True:
        budget.check()
        rows = [
            unit + [weight * entry for entry in column]
            for unit, column in zip(_identity(size), columns, strict=True)
        ]
        found = [row[:size] for row in fmpz_mat(rows).lll().tolist() if not any(row[size:])]
        if len(found) == size - rank:
            return fmpz_mat(found)
        weight **= 2


def _near(scales: Floats, normals: Floats, accuracy: float) -> tuple[list[list[int]], Floats, Floats]:
    """Integer vectors k for which k * scales is short and nearly orthogonal to the columns of `normals`.

    Also the length that each adds to those before it, with its error magnified; and its relative error.
    """
    budget.check()
    rows = np.hstack([np.diag(scales), scales[:, None] * normals / accuracy])
    whole = fmpz_mat([list(map(int, row)) for row in (rows * (2**12 / scales.min())).round().tolist()])
    vectors = [list(map(int, row)) for row in whole.lll(transform=True)[1].tolist()]
    scaled = np.array(vectors, dtype=float) * scales
    errors = scaled @ normals
    lengths = np.abs(np.diag(np.linalg.qr(np.hstack([scaled, errors / accuracy]).T, mode="r")))
    return vectors, lengths, np.linalg.norm(errors, axis=1) / np.linalg.norm(scaled, axis=1)


def guess_range(lengths: Floats, range_: Floats, null: Floats) -> fmpz_mat | None:
    """Integer combinations of basis vectors of these lengths, which span a rational subspace near `range_`.

    `range_` and `null` are orthonormal columns in the coordinates of the normalised basis. The smaller of
    the two spaces is usually the easier to recognise. If only a part of `null` is, the result is larger.
    """
    if not lengths.max() < 1e30 * lengths.min():
        return None
    best, clearest = None, _GAP
    for is_range, scales, normals in ((True, lengths, null), (False, 1 / lengths, range_)):
        wanted = len(lengths) - normals.shape[1]
        for accuracy in _ACCURACIES:
            vectors, added, errors = _near(scales, normals, accuracy)
            for count in [wanted] if is_range else range(wanted, 0, -1):
                gap = added[count:].min() / added[:count].max() / (1 if count == wanted else 4)
                if gap > clearest and errors[:count].max() < min(30 * accuracy, 0.03):
                    best, clearest = (is_range, vectors[:count]), gap
        if clearest > 10 * _GAP:
            break
    if best is None:
        return None
    return fmpz_mat(best[1]) if best[0] else kernel(fmpq_mat(best[1]))
