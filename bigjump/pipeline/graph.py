"""The task graph, fed to the cluster a little at a time: for each cell one preparation, and shards that use it."""

import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent import futures
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from bigjump.cluster.pool import Pool
from bigjump.cluster.versions import build
from bigjump.errors import BigjumpError, RunError
from bigjump.pipeline.plan import CellPlan
from bigjump.pipeline.progress import Meter, Progress
from bigjump.pipeline.work import Assignment, DrawShards, Outcome, Unwritten, prepare
from bigjump.storage.writing.writer import Writer

_POLL_SECONDS, _FLUSH_SECONDS = 0.2, 1.0
# How often a task may fail before its cell does. Walltime kills are no fault of the cell's, but a task that
# takes its worker down every time must end somewhere; Dask counts four deaths as one KilledWorker.
_TRIES, _TRIES_IF_KILLED = 3, 25


@dataclass(eq=False)
class _Active:
    """A cell that has tasks on the cluster."""

    plan: CellPlan
    sampler: Any  # the pool's handle to it
    cost: float


class _Task(NamedTuple):
    cell: _Active
    assignment: Assignment
    sampler: Any
    tries: int


class Graph:
    def __init__(self, plans: Iterable[CellPlan], writer: Writer, pool: Pool) -> None:
        self._waiting, self._writer, self._pool = deque(plans), writer, pool
        self._active: list[_Active] = []
        self._flying: dict[futures.Future[Any], _Task] = {}
        self._meter = Meter(self._waiting)
        self.failures: dict[str, str] = {}

    def compute(self, between_steps: Callable[[Progress], None]) -> None:
        """Draw every cell to its end, but for those that end up in `failures`."""
        flushed, reported = time.monotonic(), 0.0
        while self._waiting or self._active:
            if time.monotonic() - reported > _POLL_SECONDS / 2:
                between_steps(self._progress())
                reported = time.monotonic()
            self._submit()
            if time.monotonic() - flushed > _FLUSH_SECONDS:
                self._writer.flush(wait=False)
                flushed = time.monotonic()
            for task in self._pool.finished(_POLL_SECONDS):
                self._receive(task)
        between_steps(self._progress())

    def _progress(self) -> Progress:
        return Progress(
            self._meter.fraction(), self._meter.replicates, self._pool.dashboard, self._pool.threads
        )

    def _submit(self) -> None:
        """Fill the pool's room, from the oldest cells first, so that few samplers are held at a time."""
        place, cells = 0, len(self._waiting) + len(self._active)
        least_tasks = max(self._pool.threads // cells, 1)  # so that a few cells still use every thread
        while len(self._flying) < self._pool.room:
            if place == len(self._active):
                if not self._waiting:
                    return
                plan = self._waiting.popleft()
                self._meter.begin(plan)
                self._active.append(_Active(plan, self._prepare(plan), plan.cost))
            cell = self._active[place]
            assignment = cell.plan.next_assignment(cell.cost, least_tasks)
            if assignment:
                self._launch(cell, assignment, 0)
            else:
                place += 1

    def _prepare(self, plan: CellPlan) -> Any:
        return self._pool.share(partial(prepare, plan.cell.problem, plan.cell.method))

    def _launch(self, cell: _Active, assignment: Assignment, tries: int) -> None:
        future = self._pool.submit(DrawShards(assignment, self._writer.stager, build()), cell.sampler)
        self._flying[future] = _Task(cell, assignment, cell.sampler, tries)

    def _receive(self, future: futures.Future[Any]) -> None:
        task = self._flying.pop(future)
        if task.cell not in self._active:
            return  # its cell has failed
        error = futures.CancelledError("its task was cancelled") if future.cancelled() else future.exception()
        if error is None:
            self._commit(task.cell, task.assignment, future.result())
        else:
            self._retry(task, error)

    def _commit(self, cell: _Active, assignment: Assignment, outcome: Outcome) -> None:
        writer, plan = self._writer, cell.plan
        cell.cost = outcome.facts.cost
        try:
            version = plan.cell.method.stream_version
            writer.set_facts(plan.index, version, outcome.facts._asdict(), outcome.marks)
        except RunError as refusal:  # of its marks, which no other cell need suffer for
            self.failures[plan.cell.label] = str(refusal)
            self._retire(cell)
            return
        writer.note_worker(outcome.worker)
        for shard in outcome.shards:
            writer.commit(writer.stager.stage(*shard) if isinstance(shard, Unwritten) else shard)
            self._meter.count(plan, shard.slot.stop - shard.slot.start)
        plan.committed(assignment, [shard.slot for shard in outcome.shards])
        if plan.stopped:
            self._retire(cell)

    def _retry(self, task: _Task, error: BaseException) -> None:
        cell = task.cell
        self._pool.roll_call()  # a worker that has just joined may lack bigjump, or the scheduler may be gone
        lost = self._pool.was_lost(error)
        if task.tries + 1 >= (_TRIES_IF_KILLED if lost else _TRIES):
            cause = str(error) if isinstance(error, BigjumpError) else f"{type(error).__name__}: {error}"
            if lost:
                cause += ". If the workers' logs show that they ran out of memory, give them more"
            self.failures[cell.plan.cell.label] = cause
            self._retire(cell)
            return
        if task.sampler is cell.sampler and self._pool.failed(cell.sampler):
            self._pool.release(cell.sampler)
            cell.sampler = self._prepare(cell.plan)
        self._launch(cell, task.assignment, task.tries + 1)

    def _retire(self, cell: _Active) -> None:
        self._active.remove(cell)
        self._meter.end(cell.plan)
        self._pool.release(cell.sampler)
