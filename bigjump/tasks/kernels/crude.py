"""Crude Monte Carlo: the indicator of the event on one exact path."""

from typing import NamedTuple

from bigjump.levy.base import Floats
from bigjump.tasks.kernels.jit import kernel
from bigjump.tasks.kernels.paths import Track, advance
from bigjump.tasks.kernels.tables import Jumps, Records
from bigjump.tasks.kernels.variates import State, uniform
from bigjump.tasks.streams import BLOCK


class Model(NamedTuple):
    horizon: float
    level: float
    end: float
    uncapped: float  # the chance that no jump reaches the cap
    jumps: Jumps
    pairs: Records


@kernel
def fill(model: Model, streams: State, first: int, out: Floats) -> None:
    origin = Track(0.0, 0.0)
    for i in range(len(out)):
        rng = streams[(first + i) // BLOCK]
        out[i] = 0.0
        if uniform(rng) < model.uncapped:
            path, _ = advance(rng, model.jumps, model.pairs[0], False, model.horizon, origin, origin)
            out[i] = path.peak >= model.level and path.position <= model.end
