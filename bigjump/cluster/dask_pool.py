"""A Dask client as a pool, whose workers are watched."""

import queue
import time
import warnings
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from functools import partial
from typing import Any

from distributed import Client, Future, KilledWorker, get_worker
from distributed.core import Status

from bigjump.cluster.jobs import Jobs
from bigjump.cluster.pool import Pool, run_task
from bigjump.cluster.versions import check_scheduler, check_workers
from bigjump.errors import BigjumpWarning, RunError

_ROLL_CALL_SECONDS = 1.0
_PATIENCE_SECONDS = 30.0  # with no worker, before a warning says why that may be
_USUAL_CAUSES = (
    "Usually the jobs are still queued; or they fail at once (see their logs), as when this Python or the folder "
    "with the keys (the job option shared_temp_directory) is not on the compute nodes; or they cannot reach the "
    "scheduler, which listens on the wrong network interface (set the job option interface, such as ib0)"
)


class DaskPool(Pool):
    """Raises `RunError` at once if the scheduler or a worker has another bigjump."""

    def __init__(
        self, client: Client, dashboard: str, worker_timeout: float, jobs: Jobs | None = None
    ) -> None:
        super().__init__()
        self.dashboard = dashboard
        self._client, self._worker_timeout, self._jobs = client, worker_timeout, jobs
        self._executor = client.get_executor(pure=False)  # a key that is used again returns the old result
        self._shared: set[Future] = set()
        self._threads: dict[str, int] = {}
        self._called = self._last_seen = time.monotonic()
        self._any_arrived = self._warned = False
        check_scheduler(client)
        self.roll_call()

    @property
    def threads(self) -> int:
        return sum(self._threads.values())

    def share(self, function: Callable[[], Any]) -> Future:
        value = self._client.submit(_Task("prepare", function), pure=False)
        self._shared.add(value)
        return value

    def failed(self, value: Future) -> bool:
        return value.status in ("error", "cancelled")

    def release(self, value: Future) -> None:
        self._shared.discard(value)
        value.release()

    def submit(self, function: Callable[[Any], Any], shared: Future) -> futures.Future[Any]:
        task = self._executor.submit(_Task("draw", function), shared)
        task.add_done_callback(self._finished.put)
        return task

    def finished(self, seconds: float) -> list[futures.Future[Any]]:
        if time.monotonic() - self._called > _ROLL_CALL_SECONDS:
            self.roll_call()
        return super().finished(seconds)

    def was_lost(self, error: BaseException) -> bool:
        return isinstance(error, KilledWorker) or super().was_lost(error)

    def clear(self) -> None:
        with suppress(Exception):  # a scheduler that is gone has nothing left to clean
            self._executor.shutdown(wait=False)
            self._client.cancel(list(self._shared))
        self._executor = self._client.get_executor(pure=False)
        self._shared, self._finished = set(), queue.SimpleQueue()

    def roll_call(self) -> None:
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
            self._jobs.report()
        if threads:
            self._any_arrived, self._last_seen, self._warned = True, self._called, False
        else:
            self._without_workers(self._called - self._last_seen)

    def _without_workers(self, seconds: float) -> None:
        """Once a worker has shown that the cluster works, its successors may wait in a queue for any time."""
        trouble = self._jobs.trouble if self._jobs else ""
        message = f"no worker has arrived in {seconds:.0f} s{trouble and f', and {trouble}'}. {_USUAL_CAUSES}"
        if seconds > self._worker_timeout and (trouble or not self._any_arrived):
            raise RunError(message)
        if seconds > _PATIENCE_SECONDS and not self._warned:
            self._warned = True
            warnings.warn(f"{message}. Still waiting", BigjumpWarning, stacklevel=2)


class _Task:
    """A function within which `cancelled` works, under the name that the dashboard shows."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self.__name__, self._function = name, function

    def __call__(self, *arguments: Any) -> Any:
        worker = get_worker()
        return run_task(partial(_unwanted, worker, worker.get_current_task()), self._function, *arguments)


def _unwanted(worker: Any, key: Any) -> bool:
    """Dask itself lets a cancelled task run to its end."""
    task = worker.state.tasks.get(key)
    return task is None or task.state == "cancelled" or worker.status in (Status.closing, Status.closed)
