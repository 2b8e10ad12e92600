"""Local search on a region, in scaled variables. It only proposes points."""

from __future__ import annotations

import contextlib
import math
import time
import warnings
from typing import Any

import numpy as np
import scipy.optimize

from infimum.common import budget
from infimum.sos.algebra.polynomial import Batch, Polynomial
from infimum.sos.algebra.region import Region
from infimum.sos.algebra.terms import BINARY, Floats
from infimum.sos.identity import power_of_four

FEASIBLE = 1e-11  # in units of a constraint's largest coefficient
FAR = 1e8  # an unbounded variable is not followed beyond this
_ACTIVE = 1e-6
_UNCONSTRAINED = {"maxiter": 300, "ftol": 1e-14, "gtol": 1e-11}
_NEWTON_STEPS = 25
_MAX_NEWTON_VARIABLES = 1500
_DIFFERENCE = 1e-7
_SLSQP_SECONDS = 1e-9  # for each multiplication of a step


class _OutOfTimeError(Exception):
    pass


def _least_squares(matrix: Floats, rhs: Floats) -> Floats:
    if not (matrix.size and np.isfinite(matrix).all() and np.isfinite(rhs).all()):
        return np.zeros(matrix.shape[1])
    return np.asarray(np.linalg.lstsq(matrix, rhs, rcond=1e-13)[0], dtype=np.float64)


