"""What the many searches of one formula share: a deadline, a callback and the best bracket."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.engine.contract import Options, Outcome

Callback = Callable[[float, float, float, Floats], object]
#: Turns a search's (lower, upper, x) into the same for the whole problem.
Translation = Callable[[float, float, Floats], tuple[float, float, Any]]

_PERIOD = 0.05  # seconds between calls of the callback


class Clock:
    """The callback sees one bracket that only narrows, whichever search is running."""

    def __init__(self, options: Options) -> None:
        self._start = time.perf_counter()
        self._deadline = self._start + options.time_limit
        self._callback = options.callback
        self._next_call = self._start
        self._lower, self._upper, self._x = -math.inf, math.inf, np.empty(0)
        self.interrupted = False

    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(self._deadline - time.perf_counter(), 0.0)

    @property
    def stop(self) -> str | None:
        """The status with which all work must end, if it must."""
        return "interrupted" if self.interrupted else None if self.remaining() else "time_limit"

    def note(self, status: str) -> str:
        """Take notice of how a search ended, and pass that on."""
        self.interrupted |= status == "interrupted"
        return status

    def timed(self, options: Options, translate: Translation | None = None, **changes: Any) -> Options:
        """The options for a search that starts now."""
        changes.setdefault("time_limit", self.remaining())
        return options.but(callback=self.relay(translate), **changes)

    def relay(self, translate: Translation | None = None) -> Callback | None:
        callback = self._callback
        if callback is None:
            return None

        def report(lower: float, upper: float, _seconds: float, x: Floats) -> bool:
            now = time.perf_counter()
            if now < self._next_call or self.interrupted:
                return self.interrupted
            self._next_call = now + 0.8 * _PERIOD
            if translate:
                lower, upper, x = translate(lower, upper, x)
            self._lower = max(self._lower, lower)
            if upper < self._upper and x.size:
                self._upper, self._x = upper, x
            self.interrupted = bool(callback(self._lower, self._upper, now - self._start, self._x))
            return self.interrupted

        return report


def merge(earlier: Outcome, later: Outcome) -> Outcome:
    """The better end of each bracket, with the later status."""
    merged = replace(later, regions=earlier.regions + later.regions)
    if earlier.upper_bound < later.upper_bound:
        merged.x, merged.upper_bound = earlier.x, earlier.upper_bound
    if earlier.lower_bound > later.lower_bound:
        merged.lower_bound, merged.confidence = earlier.lower_bound, earlier.confidence
        merged.proof, merged.proved_bound = earlier.proof, earlier.proved_bound
    return merged
