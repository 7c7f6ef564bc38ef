"""Whether a stretch of path reaches a level, and where it ends, without drawing the path.

Break a uniform share off the stretch, and repeat. The supremum has the law of the sum of the positive increments
over these sticks, jointly with the end point (Pitman and Uribe Bravo). A remainder with few jumps is walked.

A stick is drawn under a `rising` law or a `falling` one, and weighed by the density of that mixture. Whichever way
it goes, its weight is then small if it brings the event nearer.
"""

import math
from typing import NamedTuple

from bigjump.arrays import Floats
from bigjump.compiling.jit import inline
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.common.kernels.variates import exponential, next_arrival, normal, uniform
from bigjump.estimators.guided.kernels.increments import increment, one_jump, row_for
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.guided.kernels.measures import DOWN, UP
from bigjump.tasks.generator import State

FEW_JUMPS = 10.0  # walking this many costs about as much as the sticks that it saves
# Times FEW_JUMPS: beyond this, sticks are quicker although their variance is larger. The second is for a crossing
# with time to spare, whose walk has hardly any variance.
_MOST_WALKED = (10.0, 50.0)
# Russian roulette, each time that the way up or the way back becomes an order of magnitude less likely.
_SURVIVAL = 1 / 3
_STRAY = 0.35  # how often, relative to the others, a stick is longer than its law is needed for
_MARGIN = 0.3  # in standard deviations of the time that the rising law needs
# A forced jump is kept from a stick that would cancel it, with odds that fall by e for each such share of a doubtful
# distance, but never below _LEAST_FAVOUR of the natural ones.
_TELLING_LOSS, _LEAST_FAVOUR = 0.15, 0.15


class Stretch(NamedTuple):
    """Sticks have no order, so after a crossing the time that is left may be drawn as one, under any law."""

    crossed: bool
    left: float  # the time that was not drawn: 0 unless the stretch crossed
    moved: float  # with all the forced jumps
    log_weight: float
    weight: float  # multiplies exp(log_weight)


class Task(NamedTuple):
    time: float
    gap: float  # how far below the level the stretch starts
    wants_crossing: bool  # so that a path which will hardly cross may be given up
    highest: float  # that it may end, above its start


@inline
def stretch(rng: State, laws: Laws, rising: Record, falling: Record, task: Task, forced: Floats) -> Stretch:
    """A stretch with the jumps `forced` at uniform times. That array is used up."""
    time, gap, count = task.time, task.gap, len(forced)
    moved, rises, log_weight, weight, survived = 0.0, 0.0, 0.0, 1.0, 1.0
    for size in forced:
        moved, rises = moved + size, rises + max(size, 0.0)
    while time > 0 and gap > 0:
        row, back, short = row_for(laws, rising, time), row_for(laws, falling, time), gap - rises
        # A stretch that is a long shot from its start has no better paths to offer.
        if task.wants_crossing and time < task.time:
            hope = _hope(row.doubtful[UP], short) * _hope(
                back.doubtful[DOWN], moved + max(short, 0.0) - task.highest
            )
            if hope < survived:
                if uniform(rng) * survived >= hope:
                    return Stretch(False, 0.0, 0.0, 0.0, 0.0)
                weight, survived = weight * survived / hope, hope

        mixed, last = rising.tilt != falling.tilt, short >= max(row.safe, back.safe)
        up, down = _useful_lengths(rising, falling, time, short) if mixed else (time, time)
        if _worth_walking(rising, falling, time if count else up, time):
            walk = _walk(rng, laws, rising, Task(time, gap, task.wants_crossing, math.inf), forced, count)
            log_weight += rising.exponent * (time - walk.left) - rising.tilt * walk.rest
            return Stretch(walk.crossed, walk.left, moved + walk.rest, log_weight, weight * walk.weight)

        if not mixed:
            stick = _Stick(time if last else time * uniform(rng), False, 0.0, 1.0)
        else:
            stick = _Stick(time, uniform(rng) < 0.5, 0.5, 0.5) if last else _break(rng, time, up, down)
        step = increment(rng, laws, rising if stick.is_rising else falling, stick.length)
        log_density, density = _mixture_density(rising, falling, stick, step)
        moved, log_weight, weight = moved + step, log_weight - log_density, weight / density

        share = stick.length / time
        for i in range(count - 1, -1, -1):
            size, chance = forced[i], share
            if task.wants_crossing and size * step < 0 and not last:
                lost = min(abs(size), abs(step)) - max(rises + max(step, 0.0) - gap, 0.0)
                chance = _chance_despite(share, lost / row.doubtful[UP, 0])
            if last or uniform(rng) < chance:
                step, rises, count = step + size, rises - max(size, 0.0), count - 1
                forced[i], weight = forced[count], weight * (share / chance)
            else:
                weight *= (1 - share) / (1 - chance)
        gap, time = gap - max(step, 0.0), time - stick.length
    return Stretch(gap <= 0, time, moved, log_weight, weight)


