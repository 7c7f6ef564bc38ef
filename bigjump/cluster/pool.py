"""What a run needs of the place where its tasks are computed: tasks go in, and finished ones come out."""

import queue
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

from bigjump.cluster import compiler
from bigjump.cluster.memory import Shards

_TASKS_PER_THREAD = 3  # one running and two ready, so that no worker waits for the driver

Shared = Any  # a pool's handle on a value that it holds

_running = threading.local()


class Pool(ABC):
    dashboard = ""  # its link, if one was asked for

    def __init__(self) -> None:
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    @property
    @abstractmethod
    def threads(self) -> int:
        """How many tasks can run at once, as of the last roll call."""

    @property
    def room(self) -> int:
        """How many tasks to keep in flight. A scheduler that is given a whole plan runs out of memory."""
        return _TASKS_PER_THREAD * max(self.threads, 1)

    @abstractmethod
    def share(self, function: Callable[[], Any]) -> Shared:
        """Compute a value that stays in the pool, for tasks to take as their argument."""

    @abstractmethod
    def failed(self, value: Shared) -> bool:
        """Whether a shared value will never come, so that it has to be shared anew."""

    @abstractmethod
    def release(self, value: Shared) -> None:
        """Let go of a shared value. Tasks that were given it still end, and come out of `finished`."""

    @abstractmethod
    def submit(self, function: Callable[[Any], Any], shared: Shared) -> Future[Any]:
        """Call `function` with a shared value once that is there. If it fails, the task has its error."""

    def finished(self, seconds: float) -> list[Future[Any]]:
        """The tasks that have ended, waiting this long at most for the first."""
        try:
            first = self._finished.get(timeout=seconds)
        except queue.Empty:
            return []
        return [first, *(self._finished.get() for _ in range(self._finished.qsize()))]

    @abstractmethod
    def roll_call(self) -> None:
        """See which workers there are. Raises `RunError` if the run cannot go on with them."""

    def check_memory(self, shards: Shards) -> None:  # noqa: B027  (local threads have no limit)
        """Raises `InputError` if there are workers, and none has the memory for these shards."""

    def was_lost(self, error: BaseException) -> bool:
        """Whether a task ended with this error because its worker went, and through no fault of its own."""
        return isinstance(error, CancelledError)

    @abstractmethod
    def clear(self) -> None:
        """Cancel every task and release every value. The pool is then as new, and can serve another run."""


def cancelled() -> bool:
    """Within a task, shared or submitted: whether its result is no longer wanted."""
    return hasattr(_running, "unwanted") and _running.unwanted()


def run_task(unwanted: Callable[[], bool], function: Callable[..., Any], *arguments: Any) -> Any:
    """How a pool calls a task: meanwhile, `cancelled` in this thread gives the answer of `unwanted`."""
    _running.unwanted = unwanted
    try:
        with compiler.stopped_when(cancelled):
            return function(*arguments)
    finally:
        del _running.unwanted
