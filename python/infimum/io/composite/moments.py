"""A generalised moment problem: a sum of integrals to optimise, and linear constraints on others."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from infimum.common.errors import InputError
from infimum.io.certificate.fingerprint import fingerprint
from infimum.io.composite import MOMENTS_KEY, Composite
from infimum.io.composite.entries import FORMAT_VERSION, write_factors
from infimum.io.composite.measures import Integral, Measure, MomentConstraint
from infimum.model.function import Function
from infimum.model.problem import Problem


class MomentProblem(Composite):
    """The arguments of `minimize_moments` or, by its `sense`, of `maximize_moments`.

    `measures` has those that occur, in that order, by their names in a file: mu1, mu2, ... by default.
    """

    _kind = "moments"

    def __init__(
        self, objective: Integral, constraints: Iterable[MomentConstraint] = (), sense: str = "minimize"
    ) -> None:
        rows = tuple(constraints) if isinstance(constraints, Iterable) else (constraints,)
        if not isinstance(objective, Integral) or not objective._parts:
            raise InputError("the objective must be an integral, such as measure.integral('x^2')")
        for position, row in enumerate(rows):
            if not isinstance(row, MomentConstraint):
                raise InputError(f"constraint {position + 1} must compare integrals, as in measure.mass == 1")
        if sense not in ("minimize", "maximize"):
            raise InputError(f"sense must be 'minimize' or 'maximize', not {sense!r:.40}")
        self.objective, self.constraints, self.sense = objective, rows, sense
        self._rows = (objective, *(row.difference for row in rows))
        self._integrands: dict[Measure, list[Function]] = {}
        for measure, function, _ in (part for row in self._rows for part in row._parts):
            self._integrands.setdefault(measure, []).append(function)
        self.measures = {f"mu{k}": measure for k, measure in enumerate(self._integrands, start=1)}

    @functools.cached_property
    def _supports(self) -> dict[Measure, Problem]:
        """Where each measure may have mass: the feasible points of a problem."""
        return {measure: measure._support(functions) for measure, functions in self._integrands.items()}

    def _words(self) -> list[str]:
        """Unlike an ordinary problem's hash, these depend on the sense and on the order of everything."""
        places = {measure: str(k) for k, measure in enumerate(self._supports)}
        words = ["moments", *map(fingerprint, self._supports.values())]
        relations = (self.sense, *(one.relation for one in self.constraints))
        for row, relation in zip(self._rows, relations, strict=True):
            words += [relation, "{:x}/{:x}".format(*row._constant.as_integer_ratio())]
            for measure, function, weight in row._parts:
                integrand = self._supports[measure]._replace(objective=function, constraints=())
                words += [
                    places[measure],
                    fingerprint(integrand),
                    "{:x}/{:x}".format(*weight.as_integer_ratio()),
                ]
        return words

    def _to_json(self) -> dict[str, Any]:
        names = {measure: name for name, measure in self.measures.items()}

        def integrals(row: Integral) -> list[dict[str, Any]]:
            return [
                {"measure": names[m], "integrand": f._to_json()} | ({} if w == 1 else {"weight": _number(w)})
                for m, f, w in row._parts
            ]

        constraints = [
            {"integrals": integrals(row), "relation": one.relation, "value": _number(-row._constant)}
            for one, row in zip(self.constraints, self._rows[1:], strict=True)
        ]
        return {
            MOMENTS_KEY: FORMAT_VERSION,
            "sense": self.sense,
            "measures": {name: _measure_record(measure) for name, measure in self.measures.items()},
            "objective": integrals(self.objective),
            "constant": _number(self.objective._constant),
            "constraints": constraints,
        }

    def __repr__(self) -> str:
        return f"<MomentProblem: {len(self.measures)} measure(s), {len(self.constraints)} constraint(s)>"


def _number(value: Fraction) -> float | str:
    """A JSON number if that is exact."""
    return float(value) if abs(value) < 1e300 and float(value) == value else str(value)


def _measure_record(measure: Measure) -> dict[str, Any]:
    given = measure._problem._to_json()
    record = {"variables": given["variables"]}
    if measure.domain is not None:
        record = {"over": write_factors(measure.domain, measure.variables)}
    if np.isfinite(measure._problem.bounds).any():
        record["bounds"] = given["bounds"]
    return record | ({"constraints": given["constraints"]} if "constraints" in given else {})
