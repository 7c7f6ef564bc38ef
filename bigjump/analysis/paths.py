"""How the event happens: paths drawn given the event, in the user's own terms, and the laws that they estimate."""

from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from bigjump.analysis.draws import DRAW
from bigjump.analysis.path_laws import cap, laws_of
from bigjump.analysis.selection import Selection, places, shown
from bigjump.errors import InputError
from bigjump.estimators.guided.paths import Paths, draw_paths
from bigjump.levy.events import Barrier, Passage, Problem
from bigjump.spec import Cell, limits
from bigjump.spec.from_store import described_cells
from bigjump.storage.files import Location
from bigjump.storage.reading import Store

COUNT = 1000
_LABELS = ("time_label", "path_label", "level_label", "overshoot_label", "jump_label")
_MOST_PATHS = 100_000  # as each is held in memory, with hundreds of points
_BIG = 0.25  # a big jump is at least this share of the distance to the level, or of the cap if that is less


def paths(
    store: Location, *, select: Selection | None = None, count: int = COUNT, seed: int | None = None
) -> xr.Dataset:
    """`count` paths given the event, for one problem of a store or pack; docs/analysis.md lists the variables.

    `select` must leave one value of each swept key. Means over the paths, weighted by `weight`, estimate means given
    the event. The paths are drawn afresh from `seed`, by default the cell's own, and the store is not changed.
    """
    _check("count", count, 1, _MOST_PATHS)
    if seed is not None:
        _check("seed", seed, 0, limits.SEED)
    cell, own_seed = _chosen(Store(store), select or {})
    return paths_of(cell, own_seed if seed is None else int(seed), int(count))


def _check(name: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} = {value!r} must be a whole number from {least} to {most:,}")


def _chosen(store: Store, select: Selection) -> tuple[Cell, int]:
    """The one problem that is selected, and its seed. Of the draws of fitted parameters, the default is the fit."""
    chosen = places(store.axes, {DRAW: 0, **select} if 0 in store.axes.get(DRAW, ()) else select)
    held = [
        index
        for index in store.cells
        if all(at in own for at, own in zip(index, chosen.values(), strict=True))
    ]
    if not held:
        raise InputError(
            "no cell with the selected values was ever run; `bigjump summary` lists those that were"
        )
    first = store.coords(held[0])
    keys = [
        name
        for at, name in enumerate(first)
        if name != "algorithm" and len({index[at] for index in held}) > 1
    ]
    if keys:
        example = " ".join(f"--select {shown(name)}={first[name]:.15g}" for name in keys)
        raise InputError(
            f"paths are drawn for one value of {' and of '.join(keys)}; choose, as with {example}"
        )
    return described_cells(store.specs)[tuple(first.values())]


def _drawn(problem: Problem, seed: int, count: int) -> Paths:
    """The sampler does not watch a level that is reached from the start, so that crossing is filled in here."""
    drawn, event = draw_paths(problem, seed, count), problem.event
    if isinstance(event, Passage) and not (event.level or event.strict):
        zero = np.zeros(count)
        return drawn._replace(time=zero, position=zero, jumps=np.zeros_like(drawn.jumps), largest_drop=zero)
    return drawn


def paths_of(cell: Cell, seed: int, count: int = COUNT) -> xr.Dataset:
    if cell.wording.settled:
        raise InputError(f"{cell.wording.settled}, and no path bears on its price")
    drawn, wording = _drawn(cell.levy_problem, seed, count), cell.wording
    beyond, jumps = drawn.position - drawn.level, wording.jump(drawn.jumps) + 0.0  # which rids it of -0.0
    values, big = wording.path(drawn.times, drawn.values), _BIG * min(drawn.level, cap(cell.levy_problem))
    columns = {
        "weight": drawn.weight,
        "time": drawn.time,
        "overshoot": np.where(beyond >= 0, wording.overshoot(beyond), np.nan),
        "final": values[np.arange(count), np.isfinite(drawn.values).sum(axis=1) - 1],
        "largest_jump": jumps[:, 0],
        "second_jump": jumps[:, 1],
        "largest_jump_back": wording.jump(-drawn.largest_drop) + 0.0,
        "big_jumps": np.sum((drawn.jumps > 0) & (drawn.jumps >= big), axis=1),
    }
    variables: dict[str, Any] = {name: ("path", column) for name, column in columns.items()}
    variables["jumps"] = ("path", "rank"), jumps
    variables["path_time"] = ("path", "point"), drawn.times
    variables["path_value"] = ("path", "point"), values
    coords = {shown(name): value for name, value in cell.coords.items() if name != "algorithm"}
    attrs = {
        "question": wording.question,
        "level": wording.level,
        "big_jump": float(wording.jump(big)),
        "seed": seed,
    }
    attrs |= {name: getattr(wording, name) for name in _LABELS}
    attrs["given"] = "given the event" if wording.quantity != "price" else "in proportion to what they pay"
    if isinstance(cell.levy_problem.event, Barrier) and cell.levy_problem.event.c:
        attrs["path_label"] = "X(t) + c t"
    laws, flags = laws_of(columns, cell)
    return xr.Dataset(variables | laws, coords, attrs | {"flags": " | ".join(flags)})
