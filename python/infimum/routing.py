"""Which method gets a problem."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from infimum import native
from infimum.arrays import Floats
from infimum.errors import InputError
from infimum.function import FourierPolynomial, KernelMixture, Polynomial, Series
from infimum.problem import Problem
from infimum.result import Options, Outcome

METHODS = ("auto", "splitting", "kernel", "sos")

# How long splitting works alone before `auto` considers a relaxation.
_FIRST_SLICE = 0.5
_MAX_RELAXED_TERMS = 5000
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
    many_terms = (
        isinstance(problem.objective, Polynomial) and len(problem.objective.indices) > _MAX_RELAXED_TERMS
    )
    if method == "auto" and not options.all_minimizers and not many_terms:
        return _split_or_relax(problem, options)
    return _solve_on_box(problem, options)


def _relax(problem: Problem, options: Options) -> Outcome:
    from infimum.moment import sos

    if options.client is not None:
        raise InputError("the method 'sos' does not run on a cluster; leave out the client or scheduler")
    return sos.solve(problem, options)


def _solve_on_box(problem: Problem, options: Options) -> Outcome:
    objective = problem.objective
    if isinstance(objective, Series) and options.method == "kernel":
        from infimum.kernel import method

        return method.solve(problem, options)
    if isinstance(objective, Series) and _is_dense(objective, options.memory_limit):
        return native.solve(objective, problem.bounds, options)
    from infimum import formula_search

    return formula_search.solve(problem, options)


def _is_dense(series: Series, memory_limit: int) -> bool:
    """Whether a coefficient tensor per box suits the series better than an expression graph does."""
    if isinstance(series, Polynomial):
        terms = len(series.coefficients)
        degrees: list[int] = np.ascontiguousarray(series.indices.T).max(axis=1, initial=0).tolist()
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


def _suits_relaxation(problem: Problem) -> bool:
    # Loading the solvers takes a moment, so rule out first what is no polynomial.
    from infimum.formula import Formula
    from infimum.formula.nodes import operands

    objective = problem.objective
    if isinstance(objective, KernelMixture):
        return False
    constant: set[int] = set()
    for position, node in enumerate(objective.nodes if isinstance(objective, Formula) else ()):
        if node[0] != "var" and constant.issuperset(operands(node)):
            constant.add(position)
        elif node[0] in ("sqrt", "exp", "log", "tan", "tanh", "atan", "abs", "min", "max"):
            return False
    from infimum.moment import sos

    return sos.suits(problem)


def _split_or_relax(problem: Problem, options: Options) -> Outcome:
    """Splitting, interrupted for a sum-of-squares relaxation if it is slow and the problem suits one."""
    start = time.perf_counter()
    relax: bool | None = None

    def watch(lower: float, upper: float, seconds: float, x: Floats) -> bool:
        nonlocal relax
        if options.callback and options.callback(lower, upper, seconds, x):
            return True
        if relax is None and _FIRST_SLICE <= seconds <= options.time_limit / 4:
            relax = _suits_relaxation(problem)
        return bool(relax)

    def after(best: Outcome, share: float) -> Options:
        """The options of a later stage, whose callback sees the run as one."""
        spent = time.perf_counter() - start

        def carry_on(lower: float, upper: float, seconds: float, x: Floats) -> object:
            if upper >= best.upper_bound and best.x is not None:
                upper, x = best.upper_bound, best.x
            return options.callback and options.callback(
                max(lower, best.lower_bound), upper, spent + seconds, x
            )

        x0 = None if best.x is None else best.x[None]
        return options.but(time_limit=share * max(options.time_limit - spent, 0), x0=x0, callback=carry_on)

    best = _solve_on_box(problem, options.but(callback=watch))
    if not relax or best.status != "interrupted":
        return best
    try:
        best = _better(best, _relax(problem, after(best, 0.6)), options)
    except InputError:  # too large after all
        best.status = "gap_open"
    if best.status in ("optimal", "interrupted"):
        return best
    return _better(best, _solve_on_box(problem, after(best, 1.0)), options)


def _better(first: Outcome, second: Outcome, options: Options) -> Outcome:
    """The higher lower bound with its proof, the lower upper bound with its point, and the later status."""
    below = second if second.lower_proved and second.lower_bound >= first.lower_bound else first
    above = second if second.upper_proved and second.upper_bound < first.upper_bound else first
    closed = options.closes(below.lower_bound, above.upper_bound)
    status = "optimal" if closed else "gap_open" if second.status == "optimal" else second.status
    return replace(
        below,
        status=status,
        message="",
        x=above.x,
        upper_bound=above.upper_bound,
        upper_proved=True,
        minimizers=None,
    )
