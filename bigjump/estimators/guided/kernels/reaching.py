"""Sticks for a stretch that is to cross the level.

A path that crosses is tilted upward until it does, and less so afterwards. Sticks have no order, so each is drawn
under the `rising` law or the `falling` one, and weighed by the density of that mixture. Whichever way it goes, its
weight is then small if it brings the event nearer.
"""

import math
from typing import NamedTuple

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, inline
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.common.kernels.variates import uniform
from bigjump.estimators.guided.kernels.increments import increment, row_for
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.guided.kernels.measures import DOWN, UP
from bigjump.estimators.guided.kernels.stretch import (
    FEW_JUMPS,
    Remainder,
    Stretch,
    given_up,
    time_left,
    whole_steps,
)
from bigjump.tasks.generator import State

# Where the two laws differ, a walk has less variance than sticks, and is worth up to so many times FEW_JUMPS more.
# With time to spare it has hardly any.
_MOST_WALKED, _MOST_WALKED_IN_GOOD_TIME = 10.0, 50.0
_SURVIVAL = 1 / 3  # of Russian roulette, each time that the event becomes an order of magnitude less likely
_DEFENSIVE = 0.35  # the relative density of a stick that is longer than its law is needed for
_MARGIN = 0.3  # in standard deviations of the time that the rising law needs
MOST_STICKS = 32  # that are put on record


class Sticks(NamedTuple):
    """A record of sticks, laid end to end."""

    ends: Floats
    steps: Floats


class ToCome(NamedTuple):
    """Forced rises that are drawn only after the long sticks."""

    rises: float  # their expected sum
    resolution: float  # sticks are long while the remainder moves by more than this


NOTHING_TO_COME = ToCome(0.0, 0.0)


class _Stick(NamedTuple):
    length: float
    is_rising: bool
    rising: float  # the density of drawing this length with the rising law, relative to a uniform length
    falling: float


@helper
def reach(
    rng: State,
    laws: Laws,
    rising: Record,
    falling: Record,
    stretch: Stretch,
    last_chance: bool,
    start: Remainder,
    forced: Floats,
    to_come: ToCome,
    record: Sticks,
) -> Remainder:
    """Break sticks until the stretch crosses, ends, or is better walked. Forced jumps leave the array as they join.

    With jumps `to_come`, only the long sticks are broken, and they are put on `record`. If it is the path's
    `last_chance` to cross, long shots are thinned by Russian roulette.
    """
    time, gap, moved, count, sticks, log_weight, weight = start
    rises, survived = to_come.rises, 1.0
    for i in range(count):
        rises += max(forced[i], 0.0)
    while time > 0 and gap > 0:
        row, back, climb = row_for(laws, rising, time), row_for(laws, falling, time), gap - rises
        # A long shot from its very start has no better paths to offer.
        if last_chance and time < stretch.time:
            fall = moved + max(climb, 0.0) - stretch.highest
            kept = _kept_share(row.unlikely[UP], climb) * _kept_share(back.unlikely[DOWN], fall)
            if kept < survived:
                if uniform(rng) * survived >= kept:
                    return given_up()
                weight, survived = weight * survived / kept, kept

        up, down = _useful_lengths(rising, falling, time, climb, stretch.step)
        if not to_come.resolution:
            if worth_walking(rising, falling, time if count else up, time):
                break
        elif sticks == MOST_STICKS or (sticks and row.deviation + abs(row.travel) < to_come.resolution):
            break
        out_of_reach = climb >= max(row.safe, back.safe) and not to_come.resolution
        stick = _next_stick(rng, rising.tilt != falling.tilt, out_of_reach, time, up, down, stretch.step)
        step = increment(rng, laws, rising if stick.is_rising else falling, stick.length)
        log_density, density = _mixture_density(rising, falling, stick, step)
        moved, log_weight, weight = moved + step, log_weight - log_density, weight / density

        left = time_left(time, stick.length, stretch.step)
        for i in range(count - 1, -1, -1):
            if uniform(rng) * time >= left:
                step, rises, count = step + forced[i], rises - max(forced[i], 0.0), count - 1
                forced[i] = forced[count]
        if to_come.resolution:
            record.ends[sticks], record.steps[sticks], sticks = stretch.time - left, step, sticks + 1
        gap, time = gap - max(step, 0.0), left
    return Remainder(time, gap, moved, count, sticks, log_weight, weight)


@inline
def _kept_share(unlikely: Floats, distance: float) -> float:
    """Of the paths that must still go this far: about the square root of their chance."""
    if distance < unlikely[0]:
        return 1.0
    return _SURVIVAL if distance < unlikely[1] else _SURVIVAL**2


@inline
def _useful_lengths(
    rising: Record, falling: Record, time: float, gap: float, step: float
) -> tuple[float, float]:
    """A rising stick need not outlast the climb that is left, nor a falling one the time that this leaves."""
    if rising.tilt == falling.tilt or rising.mean <= 0:
        return time, time
    pace = 1 / rising.mean
    climb = max(gap, 0.0) * pace
    noise = rising.variance * pace * pace  # the time over which drift and spread are equal
    margin = _MARGIN * (math.sqrt(noise * climb) + noise) + pace / (rising.tilt - falling.tilt)
    up, down = climb + margin, max(time - climb, 0.0) + margin
    return min(whole_steps(up, step), time), min(whole_steps(down, step), time)


@inline
def worth_walking(rising: Record, falling: Record, needed: float, time: float) -> bool:
    """Whether there are few enough jumps in the time that is `needed` to cross."""
    divergence = (rising.tilt - falling.tilt) * (rising.mean - falling.mean) * needed
    most = _MOST_WALKED_IN_GOOD_TIME if 1.5 * needed < time else _MOST_WALKED
    return rising.rate * needed <= FEW_JUMPS * (1 + min(divergence, most))


@inline
def _next_stick(
    rng: State, mixed: bool, whole: bool, time: float, up: float, down: float, step: float
) -> _Stick:
    """A length and a law. Rising sticks are mostly shorter than `up`, and falling ones than `down`."""
    if not mixed:
        return _Stick(time if whole else min(whole_steps(time * uniform(rng), step), time), False, 0.0, 1.0)
    if whole:
        return _Stick(time, uniform(rng) < 0.5, 0.5, 0.5)
    defensive = _DEFENSIVE * time
    total = up + down + 2 * defensive
    place = uniform(rng) * total
    is_rising = place < up + defensive
    if not is_rising:
        place -= up + defensive
    length = place / _DEFENSIVE if place < defensive else place - defensive
    rising = _DEFENSIVE + 1 if length < up else _DEFENSIVE
    falling = _DEFENSIVE + 1 if length < down else _DEFENSIVE
    return _Stick(
        min(whole_steps(length, step), time), is_rising, rising * time / total, falling * time / total
    )


@inline
def _mixture_density(rising: Record, falling: Record, stick: _Stick, step: float) -> tuple[float, float]:
    """The density of a stick and its step, relative to the process's own law, as exp(first) times second."""
    fall = falling.tilt * step - falling.exponent * stick.length
    if stick.rising == 0:
        return fall, 1.0
    rise = rising.tilt * step - rising.exponent * stick.length
    larger, smaller = (stick.rising, stick.falling) if rise > fall else (stick.falling, stick.rising)
    return max(rise, fall), larger + smaller * math.exp(-abs(rise - fall))
