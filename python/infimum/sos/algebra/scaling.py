"""Rewrites an exact reading in scaled variables, with ball coefficients. Use it at PRECISION bits.

Waves become exponentials exp(i w.u). Then one variable after the other, from the last, has its power or
its exponential replaced by a row of factors of its kind.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from flint import acb, arb, arb_poly, fmpq

from infimum.common import budget
from infimum.common.errors import InputError
from infimum.model.formula.reading import Coefficient, Monomial, Reading, Wave
from infimum.sos.algebra.terms import BINARY, CHEBYSHEV, FOURIER, SHIFT

PRECISION = 512

_MAX_FREQUENCY = (1 << SHIFT - 1) - 1
_MAX_ENTRIES = 2**21
_ENTRY_BYTES = 400
_STAGE = "the polynomial in scaled variables"

Codes = tuple[int, ...]
Balls = dict[Codes, arb]


class Axis(NamedTuple):
    """x = centre + unit * u maps [-1, 1] to [lower, upper]. An angle is u = rate * x, maybe times pi."""

    kind: int
    lower: float
    upper: float
    rate: Fraction = Fraction(1)
    times_pi: bool = False

    @property
    def centre(self) -> Fraction:
        return (Fraction(self.lower) + Fraction(self.upper)) / 2

    @property
    def unit(self) -> Fraction:
        return Fraction(self.upper) - self.centre

    def angle(self, x: Fraction) -> arb:
        """The u of an x."""
        return arb(rational(self.rate * x)) * (arb.pi() if self.times_pi else 1)


def rational(value: Fraction | float) -> fmpq:
    """As FLINT holds it."""
    return fmpq(*value.as_integer_ratio())


def _ball(coefficient: Coefficient) -> arb:
    centre, radius = map(rational, coefficient)
    return arb(centre - radius).union(arb(centre + radius)) if radius else arb(centre)


def _exponential(wave: Wave, x: Sequence[float] | None = None) -> acb:
    """exp(i angle) at a point, or at the origin. Multiples of pi / 2 give exact values."""
    half_turns, (radians, radius) = wave.half_turns, wave.offset
    for i, (slope, times_pi) in wave.slopes.items():
        step = slope * Fraction(x[i] if x else 0)
        half_turns, radians = (half_turns + step, radians) if times_pi else (half_turns, radians + step)
    sine, cosine = arb.sin_cos_pi_fmpq(rational(half_turns))
    return acb(cosine, sine) * acb(0, _ball((radians, radius))).exp()


def value_at(reading: Reading, x: Sequence[float]) -> Any:
    """A rational where that is possible, and otherwise a ball."""
    symbols = [*map(rational, x), *(_exponential(wave, x).real for wave in reading.waves)]
    total = fmpq(0)
    for monomial, coefficient in reading.terms.items():
        product = _ball(coefficient) if coefficient[1] else rational(coefficient[0])
        for symbol, power in monomial:
            product = product * symbols[symbol] ** power
        total = total + product
    return total


def arc(variable: int, axis: Axis) -> Balls:
    """cos(u - middle) - cos(half the length), which is non-negative just on an angle's range."""
    sine, cosine = axis.angle(axis.centre).sin_cos()
    code = variable << SHIFT | 2
    return {(): -axis.angle(axis.unit).cos(), (code,): cosine, (code | 1,): sine}


def _refusal(reason: str) -> InputError:
    return InputError(f"a sum-of-squares relaxation does not apply: {reason}")


