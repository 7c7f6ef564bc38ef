"""`guided` for every other cause: the rest of the process is tilted exponentially until it crosses.

A replicate draws a scenario: a window for the crossing time and a sum for the big jumps. Its tilt is the one
that minimises Chernoff's bound, and it is drawn in proportion to that bound, so every replicate is bounded.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.levy.base import Floats
from bigjump.tasks.kernels.jit import helper, inline, kernel
from bigjump.tasks.kernels.sums import Bins, split, take
from bigjump.tasks.kernels.tables import Choices, Jumps, choose, polynomial
from bigjump.tasks.kernels.variates import State, exponential, next_arrival, normal, uniform
from bigjump.tasks.streams import BLOCK


class Leg(NamedTuple):
    """A climb. Arrays with two axes are indexed by (window, sum of bin numbers)."""

    bins: Bins
    laws: Floats
    proposal: Choices
    log_weights: Floats
    tilt_of: NDArray[np.intp]
    drift: float
    variance: float
    tilts: Floats
    exponents: Floats
    jumps: Jumps  # law i multiplies each piece's rate by exp(tilts[i] times its median)


class Model(NamedTuple):
    times: Floats  # window k holds the crossings in (times[k], times[k + 1]]
    level: float
    end: float
    horizon: float
    most_jumps: int
    steer_rise: bool  # if not, the fall starts at time 0, and the crossing is only watched for
    rise: Leg
    fall: Leg  # of -Y, from the crossing on; not used when `end` is infinite


class _Path(NamedTuple):
    time: float
    position: float
    lowest: float  # followed only in a climb with no level
    tilted: float  # the sum that the tilt acts on: the Brownian part, and the median of each jump's piece


@kernel
def fill(model: Model, streams: State, first: int, out: Floats) -> None:
    sizes = np.empty(model.most_jumps)
    for i in range(len(out)):
        out[i] = _replicate(streams[(first + i) // BLOCK], model, sizes)


@inline
def _replicate(rng: State, model: Model, sizes: Floats) -> float:
    window, path, log_weight = 0, _Path(0.0, 0.0, 0.0, 0.0), 0.0
    if model.steer_rise:
        window, total = divmod(choose(rng, model.rise.proposal, 0), model.rise.laws.shape[1])
        span = (0.0, model.times[window + 1])
        path, log_weight = _climb(rng, model.rise, window, total, span, 0.0, model.level, sizes)
        if path.position < model.level or path.time <= model.times[window]:
            return 0.0
    if model.end < math.inf:
        total = choose(rng, model.fall.proposal, window)
        span = (model.times[window], model.horizon)
        fall, more = _climb(rng, model.fall, window, total, span, path.time, math.inf, sizes)
        if path.position - fall.position > model.end or path.position - fall.lowest < model.level:
            return 0.0
        log_weight += more
    return math.exp(log_weight)


@helper
def _climb(
    rng: State,
    leg: Leg,
    window: int,
    total: int,
    span: tuple[float, float],
    start: float,
    level: float,
    sizes: Floats,
) -> tuple[_Path, float]:
    """Run from 0 at `start` to the level or the end of `span`. Also returns the log of the weight.

    The big jumps are drawn for the whole span, and those before `start` are dropped.
    """
    count, _ = split(rng, leg.bins, leg.laws[window], span[1] - span[0], total, sizes)
    tilt = leg.tilt_of[window, total]
    path, arrival = _Path(start, 0.0, 0.0, 0.0), span[0]
    while path.position < level and count >= 0:
        arrival = next_arrival(rng, arrival, span[1], count) if count else span[1]
        size = take(rng, sizes, count) if count else 0.0
        count -= 1
        if arrival >= start:
            path = _run(rng, leg, tilt, path, arrival, level)
            if path.position < level:
                path = _Path(path.time, path.position + size, path.lowest, path.tilted)
    log_ratio = leg.exponents[tilt] * (path.time - start) - leg.tilts[tilt] * path.tilted
    return path, leg.log_weights[window, total] + log_ratio


@inline
def _run(rng: State, leg: Leg, tilt: int, path: _Path, until: float, level: float) -> _Path:
    """The tilted rest, jump by jump, to the level or `until`."""
    rate, slope = leg.jumps.rates[tilt], leg.drift + leg.tilts[tilt] * leg.variance
    mean_gap, deviation = 1.0 / rate, math.sqrt(leg.variance)
    now, position, lowest, tilted = path
    while position < level:
        left = until - now
        gap = min(exponential(rng) * mean_gap, left) if rate > 0 else left
        step = slope * gap + (deviation * math.sqrt(gap) * normal(rng) if deviation else 0.0)
        variance, short = leg.variance * gap, level - position
        if level == math.inf:
            lowest = min(
                lowest, position + (step - math.sqrt(step * step + 2.0 * variance * exponential(rng))) / 2
            )
        elif step >= short or _touches(rng, short, short - step, variance):
            gap *= _passage_share(rng, short, abs(short - step), variance)
            return _Path(now + gap, level, lowest, tilted + short - leg.drift * gap)
        now, position, tilted = now + gap, position + step, tilted + step - leg.drift * gap
        if gap == left:
            return _Path(until, position, lowest, tilted)
        piece = choose(rng, leg.jumps.pieces, tilt)
        position += polynomial(leg.jumps.sizes, piece, uniform(rng) - 0.5)
        tilted += leg.jumps.sizes[piece, 0]
    return _Path(now, position, lowest, tilted)


@inline
def _touches(rng: State, first: float, last: float, variance: float) -> bool:
    """Whether a Brownian bridge meets a level, from its ends' distances. No exponential variate exceeds 45."""
    needed = 2.0 * first * last
    return needed < 45.0 * variance and needed < exponential(rng) * variance


@helper
def _passage_share(rng: State, first: float, last: float, variance: float) -> float:
    """How far along a Brownian bridge first meets a level, given that it does, from its two ends' distances.

    The odds of that share are inverse Gaussian, drawn by the method of Michael, Schucany and Haas.
    """
    last = max(last, 1e-12 * first)
    a = normal(rng) ** 2 * variance / (2.0 * first * last)
    root = 1.0 + a + math.sqrt(a * (a + 2.0))
    odds = first / last * (1.0 / root if uniform(rng) * (1.0 + root) < root else root)
    return odds / (1.0 + odds)
