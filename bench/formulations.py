"""Ways to write a series for a general solver. Nested sums share their leading factors."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import groupby

from infimum import ChebyshevPolynomial, Formula, FourierPolynomial
from infimum.model.formula.builder import Builder
from infimum.model.formula.series import as_formula
from infimum.model.function import Function

Term = tuple[Sequence[int], float]


def candidates(function: Function) -> list[tuple[str, str, Formula]]:
    """(peer, formulation, formula) for each way that is worth a try."""
    direct = as_formula(function)
    ways = [("maingo", "term by term", direct), ("scip", "term by term", direct)]
    if isinstance(function, ChebyshevPolynomial) and function.domain is None:
        nested = _nested_chebyshev(function)
        return [("maingo", "nested", nested), ("scip-graph", "nested", nested), *ways]
    if isinstance(function, FourierPolynomial):
        return [
            ("maingo", "one cosine per term", _phased(function)),
            ("scip", "one cosine per term", _phased(function)),
            *ways,
        ]
    return [*ways, ("scip-graph", "as written", direct)]


def _phased(function: FourierPolynomial) -> Formula:
    """a cos t + b sin t = r cos(t - phase), which has a tighter relaxation."""
    g = Builder([f"x{axis + 1}" for axis in range(function.dimension)])
    x = [g.variable(name) for name in g.variables()]
    terms = []
    for row, a, b in zip(function.indices.tolist(), function.cos, function.sin, strict=True):
        angle = [g.multiply(g.constant(math.tau * n), x[axis]) for axis, n in enumerate(row) if n]
        wave = g.node("cos", g.add([*angle, g.constant(-math.atan2(b, a))]))
        terms.append(g.multiply(g.constant(math.hypot(a, b)), wave))
    return g.finish(g.add(terms))[0]


def _nested(g: Builder, terms: Sequence[Term], factor: Callable[[int, int], int], axis: int = 0) -> int:
    if axis == len(terms[0][0]):
        return g.constant(sum(Fraction(coefficient) for _, coefficient in terms))
    groups = groupby(terms, key=lambda term: term[0][axis])
    return g.add(
        [g.multiply(factor(axis, n), _nested(g, list(group), factor, axis + 1)) for n, group in groups]
    )


def _nested_chebyshev(function: ChebyshevPolynomial) -> Formula:
    g = Builder([f"x{axis + 1}" for axis in range(function.dimension)])
    x = [g.variable(name) for name in g.variables()]

    @cache
    def factor(axis: int, n: int) -> int:
        if n < 2:
            return x[axis] if n else g.constant(1)
        doubled = g.multiply(g.constant(2), g.multiply(x[axis], factor(axis, n - 1)))
        return g.subtract(doubled, factor(axis, n - 2))

    terms = sorted(zip(function.indices.tolist(), function.coefficients.tolist(), strict=True))
    return g.finish(_nested(g, terms, factor))[0]
