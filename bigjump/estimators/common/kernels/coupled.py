"""The exact end point and supremum of Brownian motion plus compound Poisson, for a coupled pair of them.

Cut a uniform share off [0, T]: the end point and supremum over T have the law of those over the remainder,
plus an increment over that stick and its positive part (Pitman and Uribe Bravo). So a long stretch needs only
sums of jumps. Once the remainder holds few jumps it is walked jump by jump, with the exact maximum of each
Brownian piece, and nothing is left out.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.compiling.jit import inline
from bigjump.estimators.common.kernels.tables import Jumps, Record, jump, sum_of_jumps
from bigjump.estimators.common.kernels.variates import exponential, normal, poisson, uniform
from bigjump.tasks.generator import State

# A coarse and a fine process that share a drift, a Brownian part and the jumps of law `shared`. The fine one
# has the compensated jumps of law `band` too; the coarse one has Brownian motion of their variance instead.
PAIR = np.dtype(
    [
        ("drift", "f8"),
        ("variance", "f8"),
        ("shared", "i8"),
        ("band", "i8"),
        ("band_mean", "f8"),
        ("band_variance", "f8"),
    ]
)

_FEW_JUMPS = 6.0


class Track(NamedTuple):
    """Where a path is, and the highest that it has been."""

    position: float
    peak: float


@inline
def shifted(track: Track, step: float) -> Track:
    position = track.position + step
    return Track(position, max(track.peak, position))


@inline
def _diffused(track: Track, step: float, spread: float) -> Track:
    """After a Brownian piece that ends at `step`; `spread` is twice its variance times an exponential."""
    rise = (step + math.sqrt(step * step + spread)) / 2
    return Track(track.position + step, max(track.peak, track.position + rise))


@inline
def _gaussian_steps(rng: State, pair: Record, coupled: bool, time: float) -> tuple[float, float]:
    step = pair.drift * time + math.sqrt(pair.variance * time) * normal(rng)
    if not coupled:
        return step, step
    return step + math.sqrt(pair.band_variance * time) * normal(rng), step - pair.band_mean * time


@inline
def advance(
    rng: State, table: Jumps, pair: Record, coupled: bool, time: float, coarse: Track, fine: Track
) -> tuple[Track, Track]:
    """Both tracks after a further `time`. Unless `coupled`, the band is empty and only `coarse` moves."""
    shared_rate = table.rates[pair.shared]
    band_rate = table.rates[pair.band] if coupled else 0.0
    rate = shared_rate + band_rate
    # The sticks go in order of slope: the rising ones now, and the falling ones after the remainder.
    coarse_fall = fine_fall = 0.0
    while rate * time > _FEW_JUMPS:
        stick = time * uniform(rng)
        time -= stick
        coarse_step, fine_step = _gaussian_steps(rng, pair, coupled, stick)
        shared = sum_of_jumps(rng, table, pair.shared, poisson(rng, shared_rate * stick))
        coarse = shifted(coarse, max(coarse_step + shared, 0.0))
        coarse_fall += min(coarse_step + shared, 0.0)
        if coupled:
            fine_step += shared + sum_of_jumps(rng, table, pair.band, poisson(rng, band_rate * stick))
            fine = shifted(fine, max(fine_step, 0.0))
            fine_fall += min(fine_step, 0.0)
    while True:
        gap = min(exponential(rng) / rate, time) if rate > 0 else time
        coarse_step, fine_step = _gaussian_steps(rng, pair, coupled, gap)
        spread = 2.0 * gap * exponential(rng)
        coarse = _diffused(coarse, coarse_step, (pair.variance + pair.band_variance) * spread)
        if coupled:
            fine = _diffused(fine, fine_step, pair.variance * spread)
        if gap == time:
            return shifted(coarse, coarse_fall), shifted(fine, fine_fall)
        time -= gap
        in_band = coupled and uniform(rng) * rate < band_rate
        size = jump(rng, table, pair.band if in_band else pair.shared)
        coarse = shifted(coarse, 0.0 if in_band else size)
        if coupled:
            fine = shifted(fine, size)
