"""One interface to the linear and semidefinite solvers. Nothing they return is trusted."""

from infimum.common.budget import TooLargeError
from infimum.conic.program import (
    Cones,
    Program,
    Settings,
    Solution,
    Status,
    pack,
    packed_index,
    packed_size,
    triangle,
    unpack,
)
from infimum.conic.solvers import SOLVERS, Estimate, estimate, estimate_of, solve

__all__ = [
    "SOLVERS",
    "Cones",
    "Estimate",
    "Program",
    "Settings",
    "Solution",
    "Status",
    "TooLargeError",
    "estimate",
    "estimate_of",
    "pack",
    "packed_index",
    "packed_size",
    "solve",
    "triangle",
    "unpack",
]
