"""Timing, memory, reference values and tables for the benchmarks."""

import json
import math
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

Value = TypeVar("Value")

#: The family, dimension and degree of the nine dense problems of the GloptiNets paper.
PAPER_SIZES = [
    *(("chebyshev", 4, degree) for degree in (3, 4, 5)),
    *(("fourier", 3, degree) for degree in (5, 7, 9)),
    *(("fourier", 4, degree) for degree in (3, 5, 7)),
]


def reference(name: str) -> Any:
    """Published values, from the tests' data."""
    return json.loads((Path(__file__).parents[1] / "tests" / "data" / f"{name}.json").read_text())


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


def table_lines(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """A Markdown table."""
    yield f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}"
    for row in rows:
        yield f"| {' | '.join(map(str, row))} |"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Rows are printed as they come."""
    for line in table_lines(title, header, rows):
        print(line, flush=True)
