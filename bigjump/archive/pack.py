"""Packing a store into one file."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bigjump.errors import InputError, RunError
from bigjump.storage.files import Location, is_url
from bigjump.storage.files.local import sync_folder
from bigjump.storage.files.zipped import is_sealed, write_pack
from bigjump.storage.format import cells as cell_pages
from bigjump.storage.format import layout, records
from bigjump.storage.reading import Store
from bigjump.storage.shards import encode_shard


def pack(store: Location, path: str | os.PathLike[str]) -> None:
    """Write a store as one checksummed zip file, which every reader accepts and `run` takes as a spec.

    Every shard is checked on the way, so a damaged store raises `RunError`. An earlier pack at `path` is replaced.
    """
    source, name = Store(store), os.fspath(path)
    target = _target(name, source)
    draft = os.path.join(os.path.dirname(target), f".bigjump-{os.urandom(6).hex()}.partial")
    try:
        with open(draft, "x+b") as file:
            write_pack(file, _objects(source))
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
        sync_folder(os.path.dirname(target))
    except OSError as error:
        raise RunError(f"cannot write the pack {name}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            os.remove(draft)


def _target(name: str, source: Store) -> str:
    if is_url(name):
        raise InputError("a pack is written to a local file, not to a URL; upload it afterwards")
    target = os.path.abspath(os.path.expanduser(name))
    if os.path.isdir(target) or (os.path.exists(target) and not is_sealed(target)):
        raise InputError(f"{name} exists and is not a pack; name a new file, such as results.zip")
    if not os.path.isdir(os.path.dirname(target)):
        raise InputError(f"the folder for the pack {name} does not exist; make it first")
    if os.path.realpath(target).startswith(os.path.realpath(source.files.root) + os.sep):
        raise InputError(f"{name} lies inside the store; name a file outside it")
    return target


def _objects(store: Store) -> Iterator[tuple[str, bytes]]:
    """The recorded samples and nothing else, also of a store that a run is writing to."""
    length = store.length
    for index, rows in store.all_records():
        reader, shards = store.reader(index), np.flatnonzero(rows["count"]).tolist()
        for shard in shards:
            samples = reader.read(shard, rows[shard])
            length = max(length, shard * store.shard_size + len(samples))
            yield layout.samples_key(index, shard), encode_shard(samples, store.shard_size)
        for page in sorted({shard // records.PAGE for shard in shards}):
            yield layout.records_key(index, page), records.encode_page(rows, page, store.cells[index])
    yield from cell_pages.encode_pages(cell_pages.all_pages(store.shape), store.cells).items()
    yield from replace(store.root, length=length).objects().items()
