"""One shard's chunk: reading it against its record, and staging a new one. Both can run on a worker."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import RunError
from bigjump.replicates import Replicates
from bigjump.storage.files import Files, WritableFiles
from bigjump.storage.files.base import AT_ONCE, together
from bigjump.storage.format import codec, layout, records
from bigjump.storage.format.layout import Index
from bigjump.storage.format.marks import check_unchanged
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.streams import Span

T = TypeVar("T")
R = TypeVar("R")

ShardRecord = Rows | np.void
# The chunks of a shard that is not yet in the store: for each, its bytes or its key in the work folder.
Draft = tuple[bytes | str, ...]

_IMPORTED = os.urandom(8)  # tells this process from one with its number on another machine
_NUMBERS_AT_ONCE = 2**23  # in the shards that are read side by side: 64 MB


def _this_process() -> tuple[bytes, int]:
    return _IMPORTED, os.getpid()


def side_by_side(action: Callable[[T], R], shards: Sequence[T], numbers: int) -> Iterator[R]:
    """Work on as many shards, of so many `numbers` each, at a time as hides a server's delay and fits in memory."""
    size = min(max(_NUMBERS_AT_ONCE // numbers, 1), 8 * AT_ONCE)
    for first in range(0, len(shards), size):
        yield from together(action, shards[first : first + size])


def encode_shard(shard: Replicates, shard_size: int) -> list[bytes]:
    """A chunk for its samples, and one for each mark."""
    padded, chunks = np.full(shard_size, np.nan, "<f8"), []
    for column in shard.columns:
        padded[: len(column)] = column
        chunks.append(codec.encode(padded))
    return chunks


@dataclass(frozen=True)
class ShardReader:
    """Checked reads of one cell's shards. One checksum covers samples and marks, so they are read together."""

    files: Files
    index: Index
    label: str
    shard_size: int
    marks: tuple[str, ...]
    drafts: Mapping[int, Draft] = field(default_factory=dict)  # of shards that their run has yet to move in

    @property
    def numbers(self) -> int:
        """In a full shard."""
        return self.shard_size * (1 + len(self.marks))

    def keys(self, shard: int) -> list[str]:
        return layout.shard_keys(self.index, shard, self.marks)

    def read(self, shard: int, record: ShardRecord) -> Floats:
        """The recorded samples."""
        return self.read_replicates(shard, record).samples

    def read_replicates(self, shard: int, record: ShardRecord) -> Replicates:
        """The recorded samples, with their marks."""
        if not record["count"]:
            return self._nothing()
        try:
            return _recorded(self.unchecked(shard), record)
        except codec.Corrupt as fault:
            raise RunError(
                f"the store {self.files.name} is damaged: shard {shard} of {self.label} is {fault}; "
                "`bigjump verify` finds all such damage, and the next `bigjump run` mends it"
            ) from None

    def unchecked(self, shard: int) -> Replicates:
        """All that a shard's chunks hold, whatever its record says. Raises `Corrupt` if one is missing or torn."""
        columns = []
        for place, key in enumerate(self.keys(shard)):
            data = self._drafted(shard, place) or self.files.read(key)
            try:
                columns.append(codec.decode(data, np.dtype("<f8"), self.shard_size))
            except codec.Corrupt as fault:
                if place == 0:
                    raise
                raise codec.Corrupt(f"incomplete, as its mark {self.marks[place - 1]} is {fault}") from None
        return Replicates.from_columns(columns, self.marks)

    def fault(self, shard: int, record: ShardRecord) -> str:
        """What is wrong with a recorded shard, if anything."""
        try:
            _recorded(self.unchecked(shard), record)
        except codec.Corrupt as fault:
            return str(fault)
        return ""

    def faults(self, shards: Sequence[int], rows: Rows) -> dict[int, str]:
        """What is wrong with each of these shards that is not whole."""
        found = side_by_side(lambda shard: self.fault(shard, rows[shard]), shards, self.numbers)
        return {shard: fault for shard, fault in zip(shards, found, strict=True) if fault}

    def trimmed(self, shard: int, record: ShardRecord) -> list[bytes] | None:
        """A shard's chunks without their unrecorded values, if they have any.

        A damaged shard is left to be drawn again, unless it has no record.
        """
        try:
            held = self.unchecked(shard)
            recorded = _recorded(held, record)
        except codec.Corrupt:
            return None if record["count"] else encode_shard(self._nothing(), self.shard_size)
        if np.isnan(held[len(recorded) :].columns).all():
            return None
        return encode_shard(recorded, self.shard_size)

    def _drafted(self, shard: int, place: int) -> bytes | None:
        draft = self.drafts.get(shard)
        if not draft:
            return None
        chunk = draft[place]
        return self.files.read(chunk) if isinstance(chunk, str) else chunk

    def _nothing(self) -> Replicates:
        return Replicates(np.empty(0), dict.fromkeys(self.marks, np.empty(0)))


def _recorded(held: Replicates, record: ShardRecord) -> Replicates:
    """The chunks hold more than the record says if they have grown since it was read or written."""
    recorded = held[: int(record["count"])]
    if records.checksum(recorded) != record["checksum"]:
        raise codec.Corrupt("not the chunk that was recorded")
    return recorded


@dataclass(frozen=True)
class Slot:
    """Replicates `start` up to `stop` of a cell, all in one shard."""

    index: Index
    label: str
    shard: int
    start: int
    stop: int
    draws: tuple[Span, ...]
    kept: Rows | None  # the record of the shard's samples before `start`
    draft: Draft  # of those, if they may not be in the store yet
    marks: tuple[str, ...] | None  # that the cell's replicates have; None until it has any


@dataclass(frozen=True)
class Receipt:
    """A staged shard. It is no part of the store until the run's writer commits it."""

    slot: Slot
    draft: Draft
    record: Rows
    size: int  # in bytes, of all its chunks


@dataclass(frozen=True)
class Stager:
    """Makes drafts of chunks. In the driver's process they stay in memory until the next flush, so that no worker
    waits for a disk. Other processes write them to the run's work folder, each under a new name: a task that runs
    twice, or late, can therefore overwrite nothing.
    """

    files: WritableFiles
    folder: str
    shard_size: int
    driver: tuple[bytes, int] = field(default_factory=_this_process)

    def sees_store(self) -> bool:
        """Whether this process can read and write the very store that the run has claimed."""
        if self.driver == _this_process():
            return True
        with suppress(RunError):
            if self.files.read(f"{self.folder}/mark") is not None:
                self.files.create(self._new_key(), b"probe")
                return True
        return False

    def stage(self, slot: Slot, drawn: Replicates, cpu_seconds: float) -> Receipt:
        count = slot.stop - slot.start
        if any(column.shape != (count,) for column in drawn.columns) or not np.isfinite(drawn.samples).all():
            raise RunError(f"shard {slot.shard} of {slot.label} needs {count} finite samples")
        marks = tuple(drawn.marks)
        if slot.marks is not None:
            check_unchanged(marks, slot.marks)
        if slot.kept is not None:
            drafts = {slot.shard: slot.draft}
            reader = ShardReader(self.files, slot.index, slot.label, self.shard_size, marks, drafts)
            drawn = Replicates.joined([reader.read_replicates(slot.shard, slot.kept), drawn])
            cpu_seconds += float(slot.kept["cpu_seconds"])
        chunks, record = encode_shard(drawn, self.shard_size), records.describe(drawn, cpu_seconds)
        size = sum(map(len, chunks))
        if self.driver == _this_process():
            return Receipt(slot, tuple(chunks), record, size)
        keys = tuple(self._new_key() for _ in chunks)
        for key, chunk in zip(keys, chunks, strict=True):
            self.files.create(key, chunk)
        return Receipt(slot, keys, record, size)

    def _new_key(self) -> str:
        return f"{self.folder}/{os.urandom(12).hex()}"
