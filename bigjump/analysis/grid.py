"""The selected cells of a store, with their stored moments."""

from collections.abc import Callable, Collection, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.analysis import versions
from bigjump.analysis.conditions import MarkCondition
from bigjump.analysis.selection import Selection, places, shown
from bigjump.spec import Cell
from bigjump.spec.from_store import described_cells
from bigjump.storage.format import moments
from bigjump.storage.format.cells import CellState, StoredFacts
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.reading import Store
from bigjump.storage.shards import ShardReader
from bigjump.storage.suspects import Suspects

Counts = NDArray[np.int64]

_CELLS_AT_ONCE = 64
_DAMAGED = "some of its samples are lost, though these figures include them; `bigjump run` draws them again"


@dataclass(frozen=True)
class CellSamples:
    """The samples of one cell to use: from each shard, the first `counts`."""

    reader: ShardReader
    rows: Rows
    counts: Counts
    slack: float  # that of `Facts`

    @classmethod
    def first(cls, replicates: int | None, store: Store, index: Index, rows: Rows) -> "CellSamples":
        reader, counts = store.reader(index), rows["count"].astype(np.int64)
        if replicates is not None:
            counts = np.clip(replicates - reader.shard_size * np.arange(len(rows)), 0, counts)
        return cls(reader, rows, counts, store.cells[index].largest_fact("slack"))

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def cpu_seconds(self) -> float:
        return float(self.rows["cpu_seconds"] @ (self.counts / np.maximum(self.rows["count"], 1)))


class Whole(NamedTuple):
    """The answers of which a grid holds parts."""

    moments: Rows
    trusted: NDArray[np.bool_]
    lacking: NDArray[np.bool_]  # some samples have NaN for a mark that is asked about


@dataclass
class Grid:
    """A `place` is a position on this grid, which is a summary's, and an `index` is one on the store's."""

    store: Store
    coords: dict[str, list[Any]]
    indices: dict[Index, Index]  # by place, for the cells that were ever asked for
    samples: dict[Index, CellSamples]
    moments: Rows
    whole: Whole | None = None  # if the moments are those of the samples that meet some conditions
    conditions: tuple[MarkCondition, ...] = ()  # those

    @classmethod
    def of(cls, store: Store, select: Selection | None = None, first: int | None = None) -> "Grid":
        chosen = places(store.axes, select)
        coords = {shown(name): [store.axes[name][at] for at in held] for name, held in chosen.items()}
        totals = np.zeros([len(held) for held in chosen.values()], moments.MOMENTS)
        place_of = dict(zip(product(*chosen.values()), np.ndindex(totals.shape), strict=True))
        indices = {place: index for index, place in place_of.items() if index in store.cells}
        records = ((i, store.records(i)) for i in indices.values()) if select else store.all_records()
        samples = {place_of[index]: CellSamples.first(first, store, index, rows) for index, rows in records}
        # Cells with equally many shards are summed in one call, which costs far more than a small cell's sums do.
        for _, alike in groupby(samples, lambda place: len(samples[place].rows)):
            run = list(alike)
            for start in range(0, len(run), _CELLS_AT_ONCE):
                batch = run[start : start + _CELLS_AT_ONCE]
                stacked = np.array([samples[place].rows for place in batch])
                totals[tuple(np.transpose(batch))] = moments.combine(stacked)
        return cls(store, coords, indices, samples, totals)

    def with_moments(self, found: Rows, conditions: tuple[MarkCondition, ...] = ()) -> "Grid":
        """A copy that shares what this one has worked out about its cells."""
        other = copy(self)
        other.moments, other.conditions = found, conditions
        return other

    def without(self, unwanted: Collection[Index]) -> "Grid":
        """As if these cells had never been asked for. An algorithm that is left with none goes too."""
        gone = set(unwanted)
        kept = [place for place in self.indices if place not in gone]
        algorithms = sorted({place[-1] for place in kept})
        moved = {place: (*place[:-1], algorithms.index(place[-1])) for place in kept}
        totals = np.zeros((*self.moments.shape[:-1], len(algorithms)), moments.MOMENTS)
        for old, new in moved.items():
            totals[new] = self.moments[old]
        coords = self.coords | {"algorithm": [self.coords["algorithm"][at] for at in algorithms]}
        indices = {new: self.indices[old] for old, new in moved.items()}
        return Grid(
            self.store, coords, indices, {new: self.samples[old] for old, new in moved.items()}, totals
        )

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

    @cached_property
    def faults(self) -> dict[Index, list[str]]:
        """By place, what the store itself holds against a cell: refuted or conflicting versions, and lost samples."""
        suspects, found = Suspects(self.store), {}
        for place, index in self.indices.items():
            found[place] = versions.doubts(self.store, index)
            if suspects.bad(index, self.samples[place].rows):
                found[place].append(_DAMAGED)
        return found

    def check_samples(self) -> None:
        """Read every shard, which raises `RunError` if one is lost or altered."""
        for cell in self.samples.values():
            for shard, record in enumerate(cell.rows):
                cell.reader.read(shard, record)

    def place(self, point: Mapping[str, Any]) -> Index:
        """Of the cell with these coordinates."""
        return tuple(axis.index(point[name]) for name, axis in self.coords.items())

    def state(self, place: Index) -> CellState:
        """For a part of the answer, its facts are those that hold for that part."""
        state = self.store.cells[self.indices[place]]
        if self.whole is None or not state.facts:
            return state
        part, whole = self.moments[place], self.whole.moments[place]
        earlier = {version: _of_part(facts, part, whole) for version, facts in state.earlier_facts.items()}
        return replace(state, facts=_of_part(state.facts, part, whole), earlier_facts=earlier)

    def column(self, value: Callable[[Index], Any], otherwise: Any) -> np.ndarray:
        """An array of `value` at each place, with `otherwise` where no cell was asked for."""
        values = np.full(self.moments.shape, otherwise, object if isinstance(otherwise, str) else None)
        for place in self.indices:
            values[place] = value(place)
        return values


def _of_part(facts: StoredFacts, part: np.void, whole: np.void) -> StoredFacts:
    """Any sample may become 0, so only an answer of 0 stays exact. All of a bias may lie in the part."""
    ratio = abs(whole["mean"] / part["mean"]) if part["mean"] else 1.0
    return facts | {
        "lower": 0.0,
        "exact": facts.get("exact", False) and not whole["nonzero"],
        "bound": max(facts["bound"], whole["largest"]) if facts.get("bound") else 0.0,
        "bias": facts.get("bias", 0.0) * ratio,
    }
