"""What users get from a fit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from infimum.applications.fitting import errors
from infimum.common.arrays import Floats
from infimum.common.display import json_number
from infimum.common.errors import InputError, warn
from infimum.common.quoting import shorten
from infimum.engine.result import Result
from infimum.model.fit.data import column_keys, numbers
from infimum.model.fit.regression import Regression, evaluate
from infimum.model.fit.statement import predictor_columns


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """A `Result` for the sum of squares, with the parameters in `x`. It unpacks as ``popt, pcov``.

    The bracket is proved. The covariance and the standard errors are the usual estimates, and are not.
    """

    absolute_sigma: bool
    _regression: Regression

    @property
    def _point(self) -> Floats:
        if self.x is None:
            raise InputError(f"the fit has no parameters. {self.message}")
        return self.x

    @property
    def _is_free(self) -> Any:
        lower, upper = self.problem.bounds.T
        return (lower < upper) & ~np.isin(self.variables, self.problem.integers)

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.variables, self._point.tolist(), strict=True))

    @property
    def degrees_of_freedom(self) -> int:
        return self._regression.equation.count - int(self._is_free.sum())

    @cached_property
    def covariance(self) -> Floats:
        """SciPy's `pcov`. Not proved. It is 0 for a fixed or integer parameter."""
        variance = self.fun / self.degrees_of_freedom if self.degrees_of_freedom > 0 else np.inf
        slopes = errors.jacobian(self._regression, self._point)[:, self._is_free]
        matrix = np.zeros((len(self.variables),) * 2)
        matrix[np.ix_(self._is_free, self._is_free)] = errors.covariance(
            slopes, 1.0 if self.absolute_sigma else variance
        )
        return matrix

    @property
    def standard_errors(self) -> dict[str, float]:
        """Not proved."""
        return dict(zip(self.variables, np.sqrt(self.covariance.diagonal()).tolist(), strict=True))

    @cached_property
    def fitted(self) -> Floats:
        """The model's value in each row."""
        return self._regression.fitted(self._point)

    @property
    def residuals(self) -> Floats:
        """Observed minus fitted, without weights."""
        equation = self._regression.equation
        return equation.values(equation.observed, self._point) - self.fitted

    def predict(self, xdata: Any) -> Any:
        """The fitted model at other data, which are given as `xdata` was."""
        regression = self._regression
        is_array = column_keys(xdata) is None
        if regression.function is not None:
            given = numbers(xdata, "xdata") if isinstance(xdata, list | tuple) else xdata
            return regression.function(given, *self._point)
        names = list(regression.predictors)
        if is_array and len(names) < 2:
            array = numbers(xdata, "xdata")
            named = dict.fromkeys(names, array.ravel()) | self.parameters
            return evaluate(regression.equation.model, named, array.size).reshape(array.shape)[()]
        columns = predictor_columns(xdata, names)
        for name in [name for name in names if name not in columns][:1]:
            raise InputError(f"xdata has no column {shorten(name)}")
        if len(sizes := {len(values) for values in columns.values()} or {1}) > 1:
            raise InputError("the columns of xdata differ in length")
        return evaluate(regression.equation.model, columns | self.parameters, sizes.pop())

    def __iter__(self) -> Iterator[Any]:
        pair = self._point, self.covariance
        if not self.success:
            warn(f"the fit is not proved to be the best. {self.message}")
        return iter(pair)

    def __getitem__(self, key: Any) -> Any:
        return tuple(self)[key] if isinstance(key, int | slice) else super().__getitem__(key)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if self.x is not None:
            state |= {"covariance": self.covariance, "fitted": self.fitted}
        regression = replace(self._regression, confirm=None)
        if "<" in getattr(regression.function, "__qualname__", ""):
            regression.function = _lost
        return state | {"_regression": regression}

    def to_dict(self) -> dict[str, Any]:
        record = super().to_dict() | {
            "parameters": None,
            "standard_errors": None,
            "covariance": None,
            "standard_errors_proved": False,
            "rows": self._regression.equation.count,
            "degrees_of_freedom": self.degrees_of_freedom,
        }
        if self.x is not None:
            record["parameters"] = self.parameters
            record["standard_errors"] = {name: json_number(e) for name, e in self.standard_errors.items()}
            record["covariance"] = [[*map(json_number, row)] for row in self.covariance.tolist()]
        return record

    def _rows(self) -> list[tuple[str, str]]:
        rows = []
        for label, text in super()._rows():
            if label == "at":
                rows += self._parameter_rows()
            elif label == "minimum":
                rows.append(("sum of squares", text + (", proved" if text.startswith("in") else "")))
            else:
                rows.append((label, text))
        return rows

    def _parameter_rows(self) -> list[tuple[str, str]]:
        rows = []
        sides = self.problem.bounds.tolist()
        for (name, value), error, side in zip(
            self.parameters.items(), self.standard_errors.values(), sides, strict=True
        ):
            if side[0] == side[1] or name in self.problem.integers:
                rows.append((name, f"{value + 0.0:.9g}" + (", fixed" if side[0] == side[1] else "")))
                continue
            is_at_end = any(abs(value - end) <= 1e-9 * abs(end) < np.inf for end in side)
            rows.append(
                (name, f"{value + 0.0:.9g} +/- {error:.2g}" + (", at its bound" if is_at_end else ""))
            )
        count = self._regression.equation.count
        return [
            *rows,
            ("+/-", "standard errors, not proved"),
            ("data", f"{count:,} rows, {self.degrees_of_freedom:,} degrees of freedom"),
        ]


def _lost(*_: Any) -> Any:
    raise InputError("the model was a local function, which pickle cannot keep; call it with *fit.x")
