"""Sticks for a stretch that must stay below the level, and perhaps end close to it.

Its rising sticks must add up to less than the gap, and its falling ones to less than the way from the level down to
the lowest end. No tilt aims at such a corridor, but conditioning does: each stick's Gaussian part is drawn within the
room that is left, and weighed by that room's probability. Each long stick costs such a factor, so the paths that
survive have few of them. Sticks are therefore drawn so as to leave little of the time.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, inline
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.common.kernels.variates import uniform
from bigjump.estimators.guided.kernels.increments import increment_within, row_for, row_index
from bigjump.estimators.guided.kernels.laws import Laws, longest_in_row
from bigjump.estimators.guided.kernels.stretch import (
    FEW_JUMPS,
    Remainder,
    Stretch,
    given_up,
    time_left,
    whole_steps,
)
from bigjump.tasks.generator import State

_TIGHT = (
    4.0  # a room counts as tight once the time that is left is so many times what the path needs to fill it
)
_UNIFORM_SHARE = (
    0.2  # of the sticks in a tight room are broken uniformly all the same, which bounds the weights
)


class _Corridor(NamedTuple):
    walls: int  # how many of the two rooms are tight
    time: float  # in which the path fills the wider of those


@inline
def avoid(
    rng: State, laws: Laws, law: Record, stretch: Stretch, start: Remainder, forced: Floats
) -> Remainder:
    """Break sticks until the stretch ends, or is better walked. Forced jumps leave the array as they join."""
    time, gap, moved, count, _, log_weight, weight = start
    while time > 0:
        rises, waiting = 0.0, 0.0
        for i in range(count):
            rises, waiting = rises + max(forced[i], 0.0), waiting + forced[i]
        lowest, highest = stretch.lowest - (moved - waiting), stretch.highest - (moved - waiting)
        fall = gap - lowest  # the most that all the falling sticks may still add up to
        if law.rate == 0 and not count and not stretch.step:
            break  # the walk takes Brownian motion in one exact step
        corridor = _corridor(laws, law, time, gap, fall, stretch.step)
        if not corridor.walls and law.rate * time <= FEW_JUMPS:
            break

        left = 0.0
        if gap - rises < row_for(laws, law, time).safe:
            left, ratio = _next_remainder(rng, corridor, time, stretch.step)
            weight *= ratio
        joined = 0.0
        for i in range(count - 1, -1, -1):
            if uniform(rng) * time >= left:
                joined, count = joined + forced[i], count - 1
                forced[i] = forced[count]
        if left:
            low, high, aim = -fall, gap, law.tilt
        else:
            low, high, aim = lowest, min(highest, gap), stretch.aim
        step, log_ratio = increment_within(
            rng, laws, law, time - left, low - joined, high - joined, aim, left > 0
        )
        time, gap, moved, log_weight = (
            left,
            gap - max(step + joined, 0.0),
            moved + step,
            log_weight + log_ratio,
        )
        if log_ratio == -math.inf or gap <= 0:
            return given_up()
    return Remainder(time, gap, moved, count, 0, log_weight, weight)


@helper
def _corridor(laws: Laws, law: Record, time: float, rise: float, fall: float, step: float) -> _Corridor:
    row = row_for(laws, law, time)
    if 2 * min(rise, fall) >= row.deviation:
        return _Corridor(0, time)
    up, down = (
        max(_filling_time(laws, law, time, rise), step),
        max(_filling_time(laws, law, time, fall), step),
    )
    if _TIGHT * max(up, down) < time:
        return _Corridor(2, max(up, down))
    away = -row.travel if up < down else row.travel  # a drift that leaves the one wall behind needs no help
    if _TIGHT * min(up, down) < time and away < row.deviation:
        return _Corridor(1, min(up, down))
    return _Corridor(0, time)


@inline
def _filling_time(laws: Laws, law: Record, time: float, room: float) -> float:
    """In which the path's typical deviation grows to `room`. Below the last row, only the Brownian part is left."""
    index = row_index(law, time)
    while index < law.last_row and laws.rows[index].deviation > room:
        index += 1
    return longest_in_row(law, index) * min(room / laws.rows[index].deviation, 1.0) ** 2


@inline
def _next_remainder(rng: State, corridor: _Corridor, time: float, step: float) -> tuple[float, float]:
    """The time that the next stick leaves, and the likelihood ratio of that.

    Brownian motion keeps to one wall for a time r with a chance of about r^(-1/2), and to two, with its end point
    between them, of about r^(-3/2). The remainder is drawn in proportion to that.
    """
    if not corridor.walls:
        return time_left(time, whole_steps(time * uniform(rng), step), step), 1.0
    first, last = _integral(corridor, 0.0), _integral(corridor, time)
    if uniform(rng) < _UNIFORM_SHARE:
        left = time * uniform(rng)
    else:
        value = first + (last - first) * uniform(rng)
        left = corridor.time * ((value * value if corridor.walls == 1 else 1 / (value * value)) - 1)
    left = min(max(np.floor(left / step) * step if step else left, 0.0), time - step)

    # The integral's difference quotient over one step, in a form that holds as the step goes to 0.
    near, far = math.sqrt(1 + left / corridor.time), math.sqrt(1 + (left + step) / corridor.time)
    slope = 1 / (corridor.time * (near + far))
    if corridor.walls == 2:
        slope /= near * far
    return left, 1 / (_UNIFORM_SHARE + (1 - _UNIFORM_SHARE) * time * slope / (last - first))


@inline
def _integral(corridor: _Corridor, time: float) -> float:
    """Of the chance of keeping to the corridor, but for a factor and a constant."""
    root = math.sqrt(1 + time / corridor.time)
    return root if corridor.walls == 1 else -1 / root
