"""The hash that ties a certificate to the mathematical content of its problem.

It is part of the file format: version 1 certificates hold exactly this hash. It tells a user that two
files do not belong together. No proof relies on it, as the checker works from the problem itself.
"""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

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
        anchors = ([_number(Fraction(z) % 1) for z in row] for row in function.anchors.tolist())
        terms = _terms(zip(anchors, function.weights.tolist(), strict=True))
        return _digest("kernel-mixture", _number(function.constant), _number(function.scale), terms)
    if isinstance(function, FourierPolynomial):
        # cos(-u) = cos u and sin(-u) = -sin u: make the first non-zero frequency positive.
        rows = function.indices.tolist()
        signs = [next((1 if w > 0 else -1 for w in row if w), 0) for row in rows]
        rows = [[sign * w for w in row] for sign, row in zip(signs, rows, strict=True)]
        cosines = _terms(zip(rows, function.cos.tolist(), strict=True))
        return _digest("fourier", cosines, _terms(zip(rows, (function.sin * signs).tolist(), strict=True)))
    if isinstance(function, MonomialPolynomial | ChebyshevPolynomial):
        terms = _terms(zip(function.indices.tolist(), function.coefficients.tolist(), strict=True))
        if not isinstance(function, ChebyshevPolynomial):
            return _digest("monomial", terms)
        ends = (
            [-1.0, 1.0] * function.dimension if function.domain is None else function.domain.ravel().tolist()
        )
        return _digest("chebyshev", terms, *map(_number, ends))
    raise InputError(f"a function of the type {type(function).__name__} has no certificates")


def _terms(pairs: Iterable[tuple[Iterable[Any], float]]) -> str:
    """Repeated indices add up exactly, and zeros are left out."""
    groups = defaultdict(list)
    for index, coefficient in pairs:
        groups[",".join(map(str, index))].append(coefficient)
    sums = {key: each[0] if len(each) == 1 else sum(map(Fraction, each)) for key, each in groups.items()}
    return _digest(*(f"{key}:{_number(sums[key])}" for key in sorted(sums) if sums[key] != 0))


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
