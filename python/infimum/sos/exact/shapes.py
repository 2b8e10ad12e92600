"""The shapes of identity that are tried: which products of facts occur, and with which monomials."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from infimum.common import budget
from infimum.sos.exact.polynomials import Poly, Powers, support, terms

_MAX_PRODUCTS, _MAX_MONOMIALS, _MAX_WEIGHT = 400, 20_000, 12
_FEW_SYMBOLS = 4


class Shape(NamedTuple):
    """How far the degree lies above the goal's, and whether a multiplier makes up the difference."""

    excess: int
    has_multiplier: bool
    #: Whether it keeps to the monomials whose squares are terms of the goal.
    is_sparse: bool = False


class TooManyError(Exception):
    """A shape has too many monomials to list."""


def degree(p: Poly, weights: Sequence[int]) -> int:
    """With a weight for each symbol."""
    return max((sum(map(operator.mul, powers, weights)) for powers, _ in terms(p)), default=0)


def is_homogeneous(p: Poly, weights: Sequence[int]) -> bool:
    return len({sum(map(operator.mul, powers, weights)) for powers, _ in terms(p)}) <= 1


def grading(polynomials: Sequence[Poly]) -> list[int] | None:
    """Positive weights under which all are homogeneous, as equal as is easily had. None if none are found."""
    size = polynomials[0].context().nvars()
    if all(is_homogeneous(p, [1] * size) for p in polynomials):
        return [1] * size
    exponents = ([powers for powers, _ in terms(p)] for p in polynomials)
    steps = {tuple(map(operator.sub, powers, rows[0])) for rows in exponents for powers in rows}
    echelon, rank = fmpq_mat([list(step) for step in steps]).rref()
    # The free weights are 1. They belong to the end of the ring, where the problem's own variables are.
    weights = [fmpq(1)] * size
    for row in echelon.tolist()[:rank]:
        weights[next(i for i, entry in enumerate(row) if entry)] = 1 - sum(row)
    common = math.lcm(*(int(weight.q) for weight in weights))
    whole = [int(weight * common) for weight in weights]
    return whole if all(0 < weight <= _MAX_WEIGHT for weight in whole) else None


def _parity(powers: Powers) -> int:
    return sum((k & 1) << i for i, k in enumerate(powers))


class Layout:
    """Lists the blocks of a shape.

    With `weights` everything is homogeneous, and so is the identity. `sparing` symbols keep about the degree
    that they have in the goal.
    """

    def __init__(
        self,
        goal: Poly,
        facts: Sequence[Poly],
        equations: Sequence[Poly],
        leads: Sequence[Powers],
        weights: Sequence[int] | None,
        sparing: set[int],
    ) -> None:
        self._size, self._symbols = goal.context().nvars(), sorted(support(goal, *facts, *equations))
        self._is_conic, self._weights = weights is not None, weights or [1] * self._size
        self._goal, self._facts, self._leads = goal, facts, leads
        self._is_free = not (facts or equations)
        self._sparing = sorted(sparing.intersection(self._symbols))
        # Changes of sign that leave everything as it is cannot mix monomials of different classes.
        parities = [_parity(powers) for p in (goal, *facts) for powers, _ in terms(p)]
        parities += [_parity(powers) ^ _parity(terms(p)[0][0]) for p in equations for powers, _ in terms(p)]
        self._invariants: list[int] = []
        for parity in parities:
            if rest := self._class_of(parity):
                self._invariants.append(rest)

    def shapes(self) -> Iterator[Shape]:
        """From the simplest on."""
        if self._is_free and len(self._symbols) > _FEW_SYMBOLS:
            yield Shape(0, has_multiplier=False, is_sparse=True)
        for excess in range(4 + 4 * min(max(self._weights), 4) + 1):
            if not excess or not self._is_conic:
                yield Shape(excess, has_multiplier=False)
            if excess:
                yield Shape(excess, has_multiplier=True)

    def _class_of(self, parity: int) -> int:
        for invariant in self._invariants:
            parity = min(parity, parity ^ invariant)
        return parity

    def _monomials(self, room: int, caps: Sequence[int]) -> list[list[Powers]]:
        """Those whose squares fit in a degree, by class, without multiples of the leading monomials."""
        limits = dict(zip(self._sparing, caps, strict=True))
        found = [((0,) * self._size, room)]
        for i in self._symbols:
            budget.check()
            step = 2 * self._weights[i]
            found = [
                ((*powers[:i], k, *powers[i + 1 :]), left - k * step)
                for powers, left in found
                for k in range(min(left // step, limits.get(i, room) // 2) + 1)
            ]
            if len(found) > _MAX_MONOMIALS:
                raise TooManyError
        classes: dict[int, list[Powers]] = {}
        for powers, left in budget.watched(found):
            if not (self._is_conic and left) and not any(
                all(map(operator.ge, powers, m)) for m in self._leads
            ):
                classes.setdefault(self._class_of(_parity(powers)), []).append(powers)
        return list(classes.values())

    def _blocks(self, room: int, caps: list[int]) -> Iterator[tuple[tuple[int, ...], list[Powers]]]:
        costs = [
            (degree(p, self._weights), *(int(p.degrees()[i]) for i in self._sparing)) for p in self._facts
        ]
        level: list[tuple[tuple[int, ...], tuple[int, ...]]] = [((), (room, *caps))]
        known: dict[tuple[int, ...], list[list[Powers]]] = {}
        count = 0
        while level and (count <= 1 or count + len(level) <= _MAX_PRODUCTS):
            for chosen, left in level:
                if left not in known:
                    known[left] = self._monomials(left[0], left[1:])
                yield from ((chosen, monomials) for monomials in known[left])
            count += len(level)
            grown = (
                ((*chosen, k), tuple(map(operator.sub, left, costs[k])))
                for chosen, left in level
                for k in range(chosen[-1] + 1 if chosen else 0, len(costs))
            )
            level = list(itertools.islice((one for one in grown if min(one[1]) >= 0), _MAX_PRODUCTS))

    def blocks(self, shape: Shape) -> list[tuple[bool, tuple[int, ...], list[Powers]]]:
        """For each: whether it is part of the multiplier, the positions of its facts, and its monomials."""
        if shape.is_sparse:
            halves = [tuple(k // 2 for k in powers) for powers, _ in terms(self._goal) if not _parity(powers)]
            return [(True, (), [(0,) * self._size]), (False, (), halves)]
        extra = shape.excess // 3
        caps = [int(self._goal.degrees()[i]) + extra for i in self._sparing]
        squares = self._blocks(degree(self._goal, self._weights) + shape.excess, caps)
        multiplier = self._blocks(shape.excess * shape.has_multiplier, [extra] * len(caps))
        return [(True, *block) for block in multiplier] + [(False, *block) for block in squares]
