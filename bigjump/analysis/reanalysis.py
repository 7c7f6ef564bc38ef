"""Statistics from the raw samples, in one lazy pass that holds a few shards at a time."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import dask
import numpy as np
from numpy.typing import NDArray

from bigjump.analysis.samples import SAMPLES_IN_A_TASK
from bigjump.levy.base import Floats
from bigjump.storage.format import moments
from bigjump.storage.format.moments import Rows
from bigjump.storage.shards import ShardReader

Counts = NDArray[np.int64]

CHECKPOINTS = 48
_GROUPS = 2048
_CELLS_AT_ONCE = 256


@dataclass(frozen=True)
class Source:
    """The samples of one cell to use: from each shard, the first `counts`."""

    reader: ShardReader
    rows: Rows
    counts: Counts

    @classmethod
    def first(cls, replicates: int | None, reader: ShardReader, rows: Rows) -> "Source":
        counts = rows["count"].astype(np.int64)
        if replicates is not None:
            counts = np.clip(replicates - reader.shard_size * np.arange(len(rows)), 0, counts)
        return cls(reader, rows, counts)

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def cpu_seconds(self) -> float:
        return float(np.sum(self.rows["cpu_seconds"] * self.counts / np.maximum(self.rows["count"], 1)))

    def group_ends(self) -> Counts:
        return np.unique(np.linspace(0, self.total, _GROUPS + 1).round().astype(np.int64))[1:]

    def checkpoints(self) -> Counts:
        return np.geomspace(min(100, self.total) or 1, self.total or 1, CHECKPOINTS).round().astype(np.int64)


class Pass(NamedTuple):
    """What the pass finds in one cell."""

    moments: Rows
    running: Rows  # the moments up to each checkpoint
    group_sums: Floats


def read_all(sources: list[Source], running: bool, groups: bool) -> list[Pass]:
    """On the active Dask client if there is one, and otherwise on threads."""
    found: list[Pass] = []
    for start in range(0, len(sources), _CELLS_AT_ONCE):
        batch = sources[start : start + _CELLS_AT_ONCE]
        parts = dask.compute(*(_tasks(source, running, groups) for source in batch))
        found += [_joined(source, own, running) for source, own in zip(batch, parts, strict=True)]
    return found


def bootstrap(source: Source, sums: Floats, resamples: int, confidence: float) -> tuple[float, float]:
    """The percentile interval from resampling 2,048 groups of neighbouring replicates.

    Replicates are independent, so groups are too, and the cost does not grow with their number. The seed is fixed.
    """
    sizes, random = np.diff(source.group_ends(), prepend=0), np.random.default_rng(0)
    picks = (random.integers(len(sizes), size=len(sizes)) for _ in range(resamples))
    means = [sums[pick].sum() / sizes[pick].sum() for pick in picks]
    lower, upper = np.quantile(means, [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(lower), float(upper)


class _Part(NamedTuple):
    ends: Counts  # of the stretches into which the checkpoints cut these samples
    moments: Rows
    first_group: int
    group_sums: Floats


def _tasks(source: Source, running: bool, groups: bool) -> list[object]:
    used, starts = np.flatnonzero(source.counts), np.cumsum(source.counts) - source.counts
    cuts = source.checkpoints() if running else np.empty(0, np.int64)
    ends = source.group_ends() if groups else np.empty(0, np.int64)
    step = max(SAMPLES_IN_A_TASK // source.reader.shard_size, 1)
    return [
        dask.delayed(
            partial(
                _part, source.reader, shards, source.rows[shards], source.counts[shards], starts[shards[0]]
            ),
            pure=False,
        )(cuts, ends)
        for shards in (used[first : first + step] for first in range(0, len(used), step))
    ]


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


def _joined(source: Source, parts: list[_Part], running: bool) -> Pass:
    stretches = np.concatenate([np.zeros(0, moments.MOMENTS), *(part.moments for part in parts)])
    ends = np.concatenate([np.empty(0, np.int64), *(part.ends for part in parts)])
    upto = [moments.combine(stretches[ends <= cut]) for cut in (source.checkpoints() if running else ())]
    sums = np.zeros(_GROUPS)
    for part in parts:
        sums[part.first_group : part.first_group + len(part.group_sums)] += part.group_sums
    return Pass(moments.combine(stretches), np.array(upto, moments.MOMENTS), sums)
