"""The one writer of a store. It takes in staged chunks, and never takes a sample away."""

import warnings
from dataclasses import replace
from datetime import UTC, datetime

from bigjump.errors import BigjumpWarning
from bigjump.storage.format import layout, records, streams
from bigjump.storage.format.cells import CellState, StoredFacts
from bigjump.storage.format.layout import Index
from bigjump.storage.format.marks import check_names, check_unchanged
from bigjump.storage.format.moments import Rows
from bigjump.storage.format.provenance import environment
from bigjump.storage.reading import Store, coords_of, label_of
from bigjump.storage.refuted import Refuted
from bigjump.storage.shards import Receipt, ShardReader, Slot, Stager, side_by_side
from bigjump.storage.writing.claim import Claim, Step
from bigjump.storage.writing.flusher import Flusher
from bigjump.storage.writing.pending_metadata import PendingMetadata
from bigjump.storage.writing.pending_shards import PendingShards
from bigjump.storage.writing.request import WriteRequest, certain

# Shards, and their bytes, that may queue behind a flush before the run waits too. They bound what a kill loses.
_MOST_STAGED, _MOST_IN_MEMORY = 2048, 2**26


class Writer:
    """For one thread at a time. Nothing that it is told reaches the store before `flush`."""

    def __init__(self, claim: Claim, request: WriteRequest, store: Store | None) -> None:
        self._claim, self.files, self.name = claim, claim.files, claim.files.name
        self._metadata, self._shards = PendingMetadata(request, store), PendingShards(store)
        self.shard_size = self._metadata.root.shard_size
        self.indices = list(self._metadata.asked)
        self.stager = Stager(claim.files, claim.folder, self.shard_size)
        self.versions, self._earlier_runs = request.versions, self._metadata.root.runs
        self._started = datetime.now(UTC).isoformat(timespec="seconds")
        self._workers: list[dict[str, str]] = []
        self._finished: dict[Index, str] = {}
        # For each cell, where the replicates end that it holds or that are being drawn.
        self._used = {index: cell.extent(self.shard_size) for index, cell in self._shards.cells.items()}
        self._length = max(self._used.values(), default=0)
        self._flusher, self._drew = Flusher(claim), False

    def state(self, index: Index) -> CellState:
        return self._metadata.cells[index]

    def records(self, index: Index) -> Rows:
        """A cell's records, in which a damaged shard counts as not drawn."""
        cell = self._shards.cells[index]
        rows = cell.rows.copy()
        if cell.owed:
            rows[list(cell.owed)] = 0
        return rows

    def reader(self, index: Index) -> ShardReader:
        """It finds the shards that are staged, too."""
        label = label_of(coords_of(self._metadata.root.axes, index))
        marks = self.state(index).marks
        return ShardReader(self.files, index, label, self.shard_size, marks, self._shards.cells[index].drafts)

    def damaged(self) -> list[tuple[Index, int, int, Rows]]:
        """The cell, shard, last replicate's stop and old record of all that is still to be drawn again."""
        return [
            (index, shard, shard * self.shard_size + count, cell.row(shard))
            for index, cell in self._shards.cells.items()
            for shard, count in cell.owed.items()
        ]

    def slot(self, index: Index, shard: int, stop: int, *, renew: bool = True) -> Slot:
        """What is left to draw for a shard to reach replicate `stop`, and to have again all that it had.

        Replicates that were to come from an older stream version are given to today's, unless `renew` is off.
        """
        cell, reader = self._shards.cells[index], self.reader(index)
        held, first = cell.row(shard), shard * self.shard_size
        if (
            held["count"]
            and shard not in cell.owed
            and shard not in cell.drafts
            and reader.fault(shard, held)
        ):
            cell.owed[shard] = int(held["count"])
        start = first if shard in cell.owed else first + int(held["count"])
        stop = max(start + cell.owed.get(shard, 0), min(stop, first + self.shard_size))
        if renew and start < stop:
            self._renew(index, start, stop)
        self._used[index] = max(self._used.get(index, 0), stop)
        state, kept = self.state(index), held if start > first else None
        draft, marks = cell.drafts.get(shard, ()), state.marks if state.facts else None
        return Slot(index, reader.label, shard, start, stop, state.spans(start, stop), kept, draft, marks)

    def first_slot(self, index: Index, stop: int) -> Slot:
        """The first `stop` replicates of a cell that has none, as one slot to be cut into shards once it is drawn."""
        draws = self.state(index).spans(0, stop)
        return Slot(index, self.reader(index).label, 0, 0, stop, draws, kept=None, draft=(), marks=None)

    def set_facts(self, index: Index, version: int, facts: StoredFacts, marks: tuple[str, ...] = ()) -> None:
        """Say what a reader must know about the replicates that a stream version gives a cell.

        Raises `RunError`, and changes nothing, if the cell cannot take these marks.
        """
        held, asked = self.state(index), self._metadata.asked.get(index)
        if held.facts:
            check_unchanged(marks, held.marks)
        else:
            check_names(marks, self._metadata.root.axes, self._metadata.root.marks)
        if version not in held.facts_by_version:
            self._metadata.set(index, replace(held.with_facts(version, facts), marks=marks))
            self._metadata.update(index, exact_bound=held.exact_bound and (asked or held).exact_bound)

    def note_worker(self, worker: dict[str, str]) -> None:
        if worker not in self._workers:
            self._workers.append(worker)

    def commit(self, receipt: Receipt, *, run: int | None = None) -> None:
        """Accept a staged shard, unless the shard has as much already. `run` names an earlier run that drew it."""
        index, shard, record = receipt.slot.index, receipt.slot.shard, receipt.record.copy()
        assert self.state(index).facts, "a cell's facts come before its samples"
        cell = self._shards.cells[index]
        held, owed, count = cell.row(shard), cell.owed.get(shard), int(record["count"])
        if count < (owed or held["count"] + 1):
            return
        if count > (owed or 0):
            self._metadata.reopen(index)
        elif count == held["count"] and record["checksum"] != held["checksum"]:
            why = "differ from the lost ones, which another CPU, library or stream version drew; they are as valid"
            warnings.warn(f"the mended samples of {receipt.slot.label} {why}", BigjumpWarning, stacklevel=2)
        record["run"] = len(self._earlier_runs) if run is None else run
        self._drew |= run is None
        self._shards.put(index, shard, record, receipt.size, receipt.draft)
        self._length = max(self._length, shard * self.shard_size + count)
        if len(self._shards.staged) >= _MOST_STAGED or self._shards.bytes_in_memory >= _MOST_IN_MEMORY:
            self._join()
            self.flush(wait=False)

    def finish(self, index: Index, reason: str) -> None:
        self._finished[index] = reason

    def is_finished(self, index: Index) -> bool:
        return bool(self.state(index).stopped) and not self._shards.cells[index].owed

    def finish_merge(self, refuted: Refuted) -> None:
        """Call the store whole, once it has all the samples and what is known against them."""
        self.flush()
        self._claim.write([{layout.REFUTED: layout.to_json(refuted)} if refuted else {}])
        self._metadata.amend(merging="")

    def flush(self, wait: bool = True) -> None:
        """Make all commits durable, in an order that leaves a sound store wherever it is cut short.

        Without `wait`, the writing goes on in the background, and is not begun while the last is still going.
        """
        if self._flusher.broken or (self._flusher.busy and not wait):
            return
        self._join()
        self._flusher.begin(lambda: (self._take_steps(), self._shards.take_superseded()))
        if wait:
            self._join()

    def close(self) -> None:
        self._flusher.close()

    def prepare_store(self) -> None:
        """Create or grow the store, and blank the samples that a killed run left without a record."""
        self._blank_unrecorded()
        self._metadata.amend(length=self._length)
        steps = self._metadata.lay_out(self.files)
        if not self.damaged() and layout.from_json(self.files.read(layout.DAMAGED)):
            steps.append({layout.DAMAGED: layout.to_json([])})
        self._claim.write(steps)

    def has_nothing_to_do(self) -> bool:
        pairs = ((asked, self.state(index)) for index, asked in self._metadata.asked.items())
        met = all(
            held.stopped
            and (certain(asked) or (asked.replicates, asked.precision) == (held.replicates, held.precision))
            for asked, held in pairs
        )
        return met and not (self._metadata.changed or self._shards.unsaved or self.damaged())

    def _blank_unrecorded(self) -> None:
        cells, size = self._shards.cells, self.shard_size
        places = [
            (self.reader(index), shard, cells[index].row(shard))
            for index, shard in self._shards.maybe_overgrown(self._metadata.cells, size)
        ]
        numbers = max((reader.numbers for reader, _, _ in places), default=size)
        found = side_by_side(lambda place: ShardReader.trimmed(*place), places, numbers)
        chunks = dict[str, bytes]()
        for (reader, shard, record), trimmed in zip(places, found, strict=True):
            if trimmed:
                chunks.update(zip(reader.keys(shard), trimmed, strict=True))
                self._shards.put(reader.index, shard, record, sum(map(len, trimmed)))
        self._claim.write([chunks])

    def _renew(self, index: Index, start: int, stop: int) -> None:
        state, used = self.state(index), max(self._used.get(index, 0), start)
        version = self.versions.get(state.method)
        if version and any(part.version != version for part in streams.between(state.streams, start, stop)):
            # The rest of a gap goes with it, so that a long one becomes one stream and not one for each shard.
            gap = streams.between(
                state.streams, stop, self._shards.cells[index].next_held(stop, self.shard_size)
            )
            stop += gap[0].size if gap and gap[0].version != version else 0
            renewed = streams.renewed(state.streams, start, min(stop, used), used, version)
            self._metadata.update(index, streams=renewed)

    def _take_steps(self) -> list[Step]:
        """What describes the new samples, then they and their records, and last what says that they are there."""
        metadata, grown = self._metadata, {index for index, _ in self._shards.staged}
        if self._drew:
            run = {"started": self._started, "driver": environment(), "workers": list(self._workers)}
            metadata.amend(runs=[*self._earlier_runs, run])
        steps = []
        if self._shards.unsaved:
            metadata.amend(length=self._length)
            steps = [*metadata.take_steps(), *self._shards.take_steps(metadata.cells)]
        for index in grown | self._finished.keys():
            cell, held = self._shards.cells[index], self.state(index).complete
            complete = max(records.leading(cell.rows, self.shard_size), held)
            if index in grown or complete > held:
                metadata.update(
                    index, complete=complete, chunk_bytes=cell.chunk_bytes(complete, self.shard_size)
                )
        for index, reason in self._finished.items():
            metadata.finish(index, reason)
        self._finished.clear()
        return [*steps, *metadata.take_steps()]

    def _join(self) -> None:
        self._flusher.wait()
        self._shards.moved(self.shard_size)
