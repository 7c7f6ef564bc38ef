"""One replicate of `guided`: a stratum, the rest of the path under its tilted laws, and its forced jumps."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.compiling.jit import inline, kernel
from bigjump.estimators.common.kernels.payouts import CROSS, amount
from bigjump.estimators.common.kernels.schedule import Schedule
from bigjump.estimators.common.kernels.tables import Record, Records
from bigjump.estimators.common.kernels.variates import uniform
from bigjump.estimators.guided.kernels.avoiding import avoid
from bigjump.estimators.guided.kernels.candidates import Rest, Workspace, try_candidates
from bigjump.estimators.guided.kernels.forced import (
    MOST_FORCED,
    Forced,
    Strata,
    draw_stratum,
    draw_times,
    forced_size,
)
from bigjump.estimators.guided.kernels.increments import increment_within
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.guided.kernels.measures import UP
from bigjump.estimators.guided.kernels.reaching import (
    MOST_STICKS,
    NOTHING_TO_COME,
    Sticks,
    ToCome,
    reach,
    worth_walking,
)
from bigjump.estimators.guided.kernels.stretch import Progress, Stretch, given_up
from bigjump.estimators.guided.kernels.walk import walk
from bigjump.estimators.guided.kernels.windows import few_dates, next_stretch, stages
from bigjump.tasks.generator import State
from bigjump.tasks.streams import BLOCK

_RESOLUTION = 0.02  # candidates are tried once the remainder moves by less than this share of their own range
_ENDINGS = 4


class Model(NamedTuple):
    level: float
    dates: Schedule
    certain: float  # the part of the answer that is known exactly
    windows: Records
    strata: Strata
    laws: Laws
    paths: int  # a replicate is the mean of so many, drawn independently
    drawn_strata: NDArray[
        np.int64
    ]  # empty, but for a pilot, which is told here each replicate's last stratum


class _Scratch(NamedTuple):
    forced: Forced
    groups: NDArray[np.int64]  # of the forced jumps that fall in one stretch
    later: NDArray[np.int64]  # and of those that fall after the crossing
    sticks: Sticks
    work: Workspace


class _Path(NamedTuple):
    """How far a path has come."""

    plan: Record
    window: Record
    jumps: int  # that are forced
    position: float
    log_weight: float


@kernel
def fill(model: Model, streams: State, first: int, out: Floats) -> None:
    groups, jumps, sticks = (
        np.empty((3, MOST_FORCED), np.int64),
        np.empty((4, 2 * MOST_FORCED)),
        np.empty((3, MOST_STICKS)),
    )
    forced, work = Forced(groups[0], jumps[0], jumps[1]), Workspace(jumps[2], sticks[2], jumps[3])
    scratch = _Scratch(forced, groups[1], groups[2], Sticks(sticks[0], sticks[1]), work)
    for i in range(len(out)):
        rng, total, stratum = streams[(first + i) // BLOCK], 0.0, 0
        for _ in range(model.paths):
            stratum, count, weight = draw_stratum(rng, model.strata, forced)
            total += weight * _payment(rng, model, model.strata.plans[stratum], count, scratch)
        out[i] = model.certain + total / model.paths
        if len(model.drawn_strata):
            model.drawn_strata[i] = stratum


@inline
def _payment(rng: State, model: Model, plan: Record, jumps: int, scratch: _Scratch) -> float:
    """One path's, times its likelihood ratio. Up to `start` it must not cross, and then it must before `stop`."""
    laws, window, forced = model.laws, model.windows[plan.window], scratch.forced
    rising, falling = laws.laws[plan.rising], laws.laws[plan.falling]
    start, stop = stages(rng, model.dates, window)
    weight = draw_times(rng, model.strata, forced, jumps, window, start, model.level)
    log_weight = window.log_factor + plan.log_weight - plan.log_chance
    now, position, undrawn, crossed, paid = 0.0, 0.0, 0.0, False, 0.0
    while now < stop and not crossed:
        avoids, gap = now < start, model.level - position
        mixed = not avoids and rising.tilt != falling.tilt
        in_order = gap <= 0 or (mixed and few_dates(model.dates, stop - now))
        then, step = next_stretch(model.dates, now, start if avoids else stop, in_order)
        stretch = Stretch(then - now, step, gap, -math.inf, math.inf, rising.tilt)
        if then == window.end:
            stretch = Stretch(
                then - now, step, gap, window.low - position, window.high - position, _aim(window, rising)
            )
        groups = scratch.groups[: _groups_between(forced, jumps, now, then, scratch.groups)]
        last_chance = then == stop and not avoids

        to_come = _to_come(model.strata, groups)
        if (
            last_chance
            and to_come.resolution
            and step < stretch.time
            and not worth_walking(rising, falling, then - now, then - now)
        ):
            path = _Path(plan, window, jumps, position, log_weight)
            payment, found = _shared(rng, model, path, stretch, stop, to_come, groups, scratch)
            paid, last_chance = weight * payment, False
        else:
            moved, log_ratio = _draw_sizes(rng, model, groups, forced.sizes)
            found = Progress(stretch.time, gap, moved, len(groups), 0, log_ratio, 1.0)
        if found.weight:
            found = _follow(rng, laws, rising, falling, stretch, avoids, last_chance, found, scratch)
        crossed = found.gap <= 0
        if found.weight == 0 or (crossed and avoids):
            return paid
        now, position, undrawn = then, position + found.moved, found.time
        log_weight, weight = log_weight + found.log_weight, weight * found.weight
    if window.mode == CROSS and not crossed:
        return paid
    # The way back is one increment, far cheaper than the way to the level, and often misses. So it is drawn repeatedly.
    path, endings = _Path(plan, window, jumps, position, log_weight), 1
    if window.wants_end and rising.tilt != falling.tilt and rising.rate > 0:
        endings = _ENDINGS
    for _ in range(endings):
        position, log_weight = _end(rng, model, path, now, undrawn + (stop - now), stop, True, scratch)
        paid += weight * amount(window, position, log_weight) / endings
    return paid


