"""Semidefinite programs in the conventions of SDPA, from a file or from arrays."""

from __future__ import annotations

import dataclasses
import functools
import math
import numbers
import os
import time
from typing import Any

import numpy as np

from infimum import conic
from infimum.applications.sdp import preconditioning, restriction
from infimum.applications.sdp.dual_bound import dual_bound
from infimum.common import budget
from infimum.common.arrays import Floats, finite_array, whole_number
from infimum.common.display import Tabular, json_number, rounded
from infimum.common.errors import InputError
from infimum.conic import sdpa
from infimum.conic.solvers import factor_width
from infimum.conic.units import solve_judged
from infimum.engine.result import HasStatus

# SDPA's primal is the conic layer's dual.
_STATUSES = {"primal_infeasible": "dual_infeasible", "dual_infeasible": "primal_infeasible"}
_MESSAGES = {
    "optimal": "The tolerance is met.",
    "inaccurate": "The solver stalled near the optimum, short of its tolerance.",
    "primal_infeasible": "No x makes the matrix semidefinite.",
    "dual_infeasible": "No semidefinite Y satisfies the equations: if some x is feasible, c'x is unbounded.",
    "time_limit": "The time limit was reached.",
    "failed": "The solver found no answer: {}.",
}


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SdpResult(HasStatus, Tabular):
    """The answer of `solve_sdp`. Of its numbers, `upper_bound` alone is proved."""

    #: optimal, inaccurate, primal_infeasible, dual_infeasible, time_limit or failed.
    status: str
    message: str
    #: c'x. It is +inf under primal_infeasible, -inf under dual_infeasible, and NaN if there is no x.
    value: float
    #: <F_0, Y>, or NaN.
    dual_value: float
    #: At least the optimum, under every status. It is finite if x was proved feasible.
    upper_bound: float
    #: Under dual_infeasible, a direction that lowers c'x for ever.
    x: Floats | None
    #: The blocks of Y, a diagonal one as a vector. Under primal_infeasible, a ray that shows it.
    dual: list[Floats] | None
    solver: str
    iterations: int
    seconds: float
    #: The factor width that Y was restricted to, if any.
    restriction: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints. A number that is not finite becomes None."""
        return {
            "status": self.status,
            **{name: json_number(getattr(self, name)) for name in ("value", "dual_value", "upper_bound")},
            "x": None if self.x is None else self.x.tolist(),
            **{
                name: getattr(self, name)
                for name in ("restriction", "solver", "iterations", "seconds", "message")
            },
        }

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("status", self.status)]
        values = (("value", self.value), ("dual value", self.dual_value))
        rows += [(label, f"{value + 0.0:.10g}") for label, value in values if math.isfinite(value)]
        if math.isfinite(self.upper_bound):
            rows.append(("proved", f"optimum <= {rounded(self.upper_bound, 10, up=True)}"))
        rows.append(("solver", f"{self.solver}, {self.iterations} iterations, {self.seconds:.2g} s"))
        return rows + ([] if self.message == _MESSAGES["optimal"] else [("note", self.message)])


def _as_problem(problem: Any) -> sdpa.SdpaProblem:
    if isinstance(problem, str | os.PathLike):
        return sdpa.read_sdpa(problem)
    if not isinstance(problem, tuple | list) or len(problem) != 2:
        raise InputError("the problem must be the path of a sparse SDPA file, or a pair (c, [F_0, ..., F_m])")
    c, matrices = finite_array(problem[0], "c", 1), finite_array(problem[1], "F")
    size = matrices.shape[-1] if matrices.ndim else 0
    if not c.size or not size or matrices.shape != (c.size + 1, size, size):
        raise InputError(
            f"F must hold one square matrix more than c has entries ({c.size}), not be {matrices.shape}"
        )
    largest = np.abs(matrices).max(axis=(1, 2))
    if max(largest.max(), np.abs(c).max()) > sdpa.MAX_MAGNITUDE:
        raise InputError(f"c and F must stay within {sdpa.MAX_MAGNITUDE:g}; rescale the problem")
    skew = np.abs(matrices - matrices.transpose(0, 2, 1)).max(axis=(1, 2)) > 1e-12 * largest
    if skew.any():
        raise InputError(f"F[{skew.argmax()}] is not symmetric")
    symmetric = np.tril(matrices + matrices.transpose(0, 2, 1)) / 2
    matrix, row, column = np.nonzero(symmetric)
    places = np.column_stack([matrix, 0 * matrix, row, column])
    return sdpa.assemble(c, (size,), places, symmetric[matrix, row, column])


def _positive(value: Any, name: str, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) <= most:
        limit = f" and at most {most:g}" if math.isfinite(most) else ""
        raise InputError(f"{name} must be a number above 0{limit}, not {value!r:.40}")
    return float(value)


def _solve(
    program: conic.Program,
    settings: conic.Settings,
    solver: str,
    width: int | None,
    memory_limit: float | None,
) -> conic.Solution:
    if width is not None:
        return factor_width.solve(program, settings, width=width)
    given = dataclasses.asdict(settings) | {"memory_limit": memory_limit}
    solution = conic.solve(program, solver=solver, **given)
    given["time_limit"] -= solution.seconds
    return preconditioning.improve(solution, **given)


def solve_sdp(
    problem: Any,
    *,
    solver: str = "auto",
    width: int | None = None,
    restrict: int | None = None,
    tolerance: float = 1e-8,
    time_limit: float = 60.0,
    memory_limit: float | None = None,
    threads: int = 0,
) -> SdpResult:
    """Minimise c'x subject to x_1 F_1 + ... + x_m F_m - F_0 being positive semidefinite.

    `problem` is the path of a sparse SDPA file, or a pair (c, [F_0, ..., F_m]) of arrays. `solver` is "auto",
    "clarabel", "qics", "highs" (for diagonal blocks) or "factor-width", whose steps use submatrices of
    `width` rows (2 by default). `restrict=k` asks only that all principal submatrices of k rows be
    semidefinite. That restricts the dual's Y to factor width k, and can lower the value.
    """
    settings = conic.Settings(
        tolerance=_positive(tolerance, "tolerance", 0.1),
        time_limit=_positive(time_limit, "time_limit", math.inf),
        threads=whole_number(threads, "threads", 0, 1024),
    )
    memory_limit = None if memory_limit is None else _positive(memory_limit, "memory_limit", math.inf)
    if not isinstance(solver, str):
        raise InputError(f"solver must be a name, not {solver!r:.40}")
    if width is not None:
        if solver != "factor-width":
            raise InputError("width belongs to the solver factor-width; to restrict the cone, give restrict")
        width = whole_number(width, "width", 2, 10**6)
    if restrict is not None:
        restrict = whole_number(restrict, "restrict", 1, 10**6)
    with budget.limits(math.inf, memory_limit):
        given = _as_problem(problem)
        start = time.perf_counter()
        program, total = (
            (given.program, None) if restrict is None else restriction.restrict(given.program, restrict)
        )
    conic.estimate_of(program, solver).require_memory(memory_limit)
    solve = functools.partial(_solve, solver=solver, width=width, memory_limit=memory_limit)
    solution = solve_judged(program, solve, settings)
    status = _STATUSES.get(solution.status, solution.status)
    has_x = status not in ("primal_infeasible", "failed") and bool(np.isfinite(solution.y).all())
    has_dual = status not in ("dual_infeasible", "failed") and bool(np.isfinite(solution.x).all())
    value = -solution.dual_value if has_x else math.nan
    message = _MESSAGES[status].format(solution.message)
    if restrict is not None:
        message = f"This is the answer for Y restricted to factor width {restrict}. {message}"
    return SdpResult(
        status=status,
        message=message,
        value={"primal_infeasible": math.inf, "dual_infeasible": -math.inf}.get(status, value),
        dual_value=-solution.primal_value if has_dual and status != "primal_infeasible" else math.nan,
        upper_bound=-dual_bound(given.program, solution.y),
        x=-solution.y if has_x else None,
        dual=given.blocks(solution.x if total is None else total @ solution.x) if has_dual else None,
        solver=solution.solver,
        iterations=solution.iterations,
        seconds=time.perf_counter() - start,
        restriction=restrict,
    )
