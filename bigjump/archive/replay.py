"""Checking a store's samples against what its specs and seeds give today."""

import warnings
from collections import Counter, defaultdict
from contextlib import suppress

import numpy as np

from bigjump import tasks
from bigjump.archive.redraw import Drawer
from bigjump.errors import BigjumpWarning, InputError, RunError
from bigjump.storage import versions
from bigjump.storage.files import WritableFiles
from bigjump.storage.format import layout, moments, streams
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.reading import Store
from bigjump.storage.versions import Estimate

_ROUNDING = 1e-9  # of a shard's largest sample: what another CPU's exp and log may account for
_RELEASES = {1: "bigjump 0.1.0 (commit c2fb354)"}  # that draws each stream version but today's
_MOST_NAMED = 200

# A fresh estimate takes replicates so far along the seed's that no cell can hold them. It doubles them until it is
# twice as sharp as the stored one or good to 0.1%, or has cost about a second.
_FRESH_START, _FRESH_FIRST, _FRESH_MOST = 2**60, 4096, 2**22
_FRESH_PRECISION, _FRESH_DRAWS = 1e-3, 5e8


class Replay:
    """Bits are tried first. An older stream version is also set beside a fresh estimate, as it may have been wrong."""

    def __init__(self, store: Store) -> None:
        self._store, self._drawer = store, Drawer(store)
        self.replayed, self.rounded = Counter[Index](), Counter[Index]()  # shards
        self.compared = Counter[
            Index
        ]()  # replicates whose bits are an older version's, and whose estimate agrees
        self._altered: list[str] = []
        self._older = set[int]()
        self._wrong: list[str] = []
        self._refuted = {identity: dict(own) for identity, own in store.refuted.items()}

    def run(self, counts: dict[Index, np.ndarray], wanted: int) -> None:
        """Raises `RunError` for samples that should be the same and are not, and for estimates that are refuted."""
        chosen = _choose(counts, wanted)
        for index, sizes in counts.items():
            state, today = self._store.cells[index], self._drawer.version(index)
            if state.stream_version > today:
                label = f"{self._store.label(index)} in {self._store.name}"
                raise RunError(f"{label} has a newer stream version than this bigjump draws; upgrade bigjump")
            older = sorted(state.replicates_by_version(sizes, self._store.shard_size).keys() - {today})
            if older or index in chosen:
                self._cell(index, chosen.get(index, []), older)
        self._report()

    def _cell(self, index: Index, shards: list[int], older: list[int]) -> None:
        store, state = self._store, self._store.cells[index]
        rows, differing = store.records(index), set[int]()
        try:
            for shard in sorted({*shards, *(self._telling_shard(index, rows, version) for version in older)}):
                differing |= self._shard(index, shard, rows[shard])
        except InputError:  # today's version refuses the cell, so only another method can speak to it
            if not older:
                raise
            differing = set(older)
        found = versions.estimates(state, store.reader(index), rows) if older else {}
        for version in older:
            if version in differing or found[version].has_error_bar:
                agrees = self._compare(index, version, found[version])
                if agrees and version in differing:
                    self.compared[index] += int(found[version].replicates)
                    self._older.add(version)

    def _telling_shard(self, index: Index, rows: Rows, version: int) -> int:
        """Of the shards that a version has a part in, the one with the most hits: zeros match any version's."""
        size, offset, has_part = self._store.shard_size, 0, np.zeros(len(rows), bool)
        starts = size * np.arange(len(rows))
        for stream in streams.between(self._store.cells[index].streams, 0, size * len(rows)):
            start, offset = offset, offset + stream.size
            if stream.version == version:
                has_part |= np.minimum(starts + rows["count"], offset) > np.maximum(starts, start)
        return int(np.argmax(np.where(has_part, rows["nonzero"], -1)))

    def _shard(self, index: Index, shard: int, record: Rows) -> set[int]:
        """Draw a shard again, and return the stream versions whose part of it is not what is stored."""
        store, differing, largest_gap = self._store, set[int](), 0.0
        held, start = store.reader(index).read(shard, record), shard * store.shard_size
        for part in streams.between(store.cells[index].streams, start, start + len(held)):
            gap = np.abs(self._drawer.draw(index, [part.span])[0] - held[: part.size]).max()
            if gap > _ROUNDING * record["largest"]:
                differing.add(part.version)
            held, largest_gap = held[part.size :], max(largest_gap, gap)
        if self._drawer.version(index) in differing:
            self._altered.append(f"{store.label(index)}: shard {shard}")
        if not differing:
            self.replayed[index] += 1
            self.rounded[index] += bool(largest_gap)
        return differing

    def _compare(self, index: Index, version: int, stored: Estimate) -> bool:
        fresh, state = self._fresh(index, stored), self._store.cells[index]
        verdicts = self._refuted.setdefault(state.identity, {})
        verdicts.pop(str(version), None)
        if not versions.disagree(stored, fresh):
            return True
        finding = f"its samples of stream version {version} give {stored}, but a fresh estimate is {fresh}"
        verdicts[str(version)] = f"{finding}; {versions.REMEDY}"
        self._wrong.append(f"{self._store.label(index)}: {finding}")
        return False

    def _fresh(self, index: Index, stored: Estimate) -> Estimate:
        """By the default method, as the sharpest. Samples too thin for an error bar are set beside their own."""
        cell, seed = self._drawer.cells[index], self._store.cells[index].streams[-1].seed
        best = tasks.METHODS[tasks.DEFAULT_METHOD]()
        method, other = (best, cell.method) if stored.has_error_bar else (cell.method, best)
        try:
            sampler = (
                self._drawer.sampler(index) if method == cell.method else tasks.prepare(cell.problem, method)
            )
        except InputError:
            method, sampler = other, tasks.prepare(cell.problem, other)
        parts, drawn = [], 0
        while True:
            more = drawn or _FRESH_FIRST
            parts.append(
                moments.chunk(tasks.draw(sampler, seed, _FRESH_START + drawn, _FRESH_START + drawn + more)[0])
            )
            drawn += more
            total = moments.combine(np.array(parts, moments.MOMENTS))
            fresh = Estimate.of(total, sampler.facts._asdict(), method.is_binary(cell.problem))
            sharp = fresh.mean > 0 and fresh.error <= max(stored.error / 2, _FRESH_PRECISION * fresh.mean)
            spent = drawn >= min(_FRESH_MOST, _FRESH_DRAWS / sampler.facts.cost)
            if (sharp and fresh.has_error_bar) or spent or sampler.facts.exact:
                return fresh

    def _report(self) -> None:
        name, kept = self._store.name, self._keep_verdicts()
        if rounded := self.rounded.total():
            _warn(
                f"{rounded} replayed shards differ from the stored ones by rounding, as on another CPU or library"
            )
        if self.compared:
            releases = " and ".join(
                _RELEASES.get(version, "the release that drew them") for version in self._older
            )
            _warn(
                f"{len(self.compared):,} cells of {name} have samples of an older stream version, whose bits only "
                f"{releases} gives; they were compared with fresh, independent estimates instead, and agree"
            )
        faults = []
        if self._altered:
            faults.append(
                f"the store {name} has samples that its spec and seed do not give here. They match their checksums, "
                f"so either they were replaced on purpose or another CPU or library draws differently:"
                f"{_lines(self._altered)}"
            )
        if self._wrong:
            flagged = (
                "They are now flagged" if kept else "The store cannot be written to, so they are not flagged"
            )
            faults.append(
                f"the store {name} is whole, but has estimates from an older stream version that fresh ones refute:"
                f"{_lines(self._wrong)}\n{flagged} in its summary. To draw every cell anew: bigjump run {name} "
                "--store NEW. For these cells alone, run a spec that has only them into a new store"
            )
        if faults:
            raise RunError("\n".join(faults))

    def _keep_verdicts(self) -> bool:
        refuted, files = {identity: own for identity, own in self._refuted.items() if own}, self._store.files
        if refuted == self._store.refuted:
            return True
        if isinstance(files, WritableFiles):
            with suppress(RunError):
                files.replace({layout.DOUBTS: layout.to_json(refuted)}, layout.PRIVATE)
                return True
        return False


def _choose(counts: dict[Index, np.ndarray], wanted: int) -> dict[Index, list[int]]:
    """A random shard of each cell in turn, until there are enough."""
    random, chosen = np.random.default_rng(), defaultdict(list)
    turns = [
        (turn, random.random(), index, int(shard))
        for index, sizes in counts.items()
        for turn, shard in enumerate(random.permutation(np.flatnonzero(sizes))[:wanted])
    ]
    for _, _, index, shard in sorted(turns)[:wanted]:
        chosen[index].append(shard)
    return dict(chosen)


def _lines(lines: list[str]) -> str:
    more = [f"and {len(lines) - _MOST_NAMED:,} more"] if len(lines) > _MOST_NAMED else []
    return "".join(f"\n  {line}" for line in [*lines[:_MOST_NAMED], *more])


def _warn(message: str) -> None:
    warnings.warn(message, BigjumpWarning, stacklevel=5)
