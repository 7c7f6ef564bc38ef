"""A Dask client as a pool, whose workers are watched."""

import queue
import time
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from functools import partial
from typing import Any

from distributed import Client, Future, KilledWorker, get_worker
from distributed.core import Status

from bigjump.cluster import memory, watch
from bigjump.cluster.jobs import Jobs
from bigjump.cluster.pool import Pool, run_task
from bigjump.cluster.versions import check_scheduler, check_workers
from bigjump.errors import RunError

_ROLL_CALL_SECONDS = 1.0


class DaskPool(Pool):
    """Raises `RunError` at once if the scheduler or a worker has another bigjump."""

    def __init__(
        self, client: Client, dashboard: str, worker_timeout: float, jobs: Jobs | None = None
    ) -> None:
        super().__init__()
        self.dashboard = dashboard
        self._client, self._watch = client, watch.Watch(worker_timeout, jobs)
        self._executor = client.get_executor(pure=False)  # a key that is used again returns the old result
        self._shared: set[Future] = set()
        self._workers: dict[str, watch.Worker] = {}
        self._called = time.monotonic()
        check_scheduler(client)
        self.roll_call()

    @property
    def threads(self) -> int:
        return sum(worker.threads for worker in self._workers.values() if not worker.stalled)

    def share(self, function: Callable[[], Any]) -> Future:
        value = self._client.submit(_Named("prepare", function), pure=False)
        self._shared.add(value)
        return value

    def failed(self, value: Future) -> bool:
        return value.status in ("error", "cancelled")

    def release(self, value: Future) -> None:
        self._shared.discard(value)
        value.release()

    def submit(self, function: Callable[[Any], Any], shared: Future) -> futures.Future[Any]:
        task = self._executor.submit(_Named("draw", function), shared)
        task.add_done_callback(self._finished.put)
        return task

    def finished(self, seconds: float) -> list[futures.Future[Any]]:
        if time.monotonic() - self._called > _ROLL_CALL_SECONDS:
            self.roll_call()
        return super().finished(seconds)

    def check_memory(self, shards: memory.Shards) -> None:
        memory.check_workers([(each.memory_limit, each.threads) for each in self._workers.values()], shards)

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
            addresses = self._client.nthreads()  # which, unlike what follows, fails if the scheduler is gone
            about = self._client.scheduler_info(n_workers=-1)["workers"]
            workers = {
                each: watch.Worker.from_scheduler_info(about[each]) for each in addresses if each in about
            }
            new = list(workers.keys() - self._workers.keys())
            if new:
                check_workers(self._client, new)
        except OSError as error:
            raise RunError(
                f"lost the scheduler ({error}); finished shards are kept, so run again to go on"
            ) from None
        self._workers, self._called = workers, time.monotonic()
        self._watch.see(self._workers)
        if self._watch.gives_up_on_some(self._workers):
            # Dask leaves tasks on a paused worker. Cancelled with the values that they take, they are submitted anew.
            self._client.cancel(list(self._shared))


class _Named:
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
