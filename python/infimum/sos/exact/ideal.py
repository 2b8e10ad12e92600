"""Division by equations, which remembers the multiples of the given ones that it takes away."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from infimum.common import budget
from infimum.sos.exact.polynomials import Poly, Powers

#: By the text of an equation: that equation, and what multiplies it.
Multiples = dict[str, tuple[Poly, Poly]]

_MAX_PAIRS, _MAX_MEMBERS, _MAX_TERMS, _MAX_BITS = 400, 80, 400, 2000


class Member(NamedTuple):
    """A polynomial that is a sum of multiples of given equations."""

    value: Poly
    multiples: Multiples

    @staticmethod
    def given(equation: Poly) -> Member:
        return Member(equation, {str(equation): (equation, equation**0)})


def combination(parts: Iterable[tuple[Poly, Multiples]]) -> Multiples:
    """The sum of factor * multiples."""
    total: Multiples = {}
    for factor, multiples in parts:
        for key, (equation, own) in multiples.items():
            total[key] = (equation, factor * own + (total[key][1] if key in total else 0))
    return total


class Ideal:
    """Buchberger's algorithm, cut short if it grows. Remainders are then right, but not the least."""

    def __init__(self, members: Sequence[Member]) -> None:
        self._basis: list[Member] = []
        self._pairs: list[tuple[int, int, int, Powers]] = []
        #: The leading monomials. No remainder has a multiple of one.
        self.leads: list[Powers] = []
        for member in sorted(members, key=lambda one: one.value.total_degree()):
            self._add(member)
        for _ in range(_MAX_PAIRS):
            if not self._pairs or len(self._basis) > len(members) + _MAX_MEMBERS:
                break
            _, i, j, common = heapq.heappop(self._pairs)
            first, second = self._basis[i], self._basis[j]
            monomial = first.value.context().from_dict({common: 1})
            p, q = divmod(monomial, first.value)[0], -divmod(monomial, second.value)[0]
            multiples = combination([(p, first.multiples), (q, second.multiples)])
            if max(len(factor) for _, factor in multiples.values()) <= _MAX_TERMS:
                self._add(Member(p * first.value + q * second.value, multiples))

    def _add(self, member: Member) -> None:
        rest, taken = self.divide(member.value)
        if rest.is_zero() or rest.leading_coefficient().height_bits() > _MAX_BITS:
            return
        scale = rest**0 / rest.leading_coefficient()
        lead = tuple(map(int, rest.monomial(0)))
        for i, other in enumerate(self.leads):
            if any(map(min, lead, other)):
                common = tuple(map(max, lead, other))
                heapq.heappush(self._pairs, (sum(common), i, len(self.leads), common))
        self._basis.append(Member(rest * scale, combination([(scale, member.multiples), (-scale, taken)])))
        self.leads.append(lead)

    def _quotients(self, p: Poly) -> tuple[Poly, dict[int, Poly]]:
        quotients: dict[int, Poly] = {}
        k = idle = 0
        while idle < len(self._basis):
            quotient, p = divmod(p, self._basis[k].value)
            if not quotient.is_zero():
                budget.check()
                quotients[k], idle = quotients.get(k, 0) + quotient, 0
            k, idle = (k + 1) % len(self._basis), idle + 1
        return p, quotients

    def remainder(self, p: Poly) -> Poly:
        """A polynomial that equals p wherever the equations hold."""
        return self._quotients(p)[0]

    def divide(self, p: Poly) -> tuple[Poly, Multiples]:
        """The remainder, and the difference as multiples of the given equations."""
        rest, quotients = self._quotients(p)
        return rest, combination((quotient, self._basis[k].multiples) for k, quotient in quotients.items())
