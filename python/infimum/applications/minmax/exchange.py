"""Min-max of any formulas, by the search under constraints.

The largest of several functions is one problem: minimise t with t >= g_j(x). With a continuous inner set,
that problem on the inner maximisers met so far gives a lower bound, as fewer choices can only lower the
maximum. Its minimiser gives an upper bound, and the next maximiser.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np
import scipy.optimize

from infimum.applications.minmax.certificates import Bound, continuous_certificate, finite_certificate
from infimum.applications.minmax.finite import epigraph_problem
from infimum.applications.minmax.game import Exact, Game, substituted
from infimum.applications.minmax.points import as_floats, exact_point, sample
from infimum.applications.minmax.result import MinMaxResult
from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.engine import native
from infimum.engine.contract import Options, Outcome
from infimum.engine.result import MESSAGES
from infimum.io.composite.side import Side
from infimum.model.formula import Formula
from infimum.model.problem import Problem
from infimum.solve import routing

_MAX_REPLIES = 200
_STALLS = 30
_ANY_HEIGHT = (-math.inf, math.inf)
# Relative to the sizes at hand: what counts as attaining the maximum, or as lying on a boundary.
_NEAR = 1e-5
_OUTGROWN = " The proof outgrew its share of memory, so the certificate shows a wider bracket."


def solve(game: Game, options: Options) -> MinMaxResult:
    """The bracket, for a game whose functions need not be polynomials."""
    search = _Search(game, options)
    try:
        status = search.largest() if game.inner is None else search.exchange(game.inner)
    except KeyboardInterrupt:
        status = "interrupted"
    return search.result("optimal" if options.closes(search.lower, search.upper) else status)


class _Search:
    def __init__(self, game: Game, options: Options) -> None:
        self.game, self.options, self.start = game, options, time.perf_counter()
        self.rng = np.random.default_rng(options.seed)
        self.lower, self.upper = -math.inf, math.inf
        self.x = sample(game.outer, self.rng, 1)[0]
        self.replies: dict[Exact, Formula] = {}
        #: The proofs: of the lower end; and of the upper end, as a bound on -g(point, .).
        self.bound, self.reply, self.point = Bound(), Bound(), exact_point(game.outer, self.x)
        #: A point of the epigraph for which the proof has its own witness.
        self.witnessed: Floats | None = None
        self.epigraph = None if game.inner else epigraph_problem(game.outer, game.functions, _ANY_HEIGHT)

    @property
    def remaining(self) -> float:
        return max(self.options.time_limit - (time.perf_counter() - self.start), 0.0)

    def largest(self) -> str:
        """Minimise the largest of the functions, and return the status."""
        outer, functions = self.game.outer, self.game.functions
        assert self.epigraph is not None
        outcome = routing.solve(self.epigraph, self.options.but(method="splitting"))
        if outcome.status == "infeasible":
            raise InputError("there is no point of the domain at which every function is defined")
        self.lower, self.bound = outcome.lower_bound, Bound.of(outcome)
        if outcome.x is not None and outcome.upper_proved:
            self.x, self.upper, self.witnessed = outcome.x[:-1], outcome.upper_bound, outcome.x
        elif outcome.x is not None:
            x = exact_point(outer, outcome.x[:-1])
            self.x, self.upper, self.point = as_floats(x), max(_value_above(f, x) for f in functions), x
        return _open(outcome)

    def exchange(self, inner: Side) -> str:
        """Let the two sides answer each other until the bracket closes, and return the status."""
        game, options = self.game, self.options
        if doubt := self._doubt_domain(inner):
            return doubt
        for y in sample(inner, self.rng, len(game.outer.names) + 1):
            self._remember(exact_point(inner, y))
        point, stalls = self.x, 0
        while stalls < _STALLS:
            gap, x = self.upper - self.lower, exact_point(game.outer, point)
            answer = self._minimize(inner.problem(-game.at_outer(x)), self._finer(1 / 8))
            if -answer.lower_bound < self.upper:
                self.x, self.upper, self.point, self.reply = (
                    as_floats(x),
                    -answer.lower_bound,
                    x,
                    Bound.of(answer),
                )
            if answer.x is not None:
                self._remember(exact_point(inner, answer.x))
            if answer.status == "interrupted" or options.closes(self.lower, self.upper):
                return _open(answer)

            # Far from the end, a rough minimum will do.
            rough = self._finer(1 / 2)
            rough.atol = max(rough.atol, (self.upper - self.lower) / 16 if self.lower > -math.inf else 0.0)
            model = epigraph_problem(game.outer, list(self.replies.values()), _ANY_HEIGHT)
            rough.x0 = np.array([[*point, self._values(point).max()]])
            move = self._minimize(model, rough)
            if (bound := Bound.of(move)).value > self.bound.value:
                self.bound = bound.on_replies(self.replies, model)
            self.lower = max(self.lower, move.lower_bound)
            if move.status == "interrupted" or options.closes(self.lower, self.upper):
                return _open(move)
            if not self.remaining:
                return "time_limit"
            point = point if move.x is None else move.x[:-1]
            stalls = 0 if self.upper - self.lower < 0.999 * gap else stalls + 1
        return "precision_limit" if gap <= 1e-12 * max(abs(self.upper), 1.0) else "gap_open"

    def _doubt_domain(self, inner: Side) -> str | None:
        """A reply must not rule out the points at which its function is undefined."""
        function = self.game.functions[0]
        whole = Problem(function, np.vstack([self.game.outer.bounds, inner.bounds]), function.variables)
        try:
            doubt = native.doubt_domain(whole, self.options)
        except InputError as error:
            cause = str(error).replace("the objective", "the function").partition(". The option")[0]
            raise InputError(f"{cause}. It must be defined on a box around both domains") from None
        if doubt and doubt.status == "gap_open":
            raise InputError("the function could not be proved to be defined on a box around both domains")
        return doubt.status if doubt else None

    def _finer(self, share: float) -> Options:
        atol, rtol = share * self.options.atol, share * self.options.rtol
        return self.options.but(atol=atol, rtol=rtol, target=None)

    def _minimize(self, problem: Problem, options: Options) -> Outcome:
        return routing.solve(problem, options.but(method="splitting", time_limit=self.remaining / 2))

    def _remember(self, y: Exact) -> None:
        if len(self.replies) >= _MAX_REPLIES:
            del self.replies[list(self.replies)[int(self._values(self.x).argmin())]]
        self.replies[y] = self.game.at_inner(y)

    def _values(self, x: Floats) -> Floats:
        return np.array([function(x) for function in self.replies.values()])

    def result(self, status: str) -> MinMaxResult:
        game, y, weights = self.game, None, None
        if game.inner is None:
            weights = _weights(game.outer, game.functions, self.x)
        elif self.replies:
            weights = _weights(game.outer, list(self.replies.values()), self.x)
            y, weights = np.array(list(self.replies), dtype=np.float64)[weights > 0], weights[weights > 0]
        assert game.problem is not None
        if self.epigraph is None:
            certificate = continuous_certificate(game.problem, self.bound, self.point, self.reply)
        else:
            certificate = finite_certificate(
                self.epigraph, self.bound, self.point, self.upper, self.witnessed
            )
        is_wider = (
            certificate.lower_bound < min(self.lower, self.upper) or certificate.upper_bound > self.upper
        )
        return MinMaxResult(
            status=status,
            message=MESSAGES[status] + _OUTGROWN * is_wider,
            x=self.x,
            variables=game.outer.names,
            lower_bound=min(self.lower, self.upper),
            upper_bound=self.upper,
            weights=weights,
            y=y,
            inner_variables=game.inner.names if game.inner else (),
            method="splitting" if game.inner is None else "exchange",
            level=None,
            relaxation_value=math.nan,
            relaxation_is_bound=False,
            seconds=time.perf_counter() - self.start,
            problem=self.epigraph or game.problem,
            certificate=certificate,
            _game=game,
        )


def _open(outcome: Outcome) -> str:
    """The status that an outcome leaves, if the whole bracket is still open."""
    return "gap_open" if outcome.status == "optimal" else outcome.status


def _value_above(function: Formula, x: Exact) -> float:
    """A bound on the value at a rational point. Infinite if it may be undefined there."""
    value = float(substituted(function, x, function.variables)._native().enclose(as_floats(x))[1])
    return math.inf if math.isnan(value) else value


def _weights(side: Side, functions: Sequence[Formula], x: Floats) -> Floats:
    """A mix of the largest functions whose slope at x the domain's boundary comes closest to balancing."""
    weights = np.zeros(len(functions))
    with np.errstate(all="ignore"):
        values = np.nan_to_num([function(x) for function in functions])
        active = np.flatnonzero(values >= values.max() - _NEAR * max(np.abs(values).max(), 1.0))
        slopes = np.nan_to_num([functions[j].gradient(x) for j in active.tolist()], posinf=0.0, neginf=0.0)
    (lower, upper), units = side.bounds.T, np.eye(len(x))
    reach = _NEAR * (upper - lower)
    normals = [*-units[x - lower <= reach], *units[upper - x <= reach]]
    for constraint in side.constraints:
        inward = constraint.function.gradient(x)
        if constraint.function(x) <= np.abs(inward) @ reach:
            normals += [-inward, inward][: 2 if constraint.relation == "==" else 1]
    columns = np.vstack([slopes / (np.abs(slopes).max() or 1.0), *normals])
    matrix = np.vstack([columns.T, np.arange(len(columns)) < len(active)])
    weights[active] = scipy.optimize.nnls(matrix, np.append(np.zeros(len(x)), 1.0))[0][: len(active)]
    return weights / (weights.sum() or 1.0)
