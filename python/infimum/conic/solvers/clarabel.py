"""Clarabel, for many small blocks.

Clarabel minimises q'v subject to M v + s = h with s in a cone. That is our dual, with v = y,
M = A', h = c and q = -b; its multiplier z is our x, and its two infeasibilities are ours swapped.
Its upper triangle by columns is our lower triangle by rows.
"""

from __future__ import annotations

import signal
import threading
from typing import Any

import clarabel
import numpy as np
import scipy.sparse

from infimum.conic.program import Program, Settings, Solution, Status

_STATUSES: dict[str, Status] = {
    "Solved": "optimal",
    "AlmostSolved": "inaccurate",
    "PrimalInfeasible": "dual_infeasible",
    "AlmostPrimalInfeasible": "dual_infeasible",
    "DualInfeasible": "primal_infeasible",
    "AlmostDualInfeasible": "primal_infeasible",
    "MaxTime": "time_limit",
}


def _run_interruptibly(solver: Any) -> Any:
    """Clarabel swallows exceptions from its callback, so Ctrl-C is noted and raised afterwards."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return solver.solve()
    interrupts: list[int] = []
    solver.set_termination_callback(lambda _info: bool(interrupts))
    signal.signal(signal.SIGINT, lambda number, _frame: interrupts.append(number))
    try:
        result = solver.solve()
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if interrupts:
        raise KeyboardInterrupt
    return result


def solve(program: Program, settings: Settings) -> Solution:
    """Solve any program."""
    cones = [
        clarabel.ZeroConeT(program.cones.free),
        clarabel.NonnegativeConeT(program.cones.nonnegative),
        *map(clarabel.PSDTriangleConeT, program.cones.semidefinite),
    ]
    options = clarabel.DefaultSettings()
    options.verbose = False
    options.time_limit = settings.time_limit
    options.max_threads = settings.threads
    options.tol_gap_abs = options.tol_gap_rel = options.tol_feas = settings.tolerance
    options.tol_infeas_rel = 1e-10
    # It does not pivot. With its default shift of 1e-8, rounding stalls it on degenerate programs; a larger
    # one than this costs more refinement, and fails more often on badly scaled data.
    options.static_regularization_constant = 1e-7
    # Its decomposition would return a completion of x in place of the iterate itself.
    options.chordal_decomposition_enable = False
    rows = program.rhs.size
    try:
        result = _run_interruptibly(
            clarabel.DefaultSolver(
                scipy.sparse.csc_matrix((rows, rows)),
                -program.rhs,
                scipy.sparse.csc_matrix(program.matrix.T),
                program.cost,
                cones,
                options,
            )
        )
    except BaseException as error:
        # A failed eigendecomposition is a Rust panic, whose class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        return Solution.without_point(program, "failed", "clarabel", str(error))
    name = str(result.status)
    x, y = np.array(result.z, dtype=np.float64), np.array(result.x, dtype=np.float64)
    return Solution(program, _STATUSES.get(name, "failed"), x, y, "clarabel", result.iterations, name)
