"""Checks an exact proof that f - L >= 0, as a list of lemmas of which one is that claim.

A lemma p >= 0 is an identity  m p = s + (multiples of equations).  Here m and s are sums of blocks g v'Qv,
where g is a product of facts and Q is positive definite. So p >= 0 wherever m > 0. Where m = 0, each g v_i
of its blocks vanishes, and a second list of lemmas must prove p >= 0 with those further equations.

Or a lemma has cases: a product is a sum of multiples of equations, and p >= 0 where any factor vanishes.
"""

from __future__ import annotations

import math

from flint import fmpq, fmpq_mat

from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.inequality.symbols import Poly, Symbols, number, times

_MAX_BLOCK = 500


def check(claim: Claim, proof: Record) -> float:
    """Prove the claim's lower bound wherever all functions are defined, or raise `Rejected`."""
    symbols = Symbols(len(claim.box), proof)
    goal = symbols.read(claim.problem.objective) - fmpq(*claim.lower_bound.as_integer_ratio())
    for constraint in claim.problem.constraints:
        value = symbols.read(constraint.function)
        (symbols.equations if constraint.relation == "==" else symbols.facts).append(value)
    for x, side in zip(symbols.ring.gens(), claim.box, strict=False):
        for sign, end in zip((1, -1), side, strict=True):
            if math.isfinite(end):
                symbols.facts.append(sign * (x - fmpq(*end.as_integer_ratio())))
    _follow(symbols, goal, proof.records("lemmas"), symbols.facts, symbols.equations)
    return 0.0


def _follow(symbols: Symbols, goal: Poly, lemmas: list[Record], facts: list[Poly], zeros: list[Poly]) -> None:
    """Prove goal >= 0 wherever the facts are non-negative and the zeros vanish."""
    for lemma in lemmas:
        claim = symbols.parse(lemma.text("claim"))
        multiples = 0 * claim
        for part in lemma.records("multiples"):
            if (equation := symbols.parse(part.text("equation"))) not in zeros:
                raise Rejected("a lemma uses an equation that is not known to hold")
            multiples += times(equation, symbols.parse(part.text("factor")))
        if "cases" in lemma:
            cases = [([symbols.parse(c.text("zero"))], c.records("lemmas")) for c in lemma.records("cases")]
            difference = times(symbols.one, *(zero for (zero,), _ in cases))
        else:
            multiplier, vanishing = _blocks(symbols, lemma.records("multiplier"), facts)
            difference = times(multiplier, claim) - _blocks(symbols, lemma.records("squares"), facts)[0]
            is_positive = any(one.is_constant() and one != 0 for one in vanishing)
            cases = [] if is_positive else [(vanishing, lemma.records("otherwise"))]
        if difference != multiples:
            raise Rejected("the two sides of a lemma's identity differ")
        for further, own in cases:
            _follow(symbols, claim, own, facts, zeros + further)
        facts = [*facts, claim]
    if goal not in facts:
        raise Rejected("the lemmas do not arrive at the claimed inequality")


def _blocks(symbols: Symbols, blocks: list[Record], facts: list[Poly]) -> tuple[Poly, list[Poly]]:
    """A sum of blocks, and polynomials that vanish wherever it does."""
    total, vanishing = 0 * symbols.one, []
    for block in blocks:
        used, basis = ([*map(symbols.parse, block.texts(name))] for name in ("facts", "basis"))
        if any(fact not in facts for fact in used):
            raise Rejected("a lemma uses an inequality that is not known to hold")
        rows, n = [[*map(number, row.split())] for row in block.texts("gram")], len(basis)
        if n > _MAX_BLOCK or [len(row) for row in rows] != list(range(1, n + 1)):
            raise Rejected(f"a Gram matrix is not a lower triangle of up to {_MAX_BLOCK} rows for its basis")
        gram = [[rows[max(i, j)][min(i, j)] for j in range(n)] for i in range(n)]
        # The roots of det(t + Q) are real, so they are all negative if the coefficients are all positive.
        if not all(coefficient > 0 for coefficient in (-fmpq_mat(gram)).charpoly().coeffs()):
            raise Rejected("a Gram matrix is not positive definite")
        products = [times(entry, *used) for entry in basis]
        for product, row in zip(products, gram, strict=True):
            total += times(product, sum(weight * entry for weight, entry in zip(row, basis, strict=True)))
        vanishing += products
    return total, vanishing
