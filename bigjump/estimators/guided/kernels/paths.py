"""Whole paths: `guided`'s strata and laws, followed forward in time. A path's weight is an unbiased replicate.

The rest is tilted by the rising law up to the crossing and by the falling one after it. A step ends at any jump
that is drawn singly. Where there are too many to draw them all, steps shorten as the path nears the level, so that
the jumps that are lumped together hardly ever make the crossing. Only jumps below the path's largest so far are
lumped, so its marks are those of jumps that moved it. That takes a few steps for each doubling of the time.

Under dates, a path that touches the level runs unwatched to the next date, and is looked at there. So does one whose
next step would be too short to reach that date.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, inline, kernel
from bigjump.estimators.common.kernels.payouts import AVOID, CROSS, amount
from bigjump.estimators.common.kernels.schedule import Schedule, date, dates_up_to, is_dated
from bigjump.estimators.common.kernels.tables import Record, Records
from bigjump.estimators.common.kernels.variates import exponential, uniform
from bigjump.estimators.guided.kernels.forced import (
    MOST_FORCED,
    Forced,
    draw_size,
    draw_stratum,
    draw_times,
)
from bigjump.estimators.guided.kernels.increments import (
    jump_at,
    part_of_small_jumps,
    poisson_count,
    row_index,
)
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.guided.kernels.marks import Marking, is_big, write_marks
from bigjump.estimators.guided.kernels.measures import DOWN, UP
from bigjump.estimators.guided.kernels.model import GuidedModel
from bigjump.estimators.guided.kernels.sketch import LARGEST, PATH, begin, note_jump, note_point, note_size
from bigjump.estimators.guided.kernels.walk import crossing_share
from bigjump.estimators.guided.kernels.windows import stages
from bigjump.tasks.generator import State
from bigjump.tasks.streams import BLOCK

_TRACED_STEPS = 200  # at least, over the whole span
_TRACED_DEVIATIONS = 12.0  # for the picture's sake, a step's Brownian part keeps to this share of the climb
# Sizes that agree to this share are one. The last piece of a bounded law is narrower, and may hold any number of jumps.
_SAME_SIZE = 1 + 1e-8
SINGLY = 20.0  # the jumps of a step that expects no more than this are all drawn
DEVIATIONS = 4.5  # of its lumped jumps that a step keeps from the level
# Times the shortest distance that the answer depends on: from here on, the lumped jumps may cross.
NEAREST = 1e-4


class PathModel(NamedTuple):
    guide: GuidedModel
    marking: Marking
    distance: float  # the shortest that the answer depends on
    summed: float  # jumps up to this size may be lumped, even if they are the path's largest
    ends_at_crossing: bool  # the event asks nothing about what follows
    traced: bool  # steps are short enough for a picture, and their points are kept


class _Step(NamedTuple):
    time: float
    moved: float  # before the jump that ends it
    variance: float
    jump: float


@kernel
def fill(model: PathModel, streams: State, first: int, out: Floats) -> None:
    """A row for each replicate: its weight, and then its marks, which are NaN if it pays nothing."""
    forced, path = (
        Forced(np.empty(MOST_FORCED, np.int64), np.empty(MOST_FORCED), np.empty(MOST_FORCED)),
        np.empty(1, PATH)[0],
    )
    for i in range(len(out)):
        out[i, 0] = _path(streams[(first + i) // BLOCK], model, forced, path)
        if out[i, 0] == 0:
            out[i, 1:] = math.nan
        else:
            write_marks(model.marking, path, out[i, 1:])


@kernel
def fill_paths(model: PathModel, rng: State, least: float, attempts: int, out: Records, marks: Floats) -> int:
    """Fill `out` with paths that pay, and the rows of `marks`, in so many attempts at most. Returns their number.

    A path whose weight is below `least` is kept by Russian roulette, with that weight.
    """
    forced, count = Forced(np.empty(MOST_FORCED, np.int64), np.empty(MOST_FORCED), np.empty(MOST_FORCED)), 0
    for _ in range(attempts):
        if count == len(out):
            break
        weight = _path(rng, model, forced, out[count])
        if weight > 0 and weight >= least * uniform(rng):
            out[count].weight = max(weight, least)
            write_marks(model.marking, out[count], marks[count])
            count += 1
    return count


@kernel
def fill_pilot(model: PathModel, rng: State, out: Records) -> None:
    """Paths, whether or not they pay."""
    forced = Forced(np.empty(MOST_FORCED, np.int64), np.empty(MOST_FORCED), np.empty(MOST_FORCED))
    for path in out:
        _path(rng, model, forced, path)


@helper
def _path(rng: State, model: PathModel, forced: Forced, path: Record) -> float:
    """Draw one path, and return its weight."""
    guide, laws, level = model.guide, model.guide.laws, model.guide.level
    stratum, jumps, weight = draw_stratum(rng, guide.strata, forced)
    plan = guide.strata.plans[stratum]
    window = guide.windows[plan.window]
    start, stop = stages(rng, guide.dates, window)
    end = window.end if window.wants_end or window.mode != CROSS else stop
    weight *= draw_times(rng, guide.strata, forced, jumps, window, start, level)
    times, log_weight = forced.times[:jumps], window.log_factor + plan.log_weight - plan.log_chance
    for i in range(jumps):
        forced.sizes[i], log_ratio = draw_size(rng, guide.strata, laws.table.pieces, forced.groups[i])
        log_weight += log_ratio
    ends_at_crossing = model.ends_at_crossing or (window.mode == CROSS and not window.wants_end)
    longest = window.end / _TRACED_STEPS if model.traced else window.end

    now, position, length = 0.0, 0.0, window.stop
    look = 0.0  # the date up to which the level is not watched
    unwatched_length = 0.0  # of the steps until then
    begin(path, level, longest, level <= 0 and not is_dated(guide.dates))
    while now < end and not (path.crossed and ends_at_crossing):
        law = laws.laws[_law_in_force(plan, window, now, path.crossed)]
        length, limit = min(2 * length, longest), stop if now < stop else end
        coarsest = _coarsest_row(model, law, path)
        if not path.crossed and now >= look:
            coming = _next_watched(guide.dates, now)
            unwatched_length = min(longest, coming - now)
            length = _length(model, law, coarsest, length, level - position, coming - now)
            if length <= coming - now:
                look = coming
        unwatched = now < look
        if unwatched:
            length, limit = unwatched_length, min(limit, look)
        gap = math.inf if path.crossed or unwatched else level - position
        due, next_forced = _next_due(times, limit)
        step = _step(rng, laws, law, _row(laws, law, coarsest, length), length, due - now, path)
        path.steps += 1

        share = -1.0 if gap == math.inf else crossing_share(rng, step.moved, step.variance, gap)
        creeps = share >= 0
        if creeps:
            step = _Step(share * step.time, gap, 0.0, 0.0)
        log_weight += law.exponent * step.time - law.tilt * (step.moved + step.jump)
        position, jump = level if creeps else position + step.moved, step.jump
        if creeps or step.time < due - now:
            now += step.time
        else:
            now = due
            if next_forced >= 0:
                jump, times[next_forced] = forced.sizes[next_forced], math.inf

        crosses = not path.crossed and position + jump >= level
        if crosses:
            crosses = now >= (look if unwatched else _next_watched(guide.dates, now))
        if model.traced:
            note_jump(path, now, position, jump, crosses)
        if not path.crossed:
            note_size(path, jump)
        position += jump
        if crosses:
            path.crossed, path.crept, path.time, path.position = True, creeps, now, position
            if window.mode == AVOID or now < start or (unwatched and look == start):
                return 0.0
        elif window.mode == CROSS and now >= stop and not path.crossed:
            return 0.0
    if not path.crossed:
        if window.mode == CROSS:  # there was no date in the span that counts
            return 0.0
        path.time, path.position = now, position
    path.end = position
    note_point(path, now, position)
    return weight * amount(window, position, log_weight)


@inline
def _law_in_force(plan: Record, window: Record, now: float, crossed: bool) -> int:
    if now >= window.stop:
        return plan.after
    return plan.falling if crossed else plan.rising


@inline
def _next_watched(dates: Schedule, now: float) -> float:
    """The next date; or `now` if the level is watched all the time, or if it is so late that rounding hides a step."""
    if not is_dated(dates):
        return now
    return math.inf if now >= dates.last else max(date(dates, dates_up_to(dates, now) + 1), now)


@inline
def _next_due(times: Floats, limit: float) -> tuple[float, int]:
    """The earliest of the forced jumps' times and which jump that is; or the limit and -1, if that comes first."""
    due, which = limit, -1
    for i in range(len(times)):
        if times[i] < due:
            due, which = times[i], i
    return due, which


