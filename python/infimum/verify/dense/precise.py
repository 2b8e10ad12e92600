"""The bounds of checker/dense/ once more, for the boxes where binary64 is not enough."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb, fmpq

from infimum import _checker
from infimum.common.precision import working_precision
from infimum.verify.claim import Box, Rejected
from infimum.verify.dense.expansion import EXACT, TooLargeError, expand
from infimum.verify.products import Array, Products, rational


class PreciseBounder:
    """Proves f >= `lower_bound`, or that a polynomial is monotone, on boxes.

    With `refute`, a box on which f is proved to fall below the bound raises `Rejected`.
    """

    def __init__(self, f: Products, lower_bound: float, *, refute: bool = False) -> None:
        self._merged = functools.cache(f.merged)
        self._refute = refute
        self._target = rational(lower_bound) - f.constant[0] + f.constant[1]  # for the other terms
        # Binary digits, tried in turn while the error is what decides.
        self._accuracies = (
            (24, 72, 136) if not f.polynomial else (160, 2400 if f.numbers[:, 1].any() else EXACT)
        )

    def leaf(self, box: Box, hint: Sequence[float] = ()) -> bool:
        """f >= the bound on `box`. A hint is a point and then the shifts alpha, d numbers each."""
        shifts = hint[len(box) :] if len(hint) == 2 * len(box) and np.isfinite(hint).all() else ()
        return self._at_least(self._target, box, shifts, None, 1)

    def face(self, box: Box, axis: int, upper: bool) -> bool:
        """The derivative along `axis` is <= 0 (towards the upper face) or >= 0 (the lower)."""
        flat = box[axis][0] == box[axis][1]
        return flat or (
            self._merged().polynomial and self._at_least(fmpq(0), box, (), axis, -1 if upper else 1)
        )

    def _at_least(self, target: fmpq, box: Box, shifts: Sequence[float], axis: int | None, sign: int) -> bool:
        for bits in self._accuracies:
            with working_precision(bits + 64):
                try:
                    lengths, tensor = expand(self._merged(), box, bits)
                except TooLargeError:
                    return False
                if axis is not None:
                    inner = math.prod(lengths[axis + 1 :])
                    tensor = np.polynomial.chebyshev.chebder(tensor.reshape(-1, lengths[axis], inner), axis=1)
                    lengths[axis], tensor = tensor.shape[1], sign * tensor.ravel()
                tensor[0] -= target
                quadratic = Quadratic(lengths, tensor)
                bounds = []
                for start in (None, *([shifts] if shifts else []), ()):
                    bounds.append(
                        quadratic.separable_bound() if start is None else quadratic.convex_bound(start)
                    )
                    if bounds[-1] >= 0:
                        return True
                if self._refute and axis is None and any(value < 0 for value in quadratic.attained):
                    raise Rejected("the claim is false: the function passes the claimed bound there")
                if all(bound + 3 * quadratic.error < 0 for bound in bounds):
                    break
        return False


class Quadratic:
    """As in checker/dense/quadratic.hpp, for a tensor of rationals or of balls."""

    def __init__(self, lengths: Sequence[int], tensor: Array) -> None:
        self.error: Any = 0
        if isinstance(tensor[0], arb):
            self.error, tensor = sum(c.rad() for c in tensor), np.array([c.mid() for c in tensor])
        self.axes = [axis for axis, length in enumerate(lengths) if length > 1]
        strides = [math.prod(lengths[axis + 1 :]) for axis in self.axes]
        self.mean, self.linear, zero = tensor[0], tensor[strides], 0 * tensor[0]
        self.hessian = np.full((len(strides), len(strides)), zero, object)
        sizes = np.abs(tensor)
        sizes[[0, *strides]] = zero
        for i, j in itertools.combinations_with_replacement(range(len(strides)), 2):
            if i < j or lengths[self.axes[i]] > 2:
                place = strides[i] + strides[j]
                entry = tensor[place] * (4 if i == j else 1)
                self.hessian[i, j], self.hessian[j, i], sizes[place] = entry, entry, zero
        self.rest = sizes.sum() + self.error
        self.attained = [self.mean + self.error]  # p is at most each of these somewhere

    def separable_bound(self) -> Any:
        """Minimise each axis's terms, and bound the others by their sizes."""
        bound = self.mean - self.rest
        for i, (a, h) in enumerate(zip(self.linear, self.hessian.diagonal(), strict=True)):
            bound += (h / 4 - abs(a) if abs(a) >= h else -h / 4 - a * a / (2 * h)) - sum(
                abs(self.hessian[i, :i])
            )
        return bound

    def convex_bound(self, shifts: Sequence[float]) -> Any:
        """The tangent plane after adding sum_l alpha_l (t_l^2 - 1), with alpha near any `shifts`."""
        unit = max(map(abs, [*self.linear, *self.hessian.flat]), default=0)
        if not unit > 0:
            return self.separable_bound()
        start = np.array(
            [min(rational(abs(shifts[axis])) / unit, 8) if shifts else 0 for axis in self.axes], object
        )
        guesses = _checker.dense_tangent(
            *(a.astype(float) for a in (self.hessian / unit, self.linear / unit, start))
        )
        s, alpha = (np.array([rational(x) for x in guess], object) for guess in guesses)
        alpha, offset = np.abs(alpha) * unit, self.hessian.diagonal().sum() / 4
        shifted = self.hessian + np.diag(2 * alpha)
        if not _is_semidefinite(shifted.copy()):
            return self.separable_bound()
        slopes = shifted @ s
        self.attained.append(self.mean + self.rest - offset + s @ (self.linear + slopes / 2 - alpha * s))
        return (
            self.mean - self.rest - offset - alpha.sum() - s @ slopes / 2 - np.abs(self.linear + slopes).sum()
        )


def _is_semidefinite(matrix: Array) -> bool:
    for i, row in enumerate(matrix):
        if row[i] > 0:
            matrix[i + 1 :] -= np.outer(matrix[i + 1 :, i], row) / row[i]
        elif not all(entry == 0 for entry in row[i:]):
            return False
    return True
