"""Canonical forms: sums of rational multiples of monomials in atoms.

An atom is a variable, pi, or a function of other forms. Each rule here is an identity at every point
within the bounds where the operations that were applied are defined. So equal forms have equal values
there. Only a positive atom gets a fractional exponent, and only one that is not 0 a negative one.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from flint import fmpq

from infimum.verify import special
from infimum.verify.claim import Box, Rejected

Monomial: TypeAlias = tuple[tuple[int, Any], ...]  # (atom, exponent), sorted; a whole exponent is an int
Form: TypeAlias = dict[Monomial, fmpq]  # holds no 0, and is never changed

ZERO, ONE, HALF = fmpq(0), fmpq(1), fmpq(1, 2)

# Past these sizes a form is not multiplied out, but becomes an atom.
_MOST_PAIRS = 20_000
_MOST_BITS = 2**15


def constant(value: fmpq) -> Form:
    """The form of a rational."""
    return {(): value} if value else {}


def rational(form: Form) -> fmpq | None:
    """The form's value, if it has no atoms."""
    return form.get(()) if len(form) == 1 else None if form else ZERO


def key(form: Form) -> frozenset[Any]:
    """The form, fit for a dictionary."""
    return frozenset([(m, c.p, c.q) for m, c in form.items()])  # an fmpq is slow to hash


def monic(form: Form) -> tuple[fmpq, Form]:
    """The leading coefficient of a form other than 0, and the form divided by it."""
    lead = form[max(form)]
    return lead, form if lead == ONE else {m: c / lead for m, c in form.items()}


def _size(form: Form) -> int:
    bits: int = sum(map(fmpq.height_bits, form.values()))
    return len(form) + sum(map(len, form)) + (bits >> 8)


