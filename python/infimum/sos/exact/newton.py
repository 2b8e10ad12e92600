"""Newton's method in high precision, on the conditions for a minimum. Nothing here is trusted."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import scipy.linalg
from flint import arb_mat, fmpq, fmpq_mat

from infimum.common import budget
from infimum.common.arrays import Floats
from infimum.common.precision import working_precision
from infimum.sos.algebra.scaling import rational
from infimum.sos.exact.algebraic import BITS
from infimum.sos.exact.polynomials import Poly, log_size

_STEPS, _PATIENCE = 160, 8


class CriticalPoints:
    """The points where some constraints vanish, and the goal's gradient is a combination of theirs."""

    def __init__(self, goal: Poly, active: Sequence[Poly], symbols: Sequence[int]) -> None:
        self._rows, self._symbols = [goal, *active], symbols
        self._size, self._count = goal.context().nvars(), len(symbols)
        self._slopes = [[p.derivative(i) for i in symbols] for p in self._rows]
        self._curvatures = [[[p.derivative(i) for i in symbols] for p in row] for row in self._slopes]

    def _system(self, z: list[fmpq]) -> tuple[fmpq_mat, fmpq_mat]:
        """The residual and its Jacobian, at the coordinates and then the multipliers."""
        known, weights = dict(zip(self._symbols, z, strict=False)), [fmpq(1), *z[self._count :]]
        point = [known.get(i, fmpq(0)) for i in range(self._size)]

        def values(table: list[list[Poly]]) -> fmpq_mat:
            budget.check()
            return fmpq_mat([[p(*point) if p else 0 for p in row] for row in table])

        slopes, hessian = values(self._slopes), fmpq_mat(self._count, self._count)
        for weight, table in zip(weights, self._curvatures, strict=True):
            hessian += values(table) * weight
        normals = slopes.tolist()[1:]
        upper = [row + [normal[i] for normal in normals] for i, row in enumerate(hessian.tolist())]
        residual = (fmpq_mat([weights]) * slopes).entries() + [p(*point) for p in self._rows[1:]]
        return fmpq_mat(len(z), 1, residual), fmpq_mat(upper + [row + [0] * len(normals) for row in normals])

    def start(self, x: Floats) -> tuple[list[fmpq], list[int]]:
        """x with its multipliers, and coordinates that can be chosen freely if minima form a surface."""
        z = list(map(rational, x.tolist()))
        gradient, matrix = (
            np.array(m.tolist(), dtype=float) for m in self._system(z + [fmpq(0)] * (len(self._rows) - 1))
        )
        weights = np.linalg.lstsq(matrix[: len(x), len(x) :], -gradient[: len(x), 0], rcond=1e-7)[0]
        z += map(rational, weights.tolist())
        _, sizes, directions = np.linalg.svd(np.array(self._system(z)[1].tolist(), dtype=float))
        if not (flat := directions[sizes < 1e-6 * max(sizes[0], 1e-2), : len(x)]).size:
            return z, []
        triangle, order = scipy.linalg.qr(flat, mode="r", pivoting=True)
        return z, order[: int((np.abs(np.diag(triangle)) > 1e-3).sum())].tolist()

    def approach(self, z: list[fmpq], fixed: Sequence[int]) -> Iterator[tuple[list[fmpq], float]]:
        """Coordinates with about how many of their binary places are right, for as long as those grow.

        Towards a degenerate minimum they grow by less than one in a step.
        """
        z, moving = list(z), [i for i in range(len(z)) if i not in fixed]
        best, idle, places = -math.inf, 0, 10.0
        for _ in range(_STEPS if moving else 0):
            residual, matrix = self._system(z)
            if not any(residual.entries()):
                yield z[: self._count], math.inf
                return
            bits = int(min(4 * max(places, 0), BITS)) + 100
            with working_precision(4 * bits):
                # Levenberg and Marquardt's damping copes with dependent rows.
                r, j = arb_mat(residual), arb_mat([[row[i] for i in moving] for row in matrix.tolist()])
                normal, damping = j.transpose() * j, (r.transpose() * r)[0, 0]
                for i in range(len(moving)):
                    normal[i, i] += damping
                try:
                    solved = normal.mid().solve((j.transpose() * r).mid(), algorithm="approx")
                except ZeroDivisionError:
                    return
                step = [entry.mid().fmpq() for entry in solved.entries()]
            places = -max(log_size(entry) for entry in (*step, *residual.entries()) if entry)
            best, idle = (places, 0) if places > best + 0.1 else (best, idle + 1)
            if idle > _PATIENCE or places < -20:
                return
            for i, amount in zip(moving, step, strict=True):
                z[i] = fmpq(((z[i] - amount) * 2**bits + fmpq(1, 2)).floor(), 2**bits)
            yield z[: self._count], places
