"""The scaled variables in which a relaxation is written: [-1, 1] for a range, radians for an angle."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
from flint import arb
from numpy.typing import ArrayLike

from infimum.common.errors import InputError
from infimum.common.precision import working_precision
from infimum.model.formula.reading import Box, Condition, Reading, base_rates, read
from infimum.model.function import Function
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.bounds import two_values
from infimum.sos.algebra.polynomial import INFLATION, UNDERFLOW, Polynomial
from infimum.sos.algebra.scaling import PRECISION, Axis, Balls, scaled
from infimum.sos.algebra.terms import BINARY, CHEBYSHEV, FOURIER, MONOMIAL, Floats, Terms

MAX_DEGREE = 1000
_LARGEST_COEFFICIENT = 1e140


def read_polynomial(function: Function, name: str = "the function") -> Reading:
    """A function's exact terms, or an `InputError` that says what relaxations accept."""
    reading = read(function)
    if reading is None:
        raise InputError(
            f"{name} is not a polynomial in the variables, or in sines and cosines of rational multiples "
            f"of them, with at most 100,000 terms and degree {MAX_DEGREE}; a sum-of-squares relaxation "
            "needs one"
        )
    return reading


def _binary_axes(conditions: Iterable[Condition], box: Box) -> dict[int, Axis]:
    axes = {}
    for i, total, product in filter(None, map(two_values, conditions)):
        if math.isfinite(box[i][0]) and math.isfinite(box[i][1]):
            p, q = map(Fraction, box[i])
            if p < q and (p + q, p * q) == (total, product):
                axes[i] = Axis(BINARY, *box[i])
    return axes


def _range_axis(lower: float, upper: float, guess: tuple[float, float] | None, horizon: float) -> Axis:
    lower, upper = (
        -math.inf if min(upper, 0.0) - lower > horizon else lower,
        math.inf if upper - max(lower, 0.0) > horizon else upper,
    )
    if math.isfinite(lower) and math.isfinite(upper):
        return Axis(CHEBYSHEV, lower, upper)
    near, far = guess or (-1.0, 1.0)
    if math.isfinite(lower):
        near, far = lower, max(far, lower + 2**-10 * abs(lower)) if guess else lower + max(2.0, abs(lower))
    elif math.isfinite(upper):
        near, far = min(near, upper - 2**-10 * abs(upper)) if guess else upper - max(2.0, abs(upper)), upper
    return Axis(MONOMIAL, near, far if far > near else near + 2.0)


def _angle_axis(lower: float, upper: float, rate: Fraction, times_pi: bool) -> tuple[Axis, bool]:
    """The axis, and whether the range is only an arc of the circle."""
    is_arc = (upper - lower) * rate * (math.pi if times_pi else 1.0) < 2 * math.pi * (1 - 1e-12)
    return Axis(FOURIER, *((lower, upper) if is_arc else (0.0, 0.0)), rate, times_pi), is_arc


