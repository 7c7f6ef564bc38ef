"""Workers on this machine: threads of this process, with no scheduler and no port that others could connect to.

The kernels release the GIL, so threads use every core; and unlike processes they need no `__main__` guard in a
script, start at once, share one compilation, and cannot outlive a killed driver.
"""

import itertools
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from bigjump.cluster.pool import Pool, run_task
from bigjump.errors import RunError


class ThreadPool(Pool):
    def __init__(self, threads: int) -> None:
        super().__init__()
        self._threads = threads
        self._crew = _Crew(threads)

    @property
    def threads(self) -> int:
        return self._threads

    def share(self, function: Callable[[], Any]) -> Future[Any]:
        value: Future[Any] = Future()
        self._crew.put(self._crew.ticket(), value, function)
        return value

    def failed(self, value: Future[Any]) -> bool:
        return value.done() and (value.cancelled() or value.exception() is not None)

    def release(self, value: Future[Any]) -> None:
        value.cancel()  # if it has not begun; otherwise it goes with the last reference to it

    def submit(self, function: Callable[[Any], Any], shared: Future[Any]) -> Future[Any]:
        task: Future[Any] = Future()
        task.add_done_callback(self._finished.put)
        # It joins the queue only when its argument is there, so that no thread stands waiting for another.
        crew, ticket = self._crew, self._crew.ticket()
        waiting = [lambda value: crew.put(ticket, task, lambda: function(value.result()))]
        # A future keeps its callbacks for good. Popping lets go of the task, and so of its samples.
        shared.add_done_callback(lambda value: waiting.pop()(value))
        return task

    def roll_call(self) -> None:
        """Threads neither come nor go."""

    def clear(self) -> None:
        crew, self._crew, self._finished = self._crew, _Crew(self._threads), queue.SimpleQueue()
        crew.stop()


class _Crew:
    """Threads that start as work comes, and take it in the order in which it was asked for.

    They are daemons, unlike those of `ThreadPoolExecutor`, so that a second Ctrl-C ends the process at once.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._threads: list[threading.Thread] = []
        self._work: queue.PriorityQueue[tuple[int, Callable[[], None] | None]] = queue.PriorityQueue()
        self._tickets = itertools.count()
        self._stopped = threading.Event()

    def ticket(self) -> int:
        """The next place in the order. Only the driver's thread takes one."""
        if len(self._threads) < self._size:
            thread = threading.Thread(target=self._serve, name="bigjump-worker", daemon=True)
            try:
                thread.start()
            except RuntimeError as error:
                raise RunError(f"cannot start {self._size} local workers ({error}); ask for fewer") from None
            self._threads.append(thread)
        return next(self._tickets)

    def put(self, ticket: int, future: Future[Any], function: Callable[[], Any]) -> None:
        self._work.put((ticket, partial(self._compute, future, function)))

    def stop(self) -> None:
        self._stopped.set()
        for place in range(len(self._threads)):
            self._work.put((-1 - place, None))
        for thread in self._threads:
            thread.join()

    def _serve(self) -> None:
        while True:
            _, work = self._work.get()
            if work is None:
                return
            work()
            del work  # or an idle thread would hold its last samples

    def _compute(self, future: Future[Any], function: Callable[[], Any]) -> None:
        if not future.set_running_or_notify_cancel():
            return
        try:
            future.set_result(run_task(self._stopped.is_set, function))
        except BaseException as error:
            future.set_exception(error)
