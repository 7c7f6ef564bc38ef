"""What a run asks for: a spec's cells, or all that a store was ever asked for."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from bigjump.archive.redraw import restore_older_versions
from bigjump.errors import BigjumpWarning
from bigjump.estimators import METHODS
from bigjump.spec import Cell, SpecSource, load_spec
from bigjump.spec.compatibility import check_agreement
from bigjump.spec.from_store import runnable_cells
from bigjump.spec.stored_code import check_code, warn_of_earlier_code
from bigjump.storage.files import Location
from bigjump.storage.format.cells import CellState
from bigjump.storage.format.layout import Point
from bigjump.storage.format.streams import Stream, under
from bigjump.storage.reading import Store, is_store
from bigjump.storage.writing.opening import open_writer
from bigjump.storage.writing.request import WriteRequest
from bigjump.storage.writing.writer import Writer
from bigjump.tasks import Method


@dataclass(frozen=True)
class RunRequest:
    """The cells that a run is to fill, with the state that each is to have in the store."""

    cells: tuple[Cell, ...]
    states: tuple[CellState, ...]
    seeds: list[int]
    specs: list[dict[str, Any]]
    shard_size: int | None

    @property
    def methods(self) -> list[Method]:
        return list(dict.fromkeys(cell.method for cell in self.cells))

    @property
    def versions(self) -> dict[str, int]:
        """The stream version of each method that this run can draw with."""
        built_in = {name: method.stream_version for name, method in METHODS.items()}
        return built_in | {method.name: method.stream_version for method in self.methods}


def load_request(source: SpecSource) -> RunRequest:
    """What a spec asks for, or all that a store or a pack was ever asked for."""
    if isinstance(source, str | os.PathLike) and is_store(source):
        return _rerun(Store(source))
    spec = load_spec(source)
    states = tuple(_state(cell, spec.seed) for cell in spec.cells)
    return RunRequest(spec.cells, states, [spec.seed], [spec.to_dict()], spec.shard_size)


@contextmanager
def open_run(request: RunRequest, store: Location, *, shard_size: int) -> Iterator[Writer]:
    """Claim a store for a request. `shard_size` is for a new store, if the request names none."""
    write = WriteRequest(
        dimensions=tuple(request.cells[0].coords),
        cells={cell.point: state for cell, state in zip(request.cells, request.states, strict=True)},
        seeds=request.seeds,
        specs=request.specs,
        shard_size=request.shard_size or shard_size,
        agrees_with=partial(_check, request),
        versions=request.versions,
    )
    with open_writer(store, write) as writer:
        restore_older_versions(writer)
        yield writer


def _check(request: RunRequest, store: Store) -> None:
    check_agreement(request.specs, "the spec", store)
    check_code(request.methods, store)
    warn_of_earlier_code(request.methods, store)


def _state(cell: Cell, seed: int) -> CellState:
    method = cell.method
    version, streams = method.stream_version, (Stream(seed, 0, None, method.stream_version),)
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
    held = {tuple(store.coords(index).values()): state for index, state in store.cells.items()}
    places = [{value: place for place, value in enumerate(axis)} for axis in store.axes.values()]
    described, cells, states = runnable_cells(store.specs), [], []
    check_code((cell.method for cell, _ in described.values()), store)
    for point in sorted(described, key=lambda point: tuple(map(dict.__getitem__, places, point))):
        cell, seed = described[point]
        state = held.get(point) or _state(cell, seed)
        if state.stopped:
            cells.append(replace(cell, replicates=state.complete, precision=None))
        else:
            cells.append(replace(cell, replicates=state.replicates, precision=state.precision))
        streams = under(state.streams, cell.method.stream_version)
        wanted = {name: getattr(state, name) for name in ("replicates", "precision", "stopped", "complete")}
        states.append(replace(_state(cell, seed), streams=streams, **wanted))
    changed = _changed_methods(held, described)
    if changed:
        message = f"{store.name} has samples of an older stream version of {', '.join(sorted(changed))}"
        warnings.warn(
            f"{message}; whatever is drawn now has today's version, and may not give their bits",
            BigjumpWarning,
            stacklevel=2,
        )
    return RunRequest(tuple(cells), tuple(states), store.seeds, store.specs, store.shard_size)


def _changed_methods(held: dict[Point, CellState], described: dict[Point, tuple[Cell, int]]) -> set[str]:
    return {
        state.method
        for point, state in held.items()
        if state.facts_by_version.keys() - {described[point][0].method.stream_version}
    }
