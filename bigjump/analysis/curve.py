"""The part of each answer in which one mark is at most a limit, for many limits in one pass."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bigjump.analysis.conditions import (
    MarkCondition,
    Where,
    as_number,
    equal_range,
    lacks_any,
    meeting,
    parse_conditions,
)
from bigjump.analysis.curve_limits import default_limits, rounded_up
from bigjump.analysis.grid import Grid
from bigjump.analysis.parts import marked_grid
from bigjump.analysis.scan import Portion, scan
from bigjump.analysis.selection import Selection
from bigjump.analysis.statistics import Mask
from bigjump.analysis.summary import attributes, check_confidence, columns, part_of
from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.storage.files import Location
from bigjump.storage.format import moments
from bigjump.storage.format.moments import Rows
from bigjump.storage.reading import Store

POINTS = 20  # roughly, where no limits are given
_MOST_LIMITS = 10_000
_VARIABLES = (
    *("replicates", "mean", "std_error", "lower", "upper", "fraction", "fraction_std_error"),
    *("nonzero", "effective_size", "method", "trusted", "flags", "exact"),
)


def curve(
    store: Location,
    of: str,
    *,
    at: ArrayLike | None = None,
    where: Where = None,
    select: Selection | None = None,
    confidence: float = 0.95,
) -> xr.Dataset:
    """For each limit in `at`, the part of each cell's answer in which the mark `of` is at most that limit.

    With `of="time"`, that is the probability of ruin by each earlier time. The result has a summary's dimensions,
    and one more that is named after the mark. Without `at`, about 20 round limits span the stored values. `where`
    adds conditions, as for `summarize`. The stored samples are read once, in bounded memory, and nothing is drawn.
    """
    return curve_of(Store(store), of, at, where, select, confidence, POINTS)


def curve_of(
    store: Store,
    of: str,
    at: ArrayLike | None,
    where: Where,
    select: Selection | None,
    confidence: float,
    points: int,
) -> xr.Dataset:
    check_confidence(confidence)
    if not isinstance(of, str):
        raise InputError(f'of = {of!r} must be the name of a mark, such as "time"')
    conditions = parse_conditions(where)
    grid = marked_grid(store, [of, *(condition.mark for condition in conditions)], select)
    limits = default_limits(grid, of, conditions, points) if at is None else _checked(at)
    found = _binned(grid, of, conditions, limits)
    if at is None and found.bins[..., -1]["count"].any():  # so that the curve ends with the whole answer
        limits = np.append(limits, rounded_up(found.highest))

    limited = part_of(grid, grid.moments, conditions, found.lacking)
    parts = _accumulated(found.bins[..., : len(limits)], grid.moments["count"])
    by_limit = [
        dict(columns(limited.with_moments(part, (*conditions, MarkCondition(of, "<=", limit))), confidence))
        for part, limit in zip(parts, limits, strict=True)
    ]
    dimension = f"mark_{of}" if of in _VARIABLES else of
    variables: dict[str, Any] = {
        name: ((*grid.dims, dimension), np.stack([own[name] for own in by_limit], axis=-1))
        for name in _VARIABLES
    }
    attrs = attributes(limited, confidence) | {"of": of}
    return xr.Dataset(variables, grid.coords | {dimension: limits}, attrs)


def _checked(at: Any) -> Floats:
    given = np.ravel(np.array(at, object)).tolist()
    for value in given:
        if np.isnan(as_number(value)):
            raise InputError(f"at = {value!r} must be a number")
    if not 1 <= len(given) <= _MOST_LIMITS:
        raise InputError(f"at has {len(given):,} limits; give from 1 to {_MOST_LIMITS:,}, or leave it out")
    return np.unique([as_number(value) for value in given])


class _Binned(NamedTuple):
    """Bin k has the samples, not 0, whose mark is above limit k - 1 and at most limit k.

    One more bin has those with any higher, finite mark.
    """

    bins: Rows
    highest: float  # of the finite marks
    lacking: Mask


def _binned(grid: Grid, of: str, conditions: Sequence[MarkCondition], limits: Floats) -> _Binned:
    bins, highest = np.zeros((*grid.moments.shape, len(limits) + 1), moments.MOMENTS), -np.inf
    lacking = np.zeros(grid.moments.shape, bool)
    scanned = scan(list(grid.samples.values()), partial(_bin_portion, of, conditions, limits))
    for place, found in zip(grid.samples, scanned, strict=True):
        if found:
            bins[place] = moments.combine(np.stack([own.bins for own in found], axis=-1))
            lacking[place] = any(own.lacking for own in found)
            highest = max(highest, *(own.highest for own in found))
    return _Binned(bins, highest, lacking)


def _bin_portion(of: str, conditions: Sequence[MarkCondition], limits: Floats, portion: Portion) -> _Binned:
    replicates = portion.read()
    samples, mark = meeting(replicates, conditions, portion.slack), replicates.marks[of]
    counted = (samples != 0) & (mark <= max(limits[-1], np.finfo(float).max))
    samples, mark = samples[counted], mark[counted]
    highest_equal = equal_range(of, limits, portion.slack)[1]
    which = np.searchsorted(highest_equal, mark).astype(np.int16)  # which NumPy sorts in linear time
    ends = np.cumsum(np.bincount(which, minlength=len(limits) + 1))
    bins = np.zeros(len(ends), moments.MOMENTS)
    for at, own in enumerate(np.split(samples[np.argsort(which, kind="stable")], ends[:-1])):
        if len(own):
            bins[at] = moments.chunk(own)
    lacking = lacks_any(replicates, [of, *(condition.mark for condition in conditions)])
    return _Binned(bins, float(mark[np.isfinite(mark)].max(initial=-np.inf)), np.array(lacking))


def _accumulated(bins: Rows, count: Floats) -> list[Rows]:
    """For each limit, the moments of all `count` samples, with those beyond the limit taken as 0."""
    inside = previous = np.zeros(count.shape, moments.MOMENTS)
    parts = []
    for own in np.moveaxis(bins, -1, 0):
        inside, zeros = moments.combine(np.stack([inside, own], axis=-1)), np.zeros_like(previous)
        zeros["count"] = count - inside["count"]
        part = moments.combine(np.stack([inside, zeros], axis=-1))
        # Rounding must not move the curve where the bin is empty, nor make it fall where the bin adds to it.
        stays = (own["count"] == 0) | ((own["mean"] > 0) & (part["mean"] < previous["mean"]))
        part["mean"] = np.where(stays, previous["mean"], part["mean"])
        parts.append(part)
        previous = part
    return parts
