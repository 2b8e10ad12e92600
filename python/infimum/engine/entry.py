"""One problem's line of a batch."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.common.display import claim_text
from infimum.engine.result import HasGap, HasStatus

if TYPE_CHECKING:
    from infimum.io.certificate import Certificate


class BatchEntry(HasGap, HasStatus):
    """The result for one problem of a batch. The attributes mean what they do in a `Result`.

    `status` can also be "error": then `message` says why, and the bracket is infinite. `resumed` tells
    whether it was read from the output of an earlier run. `certificate_error` says why a certificate that was
    asked for could not be saved, and is None otherwise.
    """

    def __init__(self, record: Mapping[str, Any], *, resumed: bool) -> None:
        self._record, self.resumed = record, resumed
        self.index: int = record["index"]
        self.file: str | None = record.get("file")
        self.name: str | None = record.get("name")
        self.status: str = record["status"]
        self.message: str = record.get("message", "")
        self.certificate_error: str | None = record.get("certificate_error")
        self.method: str | None = record.get("method")
        self.confidence: float = record.get("confidence", 1.0)
        self.seconds: float = record.get("seconds", 0.0)
        self.x: Floats | None = None if record.get("x") is None else np.array(record["x"], dtype=float)
        # An infinite number is null in a record. The status and the sense tell its sign.
        worst = -math.inf if record.get("sense") == "maximize" else math.inf
        infeasible = self.status == "infeasible"
        self.fun = _number(record.get("fun"), worst)
        self.lower_bound = _number(record.get("lower_bound"), worst if infeasible else -math.inf)
        self.upper_bound = _number(record.get("upper_bound"), worst if infeasible else math.inf)

    @property
    def certificate(self) -> Certificate | None:
        """The certificate that was saved for it, if any."""
        from infimum.io.certificate import Certificate

        path = self._record.get("certificate")
        return Certificate.load(path) if path else None

    def to_dict(self) -> dict[str, Any]:
        """Its JSON line."""
        return dict(self._record)

    def __repr__(self) -> str:
        failed = self.status == "error"
        proved = (self._record.get(f"{end}_proved", True) for end in ("lower", "upper"))
        claim = claim_text(self.lower_bound, self.upper_bound, *proved).removeprefix("in ")
        detail = repr(self.message) if failed else claim
        return f"<BatchEntry {self.index}: {self.status}, {detail}>"


def _number(value: float | None, infinity: float) -> float:
    return infinity if value is None else float(value)
