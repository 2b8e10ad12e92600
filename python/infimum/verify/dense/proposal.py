"""Guesses for the convex bound, in floating point. Nothing trusts them: a referee can skip this."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def propose_tangent(
    hessian: NDArray[Any], linear: Sequence[int], start: Sequence[int]
) -> tuple[list[float], list[int]]:
    """Shifts alpha >= `start` that make H + 2 diag(alpha) definite, and the minimiser with them."""
    excess = max(max(map(abs, [*hessian.flat, *linear])).bit_length() - 300, 0)  # beyond what floats can take
    alpha = [min(max(value >> excess, 0), 2**400) for value in start] or [0] * len(linear)
    matrix = (hessian >> excess).astype(float) + 2 * np.diag(np.array(alpha, dtype=float))
    # Work at unit diagonal, so that a short axis is not swamped by a long one.
    scale = np.sqrt(np.maximum(np.abs(matrix).max(axis=1), 1.0))
    least = np.linalg.eigvalsh(matrix / np.outer(scale, scale))[0]
    extra = [math.ceil(max(1e-14 - least, 0.0) * s * s / 2) for s in scale]
    matrix += 2 * np.diag(np.array(extra, dtype=float))
    point = _minimize_on_cube(matrix, np.array([a >> excess for a in linear], dtype=float))
    spare = len(linear) if excess else 0  # covers the digits shifted out
    return point.tolist(), [(a + e + spare) << excess for a, e in zip(alpha, extra, strict=True)]


def _minimize_on_cube(matrix: NDArray[np.float64], linear: NDArray[np.float64]) -> NDArray[np.float64]:
    """The active-set method for linear . t + t' matrix t / 2 on [-1, 1]^d."""
    point, free = np.zeros(len(linear)), np.ones(len(linear), dtype=bool)
    for _ in range(4 * len(linear) + 4):
        step = np.zeros(len(linear))
        try:
            step[free] = -np.linalg.solve(matrix[free][:, free], (linear + matrix @ point)[free])
        except np.linalg.LinAlgError:
            break
        with np.errstate(all="ignore"):
            room = np.where(step != 0, (np.sign(step) - point) / step, np.inf)
        blocking = int(np.argmin(room))
        point += min(room[blocking], 1.0) * step
        if room[blocking] < 1:
            point[blocking], free[blocking] = np.sign(step[blocking]), False
            continue
        pull = np.where(free, 0.0, (linear + matrix @ point) * point)
        if pull.max() <= 0:
            break
        free[np.argmax(pull)] = True
    return np.clip(np.nan_to_num(point), -1, 1)
