"""One sum-of-squares relaxation of a minimum: its program, its proved bound and its certificate."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import os
import time
from typing import Any

import numpy as np

from infimum import conic
from infimum.common import budget
from infimum.common.rounding import sum_down
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.polynomial import Polynomial
from infimum.sos.algebra.terms import MONOMIAL, SHIFT, Floats, Integers
from infimum.sos.identity import Point, SosProgram, Unknown
from infimum.sos.moments import Moments
from infimum.sos.plan import Plan
from infimum.sos.record import Square, identity_record, summands
from infimum.sos.refinement import Refiner

_MAX_PAIRS = 60_000
_REFINEMENT_STEPS = 60
_PATIENCE = 8
_DAMPING = 1e-2

NO_TRIANGLES: Integers = np.zeros((0, 3), dtype=np.int64)


def _pairs(plan: Plan) -> Integers:
    """The pairs of linear generators that share a clique, as positions in `region.linear`."""
    found = [np.zeros((0, 2), dtype=np.int64)]
    first = np.array([m.polynomial.variables[0] for m in plan.region.linear], dtype=np.int64)
    # The sides of a variable that a symmetry flips would add little but odd moments.
    is_useful = [True] * first.size if plan.signatures is None else (plan.signatures[first] == 0).tolist()
    by_count: dict[int, list[list[int]]] = {}
    for members in plan.within_cliques(plan.region.linear):
        positions = [k for k in members if is_useful[k]]
        by_count.setdefault(len(positions), []).append(positions)
    for count, lists in by_count.items():
        if 1 < count**2 <= 2 * _MAX_PAIRS:
            rows, columns, _ = conic.triangle(count - 1)
            found.append(np.array(lists)[:, np.column_stack([columns, rows + 1])].reshape(-1, 2))
    pairs = t.unique(np.vstack(found))[0]
    # (1 + u)(1 - u) is in the plan already, or is zero.
    opposite = (pairs[:, 1] < len(plan.region.sides)) & (pairs[:, 1] == pairs[:, 0] + 1)
    return np.asarray(pairs[~(opposite & (first[pairs[:, 0]] == first[pairs[:, 1]]))])


class Relaxation:
    """Maximise b such that objective - b lies in a plan's cone, or in that of some extra products.

    With `products` these are the pairs of linear generators. Each row of `triangles` holds three sides
    p, q, r, as positions in `region.sides`, and adds p q r + (2 - p)(2 - q)(2 - r), a quadratic.
    `nonpositive` adds b <= 0, so that an empty set still gives an identity and not a ray.
    """

    def __init__(
        self,
        plan: Plan,
        objective: Polynomial,
        *,
        products: bool = True,
        triangles: Integers = NO_TRIANGLES,
        nonpositive: bool = False,
    ) -> None:
        self.plan, self.objective = plan, objective
        used = {*objective.variables, *(i for clique in plan.cliques for i in clique)}
        self.is_rigorous = all(plan.region.space.kinds[i] != MONOMIAL for i in used)
        self._constant, varying = objective.split_constant()
        self._pairs = _pairs(plan) if products else np.zeros((0, 2), dtype=np.int64)
        self._triangles, self._nonpositive = triangles, nonpositive
        self._assemble(varying)
        if not self.is_rigorous:
            self._drop_forced_zeros()
            self._assemble(varying)

    def _assemble(self, target: Polynomial) -> None:
        self.program = program = SosProgram()
        self._identity = program.identity(target)
        self._bound = program.scalars(1, cost=-1.0)
        self._identity.add(self._bound)
        self._grams, self._multiples = self.plan.add_to(program, self._identity)
        self._cuts: list[tuple[Unknown, list[Integers]]] = []
        mirrored = np.array([self._opposite[k] for k in self._triangles.ravel().tolist()], dtype=np.int64)
        for products in ([self._pairs], [self._triangles, mirrored.reshape(-1, 3)]):
            if len(products[0]):
                linear = self.plan.region.linear_batch
                parts = [functools.reduce(lambda a, b: a * b, map(linear.take, rows.T)) for rows in products]
                weights = program.scalars(len(products[0]), nonnegative=True)
                self._identity.add_combination(weights, sum(parts[1:], parts[0]))
                self._cuts.append((weights, products))
        if self._nonpositive:
            ceiling = program.identity(Polynomial.constant(target.kinds, 0.0))
            ceiling.add(self._bound)
            ceiling.add(program.scalars(1, nonnegative=True))
        self.conic_program = program.conic_program

    @functools.cached_property
    def _sides(self) -> dict[int, int]:
        """For each variable with both sides, the position of 1 + u; 1 - u follows it."""
        variables = [side.polynomial.variables[0] for side in self.plan.region.sides]
        return {i: k for k, (i, j) in enumerate(itertools.pairwise(variables)) if i == j}

    @functools.cached_property
    def _opposite(self) -> dict[int, int]:
        return {k + end: k + 1 - end for k in self._sides.values() for end in (0, 1)}

    def _drop_forced_zeros(self) -> None:
        """Drop basis terms whose squares nothing can cancel: they would leave the program no interior.

        An equation with right-hand side 0 and only diagonal entries of one sign forces those to vanish.
        Without constraints this arrives at half the Newton polytope.
        """
        program, cones = self.conic_program, self.program.cones
        starts = np.cumsum([0, *cones.semidefinite])
        scalars = np.full(cones.offsets[0], starts[-1])
        first, second = (
            np.concatenate(
                [
                    scalars,
                    *(conic.triangle(n)[k] + s for n, s in zip(cones.semidefinite, starts, strict=False)),
                ]
            )
            for k in (0, 1)
        )
        diagonal = (first == second) & (first < starts[-1])
        positive, negative = (1.0 * (sign * program.matrix > 0) for sign in (1, -1))
        alive = np.ones(starts[-1] + 1, dtype=bool)
        while True:
            budget.check()
            present = alive[first] & alive[second]
            blocked = (positive + negative) @ (present & ~diagonal) > 0
            forcing = (program.rhs == 0) & ~blocked & ((positive @ present == 0) | (negative @ present == 0))
            forced = first[present & (forcing @ (positive + negative) > 0)]
            if not forced.size:
                break
            alive[forced] = False
        kept = zip(self.plan.squares, np.split(alive, starts[1:]), strict=False)
        self.plan = dataclasses.replace(self.plan)
        self.plan.squares = [(multiplier, basis[mask]) for (multiplier, basis), mask in kept if mask.any()]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an SDPA file whose optimal value is the bound."""
        from infimum.conic.sdpa import write_sdpa

        write_sdpa(path, self.conic_program, scale=self.program.scale, constant=self._constant)

    def solve(self, **settings: Any) -> conic.Solution:
        """`conic.solve`."""
        program = self.conic_program
        if np.bincount(program.matrix.indices, minlength=program.rhs.size).min() == 0:
            return conic.Solution.without_point(program, "primal_infeasible", "", "a term cannot be matched")
        return conic.solve(program, **settings)

    def moments(self, solution: conic.Solution) -> Moments:
        """The pseudo-moments."""
        return self.program.moments(self._identity, solution.y)

    def value(self, point: Point) -> float:
        """The bound as the solver has it."""
        return self._constant + float(point.free[0])

    def bound(self, point: Point) -> float:
        """A lower bound on the objective. It is proved if `is_rigorous`."""
        return self._bound_from(point, self.remainder(point))

    def remainder(self, point: Point) -> Polynomial:
        """What the identity leaves of the objective."""
        return point.remainder(self._identity)

    def _bound_from(self, point: Point, remainder: Polynomial) -> float:
        slack = remainder.lower_bound()
        if not (math.isfinite(slack) and math.isfinite(point.free[0])):
            return -math.inf
        return sum_down((self._constant, point.free[0], slack))

    def contradiction(self, ray: Floats) -> Point | None:
        """The ray as an identity 0 = positive + non-negative, if it still is one after the repair."""
        if not (self.is_rigorous and ray[0] > 0):
            return None
        point = self.program.point(ray / ray[0])
        zero = Polynomial.constant(self.objective.kinds, 0.0)
        return point if point.remainder(self._identity, zero).norm < point.free[0] else None

    def refine(self, point: Point, goal: float, enough: float, deadline: float) -> Point:
        """Try to move the identity to the bound `goal`; stop once `enough` is proved. Never worse."""
        best, highest = point, self.bound(point)
        refiner = Refiner(self.program, self.program.columns(self._bound))
        current: Point | None = dataclasses.replace(
            point, free=np.append(goal - self._constant, point.free[1:])
        )
        least, stalled = math.inf, 0
        for _ in range(_REFINEMENT_STEPS):
            if current is None:
                break
            remainder = current.remainder(self._identity)
            if (bound := self._bound_from(current, remainder)) > highest:
                best, highest = current, bound
            stalled = 0 if remainder.norm < 0.8 * least else stalled + 1
            least = min(least, remainder.norm)
            if highest >= enough or stalled > _PATIENCE or time.perf_counter() > deadline:
                break
            with np.errstate(all="ignore"):
                current = refiner.step(current, remainder.coefficients, _DAMPING)
        return best

    def violated_triangles(self, moments: Moments, count: int) -> Integers:
        """The `count` triangle inequalities 1 +- uv +- uw +- vw >= 0 that the moments violate most."""
        found, depths = [NO_TRIANGLES], [np.zeros(0)]
        for clique in self.plan.cliques:
            variables = np.array([i for i in clique if i in self._sides], dtype=np.int64)
            if variables.size < 3:
                continue
            matrix = moments.matrix((variables << SHIFT | 2)[:, None])
            positions = np.array([self._sides[i] for i in variables.tolist()])
            for i in range(2, variables.size):
                budget.check(64 * sum(map(len, depths)), "listing the triangle inequalities")
                j, k = np.tril_indices(i, -1)
                for s, r in itertools.product((1, -1), repeat=2):
                    depth = 1 + s * matrix[i, j] + r * matrix[i, k] + s * r * matrix[j, k]
                    cut = depth < -1e-6
                    sides = [np.full(j.size, positions[i]), positions[j] + (s < 0), positions[k] + (r < 0)]
                    found.append(np.column_stack(sides)[cut])
                    depths.append(depth[cut])
        return np.vstack(found)[np.argsort(np.concatenate(depths), kind="stable")[:count]]

    def record(self, point: Point) -> dict[str, Any]:
        """The identity, as `infimum.verify.sos.proof` reads it."""
        region = self.plan.region
        squares, multiples = summands(self.plan, (self._grams, self._multiples), point)
        numbers = np.array([m.generators[0] for m in region.linear], dtype=np.int64)
        roots = np.sqrt([m.scale for m in region.linear])
        for weights, products in self._cuts:
            for rows in products:
                factors = point.factor(weights) * roots[rows].prod(axis=1)
                squares += (
                    Square(tuple(generators), t.ONE, factor)
                    for generators, factor in zip(numbers[rows].tolist(), factors[:, None, None], strict=True)
                )
        return {"order": self.plan.order, **identity_record(region.space.axes, squares, multiples)}
