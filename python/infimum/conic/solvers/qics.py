"""QICS, for large blocks.

QICS minimises q'v subject to E v = e and h - G v in a cone. That is our dual, with v = y, E and G
the free and the conic rows of A'; its multipliers are our x, and its two infeasibilities are ours
swapped. It stores all entries of a block.
"""

from __future__ import annotations

import functools
import importlib
import sys
from typing import Any

import numpy as np
import scipy.sparse

from infimum.conic.blas import one_blas_thread
from infimum.conic.congruence import Congruence, unpacking_matrix
from infimum.conic.program import Floats, Program, Settings, Solution, Status

_STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "near_optimal": "inaccurate",
    "pinfeas": "dual_infeasible",
    "near_pinfeas": "dual_infeasible",
    "dinfeas": "primal_infeasible",
    "near_dinfeas": "primal_infeasible",
}
_REDUCED_TOLERANCE = 1e-5


def _import_qics() -> Any:
    """QICS asks Numba to cache on disk, which fails at import if no folder for that is writable."""
    try:
        return importlib.import_module("qics")
    except RuntimeError:
        import numba

    for name in [name for name in sys.modules if name.partition(".")[0] == "qics"]:
        del sys.modules[name]
    njit = numba.njit
    numba.njit = functools.wraps(njit)(lambda *given, **options: njit(*given, **options | {"cache": False}))
    try:
        return importlib.import_module("qics")
    finally:
        numba.njit = njit


qics = _import_qics()


class _Solver(qics.Solver):  # type: ignore[misc,name-defined]
    def retrieve_best_data(self) -> None:
        """After a stall, go back to the best iterate, unless the last one is nearly a ray.

        QICS 1.1.3 only rebinds `point.vec`, and then answers from the views of the old array.
        """
        if not min(self.x_infeas, max(self.y_infeas, self.z_infeas)) <= _REDUCED_TOLERANCE:
            self.point.vec[:] = self.point_best.vec
            super().retrieve_best_data()


class _Block(qics.cones.PosSemidefinite):  # type: ignore[misc,name-defined]
    """The semidefinite cone with our Schur complement: that of QICS is compiled on first use."""

    _congruence: Congruence | None = None

    def base_congr(self, matrices: Any, scaling: Floats, _root: Floats) -> Floats:
        if self._congruence is None:
            self._congruence = Congruence(matrices, len(scaling))
        total = np.zeros((matrices.shape[0], matrices.shape[0]))
        self._congruence.add_to(total, scaling, scaling)
        return total


def solve(program: Program, settings: Settings) -> Solution:
    """Solve any program."""
    free, nonnegative = program.cones.free, program.cones.nonnegative
    cones: list[Any] = [qics.cones.NonNegOrthant(nonnegative)] if nonnegative else []
    cones += map(_Block, program.cones.semidefinite)
    if not cones or not program.rhs.size:
        return Solution.without_point(program, "failed", "qics", "it needs a cone and an equation")
    unpacking = scipy.sparse.block_diag(
        [scipy.sparse.identity(nonnegative), *map(unpacking_matrix, program.cones.semidefinite)],
        format="csr",
    )
    columns = scipy.sparse.csr_matrix(program.matrix.T)
    model = qics.Model(
        c=-program.rhs[:, None],
        A=columns[:free] if free else None,
        b=program.cost[:free, None] if free else None,
        G=scipy.sparse.csr_matrix(unpacking @ columns[free:]),
        h=(unpacking @ program.cost[free:])[:, None],
        cones=cones,
    )
    try:
        with np.errstate(all="ignore"), one_blas_thread():
            solver = _Solver(
                model,
                max_time=settings.time_limit,
                tol_gap=settings.tolerance,
                tol_feas=settings.tolerance,
                tol_infeas=1e-10,
                tol_near=max(_REDUCED_TOLERANCE / settings.tolerance, 1.0),
                verbose=0,
            )
            result = solver.solve()
    except (np.linalg.LinAlgError, ValueError, ZeroDivisionError) as error:
        return Solution.without_point(program, "failed", "qics", str(error))
    x = np.concatenate([result["y_opt"].ravel(), unpacking.T @ result["z_opt"].vec.ravel()])
    y = result["x_opt"].ravel()
    status = _STATUSES.get(result["sol_status"], "failed")
    if result["sol_status"].endswith("infeas") and result["exit_status"] != "solved":
        # The reduced tolerance is meant for optimality; it is too generous for a ray.
        status = status if _is_ray(program, status, x, y) else "failed"
    if result["exit_status"] == "max_time":
        status = "time_limit"
    message = f"{result['sol_status']}, {result['exit_status']}"
    return Solution(program, status, x, y, "qics", result["num_iter"], message)


def _is_ray(program: Program, status: Status, x: Floats, y: Floats) -> bool:
    if status == "dual_infeasible":
        return bool(np.abs(program.matrix @ x).max() < -1e-7 * (program.cost @ x))
    return bool(program.rhs @ y > 1e7 * np.abs(program.cost).max())
