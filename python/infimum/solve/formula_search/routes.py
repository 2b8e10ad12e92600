"""Chooses how to minimise a formula that does not fall into independent groups."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from infimum.common.arrays import Floats
from infimum.engine import native
from infimum.engine.contract import Options, Outcome
from infimum.model.formula.cliques import elimination_order
from infimum.model.formula.graph import Formula
from infimum.solve.formula_search.cells import solve_by_cells
from infimum.solve.formula_search.clock import Clock, merge
from infimum.solve.formula_search.series import Route, dense_routes

# Work is counted in operations of the graph times boxes; 10,000 take about as long as an expansion.
_FIRST_WORK = 10_000
_MAX_TENSOR = 2**21
_SMALL_TENSOR = 2**13  # beats the cells of a chain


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
        return native.solve(compiled, bounds, options.but(max_regions=min(budget, options.max_regions)))

    budget = first_budget(formula)
    yield partial(graph, budget)
    chain = elimination_order(formula)
    dense, size = dense_routes(formula, bounds, options, _SMALL_TENSOR if chain else _MAX_TENSOR)
    if dense:
        # A large tensor of few terms is worth a search of the graph at a fraction of its cost.
        if (fair_budget := 4 * size // len(formula.nodes)) > 4 * budget:
            yield partial(graph, fair_budget)
        yield from dense
    elif chain:
        order, largest = chain
        yield partial(graph, 4 ** (largest - 1) * budget)
        yield partial(solve_by_cells, formula, order, bounds)
        return
    yield partial(graph, options.max_regions)
