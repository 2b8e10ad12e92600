"""Raise the level until the bracket closes.

The upper end is the proved inner maximum at a point of the outer domain. The lower end comes from the
relaxation where that is a bound. Elsewhere it comes from the finite problem on the inner maximisers met
so far: leaving the maximiser fewer choices can only lower the value.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from infimum import conic
from infimum.applications.minmax.certificates import Bound
from infimum.applications.minmax.finite import Epigraph, FiniteRelaxation, largest_value
from infimum.applications.minmax.game import Exact, Game
from infimum.applications.minmax.points import as_floats, exact_point, sample
from infimum.applications.minmax.response import ResponseRelaxation
from infimum.applications.minmax.two_stage import TwoStage
from infimum.common.arrays import Floats
from infimum.engine.contract import Options
from infimum.model.formula import Formula
from infimum.sos import method as sos
from infimum.sos.algebra.region import Region
from infimum.sos.points.local import LocalSearch

_SOLVER_TOLERANCE = 1e-9
_STALLS = 3
_ALTERNATIONS = 6
_EXCHANGES = 12
_MAX_REPLIES = 40
# A share of the functions' size: a gap this small may be the solver's error alone.
_TIGHT = 1e-5


class StopError(Exception):
    """Ends the search with a status and a note."""


class Search:
    """The state of one solve. The bracket is valid at every moment."""

    def __init__(self, game: Game, options: Options) -> None:
        self.game, self.options = game, options
        self.deadline = time.perf_counter() + options.time_limit
        self.rng = np.random.default_rng(options.seed)
        self.size = max(game.region.space.polynomial(f).split_constant()[1].norm for f in game.functions)
        #: The lower end; the upper end; and with an inner domain, its proof as a bound on -g(x, .).
        self.bound, self.upper, self.reply = Bound(), math.inf, Bound()
        self.x = exact_point(game.outer, sample(game.outer, self.rng, 1)[0])
        self.level: int | None = None
        self.value = math.nan
        #: The latest relaxation, and the one that proves `lower` for the epigraph of a finite problem.
        self.relaxation: FiniteRelaxation | ResponseRelaxation | None = None
        self.prover: FiniteRelaxation | None = None
        self.epigraph = Epigraph(game.outer, game.functions) if game.inner is None else None
        #: Inner maximisers with their functions of x, the latest last; and those at `x` itself.
        self._replies: dict[Exact, Formula] = {}
        self.best_replies: list[Exact] = []

    @property
    def lower(self) -> float:
        return self.bound.value

    @property
    def remaining(self) -> float:
        return max(self.deadline - time.perf_counter(), 0.0)

    def _settings(self) -> dict[str, float]:
        options = self.options
        return {
            "tolerance": _SOLVER_TOLERANCE,
            "time_limit": self.remaining,
            "memory_limit": options.memory_limit,
            "threads": options.threads,
        }

    def _check(self) -> None:
        if self.upper < math.inf and self.options.closes(self.lower, self.upper):
            raise StopError("optimal")
        if not self.remaining:
            raise StopError("time_limit")

    def _solve(self, relaxation: FiniteRelaxation | ResponseRelaxation, level: int) -> bool:
        try:
            estimate = relaxation.estimate()
            estimate.require_memory(self.options.memory_limit)
            if estimate.seconds > 2 * self.remaining:
                raise StopError("time_limit", f"Level {level} would take about {estimate.seconds:.2g} s.")
            return relaxation.solve(**self._settings())
        except conic.TooLargeError as error:
            raise StopError("memory_limit", f"Level {level} is too large: {error}.") from None

    def _raise_lower(
        self,
        relaxation: FiniteRelaxation | ResponseRelaxation,
        restate: Callable[[Bound], Bound] = lambda b: b,
    ) -> None:
        bound, tolerance = relaxation.bound(), self.options.tolerance(self.upper)
        is_tight = abs(self.upper - relaxation.value) <= _TIGHT * self.size + tolerance
        if relaxation.is_bound and is_tight and self.upper - bound.value > tolerance:
            relaxation.refine(self.upper - tolerance / 2, self.upper - 0.99 * tolerance, self.deadline)
            bound = relaxation.bound()
        if bound.value > self.lower:
            self.bound = restate(bound)
            self.prover = relaxation if isinstance(relaxation, FiniteRelaxation) else None
        self._check()

    def offer(self, start: Floats) -> float:
        """Prove an upper bound at the domain's point nearest to `start`, and keep the best."""
        x = exact_point(self.game.outer, start)
        reply = Bound()
        replies: list[Exact] = []
        if self.game.inner is None:
            value = largest_value(self.game.functions, x)
        else:
            reply, replies = self._inner_maximum(x)
            value = -reply.value
        if value < self.upper:
            self.x, self.upper, self.reply, self.best_replies = x, value, reply, replies
        return value

    def _inner_maximum(self, x: Exact) -> tuple[Bound, list[Exact]]:
        """A bound on minus it, and the points that nearly attain it. All local maximisers are remembered."""
        inner = self.game.inner
        assert inner is not None
        problem = inner.problem(-self.game.at_outer(x))
        atol, rtol = self.options.atol / 8, self.options.rtol / 8
        options = self.options.but(atol=atol, rtol=rtol, time_limit=self.remaining / 2)
        outcome = sos.solve(problem, options)
        if outcome.status == "interrupted":
            raise KeyboardInterrupt
        starts = [found.x for found in outcome.minimizers or ()][:_EXCHANGES]
        if isinstance(self.relaxation, ResponseRelaxation):
            starts += list(self.relaxation.replies(as_floats(x), self.rng))
        region = Region.of(problem)
        objective = region.space.polynomial(problem.objective)
        search = LocalSearch(region, objective, self.deadline)
        peaks: list[Floats] = []
        for u in sorted((search.polish(region.space.to_scaled(start)) for start in starts), key=objective):
            if all(np.abs(region.space.distance(u, peak)).max() > 1e-4 for peak in peaks):
                peaks.append(u)
        replies = [exact_point(inner, region.space.to_user(u)) for u in peaks]
        for y in replies:
            self._replies[y] = self._replies.pop(y) if y in self._replies else self.game.at_inner(y)
        self._replies = dict(list(self._replies.items())[-_MAX_REPLIES:])
        level = outcome.lower_bound + _TIGHT * self.size
        active = [y for y, u in zip(replies, peaks, strict=True) if objective(u) <= level]
        return Bound.of(outcome), active or replies[:1]

    def _descend(self, epigraph: Epigraph, starts: Floats) -> Floats:
        """The best local minimiser of a finite problem."""
        polished = [epigraph.polish(start, self.deadline) for start in starts]
        points = [as_floats(exact_point(self.game.outer, x)) for x in (*polished, *starts)]
        return min(points, key=lambda x: epigraph.values(x).max())

    def _finite_level(self, epigraph: Epigraph, level: int) -> FiniteRelaxation | None:
        """Offer the relaxation's best point. The caller takes its bound."""
        relaxation = FiniteRelaxation(epigraph, level)
        if not self._solve(relaxation, level):
            return None
        self.offer(self._descend(epigraph, np.vstack([relaxation.candidates(self.rng), as_floats(self.x)])))
        return relaxation

    def _continuous_level(self, level: int, extra: int) -> None:
        relaxation = ResponseRelaxation(self.game, level, extra)
        if not self._solve(relaxation, level):
            return
        self.relaxation, self.level, self.value = relaxation, level, relaxation.value
        self._raise_lower(relaxation)
        for start in relaxation.candidates(self.rng)[: 1 + 2 * level]:
            self.offer(start)
            self._raise_lower(relaxation)
        # Exchange: minimise against the replies so far, then add the replies to that point.
        for _ in range(_EXCHANGES if self._replies else 0):
            gap, model = self.upper - self.lower, Epigraph(self.game.outer, list(self._replies.values()))
            if relaxation.is_bound and self.lower > -math.inf:
                x = self._descend(model, as_floats(self.x)[None])
                miss = self.offer(x) - model.values(x).max()
                self._raise_lower(relaxation)
                if miss < max(gap / 10, self.options.tolerance(self.upper) / 4):
                    return
            else:
                restate = partial(Bound.on_replies, replies=list(self._replies), epigraph=model.problem)
                if finite := self._finite_level(model, level):
                    self._raise_lower(finite, restate)
                if not self.upper - self.lower < 0.95 * gap:
                    return

    def one_stage(self, fixed: int | None) -> None:
        """Solve one level, or rising ones until they stop helping."""
        if self.epigraph is not None:
            self.offer(self._descend(self.epigraph, as_floats(self.x)[None]))
            lowest, highest = self.epigraph.problem.bounds[-1]
            if self.upper - lowest < (highest - lowest) / 8:
                # A steep function would otherwise set the unit of the solver's errors.
                self.epigraph = Epigraph(self.game.outer, self.game.functions, self.upper)
        stalls = extra = 0
        for level in itertools.count() if fixed is None else [fixed]:
            self._check()
            gap = self.upper - self.lower
            if self.epigraph is None:
                self._continuous_level(level, extra)
                # A value above a proved upper bound shows that the inner order is too low.
                extra += self.value > self.upper + _TIGHT * self.size
            elif relaxation := self._finite_level(self.epigraph, level):
                self.relaxation, self.level, self.value = relaxation, level, relaxation.value
                self._raise_lower(relaxation)
            is_slow = not self.upper - self.lower < (0.5 if gap < _TIGHT * self.size else 0.99) * gap
            stalls = stalls + 1 if is_slow else 0
            if stalls >= _STALLS + (gap >= _TIGHT * self.size) * _STALLS:
                break
        self._check()

    def two_stage(self, level: int | None, *, alternate: bool) -> None:
        """The baseline, which gives a point and no lower bound."""
        stages = TwoStage(self.game, level, self.rng)
        previous, self.level = None, stages.level
        for _ in range(_ALTERNATIONS if alternate else 1):
            if (found := stages.solve(previous, **self._settings())) is None:
                break
            previous, self.value = found
            self.offer(previous)
        self._check()
