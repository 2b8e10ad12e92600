"""Functions given by an expression: text, Python arithmetic, SymPy, or a traced callable."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from infimum.formula.constraints import as_constraints, parse_constraint
from infimum.formula.convert import as_function
from infimum.formula.graph import Formula
from infimum.formula.parser import parse

if TYPE_CHECKING:
    from infimum.formula.algebra import variables
    from infimum.formula.surrogate import interpolate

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
