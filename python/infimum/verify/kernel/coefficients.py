"""The coefficients of f that a kernel certificate is about, as balls.

On the torus f = Re sum_w c_w exp(2 pi i w.x), with one w of each pair +-w: that whose first non-zero entry
is positive. On the box f = sum_w c_w prod_l T_(w_l). Every basis function is at most 1 in size.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb

from infimum.model.function import ChebyshevPolynomial, FourierPolynomial, KernelMixture
from infimum.verify.claim import Box, Rejected
from infimum.verify.dense.expansion import TooLargeError, expand
from infimum.verify.products import Products, products

Frequency = tuple[int, ...]

_ACCURACIES = (32, 64, 160, 2400)  # binary digits
_MAX_DENSE = 2**18


@dataclass
class Coefficients:
    """f is within `error` of the sum of these terms, and the bumps of `mixture` if there is one."""

    terms: dict[Frequency, acb]
    error: arb
    mixture: KernelMixture | None = None


def expansions(function: Any, box: Box, periodic: bool) -> Iterator[Coefficients]:
    """Ever more accurate coefficients. Those on the torus are exact, and hold for every box."""
    zero = (0,) * len(box)
    if periodic and isinstance(function, KernelMixture):
        yield Coefficients({zero: acb(function.constant)}, arb(0), function)
    elif periodic and isinstance(function, FourierPolynomial):
        terms: dict[Frequency, acb] = defaultdict(acb)
        for row, a, b in zip(
            function.indices.tolist(), function.cos.tolist(), function.sin.tolist(), strict=True
        ):
            sign = (tuple(row) > zero) - (tuple(row) < zero)
            terms[tuple(sign * n for n in row)] += acb(a, -sign * b)
        yield Coefficients(terms, arb(0))
    elif periodic:
        raise Rejected("a kernel certificate on the torus needs a Fourier polynomial or a mixture")
    elif isinstance(function, ChebyshevPolynomial) and np.array_equal(box, _domain(function)):
        terms = defaultdict(acb)
        for row, c in zip(function.indices.tolist(), function.coefficients.tolist(), strict=True):
            terms[tuple(row)] += c
        yield Coefficients(terms, arb(0))
    else:
        f = products(function).merged()
        with suppress(TooLargeError):
            yield from (_chebyshev(f, box, bits) for bits in _ACCURACIES[2 * f.polynomial :])


def _domain(polynomial: ChebyshevPolynomial) -> Any:
    return [(-1.0, 1.0)] * polynomial.dimension if polynomial.domain is None else polynomial.domain


def _chebyshev(f: Products, box: Box, bits: int) -> Coefficients:
    terms: dict[Frequency, acb] = defaultdict(acb, {(0,) * len(box): acb(f.constant[0])})
    error = arb(0)
    for part in _parts(f):
        lengths, balls = expand(part, box, bits)
        for w, c in zip(np.ndindex(*lengths), balls, strict=True):
            error += c.rad()
            if c.mid() != 0:
                terms[w] += c.mid()
    return Coefficients(terms, error)


def _parts(f: Products) -> Iterator[Products]:
    """The whole, or a polynomial term by term if its tensor would be too large."""
    if not f.polynomial or math.prod(axis[-1].n + 1 for axis in f.factors if axis) <= _MAX_DENSE:
        yield f
        return
    for row, numbers in zip(f.indices, f.numbers, strict=True):
        factors = [[axis[i]] for axis, i in zip(f.factors, row, strict=True)]
        yield Products(factors, 0 * row[None], numbers[None], f.constant)


def bessel_weights(scale: float, limit: int) -> list[arb]:
    """The coefficients q_0, ..., q_limit of exp(scale (cos - 1)). With q_-n = q_n they add up to 1."""
    return [arb(scale).bessel_i(n, scaled=True) for n in range(limit + 1)]


def weight_outside(scales: Sequence[float], limits: Sequence[int]) -> arb:
    """The sum of prod_l q_(w_l) over the w with some |w_l| > limits[l]."""
    weights = map(bessel_weights, scales, limits)
    return 1 - math.prod((2 * sum(q, arb(0)) - q[0] for q in weights), start=arb(1))


def bump_tail(mixture: KernelMixture, limits: Sequence[int]) -> arb:
    """A bound on the sum of the bumps' |c_w| over the w with some |w_l| > limits[l]."""
    mass = sum((arb(abs(weight)) for weight in mixture.weights.tolist()), arb(0))
    return mass * weight_outside([mixture.scale] * len(limits), limits)


def with_bumps(f: Coefficients, limits: Sequence[int]) -> Coefficients:
    """Turn the bumps into terms up to `limits`. One at z has c_w = prod_l q exp(-2 pi i w_l z_l)."""
    if f.mixture is None or not len(f.mixture.weights):
        return f
    q = bessel_weights(f.mixture.scale, max(limits))
    ranges = [range(-limit, limit + 1) for limit in limits]
    middle = len(limits) // 2
    halves: tuple[list[list[acb]], list[list[acb]]] = ([], [])
    for weight, anchor in zip(f.mixture.weights.tolist(), f.mixture.anchors.tolist(), strict=True):
        axes = [
            [q[abs(n)] * (acb(z) * (-2 * n)).exp_pi_i() for n in ns]
            for z, ns in zip(anchor, ranges, strict=True)
        ]
        for half, factors in zip(halves, ([[acb(weight)], *axes[:middle]], axes[middle:]), strict=True):
            half.append(functools.reduce(lambda left, right: [a * b for a in left for b in right], factors))
    table = (acb_mat(halves[0]).transpose() * acb_mat(halves[1])).entries()
    zero = (0,) * len(limits)
    terms = {w: 2 * c for w, c in zip(itertools.product(*ranges), table, strict=True) if w > zero}
    terms[zero] = f.terms[zero] + table[len(table) // 2]
    return Coefficients(terms, f.error + bump_tail(f.mixture, limits))
