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
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb, arb_mat

from infimum.common.precision import working_precision
from infimum.model.function import Function
from infimum.verify.claim import Box, Claim, Record, Rejected
from infimum.verify.sos.algebra import (
    BINARY,
    FOURIER,
    MAX_DEGREE,
    MONOMIAL,
    PRECISION,
    SHIFT,
    Algebra,
    AlgebraError,
    Axis,
    Balls,
    Term,
    add_into,
    degree_of,
)
from infimum.verify.sos.bounds import propagate, two_values
from infimum.verify.sos.reading import ZERO, Coefficient, Condition, Monomial, Reading, read

_MAX_DIGITS = 4000
_MAX_BLOCK = 5000


def check(claim: Claim, proof: Record) -> float:
    """Prove the claim's lower bound, or raise `Rejected`."""
    objective = _read(claim.problem.objective, "the objective")
    conditions = [
        Condition(_read(constraint.function, f"constraint {j + 1}"), constraint.relation == "==")
        for j, constraint in enumerate(claim.problem.constraints)
    ]
    if "level" in proof:
        if proof.number("level") < claim.lower_bound:
            raise Rejected("the identity covers only values below the claimed bound")
        conditions.append(Condition(objective.subtracted_from(proof.number("level")), False))
    derived = [combine(conditions, proof.records("combination"))] if "combination" in proof else []
    box = propagate(conditions + derived, claim.box)
    if box is not None and "growth" in proof:
        box = propagate(conditions, grown_box(conditions, box, proof.record("growth")))
    if box is None:
        return 0.0
    with working_precision(PRECISION):
        identity = _Identity(conditions, box, proof.record("identity"))
        is_empty = claim.lower_bound == math.inf
        bound, _ = identity.remainder(Reading({}) if is_empty else objective, 0)
        if not (bound > 0 if is_empty else bound >= claim.lower_bound):
            proved = "no contradiction" if is_empty else f"only the bound {float(bound.lower())!r}"
            raise Rejected(f"the sum-of-squares identity gives {proved}")
    return 0.0


def grown_box(conditions: Sequence[Condition], box: Box, record: Record) -> Box:
    """Bound the unbounded scaled variables, whose largest size is N, by an identity of even degree d.

    If N >= 1, the identity for -sum u_i^d gives -N^d >= -sum u_i^d >= bound - growth N^d.
    """
    degree = 2 * record.integer("order", 1, MAX_DEGREE // 2)
    with working_precision(PRECISION):
        identity = _Identity(conditions, box, record)
        # Any other unbounded variable has to stay out of the remainder.
        identity.growing = identity.unbounded & set(record.array("variables", "int", (None,)).tolist())
        powers: Balls = {(i << SHIFT | degree << 1,): arb(-1) for i in identity.growing}
        bound, growth = identity.remainder(powers, degree)
        if not growth < 1:
            raise Rejected("the identity that should bound the variables leaves too large a remainder")
        size = (-bound / (1 - growth)).upper().max(arb(1)).root(degree)
        sides = list(box)
        for i in identity.growing:
            axis = identity.algebra.axes[i]
            reach = size * axis.half_width
            lower, upper = float((axis.centre - reach).lower()), float((axis.centre + reach).upper())
            if not (math.isfinite(lower) and math.isfinite(upper)):
                raise Rejected("the identity that should bound the variables gives no finite bound")
            lower, upper = math.nextafter(lower, -math.inf), math.nextafter(upper, math.inf)
            # Should the two sides not meet, nothing is feasible and any side will do.
            lower = max(box[i][0], lower)
            sides[i] = (lower, max(lower, min(box[i][1], upper)))
    return tuple(sides)


def _read(function: Function, name: str) -> Reading:
    reading = read(function)
    if reading is None:
        raise Rejected(f"{name} is not a polynomial")
    return reading


def _fraction(record: Record, name: str) -> Fraction:
    numerator, _, denominator = record.text(name).partition("/")
    try:
        if len(numerator) + len(denominator) <= _MAX_DIGITS:
            return Fraction(int(numerator), int(denominator or 1))
    except (ValueError, ZeroDivisionError):
        pass
    raise Rejected(f"a {name} is not a fraction of at most {_MAX_DIGITS} digits")


def combine(conditions: Sequence[Condition], parts: list[Record]) -> Condition:
    """A weighted sum of constraints, which is non-negative on the feasible set."""
    terms: dict[Monomial, Coefficient] = {}
    for part in parts:
        reading, is_equation = conditions[part.integer("constraint", 0, len(conditions) - 1)]
        weight = _fraction(part, "weight")
        if reading.waves or (weight < 0 and not is_equation):
            raise Rejected("a combination has a negative weight or a trigonometric constraint")
        for monomial, (value, radius) in reading.terms.items():
            total, spread = terms.get(monomial, ZERO)
            terms[monomial] = (total + weight * value, spread + abs(weight) * radius)
    return Condition(Reading(terms), False)


class _Identity:
    """A recorded identity, whose scaled variables have been checked against the box."""

    def __init__(self, conditions: Sequence[Condition], box: Box, record: Record) -> None:
        self._conditions, self._record = conditions, record
        kinds = record.array("kinds", "int", (len(box),)).tolist()
        frame = record.array("frame", "float", (len(box), 2)).tolist()
        axes = [Axis(kind, lower, upper) for kind, (lower, upper) in zip(kinds, frame, strict=True)]
        for angle in record.records("angles"):
            i = angle.integer("variable", 0, len(box) - 1)
            axes[i] = axes[i]._replace(rate=_fraction(angle, "rate"), times_pi=angle.integer("pi", 0, 1) == 1)
        pairs = set(map(two_values, conditions))
        self._holds: list[bool] = []  # whether x >= lower and x <= upper, for each variable in turn
        self.unbounded: set[int] = set()
        self.growing: set[int] = set()
        for i, (axis, (lower, upper)) in enumerate(zip(axes, box, strict=True)):
            holds = [axis.lower <= lower, upper <= axis.upper]
            if axis.kind == BINARY:
                p, q = Fraction(axis.lower), Fraction(axis.upper)
                holds = [(i, p + q, p * q) in pairs] * 2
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

    def _terms(self, name: str, count: int) -> list[Term]:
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
        terms = self._terms("bases", int(sizes.sum()))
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
            equations, self._terms("multipliers", len(values)), values, strict=True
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
