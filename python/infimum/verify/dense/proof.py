"""Splitting trees for polynomials, Fourier series and mixtures. checker/dense/ bounds the boxes."""

from __future__ import annotations

import numpy as np
from flint import fmpq

from infimum import _checker
from infimum.model.formula import Formula
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.dense.formulas import expanded
from infimum.verify.dense.precise import PreciseBounder
from infimum.verify.products import FAMILIES, Array, Products, nearest, products, rational, termwise_bound
from infimum.verify.tree import walk


def check(claim: Claim, proof: Record) -> float:
    """Prove the claim on the whole box, whatever the constraints."""
    if claim.lower_bound == float("inf"):
        raise Rejected("a dense tree cannot prove that a problem is infeasible")
    function, refute = claim.problem.objective, not claim.problem.constraints
    if (everywhere := termwise_bound(function)) is not None and everywhere >= rational(claim.lower_bound):
        return 0.0
    if isinstance(function, Formula):
        expansion = expanded(function)
        f, periodic = expansion.products(), set(expansion.angles) == {("wave", fmpq(2))}
    else:
        f, periodic = products(function), False
    arrays = packed(f, claim.lower_bound)
    second = PreciseBounder(f, claim.lower_bound, refute=refute)
    walk(claim, proof, lambda call: _checker.check_dense(call, arrays, refute), second, periodic=periodic)
    return 0.0


def packed(f: Products, lower_bound: float) -> tuple[Array, ...]:
    """f - `lower_bound`, as checker/dense/expander.hpp describes it."""

    def twofold(c: fmpq, radius: fmpq) -> tuple[float, ...]:
        high = nearest(c)
        return high, nearest(c - rational(high)) if np.isfinite(high) else 0, nearest(radius)

    axes = [
        (FAMILIES.index(axis[0].family), len(axis), *axis[0].domain) if axis else (0,) * 4
        for axis in f.factors
    ]
    factors = [(nearest(phi.n), phi.shift) for axis in f.factors for phi in axis]
    numbers = np.zeros((len(f.numbers) + 1, 3))
    if f.numbers.dtype == object:
        numbers[:-1] = np.reshape([twofold(*row) for row in f.numbers], (-1, 3))
    else:
        numbers[:-1, ::2] = f.numbers
    numbers[-1] = twofold(f.constant[0] - rational(lower_bound), f.constant[1])
    return np.array(axes, float), np.array(factors, float), np.ascontiguousarray(f.indices), numbers
