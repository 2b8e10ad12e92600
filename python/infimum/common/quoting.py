"""Quotes users' text in messages."""

from __future__ import annotations

import reprlib


def shorten(value: object, limit: int = 40) -> str:
    """Its repr, which escapes control characters, cut to about `limit` characters."""
    if isinstance(value, str):
        return repr(value if len(value) <= limit else value[:limit] + "...")
    return reprlib.repr(value)
