"""Splitting trees for polynomials and mixtures: lower bounds from a box's Chebyshev tensor."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat
from numpy.typing import NDArray

from infimum.model.formula import Formula
from infimum.model.formula.expansion import exact_polynomial
from infimum.model.formula.trigonometric import exact_trigonometric
from infimum.verify.claim import Box, Claim, Record, Rejected
from infimum.verify.dense.expansion import EXACT, Expander
from infimum.verify.dense.interpolation import TooLargeError
from infimum.verify.dense.proposal import propose_tangent
from infimum.verify.products import Products, products, rational, termwise_bound
from infimum.verify.tree import walk

_ACCURACIES = (12, 20, 40, 72, 136, EXACT)  # binary digits, tried in turn while the error is what decides


def check(claim: Claim, proof: Record) -> float:
    """Prove the claim on the whole box, whatever the constraints."""
    if claim.lower_bound == float("inf"):
        raise Rejected("a dense tree cannot prove that a problem is infeasible")
    function: Any = claim.problem.objective
    if isinstance(function, Formula):
        function = exact_polynomial(function) or exact_trigonometric(function)
        if function is None:
            raise Rejected("a dense tree needs a formula that is a polynomial or a trigonometric polynomial")
    bounder = DenseBounder(function, claim.lower_bound, refute=not claim.problem.constraints)
    walk(
        replace(claim, threads=1),
        proof,
        second=bounder,
        periodic=getattr(function, "has_unit_periods", False),
    )
    return 0.0


class DenseBounder:
    """Proves f >= `lower_bound`, or that f is monotone, on boxes.

    With `refute`, a box on which f is proved to fall below the bound raises `Rejected`.
    """

    def __init__(self, function: Any, lower_bound: float, *, refute: bool = False) -> None:
        whole = products(function)
        varying = {t: c for t, c in whole.terms.items() if any(factor.n for factor in t)}
        self._expander = Expander(Products(varying, whole.radii)) if varying else None
        self._refute = refute
        self._target = rational(lower_bound)  # for the varying terms
        for term in whole.terms.keys() - varying.keys():
            self._target -= whole.terms[term] - whole.radii.get(term, 0)
        everywhere = termwise_bound(function)
        self._everywhere = everywhere is not None and bool(everywhere >= rational(lower_bound))

    def leaf(self, box: Box, hint: Sequence[float] = ()) -> bool:
        """f >= the bound on `box`. A hint is a point and then the shifts alpha, d numbers each."""
        shifts = hint[len(box) :] if len(hint) == 2 * len(box) and np.isfinite(hint).all() else ()
        return self._everywhere or self._at_least(self._target, box, shifts, None, 1)

    def face(self, box: Box, axis: int, upper: bool) -> bool:
        """The derivative along `axis` is <= 0 (towards the upper face) or >= 0 (the lower)."""
        lower_end, upper_end = box[axis]
        return lower_end == upper_end or self._at_least(fmpq(0), box, (), axis, -1 if upper else 1)

    def narrowing(self, box: Box, smaller: Box) -> bool:
        """No short cut: the walker bounds what was cut off."""
        return False

    def concave(self, box: Box, axis: int) -> bool:
        """Dense trees have no such step."""
        return False

    def _at_least(
        self, target: fmpq, box: Box, shifts: Sequence[float], slope_axis: int | None, sign: int
    ) -> bool:
        if self._expander is None:
            return bool(target <= 0)
        for accuracy in _ACCURACIES:
            try:
                tensor = self._expander.expand(box, accuracy, slope_axis)
            except TooLargeError:
                return False
            if abs(tensor.exponent) >= 2**20:  # far beyond binary64's range, one way or the other
                if tensor.exponent < 0 and accuracy != EXACT and target < -(fmpq(2) ** -(2**19)):
                    return True
                continue
            unit = fmpq(2) ** tensor.exponent
            needed = target / unit + tensor.error
            quadratic = Quadratic(sign * tensor.coefficients)
            best = quadratic.separable_bound()
            if best < needed and shifts:
                best = max(best, quadratic.convex_bound([int((rational(a) / unit).ceil()) for a in shifts]))
            if best < needed:
                best = max(best, quadratic.convex_bound([]))
            if best >= needed:
                return True
            if self._refute and slope_axis is None and quadratic.attained + 2 * tensor.error < needed:
                raise Rejected("the claim is false: the function passes the claimed bound there")
            if best + 3 * tensor.error < needed:
                break
        return False


class Quadratic:
    """p(t) >= mean + sum_l (a_l t_l + b_l (2 t_l^2 - 1)) + sum_{l<m} c_lm t_l t_m - rest."""

    def __init__(self, coefficients: NDArray[Any]) -> None:
        def at(*axes: int) -> int:
            index = tuple(axes.count(axis) for axis in range(coefficients.ndim))
            inside = all(i < n for i, n in zip(index, coefficients.shape, strict=True))
            return int(coefficients[index]) if inside else 0

        axes = range(coefficients.ndim)
        self.mean = at()
        self.a = [at(axis) for axis in axes]
        self.b = [at(axis, axis) for axis in axes]
        self.c = {pair: at(*pair) for pair in itertools.combinations(axes, 2)}
        used = sum(map(abs, [self.mean, *self.a, *self.b, *self.c.values()]))
        self.rest = int(np.abs(coefficients).sum()) - used
        self.attained = fmpq(self.mean)  # p is at most this somewhere

    def separable_bound(self) -> fmpq:
        """Minimise each axis's a T_1 + b T_2 exactly, and bound the other terms by their sizes."""
        bound = fmpq(self.mean - self.rest - sum(map(abs, self.c.values())))
        for a, b in zip(self.a, self.b, strict=True):
            bound += -b - fmpq(a * a, 8 * b) if abs(a) < 4 * b else b - abs(a)
        return bound

    def convex_bound(self, start: Sequence[int]) -> fmpq:
        """Add sum_l alpha_l (t_l^2 - 1) <= 0, and if the sum is convex, use a tangent plane.

        With the Hessian H, the plane at any point s has the least value over the box
        mean - sum(b + alpha) - s'Hs/2 - |a + Hs|_1.
        """
        hessian = np.diag(np.array([4 * b for b in self.b], dtype=object))
        for (row, column), c in self.c.items():
            hessian[row, column] = hessian[column, row] = c
        point, alpha = propose_tangent(hessian, self.a, start)
        shifted = fmpz_mat((hessian + np.diag(np.array(alpha, dtype=object) * 2)).tolist())
        # H is positive semidefinite if and only if det(x I + H) has no negative coefficient.
        if min(alpha) < 0 or min((-shifted).charpoly().coeffs()) < 0:
            return self.separable_bound()
        s = [rational(value) for value in point]
        slopes = (fmpq_mat(shifted) * fmpq_mat(len(s), 1, s)).entries()
        bound = fmpq(self.mean - self.rest - sum(self.b) - sum(alpha))
        value = fmpq(self.mean + self.rest - sum(self.b))
        for a, shift, position, slope in zip(self.a, alpha, s, slopes, strict=True):
            bound -= position * slope / 2 + abs(a + slope)
            value += position * (a + slope / 2 - shift * position)
        self.attained = min(self.attained, value)
        return bound
