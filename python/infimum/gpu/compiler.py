"""Compiles the kernels with NVRTC, which needs no GPU."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from infimum import _core
from infimum.common.errors import InputError, require
from infimum.gpu.bindings import DeviceError, call


def source_folders() -> tuple[Path, Path]:
    """Where the kernels are, and the headers they share with the CPU code."""
    for root in (Path(_core.__file__).parent / "gpu" / "sources", Path(__file__).resolve().parents[3]):
        if (root / "cuda" / "kernels.cu").is_file():
            return root / "cuda", root / "cpp" / "src"
    raise DeviceError("the CUDA kernels are missing from this installation: reinstall infimum")


def _load_nvrtc() -> Any:
    nvrtc = require("cuda.bindings.nvrtc", extra="gpu")
    try:
        call(nvrtc.nvrtcVersion)
    except RuntimeError as error:
        raise InputError(
            'device "cuda" needs the NVRTC library, which was not found: install the gpu extra, or '
            "pip install nvidia-cuda-nvrtc"
        ) from error
    return nvrtc


def compiler_version() -> tuple[int, int]:
    """NVRTC's major and minor version."""
    major, minor = call(_load_nvrtc().nvrtcVersion)
    return major, minor


def supported_architectures() -> list[int]:
    """Compute capabilities, as 10 * major + minor."""
    return sorted(call(_load_nvrtc().nvrtcGetSupportedArchs))


def compile_kernels(architecture: int) -> bytes:
    """An image that a device of this compute capability can load.

    It is machine code where NVRTC knows the architecture, which also suits a driver older than NVRTC.
    A newer device gets PTX, which its driver compiles.
    """
    nvrtc = _load_nvrtc()
    known = supported_architectures()
    if architecture < known[0]:
        raise InputError(
            f"this GPU has compute capability {architecture / 10}, "
            f"and the installed NVRTC needs at least {known[0] / 10}"
        )
    if architecture in known:
        target, size, read = f"sm_{architecture}", nvrtc.nvrtcGetCUBINSize, nvrtc.nvrtcGetCUBIN
    else:
        older = max(number for number in known if number < architecture)
        target, size, read = f"compute_{older}", nvrtc.nvrtcGetPTXSize, nvrtc.nvrtcGetPTX

    folders = source_folders()
    options = [f"--gpu-architecture={target}".encode(), b"--std=c++17"]
    options += [b"--include-path=" + os.fsencode(folder) for folder in folders]
    program = call(
        nvrtc.nvrtcCreateProgram, (folders[0] / "kernels.cu").read_bytes(), b"kernels.cu", 0, [], []
    )
    try:
        try:
            call(nvrtc.nvrtcCompileProgram, program, len(options), options)
        except DeviceError as error:
            log = bytearray(call(nvrtc.nvrtcGetProgramLogSize, program))
            call(nvrtc.nvrtcGetProgramLog, program, log)
            text = log.rstrip(b"\0").decode(errors="replace")
            raise DeviceError(f"{error}:\n{text}") from None
        image = bytearray(call(size, program))
        call(read, program, image)
        return bytes(image)
    finally:
        nvrtc.nvrtcDestroyProgram(program)