@inline
def _coarsest_row(model: PathModel, law: Record, path: Record) -> int:
    """The first that lumps no jump which could still count among the path's marks; or else the last."""
    if path.crossed:
        return law.first_row
    rise = _SAME_SIZE * path.jumps[LARGEST - 1 if model.traced else 1]
    if not is_big(model.marking, path.jumps[LARGEST - 1]):
        rise = min(rise, model.marking.big_jump)
    rise, drop = max(rise, model.summed), max(_SAME_SIZE * path.largest_drop, model.summed)
    low, high = law.first_row, law.last_row
    while low < high:
        middle = (low + high) // 2
        cutoff = model.guide.laws.rows[middle].cutoff
        if cutoff[UP] <= rise and cutoff[DOWN] <= drop:
            high = middle
        else:
            low = middle + 1
    return low


@inline
def _row(laws: Laws, law: Record, coarsest: int, length: float) -> Record:
    return laws.rows[law.last_row if law.rate * length <= SINGLY else max(row_index(law, length), coarsest)]


@inline
def _length(model: PathModel, law: Record, coarsest: int, length: float, gap: float, wait: float) -> float:
    """Halve `length` until a step that long suits the distance to the level, or is within the `wait` for a date."""
    if gap <= 0:
        return 0.0
    laws, level = model.guide.laws, model.guide.level
    nearest = NEAREST * min(model.distance, 1 / abs(law.tilt))
    while length > wait:
        variance, drift = _lumped(law, _row(laws, law, coarsest, length), length)
        if law.rate * length > SINGLY:
            reach = DEVIATIONS * math.sqrt(variance * length) + max(drift, 0.0) * length
            fits = reach <= max(gap, nearest)
        else:
            fits = not model.traced or _TRACED_DEVIATIONS * math.sqrt(variance * length) <= max(gap, level)
        if fits:
            return length
        length /= 2
    return length


