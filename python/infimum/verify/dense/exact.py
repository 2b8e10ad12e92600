"""The Chebyshev series of polynomial factors on an interval, in rational arithmetic.

With t = (z + 1/z) / 2, T_k(t) = (z^k + z^-k) / 2. So a factor of degree n, times z^n, is a polynomial in z
whose upper half holds the series.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_poly
from numpy.typing import NDArray

from infimum.verify.dense.interpolation import TooLargeError
from infimum.verify.products import Factor, rational

_MAX_BITS = 2**30  # of all the series of one axis


def exact_series(factors: Sequence[Factor], side: tuple[float, float]) -> NDArray[Any]:
    """One row of coefficients for each factor."""
    degree = max(factor.degree for factor in factors)
    if not np.isfinite([degree, *side]).all():
        raise TooLargeError
    a, b = map(rational, factors[0].domain)
    lower, upper = ((2 * rational(end) - a - b) / (b - a) for end in side)
    middle, quarter = (lower + upper) / 2, (upper - lower) / 4
    step = int(lower != upper)  # At a point z is not needed.
    length = step * int(degree) + 1
    if len(factors) * length * degree * max(middle.height_bits(), quarter.height_bits()) > _MAX_BITS:
        raise TooLargeError
    argument = fmpq_poly([quarter, middle, quarter] if step else [middle])

    @functools.cache
    def chebyshev(n: int) -> fmpq_poly:
        """T_(i + j) = 2 T_i T_j - T_(i - j)."""
        if n < 2:
            return argument**n
        i, j = n - n // 2, n // 2
        return 2 * chebyshev(i) * chebyshev(j) - chebyshev(i - j).left_shift(2 * j * step)

    table = np.full((len(factors), length), fmpq(0), object)
    for row, factor in zip(table, factors, strict=True):
        whole = chebyshev(factor.n) if factor.family == "chebyshev" else argument**factor.n
        for k in range(step * factor.n + 1):
            row[k] = whole[step * factor.n + k] * (2 if k else 1)
    return table
