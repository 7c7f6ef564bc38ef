"""Which of several stores' replicates a merged cell gets, and in what order."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bigjump.replicates import Replicates
from bigjump.storage.format import streams
from bigjump.storage.format.cells import CellState
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.streams import BLOCK, Stream
from bigjump.storage.reading import Store


class Segment(NamedTuple):
    """Replicates `start` up to `stop` of one seed, and where they lie: in a shard of a store, from `offset` on."""

    seed: int
    start: int
    stop: int
    version: int
    store: Store
    cell: Index
    shard: int
    record: Rows
    offset: int
    first_run: int  # the place of its store's first run among the merged store's

    def read(self) -> Replicates:
        shard = self.store.reader(self.cell).read_replicates(self.shard, self.record)
        return shard[self.offset : self.offset + self.stop - self.start]

    def cut(self, start: int, stop: int) -> "Segment":
        return self._replace(start=start, stop=stop, offset=self.offset + start - self.start)


def segments_of(store: Store, index: Index, rows: Rows, first_run: int) -> Iterator[Segment]:
    for shard in np.flatnonzero(rows["count"]).tolist():
        start, offset = shard * store.shard_size, 0
        for part in streams.between(store.cells[index].streams, start, start + int(rows["count"][shard])):
            yield Segment(*part.span, part.version, store, index, shard, rows[shard], offset, first_run)
            offset += part.size


def pooled(state: CellState, segments: list[Segment]) -> tuple[CellState, list[Segment]]:
    """The state of a cell made of the segments, and they in order, cut so that no two share random numbers."""
    kept = _distinct(segments)
    if len({segment.version for segment in kept}) > 1:
        kept = _one_version_to_a_block(kept)
    kept.sort(key=lambda segment: segment[:2])
    state = replace(state, facts={}, earlier_facts={})
    if not kept:
        return replace(state, streams=(state.streams[-1]._replace(start=0),), stopped="", complete=0), []
    *earlier, last = streams.joined(Stream(*segment[:4]) for segment in kept)
    binary, total = True, sum(segment.stop - segment.start for segment in kept)
    for source, index, version in dict.fromkeys((part.store, part.cell, part.version) for part in kept):
        state = state.with_facts(version, source.cells[index].facts_by_version[version])
        binary &= source.cells[index].exact_bound
    state = replace(state, streams=(*earlier, last._replace(stop=None)), exact_bound=binary)
    return replace(state, replicates=total, precision=None, stopped="merged", complete=total), kept


def _distinct(segments: list[Segment]) -> list[Segment]:
    """Without the replicates that an earlier segment of the same seed and version has."""
    kept, reached = [], dict[tuple[int, int], int]()
    for segment in sorted(segments, key=lambda segment: segment[:3]):
        start = max(segment.start, reached.get((segment.seed, segment.version), 0))
        if start < segment.stop:
            kept.append(segment.cut(start, segment.stop))
            reached[segment.seed, segment.version] = segment.stop
    return kept


def _one_version_to_a_block(segments: list[Segment]) -> list[Segment]:
    """A block goes to the version that has most of it, and to the newest of equals."""
    held = defaultdict[tuple[int, int], dict[int, int]](dict)
    for segment in segments:
        for block, start, stop in _blocks(segment):
            counts = held[segment.seed, block]
            counts[segment.version] = counts.get(segment.version, 0) + stop - start
    kept = []
    for segment in segments:
        won = [
            Stream(segment.seed, start, stop, segment.version)
            for block, start, stop in _blocks(segment)
            if max((count, version) for version, count in held[segment.seed, block].items())[1]
            == segment.version
        ]
        kept += [segment.cut(*part.span[1:]) for part in streams.joined(won)]
    return kept


def _blocks(segment: Segment) -> Iterator[tuple[int, int, int]]:
    for block in range(segment.start // BLOCK, -(-segment.stop // BLOCK)):
        yield block, max(segment.start, block * BLOCK), min(segment.stop, (block + 1) * BLOCK)
