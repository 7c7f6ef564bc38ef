"""One replicate of `guided`: a stratum, its forced jumps, and the rest of the path under tilted laws."""

from typing import NamedTuple

import numpy as np

from bigjump.levy.base import Floats
from bigjump.tasks.kernels.forced import MOST_FORCED, Strata, draw_forced
from bigjump.tasks.kernels.jit import inline, kernel
from bigjump.tasks.kernels.laws import Laws
from bigjump.tasks.kernels.payouts import AVOID, CROSS, PAYOUT, amount, counted_span
from bigjump.tasks.kernels.sticks import Task, stretch
from bigjump.tasks.kernels.tables import Record, Records
from bigjump.tasks.kernels.variates import State, uniform
from bigjump.tasks.streams import BLOCK

# A payout, and the span of time (start, stop] in which its crossing must fall. The path is followed to `end`.
WINDOW = np.dtype(
    [
        *PAYOUT.descr,
        ("start", "f8"),
        ("stop", "f8"),
        ("end", "f8"),
        ("wants_end", "?"),
        ("log_factor", "f8"),  # the chance that no jump reaches the cap, and the largest discount factor
    ],
    align=True,
)


class Model(NamedTuple):
    level: float
    certain: float  # the part of the answer that is known exactly
    total: float  # of the strata's bounds
    windows: Records
    strata: Strata
    laws: Laws


@kernel
def fill(model: Model, streams: State, first: int, out: Floats) -> None:
    scratch = np.empty((4, MOST_FORCED))
    for i in range(len(out)):
        out[i] = model.certain + _replicate(streams[(first + i) // BLOCK], model, scratch)


@inline
def _replicate(rng: State, model: Model, scratch: Floats) -> float:
    drawn = draw_forced(rng, model.strata, model.laws.table.pieces, scratch)
    window, option = model.windows[model.strata.plans[drawn.plan].window], model.strata.options[drawn.option]
    forced, times, here = scratch[drawn.row], scratch[2], scratch[3]
    for i in range(drawn.jumps):
        times[i] = forced_moment(rng, window, forced[i])
    edges = stages(rng, window)

    position, log_weight, weight = 0.0, window.log_factor - drawn.log_bound, model.total * drawn.score
    for stage in range(3):  # the path must not cross, then must cross, and then may do as it likes
        time, count = edges[stage + 1] - edges[stage], 0
        if time <= 0:
            continue
        for i in range(drawn.jumps):
            here[count] = forced[i]
            count += edges[stage] <= times[i] < edges[stage + 1]
        laws = model.laws.laws
        rising = laws[option.after if stage == 2 else option.rising]
        falling = laws[option.falling] if stage == 1 else rising
        gap = 0.0 if stage == 2 else model.level - position
        task = Task(time, gap, stage == 1, stage > 0 and window.wants_end)
        found = stretch(rng, model.laws, rising, falling, task, here[:count])
        if found.crossed != (stage > 0):
            return 0.0
        position, log_weight, weight = (
            position + found.moved,
            log_weight + found.log_weight,
            weight * found.weight,
        )
    return weight * amount(window, position, log_weight)


@inline
def forced_moment(rng: State, window: Record, size: float) -> float:
    return uniform(rng) * (window.stop if size > 0 else window.end)


@inline
def stages(rng: State, window: Record) -> tuple[float, float, float, float]:
    """The times between which the path must not cross, must cross, and is free."""
    if window.mode != CROSS:
        free = window.end if window.mode == AVOID else 0.0
        return 0.0, free, free, window.end
    start, stop = counted_span(rng, window.discount, window.start, window.stop)
    return 0.0, start, stop, window.end if window.wants_end else stop