class Algebra:
    """The atoms, of which the first are the variables, and the operations on forms."""

    def __init__(self, box: Box, integers: Sequence[bool]) -> None:
        self.atoms: list[tuple[str, tuple[Form, ...]]] = [("var", ())] * len(box)
        self.variables: list[Form] = [{((axis, 1),): ONE} for axis in range(len(box))]
        self.work, self.most_work = 0, math.inf
        self._binary = {i for i, side in enumerate(box) if integers[i] and side[0] == 0 and side[1] <= 1}
        self._numbers: dict[Any, int] = {}
        # The atoms that are known to be positive, each with the monomial that is its logarithm.
        self._logarithms: dict[int, Monomial] = {}
        for axis, (lower, _) in enumerate(box):
            if lower > 0:
                self._logarithms[axis] = ((self._atom("log", self.variables[axis]), 1),)
        self._exponentials = {m: atom for atom, m in self._logarithms.items()}

    def is_positive(self, monomial: Monomial) -> bool:
        """Whether all its atoms are exponentials, or variables with a positive lower bound."""
        return all(atom in self._logarithms for atom, _ in monomial)

    def is_positive_term(self, form: Form) -> bool:
        """Whether the form is a positive multiple of such a monomial."""
        return len(form) == 1 and all(c > 0 and self.is_positive(m) for m, c in form.items())

    def as_term(self, form: Form) -> tuple[Monomial, fmpq]:
        """A form other than 0 as a multiple of one monomial. A longer sum becomes an atom."""
        if len(form) == 1:
            return next(iter(form.items()))
        lead, scaled = monic(form)
        return ((self._atom("sum", scaled), 1),), lead

    def sum(self, terms: Iterable[tuple[fmpq, Form]]) -> Form:
        """The sum of the multiples of forms."""
        total: Form = {}
        for factor, form in terms:
            if factor:
                self._accumulate(total, (), factor, form.items())
        return self._tamed(total)

    def product(self, a: Form, b: Form) -> Form:
        """a b."""
        if not a or not b:
            return {}
        if len(a) > 1 and len(b) > 1 and len(a) * len(b) > _MOST_PAIRS:
            a, b = dict([self.as_term(a)]), dict([self.as_term(b)])
        total: Form = {}
        others = list(b.items())
        for m, c in a.items():
            if a is b:  # a square takes each pair once, and doubles it
                del others[0]
                self._accumulate(total, m, c, [(m, c)])
                c *= 2
            self._accumulate(total, m, c, others)
        return self._tamed(total)

    def power(self, a: Form, n: int) -> Form:
        """a^n, with a^0 = 1."""
        if n == 0 or not a:
            return constant(ZERO if n else ONE)
        self._spend(_size(a))
        if len(a) > 1 and n > 0:
            result, pairs = a, 0
            for _ in range(n - 1):
                pairs += len(result) * len(a)
                if len(result) * len(a) > _MOST_PAIRS or pairs > 5 * _MOST_PAIRS:
                    break
                result = self.product(result, a)
            else:
                return result
        m, c = self.as_term(a)
        if (c.height_bits() - 1) * abs(n) > _MOST_BITS:
            m, c = self._times(m, ((self._atom("sum", constant(c)), 1),)), ONE
        scale = c**n if abs(c) != ONE else c if n % 2 else ONE
        return self._tamed({self._monomial((atom, e * n) for atom, e in m): scale})

    def apply(self, name: str, *operands: Any) -> Form:
        """Any operation but a sum. The second operand of "powi" is an int."""
        if name == "mul":
            return self.product(*operands)
        if name == "powi":
            return self.power(*operands)
        if name == "div":
            return self.product(operands[0], self.power(operands[1], -1))
        if name in ("pow", "sqrt"):
            return self._real_power(operands[0], operands[1] if name == "pow" else constant(HALF))
        if name == "exp":
            return self._exp(*operands)
        if name == "log" and self.is_positive_term(*operands):
            return self._log(*operands)
        values: list[Any] = [rational(form) for form in operands]
        if name in ("abs", "min", "max") and not any(value is None for value in values):
            return constant(abs(*values) if name == "abs" else min(values) if name == "min" else max(values))
        if name in ("sin", "cos", "tan", "tanh", "atan") and not operands[0]:
            return constant(ONE if name == "cos" else ZERO)
        if name in special.NAMES:
            if values[0] is not None and (value := special.exact(name, values[0])) is not None:
                return constant(value)
        elif name not in ("pi", "log", "abs", "min", "max", "sin", "cos", "tan", "tanh", "atan"):
            raise Rejected(f"the checker does not know the operation {name}")
        return {((self._atom(name, *operands), 1),): ONE}

    def _real_power(self, a: Form, b: Form) -> Form:
        base, exponent = rational(a), rational(b)
        if not a:
            return {}
        if exponent is not None and exponent.q == 1:
            return self.power(a, int(exponent.p))
        if base is not None and exponent is not None and exponent == HALF:
            root = fmpq(abs(base.p).isqrt(), base.q.isqrt())
            if root * root == base:
                return constant(root)
        if self.is_positive_term(a):
            return self._exp(self.product(b, self._log(a)))
        return {((self._atom("pow", a, b), 1),): ONE}

    def _exp(self, a: Form) -> Form:
        self._spend(_size(a))
        for m in a:
            if m not in self._exponentials:
                self._exponentials[m] = self._atom("exp", {m: ONE})
                self._logarithms[self._exponentials[m]] = m
        return {self._monomial((self._exponentials[m], c) for m, c in a.items()): ONE}

    def _log(self, a: Form) -> Form:
        m, c = self.as_term(a)
        terms = [(fmpq(e), {self._logarithms[atom]: ONE}) for atom, e in m]
        if c != ONE:
            terms.append((ONE, {((self._atom("log", constant(c)), 1),): ONE}))
        return self.sum(terms)

    def _atom(self, name: str, *operands: Form) -> int:
        self._spend(sum(map(_size, operands)))
        keys = tuple(map(key, operands))
        number = self._numbers.setdefault(
            (name, frozenset(keys) if name in ("min", "max") else keys), len(self.atoms)
        )
        if number == len(self.atoms):
            self.atoms.append((name, operands))
        return number

    def _times(self, m: Monomial, n: Monomial) -> Monomial:
        if not m or not n or m[-1][0] < n[0][0]:
            return m + n
        if n[-1][0] < m[0][0]:
            return n + m
        self._spend(len(m) + len(n))
        exponents = dict(m)
        for atom, e in n:
            exponents[atom] = exponents.get(atom, 0) + e
        return self._monomial(exponents.items())

    def _monomial(self, powers: Iterable[tuple[int, Any]]) -> Monomial:
        """From distinct atoms."""
        result = []
        for atom, e in powers:
            if type(e) is not int or abs(e) > _MOST_BITS:
                e = fmpq(e)
                self._spend(e.height_bits() >> 4)
                e = int(e.p) if e.q == 1 else e
            if e:
                result.append((atom, max(-1, min(e, 1)) if atom in self._binary else e))
        return tuple(sorted(result))

    def _accumulate(self, total: Form, m: Monomial, c: fmpq, terms: Iterable[tuple[Monomial, fmpq]]) -> None:
        """Adds c m times the terms."""
        work, most = 0, self.most_work - self.work
        for n, d in terms:
            if m:
                n = self._times(m, n)
            before = total.get(n)
            if d := c * d if before is None else c * d + before:
                total[n] = d
            else:
                del total[n]
            work += 1 + len(n) + (d.height_bits() >> 8)
            if work > most:
                break
        self._spend(work)  # raises if the loop was cut short

    def _tamed(self, form: Form) -> Form:
        for c in form.values():
            if c.height_bits() > _MOST_BITS:
                return {((self._atom("sum", form), 1),): ONE}
        return form

    def _spend(self, work: int) -> None:
        self.work += work
        if self.work > self.most_work:
            raise Rejected("the program is far larger than the problem, once it is multiplied out")
