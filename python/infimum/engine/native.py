"""Between the Python options and results and those of the compiled library."""

from __future__ import annotations

from infimum._core import minimize as core
from infimum._core.function import Function as NativeFunction
from infimum._core.function import Series as NativeSeries
from infimum.common.arrays import Floats
from infimum.engine.contract import Options, Outcome
from infimum.engine.result import Minimizer
from infimum.model.function import Function


def settings(options: Options) -> core.Settings:
    return core.Settings(
        options.atol,
        options.rtol,
        max(options.time_limit, 0.0),
        options.memory_limit,
        options.threads,
        options.seed,
        options.x0,
        options.target,
        options.cutoff,
        options.max_regions,
        options.all_minimizers,
        options.certificate,
    )


def outcome(result: core.Result, options: Options, method: str, bounder: str) -> Outcome:
    """`bounder` tells a checker how the leaves of the result's tree were bounded."""
    minimizers = [Minimizer(*one) for one in result.minimizers] if options.all_minimizers else None
    proved_bound = result.proved_bound
    return Outcome(
        result.status,
        result.x,
        result.lower_bound,
        result.upper_bound,
        method,
        confidence=result.confidence,
        proof=None if proved_bound is None else lambda: {"kind": "tree", "bounder": bounder, **result.tree()},
        proved_bound=proved_bound if proved_bound != result.lower_bound else None,
        regions=result.regions,
        minimizers=minimizers,
        isolated=result.isolated,
    )


def solve(function: Function | NativeFunction, bounds: Floats, options: Options) -> Outcome:
    """Minimise by splitting."""
    compiled = function._native() if isinstance(function, Function) else function
    result = core.minimize(compiled, bounds, settings(options), options.callback)
    return outcome(result, options, "splitting", "dense" if isinstance(compiled, NativeSeries) else "formula")
