"""The error for bad input, the warning for doubtful input, and the import of optional dependencies."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from typing import Any

_PLACE: ContextVar[str] = ContextVar("place", default="")


class InputError(ValueError):
    """Bad input. The message names the cause and the place."""


class InputWarning(UserWarning):
    """Input that was accepted, but may not mean what its author meant. The message names the place."""


class MissingExtraError(InputError, ImportError):
    """An optional dependency is not installed."""


@contextmanager
def warnings_about(place: str) -> Iterator[None]:
    """Start the warnings from within with the name of a file, or of a part of one."""
    token = _PLACE.set(f"{_PLACE.get()}{place}: " if place else _PLACE.get())
    try:
        yield
    finally:
        _PLACE.reset(token)


def warn(message: str) -> None:
    """Issue an InputWarning, which points at the nearest caller outside the package."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(_PLACE.get() + message, InputWarning, stacklevel=level)


def require(module: str, *, extra: str) -> Any:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module}, which comes with the '{extra}' extra: "
            f'run pip install ".[{extra}]" in a clone of infimum'
        ) from error
