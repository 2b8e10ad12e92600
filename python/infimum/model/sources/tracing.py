"""Finds the formula of a Python function by calling it on symbolic variables."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.common.errors import InputError, warn
from infimum.model.formula.graph import Formula, Origin
from infimum.model.names import numbered
from infimum.model.sources import expressions, libraries
from infimum.model.sources.symbols import as_value

# A second trace exposes random numbers and state. A large function gets one only if its values vary.
_MAX_NODES_TRACED_TWICE = 10_000

UNSTEADY = "two calls gave different formulas, as random numbers or state do"


def _parameter_names(function: Callable[..., Any]) -> tuple[str, ...] | None:
    """The names of a function of several numbers, or None for a function of one vector."""
    if isinstance(function, np.ufunc):
        return numbered(function.nin) if function.nin > 1 else None
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    required = tuple(
        p.name
        for p in parameters
        if p.default is p.empty and p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)
    )
    return required if len(required) > 1 else None


def with_arguments(function: Callable[..., Any], extra: tuple[Any, ...]) -> Callable[..., Any]:
    """SciPy's ``args``: the function with these arguments after its variables."""

    def bound(*x: Any) -> Any:
        return function(*x, *extra)

    names = _parameter_names(function) or ()
    names = names[: -len(extra)] if len(names) > len(extra) + 1 else ("x",)
    kind = inspect.Parameter.POSITIONAL_ONLY
    vars(bound)["__signature__"] = inspect.Signature([inspect.Parameter(name, kind) for name in names])
    return bound


def argument_order(
    function: Callable[..., Any], dimension: int | None, names: Sequence[str] | None
) -> tuple[str, ...] | None:
    """The variable that each argument receives, or None for a function of one vector.

    Arguments go by name, or by position if they share no name with the variables.
    """
    parameters = _parameter_names(function)
    if parameters is None:
        return None
    count = dimension if names is None else len(names)
    positional = names is not None and not set(parameters) & set(names)
    if count is not None and count != len(parameters) and (positional or names is None):
        raise InputError(
            f"the function takes {len(parameters)} arguments ({', '.join(parameters)}), "
            f"but there are bounds for {count}; to pass it a vector and then data, use args=(...)"
        )
    return tuple(names) if names and positional else parameters


