"""The maximum of finitely many polynomials, through its epigraph: minimise t with t >= g_j(x).

The identity t - c = sum_j q_j(x) (t - g_j(x)) + q_0(x), with every q non-negative on the domain,
says that the weights q_j add up to 1 and that sum_j q_j g_j >= c. It is the one-stage relaxation,
and also an ordinary sum-of-squares certificate, in which t occurs in no square.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from infimum import conic
from infimum.applications.minmax.certificates import Bound
from infimum.applications.minmax.game import Game
from infimum.applications.minmax.levels import product_plan, tensor, weight_plan
from infimum.common.arrays import Floats
from infimum.common.rounding import round_up
from infimum.io.composite.side import Side
from infimum.model.formula import Formula
from infimum.model.problem import Constraint, Problem
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.polynomial import Batch, term_values
from infimum.sos.algebra.region import Region, box_of, read_conditions
from infimum.sos.algebra.space import read_polynomial
from infimum.sos.identity import Point, Unknown
from infimum.sos.points.local import LocalSearch
from infimum.sos.record import Square, identity_record
from infimum.sos.relaxation import Relaxation


class Epigraph:
    """`problem` has the variables x and then t, which ranges over the maximum's values up to `ceiling`."""

    def __init__(self, side: Side, functions: Sequence[Formula], ceiling: float = math.inf) -> None:
        base = Game(tuple(functions), side, None).region
        self.functions = [base.space.polynomial(f) for f in functions]
        lower, highest = max((g.lower_bound(), j) for j, g in enumerate(self.functions))
        upper = min(ceiling, max(-(-g).lower_bound() for g in self.functions))
        margin = (upper - lower) / 16 + 1e-9 * max(abs(lower), abs(upper)) or 1.0
        self.count = len(side.names)
        self.problem = epigraph_problem(side, functions, (lower - margin, upper + margin))
        reading = read_polynomial(self.problem.objective)
        self.region = Region(box_of(self.problem), read_conditions(self.problem), [reading])
        self.objective = self.region.space.polynomial(reading)
        #: What one function's coefficients show: t = (t - g_j) + g_j.
        identity = identity_record(self.region.space.axes, [Square((highest,), t.ONE, np.ones((1, 1)))])
        self.floor = Bound(lower, lambda: {"kind": "sos", "identity": identity})
        self._batch = Batch.of(base.space.kinds, self.functions)

    def _scaled(self, x: Floats) -> Floats:
        return self.region.space.to_scaled(np.append(x, 0.0))[:-1]

    def values(self, x: Floats) -> Floats:
        """Each function's approximate value."""
        return self._batch.evaluate(self._scaled(x))[0]

    def polish(self, x: Floats, deadline: float) -> Floats:
        """A local minimiser of the maximum, from a start."""
        space = self.region.space
        start = space.to_scaled(np.append(x, self.values(x).max()))
        return space.to_user(LocalSearch(self.region, self.objective, deadline).polish(start))[:-1]


def epigraph_problem(side: Side, functions: Sequence[Formula], heights: tuple[float, float]) -> Problem:
    """Minimise a further variable, within `heights`, that is at least each of the functions."""
    height = "t"
    while height in (name.casefold() for name in side.names):
        height += "_"
    names = (*side.names, height)
    above = [Constraint(_height_above(f, names), ">=") for f in functions]
    objective = Formula(names, [("var", len(side.names))])
    return Problem(objective, np.vstack([side.bounds, heights]), names, [*above, *side.constraints])


def _height_above(function: Formula, names: tuple[str, ...]) -> Formula:
    root = len(function.nodes) - 1
    return Formula(
        names, [*function.nodes, ("neg", root), ("var", len(names) - 1), ("add", root + 2, root + 1)]
    )


def largest_value(functions: Sequence[Formula], x: Sequence[Fraction]) -> float:
    """An upper bound on the functions at a rational point."""
    leaves = [("const", value) for value in x]
    bounds = []
    for function in functions:
        nodes = [leaves[node[1]] if node[0] == "var" else node for node in function.nodes]
        bounds.append(sum(read_polynomial(Formula(function.variables, nodes)).terms.get((), (Fraction(0),))))
    return round_up(max(bounds))


class FiniteRelaxation:
    """The weights are of degree 2 * level."""

    is_bound = True

    def __init__(self, epigraph: Epigraph, level: int) -> None:
        self._epigraph, self._variables = epigraph, range(epigraph.count)
        self._weights = weight_plan(epigraph.region, self._variables, level)
        self._plan = product_plan(epigraph.region, self._variables, level, epigraph.functions)
        self._above = [m for m in epigraph.region.constraints if m.generators[0] < len(epigraph.functions)]

    def estimate(self) -> conic.Estimate:
        """The cost of the largest block, which decides."""
        return self._plan.estimate()

    def solve(self, **settings: Any) -> bool:
        """Whether the solver gave an iterate. The other methods need one."""
        plan, epigraph = self._plan, self._epigraph
        height = epigraph.objective.split_constant()[1].terms
        plan.squares = [
            (a * m, basis) for a in self._above for m, basis in self._weights.squares
        ] + plan.squares
        plan.multiples = plan.multiples + [
            (m, tensor(epigraph.objective.kinds, basis, height)) for m, basis in self._weights.multiples
        ]
        self._relaxation = Relaxation(plan, epigraph.objective)
        self._solution = solution = self._relaxation.solve(**settings)
        self._point: Point = self._relaxation.program.point(solution.x)
        self.value = self._relaxation.value(self._point)
        return bool(np.isfinite(solution.x).all() and np.isfinite(solution.y).all())

    def candidates(self, rng: np.random.Generator) -> Floats:
        """Points that the moments suggest."""
        moments = self._relaxation.moments(self._solution)
        scaled = moments.candidates([self._variables], self._plan.order, rng, 4)
        return self._epigraph.region.space.to_user(scaled)[:, :-1]

    def refine(self, goal: float, enough: float, deadline: float) -> None:
        """Try to prove a bound that the solver missed by its own error."""
        self._point = self._relaxation.refine(self._point, goal, enough, deadline)

    def weights(self, x: Floats) -> Floats:
        """The weight of each function at x."""
        kinds, u = self._epigraph.objective.kinds, self._epigraph.region.space.to_scaled(np.append(x, 0.0))
        weights = np.zeros(len(self._epigraph.functions))
        parts = ((a, m, basis) for a in self._above for m, basis in self._weights.squares)
        for block, (above, multiplier, basis) in enumerate(parts):
            roots = term_values(kinds, basis, u) @ self._point.factor(
                Unknown("gram", block, len(basis), t.ONE)
            )
            weights[above.generators[0]] += above.scale * max(multiplier.polynomial(u), 0.0) * (roots @ roots)
        return weights / (weights.sum() or 1.0)

    def bound(self) -> Bound:
        """A lower bound for the epigraph. One below its heights would say nothing of the maximum."""
        point, floor = self._point, self._epigraph.floor
        if not (value := self._relaxation.bound(point)) > floor.value:
            return floor
        return Bound(value, lambda: {"kind": "sos", "identity": self._relaxation.record(point)})
