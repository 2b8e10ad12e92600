"""A min-max problem, from the functions and domains that users pass."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from infimum.common.errors import InputError
from infimum.io.certificate.fingerprint import fingerprint
from infimum.io.composite import MINMAX_KEY, Composite
from infimum.io.composite.entries import FORMAT_VERSION, write_factors
from infimum.io.composite.side import NamedDomain, Side, as_domain
from infimum.io.domains import Product
from infimum.model.formula import Formula
from infimum.model.formula.series import as_formula
from infimum.model.function import Function, Series
from infimum.model.names import declare, natural_key, numbered
from infimum.model.problem import Problem
from infimum.model.sources.agreement import Labelled, confirm_on_box
from infimum.model.sources.convert import as_function
from infimum.model.sources.tracing import argument_order

MAX_FUNCTIONS = 1000


def _is_python(source: Any) -> bool:
    return callable(source) and not isinstance(source, Function) and not hasattr(source, "free_symbols")


def _with_two_vectors(function: Any, split: int) -> Any:
    """g(x, y) as a function of one vector. A side with one variable is passed as a vector too."""
    is_pair = _is_python(function) and len(argument_order(function, None, None) or ()) == 2
    return (lambda v: function(v[:split], v[split:])) if is_pair else function


def default_names(outer: int, inner: int) -> tuple[str, ...]:
    """x1, x2, ..., then y1, y2, ..."""
    return (*numbered(outer), *(f"y{k + 1}" for k in range(inner)))


def labelled(functions: Iterable[Formula]) -> list[Labelled]:
    return [(f"function {j + 1}", f) for j, f in enumerate(functions)]


class MinMaxProblem(Composite):
    """The minimum over `domain` of the largest of `functions`, or of the only one's maximum over `inner`.

    It takes these arguments as `minmax` does.
    """

    def __init__(
        self,
        functions: Any,
        domain: Any,
        *,
        inner: Any = None,
        variables: Any = None,
        _fit: Callable[[Any, Any], Formula] | None = None,
    ) -> None:
        """`_fit` turns a Python function into a formula on a domain, where it is not to be traced."""
        several = isinstance(functions, Iterable) and not (isinstance(functions, str) or callable(functions))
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
        unnamed = {j for j in python if _fit or argument_order(sources[j], None, None) is None}
        if _fit:
            given = [n for _, own in sides for n in own or ()] if variables is None else declare(variables)
            named = {tuple(given): whole} if len(given) == whole.dimension else whole
            sources = [_fit(f, named) if j in python else f for j, f in enumerate(sources)]
        names, formulas = _formulas(sources, unnamed, sides, variables)
        bounds = whole.apply(formulas[0], others=formulas[1:]).bounds
        confirm_on_box(labelled(formulas), bounds)
        #: Each is a function of the outer variables and then the inner ones.
        self.functions = tuple(formulas)
        self._kind = "largest" if inner is None else "minmax"
        self._outer = Side(names[:split], sides[0][0], bounds[:split])
        self._inner = None if inner is None else Side(names[split:], sides[1][0], bounds[split:])

    @functools.cached_property
    def _joint(self) -> Problem:
        """The first function on both domains."""
        sides, function = [self._outer, *filter(None, [self._inner])], self.functions[0]
        constraints = [constraint for side in sides for constraint in side.constraints]
        return Problem(function, np.vstack([side.bounds for side in sides]), function.variables, constraints)

    def _words(self) -> list[str]:
        """For a problem with an inner domain. The certificate of any other has the hash of its epigraph."""
        return ["minmax", str(len(self._outer.names)), fingerprint(self._joint)]

    def _to_json(self) -> dict[str, Any]:
        sides = {"minimize_over": self._outer, "maximize_over": self._inner}
        domains = {key: write_factors(side.domain, side.names) for key, side in sides.items() if side}
        return {MINMAX_KEY: FORMAT_VERSION, "functions": list(map(str, self.functions)), **domains}

    def __repr__(self) -> str:
        reply = (
            f"{len(self._inner.names)} variable(s)" if self._inner else f"{len(self.functions)} function(s)"
        )
        return f"<MinMaxProblem: min over {len(self._outer.names)} variable(s), max over {reply}>"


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
    formulas = {j: Formula(names, formula.nodes, formula._origin) for j, formula in by_position.items()}
    for j, formula in by_name.items():
        try:
            formulas[j] = formula.with_variables(names)
        except InputError as error:
            raise InputError(f"function {j + 1}: {error}") from None
    return names, [formulas[j] for j in range(len(sources))]
