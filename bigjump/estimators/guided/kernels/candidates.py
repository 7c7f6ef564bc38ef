"""Many sets of forced jumps, tried against one rest.

The rest's sticks cost far more than the forced jumps do, and do not depend on them. So its long sticks are drawn once.
Each *candidate* then draws the jumps' sizes, and the sticks that they fall in. One that has crossed with those sticks
alone is paid at once. Of the others, one is kept in proportion to its promise, and the short remainder decides it.

The inner loops run over the candidates, and compile to vector instructions. No sum runs across candidates there, so the
bits do not depend on how many the processor takes at once.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.compiling.jit import inline
from bigjump.estimators.common.kernels.payouts import amount
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.common.kernels.variates import uniform
from bigjump.estimators.guided.kernels.forced import Strata, forced_size
from bigjump.estimators.guided.kernels.increments import row_for
from bigjump.estimators.guided.kernels.measures import UP
from bigjump.estimators.guided.kernels.model import GuidedModel, Route
from bigjump.estimators.guided.kernels.reaching import Sticks, ToCome
from bigjump.estimators.guided.kernels.stretch import Remainder, Stretch
from bigjump.tasks.generator import State

# Each uniform that a candidate needs is the previous candidate's, turned on by a fixed share of the circle. It is still
# uniform and independent of the candidate's others, but the candidates spread more evenly than by chance. The shares
# are those of a jump's size and of its time, in turn: 1/8, and then irrational ones, with the golden ratio for a size.
_TURNS = (
    np.r_[1 / 8, 2**0.5, (1 + 5**0.5) / 2, np.sqrt([3, 7, 13, 11, 19, 22, 29, 31, 43, 46, 53, 58, 61])] % 1
)
MOST_CANDIDATES = 16
_MOST_APART = 200.0  # two candidates' promises, in the logarithm
_LEAST_PROSPECT = 0.05  # a heavy tail always leaves the remainder some chance; this also bounds the weights
# The remainder costs as much as several candidates. Russian roulette keeps it with this many times their mean prospect.
_WORTH_FINISHING = 2.0
_RESOLUTION = 0.02  # candidates are tried once the remainder moves by less than this share of their own range


class Workspace(NamedTuple):
    """The last axis of each array has an entry for each candidate."""

    sizes: Floats  # of its forced jumps
    moments: Floats  # at which they fall on the sticks, laid end to end
    moved: Floats  # by all its jumps
    log_weights: Floats
    steps: Floats  # one stick's increment, with its jumps
    gaps: Floats  # that the sticks leave
    rises: Floats  # the sum of its rises that fall in the remainder


class SharedRest(NamedTuple):
    stretch: Stretch
    sticks: Sticks  # its long ones
    left: Remainder
    end: float  # where the path would end without the candidates' jumps, if it crossed with the sticks alone
    log_weight: float  # of all of the path, in that case


@inline
def to_come_of(strata: Strata, groups: NDArray[np.int64]) -> ToCome:
    """For jumps of these groups. With no rises, or only atoms, candidates would differ too little to be worth it."""
    rises, widest = 0.0, 0.0
    for g in groups:
        if strata.groups[g].side == UP:
            rises, widest = rises + strata.groups[g].mean, max(widest, strata.groups[g].range)
    return ToCome(rises, _RESOLUTION * widest)


@inline
def try_candidates(
    rng: State, model: GuidedModel, route: Route, rest: SharedRest, groups: NDArray[np.int64], work: Workspace
) -> tuple[float, Remainder]:
    """The mean payment of the candidates that have crossed, and the remainder of one that stands for the others.

    There is a forced jump for each of `groups`. Those that the kept candidate has in the remainder go to the route.
    """
    left, rising, falling = rest.left, model.laws.laws[route.plan.rising], model.laws.laws[route.plan.falling]
    row = row_for(model.laws, rising, left.time)
    count, jumps = route.window.candidates, len(groups)
    _draw_jumps(rng, model, rest.stretch.time, groups, count, work)
    covered = _add_sticks(rest, jumps, count, work)

    paid, bounds, promised, reference = 0.0, 0.0, 0.0, math.nan
    kept, kept_promise = 0, 1.0
    for c in range(count):
        if work.gaps[c] <= 0:
            paid += amount(route.window, rest.end + work.moved[c], rest.log_weight + work.log_weights[c])
        elif left.time > 0:
            climb = max(work.gaps[c] - work.rises[c], 0.0)
            log_bound = (
                work.log_weights[c] + falling.tilt * work.moved[c] - (rising.tilt - falling.tilt) * climb
            )
            if math.isnan(reference):
                reference = log_bound
            bound = math.exp(min(max(log_bound - reference, -_MOST_APART), _MOST_APART))
            promise = bound * _prospect(row, climb)
            bounds, promised = bounds + bound, promised + promise
            if promise == promised or uniform(rng) * promised < promise:
                kept, kept_promise = c, promise
    waiting = 0
    for j in range(jumps):
        if work.moments[j, kept] >= covered:
            route.forced.sizes[waiting], waiting = work.sizes[j, kept], waiting + 1

    share = left.weight / count
    survival = min(_WORTH_FINISHING * promised / bounds, 1.0) if promised else 0.0
    weight = share * promised / kept_promise / survival if uniform(rng) < survival else 0.0
    log_weight = left.log_weight + work.log_weights[kept]
    return share * paid, Remainder(
        left.time, work.gaps[kept], left.moved + work.moved[kept], waiting, 0, log_weight, weight
    )


@inline
def _draw_jumps(
    rng: State, model: GuidedModel, time: float, groups: NDArray[np.int64], count: int, work: Workspace
) -> None:
    """Their sizes, and their moments within `time`."""
    for c in range(count):
        work.moved[c] = work.log_weights[c] = 0.0
    for j in range(len(groups)):
        size_point, time_point = uniform(rng), uniform(rng)
        size_turn, time_turn = _TURNS[2 * j % len(_TURNS)], _TURNS[(2 * j + 1) % len(_TURNS)]
        for c in range(count):
            work.moments[j, c] = _turned(time_point, c * time_turn) * time
        for c in range(count):
            point = _turned(size_point, c * size_turn)
            size, log_ratio = forced_size(rng, model.strata, model.laws.table.pieces, groups[j], point)
            work.sizes[j, c] = size
            work.moved[c] += size
            work.log_weights[c] += log_ratio


@inline
def _add_sticks(rest: SharedRest, jumps: int, count: int, work: Workspace) -> float:
    """Find each candidate's gap and rises, and return the time that the sticks cover."""
    start = 0.0
    for c in range(count):
        work.gaps[c], work.rises[c] = rest.stretch.gap, 0.0
    for i in range(rest.left.sticks):
        stop, step = rest.sticks.ends[i], rest.sticks.steps[i]
        for c in range(count):
            work.steps[c] = step
        for j in range(jumps):
            for c in range(count):
                moment, size = work.moments[j, c], work.sizes[j, c]
                work.steps[c] += size if (start <= moment) & (moment < stop) else 0.0
        for c in range(count):
            work.gaps[c] -= max(work.steps[c], 0.0)
        start = stop
    for j in range(jumps):
        for c in range(count):
            size = max(work.sizes[j, c], 0.0)
            work.rises[c] += size if work.moments[j, c] >= start else 0.0
    return start


@inline
def _turned(point: float, turn: float) -> float:
    point += turn
    return point - np.floor(point)


@inline
def _prospect(row: Record, climb: float) -> float:
    """About the square root of the chance that the remainder climbs so far, which is the best weight to select by."""
    beyond = climb - max(row.travel, 0.0)
    return max((row.deviation / beyond) ** 2, _LEAST_PROSPECT) if beyond > row.deviation else 1.0
