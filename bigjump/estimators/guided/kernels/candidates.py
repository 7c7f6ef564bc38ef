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
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.guided.kernels.reaching import Sticks
from bigjump.estimators.guided.kernels.stretch import Progress, Stretch
from bigjump.tasks.generator import State

# Each uniform that a candidate needs is the previous candidate's, turned on by a fixed share of the circle. It is still
# uniform and independent of the candidate's others, but the candidates spread more evenly than by chance. The shares
# are those of a jump's size and of its time, in turn: 1/8, and then irrational ones, with the golden ratio for a size.
_TURNS = (
    np.r_[1 / 8, 2**0.5, (1 + 5**0.5) / 2, np.sqrt([3, 7, 13, 11, 19, 22, 29, 31, 43, 46, 53, 58, 61])] % 1
)
_MOST_APART = 200.0  # two candidates' promises, in the logarithm
_LEAST_PROSPECT = 0.05  # a heavy tail always leaves the remainder some chance; this also bounds the weights
_WORTH_FINISHING = 2.0


class Workspace(NamedTuple):
    points: Floats  # two uniforms for each forced jump
    steps: Floats  # the sticks' increments with a candidate's jumps
    waiting: Floats  # a candidate's jumps that fall in the remainder


class Rest(NamedTuple):
    """What the candidates share."""

    progress: Progress
    end: float  # where the path would end without them, if it crossed with the sticks alone
    log_weight: float  # of all of the path, in that case


@inline
def try_candidates(
    rng: State,
    strata: Strata,
    laws: Laws,
    plan: Record,
    window: Record,
    stretch: Stretch,
    rest: Rest,
    sticks: Sticks,
    groups: NDArray[np.int64],
    work: Workspace,
    kept_jumps: Floats,
) -> tuple[float, Progress]:
    """The mean payment of the candidates that have crossed, and the progress of one that stands for the others.

    There is a forced jump for each of `groups`. Those of the kept candidate that are still to come go to `kept_jumps`.
    """
    head, rising, falling = rest.progress, laws.laws[plan.rising], laws.laws[plan.falling]
    row = row_for(laws, rising, head.time)
    for j in range(2 * len(groups)):
        work.points[j] = uniform(rng)
    for i in range(head.sticks):
        work.steps[i] = sticks.steps[i]

    paid, bounds, promised, reference = 0.0, 0.0, 0.0, math.nan
    kept, kept_promise = Progress(0.0, 0.0, 0.0, 0, 0, 0.0, 0.0), 1.0
    for _ in range(window.candidates):
        moved, log_weight, waiting, rises = 0.0, 0.0, 0, 0.0
        for j in range(len(groups)):
            group = strata.groups[groups[j]]
            size, log_ratio = forced_size(rng, strata, laws.table.pieces, group, _turned(work.points, 2 * j))
            moved, log_weight = moved + size, log_weight + log_ratio
            stick = _stick_at(sticks, head.sticks, _turned(work.points, 2 * j + 1) * stretch.time)
            if stick < head.sticks:
                work.steps[np.uint64(stick)] += size
            else:
                work.waiting[waiting], waiting, rises = size, waiting + 1, rises + max(size, 0.0)
        gap = stretch.gap
        for i in range(head.sticks):
            gap, work.steps[i] = gap - max(work.steps[i], 0.0), sticks.steps[i]

        if gap <= 0:
            paid += amount(window, rest.end + moved, rest.log_weight + log_weight)
        elif head.time > 0:
            climb = max(gap - rises, 0.0)
            log_bound = log_weight + falling.tilt * moved - (rising.tilt - falling.tilt) * climb
            if math.isnan(reference):
                reference = log_bound
            promise = math.exp(min(max(log_bound - reference, -_MOST_APART), _MOST_APART))
            bounds += promise
            promise *= _prospect(row, climb)
            promised += promise
            if promise == promised or uniform(rng) * promised < promise:
                kept = Progress(
                    head.time, gap, head.moved + moved, waiting, 0, head.log_weight + log_weight, 1.0
                )
                kept_promise = promise
                for j in range(waiting):
                    kept_jumps[j] = work.waiting[j]
    share = head.weight / window.candidates
    # The remainder costs as much as several candidates, so it is thinned by Russian roulette where they are long shots.
    survival = min(_WORTH_FINISHING * promised / bounds, 1.0)
    weight = share * promised / kept_promise / survival if uniform(rng) < survival else 0.0
    return share * paid, Progress(kept.time, kept.gap, kept.moved, kept.forced, 0, kept.log_weight, weight)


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
