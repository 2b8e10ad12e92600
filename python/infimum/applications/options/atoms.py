"""Split the cells' moment matrices into atoms. It may fall short; the result is measured afterwards."""

from __future__ import annotations

import numpy as np
import scipy.optimize

from infimum.conic.program import Floats

_NEGLIGIBLE = 1e-9
_STEPS = 60


def atoms_of_cells(forms: list[Floats], moments: Floats, features: Floats) -> tuple[Floats, Floats]:
    """Points and masses with the same totals of `features`, which has a row for each cell."""
    sizes = np.trace(moments, axis1=1, axis2=2)
    used = np.flatnonzero(sizes > _NEGLIGIBLE)
    # An interior-point solution spreads over all cells that tie; as many as there are features suffice.
    shares = scipy.optimize.nnls((features[used] / sizes[used, None]).T, features.sum(axis=0), maxiter=10**6)[
        0
    ]
    generator = np.random.default_rng(0)
    vectors = np.hstack(
        [
            np.sqrt(share) * _factor_in_cone(forms[cell], moments[cell] / sizes[cell], generator)
            for cell, share in zip(used, shares, strict=True)
            if share > 0
        ]
    )
    # An atom z with mass t^2 is the column t z. Columns with t near 0 stand for remote atoms.
    heights = np.maximum(vectors[0], 1e-7 * np.linalg.norm(vectors, axis=0) + 1e-100)
    return (vectors[1:] / heights).T, heights**2


def _factor_in_cone(forms: Floats, moments: Floats, generator: np.random.Generator) -> Floats:
    """V with V V' = moments and forms @ V >= 0, as nearly as Gauss-Newton steps find it."""
    eigenvalues, vectors = np.linalg.eigh(moments)
    root = (vectors * np.sqrt(eigenvalues.clip(min=0)))[:, eigenvalues > _NEGLIGIBLE]
    root *= np.where(root[0] < 0, -1, 1)
    rank = root.shape[1]
    if rank == 1:
        return np.asarray(root)
    # V = root @ U, where the rows of U are orthonormal. Each step turns them by a rotation I + W.
    sides = forms @ root
    best = (np.inf, root)
    for count in (rank, rank + 1, 2 * rank, 2 * rank + 2):
        first, second = np.tril_indices(count, -1)
        turn = generator.normal(size=(rank, count)) + 2 * root[0, :, None] / max(
            np.linalg.norm(root[0]), 1e-9
        )
        for _ in range(_STEPS):
            left, _, right = np.linalg.svd(turn, full_matrices=False)
            turn = left @ right
            values = sides @ turn
            best = min(best, (-values.min(), root @ turn), key=lambda entry: entry[0])
            if best[0] < 1e-8:
                return np.asarray(best[1])
            side, atom = np.nonzero(values < 0)
            rows = values[side]
            jacobian = rows[:, first] * (atom[:, None] == second) - rows[:, second] * (atom[:, None] == first)
            errors = values[side, atom]
            damped = jacobian @ jacobian.T + (0.1 * errors @ errors + 1e-14) * np.eye(errors.size)
            rotation = np.zeros((count, count))
            rotation[first, second] = -jacobian.T @ np.linalg.solve(damped, errors)
            turn = turn + turn @ (rotation - rotation.T)
    return np.asarray(best[1])
