"""A lower bound from a response: for each x, a linear functional W on polynomials in y, with W(1) = 1.

The inner domain is a product of parts. On a part, let W be non-negative on the squares of degree 2n and
on those of degree 2n - 2 times each localiser, and zero on the multiples of the equation. Then
W(p) <= max p for every p of degree at most 2n, because max p - p is a sum of such terms:

    part        localisers       n      by
    interval    1 - u^2          any    Markov and Lukacs
    angle       none             any    Fejer and Riesz; likewise a circle, with its equation
    sign        none             1      |W(u)| <= 1
    ball        its constraint   1      the S-lemma; likewise a sphere, with its equation

On a simplex, with n = 1 and each 1 - u_i^2, W(y) is a point of the simplex, which settles degree 1. So W
bounds the maximum of a sum of such polynomials from below. Any other term of g is charged its full size.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from flint import arb, fmpq

from infimum.common.precision import working_precision
from infimum.io.composite.minmax import MinMaxProblem
from infimum.io.composite.side import Side
from infimum.io.domains import Ball, BooleanCube, Simplex, Sphere
from infimum.verify.claim import Box, Record, Rejected
from infimum.verify.sos.algebra import (
    BINARY,
    CHEBYSHEV,
    FOURIER,
    MONOMIAL,
    SHIFT,
    Axis,
    Balls,
    Term,
    add_into,
    degree_of,
)
from infimum.verify.sos.proof import Identity, conditions_of
from infimum.verify.sos.reading import PRECISION, Condition, Reading, read

_ANY_DEGREE = 1000


class _Part(NamedTuple):
    variables: range
    localisers: list[Balls]
    highest: int  # the degree up to which the table above holds
    equation: Balls | None = None
    lead: int = 0  # the equation's degree in the last variable

    def reduces(self, term: Term) -> bool:
        """Whether the equation expresses the term by ones of lower degree in the last variable."""
        return bool(term) and term[0] >> SHIFT == self.variables[-1] and 0 < self.lead <= degree_of(term[0])


def _power(variable: int, degree: int, sine: int = 0) -> Term:
    return (variable << SHIFT | degree << 1 | sine,) if degree else ()


def check(game: MinMaxProblem, bound: float, proof: Record) -> None:
    """Prove that W(g(x, .)) >= bound for all x, with a W as above; or raise `Rejected`."""
    assert game._inner is not None
    with working_precision(PRECISION):
        response = _Response(game, proof)
        parts, records = list(response.parts(game._inner)), proof.records("parts")
        degrees = [response.check_part(part, record) for part, record in zip(parts, records, strict=True)]
        homes = {
            i: (part, degree) for part, degree in zip(parts, degrees, strict=True) for i in part.variables
        }
        mean: Balls = {}
        loss, algebra = arb(0), response.algebra
        for term, value in algebra.expand(read(game.functions[0])).items():
            inner, outer = response.factors(term)
            part, degree = homes[inner[0] >> SHIFT] if inner else (parts[0], 0)
            if sum(map(degree_of, inner)) > degree or any(c >> SHIFT not in part.variables for c in inner):
                loss += abs(value)
                continue
            add_into(mean, algebra.multiply({outer: value}, response(part, {inner: arb(1)})))
            if inner and (axis := algebra.axes[i := inner[0] >> SHIFT]).kind == FOURIER:
                # A range may fall short of the whole circle, and cos(k u) has a slope of at most k.
                missing = 2 * arb.pi() - axis.frequency * (arb(response.box[i][1]) - arb(response.box[i][0]))
                loss += abs(value) * degree_of(inner[0]) * missing.max(arb(0))
        least = response.identity.remainder(mean, 0)[0] - loss
        if not least >= bound:
            raise Rejected(f"the response gives only the bound {float(least.lower())!r}")


class _Response:
    """W of each term, a polynomial in x. The proof gives it, but for the terms that an equation reduces."""

    def __init__(self, game: MinMaxProblem, proof: Record) -> None:
        self.box: Box = tuple(map(tuple, game._joint.bounds.tolist()))
        self._outer, self._conditions = game._outer, conditions_of(game._joint)
        self.identity = Identity(self._conditions, self.box, proof)
        self.algebra = self.identity.algebra
        if any(axis.kind == MONOMIAL for axis in self.algebra.axes):
            raise Rejected("the terms of a response must lie in [-1, 1]")
        values = proof.array("values", "float", (None,)).tolist()
        self._given: dict[Term, Balls] = {}
        for term, value in zip(self.identity.terms("terms", len(values)), values, strict=True):
            inner, outer = self.factors(term)
            self._given.setdefault(inner, {})[outer] = arb(value)
        self._given[()] = {(): arb(1)}
        self._reduced: dict[Term, Balls] = {}

    def factors(self, term: Term) -> tuple[Term, Term]:
        """Its factors in y, and those in x."""
        inner = tuple(code for code in term if code >> SHIFT >= len(self._outer.names))
        return inner, term[len(inner) :]

    def __call__(self, part: _Part, polynomial: Balls) -> Balls:
        total: Balls = {}
        for term, weight in polynomial.items():
            if part.equation and part.reduces(term) and term not in self._reduced:
                quotient = _power(part.variables[-1], degree_of(term[0]) - part.lead) + term[1:]
                zero = self.algebra.multiply({quotient: arb(1)}, part.equation)
                pivot = zero.pop(term)
                self._reduced[term] = self(part, {lower: -c / pivot for lower, c in zero.items()})
            add_into(total, self._reduced.get(term, self._given.get(term, {})), weight)
        return total

    def parts(self, inner: Side) -> Iterator[_Part]:
        start, axes = len(self._outer.names), self.algebra.axes
        rows = (self.algebra.expand(one.reading) for one in self._conditions[len(self._outer.constraints) :])
        for factor, places in inner.parts():
            variables = range(start + places.start, start + places.stop)
            is_cube, is_whole = isinstance(factor, BooleanCube), isinstance(factor, Ball | Sphere | Simplex)
            for i in variables:
                is_angle = axes[i].kind == FOURIER and not (is_cube or is_whole)
                if not (is_angle or axes[i][:3] == (BINARY if is_cube else CHEBYSHEV, *self.box[i])):
                    raise Rejected(f"the response does not scale variable {i + 1} by its domain")
            ends = {i: {(): arb(0.5), _power(i, 2): arb(-0.5)} for i in variables}  # 1 - u^2
            if isinstance(factor, Simplex):
                yield _Part(variables, list(ends.values()), 1, next(rows), 1)
            elif isinstance(factor, Ball):
                yield _Part(variables, [next(rows)], 2)
            elif isinstance(factor, Sphere):
                yield _Part(variables, [], _ANY_DEGREE if len(variables) == 2 else 2, next(rows), 2)
            elif is_cube:  # Its equations hold in the basis itself.
                yield from (_Part(range(i, i + 1), [], 1) for i, _ in zip(variables, rows, strict=False))
            else:
                for i in variables:
                    yield _Part(range(i, i + 1), [ends[i]] * (axes[i].kind != FOURIER), _ANY_DEGREE)

    def check_part(self, part: _Part, proof: Record) -> int:
        """Prove W non-negative as the table asks, and return the degree up to which it is a mean."""
        order = proof.integer("order", 0, (part.highest + 1) // 2)
        weights: list[Balls] = [{(): arb(1)}, *part.localisers] if order else []
        for k, (weight, record) in enumerate(zip(weights, proof.records("matrices"), strict=True)):
            self._check_matrix(part, weight, self._basis(part, order - (k > 0)), record)
        return min(2 * order, part.highest)

    def _basis(self, part: _Part, degree: int) -> list[Term]:
        """In rising order. Only one variable, or the two of a circle, come with a degree above 1."""
        first, last = part.variables[0], part.variables[-1]
        sines = (0, 1) if self.algebra.axes[first].kind == FOURIER else (0,)
        terms = {_power(i, k, sine) for i in part.variables for k in range(degree + 1) for sine in sines}
        terms |= {_power(last, 1) + _power(first, k) for k in range(1, degree) if first < last}
        return sorted(term for term in terms if not part.reduces(term))

    def _check_matrix(self, part: _Part, weight: Balls, terms: list[Term], record: Record) -> None:
        """Prove W(weight (sum of z_a terms[a])^2) >= 0 for all x, and further variables z with |z| = 1."""
        z = range(len(self.box), len(self.box) + len(terms))
        sphere = Condition(Reading({(): fmpq(-1), **{((i, 2),): fmpq(1) for i in z}}), True)
        identity = Identity([*self._conditions, sphere], self.box + ((-1.0, 1.0),) * len(z), record)
        if list(identity.algebra.axes) != [*self.algebra.axes, *[Axis(MONOMIAL, -1.0, 1.0)] * len(z)]:
            raise Rejected("the identities of a response scale their variables differently")
        form: Balls = {}
        for a, left in enumerate(terms):
            weighted = self.algebra.multiply({left: arb(1)}, weight)
            for b, right in enumerate(terms[: a + 1]):
                entry = self(part, self.algebra.multiply({right: arb(1 if a == b else 2)}, weighted))
                tag = _power(z[a], 2) if a == b else _power(z[a], 1) + _power(z[b], 1)
                form |= {tag + term: value for term, value in entry.items()}
        if not identity.remainder(form, 0)[0] >= 0:
            raise Rejected("a matrix of the response could not be proved to be positive semidefinite")
