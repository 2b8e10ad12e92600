"""A JSON Lines file of results that survives a kill: whole lines are appended, and read back on a rerun."""

from __future__ import annotations

import codecs
import json
import os
import sys
import time
from types import TracebackType
from typing import Any, Self

from infimum.common.errors import InputError
from infimum.engine.entry import BatchEntry

FORMAT_KEY, FORMAT_VERSION = "infimum_batch", 1

_LINE_START = f'{{"{FORMAT_KEY}"'.encode()
_MAX_LINE_BYTES = 2**28
_SYNC_SECONDS = 1.0


def _is_cut_short(line: bytes, text: bytes) -> bool:
    """Whether it is the start of a single result, at the end of the file."""
    single = not line.endswith(b"\n") and text.count(FORMAT_KEY.encode() + b'"') <= 1
    return single and _LINE_START.startswith(text[: len(_LINE_START)])


class Journal:
    """`earlier` maps the id of each problem that the file already holds to its last line."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.earlier: dict[str, dict[str, Any]] = {}
        self._name = os.fspath(path)
        self._synced = time.monotonic()
        self._regular = os.path.isfile(path) or not os.path.exists(path)
        try:
            self._file = open(path, "a+b" if self._regular else "ab")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot write {self._name}: {error.strerror}") from None
        try:
            if self._regular:
                self._lock()
                self._read()
        except BaseException:
            self._file.close()
            raise

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another batch is writing to {self._name}") from None
            except OSError:  # Some network file systems have no locks.
                pass

    def _read(self) -> None:
        self._file.seek(0)
        line = b"\n"
        for number, line in enumerate(iter(lambda: self._file.readline(_MAX_LINE_BYTES), b""), start=1):
            text = line.removeprefix(codecs.BOM_UTF8).strip(b" \t\r\n\0\x1a")
            try:
                if text:
                    self._remember(json.loads(text.decode()), number)
            except InputError:
                raise
            except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                if not _is_cut_short(line, text):
                    raise InputError(
                        f"{self._name}, line {number}: this is not a result of a batch in UTF-8, so nothing "
                        "was written; repair the line, or choose another output file"
                    ) from None
                text = b""  # A kill cut this line short. Its problem is solved again.
            if not text and not line.endswith(b"\n"):
                self._file.truncate(self._file.tell() - len(line))
                return
        if not line.endswith(b"\n"):
            self._file.write(b"\n")

    def _remember(self, record: Any, number: int) -> None:
        if record[FORMAT_KEY] != FORMAT_VERSION:
            raise InputError(f"{self._name}, line {number}: this release reads only format version 1")
        BatchEntry(record, resumed=True)  # raises if a field is damaged
        self.earlier[record["id"]] = record

    def write(self, line: str) -> None:
        try:
            self._file.write(line.encode())
            self._file.flush()
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                self._sync()
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"cannot write {self._name}: {error.strerror}") from None

    def _sync(self) -> None:
        """A flushed line survives the death of the process; a synced one, that of the machine."""
        if self._regular:
            os.fsync(self._file.fileno())
        self._synced = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        try:
            with self._file:
                self._sync()
        except OSError:
            if error is None:
                raise
