"""Checking a store's samples against what its specs and seeds give today."""

import warnings
from collections import Counter, defaultdict

import numpy as np

from bigjump.analysis import versions
from bigjump.archive.older import Verdicts, release_of
from bigjump.archive.redraw import Drawer
from bigjump.errors import BigjumpWarning, InputError, RunError
from bigjump.replicates import Replicates
from bigjump.spec.stored_code import check_code
from bigjump.storage.format import streams
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.reading import Store

_ROUNDING = 1e-9  # of the largest sample, or of a mark's largest value: what another CPU's exp and log may account for
_MOST_NAMED = 200


class Replay:
    """Bits are tried first. An older stream version is also set beside a fresh estimate, as it may have been wrong."""

    def __init__(self, store: Store) -> None:
        self._store, self._drawer = store, Drawer(store)
        self.replayed, self.rounded = Counter[Index](), Counter[Index]()  # shards
        # Replicates whose bits are an older version's: their estimate agrees with a fresh one, or is too thin to tell.
        self.compared, self.unchecked = Counter[Index](), Counter[Index]()
        self._altered: list[str] = []
        self._older, self._verdicts = set[str](), Verdicts(store)

    def run(self, counts: dict[Index, np.ndarray], wanted: int) -> None:
        """Raises `RunError` for samples that should be the same and are not, and for estimates that are refuted.

        Raises `InputError` for an estimator whose code has changed; or is missing, once all other cells are replayed.
        """
        missing = {self._drawer.missing[index] for index in counts if index in self._drawer.missing}
        counts = {index: sizes for index, sizes in counts.items() if index not in self._drawer.missing}
        check_code((self._drawer.cells[index].method for index in counts), self._store)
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
        if missing:
            others = ", and its other cells replay as they should" if counts else ""
            raise InputError(
                f"the store {self._store.name} is whole{others}, but {'; and '.join(sorted(missing))}"
            )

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
                agrees = self._verdicts.judge(index, self._drawer.cells[index], version, found[version])
                if version in differing and agrees is not False:
                    (self.compared if agrees else self.unchecked)[index] += int(found[version].replicates)
                    self._older.add(release_of(self._drawer.cells[index].method, version))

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
        held, start = store.reader(index).read_replicates(shard, record), shard * store.shard_size
        for part in streams.between(store.cells[index].streams, start, start + len(held)):
            gap = _gap(self._drawer.draw(index, [part.span])[0], held[: part.size])
            if gap > _ROUNDING:
                differing.add(part.version)
            held, largest_gap = held[part.size :], max(largest_gap, gap)
        if self._drawer.version(index) in differing:
            self._altered.append(f"{store.label(index)}: shard {shard}")
        if not differing:
            self.replayed[index] += 1
            if largest_gap:
                self.rounded[index] += 1
        return differing

    def _report(self) -> None:
        name, kept = self._store.name, self._verdicts.keep()
        rounded = self.rounded.total()
        if rounded:
            _warn(
                f"{rounded} replayed shards differ from the stored ones by rounding, as on another CPU or library"
            )
        if self._older:
            releases = " or ".join(sorted(self._older))
            outcomes = [
                (self.compared, "compared with fresh, independent estimates instead, and in agreement"),
                (self.unchecked, "too few effective samples to confirm an estimate by"),
            ]
            told = "; ".join(f"{what}: {len(cells):,} of its cells" for cells, what in outcomes if cells)
            _warn(f"{name} has samples of an older stream version, whose bits only {releases} gives; {told}")
        faults = []
        if self._altered:
            faults.append(
                f"the store {name} has samples that its spec and seed do not give here. They match their checksums, "
                f"so either they were replaced on purpose or another CPU or library draws differently:"
                f"{_lines(self._altered)}"
            )
        if self._verdicts.findings:
            flagged = "They are now flagged" if kept else "It cannot be written to, so they are not flagged"
            faults.append(
                f"the store {name} is whole, but these cells' estimates disagree with fresh ones:"
                f"{_lines(self._verdicts.findings)}\n{flagged} in its summary. To draw every cell anew: bigjump run "
                f"{name} --store NEW. To draw these alone, run a spec of only them into a new store, and merge the two"
            )
        if faults:
            raise RunError("\n".join(faults))


def _gap(drawn: Replicates, held: Replicates) -> float:
    """The largest difference in the samples or in a mark, relative to the largest that is held."""
    if list(drawn.marks) != list(held.marks):
        return np.inf
    largest_gap = 0.0
    for ours, theirs in zip(drawn.columns, held.columns, strict=True):
        differs = (ours != theirs) & ~(np.isnan(ours) & np.isnan(theirs))
        if differs.any():
            gap = np.abs(ours[differs] - theirs[differs]).max()
            scale = np.abs(theirs[np.isfinite(theirs)]).max(initial=0.0)
            if not (np.isfinite(gap) and scale):
                return np.inf
            largest_gap = max(largest_gap, gap / scale)
    return largest_gap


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
