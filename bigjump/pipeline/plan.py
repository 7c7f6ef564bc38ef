"""What is left to draw, cell by cell and shard by shard. It is worked out lazily, as tasks are wanted."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from bigjump.errors import InputError
from bigjump.levy.events import Problem
from bigjump.levy.theory import approximation
from bigjump.pipeline import stopping
from bigjump.pipeline.work import Assignment, StoppingRule
from bigjump.spec import Cell
from bigjump.storage.format import moments, records
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.shards import Slot
from bigjump.storage.writing.writer import Writer
from bigjump.tasks import BLOCK

# In draws of about 2 ns. A task is long beside Dask's few milliseconds; a shard is what a kill can cost.
_TASK_DRAWS, _SHARD_DRAWS = 2e8, 1e9
_LARGEST_DEFAULT_SHARD = 65536
_FORECAST_WITHOUT_HITS = 100  # times the replicates so far, at least
_MOST_SHARDS_IN_A_TASK, _MOST_REPLICATES_IN_A_TASK = 64, 2**20


def costs(cells: Sequence[Cell]) -> list[float]:
    """The rough work of one replicate of each cell. Refuses a cell that its method cannot run."""
    found = []
    for cell in cells:
        try:
            found.append(cell.method.assess(cell.problem))
        except InputError as error:
            raise InputError(f"{cell.label}: {error}") from None
    return found


def default_shard_size(cost: float) -> int:
    """A power of two of which the costliest cell draws one in a second or two."""
    return min(max(2 ** int(math.log2(_SHARD_DRAWS / cost)), BLOCK), _LARGEST_DEFAULT_SHARD)


def _first_guess(cell: Cell) -> float:
    """The replicates that a precision takes, before any is drawn. It serves only to show progress."""
    if not cell.precision:
        return 0.0
    relative_variance = 1.0
    if isinstance(cell.problem, Problem) and cell.method.is_binary(cell.problem):
        probability = approximation(cell.problem)
        if 0 < probability < 1:
            relative_variance = 1 / probability  # nearly, for samples of 0 or 1
    return min(relative_variance / cell.precision**2, cell.replicates)


class CellPlan:
    """One cell's rounds. A round draws what the store lacks up to a target: all of it, or the next checkpoint.

    A new cell with a precision begins with one task that takes as many rounds as it has room for.
    """

    def __init__(self, cell: Cell, index: Index, cost: float, writer: Writer) -> None:
        self.cell, self.index, self.cost, self._writer = cell, index, cost, writer
        self.stopped = ""
        self._shards: Iterator[int] = iter(())  # of this round, and not yet handed out
        self._rule = StoppingRule(cell.precision, cell.replicates) if cell.precision else None
        self._expected = _first_guess(cell)
        state = writer.state(index)
        self._is_new = not state.facts and len(state.streams) == 1
        self._begin(self._rule.first if self._rule else cell.replicates)
        self._settle()

    @property
    def replicates_left(self) -> float:
        """With a precision, a forecast."""
        return 0.0 if self.stopped else self._missing + max(self._expected - self._target, 0.0)

    def next_assignment(self, cost: float, least_tasks: int) -> Assignment | None:
        """The shards of one more task, of a round cut into `least_tasks` or more; None if all are handed out."""
        size, replicates = self._writer.shard_size, min(_TASK_DRAWS / cost, _MOST_REPLICATES_IN_A_TASK)
        count = min(max(int(replicates / size), 1), _MOST_SHARDS_IN_A_TASK)
        is_new, self._is_new = self._is_new, False
        if is_new and self._rule and self._target <= count * size:
            stop = min(count * size, self.cell.replicates)
            self._shards = iter(())
            return Assignment([self._writer.first_slot(self.index, stop)], self._rule)
        count = min(count, -(-self._in_round // least_tasks))
        slots = [self._writer.slot(self.index, shard, self._target) for shard in islice(self._shards, count)]
        return Assignment(slots) if slots else None

    def committed(self, assignment: Assignment, filled: list[Slot]) -> None:
        if assignment.rule:
            self._target, self._open, self._missing = filled[-1].stop, 0, 0.0
        else:
            self._missing -= sum(min(slot.stop, self._target) - slot.start for slot in filled)
            self._open -= len(filled)
        self._settle()

    def _begin(self, target: int) -> None:
        size = self._writer.shard_size
        shards = -(-target // size)
        held = self._writer.records(self.index)["count"][:shards]
        short, missing = [], max(target - size * len(held), 0)
        if len(held):
            lacking = np.minimum(target - size * np.arange(len(held)), size) - held
            short = np.flatnonzero(lacking > 0).tolist()
            missing += int(lacking[short].sum())
        self._target, self._open, self._missing = target, len(short) + shards - len(held), float(missing)
        self._in_round = self._open
        self._shards = chain(short, range(len(held), shards))

    def _settle(self) -> None:
        """Go through the checkpoints that the store has reached, as a resumed run must too."""
        while not self._open and not self.stopped:
            if self._rule is None:
                self.stopped = "replicates"
                break
            so_far, (precision, ceiling) = self._leading_moments(), self._rule
            # What one stream version knows of its own replicates says nothing of another's.
            state = self._writer.state(self.index)
            facts = {} if state.earlier_facts else state.facts
            following = self._rule.following(so_far, facts)
            if following is None:
                self.stopped = "precision"
            elif self._target == ceiling:
                self.stopped = "ceiling"
            else:
                factor, _ = stopping.shortfall(so_far, precision, facts)
                if factor == math.inf:
                    factor = max(_FORECAST_WITHOUT_HITS, self._expected / self._target)
                self._expected = min(self._target * factor, ceiling)
                self._begin(min(following, ceiling))
        if self.stopped:
            self._writer.finish(self.index, self.stopped)

    def _leading_moments(self) -> Rows:
        last, extra = divmod(self._target - 1, self._writer.shard_size)
        rows = self._writer.records(self.index)[: last + 1]
        parts = records.moments_of(rows)
        if rows["count"][last] > extra + 1:
            parts[last] = moments.chunk(self._writer.reader(self.index).read(last, rows[last])[: extra + 1])
        return moments.combine(parts) if last else parts.reshape(())
