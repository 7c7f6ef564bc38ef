"""`guided` where big jumps cause the event: the largest is integrated out, and small jumps are paid for by level.

docs/method.md derives the payoffs, and why their mean is the probability.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.levy.base import Floats
from bigjump.tasks.kernels.jit import helper, inline, kernel
from bigjump.tasks.kernels.paths import Track, advance, shifted
from bigjump.tasks.kernels.sums import Bins, rate_from, size_of, split
from bigjump.tasks.kernels.tables import Choices, Jumps, Records, choose
from bigjump.tasks.kernels.variates import State, uniform
from bigjump.tasks.streams import BLOCK

# A barrier path nearly always needs its largest rise before its largest drop, so that order is favoured.
_RISE_FIRST = 0.9
_EVENT = np.dtype([("time", "f8"), ("size", "f8")])
_MARK = 0.0  # the size of an event that stands for a jump which is integrated out


class Side(NamedTuple):
    """The big jumps in one direction but for the largest: the sum of their bins is drawn, and then they."""

    bins: Bins
    law: Floats
    proposal: Choices
    weights: Floats


class Model(NamedTuple):
    horizon: float
    level: float
    end: float
    most_events: int
    up: Side
    down: Side  # not used when `end` is infinite
    jumps: Jumps
    pairs: Records
    levels: Choices  # which correction is added to level 0; outcome 0 is none
    level_weights: Floats


class _Skeleton(NamedTuple):
    """What all levels of a replicate share, besides the events."""

    events: int
    up_rank: float  # of the largest of the other jumps; infinite if there is none
    down_rank: float
    rise_first: bool
    quantile: float


@kernel
def fill(model: Model, streams: State, first: int, out: Floats) -> None:
    events, sizes = np.empty(model.most_events + 3, _EVENT), np.empty(model.most_events)
    peaks = np.empty((2, 3))
    for i in range(len(out)):
        out[i] = _replicate(streams[(first + i) // BLOCK], model, events, sizes, peaks)


@inline
def _replicate(rng: State, model: Model, events: Records, sizes: Floats, peaks: Floats) -> float:
    count, up_rank, weight = _add_side(rng, model, model.up, 1.0, events, 0, sizes)
    down_rank, rise_first, quantile = math.inf, True, 0.0
    if model.end < math.inf:
        count, down_rank, down_weight = _add_side(rng, model, model.down, -1.0, events, count, sizes)
        rise_first, quantile = uniform(rng) < _RISE_FIRST, uniform(rng)
        weight *= down_weight * 0.5 / (_RISE_FIRST if rise_first else 1.0 - _RISE_FIRST)
    events[count].time, events[count].size = model.horizon, _MARK
    skeleton = _Skeleton(count + 1, up_rank, down_rank, rise_first, quantile)

    finish, _ = _walk(rng, model, 0, False, events, skeleton.events, peaks)
    value = model.level_weights[0] * _payoff(model, skeleton, peaks[0], finish)
    level = choose(rng, model.levels, 0)
    if level:
        value += model.level_weights[level] * _correction(rng, model, level, skeleton, events, peaks)
    return weight * value


@helper
def _correction(
    rng: State, model: Model, level: int, skeleton: _Skeleton, events: Records, peaks: Floats
) -> float:
    coarse, fine = _walk(rng, model, level, True, events, skeleton.events, peaks)
    return _payoff(model, skeleton, peaks[1], fine) - _payoff(model, skeleton, peaks[0], coarse)


@inline
def _add_side(
    rng: State, model: Model, side: Side, sign: float, events: Records, count: int, sizes: Floats
) -> tuple[int, float, float]:
    """Merge a side's jumps and its mark into the events, each at a uniform time."""
    total = choose(rng, side.proposal, 0)
    jumps, rank = split(rng, side.bins, side.law, model.horizon, total, sizes)
    for j in range(jumps + 1):
        time, place = model.horizon * uniform(rng), count + j
        while place and events[place - 1].time > time:
            events[place] = events[place - 1]
            place -= 1
        events[place].time, events[place].size = time, sign * sizes[j] if j < jumps else _MARK
    return count + jumps + 1, rank, side.weights[total]


@inline
def _walk(
    rng: State, model: Model, level: int, coupled: bool, events: Records, count: int, peaks: Floats
) -> tuple[float, float]:
    """The coarse and fine end points. Their highest points from each mark to the next go into `peaks`."""
    coarse = fine = Track(0.0, 0.0)
    now, segment = 0.0, 0
    for event in events[:count]:
        coarse, fine = advance(rng, model.jumps, model.pairs[level], coupled, event.time - now, coarse, fine)
        now = event.time
        if event.size == _MARK:
            peaks[0, segment], peaks[1, segment] = coarse.peak, fine.peak
            coarse, fine = Track(coarse.position, coarse.position), Track(fine.position, fine.position)
            segment += 1
        else:
            coarse, fine = shifted(coarse, event.size), shifted(fine, event.size)
    return coarse.position, fine.position


@inline
def _payoff(model: Model, skeleton: _Skeleton, peaks: Floats, finish: float) -> float:
    if model.end < math.inf:
        return _barrier_payoff(model, skeleton, peaks, finish)
    needed = -math.inf if peaks[0] >= model.level else model.level - peaks[1]
    return _largest_from(model.up.bins, model.horizon, skeleton.up_rank, needed)


@inline
def _largest_from(bins: Bins, horizon: float, rank: float, size: float) -> float:
    """Mecke's measure of a largest jump of this size or more. A path with no big jump counts as size 0."""
    none = 1.0 if size <= 0 and rank == math.inf else 0.0
    return horizon * min(rate_from(bins, size), rank) + none


@helper
def _barrier_payoff(model: Model, skeleton: _Skeleton, peaks: Floats, finish: float) -> float:
    """Draw the largest rise from those that could cause the event, then integrate the largest drop out."""
    before, between, after = peaks[0] - model.level, peaks[1] - model.level, peaks[2] - model.level
    if before >= 0 or (between >= 0 and not skeleton.rise_first):
        needed = -math.inf
    else:
        needed = -between if skeleton.rise_first else math.inf
        if finish - after <= model.end:  # the path falls far enough by itself to cross after both jumps
            needed = min(needed, -after)
    rises = _largest_from(model.up.bins, model.horizon, skeleton.up_rank, needed)
    if rises == 0:
        return 0.0
    rank = skeleton.quantile * rises / model.horizon
    rise = size_of(model.up.bins, rank) if rank < rate_from(model.up.bins, 0.0) else 0.0

    drops = _largest_from(model.down.bins, model.horizon, skeleton.down_rank, finish + rise - model.end)
    if before < 0 and not (skeleton.rise_first and between + rise >= 0):
        too_far = after + rise if skeleton.rise_first else max(after + rise, between)
        drops -= _largest_from(model.down.bins, model.horizon, skeleton.down_rank, too_far)
    return rises * max(drops, 0.0)
