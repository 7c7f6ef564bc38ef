"""Wang and Rhee's Algorithms 1 to 3. Algorithm 2 is the case with a single level of small jumps.

docs/method.md lists where this departs from the printed pseudocode.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.compiling.jit import inline, kernel
from bigjump.estimators.common.kernels.tables import Choices, Jumps, Records, choose, jump, sum_of_jumps
from bigjump.estimators.common.kernels.variates import exponential, next_arrival, normal, poisson, uniform
from bigjump.estimators.paper.exact import increment
from bigjump.tasks.generator import State
from bigjump.tasks.streams import BLOCK

UP, DOWN = 0, 1


class BigJumps(NamedTuple):
    """J_n under the mixture Q_n. Pairs are (upward, downward)."""

    w: float
    expected: tuple[float, float]
    forced: tuple[int, int]  # B_n asks for this many
    forced_chance: float  # P(B_n)
    surplus: Choices  # how many more than `forced` there are, given B_n
    below_cap: float  # the chance that an upward big jump is under n b
    sizes: Jumps


class PaperModel(NamedTuple):
    horizon: float
    level: float
    end: float
    amount: float
    rho: float
    sticks: int  # t_n
    big: BigJumps
    jumps: Jumps
    pairs: Records  # row m - 1 holds the band that level m adds
    exact: Records


# What is known of each level of one replicate.
_LEVEL = np.dtype(
    [*((name, "f8") for name in ("position", "peak", "clock", "band", "deviation")), ("crossed", "?")]
)


@kernel
def fill(model: PaperModel, streams: State, first: int, out: Floats) -> None:
    levels = np.zeros(len(model.pairs), _LEVEL)
    for m in range(len(levels)):
        levels[m].deviation = math.sqrt(model.pairs[m].band_variance)
    for i in range(len(out)):
        out[i] = model.amount * _replicate(streams[(first + i) // BLOCK], model, levels)


@inline
def _replicate(rng: State, model: PaperModel, levels: Records) -> float:
    big = model.big
    conditioned = uniform(rng) >= big.w
    ups, downs = _count(rng, big, UP, conditioned), _count(rng, big, DOWN, conditioned)
    if uniform(rng) >= big.below_cap**ups:
        return 0.0
    in_b = ups >= big.forced[UP] and downs >= big.forced[DOWN]
    weight = big.forced_chance / (big.w * big.forced_chance + 1.0 - big.w) if in_b else 1.0 / big.w

    tau = 1 + int(exponential(rng) / -math.log(model.rho))  # P(tau >= m) = rho^(m-1)
    used = levels[: min(tau, len(levels))]
    for level in used:
        level.position, level.clock, level.crossed = 0.0, exponential(rng), False
    now, settled = 0.0, tau + 1
    while True:
        then = next_arrival(rng, now, model.horizon, ups + downs) if ups + downs else model.horizon
        settled = min(settled, _break_sticks(rng, model, used, tau, then - now))
        now = then
        if ups + downs == 0:
            break
        side = UP if uniform(rng) * (ups + downs) < ups else DOWN
        if side == UP:
            ups -= 1
        else:
            downs -= 1
        size = jump(rng, big.sizes, side)
        for level in used:
            level.position += size
    return weight * _debiased(model, used, tau, settled)


@inline
def _count(rng: State, big: BigJumps, side: int, conditioned: bool) -> int:
    if conditioned:
        return big.forced[side] + choose(rng, big.surplus, side)
    return poisson(rng, big.expected[side])


@inline
def _break_sticks(rng: State, model: PaperModel, levels: Records, tau: int, length: float) -> int:
    """Move every level over one interval between big jumps, in t_n + tau sticks and a remainder.

    Level m counts the first t_n + m sticks towards its supremum. All levels from the finest on share its
    increments, so for those it is enough to return the first that crosses (tau + 1 if none does).
    """
    finest = len(levels) - 1
    deviation = math.sqrt(model.pairs[finest].variance)
    for level in levels:
        level.peak = level.position
    settled = tau + 1
    for j in range(1, model.sticks + tau + 2):
        stick = length * uniform(rng) if j <= model.sticks + tau else length
        length -= stick
        root = math.sqrt(stick)
        step = model.pairs[0].drift * stick + deviation * root * normal(rng)
        for law in model.exact:
            step += increment(rng, law, stick)
        # Level m is level m + 1 with Brownian motion in place of that level's band.
        bands = _arrivals(rng, model, levels, 0, model.pairs[0].shared, stick)
        for m in range(1, finest + 1):
            levels[m].band = _arrivals(rng, model, levels, m, model.pairs[m].band, stick)
            levels[m].band -= model.pairs[m].band_mean * stick
            bands += levels[m].band
        step += bands
        for m in range(finest, -1, -1):
            level = levels[m]
            level.position += step
            if m == finest or j <= model.sticks + m + 1:
                level.peak += max(step, 0.0)
            if m > 0:
                step += level.deviation * root * normal(rng) - level.band
        if levels[finest].peak >= model.level:
            settled = min(settled, j - model.sticks)
    for m in range(finest):
        levels[m].crossed |= levels[m].peak >= model.level
    return settled


@inline
def _arrivals(rng: State, model: PaperModel, levels: Records, m: int, law: int, time: float) -> float:
    """The sum of a law's jumps over `time`. Its clock spares the many short sticks a Poisson draw each."""
    levels[m].clock -= model.jumps.rates[law] * time
    if levels[m].clock >= 0:
        return 0.0
    count = 1 + poisson(rng, -levels[m].clock)
    levels[m].clock = exponential(rng)
    return sum_of_jumps(rng, model.jumps, law, count)


@inline
def _debiased(model: PaperModel, levels: Records, tau: int, settled: int) -> float:
    """Z_n: the sum over m <= tau of (Y^m - Y^(m-1)) / P(tau >= m)."""
    finest = len(levels) - 1
    levels[finest].crossed = settled <= finest + 1
    total, before, survival = 0.0, 0.0, 1.0
    for level in levels:
        hit = 1.0 if level.crossed and level.position <= model.end else 0.0
        total += (hit - before) / survival
        before, survival = hit, survival * model.rho
    if finest + 1 < settled <= tau and levels[finest].position <= model.end:
        total += model.rho ** (1.0 - settled)
    return total
