"""Checking a store against its records and against fresh draws, and mending what is found."""

import warnings
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import xarray as xr

from bigjump import tasks
from bigjump.errors import BigjumpWarning, InputError, RunError
from bigjump.spec.from_store import stored_cells
from bigjump.storage.files import Location
from bigjump.storage.format.cells import Span
from bigjump.storage.format.layout import Index
from bigjump.storage.inspection import inspect
from bigjump.storage.reading import Store
from bigjump.storage.writing.writer import Writer

REPLAYS = 32
_ROUNDING = 1e-9  # of a shard's largest sample: what another CPU's exp and log may account for


def verify(store: Location, *, replay: bool | int = False) -> xr.Dataset:
    """Read every recorded shard of a store or pack, and raise `RunError` naming the cells of any that is not whole.

    The next `run` on the store mends what was found. `replay` also draws shards again and compares: 32 of them,
    or as many as it says, chosen at random and spread over the cells. Returns each cell's number of `shards`,
    of `replicates`, and of shards `replayed`.
    """
    if not isinstance(replay, int | np.integer) or replay < 0:
        raise InputError(f"replay = {replay!r} must be True, False or a number of shards")
    source = Store(store)
    counts = inspect(source)
    chosen = _choose(source, counts, REPLAYS if replay is True else int(replay))
    if chosen:
        _replay(source, chosen)
    table = np.zeros((*source.shape, 3), np.int64)
    for index, sizes in counts.items():
        table[index] = np.count_nonzero(sizes), sizes.sum(), len(chosen.get(index, ()))
    columns = zip(("shards", "replicates", "replayed"), np.moveaxis(table, -1, 0), strict=True)
    coords = {name: list(axis) for name, axis in source.axes.items()}
    return xr.Dataset({name: (list(coords), values) for name, values in columns}, coords)


def mend(writer: Writer) -> None:
    """Draw again, in this process, the damaged shards that a run's own plan did not cover."""
    if not (damaged := writer.damaged()):
        return
    store = Store(writer.files)
    drawer = _Drawer(store)
    for index, shard, stop in damaged:
        if not drawer.can_draw(index):
            raise RunError(
                f"cannot mend {store.label(index)} in {store.name}: it was drawn with another stream version; "
                "restore it from a backup, or run the release that drew it"
            )
        slot = writer.slot(index, shard, stop)
        writer.commit(writer.stager.stage(slot, *drawer.draw(index, slot.draws)))
        writer.flush()


class _Drawer:
    """Draws a store's replicates again, from its own specs."""

    def __init__(self, store: Store) -> None:
        self.entries, self.cells = store.cells, stored_cells(store)
        self.sampler = lru_cache(maxsize=1)(self._prepare)

    def can_draw(self, index: Index) -> bool:
        return self.entries[index].stream_version == self.cells[index].method.stream_version

    def draw(self, index: Index, spans: Iterable[Span]) -> tuple[np.ndarray, float]:
        return tasks.draw_spans(self.sampler(index), spans)

    def _prepare(self, index: Index) -> tasks.Sampler:
        return tasks.prepare(self.cells[index].problem, self.cells[index].method)


def _choose(store: Store, counts: dict[Index, np.ndarray], wanted: int) -> dict[Index, list[int]]:
    """A random shard of each cell in turn, until there are enough."""
    drawn = [index for index, sizes in counts.items() if wanted and sizes.any()]
    versions = {name: method.stream_version for name, method in tasks.METHODS.items()}
    cells = [i for i in drawn if store.cells[i].stream_version == versions.get(store.cells[i].method)]
    if len(cells) < len(drawn):
        message = (
            f"{len(drawn) - len(cells)} of the {len(drawn)} cells of {store.name} are whole but cannot be replayed, "
            "as they have another stream version; replay them with the release that drew them"
        )
        if not cells:
            raise RunError(message)
        warnings.warn(message, BigjumpWarning, stacklevel=3)
    random, chosen = np.random.default_rng(), defaultdict(list)
    turns = [
        (turn, random.random(), index, int(shard))
        for index in cells
        for turn, shard in enumerate(random.permutation(np.flatnonzero(counts[index]))[:wanted])
    ]
    for _, _, index, shard in sorted(turns)[:wanted]:
        chosen[index].append(shard)
    return dict(chosen)


def _replay(store: Store, chosen: dict[Index, list[int]]) -> None:
    drawer, different, rounded = _Drawer(store), [], 0
    for index, shards in sorted(chosen.items()):
        rows = store.records(index)
        for shard in sorted(shards):
            held, start = store.reader(index).read(shard, rows[shard]), shard * store.shard_size
            fresh, _ = drawer.draw(index, store.cells[index].spans(start, start + len(held)))
            gap = np.abs(fresh - held).max()
            if gap > _ROUNDING * rows["largest"][shard]:
                different.append(f"\n  {store.label(index)}: shard {shard}")
            rounded += bool(gap)
    if different:
        raise RunError(
            f"the store {store.name} has samples that its spec and seed do not give here. They match their "
            "checksums, so either they were replaced on purpose or another CPU or library draws differently:"
            + "".join(different)
        )
    if rounded:
        message = (
            f"{rounded} replayed shards differ from the stored ones by rounding, as on another CPU or library"
        )
        warnings.warn(message, BigjumpWarning, stacklevel=3)
