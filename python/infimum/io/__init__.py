"""Problem files."""

from __future__ import annotations

import os
from typing import Any

from infimum.model.problem import Problem


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file. Its format is recognised from its content."""
    from infimum.io.formats import read_problem
    from infimum.io.text import read_bytes

    return read_problem(read_bytes(path), os.fspath(path))


def save(problem: Any, path: str | os.PathLike[str]) -> None:
    """Write a problem, or a function with its default bounds, in infimum's JSON format."""
    as_problem(problem).save(path)


def as_problem(f: Any, bounds: Any = None, constraints: Any = (), integers: Any = None) -> Problem:
    """The problem for whatever users pass. Bounds replace a Problem's own; the rest adds to its own."""
    if not isinstance(f, Problem | str) and isinstance(f, os.PathLike):  # The last test is slow.
        f = load(f)
    if isinstance(f, Problem):
        return f._amended(bounds, constraints, integers)
    return Problem(f, bounds, constraints=constraints, integers=integers)
