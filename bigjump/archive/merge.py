"""Joining the stores of separate runs into a new one."""

import hashlib
import os
import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr

from bigjump.analysis.summary import summarize
from bigjump.archive.pooling import Segment, pooled, segments_of
from bigjump.errors import BigjumpWarning, InputError, RunError
from bigjump.replicates import Replicates
from bigjump.spec.compatibility import check_agreement
from bigjump.spec.stored_code import check_same_code
from bigjump.storage.files import Location
from bigjump.storage.format.cells import CellState
from bigjump.storage.format.layout import Index, Point
from bigjump.storage.format.marks import check_names
from bigjump.storage.reading import Store, label_of
from bigjump.storage.refuted import Refuted
from bigjump.storage.writing.opening import open_writer
from bigjump.storage.writing.request import WriteRequest
from bigjump.storage.writing.writer import Writer

Cells = dict[Point, tuple[CellState, list[Segment]]]


def merge(stores: Sequence[Location], into: Location) -> xr.Dataset:
    """Write the samples of several stores or packs to the new store `into`, and return its summary.

    Their grids may differ, but their process, event and settings must agree. A cell gets each seed's replicates
    end to end, and a replicate that several stores hold is taken once. Samples that `verify` has refuted are left
    out of a cell that has others. The given stores are only read, and the same call finishes an interrupted merge.
    """
    if isinstance(stores, str | os.PathLike) or len(stores) < 2:
        raise InputError("merge needs a list of two or more stores")
    sources = [Store(location) for location in stores]
    refuted: Refuted = {}
    for source in sources:
        for identity, verdicts in source.refuted.items():
            refuted[identity] = refuted.get(identity, {}) | verdicts
    cells = _pool(_gather(sources), refuted)
    _check_marks(sources)
    specs = [spec for source in sources for spec in source.specs]
    request = WriteRequest(
        dimensions=tuple(sources[0].axes),
        cells={point: state for point, (state, _) in cells.items()},
        seeds=sorted({seed for source in sources for seed in source.seeds}),
        specs=[spec for place, spec in enumerate(specs) if spec not in specs[:place]],
        shard_size=sources[0].shard_size,
        agrees_with=lambda _: None,
        runs=[run for source in sources for run in source.runs],
        merging=_digest(cells, sources),
    )
    with open_writer(into, request) as writer:
        for index, (state, segments) in zip(writer.indices, cells.values(), strict=True):
            if segments and not writer.is_finished(index):
                _copy(writer, index, state, segments)
        writer.finish_merge(refuted)
    return summarize(into)


def _check_marks(sources: list[Store]) -> None:
    """Before anything is written, as the stores' marks may clash with each other."""
    known: list[str] = []
    for source in sources:
        try:
            for name in source.root.marks:
                check_names([name], source.axes, known)
        except RunError as clash:
            raise InputError(f"{source.name} cannot be merged with the others: {clash}") from None
        known += source.root.marks


def _digest(cells: Cells, sources: list[Store]) -> str:
    outline = [(point, state.identity, state.streams, state.complete) for point, (state, _) in cells.items()]
    return hashlib.sha256(repr([outline, [source.runs for source in sources]]).encode()).hexdigest()


def _gather(sources: list[Store]) -> Cells:
    """Each cell's state and segments from all the stores. Refuses stores whose cells cannot be pooled."""
    found: Cells = {}
    first_run = 0
    for place, source in enumerate(sources):
        if tuple(source.axes) != tuple(sources[0].axes):
            ours, theirs = (", ".join(list(store.axes)[:-1]) for store in (source, sources[0]))
            raise InputError(
                f"{source.name} sweeps {ours}, but {sources[0].name} sweeps {theirs}; they cannot be merged"
            )
        for earlier in sources[:place]:
            check_agreement(source.specs, source.name, earlier)
            check_same_code(source, earlier)
        for index, rows in source.all_records():
            state, coords = source.cells[index], source.coords(index)
            known, segments = found.get(tuple(coords.values()), (state, []))
            own = list(segments_of(source, index, rows, first_run))
            if own and segments and known.identity != state.identity:
                raise InputError(
                    f"{label_of(coords)} has other settings in {source.name} than in an earlier store, "
                    "and a cell never mixes two; keep these stores apart"
                )
            if own and segments and known.marks != state.marks:
                raise InputError(
                    f"{label_of(coords)} has other marks in {source.name} than in an earlier store, "
                    "and all of a cell's replicates have the same; keep these stores apart"
                )
            found[tuple(coords.values())] = known if segments else state, segments + own
        first_run += len(source.runs)
    return found


def _pool(gathered: Cells, refuted: Refuted) -> Cells:
    cells, replaced, thinned = {}, 0, 0
    for point, (state, segments) in gathered.items():
        wrong = refuted.get(state.identity, {})
        sound = [segment for segment in segments if str(segment.version) not in wrong] or segments
        cells[point] = pooled(state, sound)
        if len(sound) < len(segments):
            replaced += 1
        versions = {segment.version for segment in sound}
        if len(versions) > 1:
            apart = (
                pooled(state, [part for part in sound if part.version == version]) for version in versions
            )
            if sum(each.complete for each, _ in apart) > cells[point][0].complete:
                thinned += 1
    for count, what in [
        (replaced, "samples that `bigjump verify --replay` has refuted were left out"),
        (thinned, "two stream versions drew on the same random numbers, and those count only once"),
    ]:
        if count:
            warnings.warn(f"in {count:,} of the cells, {what}", BigjumpWarning, stacklevel=3)
    return cells


def _copy(writer: Writer, index: Index, state: CellState, segments: list[Segment]) -> None:
    for version, facts in state.facts_by_version.items():
        writer.set_facts(index, version, facts, state.marks)
    size, shard, copied = writer.shard_size, 0, 0
    # The replicates not yet written, and the time that each took.
    waiting, seconds = Replicates(np.empty(0), dict.fromkeys(state.marks, np.empty(0))), np.empty(0)
    for segment in segments:
        samples, record = segment.read(), segment.record
        waiting = Replicates.joined([waiting, samples])
        seconds = np.r_[seconds, np.full(len(samples), record["cpu_seconds"] / record["count"])]
        copied += len(samples)
        while len(waiting) >= size or (len(waiting) and copied == state.complete):
            slot = writer.slot(index, shard, state.complete)
            if slot.start < slot.stop:  # or an interrupted merge wrote it
                receipt = writer.stager.stage(slot, waiting[:size], float(seconds[:size].sum()))
                writer.commit(receipt, run=segment.first_run + int(record["run"]))
            waiting, seconds, shard = waiting[size:], seconds[size:], shard + 1
    writer.finish(index, "merged")