class Space:
    """Scaled variables that suit some functions and constraints on a box.

    `guess` is a rough range for each variable, used to scale those that the box leaves unbounded. A
    variable that can go further than `horizon` is scaled as if it were unbounded that way.
    """

    def __init__(
        self,
        box: Box,
        readings: Sequence[Reading],
        conditions: Sequence[Condition] = (),
        guess: Box | None = None,
        horizon: float = math.inf,
    ) -> None:
        if not box:
            raise InputError("a sum-of-squares relaxation needs at least one variable")
        self.dimension = len(box)
        readings = [*readings, *(condition.reading for condition in conditions)]
        rates, binary = base_rates(readings), _binary_axes(conditions, box)
        self.box: Floats = np.array(box, dtype=np.float64).reshape(-1, 2)
        self.arcs: list[int] = []
        self.axes: list[Axis] = []
        for i, side in enumerate(box):
            if i in rates:
                axis, is_arc = _angle_axis(*side, *rates[i])
                self.arcs += [i] * is_arc
            else:
                axis = binary.get(i) or _range_axis(*side, guess[i] if guess else None, horizon)
            self.axes.append(axis)
        self.kinds = np.array([axis.kind for axis in self.axes], dtype=np.int64)
        self._angles = self.kinds == FOURIER
        self._centre = np.array([0.0 if a.kind == FOURIER else float(a.centre) for a in self.axes])
        self._unit = np.array(
            [float(1 / a.angle(Fraction(1)) if a.kind == FOURIER else a.unit) for a in self.axes]
        )

        # The box in scaled variables; an angle that goes all the way round is left free.
        self.limits: Floats = self.to_scaled(self.box.T).T
        self.limits[(self.kinds == CHEBYSHEV) | (self.kinds == BINARY)] = -1.0, 1.0
        self.limits[[i for i in rates if i not in self.arcs]] = -np.inf, np.inf

    def round(self, balls: Balls) -> Polynomial:
        """Floating-point coefficients, and a bound on what that loses."""
        kept = {term: float(value) for term, value in balls.items() if not value.contains(0)}
        error = sum((abs(value - kept.get(term, 0.0)) for term, value in balls.items()), arb(0))
        coefficients = np.array(list(kept.values()), dtype=np.float64)
        bound = 0.0 if error.is_zero() else float(error.upper()) * INFLATION + UNDERFLOW
        polynomial = Polynomial(self.kinds, t.from_keys(list(kept)), coefficients, bound)
        if not polynomial.norm < _LARGEST_COEFFICIENT:
            raise InputError(
                "a polynomial's values on these bounds exceed 1e140; narrow or rescale the variables"
            )
        if polynomial.degree > MAX_DEGREE:
            raise InputError(
                f"a degree or frequency of {polynomial.degree} exceeds the limit of {MAX_DEGREE}"
            )
        return polynomial

    def polynomial(self, function: Function | Reading) -> Polynomial:
        """A function of the user's variables, in the scaled ones."""
        reading = function if isinstance(function, Reading) else read_polynomial(function)
        with working_precision(PRECISION):
            return self.round(scaled(self.axes, reading))

    def _shape(
        self, degree: int, variables: Iterable[int] | None, caps: ArrayLike | None
    ) -> tuple[list[int], tuple[int, ...], tuple[int, ...]]:
        chosen = sorted(range(self.dimension) if variables is None else variables)
        limits = (
            [degree] * len(chosen) if caps is None else np.broadcast_to(caps, self.dimension)[chosen].tolist()
        )
        return chosen, tuple([self.axes[i].kind for i in chosen]), tuple(limits)

    def basis(
        self, degree: int, variables: Iterable[int] | None = None, caps: ArrayLike | None = None
    ) -> Terms:
        """The terms up to a total degree, and up to `caps` (one for all, or for each variable) in each."""
        chosen, kinds, limits = self._shape(degree, variables, caps)
        return t.rename(t.local_basis(kinds, degree, limits), np.array(chosen, dtype=np.int64))

    def basis_size(
        self, degree: int, variables: Iterable[int] | None = None, caps: ArrayLike | None = None
    ) -> float:
        """The length of `basis`, without listing it."""
        _, kinds, limits = self._shape(degree, variables, caps)
        return t.count(kinds, degree, limits)

    def to_scaled(self, x: ArrayLike) -> Floats:
        """A user's point, or rows of them, in scaled variables."""
        return np.asarray((np.asarray(x) - self._centre) / np.where(self._unit > 0, self._unit, 1.0))

    def to_user(self, u: ArrayLike) -> Floats:
        """A scaled point, or rows of them, as a point of the box."""
        scaled = self.project(u)
        lower, upper = self.box.T
        x = self._centre + self._unit * scaled
        for i in np.flatnonzero(self._angles & np.isinf(self.limits[:, 0])):
            period = 2 * math.pi * self._unit[i]
            start = min(max(lower[i], -period / 2), upper[i] - period)
            x[..., i] -= period * np.floor((x[..., i] - start) / period + 1e-13)
        x = np.where(scaled <= self.limits[:, 0], lower, np.where(scaled >= self.limits[:, 1], upper, x))
        return np.asarray(np.clip(x, lower, upper) + 0.0)

    def project(self, u: ArrayLike) -> Floats:
        """The nearest scaled point within the limits, with two-valued variables at -1 or 1."""
        point = np.array(u, dtype=np.float64)
        if self.arcs:
            turns = np.round((point[..., self.arcs] - self.limits[self.arcs].mean(axis=1)) / (2 * math.pi))
            point[..., self.arcs] -= 2 * math.pi * turns
        point = np.clip(point, self.limits[:, 0], self.limits[:, 1])
        return np.where(self.kinds == BINARY, np.where(point < 0, -1.0, 1.0), point)

    def distance(self, u: Floats, v: Floats) -> Floats:
        """u - v, the short way round for angles."""
        return np.where(self._angles, (u - v + math.pi) % (2 * math.pi) - math.pi, u - v)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Random scaled points within the limits; no constraint is looked at."""
        reach = np.where(self._angles, math.pi, 2.0)
        lower, upper = np.where(np.isfinite(self.limits), self.limits, np.outer(reach, [-1, 1])).T
        return self.project(rng.uniform(lower, upper, (count, self.dimension)))
