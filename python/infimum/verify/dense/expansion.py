"""The Chebyshev tensor of a function on a box, in ball or in rational arithmetic.

On each side x = m + h t. For every t in [-1, 1]^d, some members c_w of the balls give f = sum_w c_w T_w(t).
So the error of a series that is cut off goes into the ball of its first coefficient.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb, arb, arb_poly, fmpq, fmpq_poly

from infimum.common.precision import working_precision
from infimum.verify.products import Array, Factor, Products, rational, rationals

#: As a number of digits: a polynomial without irrational coefficients, in rational arithmetic.
EXACT = 0

_MAX_ENTRIES = 2**23
_MAX_BITS = 2**31  # of all the series of one axis
_RADII = (1.001, 1.005, 1.025, 1.125, 1.25, 1.5, 2, 3, 4, 6, 10, 16, 32, 2**7, 2**10, 2**16, 2**24, 2**40)


class TooLargeError(Exception):
    """The box is too wide to expand within the limits."""


def expand(f: Products, box: Sequence[tuple[float, float]], bits: int) -> tuple[list[int], Array]:
    """The lengths and the entries of the tensor of f less its constant, to about `bits` binary digits."""
    if not len(f.indices):
        return [1] * len(box), np.array([arb(0) if bits else fmpq(0)])
    if not np.isfinite(box).all():
        raise TooLargeError
    # A wave's phase needs its digits after the point, however far out a side or a bump's anchor lies.
    far = (
        1 if f.polynomial else max(np.abs(box).max(), *(abs(p.shift) for axis in f.factors for p in axis), 1)
    )
    with working_precision(bits + 64 + math.frexp(far)[1]):
        series = _polynomials if f.polynomial else _interpolate
        tables = [series(factors, side, bits) for factors, side in zip(f.factors, box, strict=True)]
        lengths = [table.shape[1] for table in tables]
        if math.prod(lengths) * len(tables[0]) > _MAX_ENTRIES:
            raise TooLargeError
        return lengths, f.contract(f.balls() if bits else rationals(f.numbers[:, 0]), tables)


def _polynomials(factors: Sequence[Factor], side: tuple[float, float], bits: int) -> Array:
    """With t = (z + 1/z) / 2, T_k(t) = (z^k + z^-k) / 2.

    So a factor of degree n, times z^n, is a polynomial in z whose upper half holds the series.
    """
    a, b = map(rational, factors[0].domain)
    lower, upper = ((2 * rational(end) - a - b) / (b - a) for end in side)
    middle, quarter = (lower + upper) / 2, (upper - lower) / 4
    step = int(lower != upper)  # At a point z is not needed.
    degree = factors[-1].n
    digits = bits or degree * max(middle.height_bits(), quarter.height_bits())
    if len(factors) * (step * degree + 1) * digits > _MAX_BITS:
        raise TooLargeError
    argument = (arb_poly if bits else fmpq_poly)([quarter, middle, quarter] if step else [middle])

    @functools.cache
    def chebyshev(n: int) -> Any:
        """T_(i + j) = 2 T_i T_j - T_(i - j)."""
        if n < 2:
            return argument**n
        i, j = n - n // 2, n // 2
        return 2 * chebyshev(i) * chebyshev(j) - chebyshev(i - j).left_shift(2 * j * step)

    table = np.full((len(factors), step * degree + 1), argument[3], object)  # zeros
    for row, factor in zip(table, factors, strict=True):
        whole = chebyshev(factor.n) if factor.family == "chebyshev" else argument**factor.n
        for k in range(step * factor.n + 1):
            row[k] = whole[step * factor.n + k] * (2 if k else 1)
    return table


def _interpolate(factors: Sequence[Factor], side: tuple[float, float], bits: int) -> Array:
    """At n Chebyshev nodes. The error is at most 4 M rho^-n / (1 - 1/rho); see checker/dense/factors.cpp."""
    middle, half = (arb(side[1]) + side[0]) / 2, (arb(side[1]) - side[0]) / 2
    family, highest = factors[-1].family, arb(factors[-1].n)

    def log_error(rho: arb) -> arb:  # for n = 0
        height = half * (rho - 1 / rho) / 2 * (1 if family == "radians" else arb.pi())
        return highest * ((2 * height).cosh() - 1 if family == "bump" else height) + (4 / (1 - 1 / rho)).log()

    count, rho = min(((float(log_error(arb(r))) + 0.7 * bits) / math.log(r), r) for r in _RADII)
    if not count <= min(2**17, _MAX_ENTRIES / len(factors)):
        raise TooLargeError
    if half == 0 or highest == 0:
        return np.array([[factor.value(middle)] for factor in factors])
    n = math.ceil(count)
    points = [middle + half * arb.cos_pi_fmpq(fmpq(2 * i + 1, 2 * n)) for i in range(n)]
    table = np.empty((len(factors), n), object)
    for row, factor in zip(table, factors, strict=True):
        spread = [arb(0)] * (4 * n)  # c_k = (2 / n) sum_i f(t_i) cos(pi (2i + 1) k / 2n)
        spread[1 : 2 * n : 2] = map(factor.value, points)
        row[:] = [c.real * (2 if k else 1) / n for k, c in enumerate(acb.dft(spread)[:n])]
        row[0] += arb(0, 1) * log_error(arb(rho)).exp() / arb(rho) ** n
    while table.shape[1] > 1 and all(abs(c) < arb((1, -bits)) for c in table[:, -1]):
        table[:, 0] += table[:, -1] * arb(0, 1)
        table = table[:, :-1]
    return table
