"""The variables that one player chooses, and where."""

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

    def problem(self, objective: Formula | None = None) -> Problem:
        """Minimising a function of these variables, by default 0."""
        return Problem(objective or constant(self.names), self.bounds, self.names, self.constraints)

    def parts(self) -> Iterator[tuple[Domain, slice]]:
        """Each factor of the domain, with the positions of its variables."""
        start = 0
        for factor in self.domain.factors:
            yield factor, slice(start, start + factor.dimension)
            start += factor.dimension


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
