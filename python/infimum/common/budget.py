"""The limits of time and memory, for stages too deep in a call to be handed them.

A method opens `limits`; each loop or allocation that grows with the input calls `check`. Outside any
`limits`, as in the checker, `check` does nothing.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from infimum.common.errors import InputError

# However short the time, a small problem is still read, checked and given a point.
_GRACE_SECONDS = 0.5

_LIMITS: ContextVar[tuple[float, float]] = ContextVar("limits", default=(math.inf, math.inf))


class TooLargeError(InputError):
    """A stage would need more memory than it may use."""


class OutOfTimeError(Exception):
    """The time ran out in a stage that has no partial answer."""


@contextmanager
def limits(seconds: float, memory: float | None) -> Iterator[None]:
    """Give this thread so many seconds from now, and so many bytes."""
    token = _LIMITS.set((time.perf_counter() + max(seconds, 0.0) + _GRACE_SECONDS, memory or math.inf))
    try:
        yield
    finally:
        _LIMITS.reset(token)


def fits(size: float) -> bool:
    """Whether a stage may hold `size` bytes."""
    return size <= _LIMITS.get()[1]


def check(size: float = 0.0, stage: str = "a stage") -> None:
    """Raise if the time is up, or if `stage` may not hold `size` bytes."""
    deadline, memory = _LIMITS.get()
    if size > memory:
        raise TooLargeError(
            f"{stage} needs more than the memory limit of {memory / 2**20:,.3g} MiB; lower the order or the "
            "degree, use fewer variables, or raise the limit"
        )
    if time.perf_counter() > deadline:
        raise OutOfTimeError
