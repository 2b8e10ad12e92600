"""`auto` beyond a plain box: the search pauses whenever its work has doubled, and relaxations take turns.

Neither method loses anything in a pause. Which goes next depends on counted and estimated work; the clock
matters only close to the time limit.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.engine.contract import Options, Outcome
from infimum.engine.merge import NOTHING, OneRun, merge
from infimum.engine.result import Minimizer
from infimum.model.formula import Formula
from infimum.model.problem import Problem
from infimum.solve.escalation import may_be_polynomial
from infimum.solve.splitting import split

if TYPE_CHECKING:
    from infimum.sos.method import Climb

# Work is in seconds of one thread. The first pause comes after this much.
_PATIENCE = 0.125
# Relaxations may cost this many times the search's work where they are likely to win, and else that many.
_LEAD, _LAG = 4.0, 0.5
# They are likely to in few variables, or with few rows, which are the constraints that couple variables.
_FEW_VARIABLES, _FEW_ROWS = 8, 4
# The work before a first relaxation: loading the solvers, and narrowing the box by each row.
_LOADING_WORK, _ROW_WORK = 0.4, 0.03
# A search whose gap falls fast enough to close within this many doublings is left alone.
_NEARLY_DONE = 2.0
# For how many more doublings the search tries to better an answer that meets the tolerance but lacks a proof.
_GRACE = 2
# What relaxations may cost after a search that rounding errors have stopped.
_PRECISION_WORK = 2.0
# What they may cost in order to list the minimisers.
_LISTING_WORK = 5.0
# A search that finds a value this low, and no bound, has met an unbounded problem.
_BOTTOMLESS = -1e15


def solve(problem: Problem, options: Options) -> Outcome:
    """The search, with sums of squares beside it if every function is a polynomial."""
    if problem.integers:
        return split(problem, options)
    turns = _Turns(problem, options)
    return turns.conclude(split(problem, turns.options, turns.pause, int(1e9 * turns.work)))


def listed_minimizers(problem: Problem, options: Options, best: Minimizer) -> list[Minimizer] | None:
    """The separate minimisers of a polynomial problem that relaxations find, starting from the best point."""
    if not _all_polynomial(problem):
        return None
    from infimum.sos.method import Climb, first_work

    options = options.but(x0=best.x[None], time_limit=math.inf)
    try:
        outcome = Climb(problem, options, first_work(problem, options)).advance(_LISTING_WORK)
    except InputError:
        return [best]
    if outcome is not None and outcome.status == "interrupted":
        raise KeyboardInterrupt
    level = best.fun + options.tolerance(best.fun)
    return [one for one in (outcome and outcome.minimizers) or () if one.fun <= level] or [best]


def _takes_estimates(problem: Problem) -> bool:
    """Whether a relaxation's numerical bound, marked as not proved, may end the work."""
    return bool(problem.constraints or problem.sense)


def _all_polynomial(problem: Problem) -> bool:
    """A quick look. Sines and cosines count."""
    functions = [problem.objective, *(one.function for one in problem.constraints)]
    return not problem.integers and all(map(may_be_polynomial, functions))


