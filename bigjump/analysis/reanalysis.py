"""Statistics from the raw samples, in one lazy pass that holds a few shards at a time."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import dask
import numpy as np

from bigjump.analysis import statistics
from bigjump.analysis.grid import CellSamples, Counts, Grid
from bigjump.analysis.samples import SAMPLES_IN_A_TASK
from bigjump.arrays import Floats
from bigjump.storage.format import moments
from bigjump.storage.format.moments import Rows
from bigjump.storage.shards import ShardReader

_CHECKPOINTS = 48  # of a running mean
_GROUPS = 2048  # that the bootstrap resamples
_CELLS_AT_ONCE = 256  # which bounds the size of a task graph


class Pass(NamedTuple):
    """What the pass finds in one cell."""

    moments: Rows
    running: Rows  # the moments up to each checkpoint
    group_sums: Floats


def reanalyse(grid: Grid, running: bool, resamples: int, confidence: float) -> dict[str, Any]:
    """Replace the grid's moments by those of the raw samples. Returns the further variables that were asked for."""
    passes = _read_all(list(grid.sources.values()), running, groups=resamples > 0)
    bounds = np.full((*grid.moments.shape, 2), np.nan)
    upto = np.zeros((*grid.moments.shape, _CHECKPOINTS * running), moments.MOMENTS)
    for (place, source), found in zip(grid.sources.items(), passes, strict=True):
        grid.moments[place], upto[place] = found.moments, found.running
        if resamples and found.moments["m2"] > 0:
            bounds[place] = _bootstrap(source, found.group_sums, resamples, confidence)
    extras: dict[str, Any] = {}
    if resamples:
        extras["bootstrap_lower"] = grid.dims, bounds[..., 0]
        extras["bootstrap_upper"] = grid.dims, bounds[..., 1]
    if running:
        extras |= {name: ((*grid.dims, "checkpoint"), values) for name, values in _running(upto).items()}
    return extras


def running_means(sources: list[CellSamples]) -> dict[str, np.ndarray]:
    """The summary's running variables for these cells alone, with a row for each."""
    return _running(np.array([found.running for found in _read_all(sources, True, False)], moments.MOMENTS))


def _running(upto: Rows) -> dict[str, np.ndarray]:
    found = statistics.finalise(upto) | {"replicates": upto["count"].astype(np.int64)}
    return {f"running_{name}": found[name] for name in ("replicates", "mean", "std_error")}


def _read_all(sources: list[CellSamples], running: bool, groups: bool) -> Iterator[Pass]:
    """On the active Dask client if there is one, and otherwise on threads. Small cells share a task."""
    for start in range(0, len(sources), _CELLS_AT_ONCE):
        batch = sources[start : start + _CELLS_AT_ONCE]
        jobs = [_jobs(source, running, groups) for source in batch]
        tasks = (dask.delayed(partial(_do, bundle), pure=False)() for bundle in _bundles(jobs))
        parts = (part for done in dask.compute(*tasks) for part in done)
        for source, own in zip(batch, jobs, strict=True):
            yield _joined(source, [next(parts) for _ in own], running, groups)


def _group_ends(source: CellSamples) -> Counts:
    return np.unique(np.linspace(0, source.total, _GROUPS + 1).round().astype(np.int64))[1:]


def _checkpoints(source: CellSamples) -> Counts:
    last = source.total or 1
    return np.geomspace(min(100, last), last, _CHECKPOINTS).round().astype(np.int64)


def _bootstrap(source: CellSamples, sums: Floats, resamples: int, confidence: float) -> tuple[float, float]:
    """The percentile interval from resampling 2,048 groups of neighbouring replicates.

    Replicates are independent, so groups are too, and the cost does not grow with their number. The seed is fixed.
    """
    sizes, random = np.diff(_group_ends(source), prepend=0), np.random.default_rng(0)
    picks = (random.integers(len(sizes), size=len(sizes)) for _ in range(resamples))
    means = [sums[pick].sum() / sizes[pick].sum() for pick in picks]
    lower, upper = np.quantile(means, [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(lower), float(upper)


class _Part(NamedTuple):
    ends: Counts  # of the stretches into which the checkpoints cut these samples
    moments: Rows
    first_group: int
    group_sums: Floats


class _Job(NamedTuple):
    samples: int
    read: Callable[[], _Part]


def _jobs(source: CellSamples, running: bool, groups: bool) -> list[_Job]:
    used, starts = np.flatnonzero(source.counts), np.cumsum(source.counts) - source.counts
    cuts = _checkpoints(source) if running else np.empty(0, np.int64)
    ends = _group_ends(source) if groups else np.empty(0, np.int64)
    step, jobs = max(SAMPLES_IN_A_TASK // source.reader.shard_size, 1), []
    for first in range(0, len(used), step):
        shards = used[first : first + step]
        rows, counts = source.rows[shards], source.counts[shards]
        read = partial(_part, source.reader, shards, rows, counts, starts[shards[0]], cuts, ends)
        jobs.append(_Job(int(counts.sum()), read))
    return jobs


def _bundles(jobs: list[list[_Job]]) -> Iterator[list[_Job]]:
    """The jobs in order, in lots of about one task's samples."""
    bundle, samples = [], 0
    for job in (job for own in jobs for job in own):
        bundle.append(job)
        if (samples := samples + job.samples) >= SAMPLES_IN_A_TASK:
            yield bundle
            bundle, samples = [], 0
    yield bundle


def _do(bundle: list[_Job]) -> list[_Part]:
    return [job.read() for job in bundle]


def _part(
    reader: ShardReader, shards: Counts, rows: Rows, counts: Counts, start: int, cuts: Counts, ends: Counts
) -> _Part:
    samples = np.concatenate(
        [reader.read(*shard)[:count] for *shard, count in zip(shards.tolist(), rows, counts, strict=True)]
    )
    stop = start + len(samples)
    inner = np.unique(cuts[(start < cuts) & (cuts < stop)])
    stretches = np.array([moments.chunk(part) for part in np.split(samples, inner - start)], moments.MOMENTS)
    sums = np.add.reduceat(samples, np.r_[0, ends[(start < ends) & (ends < stop)] - start])
    return _Part(np.r_[inner, stop], stretches, int(np.searchsorted(ends, start, "right")), sums)


def _joined(source: CellSamples, parts: list[_Part], running: bool, groups: bool) -> Pass:
    stretches = np.concatenate([np.zeros(0, moments.MOMENTS), *(part.moments for part in parts)])
    upto, sums = np.zeros(0, moments.MOMENTS), np.zeros(_GROUPS * groups)
    if running:
        ends = np.concatenate([np.empty(0, np.int64), *(part.ends for part in parts)])
        before = ends <= _checkpoints(source)[:, None]
        upto = moments.combine(np.where(before, stretches, np.zeros((), moments.MOMENTS)))
    for part in parts * groups:
        sums[part.first_group : part.first_group + len(part.group_sums)] += part.group_sums
    return Pass(moments.combine(stretches), upto, sums)
