"""How far a solver's answer is from being what it is said to be, whatever the units.

Solvers measure residuals against the norm of all data, so one huge number hides every other. Here each
equation, and each row of a block, is measured against the terms that it consists of. This is no proof.
"""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from infimum.conic.program import Cones, Floats, Program, Solution, unpack

# A ray's residual may be this share of what it gains. A vertex is exact but for rounding.
_RAY_TOLERANCE = 1e-8
_VERTEX_TOLERANCE = 1e-13
_ROUNDING = 1e-14
_NEGLIGIBLE = (0.0, 1e-12, 1e-9, 1e-7, 1e-5, 1e-3)


def largest(groups: Any, values: Floats, count: int) -> Floats:
    """The largest size among the values of each group, or 0."""
    result = np.zeros(count)
    np.maximum.at(result, groups, np.abs(values))
    return result


def by_line(cones: Cones, vector: Floats) -> Floats:
    """The size of each line's diagonal entry; where that is zero, of its largest one."""
    first, second = cones.lines
    diagonal = np.abs(vector[first == second])
    widest = np.maximum(largest(first, vector, diagonal.size), largest(second, vector, diagonal.size))
    return np.where(diagonal > 0, diagonal, widest)


def by_entry(cones: Cones, sizes: Floats) -> Floats:
    """sqrt(d_k d_l) for each entry (k, l). To multiply by it is a congruence, which keeps the cone."""
    first, second = cones.lines
    return np.asarray(np.where(first == second, sizes[first], np.sqrt(sizes[first]) * np.sqrt(sizes[second])))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.asarray(np.where(top == 0, 0.0, top / bottom))


def _outside(cones: Cones, slack: Floats, sizes: Floats, x: Floats) -> tuple[float, float]:
    """How far a slack is from the dual cone, in units of its lines' sizes, and what x pays for that."""
    units = by_entry(cones, sizes)
    slack, x = _ratio(slack, units), x * units
    if not (np.isfinite(slack).all() and np.isfinite(x).all()):
        return math.inf, math.inf
    excess = np.append(np.abs(slack[: cones.free]), (-slack[cones.free : cones.offsets[0]]).clip(min=0))
    worst, price = excess.max(initial=0.0), excess @ np.abs(x[: excess.size])
    for _, columns in cones.groups.values():
        values, vectors = np.linalg.eigh(unpack(slack[columns]))
        excess = (-values).clip(min=0)
        worst = max(worst, excess.max())
        price += (excess * np.abs((unpack(x[columns]) @ vectors * vectors).sum(axis=1))).sum()
    return float(worst), float(price)


def _inside(cones: Cones, x: Floats) -> tuple[Floats, Floats, float]:
    """x without negative scalars, the size of each entry, and how far the blocks are from semidefinite."""
    x = x.copy()
    x[cones.free : cones.offsets[0]] = x[cones.free : cones.offsets[0]].clip(min=0)
    sizes, bound = by_line(cones, x), np.where(np.arange(x.size) < cones.free, 0.0, x)
    return x, by_entry(cones, sizes), _outside(cones, bound, sizes, 0 * x)[0]


def optimality_error(solution: Solution) -> float:
    """The largest of the relative gap, the relative residuals, and what the residuals do to the value.

    Where all terms of a constraint vanish, nothing relative can be asked of it. So each gets a floor: its
    largest coefficient, 1, or what moves the value by 1 if its multiplier goes as far as the data suggest,
    whichever is least.
    """
    program, y = solution.program, solution.y
    if not (np.isfinite(solution.x).all() and np.isfinite(y).all()):
        return math.inf
    cones, matrix, b, c = program.cones, program.matrix, program.rhs, program.cost
    entries, absolute = matrix.tocoo(), abs(matrix)
    with np.errstate(all="ignore"):
        x, sizes, indefinite = _inside(cones, solution.x)
        value = max(1.0, abs(solution.dual_value))

        def floors(own: Any, other: Any, data: Floats, count: int) -> Floats:
            unit = largest(own, entries.data, count)
            reach = _ratio(largest(own, data[other], count), unit)
            return np.asarray(np.minimum(np.minimum(unit, 1.0), value / reach))

        residual = b - matrix @ x
        terms = np.abs(b) + absolute @ sizes + floors(entries.row, entries.col, c, b.size)
        missed = _ratio(np.abs(residual), terms).max(initial=0.0)
        terms = np.abs(c) + absolute.T @ np.abs(y) + floors(entries.col, entries.row, b, c.size)
        outside, price = _outside(cones, solution.slack, by_line(cones, terms), x)
        doubt = max(abs(c @ x - b @ y), abs(y @ residual), price) / value
        error = float(np.max([indefinite, missed, outside, doubt]))
    return math.inf if math.isnan(error) else error


def _ray_error(program: Program, ray: Floats, *, is_primal: bool) -> tuple[float, float]:
    """The ray's residual and its gain, each relative to its own terms."""
    cones, matrix = program.cones, program.matrix
    if is_primal:
        ray, sizes, indefinite = _inside(cones, ray)
        missed = _ratio(np.abs(matrix @ ray), abs(matrix) @ sizes).max(initial=0.0)
        return max(float(missed), indefinite), float(
            -program.cost @ ray / (np.abs(program.cost) @ np.abs(ray))
        )
    terms = by_line(cones, abs(matrix).T @ np.abs(ray))
    outside, _ = _outside(cones, -(matrix.T @ ray), terms, np.zeros(cones.dimension))
    return outside, float(program.rhs @ ray / (np.abs(program.rhs) @ np.abs(ray)))


def confirmed_ray(solution: Solution) -> Solution | None:
    """The solution with a clean ray, if data that differ a little, entry by entry, have it.

    The test does not depend on units. What counts as noise does, so ask in the units that were solved in.
    """
    program, is_primal = solution.program, solution.status == "dual_infeasible"
    ray = solution.x if is_primal else solution.y
    if not (np.isfinite(ray).all() and ray.any()):
        return None
    ray = ray / np.abs(ray).max()
    tolerance = _VERTEX_TOLERANCE if solution.solver == "highs" else _RAY_TOLERANCE
    for least in _NEGLIGIBLE:
        kept = (
            by_entry(program.cones, (by_line(program.cones, ray) > least).astype(np.float64))
            if is_primal
            else abs(ray) > least
        )
        clean = ray * kept
        with np.errstate(all="ignore"):
            residual, gain = _ray_error(program, clean, is_primal=is_primal)
        if gain > 100 * _ROUNDING and residual <= max(tolerance * gain, _ROUNDING):
            return (
                dataclasses.replace(solution, x=clean)
                if is_primal
                else dataclasses.replace(solution, y=clean)
            )
    return None
