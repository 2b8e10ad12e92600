"""Values at a point, from the exact terms. Unlike a formula's balls, they know that cos(pi / 2) is 0."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from flint import arb, fmpq

from infimum.common.precision import working_precision
from infimum.model.function import Function
from infimum.verify.products import rational
from infimum.verify.sos.algebra import PRECISION, ball
from infimum.verify.sos.reading import Reading, read


def value_at(reading: Reading, x: Sequence[float]) -> Any:
    """A rational where that is possible, and otherwise a ball."""
    symbols = [rational(value) for value in x]
    for slopes, half_turns, offset in reading.waves:
        parts = [ball(offset), arb(rational(half_turns))]
        for i, (slope, times_pi) in slopes.items():
            parts[times_pi] += rational(slope) * symbols[i]
        symbols.append(parts[0].cos() * parts[1].cos_pi() - parts[0].sin() * parts[1].sin_pi())
    total = fmpq(0)
    for monomial, coefficient in reading.terms.items():
        product = ball(coefficient) if coefficient[1] else rational(coefficient[0])
        for symbol, power in monomial:
            product = product * symbols[symbol] ** power
        total = total + product
    return total


def is_within(function: Function, x: Sequence[float], lowest: float, highest: float) -> bool:
    """Whether the function is a polynomial whose value at x is proved to lie in that range."""
    if (reading := read(function)) is None:
        return False
    with working_precision(PRECISION):
        value = value_at(reading, x)
        is_above = lowest == -math.inf or value >= rational(lowest)
        return bool(is_above and (highest == math.inf or value <= rational(highest)))
