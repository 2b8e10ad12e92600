"""The same program in other units, and a solve that changes them until its answer stands up."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from infimum.conic.judgement import by_entry, by_line, confirmed_ray, largest, optimality_error
from infimum.conic.program import Floats, Program, Settings, Solution

#: Solvers scale their own tests differently, so an error of this many tolerances still counts as optimal.
LENIENCE = 10
_INACCURATE = 1e-3
_SPREAD = 16
_LARGEST_EXPONENT = 500
_REFINEMENTS = 2
_FINEST_TOLERANCE = 1e-12


def unit_scales(sizes: Floats, spread: int = 0) -> Floats:
    """The powers of two that bring each size near 1, or down to 2^spread if it is above."""
    exponents = np.frexp(sizes)[1].clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    return np.asarray(np.ldexp(1.0, exponents.clip(0, spread) - exponents))


class Units:
    """A program with each line divided by about its `sizes`, in powers of two.

    Then each equation, the cost and the right-hand side are brought near 1, or to at most 2^spread.
    """

    def __init__(self, program: Program, sizes: Floats | None = None, spread: int = 0) -> None:
        self._program, self._columns = program, np.ones(program.cost.size)
        if sizes is not None:
            self._columns = by_entry(program.cones, unit_scales(np.sqrt(sizes)) ** 2)
        entries = program.matrix.tocoo()
        data = entries.data * self._columns[entries.col]
        self._rows = unit_scales(largest(entries.row, data, program.rhs.size), spread)
        cost, rhs = self._columns * program.cost, self._rows * program.rhs
        self._cost, self._rhs = unit_scales(np.array([abs(v).max(initial=0.0) for v in (cost, rhs)]), spread)
        self._data = self._cost * cost, data * self._rows[entries.row], self._rhs * rhs
        self._places = entries.row, entries.col

    def scaled(self) -> Program | None:
        """None if a number overflows, or is lost."""
        cost, data, rhs = self._data
        given = self._program.cost, self._program.matrix.data, self._program.rhs
        for new, old in zip(self._data, given, strict=True):
            if not np.isfinite(new).all() or np.count_nonzero(new) < np.count_nonzero(old):
                return None
        matrix = scipy.sparse.csc_array((data, self._places), self._program.matrix.shape)
        return Program(cost, matrix, rhs, self._program.cones)

    def restore(self, solution: Solution) -> Solution:
        """The original's solution for one of the scaled program. A ray keeps a moderate length."""
        x, y = self._columns * solution.x, self._rows * solution.y
        if solution.status.endswith("infeasible"):
            x, y = (v * unit_scales(np.abs(v).max(initial=0.0, keepdims=True)) for v in (x, y))
        else:
            x, y = x / self._rhs, y / self._cost
        return dataclasses.replace(solution, program=self._program, x=x, y=y)


def _terms(program: Program, y: Floats) -> Floats:
    """The size of the terms of each line of c - A'y."""
    return by_line(program.cones, np.abs(program.cost) + abs(program.matrix).T @ np.abs(y))


def _balanced(program: Program) -> Floats:
    """The lines' sizes that fit log |a_ij| = r_i + (d_k + d_l) / 2 best, with b and c as part of A.

    Whatever units the program came in, this leads to the same ones.
    """
    first, second = program.cones.lines
    lines = int(first.max()) + 1
    bordered = scipy.sparse.bmat(
        [[program.matrix, scipy.sparse.coo_array(program.rhs[:, None])], [program.cost[None], None]]
    ).tocoo()
    bordered.eliminate_zeros()
    unknowns = np.column_stack(
        [
            np.append(first, lines)[bordered.col],
            np.append(second, lines)[bordered.col],
            lines + 1 + bordered.row,
        ]
    )
    design = scipy.sparse.csr_array(
        (np.tile([0.5, 0.5, 1.0], bordered.nnz), unknowns.ravel(), 3 * np.arange(bordered.nnz + 1)),
        shape=(bordered.nnz, lines + 1 + bordered.shape[0]),
    )
    design.sum_duplicates()
    fit = scipy.sparse.linalg.lsqr(
        design, np.log2(np.abs(bordered.data)), atol=1e-6, btol=1e-6, iter_lim=500
    )[0]
    return np.asarray(np.exp2(fit[:lines].clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)))


class _Trials:
    """The answers so far. `best` is a confirmed ray, or the point of least error."""

    def __init__(self, program: Program, tolerance: float) -> None:
        self.program, self.tolerance = program, tolerance
        self.best: Solution | None = None
        self.latest: Solution | None = None
        self.error = math.inf

    def _around(self, y: Floats) -> Floats:
        """The lines' sizes at this y, with each entry at least 1, or less if it costs unusually much."""
        costs = np.abs(self.program.rhs)
        usual = np.quantile(costs[costs > 0], 0.5, method="lower") if costs.any() else 1.0
        return _terms(self.program, np.maximum(np.abs(y), np.minimum(1.0, usual / costs)))

    def units(self) -> Iterator[tuple[Units, float]]:
        """What to try next, and with which tolerance."""
        program, finer = self.program, max(self.tolerance / 100, min(self.tolerance, _FINEST_TOLERANCE))
        yield (moderate := Units(program, spread=_SPREAD)), self.tolerance
        if self.latest and self.latest.status == "optimal" and self.error < _INACCURATE:
            yield moderate, finer
        for is_balanced in (False, True):
            yield Units(program, _balanced(program) if is_balanced else self._around(0 * program.rhs)), finer
            for _ in range(_REFINEMENTS):
                if self.latest is None or self.latest is not self.best:
                    break
                yield Units(program, self._around(self.latest.y)), finer

    def judge(self, found: Solution, units: Units) -> None:
        self.latest = None
        if not found.status.endswith("infeasible"):
            self.latest = units.restore(found)
            if (error := optimality_error(self.latest)) < self.error:
                self.best, self.error = self.latest, error
        elif ray := confirmed_ray(found):
            self.best, self.error = units.restore(ray), 0.0


def solve_judged(
    program: Program, solve: Callable[[Program, Settings], Solution], settings: Settings
) -> Solution:
    """Solve in one set of units after another, and name the status by what holds in the program's own."""
    start, trials = time.perf_counter(), _Trials(program, settings.tolerance)
    answers: list[Solution] = []
    with np.errstate(all="ignore"):
        for units, tolerance in trials.units():
            if (scaled := units.scaled()) is None:
                continue
            remaining = settings.time_limit - (time.perf_counter() - start)
            answers.append(solve(scaled, Settings(remaining, tolerance, settings.threads)))
            trials.judge(answers[-1], units)
            if trials.error <= LENIENCE * settings.tolerance or answers[-1].status == "time_limit":
                break
    if not answers:
        return Solution.without_point(program, "failed", "none", "the data span too many orders of magnitude")
    first = answers[0]
    result = trials.best or Solution.without_point(program, "failed", first.solver, "")
    if trials.error <= LENIENCE * settings.tolerance:
        result = (
            result if result.status.endswith("infeasible") else dataclasses.replace(result, status="optimal")
        )
    elif answers[-1].status == "time_limit":
        result = dataclasses.replace(result, status="time_limit")
    elif trials.error <= _INACCURATE:
        result = dataclasses.replace(result, status="inaccurate")
    else:
        doubt = f"{first.solver} gave an answer that does not hold in the problem's own units"
        result = dataclasses.replace(
            result, status="failed", message=first.message if first.status == "failed" else doubt
        )
    iterations = sum(answer.iterations for answer in answers)
    return dataclasses.replace(result, iterations=iterations, seconds=time.perf_counter() - start)
