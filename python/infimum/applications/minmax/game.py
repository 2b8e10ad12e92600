"""A min-max problem as the solver sees it."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from infimum.io.composite.minmax import MinMaxProblem
from infimum.io.composite.side import Side
from infimum.model.formula import Formula
from infimum.model.problem import Problem
from infimum.sos.algebra.region import Region, box_of, read_conditions
from infimum.sos.algebra.space import read_polynomial

Exact = tuple[Fraction, ...]


@dataclass(frozen=True, eq=False)
class Game:
    """min over `outer` of the largest of `functions`, or of the maximum of the only one over `inner`."""

    functions: tuple[Formula, ...]
    outer: Side
    inner: Side | None
    #: What the user asked, unless this game is only a step towards that.
    problem: MinMaxProblem | None = None

    @classmethod
    def of(cls, problem: MinMaxProblem) -> Game:
        return cls(problem.functions, problem._outer, problem._inner, problem)

    @functools.cached_property
    def region(self) -> Region:
        """Both domains, the outer variables first."""
        sides = [self.outer] if self.inner is None else [self.outer, self.inner]
        bounds = np.vstack([side.bounds for side in sides])
        constraints = [constraint for side in sides for constraint in side.constraints]
        problem = Problem(self.functions[0], bounds, self.functions[0].variables, constraints)
        readings = [read_polynomial(f, f"function {j + 1}") for j, f in enumerate(self.functions)]
        return Region(box_of(problem), read_conditions(problem), readings)

    def at_outer(self, x: Exact) -> Formula:
        """The function of the inner variables."""
        assert self.inner is not None
        return substituted(self.functions[0], [*x, *range(len(self.inner.names))], self.inner.names)

    def at_inner(self, y: Exact) -> Formula:
        """The function of the outer variables."""
        return substituted(self.functions[0], [*range(len(self.outer.names)), *y], self.outer.names)


def substituted(formula: Formula, values: Sequence[Fraction | int], names: Sequence[str]) -> Formula:
    """Replace each variable by a Fraction, or by the variable at an integer position in `names`."""
    leaves = [("const" if isinstance(value, Fraction) else "var", value) for value in values]
    return Formula(names, [leaves[node[1]] if node[0] == "var" else node for node in formula.nodes])
