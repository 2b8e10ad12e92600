"""One hard problem on a Dask cluster.

The box is cut into pieces. A task minimises on one piece for a slice of time, knowing the best value
found anywhere so far. A piece that outlasts its slice is cut again. All state is here, at the client,
so a worker's death costs only the task it was running.
"""

from __future__ import annotations

import heapq
import itertools
import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from infimum.cluster.connection import Connection, WorkersKilledError, connect, stop_signal
from infimum.cluster.pieces import Piece, merged_proof
from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.engine.contract import Method, Options, Outcome, is_plain_box
from infimum.engine.merge import NOTHING, with_witness
from infimum.model.problem import Problem

FIRST_SLICE = 0.25  # seconds on the whole box, for a good point and a first bound
LEAST_SLICE = 2.0
PIECES_PER_SLOT = 16  # after the first slice
_GRACE = 0.5  # seconds past the time limit for running tasks to report
_MAX_CRASHES = 3


def solve(problem: Problem, options: Options, solve_piece: Method) -> Outcome:
    """Minimise on `options.client`. Workers must be able to import `solve_piece`."""
    if options.all_minimizers:
        raise InputError("all_minimizers is not available on a cluster; leave out the client or scheduler")
    if options.method not in ("auto", "splitting"):
        raise InputError("one problem on a cluster needs the method 'auto' or 'splitting'")
    box = problem.bounds.copy()
    if not is_plain_box(problem):
        options = options.but(undefined="exclude")  # also on the pieces that are plain boxes
    elif problem.objective.periodic:
        box[:, 1] = np.minimum(box[:, 1], np.nextafter(box[:, 0] + 1, math.inf))
    search = _Search(problem, options, solve_piece, Piece(box))
    with connect(options.client) as connection:
        try:
            search.run(connection)
        except KeyboardInterrupt:
            search.stopped_by = "interrupted"
    return search.outcome()


