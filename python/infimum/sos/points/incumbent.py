"""The upper end of the bracket: polished points, checked against the problem in exact arithmetic."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from infimum.common import budget
from infimum.common.precision import working_precision
from infimum.common.rounding import round_up
from infimum.engine.contract import Options
from infimum.engine.result import Minimizer
from infimum.model.formula.reading import Reading
from infimum.sos.algebra.polynomial import Polynomial
from infimum.sos.algebra.region import Region
from infimum.sos.algebra.scaling import PRECISION, value_at
from infimum.sos.algebra.terms import Floats, Integers
from infimum.sos.points.local import LocalSearch

_MARGINS = (4e-16, 1e-14, 1e-12)
_SNAP = 2.0**-12
_SNAP_DISTANCE = 1e-7
_NEAR = 1e-3
_PLAUSIBLE = 1e-9
_MAX_MINIMIZERS = 64


def _upper_end(value: Any) -> float:
    """A rational, or a ball's upper end, rounded up."""
    if isinstance(value, fmpq):
        return round_up(Fraction(int(value.p), int(value.q)))
    if not value.is_finite():
        return math.inf
    mantissa, exponent = map(int, value.upper().man_exp())
    return round_up(mantissa * Fraction(2) ** exponent)


class Candidate(NamedTuple):
    """A user's point, an upper bound on the objective there, and one on its worst violation."""

    x: Floats
    value: float
    violation: float


class Incumbents:
    """The feasible points found so far."""

    def __init__(
        self, region: Region, reading: Reading, objective: Polynomial, options: Options, deadline: float
    ) -> None:
        self._region, self._reading, self._objective = region, reading, objective
        self._options = options
        self.search = LocalSearch(region, objective, deadline)
        self._found: list[tuple[float, Floats]] = []
        self.best: Candidate | None = None
        self._size = max(objective.split_constant()[1].norm, 1e-300)

    @property
    def upper(self) -> float:
        """The least value so far."""
        return self.best.value if self.best else math.inf

    def assess(self, x: Floats) -> Candidate:
        """Evaluate the problem at a user's point."""
        with working_precision(PRECISION):
            violation = 0.0
            for reading, is_equation in self._region.conditions:
                value = value_at(reading, x.tolist())
                violation = max(violation, _upper_end(abs(value) if is_equation else -value))
            return Candidate(x, _upper_end(value_at(self._reading, x.tolist())), violation)

    def _variants(self, u: Floats) -> Iterator[Floats]:
        """The point with nearly round numbers rounded; as it is; and pushed inside the inequalities."""
        space = self._region.space
        x = space.to_user(u)
        snapped = np.clip(np.round(x / _SNAP) * _SNAP, *space.box.T) + 0.0
        snapped = np.where(np.abs(snapped - x) < _SNAP_DISTANCE, snapped, x)
        if (snapped != x).any():
            yield snapped
        yield x
        # A bound that was derived from a constraint has been rounded outwards.
        lower, upper = space.box.T
        yield np.clip(x, np.nextafter(lower, upper), np.nextafter(upper, lower))
        if self._region.constraints:
            yield from (space.to_user(self.search.restore(u, margin)) for margin in _MARGINS)

    def _premium(self, value: float) -> float:
        """How much of the value exact feasibility is worth."""
        return max(self._options.tolerance(value) / 8, 1e-15 * self._size)

    def _candidate(self, u: Floats) -> Candidate:
        """The first variant that is exactly feasible and no worse, or else the least violating."""
        plain = self.assess(self._region.space.to_user(u))
        allowance = self._premium(plain.value) if plain.violation else 1e-15 * abs(plain.value)
        best = plain
        for x in self._variants(u):
            variant = plain if np.array_equal(x, plain.x) else self.assess(x)
            if variant.violation <= best.violation and variant.value <= plain.value + allowance:
                best = variant
                if not variant.violation:
                    break
        return best

    def _is_plausible(self, candidate: Candidate) -> bool:
        """Whether any violation is negligible in the user's units too, which a wide box can hide."""
        sizes = np.abs(candidate.x).tolist()
        largest = max(
            (
                abs(value) * math.prod(Fraction(sizes[s]) ** k for s, k in monomial if s < len(sizes))
                for reading, _ in (self._region.conditions if candidate.violation > _PLAUSIBLE else ())
                for monomial, (value, _) in reading.terms.items()
            ),
            default=1,
        )
        return bool(candidate.violation / _PLAUSIBLE <= largest)

    def offer(self, start: Floats) -> None:
        """Descend from a scaled point, and keep the result if it is feasible and among the best."""
        u = self.search.polish(start, thorough=False)
        if self._objective(u) > self.upper + _NEAR * self._size:
            return
        u = self.search.sharpen(u)
        value = float(self._objective(u))
        if self.search.merit(u)[0] or not math.isfinite(value):
            return
        self._found.append((value, u))
        premium = self._premium(value)
        if value < self.upper + premium + 1e-15 * self._objective.norm:
            candidate = self._candidate(u)
            if not self._is_plausible(candidate):
                self._found.pop()
                return
            ranks = [c.value + premium * (c.violation > 0) for c in (candidate, self.best or candidate)]
            if self.best is None or ranks[0] < ranks[1]:
                self.best = candidate

    def offer_all(self, starts: Floats, seconds: float, *, only_near: bool = False) -> None:
        """Offer points in turn: the first in any case, and the others while time lasts."""
        end = time.perf_counter() + seconds
        for position, start in enumerate(starts):
            if position and time.perf_counter() > end:
                break
            with np.errstate(all="ignore"):
                if (
                    not only_near
                    or self._objective(self._region.space.project(start)) <= self.upper + _NEAR * self._size
                ):
                    self.offer(start)

    def minimizers(self, tolerance: float, signatures: Integers | None) -> list[Minimizer]:
        """One point for each separate place where the least value was met, and their mirror images."""
        if self.best is None:
            return []
        space, level = self._region.space, self.upper + tolerance + 1e-13 * self._size
        kept, result = [space.to_scaled(self.best.x)], [Minimizer(self.best.x, self.best.value)]

        occurs = np.zeros(space.dimension, dtype=bool)
        for polynomial in (
            self._objective,
            *(m.polynomial for m in self._region.constraints + self._region.equations),
        ):
            occurs[list(polynomial.variables)] = True

        def is_same(u: Floats, v: Floats) -> bool:
            step = space.distance(u, v) * occurs
            length = np.abs(step).max(initial=0.0)
            return bool(length < _NEAR or (length < 0.1 and self._objective(v + step / 2) <= level))

        changes = [] if signatures is None else [signatures >> bit & 1 for bit in range(62)]
        flips = [1 - 2 * change for change in changes if (change & occurs).any()]
        queue = [u for value, u in sorted(self._found, key=lambda entry: entry[0]) if value <= level]
        queue += [kept[0] * flip for flip in flips]
        with contextlib.suppress(budget.OutOfTimeError):
            for u in queue:
                budget.check()
                if len(kept) < _MAX_MINIMIZERS and not any(is_same(u, v) for v in kept):
                    kept.append(u)
                    queue += [u * flip for flip in flips]
                    result.append(Minimizer(*self._candidate(u)[:2]))
        return sorted(result, key=lambda minimizer: minimizer.x.tolist())
