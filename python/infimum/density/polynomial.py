"""Whatever users pass, as a compiled polynomial on a box."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from infimum._core.function import Series as NativeSeries
from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.io import as_problem
from infimum.model.exact.polynomial import MAX_DEGREE, MAX_TERMS
from infimum.model.function import Polynomial, Series
from infimum.model.problem import Problem

# Double-double arithmetic has about this many bits to spare for cancellation.
_SPARE_BITS = 40


def polynomial_problem(f: Any, bounds: Any) -> tuple[Problem, NativeSeries]:
    problem = as_problem(f, bounds)
    problem._require_continuous("upper bounds by densities")
    if problem.constraints:
        raise InputError(
            f"upper bounds by densities need a box, but this problem has {len(problem.constraints)} "
            "constraints; use minimize"
        )
    if not problem.variables:
        raise InputError("the function has no variables")
    objective = problem.objective
    if isinstance(objective, Series) and not isinstance(objective, Polynomial):
        raise InputError(
            f"upper bounds by densities need a polynomial in x, and a {type(objective).__name__} is none"
        )
    box = problem.finite_bounds()
    return problem, objective._native() if isinstance(objective, Polynomial) else _expanded(objective, box)


def _expanded(formula: Any, box: Floats) -> NativeSeries:
    from infimum.model.formula import expansion
    from infimum.model.formula.series import compile_polynomial

    exact = expansion.exact_polynomial(formula)
    if exact is None:
        raise InputError(_why_not_expanded(formula))

    # Far from the origin the monomials cancel, so there we expand around the box's centre, still exactly.
    reach, half = np.abs(box).max(axis=1), box[:, 1] / 2 - box[:, 0] / 2
    far = {
        axis: math.log2(reach[axis]) - math.log2(half[axis]) if half[axis] else 53.0
        for axis in np.flatnonzero(reach / 4 > half).tolist()
    }
    domain = None
    if far and any(sum(w[axis] * bits for axis, bits in far.items()) > _SPARE_BITS for w in exact.terms):
        centred = expansion.exact_polynomial(_centred(formula, {axis: box[axis] for axis in far}))
        if centred is not None:
            moved = [axis for axis in far if half[axis]]
            exact, domain = centred, np.tile([-1.0, 1.0], (len(box), 1))
            domain[moved] = box[moved]
    try:
        return compile_polynomial(exact, domain)
    except OverflowError:
        raise InputError("a coefficient of the multiplied-out polynomial overflows binary64") from None


def _centred(formula: Any, sides: dict[int, Floats]) -> Any:
    """The formula after x = centre + half_width * t on the given sides."""
    from infimum.model.formula import Formula
    from infimum.model.formula.nodes import Node, operands

    nodes: list[Node] = []
    positions: list[int] = []
    for node in formula.nodes:
        moved = [positions[operand] for operand in operands(node)]
        nodes.append((node[0], *moved, *node[1 + len(moved) :]))
        if node[0] == "var" and node[1] in sides:
            lower, upper = map(Fraction, sides[node[1]].tolist())
            t = len(nodes) - 1
            nodes += [("const", (upper - lower) / 2), ("mul", t + 1, t), ("const", (upper + lower) / 2)]
            nodes.append(("add", t + 2, t + 3))
        positions.append(len(nodes) - 1)
    return Formula(formula.variables, nodes)


def _why_not_expanded(formula: Any) -> str:
    from infimum.model.formula import expansion
    from infimum.model.formula.nodes import operands

    degrees = expansion.degrees(formula.nodes)
    if degrees[-1] != expansion.NOT_POLYNOMIAL:
        return (
            f"the formula cannot be multiplied out: it has more than {MAX_TERMS} terms, too many "
            "variables, or an undefined constant"
        )
    node = formula.nodes[degrees.index(expansion.NOT_POLYNOMIAL)]
    if node[0] == "mul" or (node[0] == "powi" and node[2] > 0):
        return f"the formula's degree is above {MAX_DEGREE}, the most that is multiplied out"
    flaws = {"div": "divides by a variable", "powi": "has a negative power of a variable"}
    flaws["pow"] = "has a variable exponent" if degrees[operands(node)[-1]] else "has a fractional power"
    flaw = flaws.get(node[0], f"applies {node[0]} to a variable")
    return f"upper bounds by densities need a polynomial, but the formula {flaw}"
