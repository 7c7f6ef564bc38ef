"""Whether a run still has workers that work, and what to tell the user if it has none."""

import time
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from bigjump.cluster import memory
from bigjump.cluster.jobs import Jobs
from bigjump.errors import BigjumpWarning, RunError

_PATIENCE_SECONDS = 30.0  # with no worker, before a warning says why that may be
_STALL_SECONDS = 10.0  # a shorter pause may be a passing peak of memory
_OWN_STALL_SECONDS = 60.0  # the run's own jobs are all alike, so it waits no longer for one that does better
_USUAL_CAUSES = (
    "Usually the jobs are still queued; or they fail at once (see their logs), as when this Python or the folder "
    "with the keys (the job option shared_temp_directory) is not on the compute nodes; or they cannot reach the "
    "scheduler, which listens on the wrong network interface (set the job option interface, such as ib0)"
)
_USUAL_CAUSES_ELSEWHERE = (
    "See that the workers run this very bigjump, and reach the scheduler's network interface"
)


class Worker(NamedTuple):
    threads: int
    memory_limit: int  # 0 for none
    stalled: bool  # paused for lack of memory, and running no task whose end could free some

    @classmethod
    def from_scheduler_info(cls, about: Mapping[str, Any]) -> "Worker":
        executing = about["metrics"].get("task_counts", {}).get("executing", 0)
        return cls(
            about["nthreads"], about["memory_limit"] or 0, about["status"] == "paused" and not executing
        )


class Watch:
    """`jobs` are the run's own, if it has any."""

    def __init__(self, timeout: float, jobs: Jobs | None) -> None:
        self._timeout, self._jobs = timeout, jobs
        self._last_working = time.monotonic()
        self._any_arrived = self._warned = False
        self._stalled_since: dict[str, float] = {}
        self._given_up: set[str] = set()

    def see(self, workers: Mapping[str, Worker]) -> None:
        """Take a roll call. Raises `RunError` if the run has been without working workers for too long."""
        if self._jobs:
            self._jobs.report()
        now = time.monotonic()
        self._stalled_since = {
            address: self._stalled_since.get(address, now) for address in workers if workers[address].stalled
        }
        self._given_up &= self._stalled_since.keys()
        if len(workers) > len(self._stalled_since):
            self._last_working, self._any_arrived, self._warned = now, True, False
        elif workers:
            limit = min(self._timeout, _OWN_STALL_SECONDS) if self._jobs else self._timeout
            if now - max(self._last_working, min(self._stalled_since.values())) > limit:
                raise RunError(f"Dask has paused every worker {self._for_memory(workers)}")
        else:
            self._without_workers(now - self._last_working)

    def gives_up_on_some(self, workers: Mapping[str, Worker]) -> bool:
        """Whether a worker has newly been stalled for so long that its tasks should go to others. If so, it warns."""
        now = time.monotonic()
        stalled = {address for address, since in self._stalled_since.items() if now - since > _STALL_SECONDS}
        if stalled <= self._given_up:
            return False
        self._given_up = stalled
        message = f"Dask has paused {len(stalled)} of {len(workers)} workers {self._for_memory(workers)}"
        warnings.warn(message, BigjumpWarning, stacklevel=2)
        return True

    def _for_memory(self, workers: Mapping[str, Worker]) -> str:
        limit = min(workers[address].memory_limit for address in self._stalled_since)
        if self._jobs:
            remedy = "raise the job option memory, or lower processes"
        else:
            remedy = "restart the workers with a higher --memory-limit"
        return f"for lack of memory, at a limit of {memory.in_words(limit)} for a process; {remedy}"

    def _without_workers(self, seconds: float) -> None:
        trouble = self._jobs.trouble if self._jobs else ""
        message = f"no worker has arrived in {seconds:.0f} s"
        if self._any_arrived:
            message += " since the last one left"
        if trouble:
            message += f", and {trouble}"
        message += f". {_USUAL_CAUSES if self._jobs else _USUAL_CAUSES_ELSEWHERE}"
        # Once a worker has shown that the jobs work, its successors may wait in the queue for any time.
        merely_queued = self._jobs is not None and self._any_arrived and not trouble
        if seconds > self._timeout and not merely_queued:
            raise RunError(message)
        if seconds > _PATIENCE_SECONDS and not self._warned:
            self._warned = True
            warnings.warn(f"{message}. Still waiting", BigjumpWarning, stacklevel=2)
