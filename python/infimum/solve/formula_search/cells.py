"""Minimises a sum of terms whose variables overlap like a chain or a tree."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from infimum._core.formula import CellSearch
from infimum.common.arrays import Floats
from infimum.engine import native
from infimum.engine.contract import Options, Outcome
from infimum.model.formula.cliques import clique_tree
from infimum.model.formula.graph import Formula
from infimum.solve.formula_search.clock import Clock, merge

_MAX_ROUNDS = 64
_MAX_BYTES = 2**29


@dataclass
class _Record:
    """What proofs need. It outlives the cells, and is filled when the search ends."""

    order: list[int]
    arrays: tuple[Any, ...] = field(default=())

    def proof(self, rounds: int, hull: Floats | None = None, tree: Any = None) -> dict[str, Any]:
        counts, numbers = self.arrays
        counts = counts.reshape(-1, len(self.order), 2)[:rounds]
        rest = {} if tree is None else {"box": hull, "proof": tree()}
        return {
            "kind": "formula",
            "form": "cells",
            "order": self.order,
            "counts": counts,
            "numbers": numbers,
        } | rest


def solve_by_cells(formula: Formula, order: list[int], bounds: Floats, options: Options) -> Outcome:
    """Each round drops cells of a finer grid. Splitting takes over as soon as it can finish what is left."""
    compiled, clock, record = formula._native(), Clock(options), _Record(order)
    best = native.solve(compiled, bounds, clock.timed(options, max_regions=1))
    clock.note(best.status)
    report = clock.relay(lambda *_: (best.lower_bound, best.upper_bound, best.x))
    hull, pruned = bounds, 0

    def split(max_regions: int) -> Outcome:
        """What was dropped lies above the best value, so only the hull of the rest matters."""
        assert best.x is not None
        outcome = native.solve(
            compiled, hull, clock.timed(options, x0=best.x[None, :], max_regions=max_regions)
        )
        clock.note(outcome.status)
        outcome.lower_bound = min(outcome.lower_bound, best.upper_bound)
        if outcome.proof and pruned:
            outcome.proof = partial(record.proof, pruned, hull, outcome.proof)
        return merge(best, outcome)

    search = _cell_search(formula, order, bounds, options.threads)
    for rounds in range(1, _MAX_ROUNDS + 1):
        if best.status == "optimal" or clock.note(search.bound(clock.remaining(), report)) != "optimal":
            break
        x, value = compiled.descend(bounds, search.point())
        cells = search.cells
        proof = partial(record.proof, rounds) if options.certificate else None
        found = replace(best, x=x, lower_bound=search.lower_bound, upper_bound=value, regions=cells)
        best = merge(best, replace(found, proof=proof, proved_bound=None))
        closed = options.closes(best.lower_bound, best.upper_bound)
        if closed and not options.all_minimizers:
            best.status = "optimal"
            break
        if best.upper_bound == math.inf:
            break
        if clock.note(search.prune(best.upper_bound, clock.remaining(), report)) != "optimal":
            break
        if ((smaller := search.hull()) != hull).any():
            hull, pruned = smaller, rounds
            best = split(4 + cells // (20 * len(order)))
        if closed or search.next_bytes > min(options.memory_limit / 2, _MAX_BYTES):
            break
    record.arrays = search.record() if options.certificate else ()
    del search
    if best.status == "optimal":
        return best
    return replace(best, status=stop) if (stop := clock.stop) else split(options.max_regions)


def _cell_search(formula: Formula, order: list[int], bounds: Floats, threads: int) -> CellSearch:
    cliques = clique_tree(formula, order)
    assert cliques is not None
    formulas = [clique.part.formula._native() for clique in cliques]
    return CellSearch(formulas, [c.part.axes for c in cliques], [c.parent for c in cliques], bounds, threads)
