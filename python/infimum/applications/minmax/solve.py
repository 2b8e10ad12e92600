"""`minmax` and `prove_empty`: from users' arguments to a result."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from infimum.applications.minmax import exchange
from infimum.applications.minmax.certificates import continuous_certificate, finite_certificate
from infimum.applications.minmax.finite import FiniteRelaxation
from infimum.applications.minmax.game import Game
from infimum.applications.minmax.points import as_floats
from infimum.applications.minmax.response import ResponseRelaxation
from infimum.applications.minmax.result import Emptiness, MinMaxResult
from infimum.applications.minmax.search import Search, StopError
from infimum.applications.minmax.values import from_values
from infimum.common import budget
from infimum.common.arrays import whole_number
from infimum.common.errors import InputError
from infimum.engine.checks import checked_options
from infimum.engine.contract import Options
from infimum.engine.result import MESSAGES
from infimum.io.composite.minmax import MinMaxProblem, labelled
from infimum.io.composite.side import as_domain
from infimum.io.domains import Ball
from infimum.model.sources.agreement import confirm_at
from infimum.model.sources.constraints import as_constraints

METHODS = ("one-stage", "two-stage", "alternating")
MAX_LEVEL = 200


def minmax(
    functions: Any,
    domain: Any = None,
    *,
    inner: Any = None,
    variables: Any = None,
    degree: Any = None,
    method: str = "one-stage",
    level: int | None = None,
    atol: float = 1e-7,
    rtol: float = 1e-7,
    time_limit: float | None = 60.0,
    memory_limit: int | None = None,
    threads: int | None = None,
    seed: int = 0,
) -> MinMaxResult:
    """Minimise the largest of some functions, or the maximum of one over an inner domain.

    Parameters
    ----------
    functions
        In any form that `minimize` takes: a list of them, or with `inner` one function of both sides'
        variables. A Python function is then g(x, y), of two vectors. Polynomials and trigonometric
        polynomials go to relaxations, and other functions to the search under constraints.
        A `MinMaxProblem` stands for this argument and the next three.
    domain, inner
        Where to minimise, and where to maximise: a domain from `infimum.moment`, pairs (lower, upper), or a
        dict from names to either, such as {"a": (0, 1), "u v": Ball(2)}.
    variables
        Their names, the outer ones first. By default they are sorted.
    degree
        Take Python functions for black boxes of this degree, known by their values; see `from_values`.
    method : "one-stage", "two-stage" or "alternating"
        The last two are baselines: they give a point and an upper bound only.
    level
        Solve this level alone, with weights of degree 2 * level. By default it rises from 0.
    atol, rtol, time_limit, memory_limit, threads, seed
        As for `minimize`.
    """
    settings = {"atol": atol, "rtol": rtol, "time_limit": time_limit, "memory_limit": memory_limit}
    options = checked_options(0, settings | {"threads": threads, "seed": seed})
    return _solve(as_game(functions, domain, inner, variables, degree), method, level, options)


def prove_empty(
    constraints: Any,
    domain: Any = None,
    *,
    variables: Any = None,
    level: int | None = None,
    time_limit: float | None = 60.0,
) -> Emptiness:
    """Prove that no point of a domain, the unit ball by default, meets all constraints.

    With constraints g_j >= 0, that is the case exactly if the minimum of max_j -g_j is positive.
    """
    single = isinstance(constraints, str) or not isinstance(constraints, Iterable)
    factors, names = (None, None) if domain is None else as_domain(domain, "the domain")
    functions = []
    for position, item in enumerate([constraints] if single else constraints):
        try:
            for one in as_constraints(item, names or variables, factors.dimension if factors else None):
                functions += [-one.function, one.function][: 2 if one.relation == "==" else 1]
        except InputError as error:
            raise InputError(f"constraint {position + 1}: {error}") from None
    if domain is None:
        domain = Ball(len({name for function in functions for name in function.variables or ()}) or 1)
    options = checked_options(0, {"time_limit": time_limit, "atol": 1e-10, "rtol": 0})
    options.target = math.ulp(0.0)
    result = _solve(as_game(functions, domain, variables=variables), "one-stage", level, options)
    if result.lower_bound > 0:
        return Emptiness("empty", result.lower_bound, None, result)
    if result.upper_bound <= 0:
        return Emptiness("nonempty", 0.0, result.x, result)
    return Emptiness("undecided", 0.0, None, result)


def as_game(
    functions: Any, domain: Any, inner: Any = None, variables: Any = None, degree: Any = None
) -> Game:
    """The game for whatever users pass."""
    if not isinstance(functions, MinMaxProblem):
        fit = None if degree is None else partial(from_values, degree=degree)
        return Game.of(MinMaxProblem(functions, domain, inner=inner, variables=variables, _fit=fit))
    if any(given is not None for given in (domain, inner, variables, degree)):
        raise InputError("a MinMaxProblem takes no domain, inner, variables or degree: it has its own")
    return Game.of(functions)


def _is_polynomial(game: Game, options: Options) -> bool:
    """Whether the relaxations take it."""
    try:
        with budget.limits(math.inf, options.memory_limit):
            for function in game.functions:
                game.region.space.polynomial(function)
    except InputError:
        return False
    return True


def _solve(game: Game, method: str, level: int | None, options: Options) -> MinMaxResult:
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r:.40}")
    level = None if level is None else whole_number(level, "level", 0, MAX_LEVEL)
    start = time.perf_counter()
    if method == "one-stage" and level is None and not _is_polynomial(game, options):
        result = exchange.solve(game, options)
        replies = [] if result.y is None else [np.append(result.x, y) for y in result.y]
        if points := [result.x] if game.inner is None else replies:
            confirm_at(labelled(game.functions), points)
        return result
    with budget.limits(math.inf, options.memory_limit):
        search = Search(game, options)
    status, notes = "gap_open", []
    try:
        with budget.limits(search.remaining, options.memory_limit):
            if method == "one-stage":
                search.one_stage(level)
            else:
                notes = ["This baseline gives no lower bound."]
                search.two_stage(level, alternate=method == "alternating")
    except budget.OutOfTimeError:
        status = "time_limit"
    except budget.TooLargeError as error:
        if search.upper == math.inf:
            raise
        status, notes = "memory_limit", [f"The next step is too large: {error}."]
    except StopError as stop:
        status, *notes = stop.args
    except KeyboardInterrupt:
        status = "interrupted"
    if search.upper == math.inf and status != "interrupted":
        search.offer(as_floats(search.x))

    x, relaxation = as_floats(search.x), search.relaxation
    y = np.array(search.best_replies, dtype=np.float64) if search.best_replies else None
    pairs = [np.append(x, as_floats(reply)) for reply in search.best_replies]
    if points := [x] if game.inner is None else pairs:
        confirm_at(labelled(game.functions), points)
    weights = None
    if isinstance(relaxation, FiniteRelaxation):
        weights = (search.prover or relaxation).weights(x)
    elif isinstance(relaxation, ResponseRelaxation) and y is not None:
        weights = relaxation.weights(x, y)
    assert game.problem is not None
    if search.epigraph is None:
        certificate = continuous_certificate(game.problem, search.bound, search.x, search.reply)
    else:
        certificate = finite_certificate(search.epigraph.problem, search.bound, search.x, search.upper)
    return MinMaxResult(
        status=status,
        message=" ".join([MESSAGES[status], *notes]),
        x=x,
        variables=game.outer.names,
        lower_bound=search.lower,
        upper_bound=search.upper,
        weights=weights,
        y=y,
        inner_variables=game.inner.names if game.inner else (),
        method=method,
        level=search.level,
        relaxation_value=search.value,
        relaxation_is_bound=relaxation is not None and relaxation.is_bound,
        seconds=time.perf_counter() - start,
        problem=search.epigraph.problem if search.epigraph else game.problem,
        certificate=certificate,
        _game=game,
    )