class _Search:
    def __init__(self, problem: Problem, options: Options, solve_piece: Method, root: Piece) -> None:
        self.problem, self.options, self.solve_piece, self.root = problem, options, solve_piece, root
        self.started = time.monotonic()
        self.x: Floats | None = None
        self.upper_bound = math.inf
        #: The outcome that gave those two, and its proof, which may hold the point's witness.
        self.best: tuple[Outcome, dict[str, Any] | None] = NOTHING, None
        self.regions = 0
        self.crashes = 0
        #: Why the gap is open, if it is.
        self.stopped_by, self.message = "gap_open", ""
        self._outlasted = 0.0  # the longest slice that ran out
        self._order = itertools.count()
        self._waiting: list[tuple[float, int, Piece]] = [(-math.inf, -1, root)]
        self._suspects: list[Piece] = []  # Their workers died. Each runs alone, once the others are done.

    def run(self, connection: Connection[Piece]) -> None:
        shared = connection.share(self.problem)
        lower_bound = -math.inf
        while self._waiting or self._suspects or connection.running:
            if not (self._waiting or connection.running):
                self._wait(self._suspects.pop())
            left = self.options.time_limit - self._seconds()
            if left <= 0 and (left <= -_GRACE or not connection.running):
                self.stopped_by = "time_limit"
                self.message = "" if connection.slots() else "The cluster has no workers."
                return
            while left > 0 and self._waiting and len(connection.running) < self._capacity(connection, left):
                piece = heapq.heappop(self._waiting)[-1]
                if not self._settled(piece.inherited):
                    piece.seconds = self._slice(piece, left, max(connection.slots(), 1))
                    arguments = (shared, piece.box, self._piece_options(piece))
                    connection.submit(piece, _attempt, self.solve_piece, *arguments)
            if finished := connection.next_finished(0.05, min(max(left, 0), 3600) + 2 * _GRACE):
                self._record(*finished, connection.slots())
                lower_bound = self.root.bound()
            if self._settled(lower_bound):
                return
            x = np.empty(0) if self.x is None else self.x
            report = self.options.callback
            if report and report(min(lower_bound, self.upper_bound), self.upper_bound, self._seconds(), x):
                self.stopped_by = "interrupted"
                return

    def _seconds(self) -> float:
        return time.monotonic() - self.started

    def _capacity(self, connection: Connection[Piece], left: float) -> int:
        """A second task for each thread hides the round trip, but near the end it could wait too long."""
        slots = max(connection.slots(), 1)
        longest = max((piece.seconds for piece in connection.running.values()), default=0.0)
        return 2 * slots if len(self._waiting) > slots and left > 4 * longest else slots

    def _settled(self, lower_bound: float) -> bool:
        return lower_bound == math.inf or self.options.closes(lower_bound, self.upper_bound)

    def _is_better(self, outcome: Outcome) -> bool:
        """Whether to take its point. A proof of feasibility is worth a share of the tolerance."""
        if outcome.x is None or self.x is None:
            return outcome.x is not None
        proofs = outcome.upper_proved - self.best[0].upper_proved
        return outcome.upper_bound < self.upper_bound + proofs * self.options.tolerance(self.upper_bound) / 16

    def _slice(self, piece: Piece, left: float, slots: int) -> float:
        if piece is self.root:
            return min(FIRST_SLICE, left)
        # The work of a slice that runs out is lost. Slices grow with the run, so that few do, and they grow
        # faster while there is plenty of other work.
        plenty = len(self._waiting) >= 4 * slots
        seconds = max(LEAST_SLICE, self._seconds() / 4, 3 * self._outlasted if plenty else 0)
        # The bracket narrows only once all pieces with the weakest bound have had their turn.
        equals = sum(inherited == piece.inherited for inherited, _, _ in self._waiting)
        return min(seconds, 0.95 * left / (1 + equals // slots))

    def _piece_options(self, piece: Piece) -> Options:
        starts = self.options.x0
        if piece is not self.root:
            starts = None if self.x is None else np.clip(self.x, *piece.box.T)[None]
        return self.options.but(
            method="splitting",
            client=None,
            callback=None,
            threads=self.options.threads or 1,
            time_limit=piece.seconds,
            cutoff=self.upper_bound,
            x0=starts,
        )

    def _record(self, piece: Piece, answer: Any, slots: int) -> None:
        if isinstance(answer, WorkersKilledError):
            if not answer.alone:
                self._suspects.append(piece)
                return
            self.crashes += 1
            status = "memory_limit"
            self.stopped_by, self.message = status, f"A piece was given up: {answer}"
        else:
            outcome, piece.proof = answer
            status, piece.lower_bound = outcome.status, outcome.lower_bound
            if piece.proof is not None:
                piece.proved_bound = (
                    piece.lower_bound if outcome.proved_bound is None else outcome.proved_bound
                )
            self.regions += outcome.regions
            if self._is_better(outcome):
                self.x, self.upper_bound, self.best = outcome.x, outcome.upper_bound, answer
        bound = max(piece.inherited, piece.lower_bound)
        if self._settled(bound):
            return
        if status == "time_limit":
            self._outlasted = max(self._outlasted, piece.seconds)
        parts = []
        if status in ("time_limit", "memory_limit", "interrupted") and self.crashes < _MAX_CRASHES:
            count = (
                PIECES_PER_SLOT * max(slots, 1) if piece is self.root else max(4, slots - len(self._waiting))
            )
            parts = piece.cut(self.problem, math.ceil(math.log2(count)), self.x)
        if not parts and not isinstance(answer, WorkersKilledError):
            self.stopped_by, self.message = status, answer[0].message
        # The best point's neighbourhood tends to be hardest, and long tasks should start first.
        for part in sorted(parts, key=self._distance):
            part.inherited = bound
            self._wait(part)

    def _wait(self, piece: Piece) -> None:
        heapq.heappush(self._waiting, (piece.inherited, next(self._order), piece))

    def _distance(self, piece: Piece) -> float:
        if self.x is None:
            return 0.0
        widths = np.maximum(self.root.box[:, 1] / 2 - self.root.box[:, 0] / 2, np.finfo(float).tiny)
        return float((np.abs(np.clip(self.x, *piece.box.T) / 2 - self.x / 2) / widths).sum())

    def outcome(self) -> Outcome:
        root = self.root
        lower_bound = min(root.bound(), self.upper_bound)
        proved_bound = min(root.bound(proved=True), lower_bound)
        best, source = self.best
        if self._settled(lower_bound):
            status = "infeasible" if lower_bound == math.inf else "optimal"
        else:
            status = "gap_open" if self.stopped_by == "optimal" else self.stopped_by
        return Outcome(
            status,
            self.x,
            lower_bound,
            self.upper_bound,
            "splitting",
            message=self.message if status == self.stopped_by else "",
            proof=(lambda: with_witness(merged_proof(root), source)) if self.options.certificate else None,
            proved_bound=proved_bound if self.options.certificate and proved_bound < lower_bound else None,
            regions=self.regions,
            violation=best.violation,
            upper_proved=best.upper_proved,
        )


def _attempt(
    solve_piece: Method, problem: Problem, box: Floats, options: Options
) -> tuple[Outcome, dict[str, Any] | None]:
    """On a worker: the outcome on one box, as plain data."""
    outcome = solve_piece(problem._replace(bounds=box), options.but(callback=stop_signal()))
    return replace(outcome, proof=None, model=None), outcome.proof() if outcome.proof else None
