"""Basis functions in many variables, as rows of integers, and their products.

A term is a product of factors in distinct variables. Its row holds their codes in falling order and
then zeros, so its width follows the degree and not the number of variables.

A factor is T_k(u), u^k, u with u^2 = 1, or cos(k u) or sin(k u), by its variable's kind. Its code is
(variable << SHIFT) + 2 k, plus 1 for a sine. Kinds and codes belong to the format of certificates.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from infimum.common import budget

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Terms = NDArray[np.int64]

CHEBYSHEV, MONOMIAL, BINARY, FOURIER = range(4)
SHIFT = 16

ONE: Terms = np.zeros((1, 1), dtype=np.int64)


def variables_of(codes: Integers) -> Integers:
    """The variable of each factor (0 for padding)."""
    return codes >> SHIFT


def degrees_of(codes: Integers) -> Integers:
    """The degree or frequency of each factor."""
    return (codes & ((1 << SHIFT) - 1)) >> 1


def total_degrees(terms: Terms) -> Integers:
    """The degree of each term."""
    return np.asarray(np.add.reduce(degrees_of(terms), axis=1))


def from_keys(keys: Sequence[tuple[int, ...]]) -> Terms:
    """Pad tuples of codes into rows."""
    width = max(1, max(map(len, keys), default=1))
    rows = [key + (0,) * (width - len(key)) for key in keys]
    return np.array(rows, dtype=np.int64).reshape(-1, width)


def to_keys(terms: Terms) -> list[tuple[int, ...]]:
    """The inverse of `from_keys`."""
    return [tuple(filter(None, row)) for row in terms.tolist()]


def stack(parts: Sequence[Terms]) -> Terms:
    """Join lists of terms of any widths."""
    shapes = np.array([part.shape for part in parts], dtype=np.int64).reshape(-1, 2)
    widths = np.repeat(shapes[:, 1], shapes[:, 0])
    joined = np.zeros((widths.size, shapes[:, 1].max(initial=1)), dtype=np.int64)
    if widths.size:
        joined[np.arange(joined.shape[1]) < widths[:, None]] = np.concatenate(parts, axis=None)
    return joined


def unique(terms: Terms) -> tuple[Terms, Integers]:
    """The distinct terms in lexicographic order, and where each given term lies among them."""
    bits = int(terms.max(initial=0)).bit_length()
    if bits * terms.shape[1] < 64:  # a row fits in one integer
        order = np.argsort(terms @ (1 << bits * np.arange(terms.shape[1], dtype=np.int64)[::-1]))
    else:
        order = np.lexsort(terms.T[::-1])
    ordered = terms[order]
    first = np.ones(len(terms), dtype=bool)
    first[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    position = np.empty(len(terms), dtype=np.int64)
    position[order] = np.cumsum(first) - 1
    return ordered[first], position


def _tidy(terms: Terms) -> Terms:
    terms = np.sort(terms, axis=1)[:, ::-1]
    return terms[:, : max(1, int(terms.any(axis=0).sum()))]


def multiply(kinds: Integers, left: Terms, right: Terms) -> tuple[Terms, Integers, Floats]:
    """Expand left[k] * right[k] for every k: the terms, the k of each, and its weight.

    The weights are powers of two up to sign, and their sizes add up to at most 1 for each k.
    """
    terms = _tidy(np.hstack([left, right]))
    source = np.arange(len(terms), dtype=np.int64)
    weights = np.ones(len(terms))
    for slot in range(terms.shape[1] - 1):
        budget.check(4 * terms.nbytes, "assembling the relaxation")
        a, b = terms[:, slot], terms[:, slot + 1]
        rows = np.flatnonzero((a > 0) & (b > 0) & (variables_of(a) == variables_of(b)))
        if not rows.size:
            continue
        a, b = a[rows], b[rows]
        kind = kinds[variables_of(a)]
        sine = (a ^ b) & 1
        base = variables_of(a) << SHIFT | sine
        total, difference = degrees_of(a) + degrees_of(b), degrees_of(a) - degrees_of(b)
        terms[rows, slot] = np.where(kind == BINARY, 0, base | total << 1)
        terms[rows, slot + 1] = 0
        # 2 cos a cos b = cos(a + b) + cos(a - b)     2 sin a sin b = -cos(a + b) + cos(a - b)
        # 2 sin a cos b = sin(a + b) + sin(a - b)     2 cos a sin b = sin(a + b) - sin(a - b)
        splits = (kind == CHEBYSHEV) | (kind == FOURIER)
        halves = weights[rows] * np.where(splits, 0.5, 1.0)
        weights[rows] = np.where(a & b & 1, -halves, halves)
        second = splits & ((difference > 0) | (sine == 0))
        copies = terms[rows[second]]
        copies[:, slot] = np.where(difference > 0, base | difference << 1, 0)[second]
        terms = np.vstack([terms, copies])
        source = np.concatenate([source, source[rows[second]]])
        weights = np.concatenate([weights, np.where(sine & b, -halves, halves)[second]])
    return _tidy(terms), source, weights


def _factors(kind: int, cap: int) -> list[int]:
    degrees = range(1, (min(cap, 1) if kind == BINARY else cap) + 1)
    return [k << 1 | sine for k in degrees for sine in ((0, 1) if kind == FOURIER else (0,))]


@functools.lru_cache(maxsize=256)
def count(kinds: tuple[int, ...], degree: int, caps: tuple[int, ...]) -> float:
    """How many terms `local_basis` would return."""
    by_degree = np.ones(1)
    for kind, cap in zip(kinds, caps, strict=True):
        factors = [0, *(code >> 1 for code in _factors(kind, min(cap, degree)))]
        by_degree = np.convolve(by_degree, np.bincount(factors))[: degree + 1]
    return float(by_degree.sum())


@functools.lru_cache(maxsize=64)
def local_basis(kinds: tuple[int, ...], degree: int, caps: tuple[int, ...]) -> Terms:
    """All terms in variables 0, 1, ... within a total degree and a degree for each, by degree."""
    terms = np.zeros((1, max(1, min(degree, len(kinds)))), dtype=np.int64)
    for variable, (kind, cap) in enumerate(zip(kinds, caps, strict=True)):
        budget.check(4 * terms.nbytes, "listing the basis")
        room = degree - total_degrees(terms)
        parts = [terms]
        for code in _factors(kind, min(cap, degree)):
            grown = np.roll(terms[room >= code >> 1], 1, axis=1)
            grown[:, 0] = variable << SHIFT | code
            parts.append(grown)
        terms = np.vstack(parts)
    return _tidy(terms[np.argsort(total_degrees(terms), kind="stable")])


def rename(terms: Terms, variables: Integers) -> Terms:
    """Put variables[i] for variable i. The new numbers must rise with the old."""
    if not variables.size:
        return terms
    local = variables_of(terms)
    return (terms + ((variables[local] - local) << SHIFT)) * (terms > 0)


def divisible(terms: Terms, divisor: Integers) -> NDArray[np.bool_]:
    """Which terms have at least the divisor's degree in each variable."""
    result = np.ones(len(terms), dtype=bool)
    for code in divisor[divisor > 0]:
        result &= ((variables_of(terms) == variables_of(code)) & (terms >= code)).any(axis=1)
    return result
