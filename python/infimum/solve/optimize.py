"""`minimize`, `maximize` and `prove_nonnegative`: from users' arguments to a Result."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from infimum.common import budget
from infimum.common.arrays import Floats, finite_array
from infimum.common.errors import InputError
from infimum.engine.checks import checked_options
from infimum.engine.contract import Options, Outcome
from infimum.engine.result import MESSAGES, Nonnegativity, Progress, Result
from infimum.io import as_problem
from infimum.model.bounds import spread_bounds
from infimum.model.function import Function
from infimum.model.problem import Problem
from infimum.solve import routing

if TYPE_CHECKING:
    from infimum.io.certificate import Certificate

_MAX_CONFIRMED = 20  # minimisers at which a traced function is compared with its formula


def minimize(f: Any, bounds: Any = None, **options: Any) -> Result:
    """Find the global minimum of `f`, and prove a bracket around it.

    Parameters
    ----------
    f
        A formula as text, an expression in `variables()`, a SymPy expression, a NumPy polynomial, a Python
        function that can be traced, one of our polynomials or mixtures, or a `Problem`.
    bounds
        One pair (lower, upper) per variable, one pair for all, a dict by name, or a `scipy.optimize.Bounds`.
    constraints, domain
        Polynomial constraints such as "x^2 + y^2 <= 1", and a domain from `infimum.moment`.
    method : "auto", "splitting", "kernel" or "sos"
    atol, rtol : default 1e-8
        Work stops once gap <= max(atol, rtol * |fun|).
    time_limit : default 60
        In seconds. None for no limit.
    memory_limit : default 2**31
        Bytes of working memory.
    threads, seed
        By default all processors, and 0.
    x0
        A point to try first, or several as rows.
    callback
        Called with a `Progress` about twenty times a second. Returning True or raising StopIteration stops
        the work, as Ctrl-C does.
    progress : default False
        Show a progress bar, if standard error is a terminal.
    all_minimizers : default False
        Also enclose every global minimiser, in `Result.minimizers`.
    certificate : default True
        Record the proof, for `Result.certificate`.
    kernel, split, delta, device
        For the kernel method: its `infimum.kernel.Settings`; one certificate per region; the chance of
        failure allowed to a sampled certificate; "cpu" or "cuda".
    sos
        Settings of the sum-of-squares method.
    client
        A Dask client or a scheduler's address, to spread the regions over a cluster.
    """
    return _optimize(f, bounds, "minimize", None, **options)


def maximize(f: Any, bounds: Any = None, **options: Any) -> Result:
    """Find the global maximum. It mirrors `minimize`: here `x` attains the lower bound."""
    return _optimize(f, bounds, "maximize", None, **options)


def prove_nonnegative(f: Any, bounds: Any = None, **options: Any) -> Nonnegativity:
    """Prove f >= 0 on the box, or find a point where f < 0. Takes the options of `minimize`.

    A minimum of exactly zero can stay "undecided": rounding may leave the lower bound just below it.
    """
    result = _optimize(f, bounds, "minimize", 0.0, **options)
    if result.lower_bound >= 0 and result.lower_proved and result.confidence == 1:
        return Nonnegativity("proved", None, result)
    if result.upper_bound < 0 and result.upper_proved:
        return Nonnegativity("disproved", result.x, result)
    return Nonnegativity("undecided", None, result)


def _optimize(
    f: Any,
    bounds: Any,
    sense: str,
    target: float | None,
    /,
    *,
    constraints: Any = (),
    domain: Any = None,
    callback: Callable[[Progress], object] | None = None,
    progress: bool = False,
    **settings: Any,
) -> Result:
    if domain is not None and not hasattr(domain, "apply"):
        raise InputError("domain must be one of the domains in infimum.moment; for a box, use bounds")
    if callback is not None and not callable(callback):
        raise InputError("callback must be a function that takes a Progress")
    if callable(f) and not isinstance(f, Function) and settings.get("x0") is not None:
        # As in SciPy, x0 may be all that tells how many variables a plain function has.
        bounds = spread_bounds(bounds, np.atleast_1d(finite_array(settings["x0"], "x0")).shape[-1])
    problem = as_problem(f, bounds, constraints) if domain is None else domain.apply(f, bounds, constraints)
    problem._require_continuous("the search")
    options = checked_options(problem.dimension, settings)
    options.target = target
    observers = [] if callback is None else [callback]
    signed = problem if sense == "minimize" else problem._replace(objective=-problem.objective)
    bar = None
    if progress:
        from infimum.solve.progress import BracketBar

        observers.append(bar := BracketBar(options.time_limit))
    if observers:
        options.callback = _relay(observers, sense)
    start = time.perf_counter()
    try:
        with budget.offer(options.time_limit, options.memory_limit):
            outcome = routing.solve(signed, options)
    finally:
        if bar:
            bar.close()
    seconds = time.perf_counter() - start
    if outcome.x is not None:
        problem._confirm([outcome.x, *(one.x for one in (outcome.minimizers or [])[:_MAX_CONFIRMED])])
    return _result(problem, sense, outcome, options, seconds)


def _signed(lower: float, upper: float, sense: str) -> tuple[float, float, float]:
    """The user's lower bound, upper bound and attained value, from those of the minimisation."""
    return (
        (lower + 0.0, upper + 0.0, upper + 0.0)
        if sense == "minimize"
        else (0.0 - upper, 0.0 - lower, 0.0 - upper)
    )


