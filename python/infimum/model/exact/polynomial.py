"""A polynomial with rational coefficients, and the limits on its size."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from infimum.common import budget
from infimum.common.arrays import Floats, Integers
from infimum.model.exact.ring import STAGE, NotExpandableError, Ring, Sparse, Terms

Exponents = tuple[int, ...]

MAX_TERMS = 100_000
MAX_DEGREE = 1000
MAX_ENTRIES = 10_000_000  # terms times variables
EXPONENT_BITS = 16

_FEW_TERMS = 1000
_TERM_BYTES = 350  # packed and unpacked, without its exponents


@dataclass(frozen=True)
class ExactPolynomial:
    """sum over w of c_w x^w, where |c_w - terms[w]| <= radii.get(w, 0).

    Radii arise only from irrational constants. Every key of `radii` is a key of `terms`.
    """

    dimension: int
    terms: dict[Exponents, Fraction]
    radii: dict[Exponents, Fraction] = field(default_factory=dict)

    @property
    def degree(self) -> int:
        return max(map(sum, self.terms), default=0)


def term_limit(max_terms: int, dimension: int) -> int:
    return min(max_terms, MAX_ENTRIES // max(dimension, 1))


def work_limit(max_terms: int, size: int) -> int:
    return 20_000 + 20 * max_terms + 4 * size


def unpacked(expanded: Sparse, dimension: int) -> ExactPolynomial:
    if len(expanded.terms) > _FEW_TERMS:
        budget.check(len(expanded.terms) * (_TERM_BYTES + 10 * dimension), STAGE)
    unpack, size = struct.Struct(f"<{dimension}H").unpack, 2 * dimension
    terms, radii = (
        {
            unpack(m.to_bytes(size, "little")): Fraction(c, expanded.denominator)
            for m, c in budget.watched(part)
            if c
        }
        for part in (expanded.terms.items(), expanded.radii.items())
    )
    return ExactPolynomial(dimension, dict.fromkeys(radii, Fraction(0)) | terms, radii)


def from_coefficients(
    indices: Integers, coefficients: Floats, sides: Floats | None, max_terms: int
) -> ExactPolynomial | None:
    """The monomials of a sum of powers, or of Chebyshev polynomials on `sides`. None if they are too many."""
    dimension = indices.shape[1]
    max_terms = term_limit(max_terms, dimension)
    if len(indices) > max_terms or indices.sum(axis=1).max(initial=0) > MAX_DEGREE:
        return None
    ratios = [c.as_integer_ratio() for c in coefficients.tolist()]
    denominator = max((q for _, q in ratios), default=1)  # all are powers of two
    terms: Terms = {}
    for row, (p, q) in budget.watched(zip(indices.astype("<u2"), ratios, strict=True)):
        m = int.from_bytes(row.tobytes(), "little")
        terms[m] = terms.get(m, 0) + p * (denominator // q)
    expanded = Sparse(terms, denominator)
    ring = Ring(max_terms, work_limit(max_terms, indices.size), EXPONENT_BITS * dimension)
    try:
        for axis, side in enumerate([] if sides is None else sides.tolist()):
            expanded = _to_monomials(expanded, EXPONENT_BITS * axis, side, ring)
        return unpacked(expanded, dimension)
    except NotExpandableError:
        return None


def _to_monomials(series: Sparse, shift: int, side: Sequence[float], ring: Ring) -> Sparse:
    """Replaces x^n by T_n((2x - a - b) / (b - a)) along the axis whose exponent starts at bit `shift`."""
    slices: dict[int, Terms] = {}
    for m, c in series.terms.items():
        n = (m >> shift) & ((1 << EXPONENT_BITS) - 1)
        slices.setdefault(n, {})[m - (n << shift)] = c
    a, b = map(Fraction, side)
    slope, offset = 2 / (b - a), (a + b) / (a - b)
    common = math.lcm(slope.denominator, offset.denominator)
    t = Sparse({m: int(c * common) for m, c in ((1 << shift, slope), (0, offset)) if c}, common)
    twice = ring.add([t, t])
    basis = [Sparse({0: 1}), t]
    while len(basis) <= max(slices, default=0):
        basis.append(ring.keep(ring.add([ring.multiply(twice, basis[-1]), -basis[-2]])))
    products = (ring.multiply(Sparse(rest, series.denominator), basis[n]) for n, rest in slices.items())
    return ring.add([ring.keep(product) for product in products])
