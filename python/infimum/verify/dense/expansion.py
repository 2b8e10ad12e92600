"""The Chebyshev tensor of a sum of products on a box, in integer arithmetic.

Every box starts again from the original terms, so no error is inherited. The axes are expanded one
at a time, last first. Throughout, with each factor scaled by a power of two to a size of at most 1,

    f = 2^exponent (sum_rows S_row(t of the axes done) prod(row's other factors) +- error).

Before each product the sizes of all entries are brought to a sum of at most 2^bits + their number.
With 31 bits nothing can then reach 2^63, so int64 is exact. More bits use Python's integers.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from infimum.common.precision import working_precision
from infimum.verify.claim import Box
from infimum.verify.dense.exact import exact_series
from infimum.verify.dense.interpolation import MACHINE_BITS, Table, TooLargeError, interpolate, tabulate
from infimum.verify.products import Products

_MAX_ENTRIES = 2**25  # a quarter of this for Python's integers
_MAX_EXACT_ENTRIES = 2**21

#: As an accuracy: with no error at all if every coefficient is a binary fraction. For polynomials only.
EXACT = -1


@dataclass(frozen=True)
class Tensor:
    """2^exponent (sum_w coefficients[w] T_w(t) +- error), for t in [-1, 1]^d."""

    coefficients: NDArray[Any]
    error: int
    exponent: int


class Expander:
    """Expands one function, which has at least one term, on any box."""

    def __init__(self, function: Products) -> None:
        self._function = function
        self._terms = sorted(function.terms)
        self._factors = [sorted(set(column)) for column in zip(*self._terms, strict=True)]
        positions = [{factor: i for i, factor in enumerate(axis)} for axis in self._factors]
        self._indices = np.array(
            [[axis[f] for axis, f in zip(positions, term, strict=True)] for term in self._terms]
        )
        # For each axis, last first: each row's factor, and where the runs of rows start that agree
        # on the earlier axes. A run is summed into one row.
        self._plan = []
        rows = self._indices
        for axis in reversed(range(len(positions))):
            changes = (rows[1:, :axis] != rows[:-1, :axis]).any(axis=1)
            starts = np.flatnonzero(np.concatenate([[True], changes]))
            self._plan.append((axis, rows[:, axis].copy(), starts))
            rows = rows[starts]
        self._table = functools.lru_cache(maxsize=8192)(self._interpolate)
        self._weights = functools.cache(self._round_coefficients)

    def _interpolate(self, axis: int, *arguments: Any) -> Table:
        return interpolate(self._factors[axis], *arguments)

    def _round_coefficients(self, bits: int) -> Table:
        with working_precision(bits + 32):
            rows = [[self._function.coefficient(term)] for term in self._terms]
            return tabulate(rows, [arb(0)] * len(rows), bits)

    def expand(self, box: Box, accuracy: int, slope_axis: int | None = None) -> Tensor:
        """The function on `box`, or its derivative in one t_l, to about `accuracy` binary digits."""
        if accuracy == EXACT:
            return self._expand_exactly(box, slope_axis)
        bits = MACHINE_BITS if accuracy <= 20 else accuracy + 24
        tables = [
            self._table(axis, side, axis == slope_axis, accuracy, bits) for axis, side in enumerate(box)
        ]
        weights = self._weights(bits)
        exponents = weights.exponents + sum(
            table.exponents[column] + bits for table, column in zip(tables, self._indices.T, strict=True)
        )
        exponent = int(exponents.max())
        shifts = np.minimum(exponent - exponents, 2 * bits).astype(weights.series.dtype)[:, None]
        state = weights.series >> shifts
        error = int((weights.errors >> shifts).sum()) + 2 * len(state)
        for axis, factor_of_row, starts in self._plan:
            shift = max(int(np.abs(state).sum()).bit_length() - bits, 0)
            state, error = state >> shift, (error >> shift) + 1 + state.size
            masses = np.abs(state).reshape(len(state), -1).sum(axis=1)
            errors = masses @ tables[axis].errors[factor_of_row]
            allowed = errors[-1] + (int(masses.sum()) << (bits - accuracy))
            length = int(np.argmax(errors <= allowed)) + 1
            if state.size * length > _MAX_ENTRIES >> (0 if bits == MACHINE_BITS else 2):
                raise TooLargeError
            series = tables[axis].series[factor_of_row, :length]
            shape = (len(starts), length, *state.shape[1:])
            state = series[:, :, None] * state.reshape(len(series), 1, -1)
            state = np.add.reduceat(state, starts).reshape(shape)
            error, exponent = (error << bits) + int(errors[length - 1]), exponent + shift - bits
        return Tensor(state[0, ..., 0], error, exponent)

    def _expand_exactly(self, box: Box, slope_axis: int | None) -> Tensor:
        state = np.array([[self._function.terms[term]] for term in self._terms], object)
        doubts = np.array([self._function.radii.get(term, fmpq(0)) for term in self._terms], object)
        for axis, factor_of_row, starts in self._plan:
            table = exact_series(self._factors[axis], box[axis])
            if axis == slope_axis:
                table = np.polynomial.chebyshev.chebder(table, axis=1)
            series = table[factor_of_row]
            if state.size * series.shape[1] > _MAX_EXACT_ENTRIES:
                raise TooLargeError
            shape = (len(starts), series.shape[1], *state.shape[1:])
            state = series[:, :, None] * state.reshape(len(series), 1, -1)
            state = np.add.reduceat(state, starts).reshape(shape)
            doubts = np.add.reduceat(doubts * np.abs(series).sum(axis=1), starts)
        bits = 192 + max(c.q.bit_length() for c in state.flat)
        scale = fmpq(2) ** bits
        scaled = [c * scale for c in state.flat]
        integers = np.array([int(c.floor()) for c in scaled], object).reshape(state.shape[1:-1])
        return Tensor(integers, sum(c.q != 1 for c in scaled) + int((doubts[0] * scale).ceil()), -bits)
