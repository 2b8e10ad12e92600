"""The JSON file format for moment problems."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from infimum.common.errors import InputError
from infimum.io.composite import MOMENTS_KEY, entries
from infimum.io.composite.entries import refuse_unknown, within
from infimum.io.composite.measures import Integral, Measure, MomentConstraint, exact_number
from infimum.io.composite.moments import MomentProblem
from infimum.io.domains import Product
from infimum.model.formula import parse
from infimum.model.function import Function

MAX_MEASURES, MAX_CONSTRAINTS, MAX_INTEGRALS = 1000, 10_000, 100_000

_KEYS = ("sense", "measures", "objective", "constant", "constraints")
_INTEGRAL = '{"measure": "mu", "integrand": "x^2"}'
_CONSTRAINT = f'{{"integrals": [{_INTEGRAL}], "relation": "<=", "value": 1}}'


def moments_from_json(record: Any) -> MomentProblem:
    entries.check_header(record, "a file of a moment problem", MOMENTS_KEY, _KEYS)
    declared = record.get("measures")
    if (
        not isinstance(declared, dict)
        or not declared
        or not all(isinstance(m, dict) for m in declared.values())
    ):
        raise InputError(
            '\'measures\' must be an object such as {"mu": {"variables": ["x"], "bounds": [0, 1]}}'
        )
    rows = (
        [] if record.get("constraints") in (None, []) else entries.objects(record, "constraints", _CONSTRAINT)
    )
    lists = [record.get("objective"), *(row.get("integrals") for row in rows)]
    for what, count, most in (
        ("measures", len(declared), MAX_MEASURES),
        ("constraints", len(rows), MAX_CONSTRAINTS),
        ("integrals", sum(len(one) if isinstance(one, list) else 1 for one in lists), MAX_INTEGRALS),
    ):
        if count > most:
            raise InputError(f"the file has {count:,} {what}, and the limit is {most:,}")
    measures = {}
    for name, entry in declared.items():
        with within(f"measure {name!r:.40}"):
            measures[name] = _measure(entry)
    objective = _sum(record, "objective", measures) + _number(record, "constant", 0)
    constraints = []
    for position, row in enumerate(rows):
        with within(f"constraint {position + 1}"):
            constraints.append(_constraint(row, measures))
    problem = MomentProblem(objective, constraints, record.get("sense", "minimize"))
    names = {measure: name for name, measure in measures.items()}
    if unused := [name for measure, name in names.items() if measure not in problem._integrands]:
        raise InputError(f"the measure {unused[0]!r:.40} occurs in no integral")
    problem.measures = {names[measure]: measure for measure in problem._integrands}
    return problem


def _measure(entry: dict[str, Any]) -> Measure:
    refuse_unknown(entry, ("variables", "over", "bounds", "constraints"))
    if ("variables" in entry) == ("over" in entry):
        raise InputError("give either 'variables', or 'over' with domains that name them")
    constraints = entry.get("constraints", [])
    if not isinstance(constraints, list) or not all(isinstance(item, str) for item in constraints):
        raise InputError("'constraints' must be a list of texts such as \"x^2 + y^2 <= 1\"")
    if "variables" in entry:
        return Measure(entries.read_names(entry), bounds=entry.get("bounds"), constraints=constraints)
    factors = entries.read_factors(entry, "over")
    first, *others = factors.values()
    names, domain = [name for part in factors for name in part], Product(first, *others) if others else first
    return Measure(names, domain, bounds=entry.get("bounds"), constraints=constraints)


def _number(entry: dict[str, Any], key: str, default: int | None = None) -> Fraction:
    """A JSON number is its binary64 value. A text such as "1/3" or "0.1" is exact."""
    value = entry.get(key, default)
    with within(repr(key)):
        if isinstance(value, str) and (nodes := parse(value, ["_"]).nodes)[-1][0] == "const":
            value = nodes[-1][1]
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float | Fraction)
            or not -1e140 < value < 1e140
        ):
            raise InputError('it must be a number below 1e140 in size, or a fraction in quotes such as "1/3"')
        return exact_number(value)


def _sum(record: dict[str, Any], key: str, measures: dict[str, Measure]) -> Integral:
    parts: list[tuple[Measure, Function, Fraction]] = []
    for position, entry in enumerate(entries.objects(record, key, _INTEGRAL)):
        with within(f"{key}, entry {position + 1}"):
            refuse_unknown(entry, ("measure", "integrand", "weight"))
            name = entry.get("measure", next(iter(measures)) if len(measures) == 1 else None)
            if not isinstance(name, str) or name not in measures:
                raise InputError(f"'measure' is {name!r:.40}; it must be one of {', '.join(measures):.200}")
            if "integrand" not in entry:
                raise InputError("'integrand' is missing; that of a mass is 1")
            given = entry["integrand"]
            source = (
                _number(entry, "integrand") if type(given) in (int, float) else entries.read_function(given)
            )
            parts += (measures[name].integral(source) * _number(entry, "weight", 1))._parts
    return Integral(tuple(parts))


def _constraint(entry: dict[str, Any], measures: dict[str, Measure]) -> MomentConstraint:
    refuse_unknown(entry, ("integrals", "relation", "value", "name", "comment"))
    relation = entry.get("relation")
    if relation not in ("==", "<=", ">="):
        raise InputError(f'\'relation\' is {relation!r:.40}; it must be "==", "<=" or ">="')
    return MomentConstraint(_sum(entry, "integrals", measures) - _number(entry, "value"), relation)
