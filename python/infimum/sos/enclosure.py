"""Finds a box for variables that were given none, or finds that nothing is feasible, with the proof.

Propagation comes first. After it, an identity may bound the sum of even powers of what is still unbounded,
on the feasible set or on the part of it where the objective is below a level that it is known to reach.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse
from flint import fmpq_mat

from infimum import conic
from infimum.common.errors import InputError
from infimum.common.rounding import round_down, round_up
from infimum.model.formula.reading import ZERO, Box, Coefficient, Condition, Monomial, Reading, used_variables
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.bounds import propagate
from infimum.sos.algebra.polynomial import Polynomial
from infimum.sos.algebra.region import Multiplier, Region
from infimum.sos.algebra.scaling import rational
from infimum.sos.algebra.terms import MONOMIAL, SHIFT, Floats
from infimum.sos.hierarchy import Hierarchy
from infimum.sos.identity import Point
from infimum.sos.plan import Plan, least_order
from infimum.sos.points.incumbent import Candidate
from infimum.sos.points.local import FAR, LocalSearch
from infimum.sos.relaxation import Relaxation
from infimum.sos.settings import SosSettings

_MAX_EXPLORED_VARIABLES = 12
_MAX_EXACT_UNKNOWNS = 300
_MAX_DIGITS = 4000  # of a weight in a certificate
_FARTHEST = 26  # the binary exponent of the widest frame


def _contradictory_combination(conditions: Sequence[Condition], box: Box) -> list[dict[str, Any]] | None:
    """Rational weights under which the constraints and bounds add up to a negative constant (Farkas)."""
    usable = [j for j, c in enumerate(conditions) if not c.reading.waves]
    usable.sort(key=lambda j: not conditions[j].is_equation)
    columns = [{m: value for m, (value, _) in conditions[j].reading.terms.items()} for j in usable]
    for i, side in enumerate(box):
        for sign, end in zip((1, -1), side, strict=True):
            if math.isfinite(end):
                columns.append({((i, 1),): Fraction(sign), (): -sign * Fraction(end)})
    rows: dict[Monomial, int] = {(): 0}
    entries = [
        (float(v), rows.setdefault(m, len(rows)), k) for k, c in enumerate(columns) for m, v in c.items()
    ]
    if not entries:
        return None
    values, *places = zip(*entries, strict=True)
    free = sum(conditions[j].is_equation for j in usable)
    matrix = scipy.sparse.csc_array((values, tuple(places)), (len(rows), len(columns)))
    cones = conic.Cones(free, len(columns) - free)
    solution = conic.solve(
        conic.Program(np.arange(len(columns)) >= free, matrix, -np.eye(1, len(rows)), cones)
    )
    support = np.flatnonzero(solution.x).tolist()
    if not solution.solved or len(support) > _MAX_EXACT_UNKNOWNS:
        return None
    # A vertex has independent columns, so its exact weights solve the normal equations.
    monomials = sorted({m for k in support for m in columns[k]})
    exact = fmpq_mat([[rational(columns[k].get(m, ZERO[0])) for m in monomials] for k in support])
    try:
        weights = (exact * exact.transpose()).solve(exact * fmpq_mat([[-int(not m)] for m in monomials]))
        parts = {usable[k]: Fraction(str(weights[n, 0])) for n, k in enumerate(support) if k < len(usable)}
    except (ZeroDivisionError, ValueError):
        return None
    total: dict[Monomial, Coefficient] = {}
    for j, weight in parts.items():
        if (weight < 0 and not conditions[j].is_equation) or len(str(weight)) > _MAX_DIGITS:
            return None
        for monomial, (value, radius) in conditions[j].reading.terms.items():
            before = total.get(monomial, ZERO)
            total[monomial] = (before[0] + weight * value, before[1] + abs(weight) * radius)
    if propagate([*conditions, Condition(Reading(total), False)], box) is not None:
        return None
    return [{"constraint": j, "weight": str(weight)} for j, weight in parts.items()]


def _power(region: Region, variables: Sequence[int], degree: int, sign: float) -> Polynomial:
    terms = np.array([[i << SHIFT | degree << 1] for i in variables], dtype=np.int64)
    return Polynomial(region.space.kinds, terms, np.full(len(variables), sign))


def _explore(region: Region, variables: list[int], x: Floats | None, deadline: float) -> Box | None:
    """How far local search gets along each variable from a feasible point. None if it escapes."""
    space = region.space
    centre = np.zeros(space.dimension) if x is None else x
    points = [centre]
    if x is not None and len(variables) <= _MAX_EXPLORED_VARIABLES:
        start = space.to_scaled(x) + 1e-3 * np.cos(np.arange(x.size))
        for i in variables:
            for sign in (1.0, -1.0):
                search = LocalSearch(region, _power(region, [i], 1, sign), deadline)
                u = search.polish(start, thorough=False)
                if not search.merit(u)[0]:
                    if np.abs(u[variables]).max() >= FAR:
                        return None
                    points.append(space.to_user(u))
    lower, upper = np.min(points, axis=0), np.max(points, axis=0)
    radius = 2.0 ** np.round(np.log2(np.where(upper - lower > 1e-6, upper - lower, 2.0) / 2))
    # Round numbers keep a symmetric set's frame symmetric.
    middle = np.round((lower + upper) / radius) * radius / 2
    return tuple(zip((middle - radius).tolist(), (middle + radius).tolist(), strict=True))


def _centred(guess: Box, conditions: Sequence[Condition]) -> Box:
    """A frame around 0, for a set with parts that local search did not reach.

    It holds `guess`, and the size at which each variable's highest power matches its lower ones.
    """
    exponents = [math.log2(max(map(abs, side))) for side in guess]
    for reading, _ in conditions:
        powers: dict[int, dict[int, float]] = {}
        for monomial, (value, _) in reading.terms.items():
            if value and len(monomial) == 1 and monomial[0][0] < len(guess):
                size = math.log2(abs(value.numerator)) - math.log2(value.denominator)
                powers.setdefault(monomial[0][0], {})[monomial[0][1]] = size
        for i, sizes in powers.items():
            top = max(sizes)
            exponents[i] = max(
                [exponents[i], *((s - sizes[top]) / (top - k) for k, s in sizes.items() if k < top)]
            )
    return tuple((-radius, radius) for radius in np.exp2(np.round(exponents).clip(max=_FARTHEST)).tolist())


def _stays_within_degree(plan: Plan, variables: Sequence[int]) -> bool:
    """Whether each exact product of the plan has at most its degree in these, and no other unbounded one."""
    region = plan.region
    weights = np.where(region.space.kinds == MONOMIAL, math.inf, 0.0)
    weights[list(variables)] = 1.0
    degrees = [
        max((sum(weights[s] * k for s, k in m if s < weights.size) for m in reading.terms), default=0.0)
        for reading, _ in region.conditions
    ] + weights.repeat(2).tolist()

    def degree(multiplier: Multiplier, basis: t.Terms, times: int) -> float:
        factors = np.where(basis > 0, weights[t.variables_of(basis)], 0.0) * t.degrees_of(basis)
        return float(
            times * factors.sum(axis=1).max(initial=0) + sum(degrees[g] for g in multiplier.generators)
        )

    products = [degree(*part, 2) for part in plan.squares] + [degree(*part, 1) for part in plan.multiples]
    return max(products, default=0.0) <= 2 * plan.order


def _grown_box(relaxation: Relaxation, point: Point, box: Box) -> Box | None:
    """The box that an identity for -sum u_i^d gives, if it gives one.

    Let N >= 1 bound these u_i. The remainder is at least -r N^d, so -N^d >= b - r N^d.
    """
    plan, variables = relaxation.plan, relaxation.objective.variables
    degree = 2 * plan.order
    constant, rest = relaxation.remainder(point).split_constant()
    if not (rest.norm < 1 and math.isfinite(constant) and _stays_within_degree(plan, variables)):
        return None
    power = -(Fraction(point.free[0]) + Fraction(constant)) / (1 - Fraction(rest.norm))
    if power > 1e300:
        return None
    size = Fraction(max(float(power), 1.0) ** (1 / degree) * (1 + 1e-9))
    sides = list(box)
    for i in variables:
        axis = plan.region.space.axes[i]
        lower = max(box[i][0], round_down(axis.centre - size * axis.unit))
        upper = min(box[i][1], round_up(axis.centre + size * axis.unit))
        sides[i] = (lower, max(lower, upper))  # Should they not meet, nothing is feasible.
    is_finite = all(math.isfinite(end) for i in variables for end in sides[i])
    return tuple(sides) if is_finite and size**degree >= power else None


def _growth(
    region: Region, box: Box, x: Floats | None, horizon: float, deadline: float, memory: float
) -> tuple[Box | None, dict[str, Any]] | None:
    """A bounded box (None if nothing is feasible) and the identity behind it; None if there is none."""
    conditions, kinds = region.conditions, region.space.kinds
    # Variables that no constraint holds stay out of the identity, and unbounded.
    constrained = {i for m in region.constraints + region.equations for i in m.polynomial.variables}
    variables = sorted(i for i in constrained if kinds[i] == MONOMIAL)
    guess = _explore(region, variables, x, deadline) if variables else None
    if guess is None:
        return None
    least = least_order(region)
    for frame in dict.fromkeys([guess, _centred(guess, conditions)]):
        try:
            region = Region(box, conditions, (), frame, horizon)
        except InputError:  # its values overflow
            continue
        for order in (least, least + 1):
            objective = _power(region, variables, 2 * order, -1.0)
            plan, estimate = Hierarchy(region, objective, SosSettings(order=order)).first
            if estimate.seconds > deadline - time.perf_counter() or not estimate.fits(memory):
                break
            relaxation = Relaxation(plan, objective, nonpositive=True)
            solution = relaxation.solve(time_limit=deadline - time.perf_counter(), memory_limit=memory)
            if solution.solved:
                point = relaxation.program.point(solution.x)
                if (grown := _grown_box(relaxation, point, box)) is not None:
                    record = relaxation.record(point) | {"variables": np.array(variables, dtype=np.int64)}
                    return propagate(conditions, grown), record
    return None


def find_box(
    objective: Reading,
    conditions: list[Condition],
    bounds: Box,
    best: Candidate | None,
    *,
    horizon: float,
    seconds: float,
    memory: float,
) -> tuple[Box | None, dict[str, Any]] | None:
    """A box that bounds every variable that matters (None if nothing is feasible), and the proof's steps.

    Bounds beyond `horizon` count as none. Returns None if no box is found.
    """
    deadline = time.perf_counter() + seconds
    if best is None and (parts := _contradictory_combination(conditions, bounds)):
        return None, {"combination": parts}
    attempts: list[tuple[dict[str, Any], list[Condition]]] = [({}, conditions)]
    if best is not None and abs(best.value) < 1e100:
        level = best.value + max(1.0, abs(best.value)) / 4
        attempts.append(({"level": level}, [*conditions, Condition(objective.subtracted_from(level), False)]))
    plain = set().union(
        *(used_variables(r, len(bounds))[0] for r in (objective, *(c.reading for c in conditions)))
    )
    for steps, every in attempts:
        box = propagate(every, bounds)
        if box is not None:
            region = Region(box, every, [objective], horizon=horizon)
            if any(region.space.kinds[i] == MONOMIAL for i in plain):
                if grown := _growth(region, box, best.x if best else None, horizon, deadline, memory):
                    box, steps["growth"] = grown
                elif box == propagate(conditions, bounds):
                    continue
        # An empty set under a level only says that the best point was not quite feasible.
        if (
            ("level" not in steps)
            if box is None
            else all(map(math.isfinite, (e for i in plain for e in box[i])))
        ):
            return box, steps
    return None