@inline
def _aim(window: Record, law: Record) -> float:
    """The tilt for a Gaussian part that is drawn within the range that pays.

    The range does the tilt's work, so the best would be one under which the payment is flat: 0 for cash, and between
    0 and 1 for a call. But a payment also grows away from the strike, and the chance of avoiding the level grows away
    from that, so half of the difference is kept.
    """
    growth = window.power if window.factor > 0 else 0.0
    flat = min(max(law.tilt, min(growth, 0.0)), max(growth, 0.0))
    return (flat + law.tilt) / 2


@inline
def _groups_between(forced: Forced, jumps: int, start: float, stop: float, out: NDArray[np.int64]) -> int:
    """Put the groups of the forced jumps in this span of time into `out`, and return how many they are."""
    count = 0
    for i in range(jumps):
        if start <= forced.times[i] < stop:
            out[count], count = forced.groups[i], count + 1
    return count


@inline
def _to_come(strata: Strata, groups: NDArray[np.int64]) -> ToCome:
    rises, widest = 0.0, 0.0
    for g in groups:
        if strata.groups[g].side == UP:
            rises, widest = rises + strata.groups[g].mean, max(widest, strata.groups[g].range)
    return ToCome(rises, _RESOLUTION * widest)


@inline
def _draw_sizes(rng: State, model: Model, groups: NDArray[np.int64], sizes: Floats) -> tuple[float, float]:
    """A jump for each group. Returns their sum and their log likelihood ratio."""
    total, log_ratio = 0.0, 0.0
    for i in range(len(groups)):
        group = model.strata.groups[groups[i]]
        sizes[i], own_ratio = forced_size(rng, model.strata, model.laws.table.pieces, group, uniform(rng))
        total, log_ratio = total + sizes[i], log_ratio + own_ratio
    return total, log_ratio


