"""One GPU, through the CUDA driver API. The compiled core decides what to copy and what to launch."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

from infimum.common.errors import InputError, require
from infimum.gpu.bindings import DeviceError, call
from infimum.gpu.compiler import compile_kernels, compiler_version


def _require_recent_driver(version: int) -> None:
    """`version` is 1000 major + 10 minor. Machine code needs its compiler's major version."""
    needed = compiler_version()[0]
    if 0 < version < 1000 * needed:
        raise InputError(
            f'device "cuda" needs a driver for CUDA {needed} or later, and this one is for CUDA '
            f"{version // 1000}.{version % 1000 // 10}: update the NVIDIA driver"
        )


class Driver:
    """The methods of the C++ class Device, with addresses as integers.

    It shares the device's primary context with any other CUDA library in the process, and keeps it
    until the process ends. All work goes to the default stream, so it runs in order.
    """

    def __init__(self) -> None:
        cuda = self._cuda = require("cuda.bindings.driver", extra="gpu")
        try:
            _require_recent_driver(call(cuda.cuDriverGetVersion))
            call(cuda.cuInit, 0)
        except DeviceError as error:
            raise InputError(f'device "cuda" needs an NVIDIA GPU, and none is usable: {error}') from None
        except RuntimeError:  # cuda-python could not load the driver library
            raise InputError(
                'device "cuda" needs an NVIDIA GPU and its driver; no driver was found, or a very old one'
            ) from None

        device = call(cuda.cuDeviceGet, 0)
        attributes = cuda.CUdevice_attribute
        major = call(
            cuda.cuDeviceGetAttribute, attributes.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, device
        )
        minor = call(
            cuda.cuDeviceGetAttribute, attributes.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR, device
        )
        image = compile_kernels(10 * major + minor)
        self._context = call(cuda.cuDevicePrimaryCtxRetain, device)
        self._module = self._in_context(cuda.cuModuleLoadData, image)
        self._functions: dict[str, Any] = {}

    def _in_context(self, function: Callable[..., tuple[Any, ...]], *arguments: object) -> Any:
        """The current context belongs to the thread, so select ours, then give the caller's back."""
        call(self._cuda.cuCtxPushCurrent, self._context)
        try:
            return call(function, *arguments)
        finally:
            self._cuda.cuCtxPopCurrent()

    def allocate(self, size: int) -> int:
        return int(self._in_context(self._cuda.cuMemAlloc, size))

    def release(self, address: int) -> None:
        self._in_context(self._cuda.cuMemFree, address)

    def clear(self, address: int, size: int) -> None:
        self._in_context(self._cuda.cuMemsetD8, address, 0, size)

    def upload(self, target: int, source: int, size: int) -> None:
        self._in_context(self._cuda.cuMemcpyHtoD, target, source, size)

    def download(self, target: int, source: int, size: int) -> None:
        self._in_context(self._cuda.cuMemcpyDtoH, target, source, size)

    def launch(self, kernel: str, blocks: int, threads_per_block: int, argument: int) -> None:
        """The driver reads the argument's size from the compiled kernel, and copies it before returning."""
        cuda = self._cuda
        if kernel not in self._functions:
            name = f"infimum_{kernel}".encode()
            self._functions[kernel] = self._in_context(cuda.cuModuleGetFunction, self._module, name)
        pointers = (ctypes.c_void_p * 1)(argument)
        grid = (blocks, 1, 1, threads_per_block, 1, 1)
        shared_bytes = stream = extra = 0
        self._in_context(
            cuda.cuLaunchKernel,
            self._functions[kernel],
            *grid,
            shared_bytes,
            stream,
            ctypes.addressof(pointers),
            extra,
        )
