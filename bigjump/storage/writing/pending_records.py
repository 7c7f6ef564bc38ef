"""The records of every cell, as a run adds to them."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from bigjump.storage.format import layout, records
from bigjump.storage.format.cells import CellState
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.records import PAGE, RECORD
from bigjump.storage.reading import Store, Suspects


class PendingRecords:
    """A damaged shard keeps its record until it is drawn again, so that it never passes for one not yet drawn."""

    def __init__(self, store: Store | None) -> None:
        self._rows: dict[Index, Rows] = defaultdict(lambda: np.zeros(0, RECORD))
        self._ends: dict[Index, int] = defaultdict(int)
        self.owed: dict[Index, dict[int, int]] = defaultdict(dict)  # the count that each damaged shard had
        self.unsaved: set[tuple[Index, int]] = set()  # pages
        self.strays: list[str] = []  # chunks that a killed run moved in and did not record
        if store:
            self._load(store)

    def rows(self, index: Index) -> Rows:
        return self._rows[index][: self._ends[index]]

    def row(self, index: Index, shard: int) -> Rows:
        rows = self.rows(index)
        return np.array(rows[shard]) if shard < len(rows) else np.zeros((), RECORD)

    def put(self, index: Index, shard: int, record: Rows) -> None:
        rows = self._rows[index]
        if shard >= len(rows):
            self._rows[index] = np.zeros(max(shard + 1, len(rows) * 5 // 4), RECORD)
            self._rows[index][: len(rows)] = rows
        self._rows[index][shard] = record
        self._ends[index] = max(self._ends[index], shard + 1)
        self.owed[index].pop(shard, None)
        self.unsaved.add((index, shard // PAGE))

    def encode_unsaved(self, cells: Mapping[Index, CellState]) -> dict[str, bytes]:
        return {
            layout.records_key(index, page): records.encode_page(self.rows(index), page, cells[index])
            for index, page in self.unsaved
        }

    def _load(self, store: Store) -> None:
        suspects = Suspects(store)
        for index, (rows, bad_pages, lost) in store.salvage():
            self._rows[index], self._ends[index] = rows, len(rows)
            self.owed[index] = {
                shard: int(rows["count"][shard]) for shard in suspects.bad(index, rows)
            } | lost
            self.unsaved |= {(index, page) for page in bad_pages}
            strays = set(suspects.chunks.get(index, ())).difference(
                np.flatnonzero(rows["count"]).tolist(), lost
            )
            self.strays += [layout.samples_key(index, shard) for shard in strays]
