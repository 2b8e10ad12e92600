"""A generalised moment problem in numbers, and what one level of a hierarchy says about it.

    minimise sum over k of <f_0k, mu_k>  subject to  sum over k of <f_ik, mu_k> = b_i  or  >= b_i

For multipliers y (non-negative on the inequalities) with f_0k - sum_i y_i f_ik >= -e_k on each support, the
minimum is at least b'y - sum_k e_k mass_k.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from infimum.common.rounding import round_down
from infimum.io.composite.measures import Integral, Measure
from infimum.io.composite.moments import MomentProblem
from infimum.model.formula.reading import ZERO, Coefficient, Monomial, Reading
from infimum.sos.algebra.polynomial import Polynomial
from infimum.sos.algebra.region import Region
from infimum.sos.algebra.space import read_polynomial
from infimum.sos.algebra.terms import Floats

_TINY = 2.0**-8
_MARGIN = 1 + Fraction(1, 2**40)  # Balls cannot prove an inequality that is tight.


@dataclass(frozen=True, eq=False)
class Support:
    """One measure's region, and its integrand in the objective and then in each constraint."""

    measure: Measure
    region: Region
    readings: list[Reading]
    polynomials: list[Polynomial]


@dataclass(frozen=True, eq=False)
class Level:
    """A solved relaxation. If `is_ray`, the multipliers are those of the problem with a zero objective."""

    multipliers: list[Fraction]
    deficits: list[float]  # the e_k
    is_ray: bool
    degree: int  # of the moments
    functionals: list[Callable[[Reading], float]]
    starts: list[Floats]  # scaled points where each measure may have its mass
    proofs: list[dict[str, Any]]  # of each deficit
    is_confirmed: bool = False  # a ray that stands up in the problem's units, though it is not proved


def _integrand(integral: Integral, measure: Measure) -> Reading:
    terms: dict[Monomial, Coefficient] = {}
    total, count = Reading(terms), len(measure.variables)
    for owner, function, weight in integral._parts:
        if owner is measure:
            reading = read_polynomial(function, "an integrand")
            for monomial, (value, radius) in reading.terms.items():
                moved = tuple((s + len(total.waves) * (s >= count), power) for s, power in monomial)
                earlier, spread = terms.get(moved, ZERO)
                terms[moved] = (earlier + weight * value, spread + abs(weight) * radius)
            total = Reading(terms, total.waves + reading.waves)
    return total


def _supports(regions: dict[Measure, Region], rows: list[Integral]) -> list[Support]:
    supports = []
    for measure, region in regions.items():
        readings = [_integrand(row, measure) for row in rows]
        supports.append(Support(measure, region, readings, list(map(region.space.polynomial, readings))))
    return supports


def _magnification(size: float) -> float:
    """The power of two that brings a tiny size near 1."""
    return 2.0 ** -math.frexp(size)[1] if 1e-100 < size < _TINY else 1.0


class MomentData:
    """The f_ik and b_i, of a minimum, with every inequality turned to >=."""

    def __init__(self, problem: MomentProblem) -> None:
        self.problem, constraints = problem, problem.constraints
        objective = -problem.objective if problem.sense == "maximize" else problem.objective
        rows = [objective, *(c.difference for c in constraints)]
        regions = {m: Region.of(support, problem._integrands[m]) for m, support in problem._supports.items()}
        self.supports = _supports(regions, rows)
        #: What each constraint was multiplied by. A solver would take one with tiny integrands for noise.
        self.factors = [
            (-1 if c.relation == "<=" else 1)
            * _magnification(max(s.polynomials[i].norm for s in self.supports))
            for i, c in enumerate(constraints, start=1)
        ]
        if any(factor != 1 for factor in self.factors):
            rows[1:] = (row * factor for row, factor in zip(rows[1:], self.factors, strict=True))
            self.supports = _supports(regions, rows)
        self.rows, self.offset = rows, objective._constant
        self.exact_rhs = [-row._constant for row in rows[1:]]
        self.rhs = np.array(self.exact_rhs, dtype=np.float64)
        self.is_equation = np.array([c.relation == "==" for c in constraints], dtype=bool)
        self.is_bounded = all(s.region.is_bounded(*s.polynomials) for s in self.supports)
        self._caps = self._mass_caps()

    def _mass_caps(self) -> list[tuple[int, Fraction] | None]:
        """For each measure, the i and w with the least w b_i such that w f_i >= 1 there and >= 0 elsewhere.

        On an inequality w is negative, so the mass is at most w b_i.
        """
        caps: list[list[tuple[int, Fraction]]] = [[] for _ in self.supports]
        for i, is_equation in enumerate(self.is_equation):
            for sign in (-1, 1) if is_equation else (-1,):
                integrands = [s.polynomials[i + 1] for s in self.supports]
                floors = [(f if sign > 0 else -f).lower_bound() for f in integrands]
                if min(floors) >= 0:
                    for found, floor in zip(caps, floors, strict=True):
                        found += [(i, sign / Fraction(floor))] if floor else []
        return [min(found, key=lambda cap: cap[1] * self.exact_rhs[cap[0]], default=None) for found in caps]

    def cover(self, level: Level) -> list[Fraction] | None:
        """Further multipliers that make up for the deficits. None without a box or a cap on some mass."""
        extra = [Fraction(0)] * len(self.exact_rhs)
        for deficit, cap in zip(level.deficits, self._caps, strict=True):
            if not self.is_bounded or not math.isfinite(deficit) or (deficit > 0 and cap is None):
                return None
            if deficit > 0 and cap:
                extra[cap[0]] = max(extra[cap[0]], -cap[1] * Fraction(deficit) * _MARGIN, key=abs)
        return extra

    def value(self, level: Level) -> Fraction:
        """The dual objective."""
        total = sum((b * y for b, y in zip(self.exact_rhs, level.multipliers, strict=True)), Fraction(0))
        return total if level.is_ray else total + self.offset

    def proved_value(self, level: Level) -> float | None:
        """The dual objective less what the deficits could cost, if that is known."""
        if (extra := self.cover(level)) is None:
            return None
        return round_down(self.value(level) + sum(b * y for b, y in zip(self.exact_rhs, extra, strict=True)))
