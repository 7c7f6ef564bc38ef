"""How the event happens: paths drawn given the event, in the user's own terms, and the laws that they estimate."""

import os
from collections.abc import Iterable
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import xarray as xr

from bigjump.analysis.draws import DRAW
from bigjump.analysis.lazy import lazy
from bigjump.analysis.path_laws import laws_of
from bigjump.analysis.selection import Selection, places, shown
from bigjump.applications.insurer_wording import InsurerWording
from bigjump.applications.wording import Wording
from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.levy.events import Barrier, Problem
from bigjump.levy.years import YearlyProblem
from bigjump.spec import Cell, SpecSource, limits, load_spec
from bigjump.spec.from_store import described_cells
from bigjump.storage.files import Files, Location
from bigjump.storage.format.layout import Axes, Point
from bigjump.storage.reading import Store, is_store

if TYPE_CHECKING:
    from bigjump.estimators.guided.paths import Paths
    from bigjump.estimators.years.paths import YearlyPaths

COUNT = 1000
_LABELS = ("time_label", "path_label", "level_label", "overshoot_label", "jump_label")
_MOST_PATHS = 100_000  # a run with `marks = true` serves for more


def paths(
    store: Location | SpecSource,
    *,
    select: Selection | None = None,
    count: int = COUNT,
    seed: int | None = None,
) -> xr.Dataset:
    """`count` paths given the event, for one problem of a spec, a store or a pack; see docs/analysis.md.

    `select` must leave one value of each swept key. Means over the paths, weighted by `weight`, estimate means given
    the event. The paths are drawn afresh from `seed`, by default the cell's own, and nothing is written.
    """
    _check("count", count, 1, _MOST_PATHS)
    if seed is not None:
        _check("seed", seed, 0, limits.SEED)
    cell, own_seed = _chosen(store, select or {})
    return paths_of(cell, own_seed if seed is None else int(seed), int(count))


def _check(name: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} = {value!r} must be a whole number from {least} to {most:,}")


def _chosen(source: Any, select: Selection) -> tuple[Cell, int]:
    """The one problem that is selected, and its seed."""
    if _is_spec(source):
        spec = load_spec(source)
        cells = {cell.point: cell for cell in spec.cells}
        return cells[_one_point(spec.axes, cells, select)], spec.seed
    store = Store(source)
    points = (tuple(store.coords(index).values()) for index in store.cells)
    return described_cells(store.specs)[_one_point(store.axes, points, select)]


def _is_spec(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike | Files):
        return True
    if isinstance(source, Files) or is_store(source):
        return False
    path = os.path.expanduser(source)
    return os.path.isfile(path) or path.lower().endswith(".toml")


def _one_point(axes: Axes, points: Iterable[Point], select: Selection) -> Point:
    """Of the draws of fitted parameters, the default is the fit."""
    chosen = places(axes, {DRAW: 0, **select} if 0 in axes.get(DRAW, ()) else select)
    wanted = [{axes[name][at] for at in own} for name, own in chosen.items()]
    held = [point for point in points if all(map(set.__contains__, wanted, point))]
    if not held:
        raise InputError("no cell with the selected values was ever asked for; choose others")
    several = {
        name: held[0][at]
        for at, name in enumerate(axes)
        if name != "algorithm" and len({point[at] for point in held}) > 1
    }
    if several:
        example = " ".join(f"--select {shown(name)}={value:.15g}" for name, value in several.items())
        raise InputError(
            f"paths are drawn for one value of {' and of '.join(several)}; choose, as with {example}"
        )
    return held[0]


def paths_of(cell: Cell, seed: int, count: int = COUNT) -> xr.Dataset:
    problem, wording = cell.levy_problem, cell.wording
    if wording.settled:
        raise InputError(f"{wording.settled}, and no path bears on its price")
    drawn, of_layers = _drawn(problem, wording, seed, count)
    columns = {"weight": drawn.weight} | drawn.marks | {"big_jumps": drawn.marks["big_jumps"].astype(int)}
    variables: dict[str, Any] = {name: ("path", column) for name, column in columns.items()}
    variables["jumps"] = ("path", "rank"), wording.jump(drawn.jumps) + 0.0  # which rids it of -0.0
    shape = count, drawn.points
    variables["path_time"] = ("path", "point"), lazy(shape, partial(_times, drawn))
    variables["path_value"] = ("path", "point"), lazy(shape, partial(_values, drawn, wording))
    coords = {shown(name): value for name, value in cell.coords.items() if name != "algorithm"}
    attrs = {
        "question": wording.question,
        "level": wording.level,
        "big_jump": float(wording.jump(drawn.big_jump)),
        "seed": seed,
    }
    attrs |= {name: getattr(wording, name) for name in _LABELS}
    attrs["given"] = "given the event" if wording.quantity != "price" else "in proportion to what they pay"
    if isinstance(problem.event, Barrier) and problem.event.c:
        attrs["path_label"] = "X(t) + c t"
    laws, flags = laws_of(columns, cell, drawn.facts)
    return xr.Dataset(variables | laws | of_layers, coords, attrs | {"flags": " | ".join(flags)})


def _drawn(
    problem: Problem, wording: Wording, seed: int, count: int
) -> tuple["Paths | YearlyPaths", dict[str, Any]]:
    """And the variables that say which paths used up each treaty with an annual limit. Only this needs Numba."""
    if not (isinstance(problem, YearlyProblem) and isinstance(wording, InsurerWording)):
        from bigjump.estimators.guided.paths import draw_paths

        return draw_paths(problem, wording.units, seed, count), {}

    from bigjump.estimators.years.paths import draw_yearly_paths

    drawn = draw_yearly_paths(problem, wording.units, seed, count)
    layers = zip(wording.book.layer_treaties, problem.years.layers, drawn.used_up.T, strict=True)
    limited = {place + 1: used_up > 0 for place, layer, used_up in layers if layer.capacity}
    if not limited:
        return drawn, {}
    treaties = sorted(limited)
    return drawn, {
        "treaty": treaties,
        "used_up": (("treaty", "path"), [limited[place] for place in treaties]),
    }


def _times(drawn: "Paths | YearlyPaths", key: tuple[Any, ...]) -> Floats:
    return drawn.traces[0][key]


def _values(drawn: "Paths | YearlyPaths", wording: Wording, key: tuple[Any, ...]) -> Floats:
    times, values = drawn.traces
    return wording.path(times[key], values[key])
