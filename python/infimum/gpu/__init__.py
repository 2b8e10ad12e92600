"""Runs the library's CUDA kernels through cuda-python and NVRTC. Nothing here is public."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from infimum.common.errors import InputError

if TYPE_CHECKING:
    from infimum._core.device import Device

__all__: list[str] = []


def open_device(name: str) -> Device | None:
    """The first visible GPU for "cuda", or None for "cpu"."""
    if not isinstance(name, str) or name not in ("cpu", "cuda"):
        raise InputError(f"device must be 'cpu' or 'cuda', not {name!r:.40}")
    return _cuda_device() if name == "cuda" else None


@functools.cache
def _cuda_device() -> Device:
    """Opens the device, and compiles its kernels, once per process."""
    from infimum._core.device import driven_by
    from infimum.gpu.driver import Driver

    return driven_by(Driver())
