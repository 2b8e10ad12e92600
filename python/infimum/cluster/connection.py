"""The link to a Dask cluster: tasks that can be waited for, and told to stop."""

from __future__ import annotations

import concurrent.futures
import math
import queue
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Generic, TypeVar

from infimum.common.errors import InputError, require

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.5

Label = TypeVar("Label")


class WorkersKilledError(Exception):
    """Every worker that Dask gave the task to has died."""

    def __init__(self, *, alone: bool) -> None:
        super().__init__("it killed every worker that tried it; is their memory too small?")
        #: Dask also blames the tasks that waited on those workers, so only one that ran alone is guilty.
        self.alone = alone


class Connection(Generic[Label]):
    """The tasks of one run. Dask itself runs a task again if its worker dies."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.running: dict[Any, Label] = {}
        self._only: Any = None  # the running task, if it has never had company
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._slots, self._counted = 0, -math.inf

    def slots(self) -> int:
        """How many tasks the workers can run at once. They may come and go."""
        if time.monotonic() - self._counted > _POLL_SECONDS:
            self._require_scheduler()
            self._slots, self._counted = sum(self.client.nthreads().values()), time.monotonic()
        return self._slots

    def share(self, value: Any) -> Any:
        """A stand-in for `value` in tasks. It travels to each worker once, and outlives any of them."""
        return self._start(_same, value)

    def _start(self, function: Callable[..., Any], *arguments: Any) -> Any:
        with warnings.catch_warnings():
            # Large data goes through the scheduler on purpose: scattered data would die with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(function, *arguments, pure=False)

    def submit(self, label: Label, function: Callable[..., Any], *arguments: Any) -> None:
        future = self._start(function, *arguments)
        self._only = None if self.running else future
        self.running[future] = label
        future.add_done_callback(self._finished.put)

    def next_finished(self, timeout: float, patience: float | None = None) -> tuple[Label, Any] | None:
        """A task's label with its value or a `WorkersKilledError`; None if no task ends within `timeout`.

        Fetching the value may take `patience`: if its worker has just died, it is computed again.
        """
        from distributed import KilledWorker

        try:
            future = self._finished.get(timeout=timeout)
        except queue.Empty:
            self._require_scheduler()
            return None
        try:
            value = future.result(timeout=patience)
        except (KilledWorker, MemoryError) as error:
            value = WorkersKilledError(alone=future is self._only or isinstance(error, MemoryError))
        except concurrent.futures.CancelledError:
            raise ConnectionError from None
        except InputError:
            raise
        except Exception as error:
            if isinstance(error, TimeoutError) and future.status != "error":
                future.add_done_callback(self._finished.put)
                return None
            self._require_scheduler()
            raise InputError(
                f"the cluster could not run a task ({type(error).__name__}: {error}); "
                "do the scheduler and all workers have this release of infimum?"
            ) from error
        return self.running.pop(future), value

    def _require_scheduler(self) -> None:
        if self.client.status != "running":
            raise ConnectionError


def _same(value: Any) -> Any:
    return value


@contextmanager
def connect(client: Any) -> Iterator[Connection[Any]]:
    """`client` is a Dask client, which stays open, or a scheduler's address."""
    distributed = require("distributed", extra="cluster")
    from distributed.comm import CommClosedError

    with ExitStack() as stack:
        if isinstance(client, str):
            try:
                opened = distributed.Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach a Dask scheduler at {client!r:.80}: {error}") from None
            client = opened
            stack.callback(opened.close)
        if not isinstance(client, distributed.Client) or client.asynchronous:
            raise InputError(
                f"client must be a blocking Dask client or a scheduler's address, not {client!r:.60}"
            )
        if client.status != "running":
            raise InputError("the Dask client is closed")
        connection: Connection[Any] = Connection(client)
        try:
            yield connection
        except (CommClosedError, ConnectionError) as error:
            if isinstance(error, BrokenPipeError):  # the reader of our own output has gone
                raise
            raise InputError("the connection to the Dask scheduler was lost") from None
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.cancel(list(connection.running))


def stop_signal() -> Callable[..., bool]:
    """In a task: a callback that stops the solver once nobody wants its answer.

    Dask cancels a task when the run ends, and when its client dies, but cannot stop its thread.
    """
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return lambda *_: bool(task.state == "cancelled")
