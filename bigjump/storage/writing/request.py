"""What a run asks of a store, and whether the store can take it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bigjump.errors import InputError
from bigjump.storage.format.cells import CellState, Pages, page_for
from bigjump.storage.format.layout import Axes, Index, Point
from bigjump.storage.format.root import Root
from bigjump.storage.format.streams import under
from bigjump.storage.reading import Store, label_of

MOST_CELLS = 1_000_000  # on the grid that all of a store's specs span together


@dataclass(frozen=True)
class WriteRequest:
    """A cell that has `stopped` set is to be reproduced: it needs its `complete` replicates, from its streams."""

    dimensions: tuple[str, ...]
    cells: dict[Point, CellState]
    seeds: list[int]
    specs: list[dict[str, Any]]
    shard_size: int  # of a new store
    agrees_with: Callable[[Store], None]  # raises InputError if the specs contradict the store's
    versions: Mapping[str, int] = field(default_factory=dict)  # the stream version in which each method draws
    runs: list[dict[str, Any]] = field(default_factory=list)  # that a new store inherits
    merging: str = ""  # see `Root`

    def blank(self) -> Root:
        """The root of a store that has nothing yet."""
        pages = Pages(page_for(tuple(len(set(axis)) for axis in zip(*self.cells, strict=True))))
        axes: Axes = dict.fromkeys(self.dimensions, ())
        return Root(axes, self.shard_size, 0, self.seeds, [], self.runs, pages, self.merging)

    def grown(self, root: Root) -> Root:
        """New values go at the end of their axes, so that no chunk moves."""
        axes = {
            name: tuple(dict.fromkeys([*root.axes[name], *(point[place] for point in self.cells)]))
            for place, name in enumerate(self.dimensions)
        }
        size = math.prod(map(len, axes.values()))
        if size > MOST_CELLS:
            raise InputError(
                f"together the specs span a grid of {size:,} cells, and the limit for one store is "
                f"{MOST_CELLS:,}; use a new store"
            )
        return replace(root, axes=axes)

    def placed(self, axes: Axes) -> dict[Index, CellState]:
        places = [{value: place for place, value in enumerate(axis)} for axis in axes.values()]
        return {tuple(map(dict.__getitem__, places, point)): state for point, state in self.cells.items()}

    def check(self, store: Store) -> None:
        if self.merging and not store.root.merging:
            fix = "name a new folder to merge into"
            raise InputError(f"{store.name} is a store already, and was left as it is; {fix}")
        if not set(self.seeds) <= set(store.seeds):
            given, held = (", ".join(map(str, seeds)) for seeds in (self.seeds, store.seeds))
            fix = "use the store's seed, or run into a new store and pool the two with `bigjump merge`"
            raise InputError(
                f"seed = {given} contradicts the store {store.name}, which has seed = {held}; {fix}"
            )
        if self.dimensions != tuple(store.axes):
            given, held = (", ".join(names[:-1]) for names in (self.dimensions, tuple(store.axes)))
            fix = "a store cannot gain or lose an axis, so use a new one"
            raise InputError(f"the spec sweeps {given}, but the store {store.name} sweeps {held}; {fix}")
        self.agrees_with(store)
        self.grown(store.root)
        for index, state in store.cells.items():
            coords = store.coords(index)
            asked = self.cells.get(tuple(coords.values()))
            difference = _difference(asked, state) if asked and state.facts else ""
            if difference:
                raise InputError(f"in the store {store.name}, {label_of(coords)} {difference}")


def certain(asked: CellState) -> int:
    """The replicates that a cell will have whatever its samples are."""
    if asked.stopped:
        return asked.complete
    return 0 if asked.precision else asked.replicates


def _difference(asked: CellState, held: CellState) -> str:
    if asked.identity != held.identity:
        return "has another process, event or settings than the spec gives it; use a new store"
    if asked.stream_version < held.stream_version:
        return (
            f"was drawn with stream version {held.stream_version} of {held.method}, and this bigjump has only "
            f"version {asked.stream_version}; upgrade bigjump"
        )
    if asked.stopped and under(asked.streams, 0) != under(held.streams, 0):
        return "pools other substreams than the cell that is to be reproduced; use a new store"
    return ""
