"""The selected cells of a store, with their stored moments."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, islice, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bigjump.analysis.selection import Selection, places, shown
from bigjump.spec import Cell
from bigjump.spec.from_store import described_cells
from bigjump.storage.format import moments
from bigjump.storage.format.cells import CellState
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.reading import Store
from bigjump.storage.shards import ShardReader

Counts = NDArray[np.int64]

_CELLS_AT_ONCE = 64


@dataclass(frozen=True)
class CellSamples:
    """The samples of one cell to use: from each shard, the first `counts`."""

    reader: ShardReader
    rows: Rows
    counts: Counts

    @classmethod
    def first(cls, replicates: int | None, reader: ShardReader, rows: Rows) -> "CellSamples":
        counts = rows["count"].astype(np.int64)
        if replicates is not None:
            counts = np.clip(replicates - reader.shard_size * np.arange(len(rows)), 0, counts)
        return cls(reader, rows, counts)

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def cpu_seconds(self) -> float:
        return float(self.rows["cpu_seconds"] @ (self.counts / np.maximum(self.rows["count"], 1)))


@dataclass
class Grid:
    """A `place` is a position on this grid, which is a summary's, and an `index` is one on the store's."""

    store: Store
    coords: dict[str, list[Any]]
    indices: dict[Index, Index]  # by place, for the cells that were ever asked for
    sources: dict[Index, CellSamples]
    moments: Rows

    @classmethod
    def of(cls, store: Store, select: Selection | None = None, first: int | None = None) -> "Grid":
        chosen = places(store.axes, select)
        coords = {shown(name): [store.axes[name][at] for at in held] for name, held in chosen.items()}
        totals = np.zeros([len(held) for held in chosen.values()], moments.MOMENTS)
        place_of = dict(zip(product(*chosen.values()), np.ndindex(totals.shape), strict=True))
        indices = {place: index for index, place in place_of.items() if index in store.cells}
        records = ((i, store.records(i)) for i in indices.values()) if select else store.all_records()
        sources = {
            place_of[index]: CellSamples.first(first, store.reader(index), rows) for index, rows in records
        }
        # Cells with equally many shards are summed in one call, which costs far more than a small cell's sums do.
        for _, alike in groupby(sources, lambda place: len(sources[place].rows)):
            while batch := list(islice(alike, _CELLS_AT_ONCE)):
                stacked = np.array([sources[place].rows for place in batch])
                totals[tuple(np.transpose(batch))] = moments.combine(stacked)
        return cls(store, coords, indices, sources, totals)

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.coords)

    @cached_property
    def described(self) -> dict[Index, tuple[Cell, int]]:
        """What each cell asks, and its seed, by place."""
        known = described_cells(self.store.specs)
        return {
            place: known[tuple(self.store.coords(index).values())] for place, index in self.indices.items()
        }

    @cached_property
    def cells(self) -> dict[Index, Cell]:
        return {place: cell for place, (cell, _) in self.described.items()}

    def check_samples(self) -> None:
        """Read every shard, which raises `RunError` if one is lost or altered."""
        for source in self.sources.values():
            for shard, record in enumerate(source.rows):
                source.reader.read(shard, record)

    def place(self, point: Mapping[str, Any]) -> Index:
        """Of the cell with these coordinates."""
        return tuple(axis.index(point[name]) for name, axis in self.coords.items())

    def state(self, place: Index) -> CellState:
        return self.store.cells[self.indices[place]]

    def column(self, value: Callable[[Index], Any], otherwise: Any) -> np.ndarray:
        """An array of `value` at each place, with `otherwise` where no cell was asked for."""
        values = np.full(self.moments.shape, otherwise, object if isinstance(otherwise, str) else None)
        for place in self.indices:
            values[place] = value(place)
        return values
