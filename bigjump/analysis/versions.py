"""Telling whether the samples of two stream versions estimate the same number."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bigjump.errors import RunError
from bigjump.storage.format import moments, records, streams
from bigjump.storage.format.cells import CellState, StoredFacts
from bigjump.storage.format.layout import Index
from bigjump.storage.format.moments import Rows
from bigjump.storage.reading import Store
from bigjump.storage.shards import ShardReader

# Chance alone parts two estimates so far about once in a million cells.
_STANDARD_ERRORS = 5.0
_LEAST_EFFECTIVE = 30  # samples, below which a spread says little
_AMPLE_EFFECTIVE = 300  # below which the spread of skewed samples often comes out far too low
_MOST_EXCUSED = 0.01  # an estimate that is further off is wrong, whatever bias its sampler owned up to
_TABLE_ACCURACY = 1e-6  # relative: what a sampler's tables and rounding may move an estimate by

REMEDY = "`bigjump run STORE --store NEW` draws the store anew"


class VersionEstimate(NamedTuple):
    mean: float
    deviation: float  # of one replicate
    replicates: float
    effective: float  # the effective sample size
    bias: float  # relative, as its sampler owned up to
    binary: bool
    bound: float  # the width of the range that replicates keep to, if its sampler knows one

    @classmethod
    def of(cls, found: Rows, facts: StoredFacts, binary: bool) -> "VersionEstimate":
        count, scale, mean, m2 = (float(found[name]) for name in ("count", "scale", "mean", "m2"))
        effective = float(found["absolute"]) ** 2 / (m2 + count * (mean / scale) ** 2) if scale else 0.0
        bias, bound = facts.get("bias", 0.0), facts.get("bound", 0.0)
        return cls(mean, math.sqrt(m2 / count) * scale, count, effective, bias, binary, bound)

    @property
    def error(self) -> float:
        """Samples that are all equal still leave room for what has a chance of one in their number."""
        return max(
            self.deviation / math.sqrt(self.replicates), max(abs(self.mean), self.bound) / self.replicates
        )

    @property
    def has_error_bar(self) -> bool:
        return self.binary or self.effective >= _LEAST_EFFECTIVE

    def __str__(self) -> str:
        return f"{self.mean:.5g} +- {self.deviation / math.sqrt(self.replicates):.2g}"


def disagree(one: VersionEstimate, other: VersionEstimate) -> bool:
    """Whether two independent estimates are further apart than chance and their stated biases allow."""
    low, high = sorted([one, other])
    if low.binary:  # were the higher one right, this would be its error
        error = max(low.error, math.sqrt(max(high.mean * (1 - high.mean), 0.0) / low.replicates))
    else:
        # A run that happens to miss its large samples has a low mean and a low error together.
        borrowed = high.deviation / math.sqrt(low.replicates) if low.effective < _AMPLE_EFFECTIVE else 0.0
        error = max(low.error, borrowed) * (1 + _STANDARD_ERRORS / math.sqrt(max(low.effective, 1.0)))
    biases = (min(low.bias + high.bias, _MOST_EXCUSED) + _TABLE_ACCURACY) * abs(high.mean)
    return high.mean - low.mean > _STANDARD_ERRORS * math.hypot(error, high.error) + biases


def estimates(state: CellState, reader: ShardReader, rows: Rows) -> dict[int, VersionEstimate]:
    """Each stream version's own. Only the shards in which two streams meet are read."""
    size, parts = reader.shard_size, defaultdict(list)
    stored, offset = records.moments_of(rows), 0
    for stream in streams.between(state.streams, 0, size * len(rows)):
        start, offset = offset, offset + stream.size
        whole = range(-(-start // size), offset // size)
        parts[stream.version].append(stored[whole.start : whole.stop])
        for shard in {start // size, (offset - 1) // size}:
            if shard not in whole:
                samples = reader.read(shard, rows[shard])[
                    max(start - shard * size, 0) : offset - shard * size
                ]
                parts[stream.version].append(moments.chunk(samples[None]))
    totals = {version: moments.combine(np.concatenate(found)) for version, found in sorted(parts.items())}
    return {
        version: VersionEstimate.of(total, state.facts_by_version.get(version, {}), state.exact_bound)
        for version, total in totals.items()
        if total["count"]
    }


def conflicts(found: Mapping[int, VersionEstimate]) -> Iterator[str]:
    for (old, one), (new, other) in combinations(found.items(), 2):
        if disagree(one, other):
            yield (
                f"its samples of stream version {old} give {one} and those of version {new} give {other}, "
                f"and the estimate mixes the two; {REMEDY}"
            )


def doubts(store: Store, index: Index) -> list[str]:
    """Reasons not to trust a cell: a stream version that a replay has refuted, or two that disagree."""
    state = store.cells[index]
    noted = store.refuted.get(state.identity, {})
    found = [noted[str(version)] for version in state.facts_by_version if str(version) in noted]
    if state.earlier_facts and not found:
        with suppress(RunError):  # damage is reported as such
            found += conflicts(estimates(state, store.reader(index), store.records(index)))
    return found
