"""Calls into cuda-python, whose functions return a status and then their results."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


class DeviceError(OSError):
    """The CUDA driver or compiler reported a failure."""


def call(function: Callable[..., tuple[Any, ...]], *arguments: object) -> Any:
    """The function's result, or None if it has none."""
    status, *results = function(*arguments)
    if status != 0:
        raise DeviceError(f"{function.__name__} failed with {status.name}")
    return results[0] if len(results) == 1 else tuple(results) or None
