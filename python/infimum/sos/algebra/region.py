"""A feasible set in scaled variables, with the polynomials that are non-negative or zero on it."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from infimum.common.errors import InputError
from infimum.common.precision import working_precision
from infimum.model.formula.reading import Box, Condition, Reading
from infimum.model.function import Function
from infimum.model.problem import Problem
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.bounds import propagate
from infimum.sos.algebra.polynomial import Batch, Polynomial
from infimum.sos.algebra.scaling import PRECISION, arc
from infimum.sos.algebra.space import Space, read_polynomial
from infimum.sos.algebra.terms import CHEBYSHEV, FOURIER, MONOMIAL
from infimum.sos.identity import power_of_four

_SIDES = np.array([1.0, 1.0]), np.array([1.0, -1.0])
_ONE_MINUS_SQUARE = np.array([0.5, -0.5])  # (T_0 - T_2) / 2


@dataclass(frozen=True, eq=False)
class Multiplier:
    """`scale`, a power of four, times a product of generators.

    Generators are numbered as in a certificate: the constraints, then 1 + u and 1 - u for each variable.
    """

    polynomial: Polynomial
    generators: tuple[int, ...]
    scale: float = 1.0

    def __mul__(self, other: Multiplier) -> Multiplier:
        product = self.polynomial * other.polynomial
        return Multiplier(product, self.generators + other.generators, self.scale * other.scale)

    @property
    def half_degree(self) -> int:
        """By how much it lowers the degree of the basis that it multiplies."""
        return (self.polynomial.degree + 1) // 2


def read_conditions(problem: Problem) -> list[Condition]:
    """The problem's constraints, exactly."""
    return [
        Condition(read_polynomial(constraint.function, f"constraint {j + 1}"), constraint.relation == "==")
        for j, constraint in enumerate(problem.constraints)
    ]


def box_of(problem: Problem) -> Box:
    """The problem's bounds."""
    return tuple((lower, upper) for lower, upper in problem.bounds.tolist())


def _normalised(polynomial: Polynomial, generator: int) -> Multiplier:
    scale = 1 / power_of_four(float(np.abs(polynomial.coefficients).max(initial=0.0)))
    return Multiplier(polynomial * scale, (generator,), scale)


class Region:
    """The points of a box that meet some conditions. `readings` are other functions to be written on it.

    `constraints` and `equations` are the conditions that the box and the space do not already express.
    `inequalities` adds the box's own to `constraints`: they generate the quadratic module.
    """

    def __init__(
        self,
        box: Box,
        conditions: Sequence[Condition],
        readings: Sequence[Reading],
        guess: Box | None = None,
        horizon: float = math.inf,
    ) -> None:
        self.space = space = Space(box, readings, conditions, guess, horizon)
        self.conditions = conditions
        self.one = Multiplier(Polynomial.constant(space.kinds, 1.0), ())
        self.constraints: list[Multiplier] = []
        self.equations: list[Multiplier] = []
        for number, (reading, is_equation) in enumerate(conditions):
            multiplier = _normalised(space.polynomial(reading), number)
            if is_equation and multiplier.polynomial.terms.size:
                self.equations.append(multiplier)
            elif not is_equation and not self._holds_on_box(multiplier.polynomial):
                self.constraints.append(multiplier)

    @classmethod
    def of(cls, problem: Problem, functions: Sequence[Function] = ()) -> Region:
        """A problem's feasible set, in a space that suits its objective and the other functions."""
        conditions = read_conditions(problem)
        box = propagate(conditions, box_of(problem))
        if box is None:
            raise InputError("no point within the bounds meets the constraints")
        return cls(box, conditions, [read_polynomial(f) for f in (problem.objective, *functions)])

    def is_bounded(self, *polynomials: Polynomial) -> bool:
        """Whether every variable of the constraints and of these polynomials is bounded."""
        every = [*polynomials, *(m.polynomial for m in self.constraints + self.equations)]
        return all(self.space.kinds[i] != MONOMIAL for p in every for i in p.variables)

    def _holds_on_box(self, polynomial: Polynomial) -> bool:
        constant, rest = polynomial.split_constant()
        bounded = all(self.space.kinds[i] != MONOMIAL for i in polynomial.variables)
        return bounded and constant >= float(np.abs(rest.coefficients).sum())

    def side(self, variable: int, *, upper: bool = False) -> int:
        """The generator 1 + u, or 1 - u."""
        return len(self.conditions) + 2 * variable + upper

    @functools.cached_property
    def sides(self) -> list[Multiplier]:
        """The generators 1 + u and 1 - u that are non-negative on the set, unless a ball implies them."""
        frame = np.array([(axis.lower, axis.upper) for axis in self.space.axes]).reshape(-1, 2)
        finite = (self.space.box == frame) & (self.space.kinds != FOURIER)[:, None]
        finite[list(self._enclosed)] = False
        return [
            Multiplier(
                Polynomial.univariate(self.space.kinds, i, 1, _SIDES[end]), (self.side(i, upper=bool(end)),)
            )
            for i, end in np.argwhere(finite).tolist()
        ]

    @functools.cached_property
    def _enclosed(self) -> set[int]:
        """The variables that some ball or sphere among the constraints keeps within their range."""
        enclosed: set[int] = set()
        for multiplier in self.constraints + self.equations:
            constant, rest = multiplier.polynomial.split_constant()
            codes, weights = rest.terms[:, 0], -rest.coefficients
            if multiplier in self.equations and weights.sum() < 0:
                constant, weights = -constant, -weights
            variables = t.variables_of(codes)
            squares = (t.degrees_of(codes) == 2) & (self.space.kinds[variables] == CHEBYSHEV)
            if rest.degree == 2 and squares.all() and (weights > 0).all():
                # constant >= sum of w_i (2 u_i^2 - 1)
                enclosed.update(variables[constant + weights.sum() <= 2 * weights * (1 + 1e-9)].tolist())
        return enclosed

    @functools.cached_property
    def inequalities(self) -> list[Multiplier]:
        """The constraints; 1 - u^2 for each range, 1 + u or 1 - u for each half-line; and the arcs."""
        kinds = self.space.kinds
        result = self.constraints + [m for m in self.sides if kinds[m.polynomial.variables[0]] == MONOMIAL]
        result += [
            Multiplier(
                Polynomial.univariate(kinds, i, 2, _ONE_MINUS_SQUARE),
                (self.side(i), self.side(i, upper=True)),
            )
            for i in np.flatnonzero(kinds == CHEBYSHEV).tolist()
            if i not in self._enclosed
        ]
        with working_precision(PRECISION):
            arcs = {i: self.space.round(arc(i, self.space.axes[i])) for i in self.space.arcs}
        return result + [_normalised(polynomial, self.side(i)) for i, polynomial in arcs.items()]

    @functools.cached_property
    def linear(self) -> list[Multiplier]:
        """The sides and the linear constraints, whose products tighten a relaxation cheaply."""
        return self.sides + [m for m in self.constraints if m.polynomial.degree == 1]

    @functools.cached_property
    def linear_batch(self) -> Batch:
        """`linear`, as columns."""
        return Batch.of(self.space.kinds, [m.polynomial for m in self.linear])
