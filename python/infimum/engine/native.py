"""Between the Python options and results and those of the compiled library."""

from __future__ import annotations

import math
from collections.abc import Sequence

from infimum._core import minimize as core
from infimum._core.function import Function as NativeFunction
from infimum.common.arrays import Floats
from infimum.engine.contract import Options, Outcome
from infimum.engine.result import Minimizer
from infimum.model.function import Function
from infimum.model.problem import Problem


def settings(options: Options) -> core.Settings:
    return core.Settings(options)


def outcome(result: core.Result, options: Options, method: str) -> Outcome:
    minimizers = [Minimizer(*one) for one in result.minimizers] if options.all_minimizers else None
    x, proved_bound = result.x, result.proved_bound
    return Outcome(
        result.status,
        x if x.size or result.upper_bound < math.inf else None,
        result.lower_bound,
        result.upper_bound,
        method,
        result.message,
        confidence=result.confidence,
        proof=None if proved_bound is None else result.proof,
        proved_bound=proved_bound if proved_bound != result.lower_bound else None,
        regions=result.regions,
        minimizers=minimizers,
        isolated=result.isolated,
        violation=result.violation,
        upper_proved=result.upper_proved,
    )


def solve(function: Function | NativeFunction, bounds: Floats, options: Options) -> Outcome:
    """Minimise by splitting."""
    compiled = function._native() if isinstance(function, Function) else function
    result = core.minimize(compiled, bounds, settings(options), options.callback)
    return outcome(result, options, "splitting")


def solve_problem(problem: Problem, options: Options, integers: Sequence[int] = ()) -> Outcome:
    """Minimise the objective by splitting. `integers` are the positions of the variables that are whole."""
    return outcome(core.solve(problem, list(integers), options), options, "splitting")
