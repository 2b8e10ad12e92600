"""Checks a sum-of-squares certificate.

An identity lists polynomials that are non-negative on the feasible set: products of constraints times
sums of squares |L'v|^2, and arbitrary multiples of equations. Subtracting them from f leaves a
remainder r <= f, and on a box r is at least its constant coefficient less the size of the others.
With 0 in place of f, a positive remainder shows that no point is feasible.

The box is the problem's, narrowed by the constraints. Optional steps come first:

    level         adds the constraint f <= level; any other point satisfies the claim anyway
    combination   adds a non-negative combination of the constraints, to narrow the box with
    growth        bounds the variables that are still unbounded, by an identity of its own
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np
from flint import arb, arb_mat, fmpq

from infimum.common.precision import working_precision
from infimum.model.problem import Problem
from infimum.verify.claim import Box, Claim, Record, Rejected
from infimum.verify.sos.algebra import (
    BINARY,
    FOURIER,
    MAX_DEGREE,
    MONOMIAL,
    SHIFT,
    Algebra,
    AlgebraError,
    Axis,
    Balls,
    Term,
    add_into,
    degree_of,
)
from infimum.verify.sos.bounds import propagate
from infimum.verify.sos.reading import PRECISION, Condition, Reading, exact, read, weighted_sum

_MAX_DIGITS = 4000
_MAX_BLOCK = 5000
_FRACTION = "-?[0-9]+(/[1-9][0-9]*)?"


def check(claim: Claim, proof: Record) -> float:
    """Prove the claim's lower bound, or raise `Rejected`."""
    prove(read(claim.problem.objective), conditions_of(claim.problem), claim.box, proof, claim.lower_bound)
    return 0.0


def conditions_of(problem: Problem) -> list[Condition]:
    """The constraints, multiplied out."""
    return [Condition(read(one.function), one.relation == "==") for one in problem.constraints]


def prove(objective: Reading, conditions: list[Condition], start: Box, proof: Record, bound: float) -> None:
    """Prove objective >= bound wherever the conditions hold in a box, or raise `Rejected`."""
    with working_precision(PRECISION):
        if "level" in proof:
            if proof.number("level") < bound:
                raise Rejected("the identity covers only values below the claimed bound")
            level = Reading.constant(exact(proof.number("level")))
            conditions = [*conditions, Condition(weighted_sum([(1, level), (-1, objective)]), False)]
        derived = [_combine(conditions, proof.records("combination"))] if "combination" in proof else []
        box: Box | None = start
        if "growth" in proof and (box := propagate(conditions + derived, start)) is not None:
            box = _grown_box(conditions, box, proof.record("growth"))
        frame = (
            proof.record("identity").array("frame", "float", (len(start), 2)) if "identity" in proof else None
        )
        if box is None or (box := propagate(conditions + derived, box, frame)) is None:
            return
        is_empty = bound == math.inf
        identity = Identity(conditions, box, proof.record("identity"))
        least, _ = identity.remainder(Reading({}) if is_empty else objective, 0)
        if not (least > 0 if is_empty else least >= bound):
            proved = "no contradiction" if is_empty else f"only the bound {float(least.lower())!r}"
            raise Rejected(f"the sum-of-squares identity gives {proved}")


