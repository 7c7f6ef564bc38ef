"""What is left to draw, cell by cell and shard by shard. It is worked out lazily, as tasks are wanted."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from bigjump.errors import InputError
from bigjump.running import stopping
from bigjump.spec import Cell
from bigjump.storage.format import moments
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.shards import Slot
from bigjump.storage.writing.writer import Writer
from bigjump.tasks import BLOCK

# In draws of about 2 ns. A task is long beside Dask's few milliseconds; a shard is what a kill can cost.
_TASK_DRAWS, _SHARD_DRAWS = 2e8, 1e9
_LARGEST_DEFAULT_SHARD = 65536
_FURTHEST_FORECAST = 100  # times the replicates so far, for a cell that has no hits yet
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


class CellPlan:
    """One cell's rounds. A round draws what the store lacks up to a target: all of it, or the next checkpoint."""

    def __init__(self, cell: Cell, index: Index, cost: float, writer: Writer) -> None:
        self.cell, self.index, self.cost, self._writer = cell, index, cost, writer
        self.stopped = ""
        self._expected = min(cell.precision**-2, cell.replicates) if cell.precision else 0.0
        self._begin(min(stopping.FIRST_CHECKPOINT, cell.replicates) if cell.precision else cell.replicates)
        self._settle()

    @property
    def replicates_left(self) -> float:
        """With a precision, a forecast."""
        return 0.0 if self.stopped else self._missing + max(self._expected - self._target, 0.0)

    def next_slots(self, cost: float) -> list[Slot]:
        """The shards of one more task; none if the round has all been handed out."""
        replicates = min(_TASK_DRAWS / cost, _MOST_REPLICATES_IN_A_TASK)
        count = int(np.clip(replicates / self._writer.shard_size, 1, _MOST_SHARDS_IN_A_TASK))
        return [self._writer.slot(self.index, shard, self._target) for shard in islice(self._shards, count)]

    def committed(self, slot: Slot) -> None:
        self._missing -= min(slot.stop, self._target) - slot.start
        self._open -= 1
        self._settle()

    def _begin(self, target: int) -> None:
        size = self._writer.shard_size
        shards, held = -(-target // size), self._writer.records(self.index)["count"]
        held = held[:shards]
        lacking = np.minimum(target - size * np.arange(len(held)), size) - held
        short = np.flatnonzero(lacking > 0).tolist()
        self._target, self._open = target, len(short) + shards - len(held)
        self._missing = float(lacking[short].sum() + max(target - size * len(held), 0))
        self._shards: Iterator[int] = (shard for part in (short, range(len(held), shards)) for shard in part)

    def _settle(self) -> None:
        """Go through the checkpoints that the store has reached, as a resumed run must too."""
        cell = self.cell
        while not self._open and not self.stopped:
            if cell.precision is None:
                self.stopped = "replicates"
                break
            so_far = self._leading_moments()
            following = stopping.next_checkpoint(so_far, cell.precision)
            if following is None or self._target == cell.replicates:
                self.stopped = "ceiling" if following else "precision"
            else:
                factor = min(stopping.shortfall(so_far, cell.precision)[0], _FURTHEST_FORECAST)
                self._expected = min(self._target * factor, cell.replicates)
                self._begin(min(following, cell.replicates))
        if self.stopped:
            self._writer.finish(self.index, self.stopped)

    def _leading_moments(self) -> Rows:
        last, extra = divmod(self._target - 1, self._writer.shard_size)
        rows = self._writer.records(self.index)[: last + 1]
        parts = rows[list(moments.FIELDS)].astype(moments.MOMENTS)
        if rows["count"][last] > extra + 1:
            parts[last] = moments.chunk(self._writer.reader(self.index).read(last, rows[last])[: extra + 1])
        return moments.combine(parts)
