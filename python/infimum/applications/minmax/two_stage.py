"""The baseline: first a polynomial above the inner maximum, then the minimum of that polynomial."""

from __future__ import annotations

from typing import Any

import numpy as np

from infimum.applications.minmax.game import Game
from infimum.applications.minmax.levels import free_basis, product_plan, weight_plan
from infimum.applications.minmax.points import sample
from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.sos.algebra.polynomial import Polynomial, term_values
from infimum.sos.identity import SosProgram
from infimum.sos.plan import Plan
from infimum.sos.points.local import LocalSearch
from infimum.sos.relaxation import Relaxation

# In the alternating variant this much of the mean stays in the cost, or the coefficients grow without end.
_MEAN_SHARE = 1e-3


class TwoStage:
    """The ceiling a(x) has degree 2 * level."""

    def __init__(self, game: Game, level: int | None, rng: np.random.Generator) -> None:
        self._region, self._rng = game.region, rng
        space, self._x = game.region.space, range(len(game.outer.names))
        self._functions = [space.polynomial(f) for f in game.functions]
        least = product_plan(self._region, self._x, 0, self._functions).order
        self.level = max(least, 4 // len(self._x)) if level is None else level
        if self.level < least:
            raise InputError(f"the two-stage level must be at least {least}, which is half the degree in x")
        self._plan = weight_plan(self._region, self._x, self.level)
        if game.inner is not None:
            inner = product_plan(self._region, range(self._x.stop, space.dimension), 0, self._functions)
            caps = np.where(np.arange(space.dimension) < self._x.stop, self.level, inner.order)
            self._plan = Plan(
                self._region, self.level + inner.order, caps=None if self._region.equations else caps
            )
        self._plan.estimate().require_memory()
        self._basis = free_basis(self._region, self._x, 2 * self.level)
        # The Chebyshev measure on a box, and the uniform one on a torus or a cube, give other terms no mean.
        self._mean = np.eye(1, len(self._basis))[0]
        if game.outer.constraints or space.arcs:
            self._mean = self._terms_at(sample(game.outer, rng, 200 + 10 * len(self._basis))).mean(axis=0)

    def _terms_at(self, x: Floats) -> Floats:
        space = self._region.space
        whole = np.zeros((*x.shape[:-1], space.dimension))
        whole[..., self._x] = x
        return term_values(space.kinds, self._basis, space.to_scaled(whole))

    def solve(self, previous: Floats | None, **settings: Any) -> tuple[Floats, float] | None:
        """The ceiling's minimiser and its value there. It is lowest on average, or at `previous`."""
        space, program = self._region.space, SosProgram()
        cost = self._mean if previous is None else self._terms_at(previous) + _MEAN_SHARE * self._mean
        unknown = program.free(self._basis, cost=cost)
        for function in self._functions:
            identity = program.identity(-function)
            identity.add(unknown, Polynomial.constant(space.kinds, -1.0))
            self._plan.add_to(program, identity)
        solution = program.solve(**settings)
        if not solution.solved:
            return None
        ceiling = Polynomial(space.kinds, self._basis, program.point(solution.x).values(unknown))
        relaxation = Relaxation(weight_plan(self._region, self._x, self.level), ceiling)
        solution = relaxation.solve(**settings)
        if not solution.solved:
            return None
        search = LocalSearch(self._region, ceiling)
        starts = relaxation.moments(solution).candidates([self._x], self.level, self._rng, 4)
        best = min(map(search.polish, starts), key=search.merit)
        return space.to_user(best)[self._x], float(ceiling(best))
