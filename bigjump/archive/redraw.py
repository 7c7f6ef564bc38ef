"""Drawing a store's replicates again, from its own specs, and mending damaged shards that way."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from bigjump import tasks
from bigjump.errors import BigjumpWarning, InputError
from bigjump.replicates import Replicates
from bigjump.spec.from_store import stored_cells
from bigjump.storage.format import codec, records, streams
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.streams import Span
from bigjump.storage.reading import Store
from bigjump.storage.shards import Slot
from bigjump.storage.writing.writer import Writer


class Drawer:
    """Draws with today's version of each cell's method."""

    def __init__(self, store: Store) -> None:
        self.cells = stored_cells(store)
        self.missing: dict[Index, str] = {}  # why a cell cannot be drawn here
        runnable = {}
        for index, cell in self.cells.items():
            if cell.method not in runnable:
                runnable[cell.method] = _runnable(cell.method)
            method, why_not = runnable[cell.method]
            self.cells[index] = replace(cell, method=method)
            if why_not:
                self.missing[index] = why_not
        self.sampler = lru_cache(maxsize=1)(self._prepare)

    def version(self, index: Index) -> int:
        return self.cells[index].method.stream_version

    def draw(self, index: Index, spans: Iterable[Span]) -> tuple[Replicates, float]:
        return tasks.draw_spans(self.sampler(index), spans)

    def _prepare(self, index: Index) -> tasks.Sampler:
        return tasks.prepare(self.cells[index].problem, self.cells[index].method)


def _runnable(method: tasks.Method) -> tuple[tasks.Method, str]:
    try:
        return method.runnable(), ""
    except InputError as error:
        return method, str(error)


def mend(writer: Writer) -> None:
    """Draw again, in this process, the damaged shards that a run's own plan did not cover."""
    damaged = _mendable(writer)
    if len(damaged) < len(writer.damaged()):
        names = {writer.state(index).method for index, *_ in writer.damaged()} - writer.versions.keys()
        message = f"{writer.name} has damaged samples of {', '.join(sorted(names))}; to mend them, run a spec with it"
        warnings.warn(message, BigjumpWarning, stacklevel=2)
    if not damaged:
        return
    drawer = Drawer(Store(writer.files))
    for index, shard, stop, _ in damaged:
        slot = writer.slot(index, shard, stop)
        sampler = drawer.sampler(index)
        writer.set_facts(index, drawer.version(index), sampler.facts._asdict(), sampler.marks)
        writer.commit(writer.stager.stage(slot, *drawer.draw(index, slot.draws)))
        writer.flush(wait=False)


def restore_older_versions(writer: Writer) -> None:
    """Give damaged shards of an older stream version their very samples back, wherever that can be done.

    Any others are left to be drawn anew under today's version.
    """
    drawer = None
    for index, shard, stop, record in _mendable(writer):
        state = writer.state(index)
        parts = streams.between(state.streams, shard * writer.shard_size, stop)
        if all(part.version == writer.versions[state.method] for part in parts):
            continue
        slot = writer.slot(index, shard, stop, renew=False)
        if record["count"] < slot.stop - slot.start:
            samples = _unrecorded(writer, slot)
        else:
            drawer = drawer or Drawer(Store(writer.files))
            samples = _if_recorded(drawer.draw(index, slot.draws)[0], record)
        if samples is not None:
            writer.commit(
                writer.stager.stage(slot, samples, float(record["cpu_seconds"])), run=int(record["run"])
            )
    writer.flush()


def _mendable(writer: Writer) -> list[tuple[Index, int, int, Rows]]:
    """The damaged shards, less those of a user's estimator that is no part of this run, and so was not checked."""
    return [shard for shard in writer.damaged() if writer.state(shard[0]).method in writer.versions]


def _unrecorded(writer: Writer, slot: Slot) -> Replicates | None:
    """The samples of a shard whose record is lost, if its chunks are sound."""
    with suppress(codec.Corrupt):
        held = writer.reader(slot.index).unchecked(slot.shard)[: slot.stop - slot.start]
        return held if np.isfinite(held.samples).all() else None
    return None


def _if_recorded(samples: Replicates, record: Rows) -> Replicates | None:
    return samples if records.checksum(samples) == record["checksum"] else None
