"""Turns any solver's y into a lower bound on a program's optimum that holds under rounding."""

from __future__ import annotations

import math

import numpy as np

from infimum._core.factor_width import proves_semidefinite
from infimum.conic.program import Floats, Program

_EPSILON = 2.0**-52  # twice the unit roundoff, which also covers the rounding of the error terms
_DATA_ROUNDINGS = 8  # from a decimal in a file to a packed entry, and back to a matrix
_UNDERFLOW = 1e-290


def dual_bound(program: Program, y: Floats) -> float:
    """A number below b'y if c - A'y is proved to lie in the cone, and otherwise minus infinity.

    The proof covers all data within a few roundings of the program's. The equations that free variables put
    on y cannot be proved in this way.
    """
    cones, matrix = program.cones, program.matrix
    if cones.free or not np.isfinite(y).all():
        return -math.inf
    with np.errstate(all="ignore"):
        slack, terms = program.cost - matrix.T @ y, np.diff(matrix.indptr)
        radius = _EPSILON * (terms + _DATA_ROUNDINGS) * (np.abs(program.cost) + abs(matrix).T @ np.abs(y))
        radius += _UNDERFLOW * (1 + np.abs(y).max(initial=0)) * (terms + (program.cost != 0))
        if not (np.isfinite(radius).all() and (slack >= radius)[: cones.nonnegative].all()):
            return -math.inf
        # An error within the radii is at most the diagonal of their row sums, in the semidefinite order.
        for block, radii in zip(cones.blocks(slack), cones.blocks(radius), strict=True):
            if radii.any() and not proves_semidefinite(block - np.diag(radii.sum(axis=1))):
                return -math.inf
        error = _EPSILON * (y.size + _DATA_ROUNDINGS) * (np.abs(program.rhs) @ np.abs(y))
        bound = float(program.rhs @ y - error - _UNDERFLOW * (1 + np.abs(y).sum()))
    return bound if math.isfinite(bound) else -math.inf
