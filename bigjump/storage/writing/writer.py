"""The one writer of a store. It takes in staged chunks, and never takes a sample away."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np

from bigjump.errors import BigjumpWarning, InputError, RunError
from bigjump.storage.files import Location, Unwritable, WritableFiles, locate, writable
from bigjump.storage.format import layout, records
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.provenance import environment
from bigjump.storage.format.root import load_root
from bigjump.storage.reading import Store, coords_of, label_of
from bigjump.storage.shards import Receipt, ShardReader, Slot, Stager, trimmed
from bigjump.storage.writing.claim import Claim
from bigjump.storage.writing.pending_metadata import PendingMetadata
from bigjump.storage.writing.pending_records import PendingRecords
from bigjump.storage.writing.request import WriteRequest, certain

_HARMLESS = {".DS_Store", "lost+found"}  # what a system puts in a folder that its user thinks empty


class Writer:
    """For one thread at a time. Nothing that it is told reaches the store before `flush`."""

    def __init__(self, claim: Claim, request: WriteRequest, store: Store | None) -> None:
        self._claim, self.files, self.name = claim, claim.files, claim.files.name
        self._metadata, self._records = PendingMetadata(claim, request, store), PendingRecords(store)
        self.shard_size = self._metadata.root.shard_size
        self.indices = list(self._metadata.asked)
        self.stager = Stager(claim.files, claim.folder, self.shard_size)
        self._earlier_runs = self._metadata.root.runs
        self._started = datetime.now(UTC).isoformat(timespec="seconds")
        self._workers: list[dict[str, str]] = []
        self._staged: dict[tuple[Index, int], str] = {}
        self._finished: dict[Index, str] = {}
        self._drew = self._broken = False

    def records(self, index: Index) -> Rows:
        """A cell's records, in which a damaged shard counts as not drawn."""
        rows = self._records.rows(index).copy()
        rows[list(self._records.owed[index])] = 0
        return rows

    def damaged(self) -> list[tuple[Index, int, int]]:
        """The cell, shard and last replicate's stop of all that is still to be drawn again."""
        owed = ((index, *item) for index, shards in self._records.owed.items() for item in shards.items())
        return [(index, shard, shard * self.shard_size + count) for index, shard, count in owed]

    def slot(self, index: Index, shard: int, stop: int) -> Slot:
        """What is left to draw for a shard to reach replicate `stop`."""
        if (index, shard) in self._staged:
            self.flush()
        reader, held, owed = self._reader(index), self._records.row(index, shard), self._records.owed[index]
        if held["count"] and shard not in owed and reader.fault(shard, held):
            owed[shard] = int(held["count"])
        count, first = 0 if shard in owed else int(held["count"]), shard * self.shard_size
        start = first + count
        stop = max(start, min(stop, first + self.shard_size))
        draws = self._metadata.cells[index].spans(start, stop)
        return Slot(index, reader.label, shard, start, stop, draws, held if count else None)

    def set_facts(self, index: Index, facts: dict[str, Any]) -> None:
        """Say what a reader must know about a cell's samples. What its first run said stands."""
        if not self._metadata.cells[index].facts:
            self._metadata.update(index, facts=facts)

    def note_worker(self, worker: dict[str, str]) -> None:
        if worker not in self._workers:
            self._workers.append(worker)

    def commit(self, receipt: Receipt, *, run: int | None = None) -> None:
        """Accept a staged chunk, unless the shard has as much already. `run` names an earlier run that drew it."""
        index, shard, record = receipt.slot.index, receipt.slot.shard, receipt.record.copy()
        assert self._metadata.cells[index].facts, "a cell's facts come before its samples"
        held, owed = self._records.row(index, shard), self._records.owed[index].get(shard)
        if record["count"] < (owed or held["count"] + 1):
            return
        if record["count"] > (owed or 0):
            self._metadata.reopen(index)
        elif record["count"] == held["count"] and record["checksum"] != held["checksum"]:
            why = "are as valid as the lost ones but differ from them, as another CPU or library drew those"
            warnings.warn(f"the mended samples of {receipt.slot.label} {why}", BigjumpWarning, stacklevel=2)
        record["run"] = len(self._earlier_runs) if run is None else run
        self._drew |= run is None
        self._records.put(index, shard, record)
        self._staged[index, shard] = receipt.key
        if receipt.slot.stop > self._metadata.root.length:
            self._metadata.amend(length=receipt.slot.stop)

    def finish(self, index: Index, reason: str) -> None:
        self._finished[index] = reason

    def flush(self) -> None:
        """Make all commits durable, in an order that leaves a sound store wherever it is cut short."""
        if self._broken:
            return  # memory no longer matches the store, which the next run will go by
        self._broken = True
        if self._drew:
            run = {"started": self._started, "driver": environment(), "workers": list(self._workers)}
            self._metadata.amend(runs=[*self._earlier_runs, run])
        if self._staged or self._records.unsaved:
            self._claim.check()
            self._metadata.save()
            self._save_shards()
        for index, reason in self._finished.items():
            self._advance(index)
            self._metadata.finish(index, reason)
        self._finished.clear()
        if self._metadata.changed:
            self._claim.check()
            self._metadata.save()
        self._broken = False

    def prepare_store(self) -> None:
        """Create or grow the store, and remove the samples that a killed run left without a record."""
        for key in self._records.strays:
            self.files.remove(key)
        for index, entry in self._metadata.cells.items():
            if not entry.stopped:
                self._trim(index)
        self._metadata.lay_out()
        if not self.damaged():
            self.files.remove(layout.DAMAGE)

    def has_nothing_to_do(self) -> bool:
        pairs = ((asked, self._metadata.cells[index]) for index, asked in self._metadata.asked.items())
        met = all(
            held.stopped
            and (certain(asked) or (asked.replicates, asked.precision) == (held.replicates, held.precision))
            for asked, held in pairs
        )
        return met and not (self._metadata.changed or self._records.unsaved or self.damaged())

    def _save_shards(self) -> None:
        self.files.move({key: layout.samples_key(*place) for place, key in self._staged.items()})
        self.files.replace(self._records.encode_unsaved(self._metadata.cells), self._claim.folder)
        for index in {index for index, _ in self._staged}:
            self._advance(index)
        self._staged.clear()
        self._records.unsaved.clear()

    def _advance(self, index: Index) -> None:
        complete = records.leading(self._records.rows(index), self.shard_size)
        if complete > self._metadata.cells[index].complete:
            self._metadata.update(index, complete=complete)

    def _trim(self, index: Index) -> None:
        """Cut back the chunks that grew beyond their records."""
        rows = self.records(index)
        for shard in np.flatnonzero((rows["count"] > 0) & (rows["count"] < self.shard_size)).tolist():
            key = layout.samples_key(index, shard)
            if chunk := trimmed(self.files.read(key), rows[shard], self.shard_size):
                self.files.replace({key: chunk}, self._claim.folder)

    def _reader(self, index: Index) -> ShardReader:
        label = label_of(coords_of(self._metadata.root.axes, index))
        return ShardReader(self.files, index, label, self.shard_size)


