"""What `save` writes: a problem as one JSON object. `infimum.io.native` reads it back."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from infimum.common.arrays import Floats
from infimum.common.display import json_number

FORMAT_VERSION = 1


def problem_record(
    objective: Any,
    variables: Sequence[str],
    bounds: Floats,
    constraints: Sequence[str] = (),
    name: str | None = None,
    sense: str | None = None,
) -> dict[str, Any]:
    record = {
        "infimum": FORMAT_VERSION,
        "name": name,
        "sense": sense,
        "variables": list(variables),
        "bounds": [[json_number(end) for end in pair] for pair in bounds.tolist()],
        "objective": objective,
        "constraints": list(constraints) or None,
    }
    return {key: value for key, value in record.items() if value is not None}


def save_record(record: dict[str, Any], path: str | os.PathLike[str]) -> None:
    import json

    from infimum.common.atomic import write_atomically

    write_atomically(path, (json.dumps(record, allow_nan=False) + "\n").encode())
