"""Sends polynomial and trigonometric formulas to the methods that work on coefficients."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.engine import native
from infimum.engine.contract import Method, Options, Outcome
from infimum.model.exact.chebyshev import exact_chebyshev
from infimum.model.exact.polynomial import ExactPolynomial
from infimum.model.formula.expansion import exact_polynomial
from infimum.model.formula.graph import Formula
from infimum.model.formula.series import Rounded, compile_polynomial, rounded_series
from infimum.model.formula.tape import enclosure
from infimum.model.function import FourierPolynomial
from infimum.model.problem import Problem

#: A way to minimise. It gives None if it turns out not to apply.
Route = Callable[[Options], Outcome | None]

_MAX_DIMENSION = 12
_HIGH_DEGREE = 20  # From here on, monomials tend to cancel.


def dense_routes(formula: Formula, bounds: Floats, options: Options, limit: int) -> tuple[list[Route], int]:
    """Ways to split on a Chebyshev tensor of at most `limit` entries, and about how large it is."""
    free = bounds[:, 0] < bounds[:, 1]
    if not 0 < free.sum() <= _MAX_DIMENSION:
        return [], 0
    max_terms = 2000 + 4 * len(formula.nodes)
    routes: list[Route] = []
    size = 0
    if exact := exact_polynomial(formula, max_terms):
        degrees = np.array([*exact.terms, (0,) * exact.dimension]).max(axis=0)
        size = math.prod((degrees[free] + 1).tolist())
        bases = (
            [False] if not free.all() else [True, False] if degrees.max() > _HIGH_DEGREE else [False, True]
        )
        routes = [partial(_split_polynomial, exact, chebyshev, bounds) for chebyshev in bases]
    # The torus would join minimisers on opposite faces, which a formula keeps apart.
    elif not options.all_minimizers and (rounded := rounded_series(formula, bounds, max_terms)):
        assert isinstance(rounded.series, FourierPolynomial)
        turns = np.minimum(rounded.bounds[:, 1] - rounded.bounds[:, 0], 1.0)
        waves = np.abs(rounded.series.indices).max(axis=0, initial=0) * turns
        size = math.prod(math.ceil(6 + 2 * count) for count in waves.tolist() if count)
        routes = [partial(_split_trigonometric, formula, bounds, rounded)]
    return (routes, size) if size <= min(limit, options.memory_limit // 1024) else ([], 0)


def _split_polynomial(
    exact: ExactPolynomial, chebyshev: bool, bounds: Floats, options: Options
) -> Outcome | None:
    """Monomials stay accurate on the small parts of a wide box, and Chebyshev polynomials do not cancel."""
    terms = exact_chebyshev(exact, bounds.tolist()) if chebyshev else exact
    if terms is None:
        return None
    try:
        compiled = compile_polynomial(terms, bounds if chebyshev else None, chebyshev=chebyshev)
        return native.solve(compiled, bounds, options)
    except (InputError, OverflowError):  # A tensor can overflow, or be too large, where the graph is not.
        return None


def _split_trigonometric(
    formula: Formula, bounds: Floats, rounded: Rounded, options: Options
) -> Outcome | None:
    try:
        return _solve_rounded(
            formula, bounds, rounded, partial(native.solve, rounded.series, rounded.bounds), options
        )
    except InputError:
        return None


def solve_by_kernel(problem: Problem, options: Options, kernel: Method) -> Outcome:
    """The kernel method, on the formula's coefficients."""
    formula = problem.objective
    assert isinstance(formula, Formula)
    rounded = rounded_series(formula, problem.bounds)
    if rounded is None:
        raise InputError(
            "the kernel method needs a polynomial, or a polynomial in sines and cosines of multiples of the "
            "variables, of moderate size. Use the method 'splitting' for this formula"
        )
    inner = problem._replace(objective=rounded.series, bounds=rounded.bounds)
    return _solve_rounded(formula, problem.bounds, rounded, partial(kernel, inner), options)


def _solve_rounded(
    formula: Formula, bounds: Floats, rounded: Rounded, route: Callable[[Options], Outcome], options: Options
) -> Outcome:
    """Minimises the series, and carries the bracket and its points over to the formula."""
    compiled = formula._native()

    def lowered(bound: float) -> float:
        return enclosure(Fraction(bound) - Fraction(rounded.error))[1] if math.isfinite(bound) else bound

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
