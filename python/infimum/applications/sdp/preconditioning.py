"""A second solve in better coordinates, if the first one stalls.

Where an optimum is not attained, the slack S grows without bound in some directions and swamps the Newton
equations. A congruence by (I + S)^(-1/2) removes that growth, and the equations are then made orthonormal.
"""

from __future__ import annotations

import dataclasses
import math
import time
from typing import Any

import numpy as np
import scipy.linalg

from infimum.common.budget import TooLargeError
from infimum.conic.program import Floats, Program, Solution, pack, unpack
from infimum.conic.solvers import estimate, solve

_MAX_DENSE_ENTRIES = 2**22
_ROUNDS = 2
_COMPLEMENTARITY_SLACK = 10


def _error(solution: Solution) -> float:
    """The largest of the relative DIMACS errors. That of <x, s> counts less: solvers do not test it."""
    program, x, slack = solution.program, solution.x, solution.slack
    if not (np.isfinite(x).all() and np.isfinite(slack).all()):
        return math.inf

    def violation(vector: Floats) -> float:
        spectra = [
            vector[: program.cones.nonnegative],
            *map(np.linalg.eigvalsh, program.cones.blocks(vector)),
        ]
        return -float(np.concatenate(spectra).min())

    values = 1 + abs(solution.primal_value) + abs(solution.dual_value)
    errors = (
        max(np.abs(program.matrix @ x - program.rhs).max(), violation(x)) / (1 + np.abs(program.rhs).max()),
        violation(slack) / (1 + np.abs(program.cost).max()),
        abs(solution.primal_value - solution.dual_value) / values,
        abs(float(x @ slack)) / values / _COMPLEMENTARITY_SLACK,
    )
    return float(max(errors))


def _solve_again(first: Solution, **settings: Any) -> Solution | None:
    program, slack = first.program, first.slack
    cones = program.cones
    weights = 1 / (1 + np.abs(slack[: cones.nonnegative]))
    roots = [
        vectors / np.sqrt(1 + np.abs(values)) for values, vectors in map(np.linalg.eigh, cones.blocks(slack))
    ]

    def congruence(table: Floats, factors: list[Floats]) -> Floats:
        scalars, *blocks, _ = np.split(table, cones.offsets, axis=-1)
        parts = (
            pack(factor.T @ unpack(block) @ factor) for factor, block in zip(factors, blocks, strict=True)
        )
        return np.concatenate([scalars * weights, *parts], axis=-1)

    basis, triangle = np.linalg.qr(congruence(program.matrix.toarray(), roots).T)
    if not (np.abs(np.diag(triangle)) > 1e-14 * np.abs(triangle).max(axis=0)).all():
        return None
    rhs = scipy.linalg.solve_triangular(triangle, program.rhs, trans="T")
    try:
        second = solve(
            Program(congruence(slack, roots), basis.T, rhs, cones), solver=first.solver, **settings
        )
    except TooLargeError:
        return None
    if not second.solved:
        return None
    x = congruence(second.x, [root.T for root in roots])
    y = first.y + scipy.linalg.solve_triangular(triangle, second.y)
    return dataclasses.replace(
        second, program=program, x=x, y=y, iterations=first.iterations + second.iterations
    )


def improve(solution: Solution, *, tolerance: float, time_limit: float, **settings: Any) -> Solution:
    """A solution that is no worse, for a program without free variables.

    A stalled one becomes `optimal` only if it meets the tolerance in the original coordinates.
    """
    program, deadline = solution.program, time.perf_counter() + time_limit
    rows, columns = program.matrix.shape
    if not solution.solved or solution.solver not in ("clarabel", "qics") or program.cones.free:
        return solution
    if not 0 < rows <= columns or rows * columns > _MAX_DENSE_ENTRIES:
        return solution
    # The second program is dense.
    cost = estimate(rows, program.cones, solver=solution.solver, nonzeros=rows * columns)
    for _ in range(_ROUNDS if cost.fits(settings.get("memory_limit")) else 0):
        error = _error(solution)
        # The solvers scale their own tests a little differently.
        if (
            error == math.inf
            or time.perf_counter() > deadline
            or (solution.status == "optimal" and error <= 10 * tolerance)
        ):
            break
        second = _solve_again(
            solution, tolerance=tolerance, time_limit=deadline - time.perf_counter(), **settings
        )
        if second is None or _error(second) >= error:
            break
        is_optimal = _error(second) <= tolerance or solution.status == "optimal"
        solution = dataclasses.replace(second, status="optimal" if is_optimal else "inaccurate")
    return solution
