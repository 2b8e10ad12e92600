"""Which method gets a problem."""

from __future__ import annotations

import math

import numpy as np

from infimum.common.arrays import Integers
from infimum.common.errors import InputError
from infimum.engine import native
from infimum.engine.contract import Method, Options, Outcome
from infimum.model.function import FourierPolynomial, KernelMixture, Polynomial, Series
from infimum.model.problem import Problem
from infimum.solve import escalation

# Narrower bumps, as those in more variables are, are better told apart by interval arithmetic.
_MAX_DENSE_SCALE = 100
_MAX_DENSE_MIXTURE_DIMENSION = 5
_MAX_DENSE_DEGREE = 2000
_MAX_DENSE_PERIODIC_DIMENSION = 8
# A depth-first search holds a few dozen tensors per thread.
_TENSORS_IN_MEMORY = 64


def solve(problem: Problem, options: Options) -> Outcome:
    """Minimise the problem's objective."""
    method = options.method
    if options.kernel is not None or options.split or options.delta is not None or options.device != "cpu":
        if method not in ("auto", "kernel"):
            raise InputError(
                f"kernel, split, delta and device belong to the method 'kernel', not to {method!r}"
            )
        method = "kernel"
    if options.sos is not None:
        if method not in ("auto", "sos"):
            raise InputError(f"the sos settings belong to the method 'sos', not to {method!r}")
        method = "sos"
    # Other solvers' formats, which state a sense, mean their free variables. Elsewhere one is an oversight.
    if method == "auto" and (
        problem.constraints or (problem.sense and not np.isfinite(problem.bounds).all())
    ):
        method = "sos"
    if method != options.method:
        options = options.but(method=method)
    if method == "sos":
        return _relax(problem, options)
    if problem.constraints:
        raise InputError(
            f"the method {method!r} cannot honour this problem's {len(problem.constraints)} constraints; "
            "use the method 'sos'"
        )
    problem.finite_bounds()
    if options.client is not None:
        from infimum.cluster import regions

        return regions.solve(problem, options, solve)
    if method == "auto" and not options.all_minimizers:
        return escalation.solve(problem, options, _solve_on_box)
    return _solve_on_box(problem, options)


def _relax(problem: Problem, options: Options) -> Outcome:
    from infimum.sos import method as sos

    if options.client is not None:
        raise InputError("the method 'sos' does not run on a cluster; leave out the client or scheduler")
    return sos.solve(problem, options)


def _solve_on_box(problem: Problem, options: Options) -> Outcome:
    objective = problem.objective
    kernel: Method | None = None
    if options.method == "kernel":
        from infimum.kernel import method

        kernel = method.solve
    if isinstance(objective, Series) and kernel:
        return kernel(problem, options)
    if isinstance(objective, Series) and _is_dense(objective, options.memory_limit):
        return native.solve(objective, problem.bounds, options)
    from infimum.solve import formula_search

    return formula_search.solve(problem, options, kernel)


def _column_maxima(table: Integers) -> list[int]:
    # NumPy reduces narrow rows slowly, so most of a long table is first folded into wide ones.
    folded = len(table) // 256 * 256
    if folded:
        wide = table[:folded].reshape(-1, 256 * table.shape[1]).max(axis=0)
        table = np.vstack([wide.reshape(256, -1), table[folded:]])
    maxima: list[int] = table.max(axis=0, initial=0).tolist()
    return maxima


def _is_dense(series: Series, memory_limit: int) -> bool:
    """Whether a coefficient tensor per box suits the series better than an expression graph does."""
    if isinstance(series, Polynomial):
        terms = len(series.coefficients)
        degrees = _column_maxima(series.indices)
        size = math.prod(degree + 1 for degree in degrees)
        if size <= 4 * terms:
            return max(degrees) <= _MAX_DENSE_DEGREE
        fits = 8 * size * _TENSORS_IN_MEMORY <= memory_limit
        return fits and max(degrees) <= _MAX_DENSE_DEGREE and size <= max(20_000, 200 * terms)
    if isinstance(series, FourierPolynomial) and series.dimension > 4:
        interactions = np.count_nonzero(series.indices, axis=1).max(initial=0)
        if interactions <= 1:
            return False
    if isinstance(series, KernelMixture):
        return series.scale <= _MAX_DENSE_SCALE and series.dimension <= _MAX_DENSE_MIXTURE_DIMENSION
    return series.dimension <= _MAX_DENSE_PERIODIC_DIMENSION
