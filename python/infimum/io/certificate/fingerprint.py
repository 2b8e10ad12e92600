"""The hash that ties a certificate to the mathematical content of its problem.

It is part of the file format: version 1 certificates hold exactly this hash. It tells a user that two
files do not belong together. No proof relies on it, as the checker works from the problem itself.
"""

from __future__ import annotations

import hashlib
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.model.formula import Formula
from infimum.model.formula.nodes import OPERATIONS, operands
from infimum.model.formula.squares import SumOfSquares
from infimum.model.function import (
    ChebyshevPolynomial,
    FourierPolynomial,
    Function,
    KernelMixture,
    MonomialPolynomial,
)
from infimum.model.problem import Problem


def fingerprint(problem: Problem) -> str:
    """Ignores names, the sense, the order of terms and of constraints, and how numbers are spelled."""
    constraints = sorted(_digest(c.relation, _function(c.function)) for c in problem.constraints)
    bounds = map(_number, problem.bounds.ravel().tolist())
    whole = [_digest("integers", *map(str, problem._integer_axes))] if problem.integers else []
    return _digest("problem", _function(problem.objective), _digest("bounds", *bounds), *constraints, *whole)


def _digest(*words: str) -> str:
    return hashlib.sha256(" ".join(words).encode("ascii")).hexdigest()


def _number(value: float | Fraction) -> str:
    """The exact value as a reduced fraction in hexadecimal, or inf or -inf."""
    if isinstance(value, float) and abs(value) == float("inf"):
        return str(value)
    return "{:x}/{:x}".format(*value.as_integer_ratio())


def _function(function: Function) -> str:
    if isinstance(function, SumOfSquares):
        # A column stands for its numbers, wherever it is in the table. Adding 0 turns -0 into 0.
        data = (hashlib.sha256((one + 0.0).astype("<f8").tobytes()) for one in function.table.T)
        columns = {axis: one.hexdigest() for axis, one in enumerate(data, function.dimension)}
        return _digest("squares", _number(len(function.table)), _formula(function.residual, columns))
    if isinstance(function, Formula):
        return _formula(function)
    if isinstance(function, KernelMixture):
        anchors = [",".join(_number(Fraction(z) % 1) for z in row) for row in function.anchors.tolist()]
        terms = _terms(anchors, function.weights)
        return _digest("kernel-mixture", _number(function.constant), _number(function.scale), terms)
    if isinstance(function, FourierPolynomial):
        # cos(-u) = cos u and sin(-u) = -sin u: make the first non-zero frequency positive.
        rows = function.indices
        signs = np.sign(rows[np.arange(len(rows)), np.argmax(rows != 0, axis=1)])
        keys = _keys(rows * signs[:, None])
        return _digest("fourier", _terms(keys, function.cos), _terms(keys, function.sin * signs))
    if isinstance(function, MonomialPolynomial | ChebyshevPolynomial):
        terms = _terms(_keys(function.indices), function.coefficients)
        if not isinstance(function, ChebyshevPolynomial):
            return _digest("monomial", terms)
        ends = (
            [-1.0, 1.0] * function.dimension if function.domain is None else function.domain.ravel().tolist()
        )
        return _digest("chebyshev", terms, *map(_number, ends))
    raise InputError(f"a function of the type {type(function).__name__} has no certificates")


def _keys(indices: NDArray[Any]) -> list[str]:
    """Each row's integers, joined by commas."""
    distinct = np.unique(indices, return_counts=True)[0]  # The plain form imports numpy.ma.
    words = np.array(list(map(str, distinct.tolist())), object)
    return list(map(",".join, words[np.searchsorted(distinct, indices)].tolist()))


def _terms(keys: list[str], coefficients: Floats) -> str:
    """Repeated indices add up exactly, and zeros are left out."""
    sums: dict[str, float | Fraction] = {}
    for key, value in zip(keys, coefficients.tolist(), strict=True):
        sums[key] = Fraction(sums[key]) + Fraction(value) if key in sums else value
    ratios = ((key, *sums[key].as_integer_ratio()) for key in sorted(sums) if sums[key])
    return _digest(*map("%s:%x/%x".__mod__, ratios))


def _formula(formula: Formula, columns: dict[int, str] | None = None) -> str:
    digests: list[str] = []
    for node in formula.nodes:
        name, words = node[0], [digests[operand] for operand in operands(node)]
        if OPERATIONS[name].commutative:
            words.sort()
        if name == "var" and columns and node[1] in columns:
            name, words = "column", [columns[node[1]]]
        elif name in ("const", "var", "powi"):
            words.append(_number(node[-1]))
        digests.append(_digest(name, *words))
    return digests[-1]
