"""A store, opened for reading."""

import math
import os
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from bigjump.errors import InputError, RunError
from bigjump.storage.files import Files, Location, is_pack, is_url, locate
from bigjump.storage.format import layout, records
from bigjump.storage.format.cells import load_cells
from bigjump.storage.format.layout import Axes, Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.records import CellRecords
from bigjump.storage.format.root import load_root
from bigjump.storage.shards import ShardReader

_BATCH = 64  # cells whose records are fetched together


def is_store(location: Location) -> bool:
    """Whether a path is meant as a store or a pack, rather than as a file of another kind."""
    if isinstance(location, Files):
        return True
    name = os.path.expanduser(location)
    return is_url(name) or is_pack(name) or os.path.isdir(os.path.join(name, layout.PRIVATE))


def coords_of(axes: Axes, index: Index) -> dict[str, Any]:
    return {name: axis[place] for (name, axis), place in zip(axes.items(), index, strict=True)}


def label_of(coords: dict[str, Any]) -> str:
    """A cell's name in messages, such as "alpha=1.6, n=200, sba"."""
    *numbers, (_, algorithm) = coords.items()
    return ", ".join([*(f"{key}={value:.15g}" for key, value in numbers if value < math.inf), algorithm])


class Store:
    """A store's axes and cells as they were when it was opened. Reading needs no claim."""

    def __init__(self, location: Location) -> None:
        self.files = locate(location)
        self.name = self.files.name
        root = load_root(self.files)
        if root is None:
            raise InputError(_why_none(self.files))
        self.root, self.axes, self.shape = root, root.axes, root.shape
        self.shard_size, self.length = root.shard_size, root.length
        self.seeds, self.specs, self.runs = root.seeds, root.specs, root.runs
        self.cells, self.bad_pages = load_cells(self.files, self.shape)

    def coords(self, index: Index) -> dict[str, Any]:
        return coords_of(self.axes, index)

    def label(self, index: Index) -> str:
        return label_of(self.coords(index))

    def reader(self, index: Index) -> ShardReader:
        return ShardReader(self.files, index, self.label(index), self.shard_size)

    def records(self, index: Index) -> Rows:
        """A cell's records: row k is shard k, with a count of 0 if that was not drawn."""
        pages = layout.stored_chunks(self.files, "records", len(index), index)
        return self._whole(*next(self._fetch([index], pages)))

    def all_records(self) -> Iterator[tuple[Index, Rows]]:
        return ((index, self._whole(index, found)) for index, found in self.salvage())

    def salvage(self) -> Iterator[tuple[Index, CellRecords]]:
        """Every cell's records, damaged or not."""
        pages, cells = layout.stored_chunks(self.files, "records", len(self.axes)), iter(self.cells)
        while batch := list(islice(cells, _BATCH)):
            yield from self._fetch(batch, pages)

    def _fetch(
        self, cells: list[Index], pages: dict[Index, list[int]]
    ) -> Iterator[tuple[Index, CellRecords]]:
        keys = [layout.records_key(index, page) for index in cells for page in pages.get(index, ())]
        data = iter(self.files.read_many(keys))
        for index in cells:
            own = {page: next(data) for page in pages.get(index, ())}
            yield index, records.decode_pages(own, self.cells[index], self.shard_size)

    def _whole(self, index: Index, found: CellRecords) -> Rows:
        if found.bad_pages or found.lost:
            raise RunError(
                f"the store {self.name} is damaged: records of {self.label(index)} are missing or altered; "
                "the next `bigjump run` on it mends them"
            )
        return found.rows


class Suspects:
    """Shards that have no chunk, or that `verify` has left a note about. Each is read before it is called bad."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.chunks = layout.stored_chunks(store.files, "samples", len(store.axes))
        note = layout.from_json(store.files.read(layout.DAMAGE)) or []
        self.noted = {tuple(index): shards for index, shards in note}

    def bad(self, index: Index, rows: Rows) -> list[int]:
        suspect = np.ones(len(rows), bool)
        suspect[[shard for shard in self.chunks.get(index, ()) if shard < len(rows)]] = False
        suspect[[shard for shard in self.noted.get(index, ()) if shard < len(rows)]] = True
        shards = np.flatnonzero(suspect & (rows["count"] > 0)).tolist()
        return [shard for shard in shards if self.store.reader(index).fault(shard, rows[shard])]


def _why_none(files: Files) -> str:
    if any(files.keys(layout.PRIVATE)):
        return (
            f"the store {files.name} has no samples yet, as its run stopped at the very start; run it again"
        )
    if is_url(files.root) or not os.path.exists(files.root):
        return f"there is no store at {files.name}; check the path, or make one with `bigjump run`"
    return f"{files.name} is not a bigjump store; name the folder that `bigjump run` wrote, or a pack"
