"""Points with algebraic coordinates, recognised from many binary digits."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq, fmpq_poly, fmpz_mat

from infimum.common import budget
from infimum.sos.algebra.scaling import rational
from infimum.sos.exact.polynomials import Poly, Powers, terms

#: The accuracy of what is to be recognised.
BITS = 800
_MAX_DEGREE = 12


class Point:
    """Coordinates in the field Q[t] / (modulus). A rational polynomial that vanishes here does so at all
    the conjugates."""

    def __init__(self, coordinates: Sequence[fmpq | fmpq_poly], modulus: fmpq_poly | None = None) -> None:
        self.coordinates = [fmpq_poly([x]) if isinstance(x, fmpq) else x for x in coordinates]
        self.modulus = fmpq_poly([0, 1]) if modulus is None else modulus
        self.monomial = functools.cache(self._monomial)

    @property
    def degree(self) -> int:
        return int(self.modulus.degree())

    def _monomial(self, powers: Powers) -> fmpq_poly:
        factors = (x**k for x, k in zip(self.coordinates, powers, strict=True) if k)
        return math.prod(factors, start=fmpq_poly([1])) % self.modulus

    def value(self, p: Poly) -> fmpq_poly:
        return sum((self.monomial(powers) * weight for powers, weight in terms(p)), fmpq_poly([]))


def simplest(value: float | Fraction, tolerance: float | Fraction) -> fmpq:
    """The first convergent of the continued fraction that is within the tolerance."""
    rest = exact = Fraction(value)
    p, q, earlier = 1, 0, (0, 1)
    while True:
        whole = round(rest)
        p, q, earlier = whole * p + earlier[0], whole * q + earlier[1], (p, q)
        if abs(Fraction(p, q) - exact) <= tolerance:
            return rational(Fraction(p, q))
        rest = 1 / (rest - whole)


def _relation(values: Sequence[fmpq]) -> list[int] | None:
    """Whole numbers, far smaller than chance would give, under which the values add up to nearly zero."""
    budget.check()
    count = len(values)
    rows = [[int(i == j) for j in range(count)] + [(v * 2**BITS).floor()] for i, v in enumerate(values)]
    shortest = [int(entry) for entry in fmpz_mat(rows).lll().tolist()[0]]
    return shortest[:-1] if max(map(abs, shortest)).bit_length() * count < 0.7 * BITS else None


def recognise(x: Sequence[fmpq]) -> Point | None:
    """The point of low degree that x approximates, if there seems to be one."""
    # A combination with arbitrary weights generates the field, unless the weights are unlucky.
    t = sum(value * fmpq((-1) ** i * (i * i + 2), 8 * len(x) ** 2) for i, value in enumerate(x)) * len(x)
    for degree in range(1, _MAX_DEGREE + 1):
        if modulus := _relation([t**k for k in range(degree + 1)]):
            relations = [_relation([value, *(t**k for k in range(degree))]) or [0] for value in x]
            if not (modulus[-1] and all(relation[0] for relation in relations)):
                return None
            return Point([fmpq_poly(rest) / -first for first, *rest in relations], fmpq_poly(modulus))
    return None
