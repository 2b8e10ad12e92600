"""The table of solvers, the choice among them, and the refusal of programs that cannot fit."""

from __future__ import annotations

import dataclasses
import importlib
import math
import os
import time
from collections.abc import Sequence

import numpy as np

from infimum.common import budget
from infimum.common.budget import TooLargeError
from infimum.common.errors import InputError
from infimum.conic.program import Cones, Program, Settings, Solution

# Each module has solve(program: Program, settings: Settings) -> Solution.
SOLVERS = {
    "highs": "infimum.conic.solvers.highs",
    "clarabel": "infimum.conic.solvers.clarabel",
    "qics": "infimum.conic.solvers.qics",
    "factor-width": "infimum.conic.solvers.factor_width",
}

# A rough cost model: it only has to rank the solvers and to spot hopeless programs.
_ITERATIONS = 20
_DENSE_FLOPS = 2e10
_SPARSE_FLOPS = 6e9
_QICS_START_SECONDS = 0.3
_QICS_BLOCK_SECONDS = 8e-4
_QICS_DENSITY = 0.01


@dataclasses.dataclass(frozen=True)
class Estimate:
    """The solver that suits a program's shape, its bytes of memory and its rough running time."""

    solver: str
    memory: float
    seconds: float
    shape: str

    def fits(self, memory_limit: float | None = None) -> bool:
        """Whether the memory is there. The default limit is half of the machine's."""
        return self.memory <= (memory_limit or _default_memory_limit())

    def require_memory(self, memory_limit: float | None = None, name: str = "the program") -> None:
        """Raise `TooLargeError` unless the program fits."""
        if not self.fits(memory_limit):
            limit = memory_limit or _default_memory_limit()
            raise TooLargeError(
                f"{name} is too large: with {self.shape}, it needs about {self.memory / 2**20:,.0f} MiB in "
                f"{self.solver}, and the limit is {limit / 2**20:,.0f} MiB; lower the order or "
                "the degree, use fewer variables, or raise the memory limit"
            )


def _default_memory_limit() -> float:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2
    except (AttributeError, OSError, ValueError):
        return 4.0 * 2**30


def estimate(
    rows: int,
    cones: Cones,
    *,
    solver: str = "auto",
    block_rows: Sequence[int] | None = None,
    block_nonzeros: Sequence[float] | None = None,
    nonzeros: float | None = None,
) -> Estimate:
    """Estimate a solve from sizes alone, so that it can be asked before anything is assembled.

    `block_rows` says how many of the equations each block appears in, and `block_nonzeros` how often.
    """
    if solver != "auto" and solver not in SOLVERS:
        raise InputError(f"unknown solver {solver!r}: choose from auto, {', '.join(SOLVERS)}")
    if solver == "highs" and cones.semidefinite:
        raise InputError("highs solves linear programs only, and this one is semidefinite")
    sizes = np.array(cones.semidefinite, dtype=np.float64)
    packed = sizes * (sizes + 1) / 2
    m = float(rows)
    met = np.minimum(m, packed if block_rows is None else np.array(block_rows, dtype=np.float64))
    length = cones.free + cones.nonnegative + packed.sum()
    entries = 4 * length if nonzeros is None else nonzeros
    data = 100 * (entries + length + m)

    # Clarabel factors a sparse system that holds a dense square of each packed block.
    coupled = min(m**3, float((met**3).sum())) / 3
    sparse_work = (packed**3 / 3 + packed**2 * met + packed * met**2).sum() + coupled
    sparse_memory = (50 * packed**2 + 16 * packed * met).sum() + 8 * min(m**2, (met**2).sum())
    sparse_step = sparse_work / _SPARSE_FLOPS + 4e-8 * (packed**2).sum() + 3e-7 * entries
    # QICS factors a dense Schur complement with one row for each equation.
    depth = np.minimum(met * sizes, 2 * entries * packed / max(length, 1.0))
    dense_work = (m + cones.free) ** 3 / 3 + (2 * sizes**2 * depth + 60 * sizes**3).sum()
    dense_memory = 32 * m**2 + 32 * m * cones.free + 400 * (sizes**2).sum()
    # It keeps the equations of all cones, or of any one, as a dense table once 1% of that is filled.
    shares = entries * packed / max(length, 1.0) if block_nonzeros is None else np.array(block_nonzeros)
    filled = np.append(2 * shares, max(entries - shares.sum(), 0.0))
    tables = m * np.append(sizes**2, cones.nonnegative)
    is_dense = (filled > _QICS_DENSITY * tables) | (filled.sum() > _QICS_DENSITY * tables.sum())
    dense_memory += 24 * tables[is_dense].sum()
    dense_step = dense_work / _DENSE_FLOPS + sizes.size * (_QICS_BLOCK_SECONDS + 3e-9 * m**2)
    dense_step += 3e-9 * (met * (sizes**2 + depth / 2)).sum()

    costs = {
        "highs": (data, 1e-5 * entries),
        "clarabel": (data + sparse_memory, _ITERATIONS * sparse_step),
        "qics": (data + dense_memory, _QICS_START_SECONDS + _ITERATIONS * dense_step),
        "factor-width": (
            data + 64 * m * ((sizes**2).sum() + cones.free + cones.nonnegative) + 8 * m**2,
            20 * _ITERATIONS * dense_step,
        ),
    }
    if solver == "auto":
        by_time = min(("clarabel", "qics"), key=lambda name: costs[name][1])
        solver = by_time if cones.semidefinite else "highs"
    memory, seconds = costs[solver]
    return Estimate(solver, float(memory), float(seconds), f"{rows:,} equations, {cones}")


def estimate_of(program: Program, solver: str = "auto") -> Estimate:
    """`estimate`, for a program that is assembled."""
    starts = program.matrix.indptr[program.cones.offsets]
    return estimate(
        program.rhs.size,
        program.cones,
        solver=solver,
        block_rows=[np.unique(rows).size for rows in np.split(program.matrix.indices, starts)[1:-1]],
        block_nonzeros=np.diff(starts).tolist(),
        nonzeros=program.matrix.nnz,
    )


def solve(
    program: Program,
    *,
    solver: str = "auto",
    tolerance: float = 1e-8,
    time_limit: float = math.inf,
    memory_limit: float | None = None,
    threads: int = 0,
) -> Solution:
    """Solve a conic program; `memory_limit` is in bytes.

    `auto` takes HiGHS for a linear program, Clarabel for small blocks and QICS for large ones.
    The solvers look at the clock once an iteration.
    """
    start = time.perf_counter()
    cost, time_limit = estimate_of(program, solver), min(time_limit, budget.seconds_left())
    cost.require_memory(memory_limit or budget.memory())
    if time_limit <= 0:
        return Solution.without_point(program, "time_limit", cost.solver, "no time was left")
    if cost.solver in ("clarabel", "qics") and cost.seconds / _ITERATIONS > 2 * time_limit + 1:
        return Solution.without_point(program, "time_limit", cost.solver, "one step would take too long")
    module = importlib.import_module(SOLVERS[cost.solver])
    remaining = max(time_limit - (time.perf_counter() - start), 1e-3)
    solution: Solution = module.solve(program, Settings(remaining, tolerance, threads))
    return dataclasses.replace(solution, seconds=time.perf_counter() - start)
