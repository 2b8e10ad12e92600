"""Which method gets a problem."""

from __future__ import annotations

import numpy as np

from infimum.common.errors import InputError
from infimum.engine.contract import Options, Outcome
from infimum.model.problem import Problem
from infimum.solve import escalation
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
    # Other solvers' formats, which state a sense, mean their free variables. Elsewhere one is an oversight.
    if method == "auto" and (
        problem.constraints or (problem.sense and not np.isfinite(problem.bounds).all())
    ):
        method = "sos"
    if method != options.method:
        options = options.but(method=method)
    if method == "sos":
        return _relax(problem, options)
    if problem.constraints:
        raise InputError(
            f"the method {method!r} cannot honour this problem's {len(problem.constraints)} constraints; "
            "use the method 'sos'"
        )
    problem.finite_bounds()
    if options.client is not None:
        from infimum.cluster import regions

        return regions.solve(problem, options, solve)
    if method == "kernel":
        from infimum.solve import by_kernel

        return by_kernel.solve(problem, options)
    return escalation.solve(problem, options) if method == "auto" else split(problem, options)


def _relax(problem: Problem, options: Options) -> Outcome:
    from infimum.sos import method as sos

    if options.client is not None:
        raise InputError("the method 'sos' does not run on a cluster; leave out the client or scheduler")
    return sos.solve(problem, options)
