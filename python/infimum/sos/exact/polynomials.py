"""Helpers for FLINT's polynomials with rational coefficients."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from flint import fmpq

Poly = Any  # fmpq_mpoly
Powers = tuple[int, ...]


def terms(p: Poly) -> list[tuple[Powers, fmpq]]:
    """With exponents as Python's integers."""
    return [(tuple(map(int, powers)), value) for powers, value in p.terms()]


def support(*polynomials: Poly) -> set[int]:
    """The symbols that occur."""
    return {i for p in polynomials for i, degree in enumerate(p.degrees()) if degree > 0}


def product(factors: Iterable[Poly], ring: Any) -> Poly:
    """1 if there are none."""
    return math.prod(factors, start=ring.constant(1))


def distinct(polynomials: Iterable[Poly]) -> list[Poly]:
    """In the order given."""
    return list({str(p): p for p in polynomials}.values())


def log_size(value: fmpq) -> float:
    """log2 |value|, also beyond the range of binary64."""
    return math.log2(abs(int(value.p))) - math.log2(int(value.q))


def unit_of(p: Poly) -> fmpq:
    """The power of two nearest to the largest coefficient."""
    return fmpq(2) ** round(max(map(log_size, p.coeffs()), default=0))


def as_text(p: Poly) -> str:
    """As a certificate holds it. The ring lists the symbols from the last to the first."""
    return (
        "; ".join(
            " ".join([str(value), *(str(i) for i, k in enumerate(reversed(powers)) for _ in range(k))])
            for powers, value in terms(p)
        )
        or "0"
    )
