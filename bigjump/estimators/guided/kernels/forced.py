"""Drawing a stratum, the jumps that it forces, and the pair of laws that suits the rest of the path."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.compiling.jit import inline, kernel
from bigjump.estimators.common.kernels.tables import Choices, Records, choose, pair_off
from bigjump.estimators.common.kernels.variates import uniform
from bigjump.estimators.guided.kernels.increments import poisson_count
from bigjump.estimators.guided.kernels.measures import direction, log_sum, log_tilted_rate, tilted_size
from bigjump.tasks.generator import State

MOST_FORCED = 1024  # far above the search's depth plus any Poisson count that a useful bound allows
_TRIALS = 1000
_TRIAL_STATE = 0x243F6A8885A308D3, 0x13198A2E03707344, 0x24093822299F31D0, 1  # any mixed words would do

# `count` tilted jumps from the pieces that begin at `first`, and a Poisson number more, of mean `extra`.
GROUP = np.dtype(
    [
        ("side", "i8"),
        ("first", "i8"),
        ("pieces", "i8"),
        ("tilt", "f8"),  # of the absolute size
        ("count", "i8"),
        ("extra", "f8"),
        ("first_slot", "i8"),  # where its alias table for the pieces begins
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
        ("log_weight", "f8"),  # of the forced jumps if they had no size, over the stratum's share
        ("option_count", "i8"),
        ("first_option", "i8"),
    ]
)


class Strata(NamedTuple):
    which: Choices  # in proportion to the rough size of their replicates
    plans: Records
    options: Records
    groups: Records
    cuts: Floats
    aliases: NDArray[np.int64]
    candidates: int


class Drawn(NamedTuple):
    plan: int
    option: int
    jumps: int  # how many are forced
    row: int  # of the scratch array that holds them
    score: float  # at most 1: the weight so far, times the option's bound, over the total of all bounds
    log_bound: float


@kernel
def fill_groups(strata: Strata, pieces: Records) -> None:
    """Complete the groups, whose `extra` is still a time, and their plans' weights: see `add_forced` in chernoff.py."""
    for plan in strata.plans:
        for group in strata.groups[plan.first_group : plan.last_group]:
            cuts = strata.cuts[group.first_slot : group.first_slot + group.pieces]
            aliases, log_rate = strata.aliases[group.first_slot : group.first_slot + group.pieces], -math.inf
            for i in range(group.pieces):
                cuts[i], aliases[i] = log_tilted_rate(pieces[group.first + i], group.tilt), i
                log_rate = log_sum(log_rate, cuts[i])
            for i in range(group.pieces):
                cuts[i] = group.pieces * math.exp(cuts[i] - log_rate)
            pair_off(cuts, aliases)
            group.extra *= math.exp(log_rate) if group.extra else 0.0
            plan.log_weight += group.count * log_rate + group.extra


@kernel
def score_moments(strata: Strata, pieces: Records) -> tuple[float, float]:
    """The mean of a candidate's score, and its relative variance, from a short stream that is always the same."""
    rng, scratch, total, squares = np.empty(4, np.uint64), np.empty((2, MOST_FORCED)), 0.0, 0.0
    rng[0], rng[1], rng[2], rng[3] = _TRIAL_STATE
    for trial in range(_TRIALS):
        score = _candidate(rng, strata, pieces, scratch, trial % 2).score
        total, squares = total + score, squares + score * score
    return min(total / _TRIALS, 1.0), max(_TRIALS * squares / total**2 - 1, 0.0) if squares else 0.0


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
        extra = int(min(poisson_count(rng, group.extra), MOST_FORCED // 4)) if group.extra else 0
        for more in range(1, extra + 1):  # k forced and m extra jumps make one set of k + m in so many ways
            weight *= more / (more + group.count)
        total = 0.0
        for _ in range(group.count + extra):
            place = uniform(rng) * group.pieces
            own = int(place)
            slot = np.uint64(group.first_slot + own)
            chosen = strata.aliases[slot] + (own - strata.aliases[slot]) * (place - own < strata.cuts[slot])
            size = tilted_size(rng, pieces[np.uint64(group.first + chosen)], group.tilt, uniform(rng))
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
