"""Unknown measures, their integrals, and linear constraints on those."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from infimum.common.errors import InputError
from infimum.io.domains import Domain
from infimum.model.formula import Formula
from infimum.model.function import Function
from infimum.model.names import declare
from infimum.model.problem import Problem
from infimum.model.sources.agreement import confirm_on_box
from infimum.model.sources.convert import as_function


def exact_number(value: object) -> Fraction:
    if not isinstance(value, numbers.Real) or not abs(float(value)) < 1e140:
        raise InputError(
            f"an integral combines only with integrals and numbers below 1e140, not {value!r:.40}"
        )
    return value if isinstance(value, Fraction) else Fraction(float(value))


class Measure:
    """An unknown non-negative measure on the points of `domain` that meet `bounds` and `constraints`."""

    def __init__(
        self,
        variables: str | Sequence[str],
        domain: Domain | None = None,
        *,
        bounds: Any = None,
        constraints: Any = (),
    ) -> None:
        self.variables = declare(variables)
        if domain is not None and not (
            isinstance(domain, Domain) and domain.dimension == len(self.variables)
        ):
            raise InputError(
                f"the domain of a measure in {len(self.variables)} variables must be a Domain with as many"
            )
        self.domain = domain
        self._problem = Problem(self._function(0), bounds, self.variables, constraints)

    def _function(self, f: Any) -> Function:
        if isinstance(f, numbers.Real):
            return Formula(self.variables, [("const", exact_number(f))])
        function: Function = as_function(f, len(self.variables), self.variables)
        if function.dimension != len(self.variables):
            raise InputError(
                f"the measure has {len(self.variables)} variables, and the integrand {function.dimension}"
            )
        return function

    def _support(self, integrands: Sequence[Function]) -> Problem:
        return self._problem if self.domain is None else self.domain.apply(self._problem, others=integrands)

    def integral(self, f: Any) -> Integral:
        """The integral of a polynomial, given in any form that `minimize` takes."""
        function = self._function(f)
        if isinstance(function, Formula) and function._origin:
            confirm_on_box([("the integrand", function)], self._support([function]).bounds)
        return Integral(((self, function, Fraction(1)),))

    @property
    def mass(self) -> Integral:
        """The integral of 1."""
        return self.integral(1)

    def __repr__(self) -> str:
        return f"<Measure in ({', '.join(self.variables)})>"


@dataclass(frozen=True, eq=False, repr=False)
class Integral:
    """A constant plus a weighted sum of integrals. `==`, `<=` and `>=` make constraints of it."""

    _parts: tuple[tuple[Measure, Function, Fraction], ...]
    _constant: Fraction = Fraction(0)

    __array_ufunc__ = None  # so that NumPy's numbers leave the operators to us

    def __add__(self, other: Integral | float | Fraction) -> Integral:
        if not isinstance(other, Integral):
            other = Integral((), exact_number(other))
        return Integral(self._parts + other._parts, self._constant + other._constant)

    def __mul__(self, factor: float | Fraction) -> Integral:
        weight = exact_number(factor)
        return Integral(tuple((m, f, w * weight) for m, f, w in self._parts), self._constant * weight)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Integral:
        if exact_number(divisor) == 0:
            raise InputError("an integral cannot be divided by zero")
        return self * (1 / exact_number(divisor))

    def __neg__(self) -> Integral:
        return self * -1

    def __sub__(self, other: Integral | float | Fraction) -> Integral:
        return -(-self + other)

    def __rsub__(self, other: float) -> Integral:
        return -self + other

    def __eq__(self, other: Any) -> MomentConstraint:  # type: ignore[override]
        return MomentConstraint(self - other, "==")

    def __ge__(self, other: Integral | float | Fraction) -> MomentConstraint:
        return MomentConstraint(self - other, ">=")

    def __le__(self, other: Integral | float | Fraction) -> MomentConstraint:
        return MomentConstraint(self - other, "<=")

    def __repr__(self) -> str:
        return f"<Integral with {len(self._parts)} part(s)>"


@dataclass(frozen=True, eq=False)
class MomentConstraint:
    """difference == 0, >= 0 or <= 0."""

    difference: Integral
    relation: str

    def __bool__(self) -> bool:
        raise InputError("a constraint has no truth value; write a <= integral <= b as two constraints")
