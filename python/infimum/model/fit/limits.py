"""The bounds and the start of a fit, in the forms that SciPy's `curve_fit` has, or by name."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from infimum.common.arrays import Floats, finite_array, real_array
from infimum.common.errors import InputError, warn
from infimum.common.quoting import shorten
from infimum.model.bounds import box_of

_FORMS = "bounds must be (lows, highs), as in SciPy's curve_fit, or a dict such as {'a': (0, 10)}"


def _ends(bounds: Any) -> list[Floats]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = [np.squeeze(bounds.lb), np.squeeze(bounds.ub)]
    if not isinstance(bounds, list | tuple | np.ndarray) or np.shape(bounds[:0]) == () or len(bounds) != 2:
        raise InputError(f"{_FORMS}; for one pair per parameter, pass np.transpose(pairs)")
    ends = []
    for end, infinity, name in zip(bounds, (-math.inf, math.inf), ("lows", "highs"), strict=True):
        if isinstance(end, list | tuple):
            end = [infinity if one is None else one for one in end]
        ends.append(real_array(infinity if end is None else end, f"the bounds' {name}"))
    if any(end.ndim > 1 for end in ends):
        raise InputError(_FORMS)
    return ends


def implied_count(bounds: Any, p0: Any) -> int | None:
    """How many parameters the start or the bounds speak of, if they do so by position."""
    if p0 is not None and not isinstance(p0, Mapping):
        return int(np.atleast_1d(finite_array(p0, "p0")).shape[-1])
    if bounds is None or isinstance(bounds, Mapping):
        return None
    return max((len(end) for end in _ends(bounds) if end.ndim), default=None)


def fit_box(bounds: Any, names: tuple[str, ...]) -> Floats:
    if bounds is None or isinstance(bounds, Mapping):
        return box_of(bounds, names, None)
    ends = _ends(bounds)
    for end in ends:
        if end.ndim and len(end) != len(names):
            raise InputError(
                f"the model has {len(names)} parameters ({', '.join(names[:8])}), but the bounds have "
                f"{len(end)}; {_FORMS}"
            )
    box = np.stack([np.broadcast_to(end, len(names)) for end in ends], axis=-1)
    # With two parameters, the pairs that `minimize` takes have the same shape.
    may_be_pairs = len(names) == 2 and all(end.ndim and end[0] < end[1] for end in ends)
    if may_be_pairs and not (box[:, 0] < box[:, 1]).all():
        raise InputError(f"{_FORMS}; these look like one pair per parameter")
    if may_be_pairs and isinstance(bounds, list) and isinstance(bounds[0], tuple) and box[0, 1] != box[1, 0]:
        warn(f"the bounds are read as (lows, highs): {names[0]} lies in {box[0].tolist()}")
    return box_of(box, names, None)


def fit_start(p0: Any, names: tuple[str, ...]) -> Floats:
    """One start in each row."""
    if isinstance(p0, Mapping):
        given = {str(key): value for key, value in p0.items()}
        for name in sorted(given.keys() ^ set(names))[:1]:
            flaw = "has no value for" if name in names else "names the unknown parameter"
            raise InputError(f"p0 {flaw} {shorten(name)}")
        p0 = [given[name] for name in names]
    start = np.atleast_2d(finite_array(p0, "p0"))
    if start.shape[1:] != (len(names),):
        raise InputError(
            f"the model has {len(names)} parameters ({', '.join(names[:8])}), but p0 has {start.shape[-1]}"
        )
    return start
