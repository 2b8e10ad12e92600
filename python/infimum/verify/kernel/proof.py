"""Kernel certificates. For any g >= 0 and u = f - g, min f >= u_0 - sum over w != 0 of |u_w|.

A summed certificate gives g as a sum of squares of trigonometric polynomials, which are squared here in
integers. On the box, x_l = cos 2 pi t_l, and g is averaged over the signs of the t_l.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from flint import acb, arb, fmpz_poly
from numpy.typing import NDArray

from infimum.common.precision import working_precision
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.kernel.coefficients import Coefficients, expansions, with_bumps
from infimum.verify.kernel.sampled import SampledBound

_PRECISION = 192
_MAX_DEGREE = 256
_MAX_COEFFICIENTS = 2**24  # of g
_MAX_WORK = 2**31  # coefficients of g, times squares


def check(claim: Claim, proof: Record) -> float:
    """Prove the claim on the whole box, whatever the constraints."""
    domain, certificate = proof.text("domain"), proof.text("certificate")
    if domain not in ("torus", "box") or certificate not in ("summed", "sampled"):
        raise Rejected("a kernel certificate is summed or sampled, on the torus or on the box")
    periodic = domain == "torus"
    odd = proof.array("odd", "int", (None, len(claim.box))) != 0
    if periodic and odd.any():
        raise Rejected("a block on the torus cannot be odd")
    with working_precision(_PRECISION):
        candidates = expansions(claim.problem.objective, claim.box, periodic)
        bound: Callable[[Coefficients], arb]
        if certificate == "summed":
            bound, risk = _SummedBound(proof, periodic, odd, claim.progress), 0.0
        else:
            bound = sampled = SampledBound(proof, periodic, odd, claim.progress)
            risk, candidates = sampled.delta, _first_accurate(candidates)
        for f in candidates:
            lower = bound(f)
            if lower >= claim.lower_bound:
                return risk
            if risk or not lower + 3 * f.error >= claim.lower_bound:
                raise Rejected(f"the coefficients of f - g only give the bound {lower.str(12, radius=False)}")
    raise Rejected("the function's Chebyshev expansion on this box is too large to decide the bound")


def _first_accurate(candidates: Iterator[Coefficients]) -> Iterator[Coefficients]:
    """A sampled bound gets one look, so it waits for an error that is negligible beside its margin."""
    f = None
    for f in candidates:
        if f.error <= 2**-24 * sum((abs(c) for w, c in f.terms.items() if any(w)), arb(0)):
            break
    if f is not None:
        yield f


class _SummedBound:
    """With a_j(t) = sum_w A_jw exp(2 pi i w.t) for integers A_jw, the torus has the squares

        (Re a_j + Im a_j)^2 = |a_j|^2 + Im a_j^2,

    and the box the squares |a_j|^2. Whatever the A_jw, g >= 0: how they are found needs no trust.
    """

    def __init__(
        self, proof: Record, periodic: bool, odd: NDArray[np.bool_], progress: Callable[[float], object]
    ) -> None:
        self._periodic = periodic
        self._degrees = proof.array("degrees", "int", odd.shape[1:]).tolist()
        if not all(0 <= degree <= _MAX_DEGREE for degree in self._degrees):
            raise Rejected(f"the degrees must be from 0 to {_MAX_DEGREE}")
        self._axes = [axis for axis, degree in enumerate(self._degrees) if degree]
        shape = tuple(4 * self._degrees[axis] + 1 for axis in self._axes)
        size, rank = math.prod(shape), proof.integer("rank", 1, 2**16)
        repeats = max(Counter(row.tobytes() for row in odd).values(), default=0)
        if size > _MAX_COEFFICIENTS or size * rank * repeats > _MAX_WORK or rank * repeats > 2**20:
            raise Rejected("the sum of squares is too large to check")
        roots, exponent = _propose_roots(proof, periodic, odd, self._degrees, rank)
        self._unit = arb((1, 2 * exponent))

        # Row-major positions add up as frequencies do, and reversing them negates the frequencies.
        positions = np.arange(size).reshape(shape)[tuple(slice((n + 1) // 2) for n in shape)].ravel()
        spread = np.zeros((size + 1) // 2, np.int64)
        cosines, sines = fmpz_poly(), fmpz_poly()
        for done, root in enumerate(roots):
            progress(done / len(roots))
            spread[positions] = root.ravel()
            a = fmpz_poly(spread.tolist())
            cosines += a * fmpz_poly(spread[::-1].tolist())
            if periodic:
                sines += a * a
        self._cosines = _tensor(cosines, shape)
        if periodic:  # The second half of the positions holds one w of each pair.
            self._sines = _tensor(sines, shape)
            self._cosines, self._sines = (
                self._cosines + np.flip(self._cosines),
                self._sines - np.flip(self._sines),
            )
            pairs = zip(
                np.ravel(self._cosines)[size // 2 + 1 :], np.ravel(self._sines)[size // 2 + 1 :], strict=True
            )
            self._total = sum(_modulus(a, b) for a, b in pairs)
        else:
            for axis, n in enumerate(shape):
                sides = np.moveaxis(self._cosines, axis, 0)
                sides[n // 2 + 1 :] += sides[n // 2 - 1 :: -1]
                self._cosines = np.moveaxis(sides[n // 2 :], 0, axis)
            self._total = sum(map(abs, self._cosines.ravel()[1:]))

    def __call__(self, f: Coefficients) -> arb:
        limits = [2 * degree for degree in self._degrees]
        f = with_bumps(f, limits)
        untouched = self._total  # the sizes of g's coefficients where f has none
        lower = -f.error
        zero = (0,) * len(limits)
        for w, c in ({zero: acb(0)} | f.terms).items():
            a = b = 0
            if all(abs(n) <= limit for n, limit in zip(w, limits, strict=True)):
                index = tuple(w[axis] + limits[axis] * self._periodic for axis in self._axes)
                a = np.asarray(self._cosines, object)[index]
                b = np.asarray(self._sines, object)[index] if self._periodic else 0
            if w == zero:  # On the torus it was added to itself.
                lower += c.real - self._unit * a / (1 + self._periodic)
            else:
                lower -= abs(c - self._unit * acb(a, -b))
                untouched -= _modulus(a, b)
        return lower - self._unit * untouched


def _modulus(a: int, b: int) -> int:
    """At least sqrt(a^2 + b^2)."""
    return math.isqrt(a * a + b * b) + 1 if b else abs(a)


def _tensor(polynomial: fmpz_poly, shape: tuple[int, ...]) -> NDArray[Any]:
    flat = np.zeros(math.prod(shape), object)
    flat[: len(polynomial)] = [int(c) for c in polynomial.coeffs()]
    return flat.reshape(shape)


def _propose_roots(
    proof: Record, periodic: bool, odd: NDArray[np.bool_], degrees: list[int], rank: int
) -> tuple[list[NDArray[np.int64]], int]:
    """The A_jw and their binary exponent, from the model's weights. Nothing relies on this being right.

    Roots of different parities share one a_j, as their cross terms cancel in the average over signs.
    """
    weights = proof.array("weights", "float", (None,))
    active = [(axis, degree) for axis, degree in enumerate(degrees) if degree]
    stacks: list[NDArray[np.complex128]] = []
    seen: Counter[bytes] = Counter()
    for parities in odd:
        matrices = [_exponentials(degree, periodic, parities[axis]) for axis, degree in active]
        count = rank * math.prod(map(len, matrices))
        if count > len(weights):
            raise Rejected("the model has too few weights")
        block, weights = weights[:count].reshape(rank, *map(len, matrices)).astype(complex), weights[count:]
        for matrix in matrices:
            block = np.tensordot(block, matrix, (1, 0))
        place = seen[parities.tobytes()]
        seen[parities.tobytes()] += 1
        stacks[place : place + 1] = [block + sum(stacks[place : place + 1])]
    if len(weights):
        raise Rejected("the model has too many weights")
    roots = [root.real - root.imag for stack in stacks for root in stack]
    largest = max((float(np.abs(root).max()) for root in roots), default=0.0)
    if not largest < math.inf:
        raise Rejected("the model's weights overflow")
    exponent = math.frexp(largest)[1] - 62
    return [np.rint(np.ldexp(root, -exponent)).astype(np.int64) for root in roots], exponent


def _exponentials(degree: int, periodic: bool, odd: bool) -> NDArray[Any]:
    """Each feature of an axis as a row of coefficients of exp(2 pi i n t), n = -degree, ..., degree."""
    unit = np.eye(2 * degree + 1, dtype=complex)
    cosines = (unit[degree:] + unit[degree::-1]) / 2
    sines = (unit[degree:] - unit[degree::-1]) / 2j
    if not periodic:
        return sines[1:] if odd else cosines
    return np.delete(np.stack([cosines, sines], axis=1).reshape(-1, len(unit)), 1, axis=0)
