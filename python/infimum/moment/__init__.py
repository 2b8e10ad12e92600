"""Moment and sum-of-squares relaxations: domains, expert settings and generalised moment problems."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from infimum.applications.moments.measures import Measure
    from infimum.applications.moments.problem import MomentResult, maximize_moments, minimize_moments
    from infimum.io.domains import Ball, BooleanCube, Box, Domain, Product, Simplex, Sphere, Torus
    from infimum.sos.settings import SosSettings

_MODULES = {
    **dict.fromkeys(
        ["Ball", "BooleanCube", "Box", "Domain", "Product", "Simplex", "Sphere", "Torus"], "io.domains"
    ),
    **dict.fromkeys(["MomentResult", "maximize_moments", "minimize_moments"], "applications.moments.problem"),
    "Measure": "applications.moments.measures",
    "SosSettings": "sos.settings",
}

__all__ = [
    "Ball",
    "BooleanCube",
    "Box",
    "Domain",
    "Measure",
    "MomentResult",
    "Product",
    "Simplex",
    "SosSettings",
    "Sphere",
    "Torus",
    "maximize_moments",
    "minimize_moments",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"infimum.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
