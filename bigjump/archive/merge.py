"""Joining the stores of separate runs into a new one."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from bigjump.analysis.summary import summarize
from bigjump.errors import InputError
from bigjump.levy.base import Floats
from bigjump.spec.compatibility import check_agreement
from bigjump.storage.files import Location, locate
from bigjump.storage.format.cells import CellState, Span
from bigjump.storage.format.layout import Index, Point
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.root import load_root
from bigjump.storage.reading import Store, label_of
from bigjump.storage.writing.request import WriteRequest
from bigjump.storage.writing.writer import Writer, open_writer

_SHARDS_BETWEEN_FLUSHES = 256


class _Stretch(NamedTuple):
    """Replicates `start` up to `stop` of one seed, and where they lie: in a shard of a store, from `offset` on."""

    seed: int
    start: int
    stop: int
    store: Store
    cell: Index
    shard: int
    record: Rows
    offset: int
    first_run: int  # the place of its store's first run among the merged store's

    def read(self) -> Floats:
        return self.store.reader(self.cell).read(self.shard, self.record)[self.offset :][
            : self.stop - self.start
        ]


def merge(stores: Sequence[Location], into: Location) -> xr.Dataset:
    """Write the samples of several stores or packs to the new store `into`, and return its summary.

    Their grids may differ, but their process, event and settings must agree. A cell gets each seed's replicates
    end to end, and a replicate that several stores hold is taken once. The given stores are only read.
    """
    if isinstance(stores, str | os.PathLike) or len(stores) < 2:
        raise InputError("merge needs a list of two or more stores")
    sources = [Store(location) for location in stores]
    if load_root(target := locate(into)) is not None:
        raise InputError(
            f"{target.name} is a store already, and was left as it is; name a new folder to merge into"
        )
    held = _gather(sources)
    cells = {point: _pooled(entry, stretches) for point, (entry, stretches) in held.items()}
    order = WriteRequest(
        dimensions=tuple(sources[0].axes),
        cells={point: entry for point, (entry, _) in cells.items()},
        seeds=sorted({seed for source in sources for seed in source.seeds}),
        specs=_distinct([spec for source in sources for spec in source.specs]),
        shard_size=sources[0].shard_size,
        agrees_with=lambda _: None,
        runs=[run for source in sources for run in source.runs],
    )
    with open_writer(into, order) as writer:
        for index, (entry, stretches) in zip(writer.indices, cells.values(), strict=True):
            if stretches:
                _copy(writer, index, entry, stretches)
    return summarize(into)


def _distinct(specs: list[dict[str, object]]) -> list[dict[str, object]]:
    return [spec for place, spec in enumerate(specs) if spec not in specs[:place]]


def _gather(sources: list[Store]) -> dict[Point, tuple[CellState, list[_Stretch]]]:
    """Each cell's entry and stretches from all the stores. Refuses stores whose cells cannot be pooled."""
    found: dict[Point, tuple[CellState, list[_Stretch]]] = {}
    first_run = 0
    for place, source in enumerate(sources):
        if tuple(source.axes) != tuple(sources[0].axes):
            ours, theirs = (", ".join(list(store.axes)[:-1]) for store in (source, sources[0]))
            raise InputError(
                f"{source.name} sweeps {ours}, but {sources[0].name} sweeps {theirs}; they cannot be merged"
            )
        for earlier in sources[:place]:
            check_agreement(source.specs, source.name, earlier)
        for index, rows in source.all_records():
            entry, coords = source.cells[index], source.coords(index)
            known, stretches = found.get(tuple(coords.values()), (entry, []))
            own = list(_stretches(source, index, rows, first_run))
            if (
                own
                and stretches
                and (known.identity, known.stream_version) != (entry.identity, entry.stream_version)
            ):
                raise InputError(
                    f"{label_of(coords)} has other settings or another stream version in {source.name} than in an "
                    "earlier store, and a cell never mixes two; keep these stores apart"
                )
            found[tuple(coords.values())] = known if stretches else entry, stretches + own
        first_run += len(source.runs)
    return found


def _stretches(store: Store, index: Index, rows: Rows, first_run: int) -> Iterator[_Stretch]:
    for shard in np.flatnonzero(rows["count"]).tolist():
        start, offset = shard * store.shard_size, 0
        for span in store.cells[index].spans(start, start + int(rows["count"][shard])):
            yield _Stretch(*span, store, index, shard, rows[shard], offset, first_run)
            offset += span[2] - span[1]


def _pooled(entry: CellState, stretches: list[_Stretch]) -> tuple[CellState, list[_Stretch]]:
    """The stretches in order, cut so that none overlaps another, and the entry of a cell made of them."""
    kept: list[_Stretch] = []
    spans: list[Span] = []
    for stretch in sorted(stretches, key=lambda stretch: stretch[:3]):
        seed, start, stop = stretch[:3]
        if spans and spans[-1][0] == seed and start <= spans[-1][2]:
            if stop <= spans[-1][2]:
                continue
            stretch = stretch._replace(start=spans[-1][2], offset=stretch.offset + spans[-1][2] - start)
            start = spans.pop()[1]
        spans.append((seed, start, stop))
        kept.append(stretch)
    if not kept:
        return replace(entry, streams=((entry.streams[-1][0], 0, None),), stopped="", complete=0), []
    # The last stream is left open, beyond all that the cell holds of its seed, so that the cell can grow.
    total, streams = sum(stop - start for _, start, stop in spans), (*spans[:-1], (*spans[-1][:2], None))
    return replace(
        entry, streams=streams, replicates=total, precision=None, stopped="merged", complete=total
    ), kept


def _copy(writer: Writer, index: Index, entry: CellState, stretches: list[_Stretch]) -> None:
    writer.set_facts(index, entry.facts)
    size, shard, copied = writer.shard_size, 0, 0
    waiting, seconds = np.empty(0), np.empty(0)  # the samples not yet written, and the time that each took
    for stretch in stretches:
        samples, record = stretch.read(), stretch.record
        waiting = np.r_[waiting, samples]
        seconds = np.r_[seconds, np.full(len(samples), record["cpu_seconds"] / record["count"])]
        copied += len(samples)
        while len(waiting) >= size or (len(waiting) and copied == entry.complete):
            slot = writer.slot(index, shard, entry.complete)
            receipt = writer.stager.stage(slot, waiting[:size], float(seconds[:size].sum()))
            writer.commit(receipt, run=stretch.first_run + int(record["run"]))
            waiting, seconds, shard = waiting[size:], seconds[size:], shard + 1
            if shard % _SHARDS_BETWEEN_FLUSHES == 0:
                writer.flush()
    writer.finish(index, "merged")
    writer.flush()
