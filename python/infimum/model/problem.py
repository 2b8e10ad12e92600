"""A problem: an objective, its variables' bounds, and constraints."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from infimum.common.arrays import Floats, real_array
from infimum.common.errors import InputError
from infimum.model.function import Function, Series
from infimum.model.names import natural_key, numbered

SENSES = (None, "minimize", "maximize")


@dataclass(frozen=True)
class Constraint:
    """function >= 0, or function == 0."""

    function: Function
    relation: str


class Problem:
    """An objective with bounds and constraints, each in any form that `minimize` takes.

    `bounds` becomes a (d, 2) array, with infinities where there is no bound. `sense` records whether a file
    asks to "minimize" or to "maximize".
    """

    def __init__(
        self,
        objective: Any,
        bounds: Any = None,
        variables: Sequence[str] | None = None,
        constraints: Any = (),
        name: str | None = None,
        sense: str | None = None,
    ) -> None:
        if sense not in SENSES:
            raise InputError(f"sense must be 'minimize' or 'maximize', not {sense!r:.40}")
        self.name, self.sense = name, sense
        names = None if variables is None else _names(variables)
        pairs = bounds if bounds is None or isinstance(bounds, Mapping) else _pairs(bounds)
        items = _listed(constraints)
        self.objective: Function
        self.constraints: tuple[Constraint, ...]
        if isinstance(objective, Series) and not items:
            self.objective, self.constraints = objective, ()
            self.variables: tuple[str, ...] = _series_variables(objective, names, pairs)
        else:
            self.objective, self.variables, self.constraints = _formulas(objective, pairs, names, items)
        self.bounds: Floats = _box(pairs, self.variables, self.objective.default_bounds)

    @property
    def dimension(self) -> int:
        return len(self.variables)

    def finite_bounds(self) -> Floats:
        """The bounds, for a method that needs all of them."""
        if not all(map(math.isfinite, self.bounds.ravel().tolist())):
            axis = int(np.argwhere(~np.isfinite(self.bounds))[0, 0])
            lower, upper = self.bounds[axis]
            raise InputError(
                f"{self.variables[axis]!r:.40} needs finite bounds, but has [{lower:g}, {upper:g}]. Give "
                "them (bounds=..., or --bound NAME=LOW:HIGH), or for a polynomial use the method 'sos'"
            )
        return self.bounds

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a problem file."""
        from infimum.io import save

        save(self, path)

    def _replace(self, **fields: Any) -> Problem:
        """A copy with other values, which are taken as they are."""
        copy = object.__new__(Problem)
        copy.__dict__.update(self.__dict__, **fields)
        return copy

    def __repr__(self) -> str:
        title = f" {self.name!r}" if self.name else ""
        return f"<Problem{title}: {self.dimension} variables, {len(self.constraints)} constraints>"


def as_problem(f: Any, bounds: Any = None, constraints: Any = ()) -> Problem:
    """The problem for whatever users pass. Bounds replace a Problem's own; constraints add to its own."""
    if isinstance(f, os.PathLike):
        from infimum.io import load

        f = load(f)
    if not isinstance(f, Problem):
        return Problem(f, bounds, constraints=constraints)
    problem: Problem = f
    if bounds is not None:
        pairs = bounds if isinstance(bounds, Mapping) else _pairs(bounds)
        problem = f._replace(bounds=_box(pairs, f.variables, f.bounds))
    if items := _listed(constraints):
        return Problem(f.objective, problem.bounds, f.variables, [*f.constraints, *items], f.name, f.sense)
    return problem


def spread_bounds(bounds: Any, dimension: int) -> Any:
    """One pair for all variables, repeated for each. Other bounds stay as they are."""
    if bounds is None or isinstance(bounds, Mapping):
        return bounds
    pairs = _pairs(bounds)
    return np.tile(pairs, (dimension, 1)) if pairs.ndim == 1 else pairs


def _listed(constraints: Any) -> list[Any]:
    if constraints is None or (type(constraints) is tuple and not constraints):
        return []
    single = isinstance(constraints, str | Mapping) or not isinstance(constraints, Iterable)
    return [constraints] if single else list(constraints)


def _names(variables: Any) -> tuple[str, ...]:
    if not isinstance(variables, list | tuple) or not all(
        isinstance(name, str) and name for name in variables
    ):
        raise InputError("variables must be a list of names")
    if len(set(variables)) < len(variables):
        seen: set[str] = set()
        for name in variables:
            if name in seen:
                raise InputError(f"the variable {name!r:.40} is declared twice")
            seen.add(name)
    return tuple(variables)


