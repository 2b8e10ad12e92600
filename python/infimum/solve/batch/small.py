"""A batch's small series, solved many at a time on the library's threads."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from infimum._core import minimize as core
from infimum.common.errors import InputError
from infimum.engine.contract import Options, is_plain_box
from infimum.engine.result import MESSAGES
from infimum.model.function import Series
from infimum.model.problem import Problem
from infimum.solve.batch.jobs import Answer, Job, Settings, solve

_OPTIONS = {"method", "atol", "rtol", "time_limit", "memory_limit", "threads", "seed"}
_MAX_NUMBERS = 20_000  # of a small series' indices or anchors
_CHUNK = 128
# A problem that needs more than this is solved again, alone and on all threads.
_MAX_REGIONS = 2000
# No problem runs for longer or starts later than this, so that lines keep coming and Ctrl-C is heard.
_SECONDS = 0.05
# Attempts go on while the failures outnumber the successes by less than this.
_FAILURES = 4


def suits(given: Mapping[str, Any], options: Options) -> bool:
    """Whether these options ask for no more than plain splitting."""
    return given.keys() <= _OPTIONS and options.method in ("auto", "splitting")


def solve_together(jobs: Iterable[Job], settings: Settings, options: Options) -> Iterator[tuple[Job, Answer]]:
    """The answers of `jobs.solve_here`, in the same order."""
    seconds = min(options.time_limit, _SECONDS)
    options = options.but(certificate=False, max_regions=_MAX_REGIONS, time_limit=seconds)
    credit = _FAILURES
    for is_small, group in itertools.groupby(jobs, _is_small):
        run = iter(group)  # Each loop below goes on where the last one stopped.
        chunk: list[Job] = []
        while is_small and credit > 0:
            chunk += itertools.islice(run, _CHUNK - len(chunk))
            if len(chunk) < 2:
                break
            senses = [settings.sense or job.source.sense or "minimize" for job in chunk]
            try:
                compiled = [_compiled(job.source, sense) for job, sense in zip(chunk, senses, strict=True)]
            except InputError:
                break
            ends = core.solve_small(compiled, options, _SECONDS)
            for job, sense, end in zip(chunk, senses, ends, strict=False):
                credit += 1 if end else -1
                yield job, _answer(job.source, sense, *end) if end else solve(job, settings)
            del chunk[: len(ends)]
        for job in itertools.chain(chunk, run):
            yield job, solve(job, settings)


def _is_small(job: Job) -> bool:
    problem = job.source
    if not isinstance(problem, Problem) or not isinstance(series := problem.objective, Series):
        return False
    table = getattr(series, "indices" if hasattr(series, "indices") else "anchors")
    is_plain = problem.x0 is None and problem.undefined == "error" and not series.note
    return is_plain and table.size <= _MAX_NUMBERS and is_plain_box(problem)


def _compiled(problem: Problem, sense: str) -> tuple[Any, Any]:
    return (problem.objective if sense == "minimize" else -problem.objective)._native(), problem.bounds


def _answer(problem: Problem, sense: str, x: list[float], low: float, high: float, seconds: float) -> Answer:
    """The fields of `Result.to_dict`. Making a Result would take as long as the search."""
    lower, upper = (low + 0.0, high + 0.0) if sense == "minimize" else (0.0 - high, 0.0 - low)
    return {
        "name": problem.name,
        "sense": sense,
        "status": "optimal",
        "x": x,
        "variables": list(problem.variables),
        "fun": upper if sense == "minimize" else lower,
        "lower_bound": lower,
        "upper_bound": upper,
        "gap": upper - lower,
        "confidence": 1.0,
        "method": "splitting",
        "seconds": seconds,
        "message": MESSAGES["optimal"],
    }, None