@inline
def _shared(
    rng: State,
    model: Model,
    path: _Path,
    stretch: Stretch,
    stop: float,
    to_come: ToCome,
    groups: NDArray[np.int64],
    scratch: _Scratch,
) -> tuple[float, Progress]:
    """The last stretch, with its long sticks shared by many candidates: see candidates.py."""
    laws, plan, window = model.laws, path.plan, path.window
    start = Progress(stretch.time, stretch.gap, 0.0, 0, 0, 0.0, 1.0)
    rising, falling, sizes = laws.laws[plan.rising], laws.laws[plan.falling], scratch.forced.sizes
    head = reach(rng, laws, rising, falling, stretch, False, start, sizes, to_come, scratch.sticks)
    crossed = _Path(plan, window, path.jumps, path.position + head.moved, path.log_weight + head.log_weight)
    end, log_weight = _end(rng, model, crossed, stop, head.time, stop, False, scratch)
    rest = Rest(head, end, log_weight)
    return try_candidates(
        rng, model.strata, laws, plan, window, stretch, rest, scratch.sticks, groups, scratch.work, sizes
    )


@inline
def _follow(
    rng: State,
    laws: Laws,
    rising: Record,
    falling: Record,
    stretch: Stretch,
    avoids: bool,
    last_chance: bool,
    found: Progress,
    scratch: _Scratch,
) -> Progress:
    """What is left of a stretch: by sticks, and then by a walk if any of it is still left."""
    sizes = scratch.forced.sizes
    if stretch.step == stretch.time:
        return _one_date(rng, laws, rising, stretch, avoids, last_chance, found)
    if avoids:
        found = avoid(rng, laws, rising, stretch, found, sizes)
    elif not worth_walking(rising, falling, found.time, found.time):
        found = reach(
            rng, laws, rising, falling, stretch, last_chance, found, sizes, NOTHING_TO_COME, scratch.sticks
        )
    if found.time > 0 and found.gap > 0:
        found = walk(rng, laws, rising, stretch, avoids, found, sizes)
    return found


@inline
def _one_date(
    rng: State, laws: Laws, law: Record, stretch: Stretch, avoids: bool, last_chance: bool, start: Progress
) -> Progress:
    """A single step. Unlike sticks, it may start beyond the level."""
    low, high = stretch.lowest, stretch.highest
    if avoids:
        high = min(high, stretch.gap)
    elif last_chance:
        low = max(low, stretch.gap)
    step, log_ratio = increment_within(
        rng, laws, law, stretch.time, low - start.moved, high - start.moved, law.tilt, False
    )
    if log_ratio == -math.inf:
        return given_up()
    moved = start.moved + step
    return Progress(0.0, stretch.gap - moved, moved, 0, 0, start.log_weight + log_ratio, 1.0)


@inline
def _end(
    rng: State,
    model: Model,
    path: _Path,
    now: float,
    free: float,
    stop: float,
    aimed: bool,
    scratch: _Scratch,
) -> tuple[float, float]:
    """The end point and the path's log weight, with the forced jumps from `now` on.

    Those are tilted, so their likelihood ratio is due even where the end point is not wanted. Where it is, the rest has
    still to be drawn for a `free` time within the window, and for all the time after `stop`. If `aimed`, the longer of
    the two draws its Gaussian part within the range that pays.
    """
    laws, window = model.laws, path.window
    groups = scratch.later[: _groups_between(scratch.forced, path.jumps, now, math.inf, scratch.later)]
    moved, log_ratio = _draw_sizes(rng, model, groups, scratch.work.waiting)
    position, log_weight = path.position + moved, path.log_weight + log_ratio
    if not window.wants_end:
        return position, log_weight

    law, time, last_law, last_time = path.plan.falling, free, path.plan.after, window.end - stop
    if time > last_time:
        law, time, last_law, last_time = last_law, last_time, law, time
    tilt = laws.laws[law].tilt
    if time > 0:
        step, log_ratio = increment_within(rng, laws, laws.laws[law], time, -math.inf, math.inf, tilt, False)
        position, log_weight = position + step, log_weight + log_ratio
    if last_time > 0:
        low, high = -math.inf, math.inf
        if aimed:
            low, high, tilt = window.low - position, window.high - position, _aim(window, laws.laws[last_law])
        step, log_ratio = increment_within(rng, laws, laws.laws[last_law], last_time, low, high, tilt, False)
        position, log_weight = position + step, log_weight + log_ratio
    return position, log_weight
