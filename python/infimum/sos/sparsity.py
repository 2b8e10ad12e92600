"""What makes blocks small: cliques of a chordal extension, sign symmetries, and leading terms."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence

import numpy as np

from infimum.common import budget
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.polynomial import Batch, Polynomial
from infimum.sos.algebra.terms import FOURIER, Integers, Terms

Clique = tuple[int, ...]

_PIVOT_SHARE = 1e-2


def supports(objective: Polynomial, constraints: Iterable[Polynomial]) -> set[Clique]:
    """The sets of variables that must share a clique: those of each term, and of each constraint."""
    rows = np.where(objective.terms > 0, t.variables_of(objective.terms) + 1, 0)
    found = {tuple(i - 1 for i in key) for key in t.to_keys(t.unique(rows)[0])}
    return (found | {constraint.variables for constraint in constraints}) - {()}


def chordal_cliques(groups: Iterable[Clique]) -> list[Clique]:
    """The maximal cliques of a chordal extension, by eliminating vertices of least degree.

    Each meets the union of those before it inside one of them (the running intersection property).
    """
    neighbours: dict[int, set[int]] = {}
    for group in groups:
        for i in group:
            neighbours.setdefault(i, set()).update(group)
    heap = sorted((len(around), i) for i, around in neighbours.items())
    position: dict[int, int] = {}
    while heap:
        budget.check(100 * len(heap), "finding the cliques")
        size, i = heapq.heappop(heap)
        if i in position or size != len(neighbours[i]):
            continue
        if size == len(neighbours) - len(position):  # what is left is a clique
            break
        position[i] = len(position)
        neighbours[i].discard(i)
        for j in neighbours[i]:
            neighbours[j] |= neighbours[i]
            neighbours[j].discard(i)
            heapq.heappush(heap, (len(neighbours[j]), j))
    core = set(neighbours) - set(position)
    cliques, home = [core] if core else [], dict.fromkeys(core, core)
    for i in reversed(position):
        later = neighbours[i]
        clique = home[min(later, key=lambda j: position.get(j, len(position)))] if later else set()
        # Growing the parent is cheaper than a new clique that overlaps most of it.
        if later and (len(clique) + 1) ** 4 <= len(clique) ** 4 + (len(later) + 1) ** 4:
            clique.add(i)
        else:
            cliques.append(clique := later | {i})
        home[i] = clique
    return [tuple(sorted(clique)) for clique in cliques]


def _odd(kinds: Integers, terms: Terms) -> Integers:
    """1 for each factor that changes sign with its variable."""
    return np.where(kinds[t.variables_of(terms)] == FOURIER, terms, t.degrees_of(terms)) & 1


def sign_signatures(kinds: Integers, polynomials: Sequence[Polynomial]) -> Integers:
    """Bit b of entry i says whether variable i flips in the b-th sign change that fixes every polynomial.

    The sign changes are the null space, modulo 2, of the terms' parities. Any 62 of them will do.
    """
    terms = t.stack([polynomial.terms for polynomial in polynomials])
    odd = t.unique(np.where(_odd(kinds, terms), t.variables_of(terms) + 1, 0))[0]
    echelon: dict[int, int] = {}
    for key in t.to_keys(odd):
        budget.check()
        parity = sum(1 << (i - 1) for i in key)
        while parity and parity.bit_length() in echelon:
            parity ^= echelon[parity.bit_length()]
        if parity:
            echelon[parity.bit_length()] = parity
        if len(echelon) == kinds.size:
            return np.zeros(kinds.size, dtype=np.int64)
    signatures: list[int] = []
    for i in range(kinds.size):
        signature, others = (0, echelon[i + 1] ^ 1 << i) if i + 1 in echelon else (1 << i % 62, 0)
        while others:
            signature ^= signatures[others.bit_length() - 1]
            others ^= 1 << others.bit_length() - 1
        signatures.append(signature)
    return np.array(signatures, dtype=np.int64)


def sign_classes(kinds: Integers, signatures: Integers, terms: Terms) -> Integers:
    """Terms of different classes never share a block; class 0 is fixed by every sign change."""
    return np.asarray(np.bitwise_xor.reduce(signatures[t.variables_of(terms)] * _odd(kinds, terms), axis=1))


def leading_terms(equations: Sequence[Polynomial]) -> list[Integers | None]:
    """For each equation, a term of top degree that it and those before it express by other terms.

    Leaving the multiples of these terms out of a basis removes the kernel that the equations would
    force on its moment matrix. None where there is no new such term.
    """
    if not equations:
        return []
    batch = Batch.of(equations[0].kinds, equations)
    degrees = t.total_degrees(batch.terms)
    pivots: list[tuple[int, t.Floats]] = []
    leads: list[Integers | None] = []
    for j, equation in enumerate(equations):
        budget.check(8 * len(pivots) * len(batch.terms), "reducing the equations")
        top = np.zeros(len(batch.terms))
        part = slice(*batch.matrix.indptr[j : j + 2])
        top[batch.matrix.indices[part]] = batch.matrix.data[part]
        top[degrees < equation.degree] = 0.0
        for row, earlier in pivots:
            if top[row]:
                top -= top[row] * earlier
        largest = np.abs(top).max()
        if largest < 1e-9 or not equation.degree or FOURIER in equation.kinds[list(equation.variables)]:
            leads.append(None)
            continue
        row = int(np.flatnonzero(np.abs(top) > _PIVOT_SHARE * largest)[-1])
        pivots.append((row, top / top[row]))
        leads.append(batch.terms[row])
    return leads
