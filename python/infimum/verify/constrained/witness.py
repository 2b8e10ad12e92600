"""The upper bound: some variables are exact, and the others solve the equations within a tiny box."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from flint import arb, arb_mat, fmpq

from infimum.common.precision import working_precision
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.constrained.balls import Balls
from infimum.verify.constrained.forms import ONE, ZERO, Algebra, Form, Monomial, constant, rational
from infimum.verify.constrained.reading import NONNEGATIVE, Reading, Row, Signs, rationals, sign

_PRECISION = 192
_MOST_FREE = 2000


def check(claim: Claim, witness: Record, integers: Sequence[bool]) -> None:
    """Prove that a feasible point near x has a value of at most the upper bound, or raise `Rejected`."""
    values, free = _read(claim, witness, integers)
    algebra = Algebra(claim.box, integers)
    variables = [constant(value) for value in values]
    for axis in free:
        variables[axis] = algebra.variables[axis]
    reading = Reading(claim.problem, algebra, variables)

    def minus(a: Form, b: Form) -> Form:
        return algebra.sum([(ONE, a), (-ONE, b)])

    equations: list[Form] = []
    goals: list[tuple[Form, Signs, str]] = []
    for axis, (lower, upper) in enumerate(claim.box):
        row = Row(variables[axis], 0, _exact(lower), _exact(upper))
        goals += [(side, NONNEGATIVE, f"x[{axis}] keeps its bounds") for side in _sides(algebra, row)]
    goals += [(form, signs, f"{place} is defined") for form, signs, place in reading.conditions]
    for row in reading.rows.values():
        if row.lower is not None and row.upper is not None and row.lower == row.upper:
            equations.append(minus(row.form, constant(row.lower)))
        else:
            goals += [(side, NONNEGATIVE, f"constraint {row.number} holds") for side in _sides(algebra, row)]
    if (highest := _exact(claim.upper_bound)) is None:
        raise Rejected("no point attains an infinite bound")
    goals.append(
        (minus(constant(highest), reading.objective), NONNEGATIVE, "the value attains the claimed bound")
    )

    span = None
    if len(equations) > len(free):
        span = _Span(equations)
        equations = span.independent
    if len(equations) != len(free):
        raise Rejected(
            f"the witness has {len(free)} free variables for {len(equations)} independent equations"
        )
    with working_precision(_PRECISION):
        balls = Balls(algebra, _root(algebra, equations, free, [arb(values[axis]) for axis in free]))
        # At the root each goal's form has the value that it stands for, once the earlier goals hold.
        for form, signs, goal in goals:
            if (value := rational(form)) is None:
                if _has_sign(balls.value(form), signs):
                    continue
                span = span or _Span(equations)
                value = rational(span.remainder(form))
            if value is None or sign(value) not in signs:
                raise Rejected(f"at the witness, it could not be proved that {goal}")


def _read(claim: Claim, witness: Record, integers: Sequence[bool]) -> tuple[list[fmpq], list[int]]:
    values, free = rationals(witness, "values"), witness.array("free", "int", (None,)).tolist()
    if claim.x is None or len(values) != len(claim.x):
        raise Rejected("the witness does not have one value for each variable")
    if len(free) > _MOST_FREE or len(set(free)) < len(free) or not all(0 <= i < len(values) for i in free):
        raise Rejected(f"the witness must have at most {_MOST_FREE:,} free variables, each listed once")
    for axis, (value, x, is_integer) in enumerate(zip(values, claim.x, integers, strict=True)):
        if int(value.p) / int(value.q) != x:
            raise Rejected(f"x[{axis}] is not the witness's value")
        if is_integer and (value.q != 1 or axis in free):
            raise Rejected(f"x[{axis}] is an integer variable, but is not fixed at a whole number")
    return values, free


def _exact(x: float) -> fmpq | None:
    return fmpq(*x.as_integer_ratio()) if math.isfinite(x) else None


def _sides(algebra: Algebra, row: Row) -> list[Form]:
    """The forms that the row needs to be >= 0."""
    ends = [(factor, end) for factor, end in ((ONE, row.lower), (-ONE, row.upper)) if end is not None]
    return [algebra.sum([(factor, row.form), (-factor, constant(end))]) for factor, end in ends]


def _has_sign(ball: arb, signs: Signs) -> bool:
    return bool(ball.is_finite() and (ball > 0 or (0 in signs and ball >= 0) or (-1 in signs and ball < 0)))


class _Span:
    """The rational combinations of some forms, by Gauss's elimination on their monomials."""

    def __init__(self, forms: Sequence[Form]) -> None:
        self.independent: list[Form] = []
        self._pivots: list[tuple[Monomial, Form]] = []
        for form in forms:
            if rest := self.remainder(form):
                if not max(rest):
                    raise Rejected("at the witness, the equations contradict one another")
                self._pivots.append((max(rest), rest))
                self.independent.append(form)

    def remainder(self, form: Form) -> Form:
        """The form less a combination. No pivot is left in it."""
        rest = dict(form)
        for pivot, row in self._pivots:
            if pivot in rest:
                factor = rest[pivot] / row[pivot]
                for m, c in row.items():
                    if difference := rest.pop(m, ZERO) - factor * c:
                        rest[m] = difference
        return rest


