"""What a checker is asked to prove, and how it reads the untrusted proof."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from infimum.model.function import Function
from infimum.model.problem import Problem

Box = tuple[tuple[float, float], ...]


class Rejected(Exception):
    """A step of the proof fails. The message names it."""


@dataclass(frozen=True)
class Claim:
    """``lower_bound <= problem.objective`` at every feasible point; +inf says there is none.

    The objective is already negated if the certificate is about a maximum. A checker may use `threads`,
    and tells `progress`, from any thread, which share of its work is done.
    """

    problem: Problem
    lower_bound: float
    upper_bound: float
    x: tuple[float, ...] | None
    confidence: float
    threads: int = 1
    progress: Callable[[float], object] = lambda share: None

    @property
    def box(self) -> Box:
        """The problem's bounds."""
        return tuple((lower, upper) for lower, upper in self.problem.bounds.tolist())

    def within(self, box: Box) -> Claim:
        """The same claim about a part of the domain."""
        return replace(self, problem=self.problem._replace(bounds=np.array(box, dtype=float)))

    def about(self, function: Function, bounds: NDArray[np.float64], lower_bound: float) -> Claim:
        """A claim about another function, on the whole of a box."""
        names = function.variables or tuple(f"x{axis + 1}" for axis in range(function.dimension))
        problem = self.problem._replace(
            objective=function, bounds=bounds, variables=names, constraints=(), integers=()
        )
        return replace(self, problem=problem, lower_bound=lower_bound, upper_bound=math.inf, x=None)

    def stage(self, number: int, count: int) -> Claim:
        """The same claim, for a checker that does one of `count` equal shares of the work."""
        return replace(self, progress=lambda share: self.progress((number + share) / count))


class Record:
    """A dictionary from a certificate. Each accessor checks the type and raises `Rejected`."""

    def __init__(self, fields: object, place: str = "proof") -> None:
        if not isinstance(fields, Mapping):
            raise Rejected(f"{place} is not an object")
        self._fields: Mapping[str, Any] = fields
        self._place = place

    def __contains__(self, name: str) -> bool:
        return self._fields.get(name) is not None

    def _get(self, name: str, kind: Any, expected: str) -> Any:
        value = self._fields.get(name)
        if not isinstance(value, kind):
            raise Rejected(f"{self._place}.{name} is missing or is not {expected}")
        return value

    def text(self, name: str) -> str:
        """A string."""
        return str(self._get(name, str, "a string"))

    def texts(self, name: str) -> list[str]:
        """A list of strings."""
        items = self._get(name, list | tuple, "a list")
        if not all(isinstance(item, str) for item in items):
            raise Rejected(f"{self._place}.{name} does not hold strings")
        return list(items)

    def integer(self, name: str, lowest: int = 0, highest: int = 2**63 - 1) -> int:
        """An integer from `lowest` to `highest`."""
        value = int(self._get(name, int | np.integer, "an integer"))
        if not lowest <= value <= highest:
            raise Rejected(f"{self._place}.{name} is not between {lowest} and {highest}")
        return value

    def number(self, name: str, *, finite: bool = True) -> float:
        """A binary64 number, never NaN."""
        return float(self.array(name, "float", (), finite=finite))

    def array(
        self,
        name: str,
        kind: Literal["float", "int"],
        shape: tuple[int | None, ...] | None = None,
        *,
        finite: bool = True,
    ) -> NDArray[Any]:
        """An array of float64 (never NaN) or int64. None in `shape` stands for any length."""
        place = f"{self._place}.{name}"
        try:
            array = np.asarray(self._fields.get(name))
        except ValueError:
            raise Rejected(f"{place} is not rectangular") from None
        if array.size and array.dtype.kind not in ("biuf" if kind == "float" else "biu"):
            raise Rejected(f"{place} is missing or does not hold {kind} values")
        if shape is not None and (
            array.ndim != len(shape)
            or any(want not in (None, got) for want, got in zip(shape, array.shape, strict=True))
        ):
            raise Rejected(f"{place} has the shape {array.shape}, not {shape}")
        array = np.require(array, np.float64 if kind == "float" else np.int64, ["C", "A"])
        if np.isnan(array).any() or (finite and np.isinf(array).any()):
            raise Rejected(f"{place} holds a NaN or an infinity")
        return array

    def record(self, name: str) -> Record:
        """A nested dictionary."""
        return Record(self._fields.get(name), f"{self._place}.{name}")

    def records(self, name: str) -> list[Record]:
        """A list of nested dictionaries."""
        items = self._get(name, list | tuple, "a list")
        return [Record(item, f"{self._place}.{name}[{i}]") for i, item in enumerate(items)]


#: Proves one end of a claim or raises `Rejected`. It may return the chance of a wrong verdict.
Check = Callable[[Claim, Record], float | None]
