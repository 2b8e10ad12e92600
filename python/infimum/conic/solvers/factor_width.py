"""The factor-width predictor-corrector method, behind the conic interface.

The compiled method needs independent equations, no free variables, a positive definite start and bounded
level sets. This module brings any program to that form, or says why it cannot.
"""

from __future__ import annotations

import dataclasses
import math
import time
from typing import Any

import numpy as np
import scipy.sparse

from infimum._core import factor_width as core
from infimum.conic.program import Floats, Program, Settings, Solution, Status, pack
from infimum.conic.solvers.elimination import Elimination

_NAME = "factor-width"
_THINNEST_INTERIOR = 1e-10
_REDUCED_TOLERANCE = 1e-5
_RAY_TOLERANCE = 1e-7
_TRACE_GROWTH = (1e2, 1e4, 1e6, 1e8, 1e10, 1e12)
_STOPS = {
    "time_limit": "the time limit was reached",
    "precision_limit": "rounding errors allow no further step",
    "gap_open": "the iteration limit was reached",
}


class _Method:
    """Solves a program with independent equations and no free variables."""

    def __init__(self, program: Program, settings: Settings, width: int, deadline: float) -> None:
        self.program, self.settings, self.width, self.deadline = program, settings, width, deadline
        cones = program.cones
        self.identity = np.concatenate(
            [np.ones(cones.nonnegative), *(pack(np.eye(n)) for n in cones.semidefinite)]
        )
        self.predictors = self.correctors = 0

    def _follow(
        self, rows: list[list[Any]], start: Floats, atol: float, rtol: float, target: float = -math.inf
    ) -> tuple[str, Floats, Floats | None]:
        """Run the compiled method. `rows` ends with the cost, and may add non-negative variables."""
        matrix = scipy.sparse.csr_array(
            scipy.sparse.bmat([[scipy.sparse.coo_array(part) for part in row] for row in rows])
        )
        cones, extra = self.program.cones, start.size - self.identity.size
        sizes = [*[1] * cones.nonnegative, *cones.semidefinite, *[1] * extra]
        limits = (atol, rtol, target, self.deadline - time.perf_counter(), self.settings.threads)
        stop, x, y, predictors, correctors = core.solve(
            sizes, matrix.indptr, matrix.indices, matrix.data, start, self.width, *limits
        )
        if stop == "interrupted":
            raise KeyboardInterrupt
        self.predictors += predictors
        self.correctors += correctors
        return stop, x, y

    def _answer(self, status: Status, message: str, **vectors: Any) -> Solution:
        blank = Solution.without_point(self.program, status, _NAME, message)
        return dataclasses.replace(blank, iterations=self.predictors + self.correctors, **vectors)

    def _is_dual_ray(self, y: Floats, unit: float) -> bool:
        cones, slack = self.program.cones, -(self.program.matrix.T @ y)
        spectra = [slack[: cones.nonnegative], *map(np.linalg.eigvalsh, cones.blocks(slack))]
        gain = self.program.rhs @ y / unit
        return bool(gain > 1e-9 * np.abs(y).max() and np.concatenate(spectra).min() >= -_RAY_TOLERANCE * gain)

    def find_start(self) -> Floats | Solution:
        """A positive definite solution of the equations, or the answer that there is none.

        Minimise u subject to A(X) - t b = (u - 1)(A(I) - b) and trace X + t + u = n + 3, from X = I, t = 1,
        u = 2. That set is bounded, and X / t is a start once u has come down to 1.
        """
        program, identity = self.program, self.identity
        unit = float(np.abs(program.rhs).max(initial=0)) or 1.0
        rhs = program.rhs / unit
        rows = [
            [program.matrix, np.column_stack([-rhs, rhs - program.matrix @ identity])],
            [identity[None], [[1.0, 1.0]]],
            [0 * identity[None], [[0.0, 1.0]]],
        ]
        stop, x, y = self._follow(rows, np.append(identity, [1.0, 2.0]), _THINNEST_INTERIOR, 0.0, target=1.0)
        if stop == "optimal" and x[-1] < 1 + _THINNEST_INTERIOR / 100:
            return np.asarray(x[:-2] * (unit / x[-2]))
        if y is not None and self._is_dual_ray(y[:-1], unit):
            return self._answer("primal_infeasible", "the equations have no semidefinite solution", y=y[:-1])
        if stop == "optimal" or (stop == "precision_limit" and x[-1] < 1 + _RAY_TOLERANCE):
            return self._answer(
                "failed",
                "there is no strictly feasible start: to working accuracy, the equations have no positive "
                "definite solution; use another solver",
            )
        return self._answer(
            "time_limit" if stop == "time_limit" else "failed", f"{_STOPS[stop]} before a start was found"
        )

    def descend(self, start: Floats, constant: float) -> Solution:
        """Minimise under a ceiling on the trace, which rises for as long as it binds.

        The ceiling keeps the level sets bounded. Where it is far off, y is strictly feasible without it.
        """
        program, identity, tolerance = self.program, self.identity, self.settings.tolerance
        rows = [
            [program.matrix, np.zeros((program.rhs.size, 1))],
            [identity[None], [[1.0]]],
            [program.cost[None], [[0.0]]],
        ]
        # The constant may cancel most of the value.
        rtol = tolerance / (400 if constant else 4)
        x, best, least = start, None, math.inf
        for growth in _TRACE_GROWTH:
            ceiling, x = growth * (identity @ start), (x + start) / 2
            stop, x, y = self._follow(rows, np.append(x, ceiling - identity @ x), tolerance / 4, rtol)
            x, value = x[:-1], float(program.cost @ x[:-1])
            if y is None:
                break
            # To first order, doubling the ceiling would lower the optimum by `pressure`.
            y, pressure = y[:-1], float(-y[-1] * ceiling)
            gap = float(abs(value - program.rhs @ y + pressure))
            binds = pressure > 4 * gap and pressure > tolerance * max(1.0, abs(value + constant))
            drift = np.abs(program.matrix @ x - program.rhs).max(initial=0)
            size = np.abs(program.rhs).max(initial=0)
            if (
                binds
                and max(size, drift) * np.abs(program.cost).max() < -_RAY_TOLERANCE * value
                and growth > 1e6
            ):
                return self._answer("dual_infeasible", "the objective is unbounded", x=x / -value)
            error = max(max(gap, pressure / 4) / max(1.0, abs(value + constant)), drift / max(1.0, size))
            if error < least or best is None:
                best, least = {"x": x, "y": y}, error
            if not binds or stop == "time_limit":
                break
        steps = f"{self.predictors} predictor and {self.correctors} corrector steps of width {self.width}"
        status: Status = "inaccurate" if least <= _REDUCED_TOLERANCE else "failed"
        if least <= tolerance:
            return self._answer("optimal", steps, **(best or {}))
        reason = _STOPS.get(stop, "the tolerance was not met")
        return self._answer(
            "time_limit" if stop == "time_limit" else status, f"{reason} after {steps}", **(best or {"x": x})
        )