class LocalSearch:
    """Descends on a polynomial, subject to a region's constraints."""

    def __init__(self, region: Region, objective: Polynomial, deadline: float = math.inf) -> None:
        self._space, self._deadline = region.space, deadline
        varying = objective.split_constant()[1]
        unit = power_of_four(float(np.abs(varying.coefficients).max(initial=0.0)))
        constraints = [m.polynomial for m in region.constraints + region.equations]
        budget.check(24 * (1 + len(constraints)) * region.space.dimension, "the local search")
        self._batch = Batch.of(region.space.kinds, [varying * (1 / unit), *constraints])
        self._is_equation = np.arange(len(constraints)) >= len(region.constraints)
        self._binary = region.space.kinds == BINARY
        self._lower, self._upper = np.clip(region.space.limits, -FAR, FAR).T
        self._last: tuple[bytes, Floats, Floats] = (b"?", np.zeros(0), np.zeros(0))

    def _evaluate(self, u: Floats) -> tuple[Floats, Floats]:
        """Values and gradients: the objective's first, then the constraints'."""
        if u.tobytes() != self._last[0]:
            budget.check()
            with np.errstate(all="ignore"):
                self._last = (u.tobytes(), *self._batch.evaluate(u))
        return self._last[1], self._last[2]

    def _shortfall(self, values: Floats) -> Floats:
        """How far each constraint, along the last axis, is from holding."""
        return np.where(self._is_equation, np.abs(values), np.maximum(-values, 0.0))

    def merit(self, u: Floats) -> tuple[float, float]:
        """The violation (0 if negligible) and the scaled objective. Less is better."""
        values, _ = self._evaluate(u)
        if not np.isfinite(values).all():
            return math.inf, math.inf
        violation = float(self._shortfall(values[1:]).max(initial=0.0))
        return violation if violation > FEASIBLE else 0.0, float(values[0])

    def _clip(self, u: Floats) -> Floats:
        return np.asarray(np.clip(u, self._lower, self._upper))

    def restore(self, u: Floats, margin: float = 0.0) -> Floats:
        """A nearby point where the equations hold, and the inequalities by `margin`, if Newton finds one."""
        held = self._is_equation.copy()
        targets = np.where(self._is_equation, 0.0, margin)
        movable = ~self._binary
        for _ in range(_NEWTON_STEPS):
            values, gradients = self._evaluate(u)
            held |= values[1:] < targets
            if not held.any():
                break
            step = np.zeros(u.size)
            step[movable] = _least_squares(gradients[1:][np.ix_(held, movable)], (targets - values[1:])[held])
            moved = self._clip(u + step)
            movable = movable & (moved == u + step)
            u = moved
            if np.abs(step).max(initial=0.0) < 1e-14:
                break
        return u

    def _flip(self, u: Floats) -> Floats:
        """Flip two-valued variables while that helps. Each function is linear in each of them."""
        u, binary = u.copy(), np.flatnonzero(self._binary)
        for _ in range(4 * binary.size):
            values, gradients = self._evaluate(u)
            options = np.vstack([values, values - 2 * (gradients[:, binary] * u[binary]).T])
            violations = self._shortfall(options[:, 1:]).sum(axis=1)
            options[0, 0] -= 1e-12
            best = np.lexsort([options[:, 0], np.round(violations / _ACTIVE)])[0]
            if best == 0:
                break
            u[binary[best - 1]] *= -1
        return u

    def _descend(self, u: Floats) -> Floats:
        """L-BFGS-B, or SLSQP under constraints, in the continuous variables."""
        free, latest = ~self._binary, [u]

        def at(v: Floats, rows: Any) -> tuple[Floats, Floats]:
            point = u.copy()
            point[free] = v
            values, gradients = self._evaluate(point)
            latest[0] = point
            if time.perf_counter() > self._deadline:
                raise _OutOfTimeError
            return values[rows], gradients[rows][..., free]

        def constraint(kind: str, rows: Any) -> dict[str, Any]:
            return {"type": kind, "fun": lambda v: at(v, rows)[0], "jac": lambda v: at(v, rows)[1]}

        rows = {"eq": 1 + np.flatnonzero(self._is_equation), "ineq": 1 + np.flatnonzero(~self._is_equation)}
        constraints = [constraint(kind, chosen) for kind, chosen in rows.items() if chosen.size]
        # SLSQP is dense, and cannot be stopped within a step.
        rank = u.size + self._is_equation.size
        is_slow = _SLSQP_SECONDS * rank * u.size**2 > budget.seconds_left()
        if constraints and (is_slow or not budget.fits(80 * rank * u.size)):
            return u
        if rows["eq"].size > free.sum():  # SLSQP would give up, after writing past its workspace.
            return u
        limits = self._space.limits[free]
        with warnings.catch_warnings(), contextlib.suppress(_OutOfTimeError):
            warnings.simplefilter("ignore")
            result = scipy.optimize.minimize(
                lambda v: at(v, 0),
                u[free],
                jac=True,
                method="SLSQP" if constraints else "L-BFGS-B",
                bounds=scipy.optimize.Bounds(*limits.T),
                constraints=constraints,
                options={"maxiter": 50 + 3 * u.size, "ftol": 1e-11} if constraints else _UNCONSTRAINED,
            )
            at(result.x, 0)
        return self._clip(latest[0]) if np.isfinite(latest[0]).all() else u

    def _newton(self, u: Floats) -> Floats:
        """Newton's method on the optimality conditions of the constraints that are active at u."""
        u = np.where(
            u - self._lower < _ACTIVE**1.5,
            self._lower,
            np.where(self._upper - u < _ACTIVE**1.5, self._upper, u),
        )
        free = np.flatnonzero((self._lower < u) & (u < self._upper))
        active = 1 + np.flatnonzero(self._is_equation | (self._evaluate(u)[0][1:] < _ACTIVE))
        previous = math.inf
        is_small = 0 < free.size <= _MAX_NEWTON_VARIABLES and budget.fits(32 * (free.size + active.size) ** 2)
        for _ in range(_NEWTON_STEPS if is_small else 0):
            values, gradients = self._evaluate(u)
            normals = gradients[np.ix_(active, free)]
            weights = np.zeros(len(values))
            weights[0], weights[active] = 1.0, _least_squares(normals.T, -gradients[0, free])
            slope = (weights @ gradients)[free]
            hessian = np.empty((free.size, free.size))
            for row, i in enumerate(free):
                moved = u.copy()
                moved[i] += _DIFFERENCE
                hessian[row] = ((weights @ self._evaluate(moved)[1])[free] - slope) / _DIFFERENCE
            system = np.block([[hessian, normals.T], [normals, np.zeros((active.size, active.size))]])
            step = _least_squares(system, -np.concatenate([slope, values[active]]))[: free.size]
            length = float(np.abs(step).max())
            if not length < previous:
                break
            u = u.copy()
            u[free] += step
            u, previous = self._clip(u), 0.95 * length
            if length < 1e-11 or time.perf_counter() > self._deadline:
                break
        return u

    def polish(self, start: Floats, *, thorough: bool = True) -> Floats:
        """The best point found from a start. Without `thorough` it may lack its last digits."""
        u = self._clip(self._space.project(np.nan_to_num(start)))
        found = [self.restore(u)]
        if self._binary.any():
            u = self._flip(u if self._binary.all() else self._descend(u))
        found.append(u if self._binary.all() else self.restore(self._descend(u)))
        best = min(found, key=self.merit)
        return self.sharpen(best) if thorough else best

    def sharpen(self, best: Floats) -> Floats:
        """Get the last digits of a point that is close to a local minimiser."""
        sharp = self.restore(self._newton(best))
        (violation, value), (least, lowest) = self.merit(sharp), self.merit(best)
        return sharp if violation <= least and value <= lowest + 1e-14 * (1 + abs(lowest)) else best
