"""NumPy and SciPy each bring a BLAS. Where short calls alternate between the two, their idle threads spin
against each other, which makes two threads several times slower than one."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  # The controller knows only the libraries that are loaded.

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    limit: AbstractContextManager[object] = _controller().limit(limits=1, user_api="blas")
    return limit
