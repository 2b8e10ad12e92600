"""Turns a nearly feasible point into a proved upper bound."""

from __future__ import annotations

from typing import Any

import numpy as np

from infimum.common import budget
from infimum.common.arrays import Floats
from infimum.model.problem import Problem

_NEAR = 1e-6  # an inequality or a bound this close counts as active


def find_witness(problem: Problem, x: Floats) -> tuple[Floats, float, dict[str, Any]] | None:
    """A point near x, an upper bound on the minimum, and the `witness` of a proof. None if that fails."""
    from infimum.verify.claim import Rejected
    from infimum.verify.formula.witness import highest_value

    lower, upper = problem.bounds.T
    start = np.clip(x, lower, upper)
    scale = np.maximum(np.abs(start), 1.0)
    inner = np.minimum(start - lower, upper - start) > _NEAR * scale
    start = np.where(inner, start, np.where(start - lower < upper - start, lower, upper))
    for margin in (1e-13, 1e-11, 1e-9):
        with np.errstate(all="ignore"):
            found = _settle(problem, start, inner, margin * scale)
        if found is None:
            continue
        point, box = found
        try:
            return (
                point,
                highest_value(problem, point.tolist(), tuple(map(tuple, box.tolist()))),
                {"box": box},
            )
        except Rejected:
            continue
    return None


def _settle(problem: Problem, start: Floats, inner: Any, radius: Floats) -> tuple[Floats, Floats] | None:
    """Newton's method solves the equations, and clears each active inequality by more than `radius`."""
    from scipy.linalg import qr

    x = start.copy()
    active = [c for c in problem.constraints if c.relation == "==" or c.function(x) < _NEAR]
    is_equation = np.array([c.relation == "==" for c in active], dtype=bool)
    jacobian = np.zeros((0, len(x)))
    for _ in range(8 if active and inner.any() else 0):
        budget.check()
        jacobian = np.array([c.function.gradient(x) for c in active])
        wanted = np.where(is_equation, 0.0, 4 * np.abs(jacobian) @ radius)
        residual = wanted - np.array([c.function(x) for c in active])
        if not (np.isfinite(jacobian).all() and np.isfinite(residual).all()):
            return None
        x[inner] += np.linalg.lstsq(jacobian[:, inner], residual, rcond=None)[0]
    box = np.stack([x, x], axis=1)
    rows = jacobian[is_equation][:, inner] if len(jacobian) else jacobian
    if count := int(rows.any(axis=1).sum()):
        axes = np.flatnonzero(inner)[qr(rows, mode="r", pivoting=True)[1][:count]]
        box[axes] += radius[axes, None] * np.array([-1.0, 1.0])
    return (x, box) if np.isfinite(box).all() else None
