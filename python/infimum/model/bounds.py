"""Bounds, from the forms that users give to one (d, 2) array."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from infimum.common.arrays import Floats, real_array
from infimum.common.errors import InputError
from infimum.model.names import numbered


def read_bounds(bounds: Any) -> Any:
    """None, a mapping by name, or the array of `as_pairs`."""
    return bounds if bounds is None or isinstance(bounds, Mapping) else as_pairs(bounds)


def spread_bounds(bounds: Any, dimension: int) -> Any:
    """One pair for all variables, repeated for each. Other bounds stay as they are."""
    if bounds is None or isinstance(bounds, Mapping):
        return bounds
    pairs = as_pairs(bounds)
    return np.tile(pairs, (dimension, 1)) if pairs.ndim == 1 else pairs


def as_pairs(bounds: Any) -> Floats:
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
            + ("; a starting point is given as x0=" if array.ndim == 1 else "")
        )
    return array if array.size else array.reshape(0, 2)


def box_of(pairs: Any, variables: tuple[str, ...], default: Floats | None) -> Floats:
    known = ", ".join(variables[:8]) + (", ..." if len(variables) > 8 else "")
    box = np.empty((len(variables), 2))
    box[:] = (-math.inf, math.inf) if default is None else default
    if isinstance(pairs, Mapping):
        axes = {name: axis for axis, name in enumerate(variables)}
        for key, value in pairs.items():
            if str(key) not in axes:
                raise InputError(f"there are bounds for {str(key)!r:.40}, but the variables are {known}")
            if not isinstance(value, list | tuple | np.ndarray) or (pair := as_pairs(value)).shape != (2,):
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


def axis_names(own: tuple[str, ...] | None, dimension: int, pairs: Any) -> tuple[str, ...]:
    """The variables of a function given by coefficients. Bounds by name may rename all of them."""
    names = own or numbered(dimension)
    if isinstance(pairs, Mapping) and len(pairs) == len(names) and not set(map(str, pairs)) & set(names):
        return tuple(map(str, pairs))
    return names
