"""`auto` on a box: splitting first, then sums of squares where it stalls, as on a curve of minimisers."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import replace

from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.engine.contract import Method, Options, Outcome
from infimum.model.function import KernelMixture, Polynomial
from infimum.model.problem import Problem

# Seconds that splitting works alone, and that a kernel certificate then gets.
_FIRST_SLICE = 0.5
_KERNEL_SLICE = 2.0
_MAX_KERNEL_DIMENSION = 5
# The share of the remaining time that a relaxation gets.
_RELAXATION_SHARE = 0.6
_MAX_RELAXED_TERMS = 5000


def solve(problem: Problem, options: Options, solve_on_box: Method) -> Outcome:
    """Splitting is interrupted only if another method may help, and starts again if that does not."""
    start = time.perf_counter()
    switch: bool | None = None
    few = problem.dimension <= _MAX_KERNEL_DIMENSION

    def watch(lower: float, upper: float, seconds: float, x: Floats) -> bool:
        nonlocal switch
        if options.callback and options.callback(lower, upper, seconds, x):
            switch = False
            return True
        if switch is None and _FIRST_SLICE <= seconds <= options.time_limit / 4:
            switch = _may_be_polynomial(problem) and (few or _suits_relaxation(problem))
        return bool(switch)

    best = solve_on_box(problem, options.but(callback=watch))
    if not switch or best.status != "interrupted":
        return best

    def kernel(problem: Problem, later: Options) -> Outcome:
        from infimum.kernel import Settings

        seconds = min(_KERNEL_SLICE, later.time_limit / 4)
        summed = Settings(certificate="summed")
        return solve_on_box(problem, later.but(method="kernel", kernel=summed, time_limit=seconds))

    def relaxation(problem: Problem, later: Options) -> Outcome | None:
        if few and not _suits_relaxation(problem):
            return None
        from infimum.sos import method as sos

        return sos.solve(problem, later.but(time_limit=_RELAXATION_SHARE * later.time_limit))

    best.status = "gap_open"
    try:
        for stage in (*([kernel] if few else []), relaxation, solve_on_box):
            with suppress(InputError):  # too large for that method after all
                if outcome := stage(problem, _after(best, options, time.perf_counter() - start)):
                    best = _better(best, outcome, options)
            if best.status in ("optimal", "interrupted"):
                break
    except KeyboardInterrupt:
        best.status = "interrupted"
    return best


def _may_be_polynomial(problem: Problem) -> bool:
    """A quick look, since loading the conic solvers takes a moment. Sines and cosines count."""
    from infimum.model.formula import Formula
    from infimum.model.formula.nodes import operands

    objective = problem.objective
    if not isinstance(objective, Formula):
        return not isinstance(objective, KernelMixture)
    constant: set[int] = set()
    for position, node in enumerate(objective.nodes):
        if node[0] != "var" and constant.issuperset(operands(node)):
            constant.add(position)
        elif node[0] in ("sqrt", "exp", "log", "tan", "tanh", "atan", "abs", "min", "max"):
            return False
    return True


def _suits_relaxation(problem: Problem) -> bool:
    if isinstance(problem.objective, Polynomial) and len(problem.objective.indices) > _MAX_RELAXED_TERMS:
        return False
    from infimum.sos import method as sos

    return sos.suits(problem)


def _after(best: Outcome, options: Options, spent: float) -> Options:
    """The options of a later stage, whose callback sees the run as one."""

    def carry_on(lower: float, upper: float, seconds: float, x: Floats) -> object:
        if upper >= best.upper_bound and best.x is not None:
            upper, x = best.upper_bound, best.x
        return options.callback and options.callback(max(lower, best.lower_bound), upper, spent + seconds, x)

    x0 = None if best.x is None else best.x[None]
    return options.but(time_limit=max(options.time_limit - spent, 0), x0=x0, callback=carry_on)


def _better(first: Outcome, second: Outcome, options: Options) -> Outcome:
    """The higher lower bound with its proof, the lower upper bound with its point, and the later status."""
    below = second if second.lower_proved and second.lower_bound >= first.lower_bound else first
    above = second if second.upper_proved and second.upper_bound < first.upper_bound else first
    closed = options.closes(below.lower_bound, min(above.upper_bound, options.cutoff))
    status = "optimal" if closed else "gap_open" if second.status == "optimal" else second.status
    return replace(
        below,
        status=status,
        message="",
        x=above.x,
        upper_bound=above.upper_bound,
        upper_proved=True,
        minimizers=None,
    )