def _root(algebra: Algebra, equations: list[Form], free: list[int], start: list[arb]) -> dict[int, arb]:
    """A box near `start` in which the equations h have a common root.

    Krawczyk's test: if y - C h(y) maps the box into its interior, then C is regular and h has a zero.
    """
    n = len(free)
    if not n:
        return {}

    def residuals(x: arb_mat) -> arb_mat:
        balls = Balls(algebra, dict(zip(free, x.entries(), strict=True)))
        return _finite(arb_mat(n, 1, [balls.value(form) for form in equations]))

    def jacobian(x: arb_mat) -> arb_mat:
        balls = Balls(algebra, dict(zip(free, x.entries(), strict=True)), with_slopes=True)
        _finite(arb_mat(n, 1, [balls.value(form) for form in equations]))
        matrix, places = arb_mat(n, n), {axis: j for j, axis in enumerate(free)}
        for i, form in enumerate(equations):
            for axis, slope in balls.slopes(form).items():
                matrix[i, places[axis]] = _finite(slope)
        return matrix

    # Newton's steps are not trusted.
    identity, x = arb_mat(n, n, 1), arb_mat(n, 1, start).mid()
    for iteration in range(24):
        if iteration % 6 == 0:
            inverse = _rough_inverse(jacobian(x).mid())
        step = _finite(inverse * residuals(x))
        if all(
            abs(d) < 2.0**-100 * (abs(y) + 2.0**-30) for d, y in zip(step.entries(), x.entries(), strict=True)
        ):
            break
        x = (x - step).mid()
    if not all(abs(y - z) < 1e-6 * (1 + abs(z)) for y, z in zip(x.entries(), start, strict=True)):
        raise Rejected("the equations have no solution near the witness")

    image = step = inverse * residuals(x)
    for _ in range(4):
        radii = [(4 * d.abs_upper() + 2.0**-160).abs_upper() for d in image.entries()]
        offsets = arb_mat(n, 1, [arb(0, radius) for radius in radii])
        image = _finite((identity - inverse * jacobian(x + offsets)) * offsets - step)
        if all(abs(d) < radius for d, radius in zip(image.entries(), radii, strict=True)):
            return dict(zip(free, (x + image).entries(), strict=True))
    raise Rejected("the equations could not be proved to have a solution near the witness")


def _rough_inverse(matrix: arb_mat) -> arb_mat:
    """Any matrix is sound here. Rows are scaled for the pivots, and binary64 is tried first, for speed."""
    rows, n = matrix.tolist(), matrix.nrows()
    scales = [(1 / max(map(abs, row))).mid() for row in rows]
    rows = [[entry * scale for entry in row] for row, scale in zip(rows, scales, strict=True)]
    inverse, floats = None, np.array(rows, dtype=float)
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        guess = np.linalg.inv(floats)
        inverse = guess.tolist() if abs(guess).max() < 1e8 else None
    inverse = inverse or arb_mat(rows).solve(arb_mat(n, n, 1), nonstop=True, algorithm="approx").tolist()
    return arb_mat(
        [[scale * entry for entry, scale in zip(row, scales, strict=True)] for row in inverse]
    ).mid()


def _finite(balls: arb | arb_mat) -> arb | arb_mat:
    if not all(ball.is_finite() for ball in (balls.entries() if isinstance(balls, arb_mat) else [balls])):
        raise Rejected("near the witness, the equations are singular or not smooth")
    return balls
