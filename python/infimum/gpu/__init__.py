"""Runs the library's CUDA kernels through cuda-python and NVRTC. Nothing here is public."""

from __future__ import annotations

import functools
import re
from typing import TYPE_CHECKING

from infimum.errors import InputError

if TYPE_CHECKING:
    from infimum._core.device import Device

__all__: list[str] = []


def open_device(name: str) -> Device | None:
    """The device called "cuda" or "cuda:N", or None for "cpu"."""
    if name == "cpu":
        return None
    match = re.fullmatch(r"cuda(?::([0-9]{1,4}))?", name) if isinstance(name, str) else None
    if match is None:
        raise InputError(f'device must be "cpu", "cuda" or "cuda:N", not {name!r}')
    return _cuda_device(int(match[1] or 0))


@functools.cache
def _cuda_device(ordinal: int) -> Device:
    """Opens a device, and compiles its kernels, once per process."""
    from infimum._core.device import driven_by
    from infimum.gpu.driver import Driver

    return driven_by(Driver(ordinal))
