"""What a store will take of a disk. Small cells cost far more in files and folders than in samples."""

import math
from collections.abc import Sequence
from itertools import accumulate
from operator import mul
from typing import Any

from bigjump.storage.format import layout, records
from bigjump.storage.format.cells import Pages, page_for
from bigjump.storage.format.layout import LABELS, Index

_DISK_BLOCK = 4096  # bytes: the least that a file or a folder takes on most file systems
# In bytes after compression, as measured on stores of `guided` cells.
_CHUNK_OVERHEAD, _RECORD, _CELL_OBJECT, _ROOT = 60, 80, 100, 8000


class Footprint:
    """For a new store in which every cell is asked for. What cells have in common is shared out equally."""

    def __init__(self, shape: Index, shard_size: int, spec: dict[str, Any]) -> None:
        self._shard_size, cells = shard_size, math.prod(shape)
        pages = Pages(page_for(shape))
        page_grid = [last + 1 for last in pages.of(tuple(size - 1 for size in shape))]
        page_count = math.prod(page_grid)
        arrays = len(shape) + 4  # the axes, `field`, `samples`, `records` and `cells`
        small = (
            5  # the store's own folder, and `_bigjump` with its three
            + 3 * arrays  # a folder, its zarr.json and its `c`
            + 2  # the metadata of `_bigjump`, and the labels of `field`
            + sum(-(-size // LABELS) for size in shape)
            + 2 * sum(accumulate(shape, mul))  # the folders down to each cell's samples and records
            + sum(accumulate(page_grid[:-1], mul))
        )
        twice = page_count * _on_disk(_CELL_OBJECT * cells / page_count) + _on_disk(
            _ROOT + len(layout.to_json(spec))
        )
        self._bytes = (small * _DISK_BLOCK + 2 * twice) / cells  # pages and the root have spares
        self._inodes = (small + 2 * (page_count + 1)) / cells
        self._folders = (3 + sum(accumulate(shape, mul))) / cells  # of a mark's array, with its zarr.json

    def of_cell(self, replicates: float, bytes_per_number: Sequence[float]) -> tuple[float, float]:
        """Bytes and inodes, given the compressed size of a sample and of each of its marks."""
        shards, marks = math.ceil(replicates / self._shard_size), len(bytes_per_number) - 1
        chunk_bytes = sum(_split(replicates, self._shard_size, size)[1] for size in bytes_per_number)
        folders = marks * self._folders
        pages, record_bytes = _split(shards, records.PAGE, _RECORD)  # each in a folder of its own
        return (
            self._bytes + chunk_bytes + record_bytes + (pages + folders) * _DISK_BLOCK,
            self._inodes + shards * (1 + marks) + 2 * pages + folders,
        )


def _split(items: float, per_chunk: int, item_bytes: float) -> tuple[float, float]:
    """How many chunks so many items fill, and the bytes that those take."""
    full, rest = divmod(items, per_chunk)
    last = _on_disk(_CHUNK_OVERHEAD + rest * item_bytes) if rest else 0.0
    return math.ceil(items / per_chunk), full * _on_disk(_CHUNK_OVERHEAD + per_chunk * item_bytes) + last


def _on_disk(size: float) -> float:
    return _DISK_BLOCK * math.ceil(size / _DISK_BLOCK)
