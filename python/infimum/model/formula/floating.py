"""A formula in floating point, and how far another program for it may round away. No proof rests on this."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.model.formula.nodes import OPERATIONS, Node, operands


def _scipy() -> Any:
    import scipy.special

    return scipy.special


def _log_erfc(a: Floats) -> Any:
    return np.where(a < 1, np.log1p(-_scipy().erf(a)), np.log(_scipy().erfcx(a)) - a * a)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, one.ufunc) for name, one in OPERATIONS.items() if one.ufunc},
    "softplus": lambda a: np.logaddexp(0, a),
    "erf": lambda a: _scipy().erf(a),
    "erfc": lambda a: _scipy().erfc(a),
    "logerfc": _log_erfc,
    "lgamma": lambda a: _scipy().gammaln(a),
    "xlogx": lambda a: np.where(a == 0, 0, a * np.log(a)),
    "huber": lambda a: np.where(np.abs(a) <= 1, a * a / 2, np.abs(a) - 0.5),
    "step": lambda a: np.heaviside(a, 0),
}
# Each operation may be off by so many units in the last place, which covers vectorised libraries.
_UNITS = 16


def node_values(nodes: Sequence[Node], points: Floats) -> Floats:
    """One row for each node, with its values at the rows of `points`."""
    values = np.empty((len(nodes), len(points)))
    with np.errstate(all="ignore"):
        for row, node in zip(values, nodes, strict=True):
            kind = node[0]
            if kind == "var":
                row[:] = points[:, node[1]]
            elif kind in ("const", "pi"):
                row[:] = math.pi if kind == "pi" else float(node[1])
            elif kind == "powi":
                np.power(values[node[1]], node[2], out=row)
            elif len(node) > 3:
                values[list(node[1:])].sum(axis=0, out=row)
            else:
                row[:] = _FUNCTIONS[kind](*[values[a] for a in node[1:]])
    return values


def rounding_error(nodes: Sequence[Node], values: Floats, precision: Any) -> Floats:
    """How far the root may move if each operation rounds to the type `precision`, and sums go in any order.

    It is infinite where nothing can be said: near an overflow, a pole or the edge of the domain. Where the
    formula is undefined beyond doubt, it is NaN.
    """
    limits = np.finfo(precision)
    unit, tiny, huge = _UNITS * float(limits.eps), float(limits.tiny), float(limits.max) / 4
    errors = np.zeros_like(values)
    undefined = np.zeros(values.shape[1], dtype=bool)
    with np.errstate(all="ignore"):
        for position, node in enumerate(nodes):
            value, below = values[position], list(operands(node))
            if node[0] == "var" and precision == np.float64:
                continue
            if node[0] == "add":
                sizes = np.abs(values[below]).sum(axis=0)
                moved = errors[below].sum(axis=0) + (1 + len(below) / _UNITS) * unit * sizes
                moved[sizes > huge] = np.inf
            elif node[0] in ("neg", "abs", "sin", "cos"):
                moved = errors[node[1]]
            elif below:
                ends = _at_corners(node, values[below], errors[below])
                moved = np.abs(ends - value).max(axis=0)
                moved[_near_pole(node, values, errors)] = np.inf
                undefined |= np.isnan(ends).all(axis=0) & np.isfinite(errors[below]).all(axis=0)
            else:
                moved = np.zeros_like(value)
            error = moved + unit * (np.abs(value) + _absolute_error(node[0], value)) + tiny
            if node[0] in ("softplus", "logerfc"):  # and then 1 - p may have been 0
                error = np.where(np.abs(value) < -math.log(unit), error, np.inf)
            known = (np.abs(value) + error < huge) & np.isfinite(errors[below]).all(axis=0)
            errors[position] = np.where(known, error, np.inf)
    return np.where(undefined & np.isnan(values[-1]), np.nan, errors[-1])


def _absolute_error(kind: str, value: Floats) -> Any:
    """In units of the last place of 1. A logarithm may have been that of 1 - p, for a p near 1."""
    return np.exp(np.abs(value)) if kind in ("softplus", "logerfc") else float(kind == "lgamma")


def _at_corners(node: Node, values: Floats, errors: Floats) -> Floats:
    """The operation, with each operand at either end of its range."""
    exponent = node[2:] if node[0] == "powi" else ()
    corners = product(*zip(values - errors, values + errors, strict=True))
    return np.array([_FUNCTIONS[node[0]](*corner, *exponent) for corner in corners])


def _near_pole(node: Node, values: Floats, errors: Floats) -> Any:
    if node[0] == "tan":
        return np.abs(np.cos(values[node[1]])) <= 2 * errors[node[1]]
    if node[0] == "lgamma":
        a = values[node[1]]
        return np.abs(a - np.minimum(np.round(a), 0)) <= errors[node[1]]
    if node[0] == "div" or (node[0] == "powi" and node[2] < 0):
        divisor = operands(node)[-1]
        return np.abs(values[divisor]) <= errors[divisor]
    return False
