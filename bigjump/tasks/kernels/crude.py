"""Crude Monte Carlo: the indicator of the event on one exact path."""

from typing import NamedTuple

import numpy as np

from bigjump.levy.base import Floats
from bigjump.tasks.kernels.jit import inline, kernel
from bigjump.tasks.kernels.paths import Track, advance, shifted
from bigjump.tasks.kernels.tables import Jumps, Records, jump
from bigjump.tasks.kernels.variates import State, next_arrival, poisson, uniform
from bigjump.tasks.streams import BLOCK

_MOST_BIG = 200  # no more than one is expected, so this many have a chance below 1e-300


class Model(NamedTuple):
    horizon: float
    level: float
    end: float
    uncapped: float  # the chance that no jump reaches the cap
    big: Jumps
    needed: float  # with a smaller sum of big jumps, the rest of the path cannot reach the level
    jumps: Jumps
    pairs: Records


@kernel
def fill(model: Model, streams: State, first: int, out: Floats) -> None:
    sizes = np.empty(_MOST_BIG)
    for i in range(len(out)):
        out[i] = _replicate(streams[(first + i) // BLOCK], model, sizes)


@inline
def _replicate(rng: State, model: Model, sizes: Floats) -> bool:
    if uniform(rng) >= model.uncapped:
        return False
    count, total = min(poisson(rng, model.big.rates[0] * model.horizon), _MOST_BIG), 0.0
    for j in range(count):
        sizes[j] = jump(rng, model.big, 0)
        total += sizes[j]
    if total < model.needed:
        return False
    path, now = Track(0.0, 0.0), 0.0
    for left in range(count, -1, -1):
        then = next_arrival(rng, now, model.horizon, left) if left else model.horizon
        path, _ = advance(rng, model.jumps, model.pairs[0], False, then - now, path, path)
        path, now = shifted(path, sizes[left - 1] if left else 0.0), then
    return path.peak >= model.level and path.position <= model.end
