"""Crude Monte Carlo: what each payout comes to on one exact path."""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.compiling.jit import inline, kernel
from bigjump.estimators.common.kernels.coupled import Track, advance, shifted
from bigjump.estimators.common.kernels.payouts import AVOID, CROSS, amount, counted_span
from bigjump.estimators.common.kernels.tables import Jumps, Record, Records, jump
from bigjump.estimators.common.kernels.variates import next_arrival, poisson, uniform
from bigjump.tasks.generator import State
from bigjump.tasks.streams import BLOCK

MOST_BIG = 200  # no more than one is expected, so this many have a chance below 1e-300


class CrudeModel(NamedTuple):
    horizon: float
    level: float
    payouts: Records
    uncapped: float  # the chance that no jump reaches the cap
    big: Jumps  # none, unless there is one payout, and it needs a crossing and has no discount
    needed: float  # with a smaller sum of big jumps, the rest of the path cannot reach the level
    jumps: Jumps
    pairs: Records


@kernel
def fill(model: CrudeModel, streams: State, first: int, out: Floats) -> None:
    sizes = np.empty(MOST_BIG)
    for i in range(len(out)):
        out[i] = 0.0
        for payout in model.payouts:
            out[i] += _replicate(streams[(first + i) // BLOCK], model, payout, sizes)


@inline
def draw_big_jumps(rng: State, model: CrudeModel, sizes: Floats) -> int:
    """Fill `sizes`, and return how many they are; or -1 if the path is a miss whatever else it does."""
    if uniform(rng) >= model.uncapped:
        return -1
    count, total = min(poisson(rng, model.big.rates[0] * model.horizon), MOST_BIG), 0.0
    for j in range(count):
        sizes[j] = jump(rng, model.big, 0)
        total += sizes[j]
    return -1 if total < model.needed else count


@inline
def _replicate(rng: State, model: CrudeModel, payout: Record, sizes: Floats) -> float:
    count = draw_big_jumps(rng, model, sizes)
    if count < 0:
        return 0.0
    start, stop = counted_span(rng, payout.discount, 0.0, model.horizon)
    path, now = Track(0.0, 0.0), 0.0
    if start > 0:  # the path must not cross until then; a discounted payout has no big jumps
        path, _ = advance(rng, model.jumps, model.pairs[0], False, start, path, path)
        if path.peak >= model.level:
            return 0.0
        now = start
    for left in range(count, -1, -1):
        then = next_arrival(rng, now, stop, left) if left else stop
        path, _ = advance(rng, model.jumps, model.pairs[0], False, then - now, path, path)
        path, now = shifted(path, sizes[left - 1] if left else 0.0), then
    if payout.mode == (AVOID if path.peak >= model.level else CROSS):
        return 0.0
    return amount(payout, path.position, 0.0) * math.exp(max(-payout.discount * model.horizon, 0.0))
