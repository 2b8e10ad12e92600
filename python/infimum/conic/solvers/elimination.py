"""A program without free variables or dependent equations, and the way back from its solution."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from infimum.conic.judgement import largest
from infimum.conic.program import Cones, Floats, Integers, Program
from infimum.conic.units import unit_scales

_DEPENDENT = 1e-11
_CONSISTENT = 1e-9


def _split_rows(matrix: Floats) -> tuple[Integers, Any]:
    """A largest independent set of rows, and for each other row a combination with it that vanishes."""
    count = len(matrix)
    if not matrix.any():
        return np.zeros(0, dtype=np.int64), scipy.sparse.csr_array(scipy.sparse.identity(count))
    triangle, order = scipy.linalg.qr(matrix.T, mode="r", pivoting=True)
    pivots = np.abs(np.diag(triangle))
    rank = int(np.count_nonzero(pivots > _DEPENDENT * pivots[0]))
    combinations = np.zeros((count - rank, count))
    combinations[:, order[rank:]] = np.eye(count - rank)
    head, tail = triangle[:rank, :rank], triangle[:rank, rank:]
    combinations[:, order[:rank]] = -scipy.linalg.solve_triangular(head, tail).T
    return np.sort(order[:rank]), scipy.sparse.csr_array(combinations)


def _diagonal(values: Floats) -> Any:
    """The sparse diagonal matrix."""
    index = np.arange(values.size)
    return scipy.sparse.csr_array((values, (index, index)), shape=(values.size, values.size))


def _row_scales(matrix: Any) -> Floats:
    """The powers of two that bring each row's largest entry near 1."""
    entries = matrix.tocoo()
    return unit_scales(largest(entries.row, entries.data, matrix.shape[0]))


class Elimination:
    """`reduced` has the original's optimum, less a constant, unless one of the two rays is not None.

    `dual_ray` shows that the equations contradict one another. `primal_ray` is a change of the free
    variables that lowers the cost and keeps every equation.
    """

    def __init__(self, program: Program) -> None:
        self._program, free = program, program.cones.free
        rows = _diagonal(_row_scales(program.matrix))
        matrix = rows @ program.matrix
        self._scales, self._free = rows, matrix[:, :free].toarray()

        # The dual's equations for the free variables hold for y = shift + rows' w, whatever w is.
        multipliers = np.linalg.lstsq(self._free.T, program.cost[:free], rcond=_DEPENDENT)[0]
        self._shift: Floats = rows @ multipliers
        cost = program.cost - program.matrix.T @ self._shift
        self.primal_ray: Floats | None = None
        if np.abs(cost[:free]).max(initial=0) > _CONSISTENT * np.abs(program.cost[:free]).max(initial=0):
            self.primal_ray = np.append(-cost[:free], np.zeros(cost.size - free))
        rows = _split_rows(self._free)[1] @ rows

        conic = scipy.sparse.csr_array(rows @ program.matrix[:, free:])
        # What is left of an entry that cancelled is rounding.
        noise = abs(rows) @ abs(program.matrix[:, free:]) * (_DEPENDENT / 100)
        conic = scipy.sparse.csr_array(conic.multiply(abs(conic) > noise))
        scales = _diagonal(_row_scales(conic))
        rows, conic = scales @ rows, scales @ conic
        kept, vanishing = _split_rows(conic[:, np.unique(conic.indices)].toarray())
        self.dual_ray: Floats | None = None
        rhs = rows @ program.rhs
        excess, size = vanishing @ rhs, (abs(rows) @ np.abs(program.rhs)).max(initial=0)
        if np.abs(excess).max(initial=0) > _CONSISTENT * size:
            self.dual_ray = rows.T @ (vanishing.T @ excess)
        self._rows = rows[kept]
        cones = Cones(0, program.cones.nonnegative, program.cones.semidefinite)
        self.reduced = Program(cost[free:], conic[kept], rhs[kept], cones)

    def primal(self, x: Floats, *, is_ray: bool = False) -> Floats:
        """The original x for one of the reduced program."""
        program = self._program
        rest = (0 if is_ray else program.rhs) - program.matrix[:, program.cones.free :] @ x
        return np.append(np.linalg.lstsq(self._free, self._scales @ rest, rcond=_DEPENDENT)[0], x)

    def dual(self, y: Floats, *, is_ray: bool = False) -> Floats:
        """The original y for one of the reduced program."""
        return np.asarray(self._rows.T @ y + (0 if is_ray else self._shift))
