"""Minimises formulas, and series that are too sparse for a dense tensor."""

from __future__ import annotations

import math
from dataclasses import replace

from infimum._core.formula import inspect_domain
from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.engine.contract import Method, Options, Outcome
from infimum.engine.native import solve as split
from infimum.model.formula.graph import Formula
from infimum.model.formula.groups import independent_groups
from infimum.model.formula.series import as_formula
from infimum.model.problem import Problem
from infimum.solve.formula_search.clock import Clock
from infimum.solve.formula_search.groups import solve_groups
from infimum.solve.formula_search.routes import solve_connected
from infimum.solve.formula_search.series import solve_by_kernel

__all__ = ["solve"]

_PARTIAL = frozenset({"div", "pow", "sqrt", "log", "tan"})
_MAX_COORDINATES = 60


def solve(problem: Problem, options: Options, kernel: Method | None = None) -> Outcome:
    """Bracket the minimum over the box: by splitting, or by the `kernel` method if that is given."""
    bounds = problem.finite_bounds()
    clock = Clock(options)
    formula = as_formula(problem.objective)
    if doubt := _doubtful_domain(formula, problem.variables, bounds, clock):
        outcome = split(formula, bounds, clock.timed(options))
        if outcome.lower_bound > -math.inf:
            return outcome
        return replace(outcome, status=clock.stop or outcome.status, message=doubt)
    if kernel:
        return solve_by_kernel(problem._replace(objective=formula), clock.timed(options), kernel)
    constant, parts = independent_groups(formula)
    if len(parts) == 1 and parts[0].formula is formula:
        return solve_connected(formula, bounds, options, clock)
    return solve_groups(formula, constant, parts, bounds, options, clock)


def _doubtful_domain(formula: Formula, variables: tuple[str, ...], bounds: Floats, clock: Clock) -> str:
    """A message if the formula may be undefined in the box. Raises InputError if it certainly is."""
    if not any(node[0] in _PARTIAL or (node[0] == "powi" and node[2] < 0) for node in formula.nodes):
        return ""
    cause, certain, x, status = inspect_domain(formula._native(), bounds, clock.remaining(), clock.relay())
    if not cause:
        return ""
    clock.note(status)
    pairs = zip(variables[:_MAX_COORDINATES], x.tolist(), strict=False)
    shown = ", ".join(f"{name} = {value + 0.0!r}" for name, value in pairs)
    shown += ", ..." if len(x) > _MAX_COORDINATES else ""
    if certain:
        raise InputError(f"the objective is undefined{' at ' if shown else ''}{shown}: {cause}")
    return (
        f"The objective may be undefined near {shown or 'every point'} ({cause}), so the bracket is "
        "infinite. If that point is on the edge of the box, move the bound in a little."
    )
