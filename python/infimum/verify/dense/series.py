"""A formula that is proved by way of a series with binary64 coefficients."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from flint import fmpq

from infimum.model.formula.graph import Formula
from infimum.model.function import FourierPolynomial, MonomialPolynomial, Series
from infimum.verify import kinds
from infimum.verify.claim import Claim, Record, Rejected
from infimum.verify.dense.formulas import expanded
from infimum.verify.products import nearest, rational, rationals

_PI = (rational(math.pi), rational(math.nextafter(math.pi, 4)))  # below and above


def check_series(formula: Formula, claim: Claim, proof: Record) -> float:
    """Rounding the coefficients changes the formula by a known amount. The series has its own proof."""
    bound, record = proof.number("lower_bound"), proof.record("proof")
    if record.text("kind") in ("formula", "groups"):
        raise Rejected("a series needs a proof about series")
    f, bounds = expanded(formula), claim.problem.bounds
    rounded = [np.array([nearest(c) for c, _ in part], float) for part in f.parts]
    doubts: Any = sum(
        abs(part[:, 0] - rationals(near)) + part[:, 1] for part, near in zip(f.parts, rounded, strict=True)
    )
    series: Series
    if f.angles:
        series = FourierPolynomial(f.indices, *rounded)
        bounds = np.array([_turns(*angle, side) for angle, side in zip(f.angles, claim.box, strict=True)])
    else:
        series, reach = MonomialPolynomial(f.indices, rounded[0]), rationals(np.abs(bounds).max(axis=1))
        doubts = [
            doubt * math.prod(reach**w) for doubt, w in zip(doubts, f.indices.tolist(), strict=True) if doubt
        ]
    if rational(bound) - sum(doubts) < rational(claim.lower_bound):
        raise Rejected("the bound of the series, less its rounding error, is below the claimed bound")
    return kinds.check(claim.about(series, bounds, bound), record)


def _turns(family: str, rate: fmpq, side: tuple[float, float]) -> tuple[float, float]:
    """A side that holds the angle over 2 pi. The series' proof is about exactly these ends."""
    ends = [rational(end) * rate / 2 / (1 if family == "wave" else pi) for end in side for pi in _PI]
    lower, upper = nearest(min(ends)), nearest(max(ends))
    return (
        lower if rational(lower) <= min(ends) else math.nextafter(lower, -math.inf),
        upper if rational(upper) >= max(ends) else math.nextafter(upper, math.inf),
    )
