"""Packing a store into one file."""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bigjump.disk import written_whole
from bigjump.errors import InputError, RunError
from bigjump.storage.files import Location, local_path
from bigjump.storage.files.zipped import is_sealed, write_pack
from bigjump.storage.format import layout, records
from bigjump.storage.format.cells import chunk_bytes
from bigjump.storage.format.moments import Rows
from bigjump.storage.reading import Store
from bigjump.storage.shards import ShardReader, encode_shard, side_by_side


def pack(store: Location, path: str | os.PathLike[str]) -> None:
    """Write a store as one checksummed zip file, which every reader accepts and `run` takes as a spec.

    Every shard is checked on the way, so a damaged store raises `RunError`. An earlier pack at `path` is replaced.
    """
    source, name = Store(store), os.fspath(path)
    target = _target(name, source)
    try:
        with written_whole(target) as file:
            write_pack(file, _objects(source))
            del source  # which may be the very pack that is replaced, and holds it open
    except OSError as error:
        raise RunError(f"cannot write the pack {name}: {error.strerror}") from None


def _target(name: str, source: Store) -> str:
    target = local_path(name)
    if target is None:
        raise InputError("a pack is written to a local file, not to a URL; upload it afterwards")
    if os.path.isdir(target) or (os.path.exists(target) and not is_sealed(target)):
        raise InputError(f"{name} exists and is not a pack; name a new file, such as results.zip")
    if not os.path.isdir(os.path.dirname(target)):
        raise InputError(f"the folder for the pack {name} does not exist; make it first")
    if os.path.realpath(target).startswith(os.path.realpath(source.files.root) + os.sep):
        raise InputError(f"{name} lies inside the store; name a file outside it")
    return target


def _objects(store: Store) -> Iterator[tuple[str, bytes]]:
    """The recorded samples and nothing else, also of a store that a run is writing to. The format stays as it is."""
    length, cells = 0, {}
    for index, rows in store.all_records():
        state, reader = store.cells[index], store.reader(index)
        shards, sizes = np.flatnonzero(rows["count"]).tolist(), np.zeros(len(rows), np.int64)
        encoded = side_by_side(partial(_chunks, reader, rows), shards, reader.numbers)
        for shard, chunks in zip(shards, encoded, strict=True):
            sizes[shard] = sum(map(len, chunks))
            yield from zip(reader.keys(shard), chunks, strict=True)
        for page in sorted({shard // records.PAGE for shard in shards}):
            yield layout.records_key(index, page), records.encode_page(rows, page, state)
        length = max(length, records.extent(rows, store.shard_size))
        cells[index] = replace(state, chunk_bytes=chunk_bytes(sizes, state.complete, store.shard_size))
    yield from store.root.pages.encode(store.root.pages.covering(store.shape), cells).items()
    if store.refuted:
        yield layout.REFUTED, layout.to_json(store.refuted)
    # A run may have given a cell its marks between the reading of the root and that of the cells.
    root = store.root.with_marks(name for state in cells.values() for name in state.marks)
    yield from replace(root, length=length).objects().items()


def _chunks(reader: ShardReader, rows: Rows, shard: int) -> list[bytes]:
    return encode_shard(reader.read_replicates(shard, rows[shard]), reader.shard_size)
