"""Checking a store against its records and against fresh draws."""

import numpy as np
import xarray as xr

from bigjump.archive.replay import Replay
from bigjump.errors import InputError
from bigjump.storage.files import Location
from bigjump.storage.inspection import inspect
from bigjump.storage.reading import Store

REPLAYS = 32
_COLUMNS = ("shards", "replicates", "replayed", "rounded", "compared", "unchecked")


def verify(store: Location, *, replay: bool | int = False) -> xr.Dataset:
    """Read every recorded shard of a store or pack, and raise `RunError` naming the cells of any that is not whole.

    The next `run` on the store mends what was found. `replay` also draws shards again and compares their bits: 32
    of them, or as many as it says, chosen at random and spread over the cells. Every cell that an older stream
    version drew is then checked too, by one of its shards and against a fresh estimate. If that refutes it, the cell
    is named in a `RunError`, and flagged in the store's summaries.

    Returns each cell's number of `shards` and of `replicates`; of shards `replayed` and found the same; of those
    among them that differ by rounding (`rounded`); and of an older version's replicates that could only be
    `compared` as an estimate, or were too thin even for that (`unchecked`).
    """
    if not isinstance(replay, int | np.integer) or replay < 0:
        raise InputError(f"replay = {replay!r} must be True, False or a number of shards")
    source = Store(store)
    counts = inspect(source)
    table = np.zeros((*source.shape, len(_COLUMNS)), np.int64)
    for index, sizes in counts.items():
        table[index][:2] = np.count_nonzero(sizes), sizes.sum()
    if replay:
        found = Replay(source)
        found.run(counts, REPLAYS if replay is True else int(replay))
        for index in counts:
            table[index][2:] = [getattr(found, name)[index] for name in _COLUMNS[2:]]
    columns = zip(_COLUMNS, np.moveaxis(table, -1, 0), strict=True)
    coords = {name: list(axis) for name, axis in source.axes.items()}
    return xr.Dataset({name: (list(coords), values) for name, values in columns}, coords)
