"""Writes an identity as a certificate holds it. docs/moments.md lists the fields."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from infimum.sos.algebra import terms as t
from infimum.sos.algebra.scaling import Axis
from infimum.sos.algebra.terms import FOURIER, Floats, Terms
from infimum.sos.identity import Point, Unknown
from infimum.sos.plan import Plan


class Square(NamedTuple):
    """The product of some generators and |L'v|^2, for the square matrix L = `factor` and v = `basis`."""

    generators: tuple[int, ...]
    basis: Terms
    factor: Floats


class Multiple(NamedTuple):
    """A polynomial times an equation."""

    equation: int
    basis: Terms
    coefficients: Floats


def summands(
    plan: Plan, unknowns: tuple[list[Unknown], list[Unknown]], point: Point, weight: float = 1.0
) -> tuple[list[Square], list[Multiple]]:
    """`weight` times the unknowns of a plan's squares and multiples, as `Plan.add_to` returns them."""
    squares = [
        Square(m.generators, x.basis, point.factor(x) * math.sqrt(weight * m.scale))
        for x, (m, _) in zip(unknowns[0], plan.squares, strict=True)
    ]
    multiples = [
        Multiple(m.generators[0], x.basis, point.factor(x) * (weight * m.scale))
        for x, (m, _) in zip(unknowns[1], plan.multiples, strict=True)
    ]
    return squares, multiples


def identity_record(
    axes: Sequence[Axis], squares: Sequence[Square], multiples: Sequence[Multiple] = ()
) -> dict[str, Any]:
    return {
        "kinds": np.array([axis.kind for axis in axes], dtype=np.int64),
        "frame": np.array([(axis.lower, axis.upper) for axis in axes], dtype=np.float64).reshape(-1, 2),
        "angles": [
            {"variable": i, "rate": str(axis.rate), "pi": int(axis.times_pi)}
            for i, axis in enumerate(axes)
            if axis.kind == FOURIER
        ],
        "sizes": np.array([len(square.basis) for square in squares], dtype=np.int64),
        # One up and down again, so that the padding becomes -1.
        "generators": t.from_keys([tuple(g + 1 for g in square.generators) for square in squares]) - 1,
        "bases": t.stack([square.basis for square in squares]),
        "factors": np.concatenate([np.zeros(0), *(square.factor.ravel() for square in squares)]),
        "equations": np.array([one.equation for one in multiples for _ in one.basis], dtype=np.int64),
        "multipliers": t.stack([one.basis for one in multiples]),
        "coefficients": np.concatenate([np.zeros(0), *(one.coefficients for one in multiples)]),
    }
