"""Calls traced functions on numbers, and refuses those that differ from their formulas.

A function can take another path for symbols than for numbers, and leave no sign of it in the trace.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.common.errors import InputError, warn
from infimum.model.formula.floating import node_values, rounding_error
from infimum.model.formula.graph import Formula
from infimum.model.function import Function
from infimum.model.sources.probes import probe_points
from infimum.model.sources.tracing import UNSTEADY, Trace, untraceable

# A function that is slow to call is tried at fewer points.
_LEAST_CALLS = 3
_MAX_SECONDS = 2.0
_MAX_VALUES = 2**22  # nodes times points, evaluated at once
_PLAINLY_EQUAL = 1e-14

#: A function, with the words that name it in a message.
Labelled = tuple[str, Function]


def confirm_on_box(functions: Sequence[Labelled], box: Floats) -> None:
    """Compares each traced function with its formula at some points of the box."""
    for trace, axes, members in _by_trace(functions):
        sides = box[axes]
        if trace.confirmed_on is None or not np.array_equal(trace.confirmed_on, sides):
            _confirm(trace, probe_points(sides, trace.keys), members)
            trace.confirmed_on = sides


def confirm_at(functions: Sequence[Labelled], points: Any) -> None:
    """The same at the given points, such as an answer."""
    for trace, axes, members in _by_trace(functions):
        _confirm(trace, np.atleast_2d(np.asarray(points, dtype=float))[:, axes], members)


def _by_trace(functions: Sequence[Labelled]) -> Iterator[tuple[Trace, list[int], list[tuple[str, int]]]]:
    """Each trace, the axes of its arguments, and the labels and numbers of its formulas."""
    groups: dict[tuple[Trace, tuple[int, ...]], list[tuple[str, int]]] = {}
    for label, function in functions:
        if isinstance(function, Formula) and (origin := function._origin):
            groups.setdefault((origin.trace, origin.axes), []).append((label, origin.number))
    return ((trace, list(axes), members) for (trace, axes), members in groups.items())


def _confirm(trace: Trace, points: Floats, members: list[tuple[str, int]]) -> None:
    first = trace.confirmed_on is None
    label = members[0][0]
    try:
        answers = _Answers(trace, points)
        for label, number in members:  # noqa: B007
            if flaw := answers.flaw(number):
                # A problem keeps the function as it was, even if the data that it refers to change later.
                if not first and not trace.repeats():
                    return
                raise untraceable(flaw if not first or trace.repeats() else UNSTEADY)
        if first:
            answers.require_steady()
    except InputError as error:
        raise InputError(f"{label}: {error}" if label else str(error)) from None


class _Answers:
    """What a function returns at those of the points where it does not raise."""

    def __init__(self, trace: Trace, points: Floats) -> None:
        self.trace, self.precision = trace, trace.precision
        self.tried, self.error = points, Exception()
        self.outputs: list[Floats] = []
        kept = []
        start = time.perf_counter()
        for position, point in enumerate(points):
            if position >= _LEAST_CALLS and time.perf_counter() - start > _MAX_SECONDS:
                break
            if (output := self._call(point)) is not None:
                self.outputs.append(output)
                kept.append(position)
        self.points = points[kept]

    def _call(self, point: Floats) -> Floats | None:
        try:
            with np.errstate(all="ignore"):
                result = self.trace.call(point.copy())
            array = np.asarray(result)
            if array.dtype in (np.float16, np.float32):
                self.precision = min(self.precision, array.dtype.type, key=lambda kind: np.finfo(kind).bits)
            missing = np.ravel(getattr(result, "mask", False)) if isinstance(result, np.ndarray) else False
            output = array.astype(complex).ravel()
        except Exception as error:
            self.error = error
            return None
        return np.where(missing | (output.imag != 0), np.nan, output.real)

    def flaw(self, number: int) -> str | None:
        """How the trace's formula of that number differs from the function, if it does."""
        for point, output in zip(self.points, self.outputs, strict=True):
            if len(output) != self.trace.size:
                return f"{self._at(point)} it returns {len(output)} values, but {self.trace.size} for symbols"
        formula, (index, sign, limit) = self.trace.formulas[number], self.trace.rows[number]
        returned = np.array([output[index] for output in self.outputs])
        step = max(_MAX_VALUES // len(formula.nodes), 1)
        for start in range(0, len(returned), step):
            points, numbers = self.points[start : start + step], returned[start : start + step]
            values = node_values(formula.nodes, points)
            with np.errstate(all="ignore"):
                miss = np.abs(sign * (numbers - limit) - values[-1])
                doubtful = np.flatnonzero(~(miss <= _PLAINLY_EQUAL * np.abs(numbers)) | np.isinf(miss))
            if not len(doubtful):
                continue
            errors = rounding_error(formula.nodes, values[:, doubtful], self.precision)
            for k, error in zip(doubtful, errors, strict=True):
                if math.isnan(error) and math.isfinite(numbers[k]):
                    return self._difference(points[k], numbers[k], "undefined")
                if error < math.inf and not miss[k] <= error:
                    return self._difference(points[k], numbers[k], repr(sign * float(values[-1, k]) + limit))
        return None

    def require_steady(self) -> None:
        """Refuses a function whose value varies by less than rounding could explain, or that has none."""
        if self.outputs:
            again = self._call(self.points[0])
            if again is not None and np.array_equal(again, self.outputs[0], equal_nan=True):
                return
        if not self.trace.repeats():
            raise untraceable(UNSTEADY)
        # Decimal mixes with symbols, and not with floats.
        if self.outputs or isinstance(self.error, ArithmeticError) or "Decimal" in str(self.error):
            return
        if all(np.isfinite(node_values(one.nodes, self.tried[:1])[-1, 0]) for one in self.trace.formulas):
            reason = f"on numbers it raised {type(self.error).__name__}: {self.error!s:.200}"
            if isinstance(self.error, ValueError | LookupError):
                raise untraceable(reason)
            warn(f"the function could not be compared with its traced formula: {reason}")

    def _difference(self, point: Floats, returned: float, traced: str) -> str:
        return (
            f"{self._at(point)} it returns {float(returned)!r}, but its traced formula is {traced}. Tests of "
            "a type, lookups in a set, caught exceptions, masked arrays and np.matrix do not trace"
        )

    def _at(self, point: Floats) -> str:
        shown = ", ".join(map(repr, point[:8].tolist()))
        return f"at [{shown}{', ...' if len(point) > 8 else ''}]"
