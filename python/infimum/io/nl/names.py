"""The names in the .col and .row files beside a .nl file."""

from __future__ import annotations

import os

from infimum.common.errors import InputError, warn
from infimum.io.text import decode, read_bytes
from infimum.model.names import declare


def read_names(path: str, ending: str, needed: int, most: int) -> tuple[str, ...] | None:
    """The first `needed` names in the file with the other ending, if it exists and belongs to the model."""
    beside = os.path.splitext(path)[0] + ending
    if not path or beside == path or not os.path.isfile(beside):
        return None
    try:
        names = [line.strip() for line in decode(read_bytes(beside)).strip().splitlines()]
        if not needed <= len(names) <= most:
            raise InputError(f"it has {len(names)} names, and the model needs {needed}")
        return declare(names[:needed])
    except InputError as error:
        warn(f"{os.path.basename(beside)} is ignored: {error}")
        return None
