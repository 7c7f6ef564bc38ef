"""One shard's chunk: reading it against its record, and staging a new one. Both can run on a worker."""

import os
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bigjump.errors import RunError
from bigjump.storage.files import Files, WritableFiles
from bigjump.storage.format import codec, layout, records
from bigjump.storage.format.cells import Span
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows

Record = Rows | np.void


def encode_shard(samples: np.ndarray, shard_size: int) -> bytes:
    padded = np.full(shard_size, np.nan, "<f8")
    padded[: len(samples)] = samples
    return codec.encode(padded)


def decode_shard(data: bytes | None, record: Record, shard_size: int) -> np.ndarray:
    """The recorded samples. The chunk holds more if it has grown since the record was read or written."""
    samples = codec.decode(data, np.dtype("<f8"), shard_size)[: int(record["count"])]
    if codec.checksum(samples.tobytes()) != record["checksum"]:
        raise codec.Corrupt("not the chunk that was recorded")
    return samples


def trimmed(data: bytes | None, record: Record, shard_size: int) -> bytes | None:
    """The chunk without its unrecorded samples, if it is sound and has any."""
    with suppress(codec.Corrupt):
        samples = decode_shard(data, record, shard_size)
        if not np.isnan(codec.decode(data, samples.dtype, shard_size)[len(samples) :]).all():
            return encode_shard(samples, shard_size)
    return None


@dataclass(frozen=True)
class ShardReader:
    """Checked reads of one cell's shards."""

    files: Files
    index: Index
    label: str
    shard_size: int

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

    def _read(self, shard: int, record: Record) -> np.ndarray:
        return decode_shard(self.files.read(layout.samples_key(self.index, shard)), record, self.shard_size)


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


@dataclass(frozen=True)
class Receipt:
    """A staged chunk. It is no part of the store until the run's writer commits it."""

    slot: Slot
    key: str
    record: Rows


@dataclass(frozen=True)
class Stager:
    """Writes chunks into one run's work folder, each under a new name.

    A task that runs twice, or late, can therefore overwrite nothing.
    """

    files: WritableFiles
    folder: str
    shard_size: int

    def sees_store(self) -> bool:
        """Whether this process can read and write the very store that the run has claimed."""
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
            reader = ShardReader(self.files, slot.index, slot.label, self.shard_size)
            samples = np.concatenate([reader.read(slot.shard, slot.kept), samples])
            cpu_seconds += float(slot.kept["cpu_seconds"])
        key = self._new_key()
        self.files.create(key, encode_shard(samples, self.shard_size))
        return Receipt(slot, key, records.describe(samples, cpu_seconds))

    def _new_key(self) -> str:
        return f"{self.folder}/{os.urandom(12).hex()}"
