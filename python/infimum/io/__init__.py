"""Problem files."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from infimum.model.problem import Problem


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file. Its format is recognised from its content."""
    from infimum.io.formats import read_problem
    from infimum.io.text import read_bytes

    return read_problem(read_bytes(path), os.fspath(path))


def save(problem: Any, path: str | os.PathLike[str]) -> None:
    """Write a problem, or a function with its default bounds, in infimum's JSON format."""
    import json

    from infimum.common.atomic import write_atomically
    from infimum.io.native import problem_to_json
    from infimum.model.problem import as_problem

    write_atomically(
        path, (json.dumps(problem_to_json(as_problem(problem)), allow_nan=False) + "\n").encode()
    )
