"""Proves that some atomic measures beside the numerical ones meet the constraints exactly.

Their weights and points are the variables of an ordinary problem, in which the search under constraints
looks for a feasible point that it can prove.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from infimum.applications.moments.atomic import Atoms, assess
from infimum.applications.moments.data import MomentData
from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.common.rounding import round_up
from infimum.engine import native
from infimum.engine.contract import Options
from infimum.io.composite.measures import Integral
from infimum.model.formula.builder import Builder
from infimum.model.formula.nodes import operands
from infimum.model.formula.series import as_formula
from infimum.model.function import Function
from infimum.model.names import numbered
from infimum.model.problem import Constraint, Problem

_MAX_COORDINATES, _MAX_NODES = 600, 200_000
_REACH = 1e-2  # how far a point may move, in scaled variables


class Existence(NamedTuple):
    """Atoms whose value is a proved bound; their weights and points in a row; and the proof's fields."""

    atoms: Atoms
    x: Floats
    fields: dict[str, Any]


def prove_atoms(data: MomentData, atoms: Atoms, options: Options) -> Existence | None:
    """None if that fails, or if there are too many."""
    counts = [len(weights) for weights in atoms.weights]
    if not any(counts):
        if any(
            b > 0 or (b and is_equation)
            for b, is_equation in zip(data.exact_rhs, data.is_equation, strict=True)
        ):
            return None
        return Existence(atoms.with_value(round_up(data.offset)), np.zeros(0), {"atoms": counts})
    start, lower, upper = (_coordinates(data, atoms, step) for step in (0, -1, 1))
    try:
        if start.size > _MAX_COORDINATES:
            return None
        problem = _atomic_problem(data, counts, np.column_stack([lower, upper]))
    except InputError:
        return None
    outcome = native.solve_problem(problem, options.but(x0=start[None], threads=1, max_regions=1))
    if (
        outcome.x is None
        or outcome.proof is None
        or not outcome.upper_proved
        or outcome.upper_bound == math.inf
    ):
        return None
    ends = np.cumsum([n * (1 + s.region.space.dimension) for n, s in zip(counts, data.supports, strict=True)])
    parts = []
    for support, part in zip(data.supports, np.split(outcome.x, ends), strict=False):
        rows = part.reshape(-1, 1 + support.region.space.dimension)
        parts.append((support.region.space.to_scaled(rows[:, 1:]), rows[:, 0]))
    fields = {"atoms": counts, "witness": outcome.proof().get("witness")}
    return Existence(assess(data, parts).with_value(outcome.upper_bound), outcome.x, fields)


def _coordinates(data: MomentData, atoms: Atoms, step: int) -> Floats:
    """Each atom's weight and point. A step of -1 or 1 gives a corner of a small box around them."""
    parts = []
    for support, points, weights in zip(data.supports, atoms.points, atoms.weights, strict=True):
        space, bounds = support.region.space, data.problem._supports[support.measure].bounds
        x = space.to_user(points)
        reach = _REACH / (
            space.to_scaled(np.ones(space.dimension)) - space.to_scaled(np.zeros(space.dimension))
        )
        moved = np.clip(x + step * reach, *bounds.T)
        parts.append(np.column_stack([np.maximum(weights + step * weights.sum(), 0.0), moved]).ravel())
    return np.concatenate(parts)


def _atomic_problem(data: MomentData, counts: Sequence[int], bounds: Floats) -> Problem:
    names = numbered(len(bounds))
    builder, unused = Builder(names), iter(names)
    atoms = {
        s.measure: [
            [builder.variable(next(unused)) for _ in range(1 + len(s.measure.variables))] for _ in range(n)
        ]
        for s, n in zip(data.supports, counts, strict=True)
    }

    def at(function: Function, point: list[int]) -> int:
        if len(builder.nodes) > _MAX_NODES:
            raise InputError("the atoms' problem is too large")
        places: list[int] = []
        for node in as_formula(function).nodes:
            if node[0] in ("var", "const"):
                places.append(point[node[1]] if node[0] == "var" else builder.constant(node[1]))
            else:
                known = [places[a] for a in operands(node)]
                places.append(builder.node(node[0], *known, *node[1 + len(known) :]))
        return places[-1]

    def total(row: Integral) -> int:
        terms = [
            builder.multiply(builder.multiply(builder.constant(factor), weight), at(function, point))
            for measure, function, factor in row._parts
            for weight, *point in atoms[measure]
        ]
        return builder.add([*terms, builder.constant(row._constant)])

    rows = [
        (total(row), "==" if equal else ">=")
        for row, equal in zip(data.rows[1:], data.is_equation, strict=True)
    ]
    for measure, own in atoms.items():
        for one in data.problem._supports[measure].constraints:
            rows += [(at(one.function, atom[1:]), one.relation) for atom in own]
    objective, *functions = builder.finish(total(data.rows[0]), *(node for node, _ in rows))
    constraints = [
        Constraint(function, relation) for function, (_, relation) in zip(functions, rows, strict=True)
    ]
    return Problem(objective, bounds, names, constraints)
