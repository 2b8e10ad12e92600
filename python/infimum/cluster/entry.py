"""One problem's line of a batch."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from infimum.arrays import Floats
from infimum.result import gap_between

if TYPE_CHECKING:
    from infimum.certificate import Certificate


@dataclass(frozen=True, eq=False, kw_only=True)
class BatchEntry:
    """The result for one problem of a batch. The fields mean what they do in a `Result`.

    `status` can also be "error": then `message` says why, and the bracket is infinite.
    """

    index: int
    file: str | None
    name: str | None
    status: str
    message: str
    x: Floats | None
    fun: float
    lower_bound: float
    upper_bound: float
    confidence: float
    seconds: float
    #: Whether it was read from the output of an earlier run.
    resumed: bool
    _record: Mapping[str, Any] = field(repr=False)

    @property
    def gap(self) -> float:
        return gap_between(self.lower_bound, self.upper_bound)

    @property
    def success(self) -> bool:
        return self.status == "optimal"

    @property
    def certificate(self) -> Certificate | None:
        """The certificate that was saved for it, if any."""
        from infimum.certificate import Certificate

        path = self._record.get("certificate")
        return Certificate.load(path) if path else None

    def to_dict(self) -> dict[str, Any]:
        """Its JSON line."""
        return dict(self._record)


def entry_of(record: Mapping[str, Any], *, resumed: bool) -> BatchEntry:
    """Infinite numbers are null in a record; the status and the sense tell their signs."""
    worst = -math.inf if record.get("sense") == "maximize" else math.inf

    def number(key: str, infinity: float) -> float:
        if record.get(key) is None:
            return worst if record["status"] == "infeasible" else infinity
        return float(record[key])

    return BatchEntry(
        index=record["index"],
        file=record.get("file"),
        name=record.get("name"),
        status=record["status"],
        message=record.get("message", ""),
        x=None if record.get("x") is None else np.array(record["x"], dtype=float),
        fun=number("fun", worst),
        lower_bound=number("lower_bound", -math.inf),
        upper_bound=number("upper_bound", math.inf),
        confidence=record.get("confidence", 1.0),
        seconds=record.get("seconds", 0.0),
        resumed=resumed,
        _record=record,
    )
