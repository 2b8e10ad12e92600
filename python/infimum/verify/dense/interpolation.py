"""Chebyshev series of the factors on an interval, as integers with a proved error.

Write x = m + h t. If |phi| <= M within the Bernstein ellipse of radius rho, the Chebyshev
coefficients in t satisfy |a_k| <= 2 M rho^-k (Trefethen, Approximation Theory and Approximation
Practice, Theorem 8.1). Interpolation at n Chebyshev nodes replaces each T_k, k >= n, by 0 or by
+-T_j with j < n, and |T_k'| <= k^2. So the value and the slope are both in error by at most

    sum_{k >= n} 4 M k^2 rho^-k  <=  4 M n^2 rho^-n (1 + 1/rho) / (1 - 1/rho)^3.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, arb, arb_mat, ctx, fmpq
from numpy.typing import NDArray

from infimum.common.precision import working_precision
from infimum.verify.products import Factor

_MAX_VALUES = 2**23  # factors times nodes
_MAX_NODES = 2**17
_MAX_MATRIX = 256  # More nodes than this are transformed by an FFT.
MACHINE_BITS = 31  # Sums of products of two such numbers are exact in int64; see expansion.py.
_RADII = (1.001, 1.005, 1.025, 1.125, 1.25, 1.5, 2, 3, 4, 6, 10, 16, 32, 2**7, 2**10, 2**16, 2**24, 2**40)


class TooLargeError(Exception):
    """The box is too wide to expand within the limits."""


@dataclass(frozen=True)
class Table:
    """Row i is 2^exponents[i] (sum_{j <= k} series[i, j] T_j(t) +- errors[i, k]), for every k.

    In units of 2^exponents[i], the function's size is at most 2^bits. The sum of a row's sizes,
    and each error, is at most 2^bits + 2 n + 1.
    """

    series: NDArray[Any]
    errors: NDArray[Any]
    exponents: NDArray[np.int64]


def tabulate(rows: Iterable[Sequence[arb]], tails: Sequence[arb], bits: int) -> Table:
    """Round series with ball coefficients, whose remainders are at most `tails`, to integers."""
    series, errors, exponents = [], [], []
    for row, tail in zip(rows, tails, strict=True):
        size = sum((c.abs_upper() for c in row), tail).upper()
        if not size.is_finite():
            raise TooLargeError
        mantissa, exponent = map(int, size.man_exp())
        exponent = max(exponent + mantissa.bit_length() - bits if mantissa else -(2**40), -(2**40))
        scale = arb((1, -exponent))
        scaled = [c * scale for c in row]
        integers = [_floor(c) for c in scaled]
        error = sum((abs(c - i) for c, i in zip(scaled, integers, strict=True)), tail * scale)
        series.append(integers)
        errors.append(_floor(error.upper()) + 1)
        exponents.append(exponent)
    dtype = np.int64 if bits <= MACHINE_BITS else object
    integer_series = np.array(series, dtype)
    kept = np.abs(integer_series).cumsum(axis=1)
    dropped = kept[:, -1:] - kept
    return Table(integer_series, np.array(errors, dtype)[:, None] + dropped, np.array(exponents))


def _floor(x: arb) -> int:
    mantissa, exponent = map(int, x.mid().man_exp())
    return mantissa << exponent if exponent >= 0 else mantissa >> -exponent


def interpolate(
    factors: Sequence[Factor], side: tuple[float, float], slope: bool, accuracy: int, bits: int
) -> Table:
    """The series of each factor on `side`, or of its derivative in t if `slope`."""
    if not (math.isfinite(side[0]) and math.isfinite(side[1])):
        raise TooLargeError
    # A wave's phase needs its digits after the point, however far out the side or a bump's anchor lies.
    far = max(map(abs, (*side, *(factor.shift for factor in factors), 1.0)))
    with working_precision(bits + 95 + math.frexp(far)[1]):
        middle, half = (arb(side[1]) + side[0]) / 2, (arb(side[1]) - side[0]) / 2

        def size(factor: Factor, rho: arb) -> arb:
            return factor.size(middle, half * (rho + 1 / rho) / 2, half * (rho - 1 / rho) / 2)

        def nodes_needed(rho: float) -> float:  # only a guess: the tails below hold for any n
            growth = float((size(hardest, arb(rho)) / size(hardest, arb(1))).log())
            return (growth + 0.7 * (accuracy + 12)) / math.log(rho) + 1

        hardest = max(factors, key=lambda factor: abs(factor.n))
        degree = max(factor.degree for factor in factors) if side[0] < side[1] else 0
        count, radius = (degree + 1, 2.0)
        if degree > 8:
            count, radius = min((count, radius), *((nodes_needed(r), r) for r in _RADII))
        if not count <= (_MAX_MATRIX if slope else min(_MAX_NODES, _MAX_VALUES / len(factors))):
            raise TooLargeError
        n, rho = math.ceil(count), arb(radius)
        decay = 4 * n**2 * rho**-n * (1 + 1 / rho) / (1 - 1 / rho) ** 3
        tails = [arb(0) if min(f.degree, degree) < n else size(f, rho) * decay for f in factors]
        if n > _MAX_MATRIX:
            points = [middle + half * arb.cos_pi_fmpq(fmpq(2 * i + 1, 2 * n)) for i in range(n)]
            return tabulate((_by_fft([f.value(x) for x in points]) for f in factors), tails, bits)
        nodes, transform = _transform(n, slope, ctx.prec)
        points = [middle + half * t for t in nodes]
        values = arb_mat([[factor.value(x) for x in points] for factor in factors])
        return tabulate((values * transform).tolist(), tails, bits)


def _by_fft(values: list[arb]) -> list[arb]:
    """The coefficients (2 / n) sum_i values[i] cos(pi (2i + 1) k / 2n), the first of them halved."""
    n = len(values)
    spread = [arb(0)] * (4 * n)
    spread[1 : 2 * n : 2] = values
    return [c.real * (2 if k else 1) / n for k, c in enumerate(acb.dft(spread)[:n])]


@functools.lru_cache(maxsize=256)
def _transform(n: int, slope: bool, precision: int) -> tuple[list[arb], arb_mat]:
    """The nodes cos(pi (2i + 1) / 2n), and the matrix from values there to coefficients."""
    cosines = [arb.cos_pi_fmpq(fmpq(k, 2 * n)) for k in range(4 * n)]
    matrix = arb_mat(
        [[cosines[(2 * i + 1) * k % (4 * n)] * (2 if k else 1) / n for k in range(n)] for i in range(n)]
    )
    if slope:  # T_k' = 2k (T_{k-1} + T_{k-3} + ...), with T_0 counted half
        matrix *= arb_mat(
            [[(2 * k if j else k) * (j < k) * ((k - j) % 2) for j in range(n)] for k in range(n)]
        )
    return cosines[1 : 2 * n : 2], matrix
