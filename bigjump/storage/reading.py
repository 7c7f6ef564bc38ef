"""A store, opened for reading."""

import math
import os
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Any

from bigjump.errors import InputError, RunError
from bigjump.storage.files import Files, Location, is_pack, is_url, local_path, locate
from bigjump.storage.format import layout, records
from bigjump.storage.format.layout import Axes, Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.records import CellRecords
from bigjump.storage.metadata import load_cells, load_root
from bigjump.storage.refuted import Refuted, load_refuted
from bigjump.storage.shards import ShardReader

_BATCH = 64  # cells whose records are fetched together


def is_store(location: Location) -> bool:
    """Whether a path is meant as a store or a pack, rather than as a file of another kind."""
    if isinstance(location, Files):
        return True
    path = local_path(os.fspath(location))
    return path is None or is_pack(path) or os.path.isdir(os.path.join(path, layout.PRIVATE))


def coords_of(axes: Axes, index: Index) -> dict[str, Any]:
    return {name: axis[place] for (name, axis), place in zip(axes.items(), index, strict=True)}


def label_of(coords: dict[str, Any]) -> str:
    """A cell's name in messages, such as "alpha=1.6, n=200, sba"."""
    *numbers, (_, algorithm) = coords.items()
    return ", ".join(
        [*(f"{key}={value:.15g}" for key, value in numbers if (key, value) != ("alpha", math.inf)), algorithm]
    )


class Store:
    """A store's axes and cells as they were when it was opened. Reading needs no claim."""

    def __init__(self, location: Location, *, merging: str = "") -> None:
        """Only the merge that is filling a store can open it, by giving its hash as `merging`."""
        self.files = locate(location)
        self.name = self.files.name
        root = load_root(self.files)
        pack = self.files.as_pack() if root is None else None
        if pack:
            self.files, root = pack, load_root(pack)
        if root is None:
            raise InputError(_why_none(self.files))
        if root.merging and root.merging != merging:
            if merging:
                raise InputError(
                    f"{self.name} holds an unfinished merge of other samples; delete it, or name another"
                )
            raise RunError(
                f"the store {self.name} is not whole: the merge into it is still going, or was interrupted; "
                "run the same merge again to finish it"
            )
        self.root, self.axes, self.shape = root, root.axes, root.shape
        self.shard_size, self.length = root.shard_size, root.length
        self.seeds, self.specs, self.runs = root.seeds, root.specs, root.runs
        self.cells, self.bad_pages = load_cells(self.files, root)

    def coords(self, index: Index) -> dict[str, Any]:
        return coords_of(self.axes, index)

    def label(self, index: Index) -> str:
        return label_of(self.coords(index))

    def reader(self, index: Index) -> ShardReader:
        return ShardReader(self.files, index, self.label(index), self.shard_size, self.cells[index].marks)

    def records(self, index: Index) -> Rows:
        """A cell's records: row k is shard k, with a count of 0 if that was not drawn."""
        return self._whole(*next(self._fetch([index], self.chunk_sizes("records", index))))

    def chunk_sizes(self, array: str, under: Index = ()) -> dict[Index, dict[int, int]]:
        """By cell, and then by position along the next dimension, the bytes in each chunk that a listing shows."""
        found, dimensions = defaultdict[Index, dict[int, int]](dict), len(self.axes)
        for key, size in self.files.listing(layout.chunk_key(array, under)):
            position = key.split("/")[2:]
            if len(position) > dimensions and all(map(str.isdecimal, position)):
                found[tuple(map(int, position[:dimensions]))][int(position[dimensions])] = size
        return dict(found)

    def shard_sizes(self) -> dict[Index, dict[int, int]]:
        """By cell and shard, the bytes in all its chunks that a listing shows; 0 if it has some and lacks others."""
        found = self.chunk_sizes("samples")
        names = {name for state in self.cells.values() for name in state.marks}
        listed = {name: self.chunk_sizes(name) for name in names}
        for index, state in self.cells.items():
            if state.marks:
                arrays = [found.get(index, {}), *(listed[name].get(index, {}) for name in state.marks)]
                sizes = {shard: [own.get(shard, 0) for own in arrays] for shard in set().union(*arrays)}
                found[index] = {shard: sum(own) if all(own) else 0 for shard, own in sizes.items()}
        return found

    @cached_property
    def refuted(self) -> Refuted:
        return load_refuted(self.files)

    def all_records(self) -> Iterator[tuple[Index, Rows]]:
        return ((index, self._whole(index, found)) for index, found in self.salvage())

    def salvage(self) -> Iterator[tuple[Index, CellRecords]]:
        """Every cell's records, damaged or not."""
        pages, cells = self.chunk_sizes("records"), iter(self.cells)
        for _ in range(0, len(self.cells), _BATCH):
            yield from self._fetch(list(islice(cells, _BATCH)), pages)

    def _fetch(
        self, cells: list[Index], listed: dict[Index, dict[int, int]]
    ) -> Iterator[tuple[Index, CellRecords]]:
        found: dict[Index, dict[int, bytes | None]] = {index: {} for index in cells}
        if self.files.listable:
            self._read_pages([(index, page) for index in cells for page in listed.get(index, ())], found)
        else:
            self._probe_pages(found)
        for index, pages in found.items():
            yield index, records.decode_pages(pages, self.cells[index], self.shard_size)

    def _read_pages(
        self, places: list[tuple[Index, int]], found: dict[Index, dict[int, bytes | None]]
    ) -> None:
        data = self.files.read_many([layout.records_key(*place) for place in places])
        for (index, page), own in zip(places, data, strict=True):
            if own is not None or self.files.listable:
                found[index][page] = own

    def _probe_pages(self, found: dict[Index, dict[int, bytes | None]]) -> None:
        """Without a listing: the pages that can be expected, and those that follow them without a gap.

        An unfinished cell can have records anywhere, but format 1's length is too long to search.
        """
        span, ends = records.PAGE * self.shard_size, {}
        for index in found:
            anywhere = not self.cells[index].stopped and self.root.format_version > 1
            ends[index] = -(-(self.length if anywhere else self.cells[index].complete) // span)
        self._read_pages([(index, page) for index, end in ends.items() for page in range(end)], found)
        ahead = list(ends.items())
        while ahead:
            ahead = [(index, page) for index, page in ahead if page * span < self.length]
            self._read_pages(ahead, found)
            ahead = [(index, page + 1) for index, page in ahead if page in found[index]]

    def _whole(self, index: Index, found: CellRecords) -> Rows:
        if found.bad_pages or found.lost:
            raise RunError(
                f"the store {self.name} is damaged: records of {self.label(index)} are missing or altered; "
                "the next `bigjump run` on it mends them"
            )
        return found.rows


def _why_none(files: Files) -> str:
    if any(files.listing(layout.PRIVATE)):
        return (
            f"the store {files.name} has no samples yet, as its run stopped at the very start; run it again"
        )
    if is_url(files.root) or not os.path.exists(files.root):
        return f"there is no store at {files.name}; check the path, or make one with `bigjump run`"
    return f"{files.name} is not a bigjump store; name the folder that `bigjump run` wrote, or a pack"
