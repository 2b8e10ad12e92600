"""The value of a sum of squares at one point, a column at a time."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import arb

from infimum.model.formula.nodes import operands
from infimum.model.formula.squares import SumOfSquares
from infimum.verify.products import rational

_ROWS_AT_ONCE = 2048
_QUICK: dict[str, Any] = {
    "add": lambda *terms: functools.reduce(operator.add, terms),
    "neg": operator.neg,
    "mul": operator.mul,
    "div": operator.truediv,
} | {name: np.frompyfunc(getattr(arb, name), 1, 1) for name in ("exp", "log", "sqrt", "sin", "cos")}
_balls, _are_finite = np.frompyfunc(arb, 1, 1), np.frompyfunc(arb.is_finite, 1, 1)


def sum_over_rows(f: SumOfSquares, x: Sequence[float], operate: Callable[..., Any]) -> arb:
    """A ball that holds f(x), or NaN. `operate(node, *operands)` is the value of any operation on numbers."""
    total = arb(0)
    for start in range(0, len(f.table), _ROWS_AT_ONCE):
        rows = f.table[start : start + _ROWS_AT_ONCE]
        variables = [*map(arb, x), *_balls(rows.T)]
        values: list[Any] = []
        for node in f.residual.nodes:
            name, below = node[0], [values[a] for a in operands(node)]
            if name in ("var", "const"):
                value = variables[node[1]] if name == "var" else arb(rational(node[1]))
            elif name in _QUICK:
                value = _QUICK[name](*below)
            else:
                value = _balls(np.frompyfunc(functools.partial(operate, node), len(below), 1)(*below))
            if name not in ("var", "add", "neg", "mul") and not np.all(_are_finite(value)):
                return arb.nan()
            values.append(value)
        residuals = np.broadcast_to(np.array(values[-1], object), len(rows))
        total += residuals @ residuals
    return total
