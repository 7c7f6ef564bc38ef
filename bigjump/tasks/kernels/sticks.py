"""Whether a stretch of path reaches a level, and where it ends, without drawing the path.

Break a uniform share off the stretch, and repeat. The supremum has the law of the sum of the positive increments
over these sticks, jointly with the end point (Pitman and Uribe Bravo). A remainder with few jumps is walked.

A stick is drawn under a `rising` law or a `falling` one, and weighed by the density of that mixture. Whichever way
it goes, its weight is then small if it brings the event nearer.
"""

import math
from typing import NamedTuple

from bigjump.levy.base import Floats
from bigjump.tasks.kernels.increments import increment, one_jump, row_for
from bigjump.tasks.kernels.jit import inline
from bigjump.tasks.kernels.laws import Laws
from bigjump.tasks.kernels.tables import Record
from bigjump.tasks.kernels.variates import State, exponential, next_arrival, normal, uniform

FEW_JUMPS = 10.0  # walking this many costs about as much as the sticks that it saves
_MOST_WALKED = 20.0  # times FEW_JUMPS: beyond this, sticks are quicker although their variance is larger
_SURVIVAL = 1 / 3  # Russian roulette, each time that a crossing becomes an order of magnitude less likely
_STRAY = 0.2  # how often, relative to the others, a stick is longer than its law is needed for
_MARGIN = 0.3  # in standard deviations of the time that the rising law needs


class Stretch(NamedTuple):
    crossed: bool
    moved: float  # meaningless after a crossing, unless the end was asked for
    log_weight: float
    weight: float  # multiplies exp(log_weight)


class Task(NamedTuple):
    time: float
    gap: float  # how far below the level the stretch starts
    wants_crossing: bool  # so that a path which will hardly cross may be given up
    wants_end: bool  # after a crossing


@inline
def stretch(rng: State, laws: Laws, rising: Record, falling: Record, task: Task, forced: Floats) -> Stretch:
    """A stretch with the jumps `forced` at uniform times. That array is used up."""
    time, gap, count = task.time, task.gap, len(forced)
    moved, log_weight, weight, rises, doubts = 0.0, 0.0, 1.0, 0.0, 0
    for size in forced:
        rises += max(size, 0.0)
    while time > 0 and (gap > 0 or task.wants_end):
        last = gap <= 0
        if not last:
            row = row_for(laws, rising, time)
            last = gap - rises >= max(row.safe, row_for(laws, falling, time).safe)
            while task.wants_crossing and doubts < len(row.doubtful) and gap - rises >= row.doubtful[doubts]:
                doubts += 1
                if (
                    time < task.time
                ):  # a stretch that is a long shot from its start has no better paths to offer
                    if uniform(rng) >= _SURVIVAL:
                        return Stretch(False, 0.0, 0.0, 0.0)
                    weight /= _SURVIVAL

        mixed = gap > 0 and rising.tilt != falling.tilt
        up, down = _useful_lengths(rising, falling, time, gap - rises) if mixed else (time, time)
        if gap > 0 and _worth_walking(rising, falling, time if count else up):
            walk = _walk(
                rng, laws, rising, Task(time, gap, task.wants_crossing, task.wants_end), forced, count
            )
            weight *= walk.weight
            log_weight += rising.exponent * (time - walk.left) - rising.tilt * walk.rest
            moved, time, count = moved + walk.moved, walk.left, walk.to_come
            gap = 0.0 if walk.crossed else gap
            continue

        if not mixed:
            stick = _Stick(time if last else time * uniform(rng), False, 0.0, 1.0)
        else:
            stick = _Stick(time, uniform(rng) < 0.5, 0.5, 0.5) if last else _break(rng, time, up, down)
        step = increment(rng, laws, rising if stick.is_rising else falling, stick.length)
        log_density, density = _mixture_density(rising, falling, stick, step)
        log_weight, weight = log_weight - log_density, weight / density

        for i in range(count - 1, -1, -1):
            if last or uniform(rng) * time < stick.length:
                step, rises, count = step + forced[i], rises - max(forced[i], 0.0), count - 1
                forced[i] = forced[count]
        moved, gap, time = moved + step, gap - max(step, 0.0), time - stick.length
    return Stretch(gap <= 0, moved, log_weight, weight)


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
def _worth_walking(rising: Record, falling: Record, time: float) -> bool:
    """A walk stops at the crossing and needs no mixture, so it is worth more jumps where the two laws differ."""
    distance = (rising.tilt - falling.tilt) * (rising.mean - falling.mean) * time
    return rising.rate * time <= FEW_JUMPS * (1 + min(distance, _MOST_WALKED))


@inline
def _useful_lengths(rising: Record, falling: Record, time: float, gap: float) -> tuple[float, float]:
    """A rising stick need not outlast the climb that is left, nor a falling one the time that this leaves."""
    if rising.mean <= 0:
        return time, time
    pace = 1 / rising.mean
    climb, noise = (
        max(gap, 0.0) * pace,
        rising.variance * pace * pace,
    )  # over `noise`, drift and spread are equal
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
    moved: float
    rest: float  # the part of `moved` that is not forced
    to_come: int  # of the forced jumps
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
                return _Walk(True, (time - now) - share * (then - now), gap, rest + short, count, weight)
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
            return _Walk(False, 0.0, moved, rest, 0, weight)
        if moved >= gap:
            return _Walk(True, time - now, moved, rest, count, weight)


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
