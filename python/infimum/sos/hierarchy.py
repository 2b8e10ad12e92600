"""The sequence of relaxations to try: sparse and dense ones of rising order, cheapest first."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np

from infimum import conic
from infimum.common.errors import InputError
from infimum.sos import sparsity
from infimum.sos.algebra.polynomial import Polynomial
from infimum.sos.algebra.region import Region
from infimum.sos.algebra.terms import BINARY, MONOMIAL, Integers
from infimum.sos.plan import Plan, least_order
from infimum.sos.settings import MAX_ORDER, SosSettings

_SMALL_BASIS = 12
_LARGE_BASIS = 30


class Hierarchy:
    """The plans for minimising a polynomial on a region."""

    def __init__(self, region: Region, objective: Polynomial, settings: SosSettings) -> None:
        self._region, self._settings = region, settings
        space = region.space
        constraints = [m.polynomial for m in region.constraints + region.equations]
        groups = sparsity.supports(objective, constraints)
        self._variables = tuple(sorted({i for group in groups for i in group}))
        self._cliques = sparsity.chordal_cliques(groups) if settings.sparsity else []
        used = set(self._variables)
        local = [m.polynomial for m in region.inequalities if not used.isdisjoint(m.polynomial.variables)]
        self.signatures = None
        if settings.symmetry:
            self.signatures = sparsity.sign_signatures(space.kinds, [objective, *constraints, *local])
        self._degrees = np.max([p.degrees for p in (objective, *constraints)], axis=0)

        self.least = least_order(region, objective)
        self._first = settings.order or self.least
        self._last = settings.order or settings.max_order or MAX_ORDER
        if self._last < self.least:
            raise InputError(f"the order must be at least {self.least}, which is half the problem's degree")
        kinds = space.kinds[list(self._variables)]
        if not local and not constraints and (kinds == MONOMIAL).all():
            self._last = self._first  # squares of a higher degree could not cancel
        elif (kinds == BINARY).all():
            self._last = min(self._last, max(self._first, len(self._variables) + self.least))

    def _caps(self, order: int, cliques: list[sparsity.Clique]) -> Integers | None:
        """Degrees for each variable, where they at least halve a large basis, as for a tensor product."""
        if self._settings.order is not None or self._region.equations:
            return None
        caps, clique = (self._degrees + 1) // 2 + (order - self.least), max(cliques, key=len)
        full, capped = (self._region.space.basis_size(order, clique, limit) for limit in (None, caps))
        return caps if full > max(_LARGE_BASIS, 2 * capped) else None

    def _plan(self, order: int, cliques: list[sparsity.Clique]) -> tuple[Plan, conic.Estimate]:
        schmudgen = self._settings.form == "schmudgen"
        plan = Plan(self._region, order, cliques, schmudgen, self.signatures, self._caps(order, cliques))
        return plan, plan.estimate(self._settings.solver)

    @functools.cached_property
    def first(self) -> tuple[Plan, conic.Estimate]:
        """The plan to begin with, and its cost. It is sparse unless the dense one is tiny."""
        is_small = self._region.space.basis_size(self._first, self._variables) <= _SMALL_BASIS
        return self._plan(self._first, [self._variables] if is_small or not self._cliques else self._cliques)

    def __iter__(self) -> Iterator[tuple[Plan, conic.Estimate]]:
        """A sparse hierarchy may stall where the dense one does not, so the two take turns by cost."""
        queue = [self.first]
        while queue:
            plan, estimate = queue.pop(min(range(len(queue)), key=lambda k: queue[k][1].seconds))
            yield plan, estimate
            if len(plan.cliques) == 1:
                queue = [entry for entry in queue if entry[0].order > plan.order]
            elif plan is self.first[0] and self._settings.order is None:
                queue.append(self._plan(self._first, [self._variables]))
            if plan.order < self._last:
                queue.append(self._plan(plan.order + 1, list(plan.cliques)))