class Trace:
    """A Python function of the variables `names`, and the formulas that it gave for symbols.

    They are passed one by one if `spread`. Without `limits` the function has one value, and that is the one
    formula. With limits (lower, upper), each finite one gives a formula that must not be negative.
    A `trusted` function is one of ours, and is traced only once.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        names: Sequence[str],
        *,
        spread: bool = False,
        limits: Any = None,
        trusted: bool = False,
    ) -> None:
        self.function, self.names, self.spread, self.limits = function, names, spread, limits
        self.confirmed_on: Floats | None = None
        #: Whether the function needs the arrays that it makes to take symbols. Only a failure tells.
        self.converts = False
        values, notes = self._values()
        self.size, self.precision = len(values), notes.precision
        self.keys = list(dict.fromkeys(key for keys in notes.keys.values() for key in keys))
        self.rows, self.relations = self._rows(len(values))
        self.formulas = self._formulas(values)
        small = sum(len(one.nodes) for one in self.formulas) <= _MAX_NODES_TRACED_TWICE
        if small and not trusted and not self.repeats():
            raise untraceable(UNSTEADY)

    def call(self, x: Any) -> Any:
        return self.function(*x) if self.spread else self.function(x)

    def repeats(self) -> bool:
        """Whether another trace gives the same formulas."""
        try:
            values, _ = self._values()
            return len(values) == self.size and self._formulas(values) == self.formulas
        except InputError:
            return False

    def marked(self) -> list[Formula]:
        """The formulas, each with the means to compare it with the function."""
        axes = tuple(range(len(self.names)))
        return [
            Formula(formula.variables, formula.nodes, Origin(self, number, axes))
            for number, formula in enumerate(self.formulas)
        ]

    def _values(self) -> tuple[list[expressions.Expression], expressions.Notes]:
        x = expressions.variables(list(self.names))
        notes = expressions.Notes()
        token, loaded = expressions.notes.set(notes), libraries.loaded()
        try:
            with (
                libraries.taking_symbols(),
                libraries.comparable_arrays() if self.converts else nullcontext(),
            ):
                result = self.call(x)
        except Exception as error:
            if libraries.loaded() != loaded:  # The function imports one itself.
                return self._values()
            if not self.converts and not isinstance(error, IndexError):
                self.converts = True
                return self._values()
            reason = f"on a symbolic x of length {len(x)} it raised {type(error).__name__}: {error}"
            if "arrays used as indices" in str(error) or "only integers, slices" in str(error):
                reason = "a variable or a condition on it was used as an index; use np.where(condition, a, b)"
            elif isinstance(error, IndexError) or "values to unpack" in str(error):
                raise InputError(
                    f"the function needs one pair of bounds for each variable: {reason}"
                ) from error
            raise untraceable(notes.refusals[-1] if notes.refusals else reason) from error
        finally:
            expressions.notes.reset(token)
        if notes.refusals:
            raise untraceable(notes.refusals[0])
        return [as_value(entry) for entry in np.asarray(result, dtype=object).flat], notes

    def _rows(self, size: int) -> tuple[list[tuple[int, int, float]], list[str]]:
        """For each formula, (i, s, c) such that it is s * (value[i] - c), and how it compares with 0."""
        if self.limits is None:
            if size != 1:
                raise InputError(f"the function returns {size} values; it must return one")
            return [(0, 1, 0.0)], []
        try:
            limits = [np.broadcast_to(np.asarray(side, float), size).tolist() for side in self.limits]
        except ValueError:
            raise InputError(f"a constraint has {size} values, but not as many limits") from None
        rows, relations = [], []
        for index, (low, high) in enumerate(zip(*limits, strict=True)):
            if low != -math.inf:
                rows.append((index, 1, low))
                relations.append("==" if low == high else ">=")
            if high not in (math.inf, low):
                rows.append((index, -1, high))
                relations.append(">=")
        return rows, relations

    def _formulas(self, values: list[expressions.Expression]) -> list[Formula]:
        if self.limits is not None:
            values = [values[i] - limit if sign > 0 else limit - values[i] for i, sign, limit in self.rows]
        return [expressions.compile_expression(value, self.names) for value in values]


def trace(
    function: Callable[..., Any], dimension: int | None = None, names: Sequence[str] | None = None
) -> Formula:
    """The formula of ``f(x)``, with x a vector, or of ``f(x, y, ...)``."""
    parameters = argument_order(function, dimension, names)
    arguments = parameters or vector_names(names, dimension)
    formula = Trace(function, arguments, spread=parameters is not None).marked()[0]
    return formula if names is None else formula.with_variables(names)


def vector_names(names: Sequence[str] | None, dimension: int | None) -> Sequence[str]:
    return names or numbered(dimension or 1)


def question_length(formula: Formula) -> None:
    """For a function whose length nothing told, so that it was traced with one variable.

    SciPy's second argument is a starting point. With two entries, it passes for one variable's bounds.
    """
    if formula._origin is None or formula._origin.trace.spread:
        return
    try:
        longer = Trace(formula._origin.trace.function, numbered(2)).formulas[0]
    except InputError:
        return
    if ("var", 1) in longer.nodes:
        advice = "give one pair of bounds for each variable, as in [(-2, 2), (-2, 2)], and a start as x0="
        if ("var", 0) not in formula.nodes:
            raise InputError(f"the function needs several variables, and nothing tells how many: {advice}")
        warn(f"the function takes a vector of any length, and was given one variable: {advice}")


def untraceable(reason: str) -> InputError:
    return InputError(
        f"the function cannot be traced: {reason}. For a black box, "
        "infimum.interpolate(function, bounds) builds a polynomial surrogate"
    )
