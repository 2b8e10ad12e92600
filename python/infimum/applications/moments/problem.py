"""Generalised moment problems: optimise an integral over measures, under linear constraints."""

from __future__ import annotations

import dataclasses
import itertools
import math
import time
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from infimum.applications.moments.atomic import Atoms, find_atoms
from infimum.applications.moments.data import Level, MomentData, Support
from infimum.applications.moments.levels import SemidefiniteLevels, SimplexLevels
from infimum.applications.moments.measures import Integral, Measure, MomentConstraint
from infimum.common import budget
from infimum.common.display import Tabular, claim_text
from infimum.common.errors import InputError
from infimum.engine.checks import checked_options
from infimum.engine.contract import Options
from infimum.engine.result import HasStatus
from infimum.model.formula.reading import Reading
from infimum.sos.algebra.space import read_polynomial
from infimum.sos.algebra.terms import Floats
from infimum.sos.lower_end import LowerEnd
from infimum.sos.settings import MAX_ORDER, SosSettings

_VIOLATION = 1e-7
_STALLS = 3
_MAX_MOMENTS = 100_000


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MomentResult(HasStatus, Tabular):
    """The bracket of a moment problem, with the moments and the dual solution of its last relaxation.

    One end of the bracket is the relaxation's bound, which is rigorous if `bound_proved`. The other is the
    value of the measures in `atoms`, which miss the constraints by `violation` at most; it is infinite
    if none were found.
    """

    status: str
    #: The relaxation's optimal value as the solver has it.
    value: float
    lower_bound: float
    upper_bound: float
    bound_proved: bool
    violation: float
    order: int
    #: For each constraint, the rate at which `value` changes with its right-hand side.
    dual: Floats
    seconds: float
    _data: MomentData = dataclasses.field(repr=False)
    _level: Level | None = dataclasses.field(repr=False)
    _atoms: Atoms | None = dataclasses.field(repr=False)
    _maximizes: bool = dataclasses.field(default=False, repr=False)

    def _rows(self) -> list[tuple[str, str]]:
        proved = (self.bound_proved, self._atoms is None)[:: -1 if self._maximizes else 1]
        return [
            ("status", self.status),
            ("optimum", claim_text(self.lower_bound, self.upper_bound, *proved)),
            ("relaxation", f"order {self.order}, {'proved' if self.bound_proved else 'numerical'} bound"),
            ("violation", f"{self.violation:.2g}"),
        ]

    def _find(self, measure: Measure) -> tuple[int, Support]:
        for position, support in enumerate(self._data.supports):
            if support.measure is measure:
                return position, support
        raise InputError("this measure is no part of the problem")

    def _solved(self) -> Level:
        if self._level is None:
            raise InputError(f"there are no moments: no relaxation was solved (status {self.status})")
        return self._level

    def _apply(self, measure: Measure, reading: Reading) -> float:
        (position, support), level = self._find(measure), self._solved()
        if support.region.space.polynomial(reading).degree > level.degree:
            raise InputError(
                f"the relaxation knows moments up to degree {level.degree} only; raise the order"
            )
        return level.functionals[position](reading)

    def integral(self, integral: Integral) -> float:
        """The value of any sum of integrals under the relaxation's moments."""
        parts = (
            float(weight) * self._apply(measure, read_polynomial(f)) for measure, f, weight in integral._parts
        )
        return float(integral._constant) + sum(parts)

    def moments(self, measure: Measure, degree: int | None = None) -> dict[tuple[int, ...], float]:
        """The moments by their exponents, up to `degree`; by default all that the relaxation knows."""
        count, degree = (
            len(self._find(measure)[1].measure.variables),
            self._solved().degree if degree is None else degree,
        )
        if math.comb(count + max(degree, 0), count) > _MAX_MOMENTS:
            raise InputError(
                f"there are over {_MAX_MOMENTS:,} moments up to degree {degree}; ask for a lower one"
            )
        result = {}
        for total in range(degree + 1):
            for powers in map(Counter, itertools.combinations_with_replacement(range(count), total)):
                reading = Reading({tuple(powers.items()): (Fraction(1), Fraction(0))})
                result[tuple(powers[i] for i in range(count))] = self._apply(measure, reading)
        return result

    def atoms(self, measure: Measure) -> tuple[Floats, Floats] | None:
        """The points, as rows, and the weights of the best atomic measure found. None if there is none."""
        position, support = self._find(measure)
        if self._atoms is None:
            return None
        return support.region.space.to_user(self._atoms.points[position]), self._atoms.weights[position]


