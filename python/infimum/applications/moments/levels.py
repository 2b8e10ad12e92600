"""The two hierarchies for generalised moment problems: semidefinite on any set, linear on the simplex."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse

from infimum import conic
from infimum.applications.moments.certificates import support_record
from infimum.applications.moments.data import Level, MomentData
from infimum.common.errors import InputError
from infimum.conic.judgement import confirmed_ray
from infimum.conic.units import solve_judged
from infimum.io.domains import Simplex
from infimum.model.formula.reading import Reading
from infimum.sos.algebra.polynomial import INFLATION, ROUNDOFF, Polynomial
from infimum.sos.algebra.space import Space
from infimum.sos.algebra.terms import Floats
from infimum.sos.identity import SosProgram
from infimum.sos.moments import Moments
from infimum.sos.plan import Plan, least_order
from infimum.sos.record import summands

_STARTS = 20


def _solve(program: conic.Program, ray: conic.Status, **settings: Any) -> tuple[conic.Solution | None, bool]:
    """An optimum or a ray of this kind, and whether the ray stands up. If not, other units are tried."""
    solution = conic.solve(program, **settings)
    if solution.status != ray:
        return solution if solution.solved else None, False
    if confirmed := confirmed_ray(solution):
        return confirmed, True
    other = solve_judged(
        program,
        lambda scaled, limits: conic.solve(scaled, **settings | dataclasses.asdict(limits)),
        conic.Settings(settings["time_limit"] - solution.seconds, settings["tolerance"]),
    )
    return (other, other.status == ray) if other.solved or other.status == ray else (solution, False)


class SemidefiniteLevels:
    """Order r: moments up to degree 2 r, with positive semidefinite moment and localising matrices."""

    def __init__(self, data: MomentData, rng: np.random.Generator) -> None:
        self._data, self._rng = data, rng
        self.least = max(least_order(s.region, *s.polynomials) for s in data.supports)

    def following(self, order: int) -> int:
        """The next order worth trying."""
        return order + 1

    def estimate(self, order: int, solver: str) -> conic.Estimate:
        """The cost of an order, taking the measures one by one."""
        parts = [Plan(s.region, order).estimate(solver) for s in self._data.supports]
        largest = max(parts, key=lambda part: part.memory)
        memory, seconds = sum(part.memory for part in parts), sum(part.seconds for part in parts)
        return conic.Estimate(largest.solver, memory, seconds, largest.shape)

    def solve(self, order: int, **settings: Any) -> Level | None:
        """None if the solver gives neither an optimum nor a sign of infeasibility."""
        data, program = self._data, SosProgram()
        rows = [np.flatnonzero(data.is_equation), np.flatnonzero(~data.is_equation)]
        unknowns = [
            program.scalars(r.size, cost=-data.rhs[r], nonnegative=bool(k)) for k, r in enumerate(rows)
        ]
        plans = [Plan(support.region, order) for support in data.supports]
        parts = []
        for support, plan in zip(data.supports, plans, strict=True):
            identity = program.identity(support.polynomials[0])
            for unknown, chosen in zip(unknowns, rows, strict=True):
                identity.add_combination(unknown, [support.polynomials[i + 1] for i in chosen])
            parts.append(plan.add_to(program, identity))
        solution, is_confirmed = _solve(program.conic_program, "dual_infeasible", **settings)
        if solution is None:
            return None
        point, is_ray = program.point(solution.x), not solution.solved
        multipliers = [Fraction(0)] * data.rhs.size
        for power, (unknown, chosen) in enumerate(zip(unknowns, rows, strict=True), start=1):
            for i, value in zip(chosen.tolist(), point.factor(unknown).tolist(), strict=True):
                multipliers[i] = Fraction(value) ** power
        deficits = [
            -point.remainder(i, Polynomial.constant(i.target.kinds, 0.0) if is_ray else None).lower_bound()
            for i in program.identities
        ]
        functionals: list[Any] = []
        starts = []
        for support, identity in zip(data.supports, [] if is_ray else program.identities, strict=False):
            moments, space = program.moments(identity, solution.y), support.region.space
            functionals.append(functools.partial(_apply, moments, space))
            starts.append(moments.candidates([range(space.dimension)], order, self._rng))
        proofs = [
            support_record(plan.region.space, plan.region.side(0), *summands(plan, part, point))
            for plan, part in zip(plans, parts, strict=True)
        ]
        return Level(multipliers, deficits, is_ray, 2 * order, functionals, starts, proofs, is_confirmed)


def _apply(moments: Moments, space: Space, reading: Reading) -> float:
    return moments(space.polynomial(reading))


def _compositions(total: int, parts: int) -> Floats:
    """Every way to write `total` as an ordered sum of `parts` whole numbers."""
    count = math.comb(total + parts - 1, parts - 1)
    bars = itertools.chain.from_iterable(itertools.combinations(range(total + parts - 1), parts - 1))
    places = np.fromiter(bars, np.float64).reshape(count, parts - 1)
    return np.diff(places, prepend=-1, append=total + parts - 1) - 1


def _bernstein(reading: Reading, grid: Floats, order: int) -> Floats:
    """The coefficients in the Bernstein basis of the simplex: x^b gives a^(b) / r^(|b|), falling powers."""
    total = np.zeros(len(grid))
    for monomial, (value, _) in reading.terms.items():
        weights, used = np.full(len(grid), float(value)), 0
        for variable, power in monomial:
            for k in range(power):
                weights *= (grid[:, variable] - k) / (order - used)
                used += 1
        total += weights
    return total


def _bernstein_error(reading: Reading, order: int, summands: int) -> float:
    """Bounds the error of `_bernstein`, and that of adding it up with `summands` others."""
    size = sum(abs(value) for value, _ in reading.terms.values())
    operations = 2 * order + len(reading.terms) + summands + 3
    return float(size) * operations * ROUNDOFF + float(sum(radius for _, radius in reading.terms.values()))


class SimplexLevels:
    """Order r: non-negative moments up to degree r that respect sum x = 1.

    Those of degree r fix the rest, so the unknowns are z_a = (r choose a) L(x^a), for |a| = r.
    """

    def __init__(self, data: MomentData) -> None:
        self._data = data
        for support in data.supports:
            given = support.measure._problem
            if (
                not isinstance(support.measure.domain, Simplex)
                or given.constraints
                or np.isfinite(given.bounds).any()
            ):
                raise InputError(
                    "the LP hierarchy needs every measure on a Simplex, with no bounds or constraints"
                )
            if any(reading.waves for reading in support.readings):
                raise InputError("the LP hierarchy takes no sines or cosines")
        self.least = max(
            [1, *(sum(k for _, k in m) for s in data.supports for r in s.readings for m in r.terms)]
        )

    def following(self, order: int) -> int:
        """The error falls like 1 / order."""
        return 2 * order

    def estimate(self, order: int, solver: str) -> conic.Estimate:
        """The cost of an order."""
        sizes = [s.region.space.dimension for s in self._data.supports]
        columns = min(sum(math.comb(order + n - 1, n - 1) for n in sizes), 10**18)
        rows = self._data.rhs.size
        return conic.estimate(
            rows, conic.Cones(0, columns), solver=solver, nonzeros=columns * (rows + max(sizes) / 4)
        )

    def solve(self, order: int, **settings: Any) -> Level | None:
        """None if the solver gives neither an optimum nor a sign of infeasibility."""
        data = self._data
        grids = [_compositions(order, s.region.space.dimension) for s in data.supports]
        tables = [
            np.array([_bernstein(r, g, order) for r in s.readings])
            for s, g in zip(data.supports, grids, strict=True)
        ]
        slacks = -np.eye(data.rhs.size + 1)[:, 1:][:, ~data.is_equation]
        table = np.hstack([*tables, slacks])
        cones = conic.Cones(0, table.shape[1])
        program = conic.Program(table[0], scipy.sparse.csc_array(table[1:]), data.rhs, cones)
        solution, is_confirmed = _solve(program, "primal_infeasible", **settings)
        if solution is None:
            return None
        y, is_ray = np.where(data.is_equation, solution.y, np.maximum(solution.y, 0.0)), not solution.solved
        weights = np.append(0.0 if is_ray else 1.0, -y)
        deficits = []
        for support, part in zip(data.supports, tables, strict=True):
            error = np.abs(weights) @ [_bernstein_error(r, order, weights.size) for r in support.readings]
            deficits.append(math.nextafter(float(error * INFLATION - (weights @ part).min()), math.inf))
        functionals: list[Any] = []
        starts = []
        masses = [] if is_ray else np.split(solution.x, np.cumsum([len(grid) for grid in grids]))
        for support, grid, z in zip(data.supports, grids, masses, strict=False):
            functionals.append(
                lambda reading, grid=grid[z > 0], z=z[z > 0]: float(_bernstein(reading, grid, order) @ z)
            )
            starts.append(support.region.space.to_scaled(grid[np.argsort(-z)[:_STARTS]] / order))
        multipliers, proofs = (
            list(map(Fraction, y.tolist())),
            [{"kind": "polya", "order": order}] * len(grids),
        )
        return Level(multipliers, deficits, is_ray, order, functionals, starts, proofs, is_confirmed)
