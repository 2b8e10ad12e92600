"""The tie between a proof's untrusted program and the problem."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.constrained.forms import ONE, Algebra, Form, Monomial, constant, key, rational
from infimum.verify.constrained.reading import Reading, Signs, needs, rationals, sign, split, texts

# In the order of `Op` in checker/arithmetic/function.hpp.
OPERATIONS = (
    *("var", "pi", "add", "mul", "div", "pow", "min", "max"),
    *("powi", "sqrt", "exp", "log", "sin", "cos", "tan", "tanh", "atan"),
    *("log1p", "expm1", "softplus", "erf", "erfc", "logerfc", "lgamma", "xlogx", "huber", "step", "abs"),
)
_CODES = {name: code for code, name in enumerate(OPERATIONS)}
_MOST_COLUMNS = 2**20
_ANY = frozenset({-1, 0, 1})


class Program(NamedTuple):
    """What the compiled checker may rely on.

    At each feasible point every column is defined, lies in its range and is whole if it is integral, and
    the column `objective` equals the objective.
    """

    columns: NDArray[np.int32]  # operation, left, right, integral, number of terms
    ranges: NDArray[np.float64]
    operands: NDArray[np.int32]
    coefficients: NDArray[np.float64]  # lower and upper ends
    objective: int


def outward(value: fmpq) -> tuple[float, float]:
    """The nearest binary64 numbers below and above."""
    p, q = int(value.p), int(value.q)
    try:
        nearest = p / q
    except OverflowError:
        return (sys.float_info.max, math.inf) if p > 0 else (-math.inf, -sys.float_info.max)
    r, s = nearest.as_integer_ratio()
    if r * q < p * s:
        return nearest, math.nextafter(nearest, math.inf)
    return nearest if r * q == p * s else math.nextafter(nearest, -math.inf), nearest


def tie(claim: Claim, program: Record, integers: Sequence[bool]) -> Program:
    """Raises `Rejected` unless the program states the problem, and `Infeasible` if none is needed."""
    box = claim.box
    algebra = Algebra(box, integers)
    reading = Reading(claim.problem, algebra, algebra.variables)
    known = _KnownSigns(algebra, reading)
    algebra.most_work = 10_000_000 + 20 * algebra.work

    forms: list[Form] = []
    integral: list[bool] = []
    columns: list[int] = []
    ranges: list[tuple[float, float]] = []
    all_operands: list[int] = []
    coefficients: list[tuple[float, float]] = []
    leading = {max(row.form) for row in reading.rows.values()}
    for k, (name, left, right, operands, factors) in enumerate(_columns(program, len(box))):
        arguments: list[Any] = [forms[j] for j in operands]
        whole = name in ("add", "mul") or (name == "powi" and right > 0)
        if name == "var":
            form = algebra.variables[k]
        elif name == "add":
            form = algebra.sum(zip(factors, [constant(ONE), *arguments], strict=True))
            whole = all(factor.q == 1 for factor in factors)
            all_operands += operands
            coefficients += map(outward, factors)
        else:
            arguments += [right] if name == "powi" else []
            if not all(known.signs(operand) <= signs for operand, signs in needs(algebra, name, *arguments)):
                raise Rejected(f"column {k} ({name}) may be undefined where the problem is defined")
            form = algebra.apply(name, *arguments)
        forms.append(form)
        whole = name == "step" or (whole and all(integral[j] for j in operands))
        integral.append(bool(integers[k]) if name == "var" else whole)
        columns += _CODES[name], left, right, integral[k], len(operands) if name == "add" else 0

        lower, upper = box[k] if name == "var" else (-math.inf, math.inf)
        if (value := rational(form)) is not None:
            lower, upper = outward(value)
        elif max(form) in leading:
            alpha, g, beta = split(form)
            if row := reading.rows.get(key(g)):
                first, last = (row.lower, row.upper) if alpha > 0 else (row.upper, row.lower)
                lower = lower if first is None else max(lower, outward(alpha * first + beta)[0])
                upper = upper if last is None else min(upper, outward(alpha * last + beta)[1])
        ranges.append((lower, upper))

    objective = program.integer("objective", 0, len(forms) - 1)
    if forms[objective] != reading.objective:
        raise Rejected(f"column {objective} is not the objective")
    return Program(
        np.array(columns, np.int32),
        np.array(ranges, np.float64),
        np.array(all_operands, np.int32),
        np.array(coefficients, np.float64),
        objective,
    )


def _columns(program: Record, dimension: int) -> Iterator[tuple[str, int, int, list[int], list[fmpq]]]:
    """Each column's operation, left, right, operands, and the rationals of a sum."""
    names = texts(program, "operations")
    if not dimension <= len(names) <= _MOST_COLUMNS:
        raise Rejected(f"the program must have from {dimension} to {_MOST_COLUMNS:,} columns")
    lefts, rights = (program.array(side, "int", (len(names),)).tolist() for side in ("left", "right"))
    counts = program.array("counts", "int", (names.count("add"),)).tolist()
    if min(counts, default=0) < 0:
        raise Rejected("a sum has a negative number of terms")
    terms = program.array("operands", "int", (sum(counts),)).tolist()
    numbers = rationals(program, "rationals")
    if len(numbers) != len(terms) + len(counts):
        raise Rejected(f"the sums need {len(terms) + len(counts)} rationals, not {len(numbers)}")
    sums = used = 0
    for k, (name, left, right) in enumerate(zip(names, lefts, rights, strict=True)):
        if name not in _CODES or (name == "var") != (k < dimension):
            raise Rejected(f"column {k} cannot be {name!r:.40}")
        factors = []
        if name == "add":
            end = used + counts[sums]
            operands, factors = terms[used:end], numbers[used + sums : end + sums + 1]
            sums, used = sums + 1, end
        else:
            operands = (
                [] if name in ("var", "pi") else [left] if _CODES[name] >= _CODES["powi"] else [left, right]
            )
        if (operands and not 0 <= min(operands) <= max(operands) < k) or max(abs(left), abs(right)) >= 2**31:
            raise Rejected(f"column {k} has an operand that is not an earlier column")
        yield name, left, right, operands, factors


class _KnownSigns:
    """The signs that a form can have at a point where the problem is defined."""

    def __init__(self, algebra: Algebra, reading: Reading) -> None:
        self._algebra = algebra
        self._signs: dict[Monomial, Signs] = {}
        self._nonzero: set[int] = set()
        for form, signs, _ in reading.conditions:
            m, c = algebra.as_term(form)
            self._signs[m] = self._signs.get(m, _ANY) & {s * sign(c) for s in signs}
            if 0 not in signs:
                self._nonzero.update(atom for atom, _ in m)

    def signs(self, form: Form) -> Signs:
        if not form:
            return frozenset({0})
        m, c = self._algebra.as_term(form)
        doubtful = [factor for factor in m if not self._algebra.is_positive((factor,))]
        signs = self._signs.get(m, _ANY) & (_ANY if doubtful else {1})
        if all(atom in self._nonzero for atom, _ in doubtful):
            signs -= {0}
        return frozenset(s * sign(c) for s in signs)
