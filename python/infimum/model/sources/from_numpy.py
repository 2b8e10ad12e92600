"""Converts the series of numpy.polynomial, with their domain and window."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from infimum.common.errors import InputError
from infimum.model.formula.builder import Builder
from infimum.model.formula.literals import exact_value
from infimum.model.function import ChebyshevPolynomial, Function

# P_(n+1)(t) = (a t + b) P_n(t) - c P_(n-1)(t), with P_0 = 1: each entry gives (a, b, c) from n.
_RECURRENCES: dict[str, Callable[[int], tuple[Fraction | int, ...]]] = {
    "Polynomial": lambda n: (1, 0, 0),
    "Chebyshev": lambda n: (2 if n else 1, 0, 1),
    "Legendre": lambda n: (Fraction(2 * n + 1, n + 1), 0, Fraction(n, n + 1)),
    "Hermite": lambda n: (2, 0, 2 * n),
    "HermiteE": lambda n: (1, 0, n),
    "Laguerre": lambda n: (Fraction(-1, n + 1), Fraction(2 * n + 1, n + 1), Fraction(n, n + 1)),
}


def _exact(array: Any) -> list[Fraction]:
    values = [exact_value(entry) for entry in np.asarray(array).tolist()]
    if None in values:
        raise InputError("a NumPy polynomial must have real coefficients, domain and window")
    return [value for value in values if value is not None]


def from_numpy(series: Any, names: Sequence[str] | None = None) -> Function:
    """The same function of x, with the map from domain to window taken exactly."""
    if isinstance(series, np.poly1d):
        series = np.polynomial.Polynomial(series.coeffs[::-1], symbol=series.variable)
    kind = next((k for k in _RECURRENCES if isinstance(series, getattr(np.polynomial, k))), None)
    if kind is None:
        raise InputError(f"the basis of {type(series).__name__} is not known")
    if names is not None and len(names) != 1:
        raise InputError(f"a NumPy polynomial has one variable, not {len(names)}")
    coefficients = _exact(series.coef)
    (start, end), (low, high) = _exact(series.domain), _exact(series.window)
    if start == end:
        raise InputError("the domain of the NumPy polynomial is a single point")
    domain = np.array([sorted((float(start), float(end)))])
    if kind == "Chebyshev" and {low, high} == {-1, 1} and series.coef.dtype == float:
        signs = (1 if (start < end) == (low < high) else -1) ** np.arange(len(coefficients))
        indices = np.arange(len(coefficients))[:, None]
        polynomial = ChebyshevPolynomial(
            indices, signs * series.coef, None if {start, end} == {-1, 1} else domain
        )
        polynomial.variables = tuple(names or [series.symbol])
        return polynomial
    scale = (high - low) / (end - start)
    graph = Builder(names or [series.symbol])
    x = graph.variable(graph.names[0])
    t = graph.add((graph.multiply(graph.constant(scale), x), graph.constant(low - scale * start)))
    formula = graph.finish(_sum(graph, kind, coefficients, t))[0]
    if kind in ("Chebyshev", "Legendre") or not np.array_equal(series.domain, type(series).domain):
        formula._default_bounds = domain
    return formula


def _sum(graph: Builder, kind: str, coefficients: list[Fraction], t: int) -> int:
    terms, previous, current = [], graph.constant(0), graph.constant(1)
    for n, coefficient in enumerate(coefficients):
        if coefficient:
            terms.append(graph.multiply(graph.constant(coefficient), current))
        if kind == "Polynomial":
            current = graph.integer_power(t, n + 1)
            continue
        a, b, c = map(graph.constant, _RECURRENCES[kind](n))
        raised = graph.multiply(graph.add((graph.multiply(a, t), b)), current)
        previous, current = current, graph.subtract(raised, graph.multiply(c, previous))
    return graph.add(terms)
