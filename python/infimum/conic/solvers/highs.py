"""Linear programs, through SciPy's HiGHS. An optimal solution is a vertex."""

from __future__ import annotations

import dataclasses
import time
from typing import Any

import numpy as np
import scipy.optimize

from infimum.conic.program import Floats, Program, Settings, Solution

_OPTIMAL, _LIMIT = 0, 1
_FINEST_TOLERANCE = 1e-10


def solve(program: Program, settings: Settings) -> Solution:
    """Solve a program that has no semidefinite block."""
    deadline = time.perf_counter() + settings.time_limit
    tolerance = max(settings.tolerance, _FINEST_TOLERANCE)
    free, matrix = program.cones.free, program.matrix
    bounds = np.tile([0.0, np.inf], (program.cost.size, 1))
    bounds[:free, 0] = -np.inf

    def run(cost: Floats, **constraints: Any) -> Any:
        options = {
            "time_limit": max(deadline - time.perf_counter(), 1e-3),
            "primal_feasibility_tolerance": tolerance,
            "dual_feasibility_tolerance": tolerance,
        }
        return scipy.optimize.linprog(cost, method="highs", options=options, **constraints)

    result = run(program.cost, A_eq=matrix, b_eq=program.rhs, bounds=bounds)
    if result.status == _OPTIMAL:
        y = result.eqlin.marginals
        return Solution(program, "optimal", result.x, y, "highs", result.nit, result.message)
    failure = Solution.without_point(program, "failed", "highs", result.message)
    if result.status == _LIMIT:
        return dataclasses.replace(failure, status="time_limit")

    # SciPy passes on no rays, and presolve may not tell infeasible from unbounded: look for both.
    if program.rhs.any():
        columns = matrix.T.tocsr()
        ray = run(
            -program.rhs,
            A_eq=columns[:free],
            b_eq=np.zeros(free),
            A_ub=columns[free:],
            b_ub=np.zeros(program.cones.nonnegative),
            bounds=(-1, 1),
        )
        if ray.status == _OPTIMAL and ray.fun < -tolerance:
            return dataclasses.replace(failure, status="primal_infeasible", y=ray.x)
    ray = run(program.cost, A_eq=matrix, b_eq=0 * program.rhs, bounds=bounds.clip(-1, 1))
    if ray.status == _OPTIMAL and ray.fun < -tolerance:
        return dataclasses.replace(failure, status="dual_infeasible", x=ray.x)
    return failure
