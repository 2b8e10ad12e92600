"""A problem in canonical form: its objective, its rows, and what its operations need of their operands."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from flint import fmpq, fmpz

from infimum.model.formula.series import as_formula
from infimum.model.function import Function
from infimum.model.problem import Problem
from infimum.verify.claim import Record, Rejected
from infimum.verify.constrained.forms import ONE, ZERO, Algebra, Form, constant, key, monic, rational

Signs: TypeAlias = frozenset[int]
POSITIVE, NONNEGATIVE, NONZERO = frozenset({1}), frozenset({0, 1}), frozenset({-1, 1})

_RATIONAL = re.compile(r"(-?[0-9]{1,10000})(?:/([1-9][0-9]{0,9999}))?")


class Infeasible(Rejected):
    """No point is feasible."""


@dataclass
class Row:
    """lower <= form <= upper, where None is no limit. The form is monic and has no constant term."""

    form: Form
    number: int  # of its first constraint
    lower: fmpq | None = None
    upper: fmpq | None = None


def integer_mask(problem: Problem) -> list[bool]:
    """Which variables must be whole."""
    marked = set(problem.integers)
    return [name in marked for name in problem.variables]


def texts(record: Record, name: str) -> list[str]:
    """A list of strings."""
    entries = list(record._get(name, list | tuple, "a list"))
    if not all(isinstance(entry, str) for entry in entries):
        raise Rejected(f"{name} is not a list of strings")
    return entries


def rationals(record: Record, name: str) -> list[fmpq]:
    """A list of texts such as "-22/7"."""
    values: dict[str, fmpq] = {}
    entries = texts(record, name)
    for text in entries:
        if text not in values:
            if not (match := _RATIONAL.fullmatch(text)):
                raise Rejected(f"{name}: {text!r:.40} is not a fraction of at most 10,000 digits")
            values[text] = fmpq(fmpz(match[1]), fmpz(match[2] or 1))
    return [values[text] for text in entries]


def sign(value: fmpq) -> int:
    """-1, 0 or 1."""
    return int(value > 0) - int(value < 0)


def split(form: Form) -> tuple[fmpq, Form, fmpq]:
    """alpha, g and beta with form = alpha g + beta and g as in a row. The form is not rational."""
    return *monic({m: c for m, c in form.items() if m}), form.get((), ZERO)


def needs(algebra: Algebra, name: str, *operands: Any) -> list[tuple[Form, Signs]]:
    """The operation is defined exactly where each of these forms has one of its signs."""
    if name == "div":
        return [(operands[1], NONZERO)]
    if name == "powi" and operands[1] < 0:
        return [(operands[0], NONZERO)]
    if name in ("log", "sqrt", "xlogx"):
        return [(operands[0], POSITIVE if name == "log" else NONNEGATIVE)]
    if name == "log1p":
        return [(algebra.sum([(ONE, constant(ONE)), (ONE, operands[0])]), POSITIVE)]
    if name == "lgamma":
        if (value := rational(operands[0])) is not None:
            return [(operands[0], POSITIVE)] if value.q == 1 else []
        sine = algebra.apply("sin", algebra.product(algebra.apply("pi"), operands[0]))
        return [(algebra.apply("max", operands[0], algebra.apply("abs", sine)), POSITIVE)]
    if name == "tan" and rational(operands[0]) is None:  # pi is irrational
        return [(algebra.apply("cos", *operands), NONZERO)]
    if name == "pow" and not algebra.is_positive_term(operands[0]):
        if (exponent := rational(operands[1])) is not None:
            return [(operands[0], NONNEGATIVE if exponent > 0 else POSITIVE)]
        return [(operands[0], NONNEGATIVE), (algebra.apply("max", *operands), POSITIVE)]
    return []


class Reading:
    """The problem, with the given forms for its variables. Raises `Infeasible` if rationals show that."""

    def __init__(self, problem: Problem, algebra: Algebra, variables: Sequence[Form]) -> None:
        self._algebra, self._variables = algebra, variables
        # Each is about operands that are defined where the earlier ones hold.
        self.conditions: list[tuple[Form, Signs, str]] = []
        self.rows: dict[Any, Row] = {}
        self.objective = self._read(problem.objective, "the objective")
        for number, constraint in enumerate(problem.constraints, 1):
            form = self._read(constraint.function, f"constraint {number}")
            if not self._add_row(form, constraint.relation == "==", number):
                raise Infeasible(f"constraint {number} cannot hold")

    def _add_row(self, form: Form, is_equation: bool, number: int) -> bool:
        if (value := rational(form)) is not None:
            return bool(value == 0 if is_equation else value >= 0)
        alpha, g, beta = split(form)
        row, end = self.rows.setdefault(key(g), Row(g, number)), -beta / alpha
        if is_equation or alpha > 0:
            row.lower = end if row.lower is None else max(row.lower, end)
        if is_equation or alpha < 0:
            row.upper = end if row.upper is None else min(row.upper, end)
        return row.lower is None or row.upper is None or bool(row.lower <= row.upper)

    def _read(self, function: Function, place: str) -> Form:
        algebra = self._algebra
        forms: list[Form] = []
        for name, *arguments in as_formula(function).nodes:
            if name == "var":
                form = self._variables[arguments[0]]
            elif name == "const":
                form = constant(fmpq(*arguments[0].as_integer_ratio()))
            elif name in ("add", "neg"):
                factor = ONE if name == "add" else -ONE
                form = algebra.sum([(factor, forms[a]) for a in arguments])
            else:
                operands = (
                    [forms[arguments[0]], arguments[1]] if name == "powi" else [forms[a] for a in arguments]
                )
                for operand, signs in needs(algebra, name, *operands) if name != "mul" else ():
                    if (value := rational(operand)) is None:
                        self.conditions.append((operand, signs, f"{name} in {place}"))
                    elif sign(value) not in signs:
                        raise Infeasible(f"{name} in {place} is undefined")
                form = algebra.apply(name, *operands)
            forms.append(form)
        return forms[-1]
