"""Reading all of a store to find what is damaged."""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from bigjump.errors import RunError
from bigjump.storage.files import WritableFiles
from bigjump.storage.files.zipped import Pack
from bigjump.storage.format import codec, layout
from bigjump.storage.format.layout import Index
from bigjump.storage.format.records import CellRecords
from bigjump.storage.format.root import label_dtype, serves
from bigjump.storage.reading import Store

_LINES = 200  # in a report


def inspect(store: Store) -> dict[Index, np.ndarray]:
    """The size of each shard of each cell, if all is whole. Otherwise leaves a note for the next run, and raises."""
    lines = [f"{key} is missing or altered" for key in (*_bad_metadata(store), *store.bad_pages.values())]
    if isinstance(store.files, Pack) and not store.files.is_whole():
        lines.append("the file does not match its SHA-256")
    counts, damaged = {}, {}
    for index, found in store.salvage():
        counts[index] = found.rows["count"].astype(np.int64)
        faults = _faults(store, index, found)
        lines += [f"{store.label(index)}: {_named(shards)} {fault}" for fault, shards in faults.items()]
        if found.bad_pages or found.lost:
            lines.append(f"{store.label(index)}: records are missing or altered")
        if faults:
            damaged[index] = sorted(shard for shards in faults.values() for shard in shards)
    if lines:
        more = [f"and {len(lines) - _LINES:,} more"] if len(lines) > _LINES else []
        head = f"the store {store.name} is damaged; {_leave_note(store, damaged)}:"
        raise RunError("\n  ".join([head, *lines[:_LINES], *more]))
    return counts


def _faults(store: Store, index: Index, found: CellRecords) -> dict[str, list[int]]:
    shards, faults = np.flatnonzero(found.rows["count"]).tolist(), defaultdict(list)
    for shard, fault in store.reader(index).faults(shards, found.rows).items():
        faults[fault].append(shard)
    return faults


def _named(shards: list[int]) -> str:
    if len(shards) == 1:
        return f"shard {shards[0]} is"
    more = f" and {len(shards) - 8:,} more" if len(shards) > 8 else ""
    return f"each of shards {', '.join(map(str, shards[:8]))}{more} is"


def _bad_metadata(store: Store) -> list[str]:
    """What would mislead a plain Zarr reader. A run that is growing the store, or died at it, excuses a shape."""
    expected, growing = store.root.objects(), any(store.files.listing(layout.WORK))
    found = zip(expected.items(), store.files.read_many(list(expected)), strict=True)
    return [
        key for (key, wanted), data in found if data != wanted and not _serves(key, data, wanted, growing)
    ]


def _serves(key: str, data: bytes | None, wanted: bytes, growing: bool) -> bool:
    if key.rpartition("/")[2] not in (layout.ROOT, "root"):
        return _begins_with(data, wanted, label_dtype(key.partition("/")[0]))
    if growing and key in (layout.ROOT, layout.spare(layout.ROOT)):
        return data is None or isinstance(layout.from_json(data), dict)
    return serves(data, wanted, any_shape=growing)


def _begins_with(data: bytes | None, wanted: bytes, dtype: np.dtype) -> bool:
    """Whether a coordinate's chunk has the right labels, whatever follows them."""
    labels = codec.decode(wanted, dtype, layout.LABELS)
    try:
        found = codec.decode(data, dtype, layout.LABELS)
    except codec.Corrupt:
        return False
    used = ~np.isnan(labels) if dtype.kind == "f" else labels.astype(bool)
    return bool((found[used] == labels[used]).all())


def _leave_note(store: Store, damaged: dict[Index, list[int]]) -> str:
    """Tell the next run which shards to look at, and return the advice for the user."""
    if not isinstance(store.files, WritableFiles):
        return "get a fresh copy, or give it to `bigjump run` as the spec to draw it again"
    with suppress(RunError):
        if damaged:
            store.files.replace({layout.DAMAGED: layout.to_json(list(damaged.items()))}, layout.PRIVATE)
        return "the next `bigjump run` on it mends this"
    return "it cannot be written to, so to mend it, copy it, verify the copy and run that"
