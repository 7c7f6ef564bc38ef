"""Where the samples go. A store is a full grid over its axes, so each number that is moved has a store of its own."""

import os

from bigjump.errors import InputError
from bigjump.storage.files import Location, MemoryFiles, local_path, locate
from bigjump.storage.metadata import load_root

_SUFFIX = ".zarr"


def stores_for(store: Location | None, keys: list[str]) -> list[Location]:
    """KEY.zarr for each key, in the folder `store`. A single key has `store` itself, if that ends in .zarr."""
    if store is None:
        return [MemoryFiles() for _ in keys]
    is_store = load_root(locate(store)) is not None
    if not isinstance(store, str | os.PathLike):
        raise InputError("the samples need a folder or a URL, as each number has a store of its own")
    name = os.fspath(store).rstrip("/")
    folder = local_path(name)
    if folder and os.path.isfile(folder):
        raise InputError(f"{name} is a file; name a folder for the samples")
    has_stores = bool(
        folder and os.path.isdir(folder) and any(e.endswith(_SUFFIX) for e in os.listdir(folder))
    )
    if len(keys) == 1 and (is_store or (name.endswith(_SUFFIX) and not has_stores)):
        return [store]
    if is_store:
        raise InputError(
            f"{name} is one store, and each of {', '.join(keys)} needs its own; name a new folder"
        )
    return [f"{name}/{key}{_SUFFIX}" for key in keys]
