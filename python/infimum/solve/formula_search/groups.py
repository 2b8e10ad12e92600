"""Minimises a sum of independent groups, one group at a time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.engine import native
from infimum.engine.contract import Options, Outcome
from infimum.engine.result import Minimizer
from infimum.model.formula.graph import Formula
from infimum.model.formula.groups import Part
from infimum.model.formula.tape import enclosure
from infimum.solve.formula_search.clock import Callback, Clock, merge
from infimum.solve.formula_search.routes import first_budget, solve_connected

MAX_MINIMIZERS = 10_000
_MAX_ROUNDS = 60
# When groups end in different ways, the first of these is reported.
_FAILURES = ("time_limit", "memory_limit", "gap_open", "precision_limit")


@dataclass
class _Group:
    """A subproblem, and the sets of axes on which it occurs."""

    formula: Formula
    bounds: Floats
    copies: list[list[int]]
    outcome: Outcome
    #: The seconds of a search that ran out of time. It is only repeated with many more.
    allowed: float = 0.0
    exhausted: bool = False


def solve_groups(
    formula: Formula, constant: Fraction, parts: list[Part], bounds: Floats, options: Options, clock: Clock
) -> Outcome:
    """The formula is `constant` plus the parts."""
    total = _Sum(constant, bounds, options, clock)
    try:
        total.survey(parts)
        if len(total.order) == len(parts):
            total.refine()
    except KeyboardInterrupt:
        clock.interrupted = True
    if len(total.order) == len(parts):
        return total.outcome()
    # Stopped before every group had a bracket: one look at the whole box gives one at once.
    outcome = native.solve(formula, bounds, options.but(time_limit=0.0, callback=None))
    x = total.point()
    if (value := formula._native().enclose(x)[1]) < outcome.upper_bound:
        outcome.x, outcome.upper_bound = x, value
    return replace(outcome, status=clock.stop or outcome.status)


def _sum_down(values: Iterable[float]) -> float:
    terms = list(values)
    try:
        total = math.fsum(terms)
        rounded_up = math.isfinite(total) and math.fsum([*terms, -total]) < 0
    except (OverflowError, ValueError):
        return -math.inf
    return math.nextafter(total, -math.inf) if rounded_up else total


def _sum_up(values: Iterable[float]) -> float:
    return 0.0 - _sum_down(-value for value in values)


class _Sum:
    def __init__(self, constant: Fraction, bounds: Floats, options: Options, clock: Clock) -> None:
        try:
            self.constant = enclosure(constant)[1:]
        except OverflowError:
            self.constant = (-math.inf, math.inf)
        self.bounds, self.options, self.clock = bounds, options, clock
        self.groups: dict[object, _Group] = {}
        self.order: list[_Group] = []  # one for each part

    def bracket(
        self, without: _Group | None = None, lower: float = 0.0, upper: float = 0.0
    ) -> tuple[float, float]:
        """Of the whole sum, in which one group's bracket may be replaced."""
        ends = [
            (lower, upper) if g is without else (g.outcome.lower_bound, g.outcome.upper_bound)
            for g in self.order
        ]
        lowers, uppers = zip(self.constant, *ends, strict=True)
        return _sum_down(lowers), _sum_up(uppers)

    def point(self) -> Floats:
        """The groups' best points. A variable that occurs nowhere takes the middle of its range."""
        x = np.clip(0.5 * self.bounds[:, 0] + 0.5 * self.bounds[:, 1], *self.bounds.T)
        for group in self.groups.values():
            if group.formula.dimension:
                x[np.array(group.copies)] = group.outcome.x
        return np.asarray(x)

    def survey(self, parts: list[Part]) -> None:
        """A short search of each group, which is all that most of them need."""
        options = self.options
        share = 0.45 / max(len(parts), 1)
        silent = self.clock.timed(
            options,
            lambda *_: (-math.inf, math.inf, np.empty(0)),
            atol=share * options.atol,
            rtol=0.45 * options.rtol,
            target=None,
            cutoff=math.inf,
        )
        for part in parts:
            axes = list(part.axes)
            bounds = self.bounds[axes]
            key = (part.formula.nodes, bounds.tobytes())
            if (group := self.groups.get(key)) is None:
                if self.clock.stop:
                    return
                silent.time_limit, silent.max_regions = self.clock.remaining(), first_budget(part.formula)
                silent.x0 = None if options.x0 is None else options.x0[:, axes]
                outcome = native.solve(part.formula, bounds, silent)
                self.clock.note(outcome.status)
                group = self.groups[key] = _Group(part.formula, bounds, [], outcome)
            group.copies.append(axes)
            self.order.append(group)

    def refine(self) -> None:
        """Searches again, with a share of the tolerance and of the time, each group that is in the way."""
        options, count = self.options, len(self.order)
        by_size = sorted(self.groups.values(), key=lambda g: (g.formula.dimension, len(g.formula.nodes)))
        for _ in range(_MAX_ROUNDS):
            lower, upper = self.bracket()
            if self.is_settled(lower, upper) or not count:
                return
            tolerance = 0.9 * options.tolerance(upper) / count
            # Either the groups all stay within this of their best values, or one of them finds a better one.
            slack = (
                0.0 if options.target is None or upper == math.inf else 0.9 * (upper - options.target) / count
            )
            pending = [
                g for g in by_size if not g.exhausted and self.is_open(g.outcome, max(tolerance, slack))
            ]
            searched = False
            for rank, group in enumerate(pending):
                seconds = self.clock.remaining() * min(1.5 / (len(pending) - rank), 1.0)
                if seconds > 2 * group.allowed:
                    self.search(group, tolerance, slack, seconds)
                    searched = True
            if not searched:
                return

    def is_settled(self, lower: float, upper: float) -> bool:
        located = not self.options.all_minimizers or all(g.outcome.status == "optimal" for g in self.order)
        return located and self.options.closes(lower, upper)

    def is_open(self, outcome: Outcome, gap: float) -> bool:
        if self.options.all_minimizers and outcome.status != "optimal":
            return True
        return not outcome.upper_bound - outcome.lower_bound <= gap

    def search(self, group: _Group, tolerance: float, slack: float, seconds: float) -> None:
        before = group.outcome
        options = self.options.but(
            atol=tolerance,
            rtol=0.0,
            time_limit=seconds,
            target=before.upper_bound - slack if slack > tolerance else None,
            cutoff=math.inf,
            x0=None if before.x is None else before.x[None, :],
            callback=self.relay(group),
        )
        after = solve_connected(group.formula, group.bounds, options, Clock(options))
        self.clock.note(after.status)
        group.outcome = merge(before, after)
        group.allowed = seconds if after.status == "time_limit" else 0.0
        group.exhausted = after.status not in ("optimal", "time_limit")

    def relay(self, group: _Group) -> Callback | None:
        def translate(lower: float, upper: float, x: Floats) -> tuple[float, float, Floats]:
            whole = self.point()
            if x.size and upper < group.outcome.upper_bound:
                whole[np.array(group.copies)] = x
            else:
                upper = group.outcome.upper_bound
            return *self.bracket(group, max(lower, group.outcome.lower_bound), upper), whole

        return self.clock.relay(translate)

    def outcome(self) -> Outcome:
        lower, upper = self.bracket()
        outcomes = [group.outcome for group in self.groups.values()]
        statuses = {outcome.status for outcome in outcomes}
        failure = next((status for status in _FAILURES if status in statuses), "precision_limit")
        status = "optimal" if self.is_settled(lower, upper) else self.clock.stop or failure
        result = Outcome(
            status, self.point(), lower, upper, "splitting", regions=sum(o.regions for o in outcomes)
        )
        if self.options.certificate and all(outcome.proof for outcome in outcomes):
            parts = [group.outcome for group in self.order]
            shown = [part.lower_bound if part.proved_bound is None else part.proved_bound for part in parts]
            proved = _sum_down([self.constant[0], *shown])
            result.proved_bound = proved if proved != lower else None
            result.proof = lambda: _proof(parts, shown)
        if self.options.all_minimizers:
            self.locate(result)
        return result

    def locate(self, result: Outcome) -> None:
        """A minimiser of the sum is any choice of one from each group."""
        choices: list[tuple[list[int], Sequence[Minimizer]]] = []
        count = 1
        for group in self.groups.values():
            outcome = group.outcome
            assert outcome.x is not None
            found = outcome.minimizers or [Minimizer(outcome.x, outcome.upper_bound, group.bounds)]
            result.isolated &= outcome.isolated and bool(outcome.minimizers)
            for axes in group.copies:
                if count * len(found) > MAX_MINIMIZERS:
                    found = [_hull(found)]
                    result.isolated = False
                    result.message = f"There are over {MAX_MINIMIZERS} minimisers, so each box holds several."
                count *= len(found)
                choices.append((axes, found))
        unused = np.ones(len(self.bounds), dtype=bool)
        unused[[axis for axes, _ in choices for axis in axes]] = False
        result.isolated &= bool((self.bounds[unused, 0] == self.bounds[unused, 1]).all())
        result.minimizers = []
        start = self.point()
        for picks in itertools.product(*(found for _, found in choices)):
            x, box = start.copy(), self.bounds.copy()
            for (axes, _), pick in zip(choices, picks, strict=True):
                x[axes], box[axes] = pick.x, pick.box
            result.minimizers.append(
                Minimizer(x, _sum_up([self.constant[1], *(pick.fun for pick in picks)]), box)
            )


def _hull(minimizers: Sequence[Minimizer]) -> Minimizer:
    boxes = np.array([one.box for one in minimizers])
    best = min(minimizers, key=lambda one: one.fun)
    return replace(best, box=np.stack([boxes[:, :, 0].min(axis=0), boxes[:, :, 1].max(axis=0)], axis=1))


def _proof(parts: list[Outcome], lower_bounds: list[float]) -> dict[str, Any]:
    proofs = [part.proof() for part in parts if part.proof]
    return {"kind": "groups", "lower_bounds": np.array(lower_bounds, dtype=float), "proofs": proofs}
