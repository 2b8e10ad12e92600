"""The search for one identity, with a chosen set of facts, in variables that are scaled to suit it."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly

from infimum.common import budget
from infimum.sos.exact import lattice
from infimum.sos.exact.algebraic import Point
from infimum.sos.exact.gram import GramProgram, Solution, Unknown
from infimum.sos.exact.ideal import Ideal, Member
from infimum.sos.exact.ledger import Block
from infimum.sos.exact.polynomials import Poly, log_size, product, support, terms, unit_of
from infimum.sos.exact.shapes import Layout, Shape, TooManyError
from infimum.sos.exact.zeros import Zeros

# The seconds that listing one product of two monomials takes.
_PAIR_SECONDS = 2e-5
_MAX_FLAT_SYMBOLS = 16


@dataclass
class Effort:
    """What one program may cost, in estimated seconds, and what the search has met so far."""

    seconds: float = 0.0
    threads: int = 0
    #: How many more programs may be solved.
    programs: float = math.inf
    #: Whether some program was put off as too costly.
    is_short: bool = False
    #: Points where a goal is zero or negative, as values of the ring's symbols.
    suspects: list[list[fmpq]] = field(default_factory=list)

    def allows(self, seconds: float) -> bool:
        self.is_short |= seconds > self.seconds
        return seconds <= min(self.seconds, budget.seconds_left())


def _scales(goal: Poly, others: Sequence[Poly]) -> list[fmpq]:
    """Powers of two for the symbols, under which the terms of each polynomial are of like size."""
    size, rows, sizes, weights = goal.context().nvars(), [], [], []
    for k, p in enumerate([goal, *others]):
        for powers, value in terms(p):
            rows.append([*powers, *(j == k for j in range(len(others) + 1))])
            sizes.append(-log_size(value))
            weights.append(0.2 if k else 1.0)
    # The last rows keep the scales near 1 where nothing decides them. Outliers lose weight step by step.
    matrix = np.vstack([np.array(rows, dtype=float), np.eye(size, len(rows[0]))])
    target, prior = np.append(sizes, np.zeros(size)), np.append(weights, np.full(size, 0.3))
    fit = np.zeros(matrix.shape[1])
    for _ in range(12):
        root = np.sqrt(prior / (1 + np.abs(matrix @ fit - target)))
        fit = np.linalg.lstsq(matrix * root[:, None], target * root, rcond=None)[0]
    return [fmpq(2) ** (round(level) if abs(level) > 1.7 else 0) for level in fit[:size].tolist()]


class Attempt:
    """Seeks  multiplier * goal = squares  modulo the equations, in ever larger shapes.

    With `weights` all polynomials are homogeneous. `divisors` are known not to vanish, and `sizes` are
    about the largest that some symbols get.
    """

    def __init__(
        self,
        goal: Poly,
        facts: Sequence[Poly],
        equations: Sequence[Poly],
        *,
        weights: Sequence[int] | None,
        divisors: Sequence[Poly],
        sparing: set[int],
        sizes: dict[int, fmpq],
    ) -> None:
        self._ring, self._weights, self._sparing = goal.context(), weights, sparing
        self._goal, self._facts, self._equations = goal, facts, equations
        # x = centre + scale * u
        self._scale = [min(s, sizes.get(i, s)) for i, s in enumerate(_scales(goal, [*facts, *equations]))]
        self._centre = [fmpq(0)] * len(self._scale)
        used = support(goal, *facts, *equations)
        self.zeros = Zeros(
            self._inside(goal),
            [self._inside(p) for p in facts],
            [self._inside(p) for p in equations],
            [self._inside(p) for p in divisors if support(p) <= used],
            weights is not None,
        )
        exact = [[x[0] for x in point.coordinates] for point in self.zeros.points if point.degree == 1]
        #: Where the goal is negative or zero.
        self.suspects = [
            [s * u for s, u in zip(self._scale, x, strict=True)] for x in self.zeros.suspects + exact
        ]
        #: A tiny positive minimum, if that is what the goal seems to have.
        self.margin = None
        if self.zeros.margins and not self.zeros.points:
            self.margin = min(self.zeros.margins) * unit_of(self._moved(goal))
        self._points = self.zeros.points
        if weights is None and exact and len(self._points) == 1:
            # About its only zero, the goal shows its order of vanishing in its terms.
            self._centre, self._points = self.suspects[-1], [Point([fmpq(0)] * len(self._scale))]
        self._programs: dict[Shape, GramProgram | None] = {}
        self._outlines: set[str] = set()
        #: How many more identities may turn out to be of no use.
        self.lives = 2

    def _moved(self, p: Poly) -> Poly:
        return p.compose(
            *(c + s * u for c, s, u in zip(self._centre, self._scale, self._ring.gens(), strict=True))
        )

    def _inside(self, p: Poly) -> Poly:
        moved = self._moved(p)
        return moved / unit_of(moved)

    def _outside(self, p: Poly) -> Poly:
        return p.compose(
            *((x - c) / s for c, s, x in zip(self._centre, self._scale, self._ring.gens(), strict=True))
        )

    @functools.cached_property
    def _ideal(self) -> Ideal:
        return Ideal([Member.given(self._inside(p)) for p in self._equations])

    @functools.cached_property
    def _layout(self) -> Layout:
        facts, equations = ([self._inside(p) for p in part] for part in (self._facts, self._equations))
        return Layout(
            self._inside(self._goal), facts, equations, self._ideal.leads, self._weights, self._sparing
        )

    @functools.cached_property
    def _tangents(self) -> list[Point]:
        """The points z + t d modulo t^2, for each flat direction d at a rational zero z in the interior.

        The goal is O(t^3) there, so the root of each square is O(t^2).
        """
        goal, found = self._inside(self._goal), []
        symbols = sorted(support(goal))
        for point in () if self._equations or len(symbols) > _MAX_FLAT_SYMBOLS else self._points:
            if point.degree == 1 and all(point.value(self._inside(p)) != 0 for p in self._facts):
                z = [x[0] for x in point.coordinates]
                hessian = fmpq_mat([[goal.derivative(i).derivative(j)(*z) for j in symbols] for i in symbols])
                for row in lattice.kernel(hessian).tolist():
                    d = dict(zip(symbols, row, strict=True))
                    found.append(
                        Point([fmpq_poly([x, d.get(i, 0)]) for i, x in enumerate(z)], fmpq_poly([0, 0, 1]))
                    )
        return found

    def identities(self, effort: Effort) -> Iterator[tuple[list[Block], list[Block]]]:
        """The multiplier and the squares of each identity that the effort reaches and that is new."""
        for shape in () if self.zeros.is_false else self._layout.shapes():
            if self.lives <= 0 or effort.programs <= 0:
                return
            if shape not in self._programs:
                try:
                    blocks = self._layout.blocks(shape)
                except TooManyError:
                    return
                if not effort.allows(_PAIR_SECONDS * sum(10 + len(m) ** 2 / 2 for _, _, m in blocks)):
                    return
                self._programs[shape] = self._program(blocks)
            if (program := self._programs[shape]) is not None:
                if not effort.allows(program.seconds):
                    return
                self._programs[shape] = None
                effort.programs -= 1
                if solution := program.solve(effort.threads):
                    yield (
                        self._blocks(solution, is_multiplier=True),
                        self._blocks(solution, is_multiplier=False),
                    )

    def _program(
        self, blocks: list[tuple[bool, tuple[int, ...], list[tuple[int, ...]]]]
    ) -> GramProgram | None:
        unknowns, goal, facts = [], self._moved(self._goal), [self._moved(p) for p in self._facts]
        for is_multiplier, chosen, monomials in blocks:
            weight = product((facts[k] for k in chosen), self._ring) * (-goal if is_multiplier else 1)
            unit = unit_of(weight)
            unknowns.append(Unknown(weight / unit, monomials, is_multiplier, (chosen, unit)))
        if not any(unknown.is_multiplier for unknown in unknowns):
            return None
        program = GramProgram(unknowns, self._ideal, self._points + self._tangents)
        # A larger shape often comes down to the same blocks.
        outline = str([(u.is_multiplier, u.origin[0], u.monomials) for u in unknowns if u.size])
        if not program.is_possible or outline in self._outlines:
            return None
        self._outlines.add(outline)
        return program

    def _blocks(self, solution: Solution, *, is_multiplier: bool) -> list[Block]:
        return [
            Block([self._facts[k] for k in chosen], list(map(self._outside, basis)), gram / unit)
            for unknown, basis, gram in solution
            if unknown.is_multiplier == is_multiplier
            for chosen, unit in [unknown.origin]
        ]
