"""The summary of a store: an estimate for each cell, its error, and whether to trust it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from bigjump.analysis import diagnostics, reanalysis, statistics
from bigjump.analysis.reanalysis import Source
from bigjump.analysis.selection import Selection, places, shown
from bigjump.errors import InputError
from bigjump.levy import theory
from bigjump.spec.from_store import stored_cells
from bigjump.storage.files import Location
from bigjump.storage.format import moments
from bigjump.storage.format.cells import CellState
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.reading import Store, Suspects

_MOST_RESAMPLES = 100_000
_DAMAGED = "some of its samples are lost, though these figures include them; `bigjump run` draws them again"


def summarize(
    store: Location,
    *,
    select: Selection | None = None,
    first: int | None = None,
    confidence: float = 0.95,
    bootstrap: int = 0,
    running: bool = False,
    recompute: bool = False,
) -> xr.Dataset:
    """Each cell's estimate, errors, diagnostics and flags; docs/analysis.md lists the variables.

    `select` maps a dimension to a value or a list of them. By default only the shards' stored moments are read.
    The raw samples are read, lazily and in bounded memory, to use the `first` so many replicates alone, to add a
    `bootstrap` interval from that many resamples, to add `running` means, or just to `recompute` everything.
    """
    _check(first, confidence, bootstrap)
    grid = _Grid.of(Store(store), select, first)
    extras: dict[str, Any] = {}
    if first is not None or bootstrap or running or recompute:
        extras = _reanalysed(grid, running, bootstrap, confidence)
    summary = xr.Dataset(
        {name: (grid.dims, values) for name, values in _columns(grid, confidence)}, grid.coords
    )
    summary.attrs["confidence"] = confidence
    return summary.assign(extras | _decay(grid, summary))


def _check(first: Any, confidence: Any, bootstrap: Any) -> None:
    if first is not None and (isinstance(first, bool) or not isinstance(first, Integral) or first < 1):
        raise InputError(f"first = {first!r} must be a whole number of replicates, 1 or more")
    if not (isinstance(confidence, Real) and 0 < float(confidence) < 1):
        raise InputError(f"confidence = {confidence!r} must lie between 0 and 1, as 0.95 does")
    if not isinstance(bootstrap, Integral) or not (
        bootstrap == 0 or 100 <= int(bootstrap) <= _MOST_RESAMPLES
    ):
        raise InputError(
            f"bootstrap = {bootstrap!r} must be a number of resamples from 100 to {_MOST_RESAMPLES:,}"
        )


@dataclass
class _Grid:
    """The selected cells. A `place` is on this grid, and an `index` on the store's."""

    store: Store
    coords: dict[str, list[Any]]
    indices: dict[Index, Index]  # by place, for the cells that were ever asked for
    sources: dict[Index, Source]
    moments: Rows

    @classmethod
    def of(cls, store: Store, select: Selection | None, first: int | None) -> "_Grid":
        chosen = places(store.axes, select)
        coords = {shown(name): [store.axes[name][at] for at in held] for name, held in chosen.items()}
        totals = np.zeros([len(held) for held in chosen.values()], moments.MOMENTS)
        place_of = dict(zip(product(*chosen.values()), np.ndindex(totals.shape), strict=True))
        indices = {place: index for index, place in place_of.items() if index in store.cells}
        records = ((i, store.records(i)) for i in indices.values()) if select else store.all_records()
        sources = {}
        for index, rows in records:
            sources[place_of[index]] = Source.first(first, store.reader(index), rows)
            totals[place_of[index]] = moments.combine(rows)
        return cls(store, coords, indices, sources, totals)

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.coords)

    def entry(self, place: Index) -> CellState:
        return self.store.cells[self.indices[place]]

    def column(self, value: Callable[[Index], Any], otherwise: Any) -> np.ndarray:
        values = np.full(self.moments.shape, otherwise, object if isinstance(otherwise, str) else None)
        for place in self.indices:
            values[place] = value(place)
        return values