def minimize_moments(
    objective: Integral,
    constraints: Iterable[MomentConstraint] = (),
    *,
    hierarchy: str = "sdp",
    order: int | None = None,
    max_order: int | None = None,
    atol: float = 1e-6,
    rtol: float = 1e-6,
    time_limit: float | None = 60.0,
    memory_limit: int | None = None,
    solver: str = "auto",
    seed: int = 0,
) -> MomentResult:
    """Minimise a sum of integrals over the measures that meet the constraints.

    `hierarchy` is "sdp", or "lp" for measures on simplices. Unless `order` is given, it rises until atomic
    measures attain the bound, or `max_order` or a limit is reached.
    """
    start = time.perf_counter()
    rows = [constraints] if not isinstance(constraints, Iterable) else list(constraints)
    if not isinstance(objective, Integral) or not objective._parts:
        raise InputError("the objective must be an integral, such as measure.integral('x^2')")
    for position, row in enumerate(rows):
        if not isinstance(row, MomentConstraint):
            raise InputError(f"constraint {position + 1} must compare integrals, as in measure.mass == 1")
    if hierarchy not in ("sdp", "lp"):
        raise InputError(f"hierarchy must be 'sdp' or 'lp', not {hierarchy!r:.40}")
    settings = SosSettings(order=order, max_order=max_order, solver=solver)
    given = {"atol": atol, "rtol": rtol, "time_limit": time_limit, "memory_limit": memory_limit, "seed": seed}
    options = checked_options(0, given)
    with budget.limits(math.inf, options.memory_limit):
        ascent = _Ascent(MomentData(objective, rows), options, start)
    levels = SimplexLevels(ascent.data) if hierarchy == "lp" else SemidefiniteLevels(ascent.data, ascent.rng)
    try:
        with budget.limits(start + options.time_limit - time.perf_counter(), options.memory_limit):
            return ascent.result(ascent.run(levels, settings))
    except budget.OutOfTimeError:
        return ascent.result("time_limit")
    except budget.TooLargeError:
        if not ascent.order:
            raise
        return ascent.result("memory_limit")
    except KeyboardInterrupt:
        return ascent.result("interrupted")


def maximize_moments(
    objective: Integral, constraints: Iterable[MomentConstraint] = (), **options: Any
) -> MomentResult:
    """Mirrors `minimize_moments`: here the relaxation gives the upper bound."""
    result = minimize_moments(
        -objective if isinstance(objective, Integral) else objective, constraints, **options
    )
    return dataclasses.replace(
        result,
        value=-result.value,
        lower_bound=-result.upper_bound,
        upper_bound=-result.lower_bound,
        dual=-result.dual,
        _maximizes=True,
    )


class _Ascent:
    def __init__(self, data: MomentData, options: Options, start: float) -> None:
        self.data, self.options, self.start = data, options, start
        self.rng = np.random.default_rng(options.seed)
        self.lower_end, self.order = LowerEnd(options), 0
        self.level: Level | None = None
        self.atoms: Atoms | None = None

    @property
    def upper(self) -> float:
        return self.atoms.value if self.atoms else math.inf

    def _absorb(self, level: Level, deadline: float) -> None:
        if (proved := self.data.proved_value(level)) is None:
            self.lower_end.estimate(float(self.data.value(level)))
        else:
            self.lower_end.prove(proved)
        self.level = level
        for atoms in find_atoms(self.data, level, self.rng, deadline):
            margin = self.options.tolerance(atoms.value) / 2
            if atoms.violation <= _VIOLATION and (
                self.atoms is None or atoms.value < self.atoms.value - margin
            ):
                self.atoms = atoms

    def run(self, levels: SemidefiniteLevels | SimplexLevels, settings: SosSettings) -> str:
        options, deadline = self.options, self.start + self.options.time_limit
        order, last = settings.order or levels.least, settings.order or settings.max_order or MAX_ORDER
        if last < levels.least:
            raise InputError(f"the order must be at least {levels.least} for these degrees")
        stalls = 0
        while True:
            estimate, remaining = levels.estimate(order, settings.solver), deadline - time.perf_counter()
            estimate.require_memory(options.memory_limit)
            if estimate.seconds > 2 * remaining:
                return "time_limit"
            level = levels.solve(
                order,
                solver=settings.solver,
                tolerance=1e-9,
                time_limit=remaining,
                memory_limit=options.memory_limit,
            )
            before, self.order = self.lower_end.believed(self.upper), order
            if level is not None and level.is_ray:
                if (self.data.proved_value(level) or 0.0) > 0:
                    self.lower_end.prove(math.inf)
                if self.lower_end.proved == math.inf or (level.is_confirmed and self.atoms is None):
                    self.level = self.atoms = None
                    return "infeasible"
            elif level is not None:
                self._absorb(level, deadline)
            if self.lower_end.is_met(self.upper):
                return "optimal"
            if time.perf_counter() > deadline:
                return "time_limit"
            lower = self.lower_end.believed(self.upper)
            stalls = 0 if lower > before + options.tolerance(lower) else stalls + 1
            if order == last or stalls >= _STALLS:
                return "gap_open"
            order = min(levels.following(order), last)

    def result(self, status: str) -> MomentResult:
        level, atoms = self.level, self.atoms
        lower = math.inf if status == "infeasible" else self.lower_end.reported(self.upper)
        dual = np.array(level.multipliers if level else [math.nan] * self.data.rhs.size, dtype=np.float64)
        return MomentResult(
            status=status,
            value=float(self.data.value(level)) if level else lower,
            lower_bound=lower,
            upper_bound=max(self.upper, lower),
            bound_proved=lower == self.lower_end.proved,
            violation=atoms.violation if atoms else 0.0,
            order=self.order,
            dual=dual * self.data.factors,
            seconds=time.perf_counter() - self.start,
            _data=self.data,
            _level=level,
            _atoms=atoms,
        )
