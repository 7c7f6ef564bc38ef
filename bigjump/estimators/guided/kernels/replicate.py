"""One replicate of `guided`: a stratum, its forced jumps, and the rest of the path under tilted laws."""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, inline, kernel
from bigjump.estimators.common.kernels.payouts import AVOID, CROSS, PAYOUT, amount, counted_span
from bigjump.estimators.common.kernels.tables import Record, Records
from bigjump.estimators.common.kernels.variates import uniform
from bigjump.estimators.guided.kernels.forced import MOST_FORCED, Strata, draw_forced
from bigjump.estimators.guided.kernels.increments import increment
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.guided.kernels.sticks import Task, stretch
from bigjump.tasks.generator import State
from bigjump.tasks.streams import BLOCK

# A payout, and the span of time (start, stop] in which its crossing must fall. The path is followed to `end`.
WINDOW = np.dtype(
    [
        ("start", "f8"),
        ("stop", "f8"),
        ("end", "f8"),
        ("wants_end", "?"),
        ("log_factor", "f8"),  # the chance that no jump reaches the cap, and the largest discount factor
        *PAYOUT.descr,  # not first, or Numba would take a window for a subtype of a payout, and warn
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

    laws = model.laws.laws
    position, log_weight, weight, left = (
        0.0,
        window.log_factor - drawn.log_bound,
        model.total * drawn.score,
        0.0,
    )
    for stage in range(2):  # the path must not cross, and then must cross
        time, count = edges[stage + 1] - edges[stage], 0
        if time <= 0:
            continue
        for i in range(drawn.jumps):
            here[count] = forced[i]
            count += edges[stage] <= times[i] < edges[stage + 1]
        highest = window.high - position if edges[stage + 1] == window.end else math.inf
        task = Task(time, model.level - position, stage == 1, highest)
        falling = laws[option.falling if stage else option.rising]
        found = stretch(rng, model.laws, laws[option.rising], falling, task, here[:count])
        if found.crossed != (stage == 1):
            return 0.0
        position, left = position + found.moved, found.left
        log_weight, weight = log_weight + found.log_weight, weight * found.weight
    if not window.wants_end:
        return weight * amount(window, position, log_weight)

    for i in range(drawn.jumps):
        position += forced[i] * (times[i] >= edges[2])
    within, log_within = _free(rng, model.laws, laws[option.falling], left)
    after, log_after = _free(rng, model.laws, laws[option.after], edges[3] - edges[2])
    return weight * amount(window, position + within + after, log_weight + log_within + log_after)


@helper
def _free(rng: State, laws: Laws, law: Record, time: float) -> tuple[float, float]:
    """An increment of the rest, and the logarithm of its likelihood ratio."""
    if time <= 0:
        return 0.0, 0.0
    step = increment(rng, laws, law, time)
    return step, law.exponent * time - law.tilt * step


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
