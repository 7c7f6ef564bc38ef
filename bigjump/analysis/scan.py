"""One pass over the raw samples of some cells, which holds a few shards at a time."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import dask
import numpy as np

from bigjump.analysis.grid import CellSamples, Counts
from bigjump.replicates import Replicates
from bigjump.storage.format.moments import Rows
from bigjump.storage.shards import ShardReader

T = TypeVar("T")

NUMBERS_IN_A_TASK = 2**20  # samples and marks
_CELLS_AT_ONCE = 256  # which bounds the size of a task graph


class Portion(NamedTuple):
    """Neighbouring shards of one cell, for one task to read."""

    reader: ShardReader
    shards: Counts
    rows: Rows
    counts: Counts  # of the replicates to use from each
    start: int  # how many of the cell's replicates come before these
    total: int  # and how many the cell has
    slack: float  # the cell's

    def read(self) -> Replicates:
        shards = zip(self.shards.tolist(), self.rows, self.counts, strict=True)
        return Replicates.joined(
            [self.reader.read_replicates(shard, row)[:count] for shard, row, count in shards]
        )


def portions(cell: CellSamples) -> Iterator[Portion]:
    used, starts = np.flatnonzero(cell.counts), np.cumsum(cell.counts) - cell.counts
    step, total = max(NUMBERS_IN_A_TASK // cell.reader.numbers, 1), cell.total
    for first in range(0, len(used), step):
        shards = used[first : first + step]
        start = int(starts[shards[0]])
        yield Portion(cell.reader, shards, cell.rows[shards], cell.counts[shards], start, total, cell.slack)


def scan(cells: Sequence[CellSamples], summarise: Callable[[Portion], T]) -> Iterator[list[T]]:
    """For each cell, the summaries of its portions in order.

    The work is done on the active Dask client if there is one, and otherwise on threads.
    """
    for first in range(0, len(cells), _CELLS_AT_ONCE):
        by_cell = [list(portions(cell)) for cell in cells[first : first + _CELLS_AT_ONCE]]
        bundles = _bundles([portion for own in by_cell for portion in own])
        tasks = (dask.delayed(partial(_each, summarise, bundle), pure=False)() for bundle in bundles)
        summaries = (summary for done in dask.compute(*tasks) for summary in done)
        for own in by_cell:
            yield [next(summaries) for _ in own]


def _bundles(waiting: list[Portion]) -> Iterator[list[Portion]]:
    """The portions in order, so that small cells share a task."""
    bundle, numbers = [], 0
    for portion in waiting:
        bundle.append(portion)
        numbers += int(portion.counts.sum()) * (1 + len(portion.reader.marks))
        if numbers >= NUMBERS_IN_A_TASK:
            yield bundle
            bundle, numbers = [], 0
    yield bundle


def _each(summarise: Callable[[Portion], T], bundle: list[Portion]) -> list[T]:
    return [summarise(portion) for portion in bundle]
