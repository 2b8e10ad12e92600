"""Looks for the points where a claim is tight, and for those where it fails. Nothing here is trusted.

At a zero of the goal, every square of a proof has to vanish. A solver cannot impose that exactly.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import scipy.optimize
import scipy.sparse
from flint import fmpq

from infimum.common import budget
from infimum.common.arrays import Floats
from infimum.sos.algebra.scaling import rational
from infimum.sos.exact.algebraic import BITS, Point, recognise, simplest
from infimum.sos.exact.newton import CriticalPoints
from infimum.sos.exact.polynomials import Poly, support, terms

_REACH, _FARTHEST = 8.0, 300.0
_STARTS, _MAX_POLISHED, _MAX_FAILURES = 32, 12, 3
# The polynomials have coefficients of about 1.
_NEGLIGIBLE, _CLEAR, _ACTIVE = 1e-9, 1e-6, 1e-6
_ROUNDINGS = (3e-2, 1e-3, 1e-5)


class _Table:
    """Polynomials in floating point, as functions of the chosen symbols."""

    def __init__(self, polynomials: Sequence[Poly], symbols: list[int], size: int) -> None:
        places: dict[tuple[int, ...], int] = {}
        entries = [
            (row, places.setdefault(powers, len(places)), float(value))
            for row, p in enumerate(polynomials)
            for powers, value in terms(p)
        ]
        self._powers = np.array(list(places), dtype=np.int64).reshape(-1, size)[:, symbols]
        rows, columns, values = zip(*entries, strict=True) if entries else ((), (), ())
        self._matrix = scipy.sparse.csr_array((values, (rows, columns)), (len(polynomials), len(places)))
        if len(polynomials) * len(places) < 20_000:
            self._matrix = self._matrix.toarray()
        self._last = b"", np.zeros(0)

    def __call__(self, x: Floats) -> Floats:
        if x.tobytes() != self._last[0]:
            budget.check()
            self._last = x.tobytes(), self._matrix @ (x**self._powers).prod(axis=1)
        return self._last[1].copy()

    def sizes(self, x: Floats) -> Floats:
        """What the values would be if no terms cancelled."""
        return np.asarray(abs(self._matrix) @ (np.abs(x) ** self._powers).prod(axis=1))


class Zeros:
    """Local minima of a goal. Those where one of `divisors` vanishes refute nothing.

    If the claim `is_conic`, one coordinate at a time is held at 1 or -1.
    """

    def __init__(
        self,
        goal: Poly,
        facts: Sequence[Poly],
        equations: Sequence[Poly],
        divisors: Sequence[Poly],
        is_conic: bool,
    ) -> None:
        #: Exact zeros that meet the constraints.
        self.points: list[Point] = []
        #: Whether the goal seems to be negative somewhere, and the points that suggest it.
        self.is_false = False
        self.suspects: list[list[fmpq]] = []
        #: Tiny positive rational values at minima.
        self.margins: list[fmpq] = []
        self._rows, self._facts, self._divisors = [goal, *facts, *equations], len(facts), divisors
        self._size, self._symbols = goal.context().nvars(), sorted(support(*self._rows))
        self._slopes = [[p.derivative(i) for i in self._symbols] for p in self._rows]
        self._values = self._table(self._rows)
        self._jacobian = self._table([p for row in self._slopes for p in row])
        self._seen: set[str] = set()
        self._polished: list[Floats] = []
        self._failures, self._quota = 0, _MAX_POLISHED
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            self._search(is_conic)

    def _table(self, polynomials: Sequence[Poly]) -> _Table:
        return _Table(polynomials, self._symbols, self._size)

    def _full(self, x: Sequence[fmpq]) -> list[fmpq]:
        known = dict(zip(self._symbols, x, strict=True))
        return [known.get(i, fmpq(0)) for i in range(self._size)]

    def _is_bound(self, row: int) -> bool:
        return row <= self._facts and self._rows[row].total_degree() == 1 == len(support(self._rows[row]))

    def _box(self, reach: float) -> Floats:
        """The bounds among the facts, cut to about this reach."""
        box = np.tile([-np.inf, np.inf], (len(self._symbols), 1))
        for p in (p for row, p in enumerate(self._rows[1:], 1) if self._is_bound(row)):
            i, slope = self._symbols.index(support(p).pop()), p.leading_coefficient()
            end = float(max(-(10**30), min(-p(*[0] * self._size) / slope, 10**30)))
            box[i] = (max(box[i, 0], end), box[i, 1]) if slope > 0 else (box[i, 0], min(box[i, 1], end))
        middle = np.clip(0.0, *box.T)[:, None]
        return np.asarray(np.clip(box, middle - reach, middle + reach))

    def _search(self, is_conic: bool) -> None:
        rng, count = np.random.default_rng(0), len(self._symbols)
        # SciPy's SLSQP writes past its workspace if there are more equations than variables.
        if not count or len(self._rows) - 1 - self._facts > count:
            return
        box, near = (self._box(1.0 if is_conic else reach) for reach in (_REACH, 2.0))
        far, idle = self._box(_FARTHEST), 0
        is_linear = all(p.total_degree() <= 1 for p in self._rows)
        for attempt in range(1 if is_linear else _STARTS):
            sides, before = box.copy(), len(self.points)
            if is_conic:
                sides[attempt % count] = rng.choice([end for end in box[attempt % count] if end] or [0.0])
            x = self._descend(near[:, 0] + rng.random(count) * (near[:, 1] - near[:, 0]), sides)
            self._examine(x)
            is_held = (np.isclose(x[:, None], box) & (box != far)).any()
            if is_held and not (is_conic or self.is_false or self.points) and attempt < 4:
                self._examine(self._descend(x, far))
            idle = idle + 1 if len(self.points) == before else 0
            if self.is_false or idle > 8 + min(count, 6):
                return

    def _descend(self, start: Floats, box: Floats) -> Floats:
        rows = [row for row in range(1, len(self._rows)) if not self._is_bound(row)]
        groups = {"ineq": [r for r in rows if r <= self._facts], "eq": [r for r in rows if r > self._facts]}
        found = scipy.optimize.minimize(
            lambda x: self._values(x)[0],
            np.clip(start, *box.T),
            jac=lambda x: self._slopes_at(x)[0],
            method="SLSQP",
            bounds=np.sort(box),
            constraints=[
                {
                    "type": kind,
                    "fun": lambda x, r=r: self._values(x)[r],
                    "jac": lambda x, r=r: self._slopes_at(x)[r],
                }
                for kind, r in groups.items()
                if r
            ],
            options={"ftol": 1e-15, "maxiter": 80},
        )
        return np.asarray(found.x)

    def _slopes_at(self, x: Floats) -> Floats:
        return self._jacobian(x).reshape(len(self._rows), -1)

    def _examine(self, x: Floats) -> None:
        value, *rows = self._values(x) / (1 + self._values.sizes(x))
        misses = np.append(np.negative(rows[: self._facts]), np.abs(rows[self._facts :]))
        if not (misses.max(initial=0.0) < _NEGLIGIBLE and value < _CLEAR):
            return
        is_exact = any(self._take([simplest(v, reach) for v in x.tolist()]) for reach in _ROUNDINGS)
        if value < -_CLEAR:
            # Near a cusp, a point that misses a constraint by rounding can lie far outside it.
            if value < -1e-3 or misses[self._facts :].max(initial=0.0) < 1e-14:
                self._suspect(list(map(rational, x.tolist())))
        elif not is_exact and self._is_worth_polishing(x):
            self._polished.append(x)
            active = [row for row, level in enumerate(rows, 1) if row > self._facts or level < _ACTIVE]
            self._failures += not self._identify(x, [self._rows[row] for row in active])

    def _is_worth_polishing(self, x: Floats) -> bool:
        is_new = all(np.abs(x - other).max() > 1e-4 for other in self._polished)
        return is_new and len(self._polished) < self._quota and self._failures < _MAX_FAILURES

    def _suspect(self, x: list[fmpq]) -> None:
        point = self._full(x)
        if all(abs(divisor(*point)) > fmpq(1, 10**4) for divisor in self._divisors):
            self.is_false = True
            self.suspects.append(point)

    def _take(self, x: list[fmpq]) -> bool:
        """Whether a rational point is feasible, and a zero or worse."""
        point = self._full(x)
        value, *rows = (p(*point) for p in self._rows)
        if min(rows[: self._facts], default=0) < 0 or any(rows[self._facts :]):
            return False
        if value < 0:
            self._suspect(x)
        elif value == 0:
            self._keep(Point(point))
        elif value < rational(_CLEAR) and not self._rows[1:] and not any(p(*point) for p in self._slopes[0]):
            self.margins.append(value)
        return bool(value <= 0)

    def _keep(self, point: Point) -> None:
        if (key := str([point.modulus, *point.coordinates])) not in self._seen:
            self._seen.add(key)
            self.points.append(point)

    def _identify(self, start: Floats, active: list[Poly]) -> bool:
        """Whether the critical point near `start` was found exactly."""
        system = CriticalPoints(self._rows[0], active, self._symbols)
        z, free = system.start(start)
        # A flat direction belongs to a surface of minima, or else to a degenerate one.
        held = [simplest(start[i], 0.02) if i in free else value for i, value in enumerate(z)]
        for first, fixed in [(held, free), (z, [])] if free else [(z, [])]:
            for step, (x, places) in enumerate(system.approach(first, fixed)):
                is_done = places > BITS + 20
                if places > 24 and (is_done or step % 4 == 3):
                    reach = Fraction(1, 2 ** int(min(places, BITS) - 8))
                    is_done |= (is_zero := self._take([simplest(Fraction(str(v)), reach) for v in x]))
                if is_done:
                    self._quota -= 2 * bool(fixed)  # The solver finds the rest of a surface sooner.
                    return is_zero or self._take_algebraic(x, active)
        return False

    def _take_algebraic(self, x: list[fmpq], active: list[Poly]) -> bool:
        value, *rows = (p(*self._full(x)) for p in self._rows)
        if min(rows, default=0) < -(error := fmpq(1, 2 ** (BITS // 2))):
            return False
        if value < -error:
            self._suspect(x)
        if self.is_false or (point := recognise(x)) is None:
            return False
        known = dict(zip(self._symbols, point.coordinates, strict=True))
        point = Point([known.get(i, fmpq(0)) for i in range(self._size)], point.modulus)
        exact = point.value(self._rows[0])
        if any(point.value(p) != 0 for p in active) or exact.degree() > 0:
            return False
        if exact == 0:
            self._keep(point)
        elif exact[0] > 0:
            self.margins.append(exact[0])
        return True
