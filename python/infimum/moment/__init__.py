"""Moment and sum-of-squares relaxations: domains, expert settings and generalised moment problems."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from infimum.applications.moments.problem import maximize_moments, minimize_moments
    from infimum.applications.moments.result import MomentResult
    from infimum.io.composite.files import load
    from infimum.io.composite.measures import Measure
    from infimum.io.composite.minmax import MinMaxProblem
    from infimum.io.composite.moments import MomentProblem
    from infimum.io.domains import Ball, BooleanCube, Box, Domain, Product, Simplex, Sphere, Torus
    from infimum.sos.settings import SosSettings

_MODULES = {
    **dict.fromkeys(
        ["Ball", "BooleanCube", "Box", "Domain", "Product", "Simplex", "Sphere", "Torus"], "io.domains"
    ),
    **dict.fromkeys(["maximize_moments", "minimize_moments"], "applications.moments.problem"),
    "MomentResult": "applications.moments.result",
    "Measure": "io.composite.measures",
    "MinMaxProblem": "io.composite.minmax",
    "MomentProblem": "io.composite.moments",
    "load": "io.composite.files",
    "SosSettings": "sos.settings",
}

__all__ = [
    "Ball",
    "BooleanCube",
    "Box",
    "Domain",
    "Measure",
    "MinMaxProblem",
    "MomentProblem",
    "MomentResult",
    "Product",
    "Simplex",
    "SosSettings",
    "Sphere",
    "Torus",
    "load",
    "maximize_moments",
    "minimize_moments",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"infimum.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
