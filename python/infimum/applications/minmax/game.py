"""A min-max problem: the variables and the domain of each side, and the functions."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.io.domains import Box, Domain, Product
from infimum.model.formula import Formula
from infimum.model.names import declare
from infimum.model.problem import Constraint, Problem
from infimum.sos.algebra.region import Region, box_of, read_conditions
from infimum.sos.algebra.space import read_polynomial

Exact = tuple[Fraction, ...]
NamedDomain = tuple[Domain, tuple[str, ...] | None]


def constant(names: Sequence[str], value: int = 0) -> Formula:
    """A constant as a function of these variables."""
    return Formula(names, [("const", Fraction(value))])


@dataclass(frozen=True, eq=False)
class Side:
    """The variables that one player chooses, their domain and a box around it."""

    names: tuple[str, ...]
    domain: Domain
    bounds: Floats

    @functools.cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """What the domain asks beyond the box."""
        return self.domain.apply(constant(self.names)).constraints

    def problem(self, objective: Formula) -> Problem:
        """Minimising a function of these variables."""
        return Problem(objective, self.bounds, self.names, self.constraints)

    def parts(self) -> Iterator[tuple[Domain, slice]]:
        """Each factor of the domain, with the positions of its variables."""
        start = 0
        for factor in self.domain.factors:
            yield factor, slice(start, start + factor.dimension)
            start += factor.dimension


@dataclass(frozen=True, eq=False)
class Game:
    """min over `outer` of the largest of `functions`, or of the maximum of the only one over `inner`."""

    functions: tuple[Formula, ...]
    outer: Side
    inner: Side | None

    @functools.cached_property
    def region(self) -> Region:
        """Both domains, the outer variables first."""
        sides = [self.outer] if self.inner is None else [self.outer, self.inner]
        bounds = np.vstack([side.bounds for side in sides])
        constraints = [constraint for side in sides for constraint in side.constraints]
        problem = Problem(self.functions[0], bounds, self.functions[0].variables, constraints)
        readings = [read_polynomial(f, f"function {j + 1}") for j, f in enumerate(self.functions)]
        return Region(box_of(problem), read_conditions(problem), readings)

    def at_outer(self, x: Exact) -> Formula:
        """The function of the inner variables."""
        assert self.inner is not None
        return substituted(self.functions[0], [*x, *range(len(self.inner.names))], self.inner.names)

    def at_inner(self, y: Exact) -> Formula:
        """The function of the outer variables."""
        return substituted(self.functions[0], [*range(len(self.outer.names)), *y], self.outer.names)


def substituted(formula: Formula, values: Sequence[Fraction | int], names: Sequence[str]) -> Formula:
    """Replace each variable by a Fraction, or by the variable at an integer position in `names`."""
    leaves = [("const" if isinstance(value, Fraction) else "var", value) for value in values]
    return Formula(names, [leaves[node[1]] if node[0] == "var" else node for node in formula.nodes])


def as_domain(given: Any, what: str) -> NamedDomain:
    """A domain, and its variables if it names them: a dict maps names to ranges or to domains."""
    if isinstance(given, Domain):
        return given, None
    if isinstance(given, Mapping) and given:
        names, factors = [], []
        for key, value in given.items():
            factors.append(value if isinstance(value, Domain) else Box([value]))
            names.append(declare(key if isinstance(key, str | tuple) else [key]))
            if len(names[-1]) != factors[-1].dimension:
                raise InputError(
                    f"{what}: {key!r:.40} names {len(names[-1])} variable(s) of {factors[-1]!r:.60}"
                )
        return Product(*factors), declare([name for part in names for name in part])
    if hasattr(given, "lb") and hasattr(given, "ub"):
        given = np.column_stack(np.broadcast_arrays(given.lb, given.ub))
    if not isinstance(given, list | tuple | np.ndarray) or not np.size(np.array(given, dtype=object)):
        raise InputError(
            f"{what} must be a domain from infimum.moment, pairs (lower, upper), or a dict of them"
        )
    return Box(list(given) if isinstance(given[0], Iterable) else [tuple(given)]), None
