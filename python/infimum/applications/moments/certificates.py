"""Writes the certificate of a moment problem. docs/moments.md lists the fields."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from infimum.applications.moments.data import Level, MomentData
from infimum.sos.algebra import terms as t
from infimum.sos.algebra.space import Space
from infimum.sos.algebra.terms import MONOMIAL
from infimum.sos.record import Multiple, Square, identity_record


def bound_fields(data: MomentData, level: Level) -> dict[str, Any]:
    """The level's multipliers fall short by the deficits, and further ones make up for that by the masses."""
    deficits, cover = [max(deficit, 0.0) for deficit in level.deficits], data.cover(level)
    assert cover is not None
    plain = [support_record(s.region.space, 0, [], []) for s in data.supports]

    def combination(y: Sequence[Fraction], records: list[dict[str, Any]], sign: int) -> dict[str, Any]:
        return {
            "multipliers": [str(one * Fraction(factor)) for one, factor in zip(y, data.factors, strict=True)],
            "supports": [record | {"floor": sign * e} for record, e in zip(records, deficits, strict=True)],
        }

    return {"combinations": [combination(level.multipliers, level.proofs, -1), combination(cover, plain, 1)]}


def support_record(
    space: Space, sides: int, squares: list[Square], multiples: list[Multiple]
) -> dict[str, Any]:
    """An identity, with 0 for each unbounded variable: no function has it, but the remainder would.

    `sides` is the number of the first generator that is a side of the box.
    """
    unbounded = space.kinds == MONOMIAL

    def is_kept(terms: t.Terms) -> Any:
        return ~(unbounded[t.variables_of(terms)] & (terms > 0)).any(axis=1)

    squares = [
        Square(
            tuple(g for g in generators if g < sides or not unbounded[(g - sides) // 2]),
            basis,
            factor * is_kept(basis)[:, None],
        )
        for generators, basis, factor in squares
    ]
    multiples = [Multiple(number, basis, np.where(is_kept(basis), c, 0.0)) for number, basis, c in multiples]
    return {"kind": "sos", "identity": identity_record(space.axes, squares, multiples)}
