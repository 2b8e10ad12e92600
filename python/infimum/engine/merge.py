"""One outcome from those of several attempts at a problem."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from infimum.common.arrays import Floats
from infimum.engine.contract import Options, Outcome

NOTHING = Outcome("gap_open", None, -math.inf, math.inf, "splitting")


def merge(first: Outcome, second: Outcome, options: Options, *, witnessed: bool = False) -> Outcome:
    """The higher lower bound with its proof, the better upper bound with its point, and the later status.

    If `witnessed`, a point may rest on a witness in its own outcome's proof, and takes that along.
    """
    below = second if second.lower_proved and second.lower_bound >= first.lower_bound else first
    regions = first.regions + second.regions
    if below.status == "infeasible":
        return replace(below, regions=regions)

    def closes(one: Outcome) -> bool:
        return options.closes(below.lower_bound, min(one.upper_bound, options.cutoff))

    def flaws(one: Outcome) -> tuple[bool, bool, bool, float]:
        return not closes(one), one.x is None, not one.upper_proved, one.upper_bound

    above = min(first, second, key=flaws)
    status = "optimal" if closes(above) else "gap_open" if second.status == "optimal" else second.status
    proof, own, other = below.proof, below.proof, above.proof
    if witnessed and own and above is not below:
        proof = lambda: with_witness(own(), other() if other else None)  # noqa: E731
    return replace(
        below,
        status=status,
        message=below.message if below is above and status == below.status else "",
        x=above.x,
        upper_bound=max(above.upper_bound, below.lower_bound),
        upper_proved=above.upper_proved,
        violation=above.violation,
        proof=proof,
        regions=regions,
        minimizers=None,
    )


def with_witness(proof: Mapping[str, Any], source: Mapping[str, Any] | None) -> dict[str, Any]:
    """A proof of a lower bound, with the witness that another proof has for its point, or with none."""
    fields = {name: value for name, value in proof.items() if name != "witness"}
    return fields | ({"witness": source["witness"]} if source and "witness" in source else {})


class OneRun:
    """A callback for several methods. The one that it wraps sees one clock, and a bracket that narrows."""

    def __init__(self, callback: Callable[[float, float, float, Floats], object]) -> None:
        self._callback, self._start = callback, time.perf_counter()
        self._shown: tuple[float, float, Floats] | None = None

    def __call__(self, lower: float, upper: float, _seconds: float, x: Floats) -> object:
        if self._shown:
            lower = max(lower, self._shown[0])
            upper, x = min(self._shown[1:], (upper, x), key=lambda pair: pair[0])
        self._shown = lower, upper, x
        return self._callback(lower, max(lower, upper), time.perf_counter() - self._start, x)
