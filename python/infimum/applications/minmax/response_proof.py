"""Writes a repaired response as a proof: its values, and an identity for each matrix of each part.

The relaxation has one matrix for all inner variables. The checker wants those of each part by itself, which
are principal submatrices, so their factors are rows of the solver's.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from infimum import conic
from infimum.applications.minmax.game import Game
from infimum.applications.minmax.levels import tensor
from infimum.common.arrays import Floats
from infimum.io.domains import Ball, Simplex, Sphere
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.polynomial import Polynomial
from infimum.sos.algebra.region import Multiplier
from infimum.sos.algebra.scaling import Axis
from infimum.sos.algebra.terms import MONOMIAL, SHIFT, Integers, Terms
from infimum.sos.record import Multiple, Square, identity_record


class Matrix(NamedTuple):
    """W(multiplier v v') for v = `basis`, as the summands of its form in z, and a constant matrix to add.

    A summand's basis runs over terms in x, and within each over the z_a or the triangle of the z_a z_b.
    """

    multiplier: Multiplier
    basis: Terms
    squares: list[Square]
    multiples: list[Multiple]
    constant: Floats


def parts_of(game: Game) -> Iterator[range]:
    """The inner variables, in the smallest groups that the domain does not tie together."""
    assert game.inner is not None
    for factor, part in game.inner.parts():
        variables = range(len(game.outer.names) + part.start, len(game.outer.names) + part.stop)
        is_whole = isinstance(factor, Ball | Sphere | Simplex)
        yield from [variables] if is_whole else (range(i, i + 1) for i in variables)


def part_record(game: Game, g: Polynomial, part: range, matrices: Sequence[Matrix]) -> dict[str, Any]:
    """The part's order, and the identities for its moment matrix and then its localising ones."""

    def degrees(terms: Terms) -> tuple[Integers, Any]:
        inside = np.isin(t.variables_of(terms), part)
        return t.total_degrees(terms * inside), (inside | (terms == 0)).all(axis=1)

    order = (int(degrees(g.terms)[0].max(initial=0)) + 1) // 2
    assert game.inner is not None
    factor = next(f for f, own in game.inner.parts() if part.start - len(game.outer.names) < own.stop)
    # Besides a ball or a sphere, the relaxation may hold the sides of the box around it.
    most = 1 if isinstance(factor, Ball) else 0 if isinstance(factor, Sphere) else 2
    records = []
    for matrix in matrices if order else ():
        generators, variables = matrix.multiplier.generators, matrix.multiplier.polynomial.variables
        if len(generators) <= most and set(variables) <= set(part):
            degree, is_own = degrees(matrix.basis)
            keys = t.to_keys(matrix.basis)
            chosen = np.flatnonzero(is_own & (degree <= order - bool(generators))).tolist()
            records.append(_matrix_record(game, matrix, np.array(sorted(chosen, key=keys.__getitem__))))
    return {"order": order, "matrices": records}


def _matrix_record(game: Game, matrix: Matrix, chosen: Integers) -> dict[str, Any]:
    """The constant's least eigenvalue, times |z|^2 = 1, makes up for the identity's remainder."""
    space, sphere = game.region.space, len(game.region.conditions)
    size, scale = len(matrix.basis), matrix.multiplier.scale
    kinds = np.append(space.kinds, np.full(chosen.size, MONOMIAL))
    z = ((space.dimension + np.arange(chosen.size)) << SHIFT | 2)[:, None]
    squares = []
    for generators, basis, factor in matrix.squares:
        rows = factor.reshape(-1, size, len(factor))[:, chosen].reshape(-1, len(factor))
        square = rows if len(rows) == len(factor) else np.linalg.qr(rows.T).R.T
        # The sphere comes between the constraints and the sides.
        numbers = tuple(g + (g >= sphere) for g in generators)
        squares.append(Square(numbers, tensor(kinds, _in_x(basis[::size]), z), square / math.sqrt(scale)))
    places = np.zeros((size, size), dtype=np.int64)
    i, j, _ = conic.triangle(size)
    places[i, j] = places[j, i] = np.arange(i.size)
    a, b, _ = conic.triangle(chosen.size)
    multiples = [
        Multiple(
            equation,
            tensor(kinds, _in_x(basis[:: i.size]), t.multiply(kinds, z[a], z[b])[0]),
            values.reshape(-1, i.size)[:, places[chosen[a], chosen[b]]].ravel() / scale,
        )
        for equation, basis, values in matrix.multiples
    ]
    values, vectors = np.linalg.eigh(matrix.constant[np.ix_(chosen, chosen)] / scale)
    squares.append(Square((), z, vectors * np.sqrt(values - values[0])))
    multiples.append(Multiple(sphere, t.ONE, values[:1]))
    return identity_record([*space.axes, *[Axis(MONOMIAL, -1.0, 1.0)] * chosen.size], squares, multiples)


def _in_x(terms: Terms) -> Terms:
    """Without their factor in the first z, which comes first."""
    return np.hstack([terms[:, 1:], 0 * terms[:, :1]])
