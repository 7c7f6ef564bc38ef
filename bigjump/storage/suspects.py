"""Finding lost and truncated chunks from a listing, without reading the sound ones."""

from heapq import nsmallest

import numpy as np

from bigjump.storage.format import codec, layout
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.reading import Store

_MOST_GUESSES = 256  # chunks that are read because no size was recorded for them, as in format 1
_BATCH = 32


class Suspects:
    """Shards whose chunk is absent or has another size than was recorded, or that `verify` has left a note about.

    Each is read before it is called bad.
    """

    def __init__(self, store: Store) -> None:
        self.store = store
        self.chunks = store.shard_sizes()
        self.noted = _noted(store.files.read(layout.DAMAGED))
        self._torn: dict[Index, list[int]] = {}
        self._find_torn_among_unsized()

    def bad(self, index: Index, rows: Rows) -> list[int]:
        suspect, sizes = np.full(len(rows), self.store.files.listable), self.chunks.get(index, {})
        suspect[[shard for shard, size in sizes.items() if size and shard < len(rows)]] = False
        state = self.store.cells[index]
        if state.chunk_bytes and self.store.files.listable:
            full, rest = divmod(state.complete, self.store.shard_size)
            in_full_shards, in_last_shard = state.chunk_bytes
            if sum(sizes.get(shard, 0) for shard in range(full)) != in_full_shards:
                suspect[:full] = True
            last_is_as_recorded = rest > 0 and sizes.get(full) == in_last_shard
            first_unsized = full + 1 if last_is_as_recorded else full
            suspect[first_unsized:] = True
        named = [*self.noted.get(index, ()), *self._torn.get(index, ())]
        suspect[[shard for shard in named if 0 <= shard < len(rows)]] = True
        shards = np.flatnonzero(suspect & (rows["count"] > 0)).tolist()
        return list(self.store.reader(index).faults(shards, rows)) if shards else []

    def _find_torn_among_unsized(self) -> None:
        """A truncated chunk is most likely among those that are smallest beside the others of their cell."""
        guesses: list[tuple[float, Index, int]] = []
        for index, sizes in self.chunks.items():
            if index in self.store.cells and not self.store.cells[index].chunk_bytes:
                largest = max([*sizes.values(), 1])
                guesses += [(size / largest, index, shard) for shard, size in sizes.items()]
        places = [guess[1:] for guess in nsmallest(_MOST_GUESSES, guesses)]
        for first in range(0, len(places), _BATCH):
            batch = places[first : first + _BATCH]
            found = self.store.files.read_many([layout.samples_key(*place) for place in batch])
            for (index, shard), data in zip(batch, found, strict=True):
                if not codec.is_intact(data or b""):
                    self._torn.setdefault(index, []).append(shard)


def _noted(note: bytes | None) -> dict[Index, list[int]]:
    """The shards that `verify` found damaged. A note that is itself damaged names none."""
    try:
        return {tuple(index): list(map(int, shards)) for index, shards in layout.from_json(note)}
    except (TypeError, ValueError):
        return {}
