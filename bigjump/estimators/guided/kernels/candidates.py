"""Many sets of forced jumps, tried against one rest.

The rest's sticks cost far more than the forced jumps do, and do not depend on them. So its long sticks are drawn once.
Each *candidate* then draws the jumps' sizes, and the sticks that they fall in. One that has crossed with those sticks
alone is paid at once. Of the others, one is kept in proportion to its promise, and the short remainder decides it.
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
from bigjump.estimators.guided.kernels.model import Model, Route
from bigjump.estimators.guided.kernels.reaching import Sticks, ToCome
from bigjump.estimators.guided.kernels.stretch import Remainder, Stretch
from bigjump.tasks.generator import State

# Each uniform that a candidate needs is the previous candidate's, turned on by a fixed share of the circle. It is still
# uniform and independent of the candidate's others, but the candidates spread more evenly than by chance. The shares
# are those of a jump's size and of its time, in turn: 1/8, and then irrational ones, with the golden ratio for a size.
_TURNS = (
    np.r_[1 / 8, 2**0.5, (1 + 5**0.5) / 2, np.sqrt([3, 7, 13, 11, 19, 22, 29, 31, 43, 46, 53, 58, 61])] % 1
)
_MOST_APART = 200.0  # two candidates' promises, in the logarithm
_LEAST_PROSPECT = 0.05  # a heavy tail always leaves the remainder some chance; this also bounds the weights
# The remainder costs as much as several candidates. Russian roulette keeps it with this many times their mean prospect.
_WORTH_FINISHING = 2.0
_RESOLUTION = 0.02  # candidates are tried once the remainder moves by less than this share of their own range


class Workspace(NamedTuple):
    points: Floats  # two uniforms for each forced jump
    steps: Floats  # the sticks' increments with a candidate's jumps
    waiting: Floats  # a candidate's jumps that fall in the remainder


class SharedRest(NamedTuple):
    stretch: Stretch
    sticks: Sticks  # its long ones
    left: Remainder
    end: float  # where the path would end without the candidates' jumps, if it crossed with the sticks alone
    log_weight: float  # of all of the path, in that case


class _Candidate(NamedTuple):
    gap: float  # that the sticks leave, with its jumps in them
    moved: float  # by all its jumps
    log_weight: float
    waiting: int  # how many of them fall in the remainder
    rises: float  # the sum of the rises among those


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
    rng: State, model: Model, route: Route, rest: SharedRest, groups: NDArray[np.int64], work: Workspace
) -> tuple[float, Remainder]:
    """The mean payment of the candidates that have crossed, and the remainder of one that stands for the others.

    There is a forced jump for each of `groups`. Those that the kept candidate has in the remainder go to the route.
    """
    left, rising, falling = rest.left, model.laws.laws[route.plan.rising], model.laws.laws[route.plan.falling]
    row = row_for(model.laws, rising, left.time)
    for j in range(2 * len(groups)):
        work.points[j] = uniform(rng)
    for i in range(left.sticks):
        work.steps[i] = rest.sticks.steps[i]

    paid, bounds, promised, reference = 0.0, 0.0, 0.0, math.nan
    kept, kept_promise = _Candidate(0.0, 0.0, 0.0, 0, 0.0), 1.0
    for _ in range(route.window.candidates):
        found = _next_candidate(rng, model, rest, groups, work)
        if found.gap <= 0:
            paid += amount(route.window, rest.end + found.moved, rest.log_weight + found.log_weight)
        elif left.time > 0:
            climb = max(found.gap - found.rises, 0.0)
            log_bound = found.log_weight + falling.tilt * found.moved - (rising.tilt - falling.tilt) * climb
            if math.isnan(reference):
                reference = log_bound
            bound = math.exp(min(max(log_bound - reference, -_MOST_APART), _MOST_APART))
            promise = bound * _prospect(row, climb)
            bounds, promised = bounds + bound, promised + promise
            if promise == promised or uniform(rng) * promised < promise:
                kept, kept_promise = found, promise
                for j in range(found.waiting):
                    route.forced.sizes[j] = work.waiting[j]

    share = left.weight / route.window.candidates
    survival = min(_WORTH_FINISHING * promised / bounds, 1.0) if promised else 0.0
    weight = share * promised / kept_promise / survival if uniform(rng) < survival else 0.0
    log_weight = left.log_weight + kept.log_weight
    return share * paid, Remainder(
        left.time, kept.gap, left.moved + kept.moved, kept.waiting, 0, log_weight, weight
    )


@inline
def _next_candidate(
    rng: State, model: Model, rest: SharedRest, groups: NDArray[np.int64], work: Workspace
) -> _Candidate:
    moved, log_weight, waiting, rises = 0.0, 0.0, 0, 0.0
    for j in range(len(groups)):
        point = _turned(work.points, 2 * j)
        size, log_ratio = forced_size(rng, model.strata, model.laws.table.pieces, groups[j], point)
        moved, log_weight = moved + size, log_weight + log_ratio
        stick = _stick_at(rest.sticks, rest.left.sticks, _turned(work.points, 2 * j + 1) * rest.stretch.time)
        if stick < rest.left.sticks:
            work.steps[np.uint64(stick)] += size
        else:
            work.waiting[waiting], waiting, rises = size, waiting + 1, rises + max(size, 0.0)
    gap = rest.stretch.gap
    for i in range(rest.left.sticks):
        gap, work.steps[i] = gap - max(work.steps[i], 0.0), rest.sticks.steps[i]
    return _Candidate(gap, moved, log_weight, waiting, rises)


@inline
def _turned(points: Floats, j: int) -> float:
    point = points[np.uint64(j)] + _TURNS[np.uint64(j) % np.uint64(len(_TURNS))]
    points[np.uint64(j)] = point = point - np.floor(point)
    return point


@inline
def _stick_at(sticks: Sticks, count: int, moment: float) -> int:
    """Counting the sticks that end before it takes no branch that the processor could mispredict."""
    stick = 0
    for i in range(count):
        stick += 1 if sticks.ends[i] <= moment else 0
    return stick


@inline
def _prospect(row: Record, climb: float) -> float:
    """About the square root of the chance that the remainder climbs so far, which is the best weight to select by."""
    beyond = climb - max(row.travel, 0.0)
    return max((row.deviation / beyond) ** 2, _LEAST_PROSPECT) if beyond > row.deviation else 1.0
