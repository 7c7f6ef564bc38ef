"""One shard's chunk: reading it against its record, and staging a new one. Both can run on a worker."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from bigjump.errors import RunError
from bigjump.storage.files import Files, WritableFiles
from bigjump.storage.files.base import AT_ONCE, together
from bigjump.storage.format import codec, layout, records
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.streams import Span

T = TypeVar("T")
R = TypeVar("R")

Record = Rows | np.void
Draft = bytes | str  # a chunk that is not yet in the store: its bytes, or its key in the work folder

_IMPORTED = os.urandom(8)  # tells this process from one with its number on another machine
_SAMPLES_AT_ONCE = 2**23  # in the shards that are read side by side: 64 MB


def _this_process() -> tuple[bytes, int]:
    return _IMPORTED, os.getpid()


def side_by_side(action: Callable[[T], R], shards: Sequence[T], shard_size: int) -> Iterator[R]:
    """Work on as many shards at a time as hides a server's delay and fits in memory."""
    size = min(max(_SAMPLES_AT_ONCE // shard_size, 1), 8 * AT_ONCE)
    for first in range(0, len(shards), size):
        yield from together(action, shards[first : first + size])


def encode_shard(samples: np.ndarray, shard_size: int) -> bytes:
    padded = np.empty(shard_size, "<f8")
    padded[: len(samples)], padded[len(samples) :] = samples, np.nan
    return codec.encode(padded)


def decode_shard(data: bytes | None, record: Record, shard_size: int) -> np.ndarray:
    """The recorded samples. The chunk holds more if it has grown since the record was read or written."""
    samples = codec.decode(data, np.dtype("<f8"), shard_size)[: int(record["count"])]
    if codec.checksum(samples.tobytes()) != record["checksum"]:
        raise codec.Corrupt("not the chunk that was recorded")
    return samples


def trimmed(data: bytes | None, record: Record, shard_size: int) -> bytes | None:
    """The chunk without its unrecorded samples, if it has any. A torn one is left, unless it has no record."""
    with suppress(codec.Corrupt):
        samples = decode_shard(data, record, shard_size)
        if not np.isnan(codec.decode(data, samples.dtype, shard_size)[len(samples) :]).all():
            return encode_shard(samples, shard_size)
        return None
    return None if record["count"] else encode_shard(np.empty(0), shard_size)


@dataclass(frozen=True)
class ShardReader:
    """Checked reads of one cell's shards."""

    files: Files
    index: Index
    label: str
    shard_size: int
    drafts: Mapping[int, Draft] = field(default_factory=dict)  # of shards that their run has yet to move in

    def read(self, shard: int, record: Record) -> np.ndarray:
        if not record["count"]:
            return np.empty(0)
        try:
            return self._read(shard, record)
        except codec.Corrupt as fault:
            raise RunError(
                f"the store {self.files.name} is damaged: shard {shard} of {self.label} is {fault}; "
                "`bigjump verify` finds all such damage, and the next `bigjump run` mends it"
            ) from None

    def fault(self, shard: int, record: Record) -> str:
        """What is wrong with a recorded shard, if anything."""
        try:
            self._read(shard, record)
        except codec.Corrupt as fault:
            return str(fault)
        return ""

    def faults(self, shards: Sequence[int], rows: Rows) -> dict[int, str]:
        """What is wrong with each of these shards that is not whole."""
        found = side_by_side(lambda shard: self.fault(shard, rows[shard]), shards, self.shard_size)
        return {shard: fault for shard, fault in zip(shards, found, strict=True) if fault}

    def _read(self, shard: int, record: Record) -> np.ndarray:
        draft = self.drafts.get(shard, b"")
        data = self.files.read(draft) if isinstance(draft, str) else draft
        data = data or self.files.read(layout.samples_key(self.index, shard))
        return decode_shard(data, record, self.shard_size)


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


@dataclass(frozen=True)
class Receipt:
    """A staged chunk. It is no part of the store until the run's writer commits it."""

    slot: Slot
    draft: Draft
    record: Rows
    size: int  # in bytes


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

    def stage(self, slot: Slot, samples: np.ndarray, cpu_seconds: float) -> Receipt:
        samples = np.asarray(samples, "<f8")
        if samples.shape != (slot.stop - slot.start,) or not np.isfinite(samples).all():
            raise RunError(
                f"shard {slot.shard} of {slot.label} needs {slot.stop - slot.start} finite samples"
            )
        if slot.kept is not None:
            reader = ShardReader(
                self.files, slot.index, slot.label, self.shard_size, {slot.shard: slot.draft}
            )
            samples = np.concatenate([reader.read(slot.shard, slot.kept), samples])
            cpu_seconds += float(slot.kept["cpu_seconds"])
        chunk, record = encode_shard(samples, self.shard_size), records.describe(samples, cpu_seconds)
        if self.driver == _this_process():
            return Receipt(slot, chunk, record, len(chunk))
        self.files.create(key := self._new_key(), chunk)
        return Receipt(slot, key, record, len(chunk))

    def _new_key(self) -> str:
        return f"{self.folder}/{os.urandom(12).hex()}"
