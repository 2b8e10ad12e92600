"""Evaluates a problem at a point in rational arithmetic, which sees a failure that rounding would hide."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from infimum.common.arrays import Floats
from infimum.model.formula.series import as_formula
from infimum.model.function import Function
from infimum.model.problem import Problem

# The checker's values stay exact up to 32,768 bits.
_MAX_BITS = 30_000

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": lambda *terms: sum(terms),
    "neg": operator.neg,
    "mul": operator.mul,
    "div": operator.truediv,
    "abs": abs,
    "min": min,
    "max": max,
}


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _value(function: Function, x: list[float]) -> Fraction:
    """Raises an ArithmeticError if it is undefined, may be irrational, or is too long."""
    values: list[Fraction] = []
    for name, *rest in as_formula(function).nodes:
        if name in ("const", "var"):
            values.append(rest[0] if name == "const" else Fraction(x[rest[0]]))
        elif name == "powi" and abs(rest[1]) * _bits(values[rest[0]]) <= _MAX_BITS:
            values.append(values[rest[0]] ** rest[1])
        elif name in _OPERATIONS and sum(_bits(values[a]) for a in rest[:2]) <= _MAX_BITS:
            values.append(_OPERATIONS[name](*(values[a] for a in rest)))
        else:
            raise ArithmeticError
    return values[-1]


def feasible_value(problem: Problem, point: Floats) -> Fraction | None:
    """The objective's exact value, if the point is feasible and everything there is rational."""
    x = point.tolist()
    sides = zip(x, problem.bounds.tolist(), strict=True)
    if not all(math.isfinite(value) and lower <= value <= upper for value, (lower, upper) in sides):
        return None
    try:
        rows = ((_value(one.function, x), one.relation) for one in problem.constraints)
        if any(x[axis] % 1 for axis in problem._integer_axes) or any(
            value < 0 or (value > 0 and relation == "==") for value, relation in rows
        ):
            return None
        return _value(problem.objective, x)
    except ArithmeticError:
        return None
