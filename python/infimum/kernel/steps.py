"""The two halves of the kernel method, on their own."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from infimum._core import kernel as core
from infimum._core.function import Function as NativeFunction
from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.engine import native
from infimum.engine.checks import checked_options
from infimum.io import as_problem
from infimum.kernel.method import native_settings
from infimum.kernel.model import Model
from infimum.kernel.settings import Settings
from infimum.model.formula import Formula


@dataclass(frozen=True)
class Bound:
    """min f >= lower_bound, with probability at least `confidence`."""

    lower_bound: float
    confidence: float
    #: How many frequencies were drawn; 0 for the summed certificate.
    samples: int


def fit(
    f: Any,
    bounds: Any = None,
    *,
    settings: Settings | None = None,
    atol: float = 1e-8,
    rtol: float = 1e-8,
    time_limit: float | None = 60.0,
    memory_limit: int | None = None,
    threads: int = 0,
    seed: int = 0,
    x0: Any = None,
    device: str = "cpu",
) -> Model:
    """Fit a non-negative model to f - min f. The options are those of `infimum.minimize`.

    The fit stops early once the model closes the gap to the tolerance. Ctrl-C gives the model so far.
    """
    series, box, _ = _as_series(f, bounds)
    limits = {"time_limit": time_limit, "memory_limit": memory_limit, "threads": threads, "seed": seed}
    given = {"kernel": settings, "atol": atol, "rtol": rtol, "x0": x0, "device": device}
    options = checked_options(len(box), limits | given)
    return Model._from_native(
        core.fit(series, box, native.settings(options), native_settings(options), None), box
    )


def certify(
    f: Any,
    model: Model,
    bounds: Any = None,
    *,
    settings: Settings | None = None,
    delta: float | None = None,
    atol: float = 1e-8,
    time_limit: float | None = 60.0,
    memory_limit: int | None = None,
    threads: int = 0,
    seed: int = 0,
    device: str = "cpu",
) -> Bound:
    """The lower bound on f that `model` gives. It is valid whatever the model.

    `delta` is the chance of failure allowed to a sampled certificate, 0.01 by default. Each call with a new
    seed spends it again. `atol` is how much accuracy a change of basis may lose. After the time limit or
    Ctrl-C, the bound is that of g = 0.
    """
    if not isinstance(model, Model):
        raise InputError(f"model must be an infimum.kernel.Model, not {model!r:.40}")
    series, box, error = _as_series(f, bounds)
    limits = {"time_limit": time_limit, "memory_limit": memory_limit, "threads": threads, "seed": seed}
    options = checked_options(
        len(box), limits | {"kernel": settings, "delta": delta, "atol": atol, "device": device}
    )
    lower, risk, samples, _, _ = core.certify(
        series, box, native.settings(options), native_settings(options), model._native()
    )
    return Bound(math.nextafter(lower - error, -math.inf) if error else lower, 1 - risk, samples)


def _as_series(f: Any, bounds: Any) -> tuple[NativeFunction, Floats, float]:
    """The compiled series, its box, and how far it may be from f."""
    problem = as_problem(f, bounds)
    problem._require_continuous("the kernel method")
    if problem.constraints:
        raise InputError("the kernel method cannot honour constraints; use the method 'sos'")
    box = problem.finite_bounds()
    if not isinstance(problem.objective, Formula):
        return problem.objective._native(), box, 0.0
    from infimum.model.formula.series import rounded_series

    rounded = rounded_series(problem.objective, box)
    if rounded is None:
        raise InputError("a kernel model needs a polynomial, or a polynomial in sines and cosines")
    return rounded.series._native(), rounded.bounds, rounded.error
