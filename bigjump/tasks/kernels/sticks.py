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
_STRAY = 0.1  # how often, relative to the others, a stick is longer than its law is needed for
_MARGIN = 1.5  # in standard deviations of the time that the rising law needs


class Stretch(NamedTuple):
    crossed: bool
    moved: float  # meaningless after a crossing, unless the end was asked for
    log_weight: float


@inline
def stretch(
    rng: State,
    laws: Laws,
    rising: Record,
    falling: Record,
    time: float,
    gap: float,
    forced: Floats,
    wants_end: bool,
) -> Stretch:
    """A stretch that starts `gap` below the level, with the jumps `forced` at uniform times. That array is used up."""
    moved, log_weight, weight, count = 0.0, 0.0, 1.0, len(forced)
    rises = 0.0
    for size in forced:
        rises += max(size, 0.0)
    while time > 0 and (gap > 0 or wants_end):
        if gap > 0 and rising.rate * time <= FEW_JUMPS:
            walk = _walk(rng, laws, rising, time, gap, forced, count)
            log_weight += rising.exponent * (time - walk.left) - rising.tilt * walk.rest
            moved, time, count = moved + walk.moved, walk.left, walk.to_come
            gap = 0.0 if walk.crossed else gap
            continue

        last = gap <= 0 or gap - rises >= max(
            row_for(laws, rising, time).safe, row_for(laws, falling, time).safe
        )
        # The two densities are those of drawing this length and that law, relative to a uniform length.
        if gap <= 0 or rising.tilt == falling.tilt:
            stick, is_rising, densities = time if last else time * uniform(rng), False, (0.0, 1.0)
        elif last:
            stick, is_rising, densities = time, uniform(rng) < 0.5, (0.5, 0.5)
        else:
            stick, is_rising, densities = _break(rng, rising, falling, time, gap - rises)
        step = increment(rng, laws, rising if is_rising else falling, stick)

        rise, fall = (
            rising.tilt * step - rising.exponent * stick,
            falling.tilt * step - falling.exponent * stick,
        )
        if densities[0] == 0:
            log_weight -= fall
        else:
            smaller = math.exp(-abs(rise - fall))
            log_weight -= max(rise, fall)
            weight /= (
                densities[0] + densities[1] * smaller
                if rise > fall
                else densities[0] * smaller + densities[1]
            )

        for i in range(count - 1, -1, -1):
            if last or uniform(rng) * time < stick:
                step, rises, count = step + forced[i], rises - max(forced[i], 0.0), count - 1
                forced[i] = forced[count]
        moved, gap, time = moved + step, gap - max(step, 0.0), time - stick
    return Stretch(gap <= 0, moved, log_weight + (math.log(weight) if weight != 1 else 0.0))


@inline
def _break(
    rng: State, rising: Record, falling: Record, time: float, gap: float
) -> tuple[float, bool, tuple[float, float]]:
    """A stick's length and law. Rising ones seldom outlast the climb that is left, or falling ones the spare time."""
    up = down = time
    if rising.mean > 0:
        climb = max(gap, 0.0) / rising.mean
        noise = rising.variance / rising.mean**2  # the time over which the drift and the spread are equal
        margin = _MARGIN * (math.sqrt(noise * climb) + noise) + 1 / (
            (rising.tilt - falling.tilt) * rising.mean
        )
        up, down = min(climb + margin, time), min(max(time - climb, 0.0) + margin, time)
    stray = _STRAY * time
    total = up + down + 2 * stray
    place = uniform(rng) * total
    is_rising = place < up + stray
    place -= 0.0 if is_rising else up + stray
    stick = place / _STRAY if place < stray else place - stray
    scale = time / total
    return min(stick, time), is_rising, (((stick < up) + _STRAY) * scale, ((stick < down) + _STRAY) * scale)


class _Walk(NamedTuple):
    crossed: bool
    left: float  # the time after the crossing, or 0
    moved: float
    rest: float  # the part of `moved` that is not forced
    to_come: int  # of the forced jumps


@inline
def _walk(rng: State, laws: Laws, law: Record, time: float, gap: float, forced: Floats, count: int) -> _Walk:
    """Jump by jump, up to the crossing or the end."""
    row, now, moved, rest = laws.rows[law.last_row], 0.0, 0.0, 0.0
    due = next_arrival(rng, now, time, count) if count else time
    while True:
        then = min(now + exponential(rng) / law.rate, due) if law.rate > 0 else due
        step, share = diffuse(rng, row.drift, row.variance, then - now, gap - moved)
        if share >= 0:
            return _Walk(True, (time - now) - share * (then - now), gap, rest + step, count)
        now, moved, rest = then, moved + step, rest + step
        if now < due:
            step = one_jump(rng, laws, law, row, uniform(rng) * law.rate)
            moved, rest = moved + step, rest + step
        elif count:
            i, count = int(uniform(rng) * count), count - 1
            moved, forced[i] = moved + forced[i], forced[count]
            due = next_arrival(rng, now, time, count) if count else time
        else:
            return _Walk(False, 0.0, moved, rest, 0)
        if moved >= gap:
            return _Walk(True, time - now, moved, rest, count)


@inline
def diffuse(rng: State, drift: float, variance: float, time: float, gap: float) -> tuple[float, float]:
    """A Brownian motion's step, stopped at `gap`; and the share of `time` that it took to get there, or -1.

    Given the unstopped end point, the time t of the crossing has t / (time - t) inverse Gaussian. Its reciprocal
    is drawn here, by Michael, Schucany and Haas's method.
    """
    variance *= time
    step = drift * time + (math.sqrt(variance) * normal(rng) if variance > 0 else 0.0)
    if step < gap and (variance == 0 or 2 * gap * (gap - step) >= variance * exponential(rng)):
        return step, -1.0
    ratio = abs(step - gap) / gap
    if variance > 0:
        noise = (normal(rng) / gap) ** 2 * variance / 2
        root = ratio + noise + math.sqrt(noise * (noise + 2 * ratio))
        ratio = root if uniform(rng) * (root + ratio) <= root else ratio * ratio / root
    return gap, 1 / (1 + ratio)
