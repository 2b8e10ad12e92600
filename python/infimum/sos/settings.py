"""Expert settings of the sum-of-squares method."""

from __future__ import annotations

import dataclasses
import numbers
import os
from collections.abc import Mapping

from infimum.common.atomic import require_writable
from infimum.common.errors import InputError

MAX_ORDER = 1000
FORMS = ("putinar", "schmudgen")


def check_order(name: str, value: object) -> None:
    """Refuse anything but None or a whole number from 1 to MAX_ORDER."""
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if value is not None and not (is_whole and value in range(1, MAX_ORDER + 1)):
        raise InputError(f"{name} must be a whole number from 1 to {MAX_ORDER}, not {value!r:.40}")


@dataclasses.dataclass(frozen=True, kw_only=True)
class SosSettings:
    """What `minimize(..., sos=...)` takes; a dictionary with these keys also does."""

    #: Solve this order alone: sums of squares of degree 2 * order. By default the order rises.
    order: int | None = None
    max_order: int | None = None
    #: "putinar" multiplies each constraint by a sum of squares, "schmudgen" each product of them.
    form: str = "putinar"
    #: Split into the cliques of a chordal extension.
    sparsity: bool = True
    #: Split blocks by sign symmetries.
    symmetry: bool = True
    #: Add products of linear constraints and, at order 1, triangle inequalities.
    cuts: bool = True
    #: "auto", "clarabel", "qics" or "factor-width".
    solver: str = "auto"
    #: Save each relaxation there, in the sparse SDPA format, before it is solved.
    sdpa_file: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        from infimum.conic import SOLVERS

        check_order("order", self.order)
        check_order("max_order", self.max_order)
        if self.order is not None and self.max_order is not None:
            raise InputError("give order or max_order, not both")
        for name, choices in (("form", FORMS), ("solver", ("auto", *SOLVERS))):
            if getattr(self, name) not in choices:
                raise InputError(
                    f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r:.40}"
                )
        if self.sdpa_file is not None:
            if not isinstance(self.sdpa_file, str | os.PathLike):
                raise InputError(f"sdpa_file must be a path, not {self.sdpa_file!r:.40}")
            require_writable(self.sdpa_file)
        for name in ("sparsity", "symmetry", "cuts"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r:.40}")


def as_settings(given: object) -> SosSettings:
    """The settings that a user's `sos=` stands for."""
    if given is None or isinstance(given, SosSettings):
        return given or SosSettings()
    names = [field.name for field in dataclasses.fields(SosSettings)]
    if not isinstance(given, Mapping) or not set(given) <= set(names):
        raise InputError(f"sos takes SosSettings, or a dictionary with keys among {', '.join(names)}")
    return SosSettings(**given)