def _relay(
    observers: list[Callable[[Progress], object]], sense: str
) -> Callable[[float, float, float, Floats], bool]:
    def relay(lower: float, upper: float, seconds: float, x: Floats) -> bool:
        lower, upper, fun = _signed(lower, upper, sense)
        progress = Progress(x if len(x) else None, fun, lower, upper, seconds)
        try:
            answers = [observer(progress) for observer in observers]
        except StopIteration:
            return True
        return any(answers)

    return relay


def _result(problem: Problem, sense: str, outcome: Outcome, options: Options, seconds: float) -> Result:
    lower, upper, fun = _signed(outcome.lower_bound, outcome.upper_bound, sense)
    remarks = [outcome.message or MESSAGES[outcome.status], problem.objective.note]
    if options.target is not None and outcome.status == "optimal":
        remarks[0] = "Stopped once the sign was decided or the tolerance met."
    if not outcome.isolated:
        remarks.append(
            "The minimisers are not isolated, to within the tolerance; the boxes still hold them all."
        )
    if outcome.proved_bound is not None:
        remarks.append("The proof outgrew its share of memory, so the certificate shows a wider bracket.")
    minimizers = outcome.minimizers
    if minimizers and sense == "maximize":
        minimizers = [replace(one, fun=0.0 - one.fun) for one in minimizers]

    def certify() -> Certificate:
        from infimum.io.certificate import Certificate

        assert outcome.proof is not None
        proved = outcome.lower_bound if outcome.proved_bound is None else outcome.proved_bound
        low, high, _ = _signed(proved, outcome.upper_bound if outcome.upper_proved else math.inf, sense)
        return Certificate.of(problem, sense, outcome.x, low, high, outcome.confidence, outcome.proof)

    return Result(
        status=outcome.status,
        message=" ".join(filter(None, remarks)),
        x=outcome.x,
        fun=fun,
        lower_bound=lower,
        upper_bound=upper,
        confidence=outcome.confidence,
        method=outcome.method,
        seconds=seconds,
        problem=problem,
        sense=sense,
        regions=outcome.regions,
        minimizers=minimizers,
        isolated=outcome.isolated,
        violation=outcome.violation,
        lower_proved=outcome.lower_proved if sense == "minimize" else outcome.upper_proved,
        upper_proved=outcome.upper_proved if sense == "minimize" else outcome.lower_proved,
        model=outcome.model,
        _certify=certify if options.certificate and outcome.proof else None,
    )
