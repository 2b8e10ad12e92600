"""From users' keyword arguments to checked Options."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from infimum.common.arrays import finite_array, whole_number
from infimum.common.errors import InputError
from infimum.engine import METHODS, UNDEFINED
from infimum.engine.contract import Options
from infimum.engine.scipy_options import method_advice, unknown_option

_REAL = (int, float, np.integer, np.floating)


def _non_negative(value: Any, name: str, *, finite: bool = True) -> float:
    real = isinstance(value, _REAL) and not isinstance(value, bool)
    if not real or not value >= 0 or (finite and value == math.inf):
        raise InputError(
            f"{name} must be a {'finite ' if finite else ''}number, at least 0, not {value!r:.40}"
        )
    return float(value)


def _choice(value: Any, name: str, choices: tuple[str, ...], advice: str = "") -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r:.40}{advice}")
    return value


def _delta(value: Any) -> float:
    if not 0 < _non_negative(value, "delta") < 1:
        raise InputError(f"delta must lie strictly between 0 and 1, not {value!r}")
    return float(value)


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "method": lambda value: _choice(value, "method", METHODS, method_advice(value)),
    "atol": lambda value: _non_negative(value, "atol"),
    "rtol": lambda value: _non_negative(value, "rtol"),
    "time_limit": lambda value: _non_negative(value, "time_limit", finite=False),
    "memory_limit": lambda value: whole_number(value, "memory_limit", 1, 2**62),
    "threads": lambda value: whole_number(value, "threads", 0, 1024),
    "seed": lambda value: whole_number(value, "seed", 0, 2**64 - 1),
    "x0": lambda value: finite_array(value, "x0"),
    "undefined": lambda value: _choice(value, "undefined", UNDEFINED),
    "delta": _delta,
    "device": lambda value: _choice(value, "device", ("cpu", "cuda")),
    **dict.fromkeys(("all_minimizers", "certificate", "split"), bool),
    **dict.fromkeys(("kernel", "sos", "client"), lambda value: value),
}


def checked_options(dimension: int | None, settings: dict[str, Any]) -> Options:
    """None stands for an option's default, except that it lifts the time limit.

    Without a dimension, the shape of x0 is left unchecked.
    """
    options = Options()
    for name, value in settings.items():
        if name not in _CHECKS:
            raise unknown_option(name, [*_CHECKS, "bounds", "constraints", "integrality", "callback", "args"])
        if value is not None:
            setattr(options, name, _CHECKS[name](value))
        elif name == "time_limit":
            options.time_limit = math.inf
    if dimension is not None:
        shape_starts(options, dimension)
    return options


def shape_starts(options: Options, dimension: int) -> None:
    """Gives x0 one row for each point."""
    if options.x0 is not None:
        shape, options.x0 = options.x0.shape, np.atleast_2d(options.x0)
        if options.x0.shape[1:] != (dimension,):
            raise InputError(f"there are {dimension} variables, but x0 has the shape {shape}")