@inline
def _lumped(law: Record, row: Record, length: float) -> tuple[float, float]:
    """The variance and mean, in a unit of time, of all that a step does not draw singly."""
    variance, drift = row.variance, row.drift
    for k in range(4):
        variance += row.rate[k] * row.size[k] ** 2
    for k in range(law.atoms):
        if law.atom_rate[k] * length > SINGLY:
            variance, drift = (
                variance + law.atom_rate[k] * law.atom_size[k] ** 2,
                drift + law.atom_rate[k] * law.atom_size[k],
            )
    return variance, drift


@inline
def _step(
    rng: State, laws: Laws, law: Record, row: Record, length: float, longest: float, path: Record
) -> _Step:
    """Up to the first jump that is drawn singly, for `length` at most and no longer than `longest`."""
    time, jump = min(length, longest), 0.0
    for side in range(2):
        wait = exponential(rng) / row.drawn[side] if row.drawn[side] > 0 else math.inf
        if wait < time:
            time, jump = wait, jump_at(rng, laws, law, side, uniform(rng) * row.drawn[side])
    for k in range(law.atoms):
        wait = exponential(rng) / law.atom_rate[k] if law.atom_rate[k] * length <= SINGLY else math.inf
        if wait < time:
            time, jump = wait, law.atom_size[k]
    moved = part_of_small_jumps(rng, laws, row, time, path)
    for k in range(law.atoms):
        if law.atom_rate[k] * length > SINGLY:
            count = poisson_count(rng, law.atom_rate[k] * time)
            moved += law.atom_size[k] * count
            if not path.crossed:
                for _ in range(int(min(count, LARGEST))):
                    note_size(path, law.atom_size[k])
    return _Step(time, moved, _lumped(law, row, length)[0] * time, jump)
