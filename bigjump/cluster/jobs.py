"""Keeping a number of jobs in a batch queue until the run ends.

dask-jobqueue notices neither a job that the queue refuses nor one that dies before it connects, so it only writes
the jobs' scripts. A thread submits and watches them here, as a queue's commands can take seconds.

A job whose number is in doubt is never cancelled, which could hit another job, and never replaced, which could fill
the queue. It keeps its place in the count, and its worker leaves when the scheduler closes.
"""

import itertools
import threading
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from bigjump.cluster.queues import CommandFailed, InDoubt, JobId, Queue
from bigjump.cluster.scripts import JobTemplate
from bigjump.errors import BigjumpWarning, RunError

_ROUND_SECONDS = 0.5
# To spare the queue, the pause before another try doubles with each setback, and starts anew when a job connects.
_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 120.0
_MOST_REFUSALS_IN_A_ROUND = 3
_LISTING_SHARE = 0.25  # the queue is asked about waiting jobs again after this share of the newest one's age


@dataclass
class _Submitted:
    id: JobId
    submitted: float
    seen: float | None = None  # when its worker was last connected


class Jobs:
    """`workers` gives the names of the workers that are connected.

    A worker that has been away for `lost_seconds` is not coming back.
    """

    def __init__(
        self,
        queue: str,
        count: int,
        template: JobTemplate,
        workers: Callable[[], Iterable[str]],
        lost_seconds: float,
    ) -> None:
        self._queue = Queue(queue, template.submit_command, template.cancel_command, template.use_stdin)
        self._count, self._template = count, template
        self._workers, self._lost_seconds = workers, lost_seconds
        self._jobs: dict[str, _Submitted] = {}
        self._in_doubt: list[str] = []  # what the queue said of each such job
        self._names = (f"bigjump-{place}" for place in itertools.count())
        self._pause, self._next_try, self._listed = _FIRST_PAUSE, 0.0, 0.0
        self._any_taken = False
        self._refusal = self._death = self._silence = self._failure = self._left_behind = ""
        self._told: set[str] = set()
        self._closing = threading.Event()
        # It is no daemon, so the jobs are cancelled even if a second Ctrl-C cuts the wait for that short.
        self._thread = threading.Thread(target=self._keep, name="bigjump-jobs")

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        if self._in_doubt:
            message = (
                f"{len(self._in_doubt)} of this run's jobs may still be in the queue, as their numbers are in doubt. "
                "Each ends by itself when it finds no scheduler; or look them up by name, and cancel them"
            )
            warnings.warn(message, BigjumpWarning, stacklevel=2)
        if self._left_behind:
            warnings.warn(self._left_behind, BigjumpWarning, stacklevel=2)

    @property
    def trouble(self) -> str:
        """Why no worker may come at all; nothing while jobs merely wait their turn."""
        if self._jobs:
            return self._death or self._silence
        return self._death or self._refusal or self._doubt

    @property
    def _doubt(self) -> str:
        if not self._in_doubt:
            return ""
        return (
            f"a job's number is in doubt, so that it is neither replaced nor cancelled ({self._in_doubt[0]})"
        )

    def report(self) -> None:
        """In the driver's thread: raise `RunError` if there will be no jobs, and warn once of each kind of setback."""
        if self._failure:
            raise RunError(self._failure)
        for kind, setback in (("refusal", self._refusal), ("death", self._death)):
            if setback and self._any_taken and kind not in self._told:
                self._told.add(kind)
                warnings.warn(f"{setback}. Trying again", BigjumpWarning, stacklevel=2)
        if self._doubt and "doubt" not in self._told:
            self._told.add("doubt")
            warnings.warn(self._doubt, BigjumpWarning, stacklevel=2)

    def _keep(self) -> None:
        try:
            while not self._closing.is_set() and not self._failure:
                self._drop(self._lost() + self._dead())
                self._top_up()
                self._closing.wait(_ROUND_SECONDS)
        except Exception as error:
            self._failure = f"cannot keep jobs in {self._queue.name}: {error}"
        finally:
            self._cancel_all()

    def _lost(self) -> list[str]:
        """Note which jobs are connected, and give those that were, as before a walltime or a pre-emption."""
        now = time.monotonic()
        # Dask adds -0, -1, ... to the name if a job has several processes.
        connected = {"-".join(name.split("-")[:2]) for name in self._workers()}
        for name in connected & self._jobs.keys():
            if self._jobs[name].seen is None:
                self._pause, self._death, self._silence = _FIRST_PAUSE, "", ""
            self._jobs[name].seen = now
        return [name for name, job in self._jobs.items() if job.seen and now - job.seen > self._lost_seconds]

    def _dead(self) -> list[str]:
        """The jobs that left the queue without connecting. A new one gets a pause's time to show in the list."""
        now = time.monotonic()
        ages = {name: now - job.submitted for name, job in self._jobs.items() if job.seen is None}
        ages = {name: age for name, age in ages.items() if age > self._pause}
        if not ages or now - self._listed < min(_LISTING_SHARE * min(ages.values()), _LONGEST_PAUSE):
            return []
        self._listed, listed = now, self._queue.unfinished([self._jobs[name].id for name in ages])
        if listed is None:
            self._silence = f"{self._queue.name} does not say whether the jobs still wait"
            return []
        self._silence = ""
        dead = [name for name in ages if self._jobs[name].id not in listed]
        if dead:
            self._death = (
                f"job {self._jobs[dead[0]].id.number} ended before its worker connected (see its log)"
            )
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        return dead

    def _drop(self, names: list[str]) -> None:
        with suppress(CommandFailed):  # most have ended already
            self._queue.cancel([self._jobs.pop(name).id for name in names])

    def _top_up(self) -> None:
        missing = self._count - len(self._jobs) - len(self._in_doubt)
        if not missing or time.monotonic() < self._next_try:
            return
        refusals: list[str] = []
        for name in itertools.islice(self._names, missing):
            if self._closing.is_set() or len(refusals) == _MOST_REFUSALS_IN_A_ROUND:
                break
            try:
                self._jobs[name] = _Submitted(
                    self._queue.submit(self._template.script(name)), time.monotonic()
                )
            except InDoubt as error:
                self._in_doubt.append(str(error))
            except CommandFailed as error:
                refusals.append(str(error))
                continue
            self._any_taken = True
        self._refusal = f"{self._queue.name} refused a job: {refusals[0]}" if refusals else ""
        if refusals:
            self._next_try = time.monotonic() + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
            if not self._any_taken:
                self._failure = f"{self._queue.name} did not take the jobs: {refusals[0]}"

    def _cancel_all(self) -> None:
        jobs = [job.id for job in self._jobs.values()]
        try:
            self._queue.cancel(jobs)
        except CommandFailed as error:
            listed = self._queue.unfinished(jobs)
            left = [job for job in jobs if listed is None or job in listed]
            if left:
                command = self._queue.how_to_cancel(left)
                self._left_behind = f"jobs may still be in the queue ({error}); cancel them with {command}"
