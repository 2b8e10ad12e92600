"""Which method gets a problem."""

from __future__ import annotations

import math

from infimum.common.errors import InputError
from infimum.engine.contract import Options, Outcome, is_plain_box
from infimum.model.problem import Problem
from infimum.solve import escalation, turns
from infimum.solve.splitting import split


def solve(problem: Problem, options: Options) -> Outcome:
    """Minimise the problem's objective."""
    method = options.method
    if options.kernel is not None or options.split or options.delta is not None or options.device != "cpu":
        if method not in ("auto", "kernel"):
            raise InputError(
                f"kernel, split, delta and device belong to the method 'kernel', not to {method!r}"
            )
        method = "kernel"
    if options.sos is not None:
        if method not in ("auto", "sos"):
            raise InputError(f"the sos settings belong to the method 'sos', not to {method!r}")
        method = "sos"
    if method != options.method:
        options = options.but(method=method)
    if method in ("kernel", "sos"):
        problem._require_continuous(f"the method {method!r}")
    if method == "kernel":
        _require_box(problem)
    if method == "sos":
        return _relax(problem, options)
    if options.client is not None:
        from infimum.cluster import regions

        return regions.solve(problem, options, solve)
    if method == "kernel":
        from infimum.solve import by_kernel

        return by_kernel.solve(problem, options)
    if method == "splitting":
        return split(problem, options)
    return escalation.solve(problem, options) if is_plain_box(problem) else turns.solve(problem, options)


def _require_box(problem: Problem) -> None:
    advice = "use the method 'auto' or 'splitting'"
    if count := len(problem.constraints):
        what = f"{count} constraints" if count > 1 else "constraint"
        raise InputError(f"the method 'kernel' cannot honour this problem's {what}; {advice}")
    for name, side in zip(problem.variables, problem.bounds.tolist(), strict=True):
        if not all(map(math.isfinite, side)):
            raise InputError(
                f"{name!r:.40} needs finite bounds for the method 'kernel'; give them, or {advice}"
            )


def _relax(problem: Problem, options: Options) -> Outcome:
    from infimum.sos import method as sos

    if options.client is not None:
        raise InputError("the method 'sos' does not run on a cluster; leave out the client or scheduler")
    return sos.solve(problem, options)
