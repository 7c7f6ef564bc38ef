"""What a run asks for: a spec's cells, or all that a store was ever asked for."""

import os
import warnings
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from bigjump.errors import BigjumpWarning
from bigjump.spec import Cell, SpecSource, load_spec
from bigjump.spec.compatibility import check_agreement
from bigjump.spec.from_store import described_cells
from bigjump.storage.files import Location
from bigjump.storage.format.cells import CellState
from bigjump.storage.format.layout import Point
from bigjump.storage.reading import Store, is_store
from bigjump.storage.writing.request import WriteRequest
from bigjump.storage.writing.writer import Writer, open_writer


@dataclass(frozen=True)
class RunRequest:
    """The cells that a run is to fill, with the entry that each is to have in the store."""

    cells: tuple[Cell, ...]
    entries: tuple[CellState, ...]
    seeds: list[int]
    specs: list[dict[str, Any]]
    shard_size: int | None


def load_request(source: SpecSource) -> RunRequest:
    """What a spec asks for, or all that a store or a pack was ever asked for."""
    if isinstance(source, str | os.PathLike) and is_store(source):
        return _rerun(Store(source))
    spec = load_spec(source)
    entries = tuple(_entry(cell, spec.seed) for cell in spec.cells)
    return RunRequest(spec.cells, entries, [spec.seed], [spec.to_dict()], spec.shard_size)


def open_run(request: RunRequest, store: Location, *, shard_size: int) -> AbstractContextManager[Writer]:
    """Claim a store for a request. `shard_size` is for a new store, if the request names none."""
    write = WriteRequest(
        dimensions=tuple(request.cells[0].coords),
        cells={cell.point: entry for cell, entry in zip(request.cells, request.entries, strict=True)},
        seeds=request.seeds,
        specs=request.specs,
        shard_size=request.shard_size or shard_size,
        agrees_with=partial(check_agreement, request.specs, "the spec"),
    )
    return open_writer(store, write)


def _entry(cell: Cell, seed: int) -> CellState:
    method = cell.method
    version, streams = method.stream_version, ((seed, 0, None),)
    return CellState(
        cell.identity,
        method.name,
        version,
        method.is_binary(cell.problem),
        streams,
        cell.replicates,
        cell.precision,
    )


def _rerun(store: Store) -> RunRequest:
    """A finished cell is asked for the very replicates that it has, by whatever rule it came to have them."""
    held = {tuple(store.coords(index).values()): entry for index, entry in store.cells.items()}
    places = [{value: place for place, value in enumerate(axis)} for axis in store.axes.values()]
    described, cells, entries = described_cells(store.specs), [], []
    for point in sorted(described, key=lambda point: tuple(map(dict.__getitem__, places, point))):
        cell, seed = described[point]
        entry = held.get(point) or _entry(cell, seed)
        if entry.stopped:
            cells.append(replace(cell, replicates=entry.complete, precision=None))
        else:
            cells.append(replace(cell, replicates=entry.replicates, precision=entry.precision))
        entries.append(replace(entry, identity=cell.identity, stream_version=cell.method.stream_version))
    if changed := _changed_methods(held, described):
        message = f"{store.name} has samples of another stream version of {', '.join(sorted(changed))}"
        warnings.warn(
            f"{message}; a rerun agrees with them only within its errors", BigjumpWarning, stacklevel=2
        )
    return RunRequest(tuple(cells), tuple(entries), store.seeds, store.specs, store.shard_size)


def _changed_methods(held: dict[Point, CellState], described: dict[Point, tuple[Cell, int]]) -> set[str]:
    return {
        e.method for point, e in held.items() if e.stream_version != described[point][0].method.stream_version
    }
