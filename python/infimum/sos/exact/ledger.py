"""The lemmas of a proof. Whatever found one, it is entered only after an exact test."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat

from infimum.sos.exact.ideal import Multiples
from infimum.sos.exact.polynomials import Poly, as_text, product


def is_definite(gram: fmpq_mat) -> bool:
    """Sylvester's criterion. Elimination without fractions leaves the leading minors on the diagonal."""
    order, _, _, upper = gram.numer_denom()[0].fflu()
    return bool(
        gram == gram.transpose() and order.is_one() and all(upper[i, i] > 0 for i in range(gram.nrows()))
    )


class Block(NamedTuple):
    """The product of some facts, times v'Qv for the basis v and a positive definite Q."""

    facts: Sequence[Poly]
    basis: Sequence[Poly]
    gram: fmpq_mat

    @staticmethod
    def square(root: Poly, facts: Sequence[Poly] = (), weight: fmpq | int = 1) -> Block:
        return Block(facts, [root], fmpq_mat([[weight]]))

    @property
    def vanishing(self) -> list[Poly]:
        """What is zero wherever the block is."""
        factor = product(self.facts, self.basis[0].context())
        return [factor * entry for entry in self.basis]

    @property
    def value(self) -> Poly:
        rows = (sum(q * v for q, v in zip(row, self.basis, strict=True)) for row in self.gram.tolist())
        return sum(left * right for left, right in zip(self.vanishing, rows, strict=True))

    def record(self) -> dict[str, Any]:
        return {
            "facts": list(map(as_text, self.facts)),
            "basis": list(map(as_text, self.basis)),
            "gram": [" ".join(map(str, row[: i + 1])) for i, row in enumerate(self.gram.tolist())],
        }


def vanishing(blocks: Sequence[Block]) -> list[Poly]:
    """What is zero wherever the sum is."""
    return [p for block in blocks for p in block.vanishing]


def never_vanishes(blocks: Sequence[Block]) -> bool:
    """Whether the sum holds a positive constant."""
    return any(p.is_constant() and not p.is_zero() for p in vanishing(blocks))


class Ledger:
    """What is known to be non-negative on a set, and how it was derived."""

    def __init__(self, facts: Sequence[Poly], equations: Sequence[Poly]) -> None:
        self._facts = {str(fact): fact for fact in facts}
        self._equations = {str(equation): equation for equation in equations}
        self._lemmas: list[Callable[[], dict[str, Any]]] = []

    def knows(self, claim: Poly) -> bool:
        return str(claim) in self._facts

    def where_zero(self, zeros: Sequence[Poly]) -> Ledger:
        """For the part of the set on which these vanish."""
        return Ledger(list(self._facts.values()), [*self._equations.values(), *zeros])

    def _take(
        self, claim: Poly, zero: Poly, multiples: Multiples, fields: Callable[[], dict[str, Any]]
    ) -> bool:
        """Enter the claim, if `zero` is that sum of multiples of equations."""
        pairs = [(equation, factor) for equation, factor in multiples.values() if not factor.is_zero()]
        if zero != sum(p * q for p, q in pairs) or any(str(p) not in self._equations for p, _ in pairs):
            return False
        written = [{"equation": as_text(p), "factor": as_text(q)} for p, q in pairs]
        self._facts[str(claim)] = claim
        self._lemmas.append(lambda: {"claim": as_text(claim), "multiples": written} | fields())
        return True

    def enter(
        self,
        claim: Poly,
        squares: Sequence[Block],
        multiples: Multiples | None = None,
        multiplier: Sequence[Block] | None = None,
        otherwise: Ledger | None = None,
    ) -> bool:
        """Take claim >= 0 if multiplier * claim = squares + multiples, and say whether that holds.

        `otherwise` comes from `where_zero(vanishing(multiplier))`, and has derived the claim there.
        """
        if self.knows(claim):
            return True
        left = multiplier or [Block.square(claim**0)]
        return (
            all(is_definite(block.gram) and all(map(self.knows, block.facts)) for block in (*squares, *left))
            and (never_vanishes(left) or (otherwise is not None and otherwise.knows(claim)))
            and self._take(
                claim,
                claim * sum(block.value for block in left) - sum(block.value for block in squares),
                multiples or {},
                lambda: {
                    "multiplier": [block.record() for block in left],
                    "squares": [block.record() for block in squares],
                    "otherwise": otherwise.record() if otherwise else [],
                },
            )
        )

    def enter_cases(self, claim: Poly, cases: Sequence[tuple[Poly, Ledger]], multiples: Multiples) -> bool:
        """Take a claim that has been derived `where_zero` each factor of this sum of multiples is."""
        return all(ledger.knows(claim) for _, ledger in cases) and self._take(
            claim,
            product((zero for zero, _ in cases), claim.context()),
            multiples,
            lambda: {"cases": [{"zero": as_text(zero), "lemmas": one.record()} for zero, one in cases]},
        )

    def record(self) -> list[dict[str, Any]]:
        """The lemmas, as a certificate holds them."""
        return [write() for write in self._lemmas]