def solve(program: Program, settings: Settings, *, width: int = 2) -> Solution:
    """Solve any program whose equations have a solution inside the cone."""
    deadline = time.perf_counter() + settings.time_limit
    elimination = Elimination(program)
    reduced = elimination.reduced
    blank = Solution.without_point(program, "failed", _NAME, "")
    if elimination.dual_ray is not None:
        return dataclasses.replace(
            blank,
            status="primal_infeasible",
            y=elimination.dual_ray,
            message="the equations contradict one another",
        )
    if elimination.primal_ray is not None:
        return dataclasses.replace(
            blank, status="dual_infeasible", x=elimination.primal_ray, message="a free variable is unbounded"
        )
    base = elimination.dual(np.zeros(reduced.rhs.size))
    if not reduced.cost.size:
        return dataclasses.replace(blank, status="optimal", x=elimination.primal(np.zeros(0)), y=base)

    method = _Method(reduced, settings, width, deadline)
    start = method.find_start()
    answer = start if isinstance(start, Solution) else method.descend(start, float(program.rhs @ base))
    is_ray = answer.status.endswith("infeasible")
    x = elimination.primal(answer.x, is_ray=is_ray) if np.isfinite(answer.x).all() else blank.x
    y = elimination.dual(answer.y, is_ray=is_ray) if np.isfinite(answer.y).all() else blank.y
    return dataclasses.replace(answer, program=program, x=x, y=y)
