"""The lower end of a bracket: what is proved, and apart from that, what is only estimated."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from infimum.common.rounding import closes
from infimum.engine.contract import Options


class LowerEnd:
    """Without a box, a relaxation's bound is an estimate, and may lie above the minimum.

    It is passed on only once the best point meets it.
    """

    def __init__(self, options: Options) -> None:
        self._options = options
        self.proved = -math.inf
        #: Writes the proof of `proved`.
        self.identity: Callable[[], dict[str, Any]] | None = None
        self._estimates: list[float] = []

    def prove(self, bound: float, identity: Callable[[], dict[str, Any]] | None = None) -> None:
        if bound > self.proved:
            self.proved, self.identity = bound, identity

    def estimate(self, bound: float) -> None:
        self._estimates.append(bound)

    def believed(self, upper: float) -> float:
        """The highest bound or estimate that a point of value `upper` does not refute."""
        ceiling = upper + self._options.tolerance(upper)
        return max([self.proved, *(min(bound, upper) for bound in self._estimates if bound <= ceiling)])

    def is_met(self, upper: float) -> bool:
        return closes(self.believed(upper), upper, self._options.atol, self._options.rtol)

    def reported(self, upper: float) -> float:
        """What users see: the proved bound, unless only an estimate closes the bracket."""
        is_enough = closes(self.proved, upper, self._options.atol, self._options.rtol)
        return self.believed(upper) if self.is_met(upper) and not is_enough else self.proved
