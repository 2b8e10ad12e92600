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
from infimum.model.formula import Formula, as_function
from infimum.model.formula.series import as_formula
from infimum.model.formula.tracing import argument_order
from infimum.model.function import Function, Series
from infimum.model.names import declare, natural_key, numbered
from infimum.model.problem import Constraint, Problem
from infimum.sos.domains import Box, Domain, Product
from infimum.sos.region import Region, box_of, read_conditions
from infimum.sos.space import read_polynomial

MAX_FUNCTIONS = 1000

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


def _is_python(source: Any) -> bool:
    return callable(source) and not isinstance(source, Function) and not hasattr(source, "free_symbols")


def _with_two_vectors(function: Any, split: int) -> Any:
    """g(x, y) as a function of one vector. A side with one variable is passed as a vector too."""
    is_pair = _is_python(function) and len(argument_order(function, None, None) or ()) == 2
    return (lambda v: function(v[:split], v[split:])) if is_pair else function


def default_names(outer: int, inner: int) -> tuple[str, ...]:
    """x1, x2, ..., then y1, y2, ..."""
    return (*numbered(outer), *(f"y{k + 1}" for k in range(inner)))


def as_game(
    functions: Any, domain: Any, inner: Any = None, variables: Any = None, degree: Any = None
) -> Game:
    """The game for whatever users pass."""
    several = isinstance(functions, Iterable) and not isinstance(functions, str) and not callable(functions)
    sources = list(functions) if several else [functions]
    if not 1 <= len(sources) <= MAX_FUNCTIONS:
        raise InputError(f"give 1 to {MAX_FUNCTIONS:,} functions, not {len(sources):,}")
    if inner is not None and len(sources) > 1:
        raise InputError("with an inner domain, give one function g(x, y)")
    sides = [as_domain(domain, "the domain")]
    sides += [] if inner is None else [as_domain(inner, "the inner domain")]
    whole = Product(*(side for side, _ in sides))
    split = sides[0][0].dimension
    if inner is not None:
        sources = [_with_two_vectors(sources[0], split)]
    python = {j for j, f in enumerate(sources) if _is_python(f)}
    unnamed = {j for j in python if degree is not None or argument_order(sources[j], None, None) is None}
    if degree is not None:
        from infimum.applications.minmax.values import from_values

        given = [name for _, own in sides for name in own or ()] if variables is None else declare(variables)
        named = {tuple(given): whole} if len(given) == whole.dimension else whole
        sources = [from_values(f, named, degree) if j in python else f for j, f in enumerate(sources)]
    names, formulas = _formulas(sources, unnamed, sides, variables)
    bounds = whole.apply(formulas[0], others=formulas[1:]).bounds
    outer_side = Side(names[:split], sides[0][0], bounds[:split])
    inner_side = None if inner is None else Side(names[split:], sides[1][0], bounds[split:])
    return Game(tuple(formulas), outer_side, inner_side)


def _formulas(
    sources: list[Any], unnamed_sources: set[int], sides: list[NamedDomain], variables: Any
) -> tuple[tuple[str, ...], list[Formula]]:
    """The variables, outer ones first, and the functions of them. Callables and series go by position."""
    count, split = sum(side.dimension for side, _ in sides), sides[0][0].dimension
    positional = default_names(split, count - split)
    by_name: dict[int, Formula] = {}
    by_position: dict[int, Formula] = {}
    for j, source in enumerate(sources):
        try:
            function = as_function(source, count)
            unnamed = isinstance(source, Series) or j in unnamed_sources
            if unnamed and function.dimension != count:
                raise InputError(f"it has {function.dimension} variable(s), and the domain has {count}")
            (by_position if unnamed else by_name)[j] = as_formula(function)
        except InputError as error:
            raise InputError(f"function {j + 1}: {error}") from None
    taken = [name for _, names in sides for name in names or ()]
    found = {name for formula in by_name.values() for name in formula.variables}
    if variables is not None:
        if taken:
            raise InputError("name the variables either in `variables` or in the domains, not in both")
        names = declare(variables)
    else:
        spare = sorted(found - set(taken), key=natural_key)
        if len(taken) + len(spare) < count and found - set(taken) <= set(positional):
            spare = [name for name in positional if name not in taken][: count - len(taken)]
        listed: list[str] = []
        for side, own in sides:
            listed += own or spare[: side.dimension]
            spare = spare if own else spare[side.dimension :]
        names = declare(listed + spare) if listed else ()
    if len(names) != count:
        raise InputError(
            f"the domain has {count} variable(s), but there are {len(names)}: {', '.join(names):.200}. "
            "Name them all, in order, with variables="
        )
    formulas = {j: Formula(names, formula.nodes) for j, formula in by_position.items()}
    for j, formula in by_name.items():
        try:
            formulas[j] = formula.with_variables(names)
        except InputError as error:
            raise InputError(f"function {j + 1}: {error}") from None
    return names, [formulas[j] for j in range(len(sources))]
