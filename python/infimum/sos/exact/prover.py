"""Derives an inequality: by inspection, through its numerator or its factors, or by a sum of squares."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from flint import fmpq

from infimum.common import budget
from infimum.sos.exact.attempt import Attempt, Effort
from infimum.sos.exact.denominators import Denominators
from infimum.sos.exact.ideal import Ideal, Member, Multiples, combination
from infimum.sos.exact.ledger import Block, Ledger, never_vanishes, vanishing
from infimum.sos.exact.polynomials import Poly, distinct, log_size, product, support, terms
from infimum.sos.exact.shapes import grading, is_homogeneous

_MAX_DEPTH = 2  # of cases within cases where a multiplier vanishes
_MAX_FACTORED_TERMS = 2000
_SIGN_SECONDS = 0.1
_CASE_PROGRAMS = 6
_MAX_BRANCHINGS = 8


def _solved_symbol(p: Poly) -> int | None:
    """The latest symbol that occurs in p as a term of degree 1, and nowhere else."""
    return next((i for i in sorted(support(p)) if p.derivative(i).is_constant()), None)


def _substituted(p: Poly, zero: Poly) -> tuple[Poly, Multiples]:
    """p without the symbol that zero = 0 determines, and the multiple of zero by which it is less."""
    i, gens = _solved_symbol(zero), p.context().gens()
    rest = p.compose(*(x - zero / zero.derivative(i) if j == i else x for j, x in enumerate(gens)))
    return rest, combination([((p - rest) / zero, Member.given(zero).multiples)])


@dataclass(frozen=True, eq=False)
class Prover:
    """Enters lemmas in a ledger. It builds on `facts` and `equations`, which the ledger has.

    `inverses` are pairs (t, d) with t d = 1. Those in `hidden` are such too, but t occurs nowhere else.
    """

    ledger: Ledger
    facts: Sequence[Poly]
    equations: Sequence[Member]
    effort: Effort
    sparing: set[int]
    inverses: Sequence[tuple[Poly, Poly]] = ()
    hidden: Sequence[tuple[Poly, Poly]] = ()
    depth: int = 0

    def prove(self, goal: Poly) -> bool:
        """Whether goal >= 0 is in the ledger now. A later call, with more effort, goes on from this one."""
        if self._is_evident(goal):
            return True
        if self.inverses:
            return self._by_numerator(goal) or self._with_signs.prove(goal)
        if self._by_division(goal):
            return True
        if goal.is_constant() and not (self.facts or self.equations):
            return False
        if self._branching is not None:
            return self._by_cases(goal)
        return self._by_factors(goal) or self._by_squares(goal)

    @functools.cached_property
    def _ideal(self) -> Ideal:
        return Ideal(self.equations)

    @functools.cached_property
    def _attempts(self) -> dict[tuple[str, ...], Attempt]:
        return {}

    @functools.cached_property
    def _bounds(self) -> dict[int, Poly]:
        """For each symbol that has a bound, the one that says most about its sign."""
        linear = [p for p in self.facts if p.total_degree() == 1 and len(support(p)) == 1]
        origin = [0] * linear[0].context().nvars() if linear else []
        return {
            support(p).pop(): p
            for p in sorted(linear, key=lambda p: p(*origin) / abs(p.leading_coefficient()), reverse=True)
        }

    @functools.cached_property
    def _sizes(self) -> dict[int, fmpq]:
        """For each symbol with bounds on both sides, a power of two near the larger in size."""
        ends: dict[int, dict[bool, fmpq]] = {}
        for p in self.facts:
            if p.total_degree() == 1 == len(support(p)):
                end = p(*[0] * p.context().nvars()) / p.leading_coefficient()
                ends.setdefault(support(p).pop(), {})[p.leading_coefficient() > 0] = abs(end)
        sizes = {i: max(both.values()) for i, both in ends.items() if len(both) == 2}
        return {i: fmpq(2) ** round(log_size(size)) for i, size in sizes.items() if size}

    def _is_evident(self, goal: Poly) -> bool:
        """Enter it if no term can be negative, once some symbols are measured from their bounds."""
        if self.ledger.knows(goal):
            return True
        ring = goal.context()
        odd = {i for powers, _ in terms(goal) for i, k in enumerate(powers) if k % 2}
        if not odd <= self._bounds.keys() or len(goal) > _MAX_FACTORED_TERMS:
            return False
        sides = [self._bounds[i] if i in odd else x for i, x in enumerate(ring.gens())]
        if len(goal) * 2 ** min(int(goal.total_degree()), 30) > 10**6 and any(len(p) > 1 for p in sides):
            return False
        # A side is u = a x + b.
        moved = goal.compose(
            *(x + (x - p) / p.leading_coefficient() for x, p in zip(ring.gens(), sides, strict=True))
        )
        return min(moved.coeffs(), default=0) >= 0 and self.ledger.enter(
            goal,
            [
                Block.square(
                    product((p ** (k // 2) for p, k in zip(sides, powers, strict=True)), ring),
                    [p for p, k in zip(sides, powers, strict=True) if k % 2],
                    weight,
                )
                for powers, weight in terms(moved)
            ],
        )

    def _by_division(self, goal: Poly, powers: int = 1) -> bool:
        """If the goal is evident modulo the equations, or one of its first odd powers vanishes."""
        if not self.equations:
            return False
        rest, multiples = self._ideal.divide(goal)
        if self._is_evident(rest):
            return self.ledger.enter(goal, [Block.square(goal**0, [rest])], multiples)
        for k in range(1, powers if len(goal) < 30 else 0):
            rest, multiples = self._ideal.divide(goal ** (2 * k + 1))
            if rest.is_zero():
                return self._conclude(goal, [Block.square(goal**k)], [], multiples)
        return False

    def _conclude(
        self, goal: Poly, multiplier: list[Block], squares: list[Block], multiples: Multiples
    ) -> bool:
        """Enter an identity, if the goal also follows where its multiplier vanishes."""
        if never_vanishes(multiplier):
            return self.ledger.enter(goal, squares, multiples, multiplier)
        zeros = [*self.equations, *map(Member.given, vanishing(multiplier))]
        brief = (
            self.effort
            if self.depth
            else Effort(self.effort.seconds / 4 + 0.02, self.effort.threads, _CASE_PROGRAMS)
        )
        case = replace(
            self,
            ledger=self.ledger.where_zero(vanishing(multiplier)),
            equations=zeros,
            effort=brief,
            depth=self.depth + 1,
        )
        cases = [case]
        if self.hidden:
            cases.append(replace(case, equations=zeros + [Member.given(t * d - 1) for t, d in self.hidden]))
        is_covered = any(one._by_division(goal, powers=5) for one in cases) or (
            case.depth <= _MAX_DEPTH and case._by_squares(goal)
        )
        return is_covered and self.ledger.enter(goal, squares, multiples, multiplier, case.ledger)

    @functools.cached_property
    def _branching(self) -> tuple[Multiples, list[tuple[Poly, Prover]]] | None:
        """If a few equations have two factors, as a maximum's does: a prover for each of the first's."""
        products = [
            (one, factors)
            for one in self.equations
            for factors in [one.value.factor()[1]]
            if [(k, _solved_symbol(p) is not None) for p, k in factors] == [(1, True)] * 2
        ]
        if not 0 < len(products) <= _MAX_BRANCHINGS:
            return None
        member, factors = products[0]
        scale = factors[0][0] * factors[1][0] / member.value
        return combination([(scale, member.multiples)]), [(p, self._where_zero(p)) for p, _ in factors]

    def _where_zero(self, zero: Poly) -> Prover:
        """For the part of the set where a polynomial vanishes, without the symbol that it determines."""
        ledger, facts, equations = self.ledger.where_zero([zero]), [], []
        for fact in self.facts:
            rest, multiples = _substituted(fact, zero)
            ledger.enter(rest, [Block.square(rest**0, [fact])], combination([(-(rest**0), multiples)]))
            facts += [] if rest.is_constant() and rest.leading_coefficient() >= 0 else [rest]
        for value, own in self.equations:
            rest, multiples = _substituted(value, zero)
            equations += (
                [Member(rest, combination([(rest**0, own), (-(rest**0), multiples)]))] if rest else []
            )
        return replace(self, ledger=ledger, facts=distinct(facts), equations=equations)

    def _by_cases(self, goal: Poly) -> bool:
        assert self._branching is not None
        multiples, cases = self._branching
        for zero, case in cases:
            rest, taken = _substituted(goal, zero)
            if not (case.prove(rest) and case.ledger.enter(goal, [Block.square(goal**0, [rest])], taken)):
                return False
        return self.ledger.enter_cases(goal, [(zero, case.ledger) for zero, case in cases], multiples)

    def _by_factors(self, goal: Poly) -> bool:
        """Set aside the square factors, and those of evident sign."""
        if goal.total_degree() <= 1 or len(goal) > _MAX_FACTORED_TERMS:
            return False
        ring, factors = goal.context(), goal.factor()[1]
        signed = [next((q for q in (p, -p) if self._has_sign(q)), None) for p, k in factors if k % 2]
        sure, root = [p for p in signed if p is not None], product((p ** (k // 2) for p, k in factors), ring)
        rest = goal / (root**2 * product(sure, ring))
        return (
            rest.total_degree() < goal.total_degree()
            and not (rest.is_constant() and rest.leading_coefficient() < 0)
            and self.prove(rest)
            and self.ledger.enter(goal, [Block.square(root, [*sure, rest])])
        )

    def _has_sign(self, p: Poly) -> bool:
        """Enter p >= 0 if it is evident, or a multiple of a fact."""
        for fact in self.facts:
            if (ratio := p.leading_coefficient() / fact.leading_coefficient()) > 0 and fact * ratio == p:
                return self.ledger.enter(p, [Block.square(p**0, [fact], ratio)])
        return self._is_evident(p)

    def _choices(self, goal: Poly) -> Iterator[tuple[list[Poly], list[Poly], list[int] | None]]:
        """Ever more of the facts that bear on the goal, with the equations and a grading if there is one.

        Fewer facts make smaller programs, and an inequality often holds beyond the box that it is asked on.
        """
        used, before = support(goal), None
        linked = [support(p) for p in (*self.facts, *(one.value for one in self.equations))]
        while used != before:
            before, used = (
                used,
                used.union(*(group for group in linked if group & used or goal.is_constant())),
            )
        facts = [p for p in self.facts if support(p) <= used]
        equations = [one.value for one in self.equations if support(one.value) <= used]
        weights = grading([goal, *equations]) if used else None
        gens = goal.context().gens()
        signs = [
            x for i in sorted(used) for x in (gens[i], -gens[i]) if i in self._bounds and self._is_evident(x)
        ]
        cone = distinct([*signs, *(p for p in facts if is_homogeneous(p, weights or [1] * len(gens)))])
        is_cone = all(p in cone for p in facts)
        if not support(goal) & self.sparing:
            yield [], equations, weights
            yield cone, equations, weights
        if not is_cone or support(goal) & self.sparing:
            yield facts, equations, None

    def _by_squares(self, goal: Poly) -> bool:
        for facts, equations, weights in self._choices(goal):
            key = (str(goal), *map(str, facts))
            if key not in self._attempts:
                divisors = [d for _, d in self.hidden]
                self._attempts[key] = Attempt(
                    goal,
                    facts,
                    equations,
                    weights=weights,
                    divisors=divisors,
                    sparing=self.sparing,
                    sizes=self._sizes,
                )
                self.effort.suspects += self._attempts[key].suspects
            attempt = self._attempts[key]
            if attempt.margin and not attempt.zeros.is_false and self.prove(tight := goal - attempt.margin):
                one = goal**0
                return self.ledger.enter(
                    goal, [Block.square(one, [tight]), Block.square(one, (), attempt.margin)]
                )
            with contextlib.suppress(budget.TooLargeError, OverflowError):
                for multiplier, squares in attempt.identities(self.effort):
                    sides = [sum(block.value for block in blocks) for blocks in (multiplier, squares)]
                    rest, multiples = self._ideal.divide(sides[0] * goal - sides[1])
                    if rest.is_zero() and self._conclude(goal, multiplier, squares, multiples):
                        return True
                    attempt.lives -= 1
        return False

    @functools.cached_property
    def _cleared(self) -> tuple[Prover, Denominators]:
        """A prover for the same set whose facts and equations have no denominators."""
        inverted = support(*(t for t, _ in self.inverses))
        plain = replace(
            self,
            facts=[p for p in self.facts if not support(p) & inverted],
            equations=[one for one in self.equations if not support(one.value) & inverted],
            inverses=(),
            hidden=self.inverses,
        )
        denominators = Denominators(self.ledger)
        quick = replace(
            plain, effort=Effort(_SIGN_SECONDS, self.effort.threads, _CASE_PROGRAMS * len(self.inverses))
        )
        for t, d in self.inverses:
            signs = [sign for sign in (1, -1) if quick._has_sign(sign * d)] or (
                sign for sign in (1, -1) if denominators.prove(sign * d, quick.prove)
            )
            denominators.add(t, d, next(iter(signs), 0))
        facts = [denominators.fact(p) for p in self.facts]
        equations = [denominators.equation(one) for one in self.equations]
        return replace(
            plain,
            facts=distinct(p for p in facts if p is not None and not p.is_constant()),
            equations=[one for one in equations if one is not None and not one.value.is_zero()],
        ), denominators

    def _by_numerator(self, goal: Poly) -> bool:
        prover, denominators = self._cleared
        return denominators.prove(goal, prover.prove)

    @functools.cached_property
    def _with_signs(self) -> Prover:
        """One that keeps the inverses as symbols, which costs variables but no degree."""
        return replace(self, facts=distinct([*self.facts, *self._cleared[1].signed_inverses()]), inverses=())
