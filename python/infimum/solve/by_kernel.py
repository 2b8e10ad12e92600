"""The kernel method for any objective that has coefficients, or is near a series that has."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from infimum.common import budget
from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.common.rounding import sum_down
from infimum.engine import native
from infimum.engine.contract import Options, Outcome
from infimum.kernel import method as kernel
from infimum.model.formula.graph import Formula
from infimum.model.formula.series import Rounded, rounded_series
from infimum.model.problem import Problem


def solve(problem: Problem, options: Options) -> Outcome:
    """Minimise on the problem's box."""
    formula = problem.objective
    if not isinstance(formula, Formula):
        return kernel.solve(problem, options)
    if not problem.dimension:  # There is no series without variables, and nothing to fit.
        return native.solve_problem(problem, options)
    deadline = time.perf_counter() + options.time_limit
    if doubt := _doubt_domain(problem, options):
        return doubt
    try:
        with budget.limits(deadline - time.perf_counter(), options.memory_limit):
            rounded = rounded_series(formula, problem.bounds)
    except budget.OutOfTimeError:
        return native.solve_problem(problem, options.but(time_limit=0.0))
    if rounded is None:
        raise InputError(
            "the kernel method needs a polynomial, or a polynomial in sines and cosines of multiples of the "
            "variables, of moderate size. Use the method 'splitting' for this formula"
        )
    route = partial(kernel.solve, problem._replace(objective=rounded.series, bounds=rounded.bounds))
    later = options.but(time_limit=max(deadline - time.perf_counter(), 0.0))
    return _solve_rounded(formula, problem.bounds, rounded, route, later)


def _doubt_domain(problem: Problem, options: Options) -> Outcome | None:
    if options.undefined == "error":
        return native.doubt_domain(problem, options)
    with suppress(InputError):
        if native.doubt_domain(problem, options) is None:
            return None
    raise InputError(
        "the method 'kernel' cannot leave out the points where the objective is undefined; use the method "
        "'auto' or 'splitting'"
    )


def _solve_rounded(
    formula: Formula, bounds: Floats, rounded: Rounded, route: Callable[[Options], Outcome], options: Options
) -> Outcome:
    """Minimises the series, and carries the bracket and its points over to the formula."""
    compiled = formula._native()

    def lowered(bound: float) -> float:
        return sum_down((bound, -rounded.error)) if math.isfinite(bound) else bound

    def attained(t: Floats) -> tuple[Floats, float]:
        x = np.clip(t / rounded.scales, bounds[:, 0], bounds[:, 1])
        return x, compiled.enclose(x)[1]

    def report(lower: float, upper: float, seconds: float, t: Floats) -> object:
        assert options.callback
        x, upper = attained(t) if t.size else (t, math.inf)
        return options.callback(lowered(lower), upper, seconds, x)

    inner = route(
        options.but(
            atol=0.9 * options.atol,
            rtol=0.9 * options.rtol,
            target=None if options.target is None else -lowered(-options.target),
            cutoff=options.cutoff + rounded.error,
            x0=None if options.x0 is None else np.clip(options.x0 * rounded.scales, *rounded.bounds.T),
            callback=report if options.callback else None,
        )
    )
    assert inner.x is not None
    outcome = replace(inner, lower_bound=lowered(inner.lower_bound))
    outcome.x, outcome.upper_bound = attained(inner.x)
    if outcome.status == "optimal" and not options.closes(outcome.lower_bound, outcome.upper_bound):
        outcome.status = "precision_limit"
    if inner.minimizers:
        outcome.minimizers = [
            replace(
                one,
                x=x,
                fun=fun,
                box=None if one.box is None else _widened(one.box / rounded.scales[:, None]),
            )
            for one in inner.minimizers
            for x, fun in [attained(one.x)]
        ]
    if proof := inner.proof:
        shown = inner.lower_bound if inner.proved_bound is None else inner.proved_bound
        outcome.proved_bound = None if inner.proved_bound is None else lowered(shown)
        outcome.proof = lambda: {"kind": "formula", "form": "series", "lower_bound": shown, "proof": proof()}
    return outcome


def _widened(box: Floats) -> Floats:
    box = np.sort(box, axis=1)
    box += np.abs(box) * np.array([-1e-15, 1e-15])
    return box
