"""A formula as a polynomial or a trigonometric polynomial, by the checker's own algebra."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from flint import arb, fmpq

from infimum.common.precision import working_precision
from infimum.model.formula import Formula
from infimum.verify.claim import Rejected
from infimum.verify.products import Array, Factor, Products, from_series, from_waves
from infimum.verify.sos.reading import PRECISION, WAVE, Number, Reading, Wave, read

_MAX_BITS, _MAX_FREQUENCY, _MAX_TERMS = 2**16, 2**30, 10**6

# The real and imaginary parts of the coefficient of each exp(i w.t).
_Laurent = dict[tuple[int, ...], tuple[Number, Number]]


@dataclass(frozen=True)
class Expansion:
    """sum_k c_k x^(w_k) if there are no `angles`; else sum_k a_k cos(w_k.t) + b_k sin(w_k.t).

    The angle t_l is rate x_l for ("radians", rate), and pi times that for ("wave", rate).
    """

    indices: Array
    parts: list[Array]  # c, or a and b; each row a rational and its uncertainty
    angles: list[tuple[str, fmpq]]

    def products(self) -> Products:
        """The same function."""
        if self.angles:
            return from_waves(self.angles, self.indices, *self.parts)
        return from_series(self.indices, self.parts[0], lambda _, n: Factor("power", n))


def expanded(formula: Formula) -> Expansion:
    """Raises `Rejected` if the formula is of neither kind."""
    reading, axes = read(formula), range(formula.dimension)
    if not reading.waves:
        indices = [[powers.get(axis, 0) for axis in axes] for powers in map(dict, reading.terms)]
        return Expansion(
            np.array(indices, np.int32).reshape(-1, len(axes)), [_rows(reading.terms.values())], []
        )
    angles = [_angle([wave.slopes[axis] for wave in reading.waves if axis in wave.slopes]) for axis in axes]
    with working_precision(PRECISION):
        half = {w: c for w, c in _laurent(reading, angles).items() if w >= (0,) * len(w) and c != (0, 0)}
        cos = [re * (1 + any(w)) for w, (re, _) in half.items()]
        sin = [im * -2 if any(w) else fmpq(0) for w, (_, im) in half.items()]
    return Expansion(np.array(list(half), np.int32).reshape(-1, len(axes)), [_rows(cos), _rows(sin)], angles)


def _rows(numbers: Iterable[Number]) -> Array:
    def row(c: Number) -> tuple[fmpq, fmpq]:
        if isinstance(c, fmpq):
            return c, fmpq(0)
        if not all(abs(part.man_exp()[1]) < _MAX_BITS for part in (c.mid(), c.rad())):
            raise Rejected("a coefficient is out of range")
        return c.mid().fmpq(), c.rad().fmpq()

    with working_precision(PRECISION):
        return np.array(list(map(row, numbers)), object).reshape(-1, 2)


def _angle(slopes: list[tuple[fmpq, bool]]) -> tuple[str, fmpq]:
    """The greatest common divisor of the slopes along an axis, and of 2 pi if they hold pi."""
    if len({times_pi for _, times_pi in slopes}) > 1:
        raise Rejected("the slopes along an axis have no common divisor")
    family, start = ("radians", 0) if slopes and not slopes[0][1] else ("wave", 2)
    return family, functools.reduce(fmpq.gcd, (slope for slope, _ in slopes), fmpq(start))


def _laurent(reading: Reading, angles: list[tuple[str, fmpq]]) -> _Laurent:
    """2 cos(w.t + p) = exp(i p) exp(i w.t) + exp(-i p) exp(-i w.t)."""

    def halves(wave: Wave) -> list[tuple[list[int], Number, Number]]:
        w = [int((wave.slopes.get(axis, (0,))[0] / rate).p) for axis, (_, rate) in enumerate(angles)]
        phase: list[arb] = [wave._replace(slopes={}).at((), lag) / 2 for lag in (0, fmpq(1, 2))]
        re, im = (part.fmpq() if part.is_exact() else part for part in phase)
        return [(w, re, im), ([-n for n in w], re, -im)]

    def add(total: _Laurent, w: tuple[int, ...], re: Number, im: Number) -> None:
        if len(total) > _MAX_TERMS or max(map(abs, w)) > _MAX_FREQUENCY:
            raise Rejected("a function is too large to multiply out")
        a, b = total.get(w, (0, 0))
        total[w] = (a + re, b + im)

    waves = list(map(halves, reading.waves))
    total: _Laurent = {}
    for monomial, coefficient in reading.terms.items():
        if any(symbol < WAVE for symbol, _ in monomial):
            raise Rejected("the formula is neither a polynomial nor a trigonometric polynomial")
        term: _Laurent = {(0,) * len(angles): (coefficient, fmpq(0))}
        for wave in (waves[symbol - WAVE] for symbol, power in monomial for _ in range(power)):
            before, term = term, {}
            for v, (a, b) in before.items():
                for w, re, im in wave:
                    add(term, tuple(map(operator.add, v, w)), a * re - b * im, a * im + b * re)
        for v, pair in term.items():
            add(total, v, *pair)
    return total
