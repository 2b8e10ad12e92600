"""Finds the formula of a Python function by calling it on symbolic variables."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from infimum.common.errors import InputError
from infimum.model.formula.graph import Formula
from infimum.model.names import numbered
from infimum.model.sources import expressions

# Small functions are traced twice, which exposes those that draw random numbers or keep state.
_MAX_NODES_TRACED_TWICE = 10_000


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
            f"but there are bounds for {count}"
        )
    return tuple(names) if names and positional else parameters


def trace(
    function: Callable[..., Any], dimension: int | None = None, names: Sequence[str] | None = None
) -> Formula:
    """The formula of ``f(x)``, with x a vector, or of ``f(x, y, ...)``."""
    parameters = argument_order(function, dimension, names)
    arguments = parameters or vector_names(names, dimension)
    spread = parameters is not None
    formula = _trace_once(function, arguments, spread=spread)
    small = len(formula.nodes) <= _MAX_NODES_TRACED_TWICE
    if small and formula != _trace_once(function, arguments, spread=spread):
        raise _untraceable("two calls gave different formulas, as random numbers or state do")
    return formula if names is None else formula.with_variables(names)


def vector_names(names: Sequence[str] | None, dimension: int | None) -> Sequence[str]:
    return names or numbered(dimension or 1)


def _trace_once(function: Callable[..., Any], names: Sequence[str], *, spread: bool) -> Formula:
    values = trace_values(function, names, spread=spread)
    if len(values) != 1:
        raise InputError(f"the function returns {len(values)} values; it must return one")
    return expressions.compile_expression(values[0], names)


def trace_values(
    function: Callable[..., Any], names: Sequence[str], *, spread: bool
) -> list[expressions.Expression]:
    """What the function returns for symbolic variables, passed one by one if `spread`."""
    x = expressions.variables(list(names))
    refusals: list[str] = []
    token = expressions.refusals.set(refusals)
    try:
        result = function(*x) if spread else function(x)
    except Exception as error:
        reason = f"on a symbolic x of length {len(x)} it raised {type(error).__name__}: {error}"
        if isinstance(error, IndexError) or "values to unpack" in str(error):
            raise InputError(f"the function needs one pair of bounds for each variable: {reason}") from error
        raise _untraceable(refusals[-1] if refusals else reason) from error
    finally:
        expressions.refusals.reset(token)
    if refusals:
        raise _untraceable(refusals[0])
    values = []
    for entry in np.asarray(result, dtype=object).flat:
        value = expressions.as_expression(entry)
        if value is None:
            raise InputError(f"the function returns a {type(entry).__name__}, not a real number")
        values.append(value)
    return values


def _untraceable(reason: str) -> InputError:
    return InputError(
        f"the function cannot be traced: {reason}. For a black box, "
        "infimum.interpolate(function, bounds) builds a polynomial surrogate"
    )
