"""A Dask client as a pool: tasks go in, finished ones come out, and the workers are watched."""

import queue
import time
import warnings
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from typing import Any, Self

from distributed import Client, Future, KilledWorker, get_worker
from distributed.core import Status

from bigjump.cluster.versions import check_scheduler, check_workers
from bigjump.errors import BigjumpWarning, RunError

_TASKS_PER_THREAD = 3  # one running and two ready, so that no worker waits for the driver
_ROLL_CALL_SECONDS = 1.0
_PATIENCE_SECONDS = 30.0
_USUAL_CAUSES = (
    "Usually the jobs are still queued; or they fail at once (see their logs), as when this Python is not on the "
    "compute nodes; or they cannot reach the scheduler, which listens on the wrong network interface (set the job "
    "option interface, such as ib0)"
)


class Pool:
    """Leaves nothing behind on the cluster: on the way out every task is cancelled and released."""

    def __init__(self, client: Client, dashboard: str, worker_timeout: float, jobs: int | None) -> None:
        self.dashboard = dashboard
        self._client, self._worker_timeout, self._jobs = client, worker_timeout, jobs
        self._executor = client.get_executor(pure=False)  # a key that is used again returns the old result
        self._finished: queue.SimpleQueue[futures.Future[Any]] = queue.SimpleQueue()
        self._shared: set[Future] = set()
        self._threads: dict[str, int] = {}
        self._called = self._last_seen = time.monotonic()
        self._any_arrived = self._warned = False

    def __enter__(self) -> Self:
        check_scheduler(self._client)
        self.roll_call()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(Exception):  # a scheduler that is gone has nothing left to clean
            self._executor.shutdown(wait=False)
            self._client.cancel(list(self._shared))

    @property
    def room(self) -> int:
        """How many tasks to keep in flight. A scheduler that is given a whole plan runs out of memory."""
        return _TASKS_PER_THREAD * max(sum(self._threads.values()), 1)

    def share(self, function: Callable[[], Any]) -> Future:
        """Compute a value that stays on the cluster, for tasks to take as an argument."""
        value = self._client.submit(function, pure=False)
        self._shared.add(value)
        return value

    def failed(self, value: Future) -> bool:
        """Whether a shared value will never come, so that it has to be shared anew."""
        return value.status in ("error", "cancelled")

    def was_lost(self, error: BaseException) -> bool:
        """Whether a task ended with this error because its worker went, and through no fault of its own."""
        return isinstance(error, KilledWorker | futures.CancelledError)

    def release(self, value: Future) -> None:
        self._shared.discard(value)
        value.release()

    def submit(self, function: Callable[..., Any], shared: Future) -> futures.Future[Any]:
        task = self._executor.submit(function, shared)
        task.add_done_callback(self._finished.put)
        return task

    def finished(self, seconds: float) -> list[futures.Future[Any]]:
        """The tasks that have ended, waiting this long at most for the first."""
        if time.monotonic() - self._called > _ROLL_CALL_SECONDS:
            self.roll_call()
        try:
            first = self._finished.get(timeout=seconds)
        except queue.Empty:
            return []
        return [first, *(self._finished.get() for _ in range(self._finished.qsize()))]

    def roll_call(self) -> None:
        """See which workers there are. Raises `RunError` for a new one with another bigjump, or for none at all."""
        try:
            if self._client.status != "running":
                raise OSError(f"its connection is {self._client.status}")
            threads = self._client.nthreads()
            if new := list(threads.keys() - self._threads.keys()):
                check_workers(self._client, new)
        except OSError as error:
            raise RunError(
                f"lost the scheduler ({error}); finished shards are kept, so run again to go on"
            ) from None
        self._threads, self._called = threads, time.monotonic()
        if self._jobs:
            self._client.cluster.scale(jobs=self._jobs)  # replaces jobs lost to walltime or pre-emption
        if threads:
            self._any_arrived, self._last_seen, self._warned = True, self._called, False
        else:
            self._without_workers(self._called - self._last_seen)

    def _without_workers(self, seconds: float) -> None:
        message = f"no worker has arrived in {seconds:.0f} s. {_USUAL_CAUSES}"
        if seconds > self._worker_timeout and not self._any_arrived:
            raise RunError(message)
        if seconds > _PATIENCE_SECONDS and not self._warned:
            self._warned = True
            warnings.warn(f"{message}. Still waiting", BigjumpWarning, stacklevel=2)


def cancelled() -> bool:
    """Within a task: whether its result is no longer wanted. Dask itself lets a cancelled task run to its end."""
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled" or worker.status in (Status.closing, Status.closed)
