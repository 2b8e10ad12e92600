"""Drives the remainder of an identity down to rounding level, which no interior-point solver does.

Gauss-Newton steps on the factors: L becomes (I + S) L with S = A'w, so X = L L' stays in its cone and
changes by S X + X S to first order. The result is only a better proposal; it is repaired like any other.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from infimum import conic
from infimum.common import budget
from infimum.conic.congruence import Congruence, unpacking_matrix
from infimum.sos.algebra.terms import Floats, Integers
from infimum.sos.identity import Point, SosProgram

_LARGE_BLOCK = 40
_DENSE_ROWS = 400
_MAX_DENSE_ROWS = 8000


class Refiner:
    """Steps for one program, in which the free unknowns at `fixed` keep their values."""

    def __init__(self, program: SosProgram, fixed: Integers) -> None:
        self._program = program
        matrix, cones = program.conic_program.matrix, program.cones
        self._movable = np.ones(cones.free)
        self._movable[fixed] = 0.0
        self._scalars = matrix[:, : cones.offsets[0]]
        self._small: dict[int, Any] = {}
        self._large: dict[int, list[Congruence]] = {}
        self._may_be_dense = matrix.shape[0] <= _MAX_DENSE_ROWS and budget.fits(24 * matrix.shape[0] ** 2)
        for size, (_, columns) in program.cones.groups.items():
            unpacking = unpacking_matrix(size).T
            if size > _LARGE_BLOCK and self._may_be_dense:
                self._large[size] = [Congruence(matrix[:, part] @ unpacking, size) for part in columns]
            else:
                budget.check(24 * len(columns) * size**3, "refining the identity")
                repeated = scipy.sparse.kron(scipy.sparse.identity(len(columns)), unpacking, format="csr")
                self._small[size] = (matrix[:, columns.ravel()] @ repeated).tocsr()

    def _normal_matrix(self, point: Point) -> Any:
        """The matrix of w -> A(S X + X S) / 2, with X in the conic program's unit."""
        scale = self._program.scale
        weights = np.concatenate([self._movable, point.roots**2 / scale])
        normal = self._scalars.multiply(weights) @ self._scalars.T
        grams = {size: L @ L.transpose(0, 2, 1) / scale for size, L in point.factors.items()}
        for size, matrix in self._small.items():
            steps = np.arange(len(grams[size]) * size + 1)
            right = scipy.sparse.bsr_array((np.repeat(grams[size], size, axis=0), steps[:-1], steps))
            normal = normal + matrix @ right.tocsr() @ matrix.T
        rows = normal.shape[0]
        is_sparse = rows > _DENSE_ROWS and normal.nnz < 0.1 * rows**2
        if not self._large and (is_sparse or not budget.fits(24 * rows**2)):
            return normal
        dense = normal.toarray()
        for size, congruences in self._large.items():
            for congruence, gram in zip(congruences, grams[size], strict=True):
                congruence.add_to(dense, np.eye(size), gram)
        return dense

    def step(self, point: Point, residual: Floats, damping: float) -> Point | None:
        """One step against the residual b - A x. None if the linear system cannot be solved."""
        program, normal = self._program, self._normal_matrix(point)
        rhs = residual / (2 * program.scale)
        shift = damping * np.abs(rhs).max() + 1e-14 * normal.diagonal() + 1e-30
        try:
            if isinstance(normal, np.ndarray):
                normal[np.diag_indices_from(normal)] += shift
                w = scipy.linalg.cho_solve(scipy.linalg.cho_factor(normal, overwrite_a=True), rhs)
            else:
                system = (normal + scipy.sparse.diags(shift)).tocsc()
                # In SciPy 1.11.1, SuperLU refuses 64-bit indices.
                system.indices, system.indptr = system.indices.astype(np.intc), system.indptr.astype(np.intc)
                w = scipy.sparse.linalg.splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve(rhs)
        except (np.linalg.LinAlgError, RuntimeError, ValueError):
            return None
        change, cones = program.conic_program.matrix.T @ w, program.cones
        factors = {
            size: point.factors[size] + conic.unpack(change[columns]) @ point.factors[size]
            for size, (_, columns) in program.cones.groups.items()
        }
        free = point.free + 2 * program.scale * self._movable * change[: cones.free]
        return Point(
            program, free, point.roots + point.roots * change[cones.free : cones.offsets[0]], factors
        )
