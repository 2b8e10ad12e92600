"""Functions given by an expression: text, Python arithmetic, SymPy, or a traced callable."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from infimum.model.formula.constraints import as_constraints, parse_constraint
from infimum.model.formula.convert import as_function
from infimum.model.formula.graph import Formula
from infimum.model.formula.parser import parse

if TYPE_CHECKING:
    from infimum.model.formula.algebra import variables
    from infimum.model.formula.surrogate import interpolate

__all__ = [
    "Formula",
    "as_constraints",
    "as_function",
    "interpolate",
    "parse",
    "parse_constraint",
    "variables",
]

_LAZY = {"variables": "algebra", "interpolate": "surrogate"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