def _row(axis: Axis, k: int) -> list[tuple[int, Any]]:
    """x^k, or exp(i k u) for an angle: the low bits of each factor's code, and its weight."""
    if axis.kind == FOURIER:
        if abs(k) > _MAX_FREQUENCY:
            raise _refusal(f"a degree or frequency exceeds {_MAX_FREQUENCY}")
        return [(2 * abs(k), acb(1)), (2 * abs(k) + 1, acb(0, 1 if k > 0 else -1))]
    centre, unit = arb(rational(axis.centre)), arb(rational(axis.unit))
    if axis.kind == BINARY:
        low, high = arb(axis.lower) ** k, arb(axis.upper) ** k
        weights = [(high + low) / 2, (high - low) / 2]
    elif axis.kind == CHEBYSHEV:  # With u = (z + 1/z) / 2, T_j(u) is (z^j + z^-j) / 2.
        laurent = arb_poly([unit / 2, centre, unit / 2]) ** k
        weights = [laurent[k + j] * (2 if j else 1) for j in range(k + 1)]
    else:
        weights = (arb_poly([centre, unit]) ** k).coeffs()
    return [(2 * j, weight) for j, weight in enumerate(weights) if not weight.is_zero()]


def _frequencies(axes: Sequence[Axis], wave: Wave) -> dict[int, int]:
    ratios = {i: slope / axes[i].rate for i, (slope, _) in wave.slopes.items()}
    for i, (_, times_pi) in wave.slopes.items():
        if (axes[i].kind, axes[i].times_pi, ratios[i].denominator) != (FOURIER, times_pi, 1):
            raise _refusal("the frequencies along one variable have no common period")
    return {i: ratio.numerator for i, ratio in ratios.items()}


def _exponentials(axes: Sequence[Axis], waves: list[Wave]) -> dict[Monomial, acb]:
    """A sum of weight * exp(i w.u), whose real part is the product of the waves."""
    product: dict[Monomial, acb] = {(): acb(1)}
    for position, wave in enumerate(waves):
        phase, steps = _exponential(wave), _frequencies(axes, wave)
        # Re(z) cos(t) = Re(z (exp(i t) + exp(-i t)) / 2)
        halves = [(1, phase / 2), (-1, phase.conjugate() / 2)] if position else [(1, phase)]
        before, product = product, {}
        for w, value in before.items():
            for sign, weight in halves:
                moved = dict(w)
                moved.update({i: moved.get(i, 0) + sign * k for i, k in steps.items()})
                key = tuple(pair for pair in sorted(moved.items()) if pair[1])
                product[key] = product.get(key, 0) + value * weight
        _watch(len(product))
    return product


def _watch(entries: int) -> None:
    budget.check(_ENTRY_BYTES * entries, _STAGE)
    if entries > _MAX_ENTRIES:
        raise _refusal("a product has too many terms")


def scaled(axes: Sequence[Axis], reading: Reading) -> Balls:
    """The reading's coefficients in the basis of these axes."""
    # By the last variable that is still to do: (the powers to do, the codes done) -> coefficient.
    queues: dict[int, dict[tuple[Monomial, Codes], Any]] = {}
    row = functools.cache(lambda i, k: _row(axes[i], k))
    held = 0

    def put(powers: Monomial, codes: Codes, value: Any) -> None:
        nonlocal held
        queue = queues.setdefault(powers[-1][0] if powers else -1, {})
        held += (powers, codes) not in queue
        queue[powers, codes] = queue.get((powers, codes), 0) + value

    for monomial, coefficient in reading.terms.items():
        plain = tuple(pair for pair in monomial if pair[0] < len(axes))
        if any(axes[i].kind == FOURIER for i, _ in plain):
            raise _refusal("a variable occurs both inside and outside sines and cosines")
        waves = [reading.waves[s - len(axes)] for s, k in monomial[len(plain) :] for _ in range(k)]
        for w, weight in _exponentials(axes, waves).items() if waves else [((), 1)]:
            put(tuple(sorted(plain + w)), (), _ball(coefficient) * weight)
        _watch(held)
    for i in range(max(queues, default=-1), -1, -1):
        queue = queues.pop(i, {})
        for (powers, codes), value in queue.items():
            for low, weight in row(i, powers[-1][1]):
                put(powers[:-1], (*codes, i << SHIFT | low) if low else codes, value * weight)
            _watch(held)
        held -= len(queue)
    return {codes: value.real for (_, codes), value in queues.get(-1, {}).items() if not value.real.is_zero()}
