"""Exact arithmetic on sparse polynomials whose coefficients may carry an error radius.

A monomial is one integer, its exponents packed side by side, so that multiplying monomials is
adding integers. Coefficients and radii are integers over one common denominator.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from infimum.common import budget

Terms = dict[int, int]

STAGE = "the exact expansion"

_MAX_COEFFICIENT_BITS = 1 << 16
# What CPython takes for a polynomial without terms, and for each term beyond the bits of its two integers.
_SPARSE_BYTES, _TERM_BYTES = 400, 120
_WORK_OF_KEEPING = 20
_WORK_BETWEEN_LOOKS = 20_000


class NotExpandableError(Exception):
    """The formula is not of the kind asked for, or its expansion is too large."""


class Sparse:
    """sum over m of (terms[m] +- radii[m]) m / denominator. Never changed once built."""

    __slots__ = ("denominator", "radii", "terms")

    def __init__(self, terms: Terms, denominator: int = 1, radii: Terms | None = None) -> None:
        self.terms = terms
        self.denominator = denominator
        self.radii = radii or {}

    @staticmethod
    def ball(centre: Fraction, radius: Fraction) -> Sparse:
        denominator = math.lcm(centre.denominator, radius.denominator)
        radii = {0: int(radius * denominator)} if radius else None
        return Sparse({0: int(centre * denominator)}, denominator, radii)

    def is_constant(self) -> bool:
        return not any(self.terms) and not any(self.radii)

    def __neg__(self) -> Sparse:
        return Sparse({m: -c for m, c in self.terms.items()}, self.denominator, self.radii)


class Ring:
    """Sums, products and powers, within a number of terms, an amount of work and the user's limits."""

    def __init__(self, max_terms: int, work: int, monomial_bits: int) -> None:
        self.max_terms = max_terms
        self.work = work  # in products of small coefficients
        self._term_bytes = _TERM_BYTES + monomial_bits // 8
        self._held = 0  # bytes
        self._unwatched = 0  # work since the last look at the limits

    def spend(self, work: int) -> None:
        self.work -= work
        if self.work < 0:
            raise NotExpandableError
        self._watch(work)

    def keep(self, value: Sparse) -> Sparse:
        """Counts a value that stays in memory until the expansion ends."""
        count = len(value.terms) + len(value.radii)
        bits = next(iter(value.terms.values()), 0).bit_length()
        self._held += _SPARSE_BYTES + count * (self._term_bytes + bits // 8)
        self._watch(_WORK_OF_KEEPING)
        return value

    def _watch(self, work: int, passing_bytes: int = 0) -> None:
        self._unwatched += work
        if self._unwatched > _WORK_BETWEEN_LOOKS:
            self._unwatched = 0
            budget.check(self._held + passing_bytes, STAGE)

    def add(self, parts: Sequence[Sparse]) -> Sparse:
        denominator = 1
        for part in parts:
            if denominator % part.denominator:
                denominator = math.lcm(denominator, part.denominator)
                if denominator.bit_length() > _MAX_COEFFICIENT_BITS:
                    raise NotExpandableError
        terms: Terms = {}
        radii: Terms = {}
        self.spend(sum([len(part.terms) for part in parts]) * (1 + (denominator.bit_length() >> 10)))
        for part in parts:
            scale = denominator // part.denominator
            for m, c in part.terms.items():
                terms[m] = terms.get(m, 0) + scale * c
            for m, r in part.radii.items():
                radii[m] = radii.get(m, 0) + scale * r
        if not all(terms.values()):
            terms = {m: c for m, c in terms.items() if c}
        if len(terms) > self.max_terms or len(radii) > self.max_terms:
            raise NotExpandableError
        return Sparse(terms, denominator, radii)

    def multiply(self, a: Sparse, b: Sparse) -> Sparse:
        denominator = a.denominator * b.denominator
        if denominator.bit_length() > _MAX_COEFFICIENT_BITS:
            raise NotExpandableError
        if len(a.terms) == 1 == len(b.terms) and not a.radii and not b.radii:
            ((m, c),), ((n, d),) = a.terms.items(), b.terms.items()
            if c.bit_length() + d.bit_length() < 1024:  # the usual case, and too cheap to count
                return Sparse(self._reduce({m + n: c * d}, sign=-1), denominator)
        terms = self._reduce(self._convolve(a.terms, b.terms, {}), sign=-1)
        if not a.radii and not b.radii:
            return Sparse(terms, denominator)
        # |(a + s)(b + t) - a b| <= |a| |t| + |s| |b| + |s| |t|
        radii = self._convolve({m: abs(c) for m, c in a.terms.items()}, b.radii, {})
        self._convolve(a.radii, {m: abs(c) for m, c in b.terms.items()}, radii)
        self._convolve(a.radii, b.radii, radii)
        return Sparse(terms, denominator, self._reduce(radii, sign=1))

    def power(self, base: Sparse, exponent: int) -> Sparse:
        if exponent == 0:
            return Sparse({0: 1})
        if len(base.terms) > 2:
            # With several variables, squaring costs more than it saves.
            result = base
            for _ in range(exponent - 1):
                result = self.multiply(result, base)
            return result
        result = base
        for bit in bin(exponent)[3:]:
            result = self.multiply(result, result)
            if bit == "1":
                result = self.multiply(result, base)
        return result

    def _reduce(self, terms: Terms, *, sign: int) -> Terms:
        """Applies the ring's relations to a product. `sign` is 1 for radii and -1 otherwise."""
        return terms

    def _convolve(self, a: Terms, b: Terms, result: Terms) -> Terms:
        if not a or not b:
            return result
        if len(a) > len(b):
            a, b = b, a
        bits_a = max(map(int.bit_length, a.values()))
        bits_b = max(map(int.bit_length, b.values()))
        if bits_a + bits_b > _MAX_COEFFICIENT_BITS:
            raise NotExpandableError
        row = len(b) * (1 + ((bits_a + 64) * bits_b >> 17))
        self.spend(len(a) * row)
        term_bytes = self._term_bytes + (bits_a + bits_b) // 8
        get = result.get
        for m, c in a.items():
            for n, d in b.items():
                result[m + n] = get(m + n, 0) + c * d
            if len(result) > self.max_terms:
                raise NotExpandableError
            self._watch(row, len(result) * term_bytes)
        return result


class ComplexRing(Ring):
    """The two lowest bits of a monomial hold the exponent of the imaginary unit."""

    def _reduce(self, terms: Terms, *, sign: int) -> Terms:
        for m in [m for m in terms if m & 2]:
            terms[m - 2] = terms.get(m - 2, 0) + sign * terms.pop(m)
        return terms
