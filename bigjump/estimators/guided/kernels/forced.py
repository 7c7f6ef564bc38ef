"""Drawing a stratum, and the jumps that it forces."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.compiling.jit import inline, kernel
from bigjump.estimators.common.kernels.tables import Choices, Record, Records, choose
from bigjump.estimators.common.kernels.variates import uniform
from bigjump.estimators.guided.kernels.increments import poisson_count
from bigjump.estimators.guided.kernels.measures import UP, direction, log_sum, log_tilted_rate, tilted_size
from bigjump.tasks.generator import State

MOST_FORCED = 1024  # far above the search's depth plus any Poisson count that a useful bound allows
_GENTLE = 0.7  # a piece over which the tilt changes by less than exp of this
_EARLY_SHARE = 0.1  # a jump that crosses by itself is of little use before its window, and seldom drawn there

# `count` jumps from one class of sizes, tilted by exp(tilt x), and a Poisson number more, of mean `extra`.
GROUP = np.dtype(
    [
        ("side", "i8"),
        ("first", "i8"),  # the class's first piece, and how many it has
        ("pieces", "i8"),
        ("tilt", "f8"),
        ("count", "i8"),
        ("extra", "f8"),
        ("first_slot", "i8"),  # where its slots begin
        ("mean", "f8"),  # of the tilted jumps, roughly
        ("range", "f8"),  # over which their sizes vary, roughly
    ]
)

# One piece of a group.
SLOT = np.dtype(
    [
        ("start", "f8"),  # the chance of the smaller pieces, and that with its own
        ("stop", "f8"),
        ("guide", "i8"),  # of k slots, the i-th has the first piece whose `stop` is beyond i / k
        ("tilt", "f8"),  # within the piece. It is 0 for a gentle one, whose jumps then need no rejection
        ("log_ratio", "f8"),  # a jump x of the piece has the likelihood ratio exp(log_ratio - tilt x)
    ]
)

# A stratum, as it is drawn.
PLAN = np.dtype(
    [
        ("window", "i8"),
        ("first_group", "i8"),
        ("last_group", "i8"),
        ("rising", "i8"),  # the rest's laws: up to the crossing, after it, and after the window
        ("falling", "i8"),
        ("after", "i8"),
        ("log_weight", "f8"),  # the likelihood ratio of the forced jumps, if they had no size
        ("log_bound", "f8"),  # on a path's weighted payment
        ("log_chance", "f8"),  # of being drawn
    ]
)


class Strata(NamedTuple):
    which: Choices
    plans: Records
    groups: Records
    slots: Records


class Forced(NamedTuple):
    """Room for one path's forced jumps."""

    groups: NDArray[np.int64]
    times: Floats
    sizes: Floats


@kernel
def fill_groups(strata: Strata, pieces: Records) -> None:
    """Complete the groups, whose `extra` is still a time, and their plans' weights: see `add_forced` in chernoff.py."""
    for plan in strata.plans:
        for g in range(plan.first_group, plan.last_group):
            group = strata.groups[g]
            own = pieces[group.first : group.first + group.pieces]
            slots = strata.slots[group.first_slot : group.first_slot + group.pieces]
            log_rate = _fill_slots(group, own, slots)
            group.range = min(own[-1].high - own[0].low, own[0].low, 1 / abs(group.tilt))
            group.extra *= math.exp(log_rate) if group.extra else 0.0
            plan.log_weight += group.count * log_rate + group.extra


@inline
def _fill_slots(group: Record, pieces: Records, slots: Records) -> float:
    """Also find the group's mean, and return the logarithm of its tilted rate."""
    sign, log_rate, count = direction(group.side), -math.inf, len(pieces)
    for i in range(count):
        slots[i].log_ratio = pieces[i].log_rate - log_tilted_rate(pieces[i], sign * group.tilt)
        log_rate = log_sum(log_rate, pieces[i].log_rate - slots[i].log_ratio)
    total, guided = 0.0, 0
    for i in range(count):
        slot, piece = slots[i], pieces[i]
        share = math.exp(piece.log_rate - slot.log_ratio - log_rate)
        slot.start, total = total, total + share
        slot.stop = total if i < count - 1 else max(total, 1.0)
        while guided < count and guided < slot.stop * count:
            slots[guided].guide, guided = i, guided + 1
        group.mean += sign * share * piece.mean
        if abs(group.tilt) * (piece.high - piece.low) >= _GENTLE:
            slot.tilt, slot.log_ratio = group.tilt, 0.0
    return log_rate


@inline
def draw_stratum(rng: State, strata: Strata, forced: Forced) -> tuple[int, int, float]:
    """Which stratum, how many jumps it forces, and a factor of the likelihood ratio. It fills `forced.groups`."""
    index, count, weight = choose(rng, strata.which, 0), 0, 1.0
    for g in range(strata.plans[index].first_group, strata.plans[index].last_group):
        group = strata.groups[g]
        extra = int(min(poisson_count(rng, group.extra), MOST_FORCED // 4)) if group.extra else 0
        for more in range(1, extra + 1):  # k forced and m extra jumps make one set of k + m in so many ways
            weight *= more / (more + group.count)
        for _ in range(group.count + extra):
            forced.groups[count], count = g, count + 1
    return index, count, weight


@inline
def draw_times(
    rng: State, strata: Strata, forced: Forced, count: int, window: Record, start: float, level: float
) -> float:
    """Fill `forced.times`, and return their likelihood ratio. The path must not cross before `start`."""
    for i in range(count):
        rises = strata.groups[forced.groups[i]].side == UP
        forced.times[i] = uniform(rng) * (window.stop if rises else window.end)
    early = start / window.stop
    if count != 1 or not _EARLY_SHARE < early < 1 or strata.groups[forced.groups[0]].mean < max(level, 0.0):
        return 1.0
    if uniform(rng) < _EARLY_SHARE:
        forced.times[0] *= early
        return early / _EARLY_SHARE
    forced.times[0] = start + forced.times[0] * (1 - early)
    return (1 - early) / (1 - _EARLY_SHARE)


@inline
def forced_size(rng: State, strata: Strata, pieces: Records, which: int, point: float) -> tuple[float, float]:
    """A jump of the group numbered `which`, with its sign, and its log likelihood ratio.

    `point` is uniform on [0, 1), and evenly spread points give evenly spread sizes.
    """
    group = strata.groups[which]
    chosen = strata.slots[np.uint64(group.first_slot + int(point * group.pieces))].guide
    while point >= strata.slots[np.uint64(group.first_slot + chosen)].stop:
        chosen += 1
    slot, sign = strata.slots[np.uint64(group.first_slot + chosen)], direction(group.side)
    share = (point - slot.start) / (slot.stop - slot.start)
    size = sign * tilted_size(rng, pieces[np.uint64(group.first + chosen)], sign * slot.tilt, share)
    return size, slot.log_ratio - slot.tilt * size


@inline
def draw_size(rng: State, strata: Strata, pieces: Records, which: int) -> tuple[float, float]:
    return forced_size(rng, strata, pieces, which, uniform(rng))