class _Turns:
    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem = problem
        self.options = options.but(callback=OneRun(options.callback)) if options.callback else options
        self.start = time.perf_counter()
        #: What the search will have done at its next pause.
        self.work = min(_PATIENCE, options.time_limit / 16)
        self.gap = math.inf
        self.climb: Climb | None = None
        self.is_over = False
        #: What the relaxations have proved, and their answer if it meets the tolerance.
        self.proved, self.answer = NOTHING, NOTHING
        self.grace = _GRACE

    @property
    def remaining(self) -> float:
        return max(self.options.time_limit - (time.perf_counter() - self.start), 0.0)

    def pause(self, lower: float, upper: float, seconds: float, x: Floats) -> Floats:
        work, self.work = self.work, 2 * self.work
        self._doubt(upper)
        if self.answer is not NOTHING:
            self.grace -= 1
            if self.grace <= 0:
                raise StopIteration
            return np.empty(0)
        if self._is_promising(lower, upper) or upper < _BOTTOMLESS:
            return np.empty(0)
        self._relax(self._allowance(work, lower, seconds), x)
        found = self.proved
        is_closed = self.options.closes(found.lower_bound, min(upper, found.upper_bound))
        if found.status in ("infeasible", "interrupted") or (
            is_closed and found.upper_proved and not self.options.all_minimizers
        ):
            raise StopIteration
        if is_closed:
            self.answer = found
        is_new = found.x is not None and (found.upper_bound < upper or is_closed)
        return found.x if found.x is not None and is_new else np.empty(0)

    @cached_property
    def rows(self) -> int:
        functions = (one.function for one in self.problem.constraints)
        return sum(
            not isinstance(f, Formula) or [node[0] for node in f.nodes].count("var") > 1 for f in functions
        )

    def _allowance(self, work: float, lower: float, seconds: float) -> float:
        """What all relaxations together may cost, now that the search has done `work` and proved `lower`."""
        is_small = self.problem.dimension <= _FEW_VARIABLES or self.rows <= _FEW_ROWS
        if not is_small and self.proved.lower_bound < lower:
            return _LAG * work
        # By the next pause it may be too late for the next relaxation.
        if self.climb and self.remaining - seconds < 1.5 * self.climb.next_work < 1.5 * self.remaining:
            return self.climb.work + self.climb.next_work
        return _LEAD * work

    def _doubt(self, upper: float) -> None:
        """Drop an estimate that a point of the search refutes."""
        if not self.answer.lower_proved and upper < self.answer.lower_bound - self.options.tolerance(upper):
            self.answer = NOTHING

    def _is_promising(self, lower: float, upper: float) -> bool:
        """Whether the search may be about to close. With a first finite gap, it is too early to tell."""
        before, self.gap = self.gap, upper - lower
        if not 0 < self.gap < math.inf or before == math.inf:
            return self.gap < math.inf
        return bool(self.gap * min(self.gap / before, 1.0) ** _NEARLY_DONE <= self.options.tolerance(upper))

    def _relax(self, allowed: float, x: Floats | None) -> None:
        """Solve the next relaxations, as long as the estimates of all so far stay within `allowed`."""
        if self.is_over or not (self.climb or _all_polynomial(self.problem)):
            self.is_over = True
            return
        preparation = _ROW_WORK * self.rows
        if self.climb is None and allowed < min(_LOADING_WORK, self.options.time_limit / 4) + preparation:
            return
        from infimum.sos.method import Climb, first_work

        try:
            if self.climb is None:
                options = self.options.but(time_limit=self.remaining)
                self.climb = Climb(self.problem, options, preparation + first_work(self.problem, options))
            outcome = self.climb.advance(allowed, x if x is not None and x.size else None)
        except InputError:  # no polynomial after all, or too large
            self.is_over = True
            return
        self.is_over = self.climb.next_work == math.inf
        if outcome is not None and outcome.lower_proved:
            self.proved = outcome
        elif outcome is not None and _takes_estimates(self.problem):
            self.answer = outcome

    def conclude(self, searched: Outcome) -> Outcome:
        """The best of both, once the search has ended."""
        if searched.status in ("optimal", "infeasible") and (searched.upper_proved or self.climb is None):
            return searched
        if searched.status in ("gap_open", "memory_limit", "precision_limit") and (
            self.answer is NOTHING and searched.upper_bound > _BOTTOMLESS
        ):
            try:
                self._relax(_PRECISION_WORK if searched.status == "precision_limit" else math.inf, searched.x)
            except KeyboardInterrupt:
                searched = replace(searched, status="interrupted", message="")
        self._doubt(searched.upper_bound)
        if self.proved is NOTHING and self.answer is NOTHING:
            return searched
        if self.proved.status == "interrupted":
            searched = replace(searched, status="interrupted", message="")
        both = merge(self.proved, searched, self.options, witnessed=True)
        if both.status not in ("optimal", "infeasible"):
            if self.answer is not NOTHING and not self.answer.lower_proved:
                return replace(self.answer, regions=both.regions)
            both.minimizers, both.isolated = searched.minimizers, searched.isolated
            both.message = searched.message if both.lower_bound == searched.lower_bound else both.message
        elif both.method == "sos":
            both.minimizers = self.proved.minimizers
        else:
            both.minimizers, both.isolated = searched.minimizers, searched.isolated
        return both