@inline
def _hope(doubtful: Floats, distance: float) -> float:
    """The share of paths to keep, of those that must still go this far."""
    return 1.0 if distance < doubtful[0] else _SURVIVAL if distance < doubtful[1] else _SURVIVAL**2


@inline
def _chance_despite(share: float, lost: float) -> float:
    """The chance with which a forced jump joins a stick that has this share of the time, and goes the other way.

    The two would cancel, and the supremum would lose `lost` doubtful distances that it cannot spare.
    """
    if not lost > 0:
        return share
    odds = share * (_LEAST_FAVOUR + (1 - _LEAST_FAVOUR) * math.exp(-lost / _TELLING_LOSS))
    return odds / (odds + 1 - share)


class _Stick(NamedTuple):
    length: float
    is_rising: bool
    rising: float  # the density of drawing this length with the rising law, relative to a uniform length
    falling: float


@inline
def _mixture_density(rising: Record, falling: Record, stick: _Stick, step: float) -> tuple[float, float]:
    """The density of a stick and its step, relative to the process's own law, as exp(first) times second."""
    fall = falling.tilt * step - falling.exponent * stick.length
    if stick.rising == 0:
        return fall, 1.0
    rise = rising.tilt * step - rising.exponent * stick.length
    larger, smaller = (stick.rising, stick.falling) if rise > fall else (stick.falling, stick.rising)
    return max(rise, fall), larger + smaller * math.exp(-abs(rise - fall))


@inline
def _worth_walking(rising: Record, falling: Record, needed: float, time: float) -> bool:
    """A walk stops at the crossing and needs no mixture, so it is worth more jumps where the two laws differ."""
    distance = (rising.tilt - falling.tilt) * (rising.mean - falling.mean) * needed
    return rising.rate * needed <= FEW_JUMPS * (1 + min(distance, _MOST_WALKED[int(1.5 * needed < time)]))


@inline
def _useful_lengths(rising: Record, falling: Record, time: float, gap: float) -> tuple[float, float]:
    """A rising stick need not outlast the climb that is left, nor a falling one the time that this leaves."""
    if rising.mean <= 0:
        return time, time
    pace = 1 / rising.mean
    climb = max(gap, 0.0) * pace
    noise = rising.variance * pace * pace  # the time over which drift and spread are equal
    margin = _MARGIN * (math.sqrt(noise * climb) + noise) + pace / (rising.tilt - falling.tilt)
    return min(climb + margin, time), min(max(time - climb, 0.0) + margin, time)


@inline
def _break(rng: State, time: float, up: float, down: float) -> _Stick:
    stray = _STRAY * time
    total = up + down + 2 * stray
    place = uniform(rng) * total
    is_rising = place < up + stray
    place -= 0.0 if is_rising else up + stray
    length, scale = min(place / _STRAY if place < stray else place - stray, time), time / total
    return _Stick(length, is_rising, ((length < up) + _STRAY) * scale, ((length < down) + _STRAY) * scale)


class _Walk(NamedTuple):
    crossed: bool
    left: float  # the time after the crossing, or 0
    rest: float  # how far it moved, without the forced jumps
    weight: float


@inline
def _walk(rng: State, laws: Laws, law: Record, task: Task, forced: Floats, count: int) -> _Walk:
    """Jump by jump, up to the crossing or the end.

    A path that must not cross is weighed by each Brownian bridge's chance of staying below the level.
    """
    time, gap, weight = task.time, task.gap, 1.0
    row, now, moved, rest = laws.rows[law.last_row], 0.0, 0.0, 0.0
    due = next_arrival(rng, now, time, count) if count else time
    while True:
        then = min(now + exponential(rng) / law.rate, due) if law.rate > 0 else due
        variance, short = row.variance * (then - now), gap - moved
        step = row.drift * (then - now) + (math.sqrt(variance) * normal(rng) if variance > 0 else 0.0)
        if task.wants_crossing or step >= short:
            share = crossing_share(rng, step, variance, short)
            if share >= 0:
                return _Walk(True, (time - now) - share * (then - now), rest + short, weight)
        elif short * (short - step) < 20 * variance:
            weight *= -math.expm1(-2 * short * (short - step) / variance)
        now, moved, rest = then, moved + step, rest + step
        if now < due:
            step = one_jump(rng, laws, law, row, uniform(rng) * law.rate)
            moved, rest = moved + step, rest + step
        elif count:
            i, count = int(uniform(rng) * count), count - 1
            moved, forced[i] = moved + forced[i], forced[count]
            due = next_arrival(rng, now, time, count) if count else time
        else:
            return _Walk(False, 0.0, rest, weight)
        if moved >= gap:
            return _Walk(True, time - now, rest, weight)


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
