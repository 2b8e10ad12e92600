"""The error for bad input, and the import of optional dependencies."""

from importlib import import_module
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and the place."""


class MissingExtraError(InputError, ImportError):
    """An optional dependency is not installed."""


def require(module: str, *, extra: str) -> Any:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module}, which comes with the '{extra}' extra: "
            f'run pip install ".[{extra}]" in a clone of infimum'
        ) from error
