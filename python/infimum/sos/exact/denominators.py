"""Clears denominators. A quotient is a product with a symbol t, for which t d = 1 is an equation."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from infimum.common import budget
from infimum.sos.exact.ideal import Member, Multiples, combination
from infimum.sos.exact.ledger import Block, Ledger
from infimum.sos.exact.polynomials import Poly, support

_MAX_TERMS = 5000


class _Step(NamedTuple):
    """factor * before = after + multiples, where the factor is a power of |d| and t has gone."""

    before: Poly
    factor: Block
    after: Poly
    multiples: Multiples
    t: Poly
    d: Poly


class Denominators:
    """Passes between polynomials with inverses and their numerators, with a lemma for each step."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._inverses: list[tuple[Poly, Poly, int]] = []

    def add(self, t: Poly, d: Poly, sign: int) -> None:
        """The ledger knows sign * d >= 0, unless the sign is 0. Only earlier inverses occur in d."""
        self._inverses.append((t, d, sign))

    def _steps(self, p: Poly, *, signed: bool = True) -> list[_Step] | None:
        steps = []
        for t, d, sign in reversed(self._inverses):
            budget.check()
            i = support(t).pop()
            if (k := int(p.degrees()[i])) <= 0:
                continue
            if len(p) * len(d) ** min(k + 1, 3) > 200 * _MAX_TERMS or len(p) > _MAX_TERMS:
                return None
            k += signed and not sign and k % 2
            side = (sign or 1) * d
            factor = Block.square(d ** (k // 2), [side] * (k % 2))
            after, rest = 0 * p, p
            for j in range(k + 1):  # t^j d^k becomes d^(k - j).
                coefficient = rest.subs({i: 0})
                after, rest = after + coefficient * d ** (k - j) * (sign or 1) ** k, (rest - coefficient) / t
            given = Member.given(t * d - 1)
            multiples = combination([((factor.value * p - after) / given.value, given.multiples)])
            steps.append(_Step(p, factor, after, multiples, t, d))
            p = after
        return steps

    def prove(self, goal: Poly, prove_numerator: Callable[[Poly], bool]) -> bool:
        """Enter the goal if its numerator is proved."""
        steps = self._steps(goal)
        if steps is None or not prove_numerator(steps[-1].after if steps else goal):
            return False
        for before, factor, after, multiples, t, d in reversed(steps):
            # The factor is never 0: it gives the equation z = +-d^j, and 1 = +-t^j z + a multiple of t d - 1.
            zero, given = Member.given(factor.vanishing[0]), Member.given(t * d - 1)
            cofactor = t ** int(zero.value.total_degree() // d.total_degree())
            cofactor *= 1 if divmod(1 - cofactor * zero.value, given.value)[1].is_zero() else -1
            parts = [(cofactor, zero.multiples), ((1 - cofactor * zero.value) / given.value, given.multiples)]
            case = self._ledger.where_zero(factor.vanishing)
            case.enter(before, [], combination([(before, combination(parts))]))
            self._ledger.enter(before, [Block.square(before**0, [after])], multiples, [factor], case)
        return self._ledger.knows(goal)

    def fact(self, fact: Poly) -> Poly | None:
        """The numerator of a fact, which is entered as one too. None if it is too large."""
        steps = self._steps(fact)
        for before, factor, after, multiples, _, _ in steps or ():
            block = factor._replace(facts=[*factor.facts, before])
            self._ledger.enter(fact := after, [block], combination([(-(after**0), multiples)]))
        return None if steps is None else fact

    def equation(self, member: Member) -> Member | None:
        """The numerator of an equation. None if it is too large."""
        steps = self._steps(member.value, signed=False)
        for _, factor, after, multiples, _, _ in steps or ():
            member = Member(after, combination([(factor.value, member.multiples), (-(after**0), multiples)]))
        return None if steps is None else member

    def signed_inverses(self) -> list[Poly]:
        """The facts sign * t >= 0, as t = t^2 d."""
        found = []
        for t, d, sign in self._inverses:
            multiples = combination([(-sign * t, Member.given(t * d - 1).multiples)])
            if sign and self._ledger.enter(sign * t, [Block.square(t, [sign * d])], multiples):
                found.append(sign * t)
        return found
