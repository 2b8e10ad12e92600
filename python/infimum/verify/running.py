"""Threads and the progress bar."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from infimum.common.arrays import whole_number
from infimum.verify.claim import Claim, Rejected

_DELAY = 0.3  # seconds before the bar appears


def thread_count(threads: int) -> int:
    """0 stands for all processors."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return whole_number(threads, "threads", 0, 1024) or available or 1


def in_threads(claim: Claim, parts: int, check: Callable[[int, Callable[[float], None]], str | None]) -> None:
    """Call `check(part, report)` for each part, and raise `Rejected` if one returns a reason.

    A part tells `report` often which share of it is done. That raises once another part has failed.
    """
    done = [0.0] * parts
    errors: list[BaseException] = []

    def run(part: int) -> None:
        def report(share: float) -> None:
            if errors:
                raise Rejected("stopped")
            done[part] = share
            claim.progress(sum(done) / parts)

        try:
            if (failure := check(part, report)) is not None:
                raise Rejected(failure)
        except BaseException as error:
            errors.append(error)

    others = [threading.Thread(target=run, args=(part,)) for part in range(1, parts)]
    try:
        for thread in others:
            thread.start()
        run(0)
        for thread in others:
            thread.join()
    except BaseException as error:  # Ctrl-C, which stops the others too
        errors.append(error)
        raise
    if errors:
        raise next((error for error in errors if isinstance(error, KeyboardInterrupt)), errors[0])


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Callable[[float], None]]:
    """A function that takes the share that is done. The bar appears on a terminal only, after a moment."""
    shown = wanted and sys.stderr is not None and sys.stderr.isatty()
    start, turn = time.monotonic(), threading.Lock()
    bar: Any = None

    def report(share: float) -> None:
        nonlocal bar
        if shown and time.monotonic() - start >= _DELAY:
            with turn:
                if bar is None:
                    from tqdm import tqdm

                    bar = tqdm(total=1, bar_format="checking {bar:20} {percentage:3.0f}%", leave=False)
                bar.update(min(share, 1) - bar.n)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()
