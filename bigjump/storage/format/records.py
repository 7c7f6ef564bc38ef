"""The `records` array: a row for each finished shard. Only these tell which samples should exist."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bigjump.replicates import Replicates
from bigjump.storage.format import codec, moments
from bigjump.storage.format.cells import CellState
from bigjump.storage.format.moments import Rows

FIELDS = (*moments.FIELDS, "cpu_seconds", "checksum", "run", "key")
RECORD = np.dtype([(name, "<f8") for name in FIELDS])
PAGE = 256  # rows in a chunk


class CellRecords(NamedTuple):
    rows: Rows  # row k is shard k, and is all zeros if that has no record
    bad_pages: list[int]
    lost: dict[int, int]  # the count that each shard had whose record is gone


def describe(shard: Replicates, cpu_seconds: float) -> Rows:
    """The record of a shard, but for its `run` and `key`."""
    return np.array((*moments.chunk(shard.samples).item(), cpu_seconds, checksum(shard), 0, 0), RECORD)


def checksum(shard: Replicates) -> int:
    """Of its samples, followed by each of its marks."""
    found = 0
    for column in shard.columns:
        found = codec.checksum(np.asarray(column, "<f8").tobytes(), found)
    return found


def moments_of(rows: Rows) -> Rows:
    """A copy of the records' moments."""
    table = np.ascontiguousarray(rows).view("<f8").reshape(-1, len(FIELDS))
    return table[:, : len(moments.FIELDS)].copy().view(moments.MOMENTS)[:, 0]


def encode_page(rows: Rows, page: int, state: CellState) -> bytes:
    """One chunk of a cell's rows."""
    given = rows[page * PAGE : (page + 1) * PAGE].view("<f8").reshape(-1, len(FIELDS))
    table, filled = np.full((PAGE, len(FIELDS)), np.nan, "<f8"), np.flatnonzero(given[:, 0])
    table[filled] = given[filled]
    table[filled, FIELDS.index("key")] = _key(state, page)
    return codec.encode(table.ravel())


def decode_pages(pages: Mapping[int, bytes | None], state: CellState, shard_size: int) -> CellRecords:
    """All that is sound of a cell's records, and what is not."""
    sound = {page: _decode_page(data, page, state) for page, data in pages.items()}
    ends = [page * PAGE + len(part) for page, part in sound.items() if part is not None and len(part)]
    expected = -(-state.complete // shard_size)
    rows = np.zeros(max([*ends, expected]), RECORD)
    for page, part in sound.items():
        if part is not None:
            rows[page * PAGE : page * PAGE + len(part)] = part
    counts = np.minimum(state.complete - shard_size * np.arange(expected), shard_size)
    lost = {int(shard): int(counts[shard]) for shard in np.flatnonzero(rows["count"][:expected] < counts)}
    return CellRecords(rows, [page for page, part in sound.items() if part is None], lost)


def leading(rows: Rows, shard_size: int) -> int:
    """How many replicates there are before the first gap."""
    short = np.flatnonzero(rows["count"] < shard_size)
    return int(short[0] * shard_size + rows["count"][short[0]]) if len(short) else len(rows) * shard_size


def extent(rows: Rows, shard_size: int) -> int:
    """Where the last replicate ends, gaps or none."""
    drawn = np.flatnonzero(rows["count"])
    return int(drawn[-1] * shard_size + rows["count"][drawn[-1]]) if len(drawn) else 0


def _decode_page(data: bytes | None, page: int, state: CellState) -> Rows | None:
    try:
        table = codec.decode(data, np.dtype("<f8"), PAGE * len(FIELDS)).reshape(PAGE, -1)
    except codec.Corrupt:
        return None
    filled = np.flatnonzero(table[:, 0] > 0)
    part = np.zeros(filled[-1] + 1 if len(filled) else 0, RECORD)
    part.view("<f8").reshape(-1, len(FIELDS))[filled] = table[filled]
    return part if (part["key"][filled] == _key(state, page)).all() else None


def _key(state: CellState, page: int) -> int:
    """Ties a chunk of records to its cell and its place, so that a misplaced one shows."""
    return codec.checksum(f" {page}".encode(), state.key)