def _series_variables(series: Series, names: tuple[str, ...] | None, pairs: Any) -> tuple[str, ...]:
    if names is None:
        names = series.variables or numbered(series.dimension)
        if isinstance(pairs, Mapping) and len(pairs) == len(names) and not set(map(str, pairs)) & set(names):
            names = tuple(map(str, pairs))
    if len(names) != series.dimension:
        raise InputError(f"the objective has {series.dimension} variables, but {len(names)} are declared")
    return names


def _formulas(
    source: Any, pairs: Any, names: tuple[str, ...] | None, items: list[Any]
) -> tuple[Function, tuple[str, ...], tuple[Constraint, ...]]:
    """The objective and the constraints as functions of the same variables.

    These are the declared ones; else the keys of the bounds, if those cover all; else all that occur.
    """
    from infimum.model.sources.constraints import as_constraints
    from infimum.model.sources.convert import as_function

    if names is None and isinstance(pairs, Mapping) and pairs and not isinstance(source, Series):
        with suppress(InputError):
            return _formulas(source, pairs, tuple(map(str, pairs)), items)
    dimension = len(pairs) if isinstance(pairs, np.ndarray) and pairs.ndim == 2 else None
    objective = as_function(source, dimension, names)
    if isinstance(objective, Series):
        names = _series_variables(objective, names, pairs)
    elif names is None:
        names = objective.variables or ()
        if len(names) != dimension:
            found = (one.function for item in items for one in as_constraints(item, None, len(names)))
            if extra := {name for function in found for name in function.variables or ()} - set(names):
                names = tuple(sorted({*names, *extra}, key=natural_key))
            elif not names:
                names = numbered(dimension or 0)
            objective = as_function(objective, None, names)
    constraints = []
    for position, item in enumerate(items):
        try:
            for one in as_constraints(item, names, len(names)):
                constraints.append(Constraint(as_function(one.function, None, names), one.relation))
        except InputError as error:
            raise InputError(f"constraint {position + 1}: {error}") from None
    return objective, names, tuple(constraints)


def _pairs(bounds: Any) -> Floats:
    """SciPy's forms: a `Bounds` or pairs, with None for no bound. One bare pair has the shape (2,)."""
    if type(bounds) is tuple and len(bounds) == 2 and {*map(type, bounds)} <= {int, float}:
        return real_array(bounds, "bounds")
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        ends = np.broadcast_arrays(real_array(bounds.lb, "bounds.lb"), real_array(bounds.ub, "bounds.ub"))
        return np.stack(ends, axis=-1).reshape((2,) if ends[0].size == 1 else (-1, 2))

    def filled(pair: Any) -> Any:
        if isinstance(pair, list | tuple) and len(pair) == 2:
            return -math.inf if pair[0] is None else pair[0], math.inf if pair[1] is None else pair[1]
        return pair

    if isinstance(bounds, Iterable) and not isinstance(bounds, str | np.ndarray):
        bounds = [filled(pair) for pair in bounds]
        if len(bounds) == 2 and not isinstance(bounds[0], tuple):
            bounds = filled(bounds)
    array = real_array(bounds, "bounds")
    if array.size and (array.ndim not in (1, 2) or array.shape[-1] != 2):
        raise InputError(
            f"bounds must be one pair (lower, upper) per variable, but has the shape {array.shape}"
        )
    return array if array.size else array.reshape(0, 2)


def _box(pairs: Any, variables: tuple[str, ...], default: Floats | None) -> Floats:
    known = ", ".join(variables[:8]) + (", ..." if len(variables) > 8 else "")
    box = np.empty((len(variables), 2))
    box[:] = (-math.inf, math.inf) if default is None else default
    if isinstance(pairs, Mapping):
        axes = {name: axis for axis, name in enumerate(variables)}
        for key, value in pairs.items():
            if str(key) not in axes:
                raise InputError(f"there are bounds for {str(key)!r:.40}, but the variables are {known}")
            if not isinstance(value, list | tuple | np.ndarray) or (pair := _pairs(value)).shape != (2,):
                raise InputError(f"the bounds of {str(key)!r:.40} must be a pair (lower, upper)")
            box[axes[str(key)]] = pair
    elif pairs is not None:
        if pairs.ndim == 2 and len(pairs) != len(variables):
            raise InputError(
                f"there are {len(variables)} variables ({known}), but {len(pairs)} pairs of bounds"
            )
        box[:] = pairs
    for name, (lower, upper) in zip(variables, box.tolist(), strict=True):
        if not (lower <= upper and lower < math.inf and upper > -math.inf):
            flaw = "reversed" if lower > upper else "not finite"
            raise InputError(f"the bounds of {name!r:.40} are {flaw}: [{lower}, {upper}]")
    box.flags.writeable = False
    return box
