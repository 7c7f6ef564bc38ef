"""Which of several stores' replicates a merged cell gets, and in what order."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.storage.format import streams
from bigjump.storage.format.cells import CellState
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.streams import BLOCK, Stream
from bigjump.storage.reading import Store


class Stretch(NamedTuple):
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

    def read(self) -> Floats:
        samples = self.store.reader(self.cell).read(self.shard, self.record)
        return samples[self.offset : self.offset + self.stop - self.start]

    def cut(self, start: int, stop: int) -> "Stretch":
        return self._replace(start=start, stop=stop, offset=self.offset + start - self.start)


def stretches_of(store: Store, index: Index, rows: Rows, first_run: int) -> Iterator[Stretch]:
    for shard in np.flatnonzero(rows["count"]).tolist():
        start, offset = shard * store.shard_size, 0
        for part in streams.between(store.cells[index].streams, start, start + int(rows["count"][shard])):
            yield Stretch(*part.span, part.version, store, index, shard, rows[shard], offset, first_run)
            offset += part.size


def pooled(state: CellState, stretches: list[Stretch]) -> tuple[CellState, list[Stretch]]:
    """The state of a cell made of the stretches, and they in order, cut so that no two share random numbers."""
    kept = _distinct(stretches)
    if len({stretch.version for stretch in kept}) > 1:
        kept = _one_version_to_a_block(kept)
    kept.sort(key=lambda stretch: stretch[:2])
    state = replace(state, facts={}, earlier_facts={})
    if not kept:
        return replace(state, streams=(state.streams[-1]._replace(start=0),), stopped="", complete=0), []
    *earlier, last = streams.joined(Stream(*stretch[:4]) for stretch in kept)
    binary, total = True, sum(stretch.stop - stretch.start for stretch in kept)
    for source, index, version in dict.fromkeys((part.store, part.cell, part.version) for part in kept):
        state = state.with_facts(version, source.cells[index].facts_by_version[version])
        binary &= source.cells[index].exact_bound
    state = replace(state, streams=(*earlier, last._replace(stop=None)), exact_bound=binary)
    return replace(state, replicates=total, precision=None, stopped="merged", complete=total), kept


def _distinct(stretches: list[Stretch]) -> list[Stretch]:
    """Without the replicates that an earlier stretch of the same seed and version has."""
    kept, reached = [], dict[tuple[int, int], int]()
    for stretch in sorted(stretches, key=lambda stretch: stretch[:3]):
        start = max(stretch.start, reached.get((stretch.seed, stretch.version), 0))
        if start < stretch.stop:
            kept.append(stretch.cut(start, stretch.stop))
            reached[stretch.seed, stretch.version] = stretch.stop
    return kept


def _one_version_to_a_block(stretches: list[Stretch]) -> list[Stretch]:
    """A block goes to the version that has most of it, and to the newest of equals."""
    held = defaultdict[tuple[int, int], dict[int, int]](dict)
    for stretch in stretches:
        for block, start, stop in _blocks(stretch):
            counts = held[stretch.seed, block]
            counts[stretch.version] = counts.get(stretch.version, 0) + stop - start
    kept = []
    for stretch in stretches:
        won = [
            Stream(stretch.seed, start, stop, stretch.version)
            for block, start, stop in _blocks(stretch)
            if max((count, version) for version, count in held[stretch.seed, block].items())[1]
            == stretch.version
        ]
        kept += [stretch.cut(*part.span[1:]) for part in streams.joined(won)]
    return kept


def _blocks(stretch: Stretch) -> Iterator[tuple[int, int, int]]:
    for block in range(stretch.start // BLOCK, -(-stretch.stop // BLOCK)):
        yield block, max(stretch.start, block * BLOCK), min(stretch.stop, (block + 1) * BLOCK)