@contextmanager
def open_writer(location: Location, request: WriteRequest) -> Iterator[Writer]:
    """A writer for the request's cells. On leaving, its commits are made durable and its claim is released."""
    files = writable(locate(location))
    before = _checked(files, request)  # so that a refusal writes nothing, not even a claim
    claim = Claim(files)
    try:
        claim.take()
    except Unwritable as refusal:
        idle = Writer(claim, request, before)
        if not idle.has_nothing_to_do():
            raise (InputError(str(refusal)) if refusal.read_only else refusal) from None
        yield idle
        return
    try:
        writer = Writer(claim, request, _checked(files, request))
        writer.prepare_store()
        try:
            yield writer
        except BaseException:
            with suppress(RunError):  # the first fault is the one to report
                writer.flush()
            raise
        writer.flush()
    finally:
        claim.release()


def _checked(files: WritableFiles, request: WriteRequest) -> Store | None:
    if load_root(files) is not None:
        store = Store(files)
        request.check(store)
        return store
    request.grown(request.blank())
    names = set(files.names("")) - _HARMLESS
    fix = "name a new or empty folder, or a store that bigjump wrote"
    if os.path.lexists(files.root) and not os.path.isdir(files.root):
        raise InputError(f"the store path {files.name} is a file; {fix}")
    if names and layout.PRIVATE not in names:  # a creation that was cut short began with that folder
        raise InputError(f"the store path {files.name} holds something else ({min(names)}); {fix}")
    return None