def _grown_box(conditions: Sequence[Condition], box: Box, record: Record) -> Box:
    """Bound some scaled variables, whose largest size is N, by an identity of even degree d.

    If N >= 1, the identity for -sum u_i^d gives -N^d >= -sum u_i^d >= bound - growth N^d.
    """
    degree = 2 * record.integer("order", 1, MAX_DEGREE // 2)
    identity = Identity(conditions, box, record)
    axes, named = identity.algebra.axes, record.array("variables", "int", (None,)).tolist()
    # Any other unbounded variable has to stay out of the remainder.
    identity.growing = {i for i, a in enumerate(axes) if a.kind == MONOMIAL and a.lower < a.upper} & set(
        named
    )
    identity.unbounded |= identity.growing
    powers: Balls = {(i << SHIFT | degree << 1,): arb(-1) for i in identity.growing}
    bound, growth = identity.remainder(powers, degree)
    if not growth < 1:
        raise Rejected("the identity that should bound the variables leaves too large a remainder")
    size = (-bound / (1 - growth)).upper().max(arb(1)).root(degree)
    sides = list(box)
    for i in identity.growing:
        centre, reach = axes[i].centre, size * axes[i].half_width
        lower, upper = float((centre - reach).lower()), float((centre + reach).upper())
        if not (math.isfinite(lower) and math.isfinite(upper)):
            raise Rejected("the identity that should bound the variables gives no finite bound")
        lower, upper = math.nextafter(lower, -math.inf), math.nextafter(upper, math.inf)
        # Should the two sides not meet, nothing is feasible and any side will do.
        lower = max(box[i][0], lower)
        sides[i] = (lower, max(lower, min(box[i][1], upper)))
    return tuple(sides)


def fraction(text: object) -> fmpq:
    """The number that a certificate writes as "p" or "p/q"."""
    if not (isinstance(text, str) and len(text) <= _MAX_DIGITS and re.fullmatch(_FRACTION, text)):
        raise Rejected(f"{text!r:.40} is not a fraction of at most {_MAX_DIGITS} digits")
    return fmpq(*map(int, text.split("/")))


def _combine(conditions: Sequence[Condition], parts: list[Record]) -> Condition:
    """A weighted sum of constraints, which is non-negative on the feasible set."""
    chosen = [conditions[part.integer("constraint", 0, len(conditions) - 1)] for part in parts]
    pairs = list(zip((fraction(part.text("weight")) for part in parts), chosen, strict=True))
    if any(weight < 0 and not condition.is_equation for weight, condition in pairs):
        raise Rejected("a combination gives an inequality a negative weight")
    return Condition(weighted_sum((weight, condition.reading) for weight, condition in pairs), False)


def _allows_only(condition: Condition, i: int, p: fmpq, q: fmpq) -> bool:
    """Whether the condition is the equation (x_i - p)(x_i - q) = 0."""
    terms = condition.reading.terms
    if not (condition.is_equation and isinstance(lead := terms.get(((i, 2),)), fmpq)):
        return False
    wanted = {((i, 2),): lead, ((i, 1),): -lead * (p + q), (): lead * p * q}
    return terms == {monomial: value for monomial, value in wanted.items() if value}


class Identity:
    """A recorded identity, whose scaled variables have been checked against the box."""

    def __init__(self, conditions: Sequence[Condition], box: Box, record: Record) -> None:
        self._conditions, self._record = conditions, record
        kinds = record.array("kinds", "int", (len(box),)).tolist()
        frame = record.array("frame", "float", (len(box), 2)).tolist()
        axes = [Axis(kind, lower, upper) for kind, (lower, upper) in zip(kinds, frame, strict=True)]
        for angle in record.records("angles"):
            i = angle.integer("variable", 0, len(box) - 1)
            axes[i] = axes[i]._replace(
                rate=fraction(angle.text("rate")), times_pi=angle.integer("pi", 0, 1) == 1
            )
        self._holds: list[bool] = []  # whether x >= lower and x <= upper, for each variable in turn
        self.unbounded: set[int] = set()
        self.growing: set[int] = set()
        for i, (axis, (lower, upper)) in enumerate(zip(axes, box, strict=True)):
            holds = [axis.lower <= lower, upper <= axis.upper]
            if axis.kind == BINARY:
                p, q = exact(axis.lower), exact(axis.upper)
                holds = [any(_allows_only(condition, i, p, q) for condition in conditions)] * 2
            if axis.kind == MONOMIAL and axis.lower < axis.upper and not all(holds):
                self.unbounded.add(i)
            elif axis.kind == FOURIER and axis.rate > 0:
                holds = [all(holds)] * 2
            elif not (all(holds) and 0 <= axis.kind < FOURIER and axis.lower <= axis.upper):
                raise Rejected(f"the identity's range for variable {i + 1} does not cover the feasible set")
            self._holds += holds
        self.algebra = Algebra(axes)
        self._generators: dict[int, Balls] = {}

    def _generator(self, number: int) -> Balls:
        """A constraint, or after those a side of the box: non-negative on the feasible set."""
        if number not in self._generators:
            side = number - len(self._conditions)
            if number < 0 or side >= len(self._holds) or (side >= 0 and not self._holds[side]):
                raise Rejected(f"the identity uses a constraint that does not hold (number {number})")
            self._generators[number] = (
                self.algebra.expand(self._conditions[number].reading)
                if side < 0
                else self.algebra.side(side // 2, upper=side % 2 == 1)
            )
        return self._generators[number]

    def terms(self, name: str, count: int) -> list[Term]:
        """A table of the record, each row of which has been checked to be a term."""
        terms = [tuple(filter(None, row)) for row in self._record.array(name, "int", (count, None)).tolist()]
        axes = self.algebra.axes
        for term in set(terms):
            variables = [code >> SHIFT for code in term]
            valid = variables == sorted(set(variables), reverse=True) and all(
                0 <= i < len(axes)
                and 1 <= degree_of(code) <= (1 if axes[i].kind == BINARY else MAX_DEGREE)
                and (axes[i].kind == FOURIER or not code & 1)
                for i, code in zip(variables, term, strict=True)
            )
            if not valid:
                raise Rejected(f"the identity's {name} hold a malformed term")
        return terms

    def _square(self, basis: list[Term], factor: list[list[float]]) -> Balls:
        """|L'v|^2."""
        matrix = arb_mat(factor)
        gram = (matrix * matrix.transpose()).tolist()
        result: Balls = {}
        for i, left in enumerate(basis):
            for j in range(i + 1):
                for term, weight in self.algebra.term_product(left, basis[j]):
                    result[term] = result.get(term, 0) + gram[i][j] * (weight if i == j else 2 * weight)
        return result

    def _subtract_squares(self, total: Balls) -> None:
        sizes = self._record.array("sizes", "int", (None,))
        if ((sizes < 1) | (sizes > _MAX_BLOCK)).any():
            raise Rejected(f"a Gram matrix does not have from 1 to {_MAX_BLOCK} rows")
        generators = self._record.array("generators", "int", (sizes.size, None)).tolist()
        terms = self.terms("bases", int(sizes.sum()))
        factors = self._record.array("factors", "float", (int((sizes**2).sum()),))
        row = entry = 0
        for size, numbers in zip(sizes.tolist(), generators, strict=True):
            factor = np.reshape(factors[entry : entry + size**2], (size, size)).tolist()
            product = self._square(terms[row : row + size], factor)
            for number in numbers:
                if number != -1:
                    product = self.algebra.multiply(product, self._generator(number))
            add_into(total, product, -1)
            row, entry = row + size, entry + size**2

    def _subtract_multiples(self, total: Balls) -> None:
        equations = self._record.array("equations", "int", (None,)).tolist()
        values = self._record.array("coefficients", "float", (len(equations),)).tolist()
        for number, term, value in zip(
            equations, self.terms("multipliers", len(values)), values, strict=True
        ):
            if not (0 <= number < len(self._conditions) and self._conditions[number].is_equation):
                raise Rejected(f"the identity treats constraint {number + 1} as an equation")
            add_into(total, self.algebra.multiply({term: arb(value)}, self._generator(number)), -1)

    def remainder(self, target: Reading | Balls, degree: int) -> tuple[arb, arb]:
        """(b, g) with target >= b - g max(1, N)^degree, for N the largest `growing` variable."""
        try:
            total = self.algebra.expand(target) if isinstance(target, Reading) else dict(target)
            self._subtract_squares(total)
            self._subtract_multiples(total)
        except AlgebraError as error:
            raise Rejected(f"the identity cannot be expanded: {error}") from None
        bound, growth = total.pop((), arb(0)), arb(0)
        for term, value in total.items():
            powers = {code >> SHIFT: degree_of(code) for code in term if code >> SHIFT in self.unbounded}
            if (sum(powers.values()) > degree or not self.growing.issuperset(powers)) and not value.is_zero():
                raise Rejected("the identity leaves a remainder in an unbounded variable")
            if powers:
                growth += abs(value)
            else:
                bound -= abs(value)
        return bound, growth
