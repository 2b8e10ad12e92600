"""Minimises in the compiled library, and offers it formulas as series, by exact algebra."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.engine import native
from infimum.engine.contract import Options, Outcome
from infimum.engine.native import SeriesForm, SeriesOffer
from infimum.model.exact.chebyshev import exact_chebyshev
from infimum.model.exact.polynomial import ExactPolynomial
from infimum.model.formula.expansion import exact_polynomial
from infimum.model.formula.graph import Formula
from infimum.model.formula.nodes import Node
from infimum.model.formula.series import Rounded, compile_polynomial, rounded_series
from infimum.model.function import FourierPolynomial
from infimum.model.names import numbered
from infimum.model.problem import Problem

_HIGH_DEGREE = 20  # From here on, monomials tend to cancel.


def split(
    problem: Problem,
    options: Options,
    interlude: Callable[[float, float, float, Floats], Floats] | None = None,
    patience: int = 0,
) -> Outcome:
    """The method "splitting". For `interlude` and `patience`, see `native.solve_problem`."""
    forms = partial(_series_forms, problem, options)
    return native.solve_problem(problem, options, series_forms=forms, interlude=interlude, patience=patience)


def _series_forms(
    problem: Problem, options: Options, nodes: tuple[Node, ...] | None, bounds: Floats, max_size: float
) -> SeriesOffer:
    formula = problem.objective if nodes is None else Formula(numbered(len(bounds)), nodes)
    assert isinstance(formula, Formula)
    max_terms = 2000 + 4 * len(formula.nodes)
    offer: SeriesOffer = 0, []
    if exact := exact_polynomial(formula, max_terms):
        offer = _polynomial_forms(exact, bounds)
    elif not options.all_minimizers and (rounded := rounded_series(formula, bounds, max_terms)):
        offer = _trigonometric_forms(rounded)
    return offer if offer[0] <= max_size else (0, [])


def _polynomial_forms(exact: ExactPolynomial, bounds: Floats) -> SeriesOffer:
    """Monomials stay accurate on the small parts of a wide box, and Chebyshev polynomials do not cancel."""

    def form(chebyshev: bool) -> SeriesForm | None:
        if (terms := exact_chebyshev(exact, bounds.tolist()) if chebyshev else exact) is None:
            return None
        try:
            return compile_polynomial(terms, bounds if chebyshev else None, chebyshev=chebyshev), None
        except (InputError, OverflowError):  # The coefficients can overflow where the graph does not.
            return None

    free = bounds[:, 0] < bounds[:, 1]
    degrees = np.array([*exact.terms, (0,) * exact.dimension]).max(axis=0)
    bases = [False] if not free.all() else [True, False] if degrees.max() > _HIGH_DEGREE else [False, True]
    return math.prod((degrees[free] + 1).tolist()), [partial(form, chebyshev) for chebyshev in bases]


def _trigonometric_forms(rounded: Rounded) -> SeriesOffer:
    def form() -> SeriesForm | None:
        try:
            return rounded.series._native(), (rounded.bounds, rounded.error, rounded.scales)
        except InputError:
            return None

    if not isinstance(rounded.series, FourierPolynomial):
        return 0, []
    turns = np.minimum(rounded.bounds[:, 1] - rounded.bounds[:, 0], 1.0)
    waves = np.abs(rounded.series.indices).max(axis=0, initial=0) * turns
    return math.prod(math.ceil(6 + 2 * count) for count in waves.tolist() if count), [form]
