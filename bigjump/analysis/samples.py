"""A store's raw samples and marks: lazy, and checked as they are read."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal, overload

import dask.array as da
import numpy as np
import xarray as xr

from bigjump.analysis.parts import check_has_marks
from bigjump.analysis.scan import NUMBERS_IN_A_TASK
from bigjump.analysis.selection import places
from bigjump.arrays import Floats
from bigjump.storage.files import Location
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.records import extent
from bigjump.storage.reading import Store
from bigjump.storage.shards import ShardReader


@overload
def open_samples(store: Location, *, marks: Literal[False] = False) -> xr.DataArray: ...
@overload
def open_samples(store: Location, *, marks: Literal[True]) -> xr.Dataset: ...
def open_samples(store: Location, *, marks: bool = False) -> xr.DataArray | xr.Dataset:
    """Every replicate of a store or pack, as a Dask-backed array with NaN for what was not drawn.

    With `marks`, it is a Dataset of that array, `samples`, and one of the same shape for each mark.

    Its numeric axes rise, as a summary's do. Unlike `xarray.open_zarr`, it raises `RunError` on reading a chunk
    that is lost or altered, and so never takes one for a smaller sample.
    """
    source, names = Store(store), ["samples"]
    if marks:
        check_has_marks(source)
        names += dict.fromkeys(name for state in source.cells.values() for name in state.marks)
    width = source.shard_size * max(NUMBERS_IN_A_TASK // (source.shard_size * len(names)), 1)
    chosen = places(source.axes, None)
    ranks = [{at: rank for rank, at in enumerate(axis)} for axis in chosen.values()]
    cells = {
        tuple(map(dict.__getitem__, ranks, index)): (source.reader(index), rows)
        for index, rows in source.all_records()
    }
    length = max((extent(rows, source.shard_size) for _, rows in cells.values()), default=0)
    widths = tuple(min(width, length - start) for start in range(0, length, width)) or (0,)
    values = da.map_blocks(
        partial(_block, cells, names, widths),
        chunks=((len(names),), *((1,) * size for size in source.shape), widths),
        dtype=np.float64,
        meta=np.empty((0,) * (len(source.shape) + 2)),
    )
    coords = {name: [source.axes[name][at] for at in axis] for name, axis in chosen.items()}
    found = xr.Dataset({name: ([*coords, "replicate"], values[at]) for at, name in enumerate(names)}, coords)
    return found if marks else found["samples"]


def _block(
    cells: Mapping[Index, tuple[ShardReader, Rows]], names: list[str], widths: tuple[int, ...], block_id: Any
) -> Floats:
    """Some replicates of one cell, for each array of these names."""
    _, *index, place = block_id
    width = widths[place]
    out = np.full((len(names), width), np.nan)
    if tuple(index) in cells and width:
        reader, rows = cells[tuple(index)]
        first = place * widths[0] // reader.shard_size
        for shard, start in zip(range(first, len(rows)), range(0, width, reader.shard_size), strict=False):
            replicates = reader.read_replicates(shard, rows[shard])[: width - start]
            arrays = {"samples": replicates.samples} | replicates.marks
            for row, name in zip(out, names, strict=True):
                row[start : start + len(replicates)] = arrays.get(name, np.nan)
    return out.reshape(len(names), *[1] * len(index), width)
