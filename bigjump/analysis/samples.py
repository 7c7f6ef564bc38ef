"""A store's raw samples: lazy, and checked as they are read."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from bigjump.analysis.selection import places
from bigjump.arrays import Floats
from bigjump.storage.files import Location
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.records import extent
from bigjump.storage.reading import Store
from bigjump.storage.shards import ShardReader

SAMPLES_IN_A_TASK = 2**20


def open_samples(store: Location) -> xr.DataArray:
    """Every replicate of a store or pack, as a Dask-backed array with NaN for what was not drawn.

    Its numeric axes rise, as a summary's do. Unlike `xarray.open_zarr`, it raises `RunError` on reading a chunk
    that is lost or altered, and so never takes one for a smaller sample.
    """
    source = Store(store)
    width = source.shard_size * max(SAMPLES_IN_A_TASK // source.shard_size, 1)
    chosen = places(source.axes, None)
    ranks = [{at: rank for rank, at in enumerate(axis)} for axis in chosen.values()]
    cells = {
        tuple(map(dict.__getitem__, ranks, index)): (source.reader(index), rows)
        for index, rows in source.all_records()
    }
    length = max((extent(rows, source.shard_size) for _, rows in cells.values()), default=0)
    widths = tuple(min(width, length - start) for start in range(0, length, width)) or (0,)
    values = da.map_blocks(
        partial(_block, cells, widths),
        chunks=(*((1,) * size for size in source.shape), widths),
        dtype=np.float64,
        meta=np.empty((0,) * (len(source.shape) + 1)),
    )
    coords = {name: [source.axes[name][at] for at in axis] for name, axis in chosen.items()}
    return xr.DataArray(values, coords, [*coords, "replicate"], name="samples")


def _block(cells: Mapping[Index, tuple[ShardReader, Rows]], widths: tuple[int, ...], block_id: Any) -> Floats:
    *index, place = block_id
    out = np.full(widths[place], np.nan)
    if tuple(index) in cells and len(out):
        reader, rows = cells[tuple(index)]
        first = place * widths[0] // reader.shard_size
        for shard, start in zip(range(first, len(rows)), range(0, len(out), reader.shard_size), strict=False):
            samples = reader.read(shard, rows[shard])[: len(out) - start]
            out[start : start + len(samples)] = samples
    return out.reshape(*[1] * len(index), -1)
