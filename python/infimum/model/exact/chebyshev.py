"""Rewrites an exact polynomial in the Chebyshev basis of a box, where its terms do not cancel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from infimum.common import budget
from infimum.model.exact.polynomial import ExactPolynomial

_MAX_WORK = 4_000_000  # products of integers, counted per 2,048 bits
_FEW_ENTRIES = 200
_ENTRY_BYTES = 350


@budget.may_give_up
def exact_chebyshev(polynomial: ExactPolynomial, box: Sequence[Sequence[float]]) -> ExactPolynomial | None:
    """The coefficients of prod_l T_(w_l)((2 x_l - a_l - b_l) / (b_l - a_l)), or None if that takes long.

    The radii, which hold on the box only, are gathered in that of the constant term.
    """
    origin = (0,) * polynomial.dimension
    degrees = [max(column) for column in zip(origin, *polynomial.terms, strict=True)]
    sides = [(Fraction(a), Fraction(b)) for a, b in box]
    denominator = math.lcm(*(c.denominator for c in polynomial.terms.values()))
    bits = denominator.bit_length() + sum(
        n * max(part.bit_length() for end in side for part in end.as_integer_ratio())
        for n, side in zip(degrees, sides, strict=True)
    )
    size = math.prod(n + 1 for n in degrees)
    if size * sum(degrees) * (3 + bits // 2048) > _MAX_WORK:
        return None
    # Three tensors of integers are held at once, and then a fraction for each entry.
    needed = size * (_ENTRY_BYTES + 10 * polynomial.dimension + 5 * bits // 8)
    tensor = np.zeros([n + 1 for n in degrees], dtype=object)
    for w, c in polynomial.terms.items():
        tensor[w] = c.numerator * (denominator // c.denominator)
    for a, b in sides:
        # x = (centre + 2 quarter t) / scale, and 2 t T_k = T_(k+1) + T_|k-1|. Horner's rule does the rest.
        scale = 4 * math.lcm(a.denominator, b.denominator)
        centre, quarter = int((a + b) / 2 * scale), int((b - a) / 4 * scale)
        result, power = np.zeros_like(tensor), 1
        result[0] = tensor[-1]
        for done, n in enumerate(range(len(tensor) - 2, -1, -1), 1):
            if size > _FEW_ENTRIES:
                budget.check(needed, "the change to the Chebyshev basis")
            shifted = result[:done] * quarter
            result[:done] *= centre
            result[1 : done + 1] += shifted
            result[: done - 1] += shifted[1:]
            result[1] += shifted[0]
            power *= scale
            result[0] += tensor[n] * power
        tensor, denominator = np.moveaxis(result, 0, -1), denominator * power
    entries = budget.watched(np.ndenumerate(tensor))
    terms = {w: Fraction(c, denominator) for w, c in entries if c or w == origin}
    reach = [max(abs(a), abs(b)) for a, b in sides]
    radius = sum(r * math.prod(map(pow, reach, w)) for w, r in polynomial.radii.items())
    return ExactPolynomial(polynomial.dimension, terms, {origin: Fraction(radius)} if radius else {})
