"""The JSON file format for min-max problems."""

from __future__ import annotations

from typing import Any

from infimum.common.errors import InputError
from infimum.io.composite import MINMAX_KEY
from infimum.io.composite.entries import check_header, read_factors, read_function, within
from infimum.io.composite.minmax import MinMaxProblem


def minmax_from_json(record: Any) -> MinMaxProblem:
    check_header(record, "a min-max file", MINMAX_KEY, ("functions", "minimize_over", "maximize_over"))
    listed = record.get("functions")
    listed = [listed] if isinstance(listed, str | dict) else listed
    if not isinstance(listed, list) or not listed:
        raise InputError("'functions' must be a list of formulas in quotes, or of objects with a 'basis'")
    functions = []
    for position, entry in enumerate(listed):
        with within(f"function {position + 1}"):
            functions.append(read_function(entry))
    inner = None if record.get("maximize_over") is None else read_factors(record, "maximize_over")
    return MinMaxProblem(functions, read_factors(record, "minimize_over"), inner=inner)
