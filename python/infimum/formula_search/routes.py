"""Chooses how to minimise a formula that does not fall into independent groups."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from infimum import native
from infimum.arrays import Floats
from infimum.errors import InputError
from infimum.formula.cliques import elimination_order
from infimum.formula.expansion import exact_polynomial
from infimum.formula.graph import Formula
from infimum.formula.series import Rounded, rounded_series
from infimum.formula.tape import enclosure
from infimum.formula_search.cells import solve_by_cells
from infimum.formula_search.clock import Clock, merge
from infimum.formula_search.native import compile_polynomial
from infimum.function import FourierPolynomial
from infimum.problem import Problem
from infimum.result import Options, Outcome

Search = Callable[[Options], Outcome]
Route = Callable[[Options], Outcome | None]

# Work is counted in operations of the graph times boxes; 10,000 take about as long as an expansion.
_FIRST_WORK = 10_000
_MAX_TENSOR = 2**21
_SMALL_TENSOR = 2**13  # beats the cells of a chain
_MAX_DENSE_DIMENSION = 12


def first_budget(formula: Formula) -> int:
    """How many boxes to try on the graph before looking for a better form."""
    return _FIRST_WORK // len(formula.nodes) + min(formula.dimension, 60) + 4


def solve_connected(formula: Formula, bounds: Floats, options: Options, clock: Clock) -> Outcome:
    """Tries one route after another, each from the best point so far, until one settles the matter."""
    best: Outcome | None = None
    try:
        for route in _routes(formula, bounds, options):
            starts = options.x0 if best is None or best.x is None else best.x[None, :]
            if (outcome := route(clock.timed(options, x0=starts))) is None:
                continue
            clock.note(outcome.status)
            best = outcome if best is None else merge(best, outcome)
            if not options.all_minimizers and options.closes(best.lower_bound, best.upper_bound):
                best.status = "optimal"
            if best.status == "optimal":
                break
            if clock.stop:
                best.status = clock.stop
                break
    except KeyboardInterrupt:
        if best is None:
            raise
        best.status = "interrupted"
    assert best is not None
    return best


def _routes(formula: Formula, bounds: Floats, options: Options) -> Iterator[Route]:
    """The later ones are only prepared if the earlier ones fail."""
    compiled = formula._native()

    def graph(budget: int, options: Options) -> Outcome:
        return native.solve(compiled, bounds, replace(options, max_regions=min(budget, options.max_regions)))

    budget = first_budget(formula)
    yield partial(graph, budget)
    chain = elimination_order(formula)
    if dense := _dense_route(formula, bounds, options, _SMALL_TENSOR if chain else _MAX_TENSOR):
        route, size = dense
        # A box costs the dense method about a fiftieth as much per coefficient as the graph per operation.
        if (fair_budget := 4 * size // len(formula.nodes)) > 4 * budget:
            yield partial(graph, fair_budget)
        yield partial(_unless_refused, route)
    elif chain:
        order, largest = chain
        yield partial(graph, 4 ** (largest - 1) * budget)
        yield partial(solve_by_cells, formula, order, bounds)
        return
    yield partial(graph, options.max_regions)


def _unless_refused(route: Search, options: Options) -> Outcome | None:
    """A tensor can overflow, or be too large, where the graph is not."""
    try:
        return route(options)
    except InputError:
        return None


def _dense_route(formula: Formula, bounds: Floats, options: Options, limit: int) -> tuple[Search, int] | None:
    """Splitting on a Chebyshev tensor, and about how large that is."""
    free = bounds[:, 0] < bounds[:, 1]
    if not 0 < free.sum() <= _MAX_DENSE_DIMENSION:
        return None
    max_terms = 2000 + 4 * len(formula.nodes)
    limit = min(limit, options.memory_limit // 1024)
    if exact := exact_polynomial(formula, max_terms):
        degrees = np.array([*exact.terms, (0,) * exact.dimension]).max(axis=0)
        size = math.prod((degrees[free] + 1).tolist())
        try:
            compiled = compile_polynomial(exact) if size <= limit else None
        except OverflowError:
            return None
        return (partial(native.solve, compiled, bounds), size) if compiled else None
    # The torus would join minimisers on opposite faces, which a formula keeps apart.
    rounded = None if options.all_minimizers else rounded_series(formula, bounds, max_terms)
    if rounded is None or not isinstance(rounded.series, FourierPolynomial):
        return None
    turns = np.minimum(rounded.bounds[:, 1] - rounded.bounds[:, 0], 1.0)
    frequencies = np.abs(rounded.series.indices).max(axis=0, initial=0)
    size = math.prod(
        np.ceil(np.where(frequencies * turns > 0, 6, 1) + 2 * frequencies * turns).astype(int).tolist()
    )
    if size > limit:
        return None
    split = partial(native.solve, rounded.series, rounded.bounds)
    return partial(_solve_rounded, formula, bounds, rounded, split), size


def solve_by_kernel(problem: Problem, options: Options, clock: Clock) -> Outcome:
    """The kernel method, on the formula's coefficients."""
    formula = problem.objective
    assert isinstance(formula, Formula)
    rounded = rounded_series(formula, problem.bounds)
    if rounded is None:
        raise InputError(
            "the kernel method needs a polynomial, or a polynomial in sines and cosines of multiples of the "
            "variables, of moderate size. Use the method 'splitting' for this formula"
        )
    from infimum.kernel import method

    inner = problem._replace(objective=rounded.series, bounds=rounded.bounds)
    return _solve_rounded(
        formula, problem.bounds, rounded, partial(method.solve, inner), clock.timed(options)
    )


def _solve_rounded(
    formula: Formula, bounds: Floats, rounded: Rounded, route: Search, options: Options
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
        replace(
            options,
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
