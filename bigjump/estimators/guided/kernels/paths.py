"""Whole paths given the event: `guided`'s strata and laws, followed forward in time.

The rest is tilted by the rising law up to the crossing and by the falling one after it. A step ends at any jump
that is drawn singly. Where there are too many to draw them all, steps shorten as the path nears the level, so that
the jumps that are lumped together hardly ever make the crossing.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, inline, kernel
from bigjump.estimators.common.kernels.payouts import AVOID, CROSS, amount
from bigjump.estimators.common.kernels.tables import Record, Records
from bigjump.estimators.common.kernels.variates import exponential, uniform
from bigjump.estimators.guided.kernels.forced import MOST_FORCED, draw_forced
from bigjump.estimators.guided.kernels.increments import jump_at, poisson_count, row_for, small_jumps
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.guided.kernels.measures import DOWN, UP
from bigjump.estimators.guided.kernels.replicate import Model, forced_moment, stages
from bigjump.estimators.guided.kernels.sketch import begin, note_jump, note_point, note_size
from bigjump.estimators.guided.kernels.sticks import crossing_share
from bigjump.tasks.generator import State

_STEPS = 200  # at least, over the whole span
_SINGLY = 20.0  # the jumps of a step that expects no more than this are all drawn
_DEVIATIONS = 4.5  # of its lumped jumps that a step keeps from the level
_NEAREST = 1e-4  # times the event's shortest distance: from here on, the lumped jumps may cross
_DRAWN_DEVIATIONS = 12.0  # for the picture's sake, a step's Brownian part keeps to this share of the climb


class _Step(NamedTuple):
    time: float
    moved: float  # before the jump that ends it
    variance: float
    jump: float


@kernel
def fill_paths(model: Model, rng: State, least: float, attempts: int, out: Records) -> int:
    """Fill `out` with paths, in so many attempts at most, and return how many there are.

    A path whose weight is below `least` is kept by Russian roulette, with that weight.
    """
    scratch, count = np.empty((3, MOST_FORCED)), 0
    for _ in range(attempts):
        if count == len(out):
            break
        weight = _path(rng, model, scratch, out[count])
        if weight > 0 and weight >= least * uniform(rng):
            out[count].weight, count = max(weight, least), count + 1
    return count


@inline
def _path(rng: State, model: Model, scratch: Floats, path: Record) -> float:
    """Draw one path, and return its weight."""
    drawn = draw_forced(rng, model.strata, model.laws.table.pieces, scratch)
    window, option = model.windows[model.strata.plans[drawn.plan].window], model.strata.options[drawn.option]
    forced, times = scratch[drawn.row], scratch[2, : drawn.jumps]
    for i in range(drawn.jumps):
        times[i] = forced_moment(rng, window, forced[i])
    _, start, stop, end = stages(rng, window)

    now, position, log_weight, length = 0.0, 0.0, window.log_factor - drawn.log_bound, window.stop
    crossed = model.level <= 0
    begin(path, model.level, window.end / _STEPS)
    while now < end and not (crossed and window.mode == CROSS and not window.wants_end):
        which = option.after if now >= window.stop else option.falling if crossed else option.rising
        law, gap = model.laws.laws[which], math.inf if crossed else model.level - position
        due, next_forced = stop if now < stop else end, -1
        for i in range(len(times)):
            if times[i] < due:
                due, next_forced = times[i], i
        length = _length(model.laws, law, min(2 * length, window.end / _STEPS), gap, model.level)
        step = _step(rng, model.laws, law, length, due - now, path, crossed)

        share = -1.0 if crossed else crossing_share(rng, step.moved, step.variance, gap)
        time, moved, jump = (
            (share * step.time, gap, 0.0) if share >= 0 else (step.time, step.moved, step.jump)
        )
        log_weight += law.exponent * time - law.tilt * (moved + jump)
        reached = share < 0 and step.time == due - now
        now, position = due if reached else now + time, model.level if share >= 0 else position + moved
        if reached and next_forced >= 0:
            jump, times[next_forced] = forced[next_forced], math.inf
        crosses = not crossed and position + jump >= model.level
        note_jump(path, now, position, jump, crosses)
        if not crossed:
            note_size(path, jump)
        position += jump
        if crosses:
            crossed, path.time, path.position = True, now, position
        if (crosses and (window.mode == AVOID or now < start)) or (
            window.mode == CROSS and now >= stop and not crossed
        ):
            return 0.0
    if not crossed or model.level <= 0:
        path.time, path.position = now, position
    note_point(path, now, position)
    return model.total * drawn.score * amount(window, position, log_weight)


@inline
def _row(laws: Laws, law: Record, length: float) -> Record:
    return laws.rows[law.last_row] if law.rate * length <= _SINGLY else row_for(laws, law, length)


@helper
def _length(laws: Laws, law: Record, length: float, gap: float, level: float) -> float:
    """Halve `length` until a step that long suits the distance to the level."""
    while True:
        row = _row(laws, law, length)
        variance, drift = _lumped(law, row, length)
        if law.rate * length <= _SINGLY:
            fits = _DRAWN_DEVIATIONS**2 * variance * length <= max(gap, level) ** 2
        else:
            reach = _DEVIATIONS * math.sqrt(variance * length) + max(drift, 0.0) * length
            fits = reach <= max(gap, _NEAREST * laws.table.resolution)
        if fits:
            return length
        length /= 2


@inline
def _lumped(law: Record, row: Record, length: float) -> tuple[float, float]:
    """The variance and mean, in a unit of time, of all that a step does not draw singly."""
    variance, drift = row.variance, row.drift
    for k in range(4):
        variance += row.rate[k] * row.size[k] ** 2
    for k in range(law.atoms):
        if law.atom_rate[k] * length > _SINGLY:
            variance, drift = (
                variance + law.atom_rate[k] * law.atom_size[k] ** 2,
                drift + law.atom_rate[k] * law.atom_size[k],
            )
    return variance, drift


@helper
def _step(
    rng: State, laws: Laws, law: Record, length: float, longest: float, path: Record, crossed: bool
) -> _Step:
    """Up to the first jump that is drawn singly, for `length` at most and no longer than `longest`."""
    row, time, jump = _row(laws, law, length), min(length, longest), 0.0
    for side in range(2):
        wait = exponential(rng) / row.drawn[side]
        if wait < time:
            time, jump = wait, jump_at(rng, laws, law, side, uniform(rng) * row.drawn[side])
    for k in range(law.atoms):
        wait = exponential(rng) / law.atom_rate[k]
        if law.atom_rate[k] * length <= _SINGLY and wait < time:
            time, jump = wait, law.atom_size[k]
    moved = small_jumps(rng, laws, row, time)
    for k in range(law.atoms):
        if law.atom_rate[k] * length > _SINGLY:
            count = poisson_count(rng, law.atom_rate[k] * time)
            moved += law.atom_size[k] * count
            if count and not crossed:
                note_size(path, law.atom_size[k])
    # The largest of the lumped jumps may be the largest of the path, so one for each step is drawn for the record.
    for side in (UP, DOWN):
        rank = row.drawn[side] + exponential(rng) / time
        if rank < laws.rows[law.last_row].drawn[side] and not crossed:
            note_size(path, jump_at(rng, laws, law, side, rank))
    return _Step(time, moved, _lumped(law, row, length)[0] * time, jump)
