"""What `save` writes: a problem as one JSON object. `infimum.io.native` reads it back."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from infimum.common.arrays import Floats
from infimum.common.display import json_number

#: The newest. Version 1 is written whenever it can hold the problem, so that every release reads the file.
FORMAT_VERSION = 2


def problem_record(
    objective: Any,
    variables: Sequence[str],
    bounds: Floats,
    constraints: Sequence[str] = (),
    name: str | None = None,
    sense: str | None = None,
    *,
    integers: Sequence[str] = (),
    excludes: bool = False,
) -> dict[str, Any]:
    is_table = isinstance(objective, dict) and objective["basis"] == "squares"
    record = {
        "infimum": 2 if integers or excludes or is_table else 1,
        "name": name,
        "sense": sense,
        "variables": list(variables),
        "bounds": [[json_number(end) for end in pair] for pair in bounds.tolist()],
        "integers": list(integers) or None,
        "undefined": "exclude" if excludes else None,
        "objective": objective,
        "constraints": list(constraints) or None,
    }
    return {key: value for key, value in record.items() if value is not None}


def save_record(record: dict[str, Any], path: str | os.PathLike[str]) -> None:
    import json

    from infimum.common.atomic import write_atomically

    write_atomically(path, (json.dumps(record, allow_nan=False) + "\n").encode())
