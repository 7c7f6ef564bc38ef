"""Between specs and stores: what a run asks for, and the cells that a store's specs describe."""

import os
import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from bigjump.errors import BigjumpWarning
from bigjump.pipeline.agreement import check_agreement
from bigjump.pipeline.spec import Cell, SpecSource, load_spec
from bigjump.storage.entries import Entry
from bigjump.storage.files import Location
from bigjump.storage.layout import Index
from bigjump.storage.opening import open_writer
from bigjump.storage.order import Order, Point
from bigjump.storage.reading import Store, is_store
from bigjump.storage.writing import Writer


@dataclass(frozen=True)
class Request:
    """The cells that a run is to fill, with the entry that each is to have in the store."""

    cells: tuple[Cell, ...]
    entries: tuple[Entry, ...]
    seeds: list[int]
    specs: list[dict[str, Any]]
    shard_size: int | None


def load_request(source: SpecSource) -> Request:
    """What a spec asks for, or all that a store or a pack was ever asked for."""
    if isinstance(source, str | os.PathLike) and is_store(source):
        return _rerun(Store(source))
    spec = load_spec(source)
    entries = tuple(_entry(cell, spec.seed) for cell in spec.cells)
    return Request(spec.cells, entries, [spec.seed], [spec.to_dict()], spec.shard_size)


def open_run(request: Request, store: Location, *, shard_size: int) -> AbstractContextManager[Writer]:
    """Claim a store for a request. `shard_size` is for a new store, if the request names none."""
    order = Order(
        dimensions=tuple(request.cells[0].coords),
        cells={_point(cell): entry for cell, entry in zip(request.cells, request.entries, strict=True)},
        seeds=request.seeds,
        specs=request.specs,
        shard_size=request.shard_size or shard_size,
        agrees_with=partial(check_agreement, request.specs, "the spec"),
    )
    return open_writer(store, order)


def stored_cells(store: Store) -> dict[Index, Cell]:
    """The problem, method and budget of each of a store's cells."""
    cells = {point: cell for point, (cell, _) in _described(store.specs).items()}
    return {
        index: replace(
            cells[tuple(store.coords(index).values())], replicates=e.replicates, precision=e.precision
        )
        for index, e in store.cells.items()
    }


def _point(cell: Cell) -> Point:
    return tuple(cell.coords.values())


def _entry(cell: Cell, seed: int) -> Entry:
    method = cell.method
    version, streams = method.stream_version, ((seed, 0, None),)
    return Entry(
        cell.identity, method.name, version, method.exact_bound, streams, cell.replicates, cell.precision
    )


def _described(specs: Iterable[dict[str, Any]]) -> dict[Point, tuple[Cell, int]]:
    """Each cell as the latest spec that has it gives it, with that spec's seed."""
    return {_point(cell): (cell, spec.seed) for spec in map(load_spec, specs) for cell in spec.cells}


def _rerun(store: Store) -> Request:
    """A finished cell is asked for the very replicates that it has, by whatever rule it came to have them."""
    held = {tuple(store.coords(index).values()): entry for index, entry in store.cells.items()}
    places = [{value: place for place, value in enumerate(axis)} for axis in store.axes.values()]
    described, cells, entries = _described(store.specs), [], []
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
    return Request(tuple(cells), tuple(entries), store.seeds, store.specs, store.shard_size)


def _changed_methods(held: dict[Point, Entry], described: dict[Point, tuple[Cell, int]]) -> set[str]:
    return {
        e.method for point, e in held.items() if e.stream_version != described[point][0].method.stream_version
    }
