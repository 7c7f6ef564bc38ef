"""Drawing a stratum, the jumps that it forces, and the pair of laws that suits the rest of the path."""

import math
from typing import NamedTuple

import numpy as np

from bigjump.levy.base import Floats
from bigjump.tasks.kernels.increments import locate
from bigjump.tasks.kernels.jit import inline, kernel
from bigjump.tasks.kernels.measures import JumpTable, direction, log_sum, log_tilted_rate, tilted_size
from bigjump.tasks.kernels.tables import Choices, Records, choose
from bigjump.tasks.kernels.variates import State, poisson, uniform

MOST_FORCED = 1024  # far above the search's depth plus any Poisson count that a useful bound allows

# `count` tilted jumps from the pieces that begin at `first`, and a Poisson number more, of mean `extra`.
GROUP = np.dtype(
    [
        ("side", "i8"),
        ("first", "i8"),
        ("pieces", "i8"),
        ("tilt", "f8"),  # of the absolute size
        ("count", "i8"),
        ("extra", "f8"),
        ("first_share", "i8"),  # where its distribution function over the pieces begins
        ("log_rate", "f8"),  # tilted
    ]
)

# The laws before the window and in it, after the crossing, and after the window.
OPTION = np.dtype(
    [("rising", "i8"), ("falling", "i8"), ("after", "i8"), ("constant", "f8"), ("tilt", "f8", 2)]
)

PLAN = np.dtype(
    [
        ("window", "i8"),
        ("first_group", "i8"),
        ("last_group", "i8"),
        ("log_weight", "f8"),  # of the forced jumps if they had no size, over the stratum's bound
        ("option_count", "i8"),
        ("first_option", "i8"),
    ]
)


class Strata(NamedTuple):
    which: Choices  # in proportion to their bounds
    plans: Records
    options: Records
    groups: Records
    shares: Floats
    candidates: int


class Drawn(NamedTuple):
    plan: int
    option: int
    jumps: int  # how many are forced
    row: int  # of the scratch array that holds them
    score: float  # at most 1: the weight so far, times the option's bound, over the total of all bounds
    log_bound: float


@kernel
def fill_groups(table: JumpTable, groups: Records, shares: Floats) -> None:
    for group in groups:
        own, total = shares[group.first_share : group.first_share + group.pieces + 1], -math.inf
        for i in range(group.pieces):
            own[i + 1] = total = log_sum(total, log_tilted_rate(table.pieces[group.first + i], group.tilt))
        for i in range(group.pieces):
            own[i + 1] = math.exp(own[i + 1] - total)
        group.log_rate = total


@inline
def draw_forced(rng: State, strata: Strata, pieces: Records, scratch: Floats) -> Drawn:
    """Draw a few candidates, which are cheap beside a path, and keep one in proportion to its score.

    Giving it the candidates' mean score keeps the estimate unbiased (resampled importance sampling).
    """
    kept, total = Drawn(0, 0, 0, 1, 0.0, 0.0), 0.0
    for _ in range(strata.candidates):
        drawn = _candidate(rng, strata, pieces, scratch, 1 - kept.row)
        total += drawn.score
        if drawn.score == total or uniform(rng) * total < drawn.score:
            kept = drawn
    return Drawn(kept.plan, kept.option, kept.jumps, kept.row, total / strata.candidates, kept.log_bound)


@inline
def _candidate(rng: State, strata: Strata, pieces: Records, scratch: Floats, row: int) -> Drawn:
    index = choose(rng, strata.which, 0)
    plan, count, rises, drops = strata.plans[index], 0, 0.0, 0.0
    log_weight, weight = plan.log_weight, 1.0
    for g in range(plan.first_group, plan.last_group):
        group = strata.groups[g]
        extra = min(poisson(rng, group.extra), MOST_FORCED // 4) if group.extra else 0
        for more in range(1, extra + 1):  # k forced and m extra jumps make one set of k + m in so many ways
            weight *= more / (more + group.count)
        total = 0.0
        for _ in range(group.count + extra):
            found, share = locate(strata.shares, group.first_share, group.pieces, uniform(rng))
            size = tilted_size(rng, pieces[group.first + found], group.tilt, share)
            scratch[row, count], count, total = direction(group.side) * size, count + 1, total + size
        log_weight -= group.tilt * total
        rises, drops = rises + total * (1 - group.side), drops + total * group.side
    best, least = 0, math.inf
    for o in range(plan.first_option, plan.first_option + plan.option_count):
        option = strata.options[o]
        bound = option.constant + option.tilt[0] * rises - option.tilt[1] * drops
        if bound < least:
            best, least = o, bound
    return Drawn(index, best, count, row, weight * math.exp(log_weight + least), least)
