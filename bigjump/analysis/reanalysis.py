"""Statistics from the raw samples: their moments, running means and the bootstrap."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bigjump.analysis import statistics
from bigjump.analysis.conditions import MarkCondition, lacks_any, meeting
from bigjump.analysis.grid import CellSamples, Counts, Grid
from bigjump.analysis.scan import Portion, scan
from bigjump.arrays import Floats
from bigjump.storage.format import moments
from bigjump.storage.format.moments import Rows

_CHECKPOINTS = 48  # of a running mean
_GROUPS = 2048  # that the bootstrap resamples


class Reanalysis(NamedTuple):
    moments: Rows  # of the part that meets the conditions
    whole: Rows  # of all the samples
    lacking: statistics.Mask  # the cells in which a condition's mark is NaN for some sample that counts
    variables: dict[str, Any]  # the further ones that were asked for


class _Found(NamedTuple):
    """What one portion of a cell gives."""

    ends: Counts  # of the stretches into which the checkpoints cut it
    stretches: Rows  # their moments
    whole: Rows
    lacking: bool
    first_group: int
    group_sums: Floats


def reanalyse(
    grid: Grid, conditions: Sequence[MarkCondition], running: bool, resamples: int, confidence: float
) -> Reanalysis:
    shape = grid.moments.shape
    part, whole = np.zeros(shape, moments.MOMENTS), np.zeros(shape, moments.MOMENTS)
    lacking, bounds = np.zeros(shape, bool), np.full((*shape, 2), np.nan)
    upto = np.zeros((*shape, _CHECKPOINTS if running else 0), moments.MOMENTS)
    scanned = scan(list(grid.samples.values()), partial(_summarise, conditions, running, resamples > 0))
    for (place, cell), found in zip(grid.samples.items(), scanned, strict=True):
        if not found:
            continue
        part[place] = moments.combine(np.concatenate([own.stretches for own in found]))
        whole[place] = moments.combine(np.concatenate([own.whole for own in found]))
        lacking[place] = any(own.lacking for own in found)
        if running:
            upto[place] = _up_to_checkpoints(cell.total, found)
        if resamples and part[place]["m2"] > 0:
            bounds[place] = _bootstrap(cell.total, found, resamples, confidence)
    variables: dict[str, Any] = {}
    if resamples:
        variables["bootstrap_lower"] = grid.dims, bounds[..., 0]
        variables["bootstrap_upper"] = grid.dims, bounds[..., 1]
    if running:
        variables |= {name: ((*grid.dims, "checkpoint"), values) for name, values in _running(upto).items()}
    return Reanalysis(part, whole, lacking, variables)


def running_means(cells: list[CellSamples]) -> dict[str, np.ndarray]:
    """The summary's running variables for these cells alone, with a row for each."""
    upto = np.zeros((len(cells), _CHECKPOINTS), moments.MOMENTS)
    for row, found in enumerate(scan(cells, partial(_summarise, (), True, False))):
        if found:
            upto[row] = _up_to_checkpoints(cells[row].total, found)
    return _running(upto)


def _summarise(conditions: Sequence[MarkCondition], running: bool, groups: bool, portion: Portion) -> _Found:
    replicates, start = portion.read(), portion.start
    samples, stop = meeting(replicates, conditions, portion.slack), start + len(replicates)
    cuts = _checkpoints(portion.total) if running else np.empty(0, np.int64)
    inner = np.unique(cuts[(start < cuts) & (cuts < stop)])
    stretches = np.array([moments.chunk(own) for own in np.split(samples, inner - start)], moments.MOMENTS)
    whole = moments.chunk(replicates.samples[None]) if conditions else stretches
    lacking = lacks_any(replicates, [condition.mark for condition in conditions])
    ends = _group_ends(portion.total) if groups else np.empty(0, np.int64)
    sums = np.add.reduceat(samples, np.r_[0, ends[(start < ends) & (ends < stop)] - start])
    return _Found(
        np.r_[inner, stop], stretches, whole, lacking, int(np.searchsorted(ends, start, "right")), sums
    )


def _checkpoints(total: int) -> Counts:
    return np.geomspace(min(100, total), total, _CHECKPOINTS).round().astype(np.int64)


def _up_to_checkpoints(total: int, found: list[_Found]) -> Rows:
    before = np.concatenate([own.ends for own in found]) <= _checkpoints(total)[:, None]
    stretches = np.concatenate([own.stretches for own in found])
    return moments.combine(np.where(before, stretches, np.zeros((), moments.MOMENTS)))


def _running(upto: Rows) -> dict[str, np.ndarray]:
    found = statistics.finalise(upto) | {"replicates": upto["count"].astype(np.int64)}
    return {f"running_{name}": found[name] for name in ("replicates", "mean", "std_error")}


def _group_ends(total: int) -> Counts:
    return np.unique(np.linspace(0, total, _GROUPS + 1).round().astype(np.int64))[1:]


def _bootstrap(total: int, found: list[_Found], resamples: int, confidence: float) -> tuple[float, float]:
    """The percentile interval from resampling 2,048 groups of neighbouring replicates.

    Replicates are independent, so groups are too, and the cost does not grow with their number. The seed is fixed.
    """
    sums = np.zeros(_GROUPS)
    for own in found:
        sums[own.first_group : own.first_group + len(own.group_sums)] += own.group_sums
    sizes, random = np.diff(_group_ends(total), prepend=0), np.random.default_rng(0)
    picks = (random.integers(len(sizes), size=len(sizes)) for _ in range(resamples))
    means = [sums[pick].sum() / sizes[pick].sum() for pick in picks]
    lower, upper = np.quantile(means, [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(lower), float(upper)
