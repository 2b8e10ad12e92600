"""Puts the proofs of a bracket's two ends into one certificate. docs/minmax.md lists the fields."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from infimum.applications.minmax.game import Exact
from infimum.common.arrays import Floats
from infimum.engine.contract import Outcome
from infimum.io.certificate import Certificate
from infimum.io.composite.minmax import MinMaxProblem
from infimum.model.problem import Problem


class Bound(NamedTuple):
    """A lower bound on some minimum, and what writes its proof."""

    value: float = -math.inf
    proof: Callable[[], dict[str, Any]] = lambda: {"kind": "none"}

    @classmethod
    def of(cls, outcome: Outcome) -> Bound:
        """What the outcome's proof shows."""
        if outcome.proof is None:
            return cls()
        return cls(
            outcome.lower_bound if outcome.proved_bound is None else outcome.proved_bound, outcome.proof
        )

    def with_fields(self, **fields: Any) -> Bound:
        return Bound(self.value, lambda: self.proof() | fields)

    def on_replies(self, replies: Iterable[Exact], epigraph: Problem) -> Bound:
        """For the game, where this one is for the epigraph of its function at some inner points."""
        return self.with_fields(replies=[str(v) for y in replies for v in y], heights=epigraph.bounds[-1])


def finite_certificate(
    epigraph: Problem, lower: Bound, x: Exact, upper: float, witnessed: Floats | None = None
) -> Certificate:
    """An ordinary certificate for the epigraph. With its heights, it serves the min-max problem too.

    Its point is (x, upper), unless the proof of `lower` has a witness for the point `witnessed`.
    """
    point, lower = witnessed, lower.with_fields(heights=epigraph.bounds[-1])
    if point is None and upper < math.inf:
        point, witness = np.array([*x, upper], dtype=np.float64), None
        if x != tuple(point[:-1].tolist()):  # On a sphere, the floats near a rational point are not feasible.
            witness = {"values": [*map(str, x), str(Fraction(upper))], "free": []}
        lower = lower.with_fields(witness=witness)
    return Certificate.of(epigraph, "minimize", point, min(lower.value, upper), upper, 1.0, lower.proof)


def continuous_certificate(problem: MinMaxProblem, lower: Bound, x: Exact, reply: Bound) -> Certificate:
    """`reply` bounds the minimum of -g(x, .)."""

    def proof() -> dict[str, Any]:
        return {"kind": "minmax", "point": list(map(str, x)), "upper": reply.proof(), "lower": lower.proof()}

    bracket = min(lower.value, -reply.value), -reply.value
    return Certificate.of(problem._fingerprint(), "minimize", map(float, x), *bracket, 1.0, proof)
