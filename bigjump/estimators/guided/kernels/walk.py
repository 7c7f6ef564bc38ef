"""A remainder with few jumps, followed from one jump to the next."""

import math

import numpy as np

from bigjump.arrays import Floats
from bigjump.compiling.jit import inline
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.common.kernels.variates import exponential, next_arrival, normal, uniform
from bigjump.estimators.guided.kernels.gaussian import gaussian_within
from bigjump.estimators.guided.kernels.increments import one_jump
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.guided.kernels.stretch import Remainder, Stretch
from bigjump.tasks.generator import State

_FAR_FROM_LEVEL = 20.0  # half the exponent from which a Brownian bridge's chance of crossing rounds to 0


@inline
def walk(
    rng: State, laws: Laws, law: Record, stretch: Stretch, avoids: bool, start: Remainder, forced: Floats
) -> Remainder:
    """Up to the crossing or the end.

    A path that `avoids` a level that is watched all the time never crosses between its jumps: it is weighed by each
    Brownian bridge's chance of staying below. Under dates, a path that touches the level is looked at on the next date.
    """
    time, gap, count = start.time, start.gap, start.forced
    row, weighs = laws.rows[law.last_row], avoids and not stretch.step
    now, height, rest, log_weight, weight = 0.0, 0.0, 0.0, start.log_weight, start.weight
    due = next_arrival(rng, now, time, count) if count else time
    look = math.inf  # the date at which to look, once the path has touched the level
    crossed = False
    while not crossed:
        pause = min(due, look)
        then = min(now + exponential(rng) / law.rate, pause) if law.rate > 0 else pause
        variance, drift, below = row.variance * (then - now), row.drift * (then - now), gap - height
        if weighs and then == time and not count and variance > 0:
            end = start.moved + rest + drift
            low, high = stretch.lowest - end, min(stretch.highest - end, below - drift)
            noise, log_ratio = gaussian_within(rng, variance, law.tilt - stretch.aim, low, high, False)
            log_weight += log_ratio
        else:
            noise = math.sqrt(variance) * normal(rng) if variance > 0 else 0.0
        step, share = drift + noise, -1.0
        if weighs and step < below:
            if below * (below - step) < _FAR_FROM_LEVEL * variance:
                weight *= -math.expm1(-2 * below * (below - step) / variance)
        elif look == math.inf:
            share = crossing_share(rng, step, variance, below)

        if share >= 0:
            now, height, rest = now + share * (then - now), gap, rest + below
        else:
            now, height, rest = then, height + step, rest + step
            if now < pause:
                step = one_jump(rng, laws, law, row, uniform(rng) * law.rate)
                height, rest = height + step, rest + step
            elif now == due and count:
                i, count = int(uniform(rng) * count), count - 1
                height, forced[i] = height + forced[i], forced[count]
                due = next_arrival(rng, now, time, count) if count else time
            elif height >= gap:
                crossed = True
            elif now == time:
                break
            else:
                look = math.inf
        if height >= gap and not stretch.step:
            crossed = True
        elif height >= gap and look == math.inf:
            look = min((np.floor(now / stretch.step) + 1) * stretch.step, time)
    log_weight += law.exponent * now - law.tilt * rest
    return Remainder(time - now, 0.0 if crossed else gap, start.moved + rest, 0, 0, log_weight, weight)


@inline
def crossing_share(rng: State, step: float, variance: float, gap: float) -> float:
    """The share of its time after which a Brownian bridge to `step` first reaches `gap`; -1 if it never does.

    That share s has s / (1 - s) inverse Gaussian. Its reciprocal is drawn, by Michael, Schucany and Haas's method.
    """
    if step < gap and (variance == 0 or 2 * gap * (gap - step) >= variance * exponential(rng)):
        return -1.0
    ratio = abs(step - gap) / gap
    if variance > 0:
        noise = (normal(rng) / gap) ** 2 * variance / 2
        root = ratio + noise + math.sqrt(noise * (noise + 2 * ratio))
        ratio = root if uniform(rng) * (root + ratio) <= root else ratio * ratio / root
    return 1 / (1 + ratio)
