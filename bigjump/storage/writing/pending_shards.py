"""The shards of every cell and their records, as a run adds to them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from bigjump.storage.format import layout, records
from bigjump.storage.format.cells import CellState, chunk_bytes
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.records import PAGE, RECORD
from bigjump.storage.reading import Store
from bigjump.storage.shards import Draft
from bigjump.storage.suspects import Suspects
from bigjump.storage.writing.claim import Step


class CellShards:
    """A damaged shard keeps its record until it is drawn again, so that it never passes for one not yet drawn."""

    def __init__(self) -> None:
        self._rows: Rows = np.zeros(0, RECORD)  # with room to spare beyond `_end`
        self._sizes = np.zeros(0, np.int64)  # the bytes in each shard
        self._end = 0
        self.owed: dict[int, int] = {}  # the count that each damaged shard had
        # Of each shard that this run has written; empty once it is moved in.
        self.drafts: dict[int, Draft] = {}

    @property
    def rows(self) -> Rows:
        return self._rows[: self._end]

    def row(self, shard: int) -> Rows:
        return np.array(self._rows[shard]) if shard < self._end else np.zeros((), RECORD)

    def load(self, rows: Rows, sizes: Mapping[int, int]) -> None:
        self._rows, self._end = rows, len(rows)
        self._sizes = np.array([sizes.get(shard, 0) for shard in range(len(rows))], np.int64)

    def put(self, shard: int, record: Rows, size: int) -> None:
        if shard >= len(self._rows):
            more = max(shard + 1 - len(self._rows), len(self._rows) // 4)
            self._rows = _extended(self._rows, more)
            self._sizes = _extended(self._sizes, more)
        self._rows[shard], self._sizes[shard], self._end = record, size, max(self._end, shard + 1)
        self.owed.pop(shard, None)

    def extent(self, shard_size: int) -> int:
        """Where the last replicate that was ever recorded ends."""
        last = (shard * shard_size + count for shard, count in self.owed.items())
        return max([records.extent(self.rows, shard_size), *last])

    def next_held(self, place: int, shard_size: int) -> int:
        """Where the next shard begins, at or after a replicate, that has or had samples; 0 if there is none."""
        first = -(-place // shard_size)
        held = first + np.flatnonzero(self.rows["count"][first:])[:1]
        return shard_size * min(
            [*held.tolist(), *(shard for shard in self.owed if shard >= first)], default=0
        )

    def chunk_bytes(self, complete: int, shard_size: int) -> tuple[int, int] | None:
        return None if self.owed else chunk_bytes(self._sizes, complete, shard_size)


def _extended(values: np.ndarray, more: int) -> np.ndarray:
    longer = np.zeros(len(values) + more, values.dtype)
    longer[: len(values)] = values
    return longer


class PendingShards:
    def __init__(self, store: Store | None) -> None:
        self.cells: dict[Index, CellShards] = defaultdict(CellShards)
        self.staged: dict[tuple[Index, int], Draft] = {}  # to be moved in
        self.bytes_in_memory = 0  # among those
        self._moving: dict[tuple[Index, int], Draft] = {}
        self._superseded: list[str] = []  # drafts of shards that grew again before they were moved in
        self.unsaved: set[tuple[Index, int]] = set()  # pages of records
        self._unrecorded: list[tuple[Index, int]] = []  # chunks that a killed run moved in
        if store:
            self._load(store)

    def put(self, index: Index, shard: int, record: Rows, size: int, draft: Draft = ()) -> None:
        self.cells[index].put(shard, record, size)
        if draft:
            earlier = self.staged.get((index, shard), ())
            self._superseded += [chunk for chunk in earlier if isinstance(chunk, str)]
            self.staged[index, shard] = self.cells[index].drafts[shard] = draft
            self.bytes_in_memory += sum(len(chunk) for chunk in draft if isinstance(chunk, bytes))
            self.unsaved.add((index, shard // PAGE))

    def take_steps(self, states: Mapping[Index, CellState]) -> list[Step]:
        """The chunks, and then their records. From now on they count as saved."""
        chunks = dict[str, bytes | str]()
        for (index, shard), draft in self.staged.items():
            chunks.update(zip(layout.shard_keys(index, shard, states[index].marks), draft, strict=True))
        pages = {
            layout.records_key(index, page): records.encode_page(self.cells[index].rows, page, states[index])
            for index, page in self.unsaved
        }
        self._moving, self.staged, self.unsaved, self.bytes_in_memory = self.staged, {}, set(), 0
        return [chunks, pages]

    def take_superseded(self) -> list[str]:
        keys, self._superseded = self._superseded, []
        return keys

    def moved(self, shard_size: int) -> None:
        """Let go of the drafts of the last steps, which are in the store now."""
        for (index, shard), draft in self._moving.items():
            cell = self.cells[index]
            if cell.drafts[shard] is draft:
                cell.drafts[shard] = ()
                if cell.rows["count"][shard] == shard_size:
                    del cell.drafts[shard]  # it cannot grow, so nothing will ask who wrote it
        self._moving = {}

    def maybe_overgrown(
        self, states: Mapping[Index, CellState], shard_size: int
    ) -> Iterator[tuple[Index, int]]:
        """The chunks in which a killed run may have left samples that no record covers."""
        yield from self._unrecorded
        for index, cell in self.cells.items():
            if not states[index].stopped:
                short = np.flatnonzero((cell.rows["count"] > 0) & (cell.rows["count"] < shard_size))
                yield from ((index, shard) for shard in short.tolist() if shard not in cell.owed)

    def _load(self, store: Store) -> None:
        suspects = Suspects(store)
        for index, (rows, bad_pages, lost) in store.salvage():
            cell, sizes = self.cells[index], suspects.chunks.get(index, {})
            cell.load(rows, sizes)
            cell.owed = {shard: int(rows["count"][shard]) for shard in suspects.bad(index, rows)} | lost
            self.unsaved |= {(index, page) for page in bad_pages}
            unrecorded = set(sizes).difference(np.flatnonzero(rows["count"]).tolist(), lost)
            self._unrecorded += [(index, shard) for shard in unrecorded]
