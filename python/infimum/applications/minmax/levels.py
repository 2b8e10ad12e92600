"""The degrees that a level stands for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from infimum.sos.algebra import terms as t
from infimum.sos.algebra.polynomial import Polynomial
from infimum.sos.algebra.region import Region
from infimum.sos.algebra.terms import Terms
from infimum.sos.plan import Plan


def only(terms: Terms, variables: range) -> Terms:
    """Each term's factors in these variables."""
    position = t.variables_of(terms)
    kept = np.where((variables.start <= position) & (position < variables.stop), terms, 0)
    return np.sort(kept, axis=1)[:, ::-1]


def tensor(kinds: t.Integers, first: Terms, second: Terms) -> Terms:
    """All products of terms in two sets of variables that do not meet."""
    return t.multiply(kinds, first.repeat(len(second), axis=0), np.tile(second, (len(first), 1)))[0]


def weight_plan(region: Region, variables: range, level: int) -> Plan:
    """The non-negative polynomials of degree 2 * level in these variables."""
    return Plan(region, level, [tuple(variables)])


def free_basis(region: Region, variables: range, degree: int) -> Terms:
    """A basis of the polynomials of a degree on the domain."""
    return weight_plan(region, variables, degree).squares[0][1]


def product_plan(region: Region, variables: range, level: int, polynomials: Sequence[Polynomial]) -> Plan:
    """The least plan that holds weights of a level times the polynomials, in these variables."""
    terms = only(t.stack([t.ONE, *(p.terms for p in polynomials)]), variables)
    order = level + max(1, (int(t.total_degrees(terms).max()) + 1) // 2)
    degrees = Polynomial(region.space.kinds, terms, np.ones(len(terms))).degrees
    is_box = not any(
        set(m.polynomial.variables) <= set(variables) for m in region.constraints + region.equations
    )
    return Plan(
        region, order, [tuple(variables)], caps=level + (degrees.clip(min=1) + 1) // 2 if is_box else None
    )
