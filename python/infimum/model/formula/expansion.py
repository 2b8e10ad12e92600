"""Multiplies a polynomial out, in exact arithmetic."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from infimum.model.exact.constants import enclose_operation
from infimum.model.exact.ring import NotExpandableError, Ring, Sparse, Terms
from infimum.model.formula.graph import Formula
from infimum.model.formula.nodes import Node, operands
from infimum.model.function import ChebyshevPolynomial, Function, MonomialPolynomial

Exponents = tuple[int, ...]

MAX_TERMS = 100_000
MAX_DEGREE = 1000
MAX_ENTRIES = 10_000_000  # terms times variables
EXPONENT_BITS = 16
NOT_POLYNOMIAL = 1 << 30


@dataclass(frozen=True)
class ExactPolynomial:
    """sum over w of c_w x^w, where |c_w - terms[w]| <= radii.get(w, 0).

    Radii arise only from irrational constants. Every key of `radii` is a key of `terms`.
    """

    dimension: int
    terms: dict[Exponents, Fraction]
    radii: dict[Exponents, Fraction] = field(default_factory=dict)

    @property
    def degree(self) -> int:
        return max(map(sum, self.terms), default=0)


def exact_polynomial(function: Function, max_terms: int = MAX_TERMS) -> ExactPolynomial | None:
    """The monomials of a formula or of a polynomial in either basis.

    None if it is no polynomial, or has more than `max_terms` terms or a degree above MAX_DEGREE.
    The work spent before giving up is proportional to `max_terms` plus the size of the input.
    """
    dimension = function.dimension
    max_terms = min(max_terms, MAX_ENTRIES // max(dimension, 1))
    try:
        if isinstance(function, Formula):
            expanded = _expand_formula(function, max_terms)
        elif isinstance(function, MonomialPolynomial | ChebyshevPolynomial):
            expanded = _expand_series(function, max_terms)
        else:
            return None
    except NotExpandableError:
        return None
    unpack, size = struct.Struct(f"<{dimension}H").unpack, 2 * dimension
    terms, radii = (
        {unpack(m.to_bytes(size, "little")): Fraction(c, expanded.denominator) for m, c in part if c}
        for part in (expanded.terms.items(), expanded.radii.items())
    )
    return ExactPolynomial(dimension, dict.fromkeys(radii, Fraction(0)) | terms, radii)


def budget(max_terms: int, size: int) -> int:
    return 20_000 + 20 * max_terms + 4 * size


def degrees(nodes: Sequence[Node], variable_degree: int = 1, given: Iterable[int] = ()) -> list[int]:
    """A bound on the degree of each node: 0 for a constant, NOT_POLYNOMIAL if there is none.

    The nodes at the positions `given` count as further variables of degree 1.
    """
    result: list[int] = []
    further = set(given)
    for position, node in enumerate(nodes):
        kind = node[0]
        if position in further:
            degree = 1
        elif kind == "mul":
            degree = result[node[1]] + result[node[2]]
        elif kind == "var":
            degree = variable_degree
        elif kind in ("const", "pi"):
            degree = 0
        elif kind in ("add", "neg"):
            degree = max(map(result.__getitem__, node[1:]))
        elif kind == "powi" and node[2] >= 0:
            degree = result[node[1]] * (node[2] or 1)
        elif kind == "div" and not result[node[2]]:
            degree = result[node[1]]
        else:
            degree = NOT_POLYNOMIAL * any(map(result.__getitem__, operands(node)))
        result.append(degree if degree <= MAX_DEGREE else NOT_POLYNOMIAL)
    return result


def expand_nodes(
    nodes: Sequence[Node], positions: Iterable[int], values: dict[int, Sparse], ring: Ring
) -> None:
    """Adds the nodes at `positions` to `values`, which already holds the variables.

    `degrees` must have found these nodes to be polynomials.
    """
    for position in positions:
        if position in values:
            continue
        node = nodes[position]
        kind = node[0]
        if kind == "mul":
            value = ring.multiply(values[node[1]], values[node[2]])
        elif kind == "const":
            value = Sparse({0: node[1].numerator}, node[1].denominator)
        elif kind == "add":
            value = ring.add([values[a] for a in node[1:]])
        elif kind == "neg":
            ring.spend(len(values[node[1]].terms))
            value = -values[node[1]]
        elif kind == "powi" and node[2] >= 0:
            value = ring.power(values[node[1]], node[2])
        elif kind == "powi":
            value = ring.power(_reciprocal(values[node[1]]), -node[2])
        elif kind == "div":
            value = ring.multiply(values[node[1]], _reciprocal(values[node[2]]))
        else:
            value = enclose_operation(kind, [values[a] for a in operands(node)])
        values[position] = value


def _reciprocal(constant: Sparse) -> Sparse:
    if not constant.is_constant():
        raise NotExpandableError
    numerator = constant.terms.get(0, 0)
    if constant.radii or not numerator:
        return enclose_operation("div", [Sparse({0: 1}), constant])
    sign = 1 if numerator > 0 else -1
    return Sparse({0: sign * constant.denominator}, abs(numerator))


def _expand_formula(formula: Formula, max_terms: int) -> Sparse:
    nodes = formula.nodes
    if formula.dimension**2 > MAX_ENTRIES or degrees(nodes)[-1] == NOT_POLYNOMIAL:
        raise NotExpandableError
    values = {
        position: Sparse({1 << (EXPONENT_BITS * node[1]): 1})
        for position, node in enumerate(nodes)
        if node[0] == "var"
    }
    expand_nodes(nodes, range(len(nodes)), values, Ring(max_terms, budget(max_terms, len(nodes))))
    return values[len(nodes) - 1]


def _expand_series(series: MonomialPolynomial | ChebyshevPolynomial, max_terms: int) -> Sparse:
    indices = series.indices
    if len(indices) > max_terms or indices.sum(axis=1).max(initial=0) > MAX_DEGREE:
        raise NotExpandableError
    ratios = [c.as_integer_ratio() for c in series.coefficients.tolist()]
    denominator = max((q for _, q in ratios), default=1)  # all are powers of two
    terms: Terms = {}
    for row, (p, q) in zip(indices.astype("<u2"), ratios, strict=True):
        m = int.from_bytes(row.tobytes(), "little")
        terms[m] = terms.get(m, 0) + p * (denominator // q)
    expanded = Sparse(terms, denominator)
    if isinstance(series, ChebyshevPolynomial):
        ring = Ring(max_terms, budget(max_terms, len(indices) * series.dimension))
        for axis in range(series.dimension):
            side = (-1.0, 1.0) if series.domain is None else series.domain[axis].tolist()
            expanded = _to_monomials(expanded, EXPONENT_BITS * axis, side, ring)
    return expanded


def _to_monomials(series: Sparse, shift: int, side: Sequence[float], ring: Ring) -> Sparse:
    """Replaces x^n by T_n((2x - a - b) / (b - a)) along the axis whose exponent starts at bit `shift`."""
    slices: dict[int, Terms] = {}
    for m, c in series.terms.items():
        n = (m >> shift) & ((1 << EXPONENT_BITS) - 1)
        slices.setdefault(n, {})[m - (n << shift)] = c
    a, b = map(Fraction, side)
    slope, offset = 2 / (b - a), (a + b) / (a - b)
    common = math.lcm(slope.denominator, offset.denominator)
    t = Sparse({m: int(c * common) for m, c in ((1 << shift, slope), (0, offset)) if c}, common)
    twice = ring.add([t, t])
    basis = [Sparse({0: 1}), t]
    while len(basis) <= max(slices, default=0):
        basis.append(ring.add([ring.multiply(twice, basis[-1]), -basis[-2]]))
    return ring.add([ring.multiply(Sparse(rest, series.denominator), basis[n]) for n, rest in slices.items()])