def _columns(grid: _Grid, confidence: float) -> Iterator[tuple[str, np.ndarray]]:
    found, count = statistics.finalise(grid.moments), grid.moments["count"]
    binary = grid.column(lambda place: grid.entry(place).exact_bound, False)
    cutoff = grid.column(lambda place: grid.entry(place).facts.get("cutoff", 0.0), 0.0)
    bias = grid.column(lambda place: grid.entry(place).facts.get("bias", 0.0), 0.0)
    seconds = grid.column(lambda place: grid.sources[place].cpu_seconds, 0.0)
    work = found["relative_error"] ** 2 * seconds / np.maximum(count, 1)
    identity = grid.column(lambda place: grid.entry(place).identity, "")
    distance, apart = diagnostics.agreement(grid.moments, binary, bias, identity, grid.coords["algorithm"])

    suspects, doubts = Suspects(grid.store), {}
    for place, index in grid.indices.items():
        doubts[place] = [
            *diagnostics.doubts(grid.moments[place], grid.entry(place), found["std_error"][place])
        ]
        doubts[place] += [
            f"disagrees with {label}, so one of them is wrong" for label in apart.get(place, ())
        ]
        doubts[place] += [_DAMAGED] * bool(suspects.bad(index, grid.sources[place].rows))

    yield "replicates", count.astype(np.int64)
    yield from ((name, found.pop(name)) for name in ("mean", "variance", "std_error", "relative_error"))
    yield "cpu_seconds", seconds
    yield from zip(("lower", "upper"), statistics.interval(grid.moments, binary, confidence), strict=True)
    yield "nonzero", grid.moments["nonzero"].astype(np.int64)
    yield from found.items()
    yield from {"work": work, "efficiency": statistics.efficiency(work), "disagreement": distance}.items()
    yield from {"truncated": cutoff > 0, "cutoff": cutoff, "bias": bias}.items()
    yield "method", grid.column(lambda place: grid.entry(place).method, "")
    yield "stopped", grid.column(lambda place: grid.entry(place).stopped, "")
    yield "trusted", grid.column(lambda place: not doubts[place], False)
    yield "flags", grid.column(lambda at: " | ".join([*doubts[at], *diagnostics.remarks(grid.entry(at))]), "")


def _reanalysed(grid: _Grid, running: bool, resamples: int, confidence: float) -> dict[str, Any]:
    """Replace the grid's moments by those of the raw samples. Returns the further variables that were asked for."""
    passes = reanalysis.read_all(list(grid.sources.values()), running, groups=resamples > 0)
    bounds = np.full((*grid.moments.shape, 2), np.nan)
    upto = np.zeros((*grid.moments.shape, reanalysis.CHECKPOINTS * running), moments.MOMENTS)
    for (place, source), found in zip(grid.sources.items(), passes, strict=True):
        grid.moments[place], upto[place] = found.moments, found.running
        if resamples and found.moments["m2"] > 0:
            bounds[place] = reanalysis.bootstrap(source, found.group_sums, resamples, confidence)
    extras: dict[str, Any] = {}
    if resamples:
        extras |= {
            "bootstrap_lower": (grid.dims, bounds[..., 0]),
            "bootstrap_upper": (grid.dims, bounds[..., 1]),
        }
    if running:
        along = statistics.finalise(upto) | {"replicates": upto["count"].astype(np.int64)}
        names = ("replicates", "mean", "std_error")
        extras |= {f"running_{name}": ((*grid.dims, "checkpoint"), along[name]) for name in names}
    return extras


def _decay(grid: _Grid, summary: xr.Dataset) -> dict[str, Any]:
    """How the probability falls with n: as fitted, and as the theory has it."""
    cells = stored_cells(grid.store)
    approximation = grid.column(
        lambda place: theory.approximation(cells[grid.indices[place]].problem), np.nan
    )
    exponent = grid.column(lambda place: theory.decay_exponent(cells[grid.indices[place]].problem), np.nan)
    mean, error = summary["mean"].values, summary["std_error"].values
    usable = diagnostics.enough(summary["effective_size"].values) & (mean > 0) & (error > 0)
    fitted, fit_error = statistics.fit_decay(np.array(grid.coords["n"], float), mean, error, usable)
    others = tuple(name for name in grid.dims if name != "n")
    return {
        "approximation": (grid.dims, approximation),
        "decay_exponent": (others, fitted),
        "decay_exponent_std_error": (others, fit_error),
        "theory_decay_exponent": (others, np.fmax.reduce(exponent, axis=1)),
    }
