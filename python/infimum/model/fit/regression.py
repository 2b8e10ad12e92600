"""A model with its data, and their sum of squares."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from infimum.common.arrays import Floats
from infimum.common.errors import InputError
from infimum.common.quoting import shorten
from infimum.model.formula.builder import Builder
from infimum.model.formula.floating import node_values
from infimum.model.formula.graph import Formula
from infimum.model.formula.nodes import operands
from infimum.model.formula.squares import SumOfSquares, substitute
from infimum.model.problem import Problem

_MAX_VALUES = 2**20  # nodes times rows, evaluated at once

#: A value for each parameter, and an array for each column.
Named = Mapping[str, Any]


def used_names(*formulas: Formula | None) -> list[str]:
    """The variables that occur, in the order in which they first do."""
    found = (f.variables[node[1]] for f in formulas if f for node in f.nodes if node[0] == "var")
    return list(dict.fromkeys(found))


def lone_variable(name: str) -> Formula:
    return Formula([name], [("var", 0)])


def row_values(formula: Formula, named: Named, count: int) -> Iterator[tuple[slice, Floats]]:
    """For one stretch of rows after another, the values of all nodes."""
    step = max(_MAX_VALUES // max(len(formula.nodes), formula.dimension), 1)
    for start in range(0, count, step):
        rows = slice(start, min(start + step, count))
        points = np.empty((formula.dimension, rows.stop - start))
        for line, name in zip(points, formula.variables, strict=True):
            value = named.get(name, np.nan)
            line[:] = value[rows] if np.ndim(value) else value
        yield rows, node_values(formula.nodes, points.T)


def evaluate(formula: Formula, named: Named, count: int) -> Floats:
    result = np.empty(count)
    for rows, values in row_values(formula, named, count):
        result[rows] = values[-1]
    return result


@dataclass(kw_only=True)
class Equation:
    """observed = model, in each row to within sigma. All three are formulas of parameters and columns."""

    parameters: tuple[str, ...]
    columns: dict[str, Floats]
    observed: Formula
    model: Formula
    sigma: Formula | None = None
    #: The line of each row, if they come from a file.
    lines: Sequence[int] | None = None

    @property
    def count(self) -> int:
        return len(next(iter(self.columns.values())))

    def values(self, formula: Formula, x: Any = None) -> Floats:
        """One of the formulas in each row, at the parameters `x`."""
        named = {} if x is None else dict(zip(self.parameters, x, strict=True))
        return evaluate(formula, self.columns | named, self.count)

    def objective(self) -> SumOfSquares:
        self.require_weights()
        names = [name for name in used_names(self.model, self.observed, self.sigma) if name in self.columns]
        graph = Builder([*self.parameters, *names])

        def rebuilt(formula: Formula) -> int:
            used = set(used_names(formula))
            arguments = [graph.variable(name) if name in used else -1 for name in formula.variables]
            return substitute(graph, formula.nodes, arguments)

        root = graph.subtract(rebuilt(self.model), rebuilt(self.observed))
        residual = graph.finish(root if self.sigma is None else graph.divide(root, rebuilt(self.sigma)))[0]
        self._require_defined(residual)
        return SumOfSquares(residual, np.column_stack([self.columns[name] for name in names]))

    def require_weights(self) -> None:
        if self.sigma is None:
            return
        if unknown := [name for name in used_names(self.sigma) if name not in self.columns]:
            raise InputError(f"sigma must be made of data, but {shorten(unknown[0])} is not a column")
        sigma = self.values(self.sigma)
        for row in np.flatnonzero(~((sigma > 0) & (sigma < np.inf)))[:1]:
            raise InputError(f"{self._place(row)}: sigma is {sigma[row]:g}, but must be positive")

    def _place(self, row: Any) -> str:
        return f"row {row} (counted from 0)" if self.lines is None else f"line {self.lines[row]}"

    def _require_defined(self, residual: Formula) -> None:
        """Names a row that no choice of parameters can fit, as under log(y) or a/t."""
        nodes, known = residual.nodes, set[int]()
        for position, node in enumerate(nodes):
            is_parameter = node[0] == "var" and node[1] < len(self.parameters)
            if not is_parameter and known.issuperset(operands(node)):
                known.add(position)
        for rows, values in row_values(residual, self.columns, self.count):
            for position, node in enumerate(nodes):
                if node[0] == "div" and node[2] in known:
                    flawed, flaw = values[node[2]] == 0, "divides by zero"
                elif position in known and node[0] in ("log", "sqrt", "pow", "powi"):
                    flawed, flaw = ~np.isfinite(values[position]), ""
                    flawed &= np.isnan(values[position]) | (values[node[1]] == 0)  # not an overflow
                else:
                    continue
                for row in rows.start + np.flatnonzero(flawed)[:1]:
                    part = Formula(residual.variables, nodes[: position + 1])
                    names = residual.variables[len(self.parameters) :][:6]
                    cells = ", ".join(f"{name} = {self.columns[name][row]:g}" for name in names)
                    raise InputError(
                        f"{self._place(row)}: {shorten(str(part), 60)} {flaw or 'is undefined'} for {cells}, "
                        "whatever the parameters; change the model, or leave the row out"
                    )


@dataclass(kw_only=True)
class Regression:
    """A problem of least squares, with what a report on its solution needs."""

    problem: Problem
    #: Its model is the user's if the objective is a SumOfSquares. Otherwise only `function` is.
    equation: Equation
    #: The independent variables.
    predictors: dict[str, Floats]
    #: What the user calls each column.
    headings: dict[str, str]
    #: A model in Python, and its first argument.
    function: Callable[..., Any] | None = None
    xdata: Any = None
    #: Refuses parameters at which `function` differs from its formula.
    confirm: Callable[[Floats], None] | None = None

    def fitted(self, x: Floats) -> Floats:
        if isinstance(self.problem.objective, SumOfSquares):
            return self.equation.values(self.equation.model, x)
        assert self.function is not None
        return call_model(self.function, self.xdata, x, self.equation.count)

    def weights(self) -> Floats:
        """1 / sigma in each row."""
        equation = self.equation
        return np.ones(equation.count) if equation.sigma is None else 1 / equation.values(equation.sigma)


def call_model(function: Callable[..., Any], xdata: Any, x: Any, count: int) -> Floats:
    """The model's value in each row. It is NaN where it is masked or not real."""
    with np.errstate(all="ignore"):
        result = function(fresh(xdata), *np.array(x, dtype=float))
    values: Any = np.ma.filled(np.ma.asarray(result, dtype=complex), np.nan).ravel()
    return np.asarray(one_per_row(np.where(values.imag == 0, values.real, np.nan), count))


def one_per_row(values: Any, count: int) -> Any:
    if values.size not in (1, count):
        raise InputError(f"the model returns {values.size} values, but ydata has {count}")
    return np.broadcast_to(values.ravel(), count)


def fresh(xdata: Any) -> Any:
    """A copy, for a model that changes its argument."""
    if isinstance(xdata, dict):
        return {key: fresh(value) for key, value in xdata.items()}
    return xdata.copy() if hasattr(xdata, "copy") else xdata


def least_squares_problem(objective: Formula, box: Floats) -> Problem:
    problem = Problem(objective, box, objective.variables)
    problem.undefined = "exclude"  # A pole of a rational model is just a bad fit.
    return problem
