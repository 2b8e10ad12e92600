"""Writing a file so that it is either whole or untouched."""

import os
from collections.abc import Iterable
from contextlib import suppress

from infimum.common.errors import InputError


def require_writable(path: str | os.PathLike[str], inputs: Iterable[str] = ()) -> None:
    """Refuse a path before the work whose result it would hold."""
    target = os.path.realpath(path)
    if target in map(os.path.realpath, inputs):
        raise InputError(f"cannot write {os.fspath(path)}: that would overwrite the input")
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"cannot write {os.fspath(path)}: it is not a regular file")
    if not os.path.isdir(os.path.dirname(target)):
        raise InputError(f"cannot write {os.fspath(path)}: its folder does not exist")
    if not os.access(os.path.dirname(target), os.W_OK):
        raise InputError(f"cannot write {os.fspath(path)}: its folder is read-only")


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    require_writable(path)
    target = os.path.realpath(path)
    scratch = os.path.join(os.path.dirname(target), f".infimum-{os.urandom(8).hex()}.tmp")
    try:
        with open(scratch, "xb") as file:
            with suppress(FileNotFoundError):
                os.chmod(scratch, os.stat(target).st_mode)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}") from error
    finally:
        with suppress(OSError):
            os.unlink(scratch)
