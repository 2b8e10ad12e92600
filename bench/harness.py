"""Timing, memory and tables for the benchmarks."""

import math
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

Value = TypeVar("Value")


def timed(work: Callable[[], Value], *, budget: float = 0.5, most: int = 50) -> tuple[float, Value]:
    """The median seconds of as many runs as fit the budget, at least one, and the last run's value."""
    seconds: list[float] = []
    while True:
        start = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - start)
        if sum(seconds) >= budget or len(seconds) >= most:
            return statistics.median(seconds), value


def peak_megabytes() -> float:
    """This process's largest resident memory so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def geometric_mean(values: Iterable[float]) -> float:
    listed = list(values)
    return statistics.geometric_mean(listed) if listed else math.nan


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{1e3 * seconds:.3g} ms"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table. Rows are printed as they come."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
