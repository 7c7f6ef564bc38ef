"""The dates at which a level is watched, as the kernels read them. See `Dates` in levy/monitoring.py."""

from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, inline
from bigjump.levy.monitoring import DATE_ROUNDING, Dates


class Schedule(NamedTuple):
    step: float
    regular: float
    listed: Floats
    last: float  # 0 if the level is watched all the time


def schedule(dates: Dates | None) -> Schedule:
    if dates is None:
        return Schedule(0.0, 0.0, np.empty(0), 0.0)
    return Schedule(float(dates.step), float(dates.regular), np.array(dates.listed, float), float(dates.last))


@inline
def is_dated(dates: Schedule) -> bool:
    return dates.last > 0


@inline
def date(dates: Schedule, number: float) -> float:
    """The time of a date. Number 0 stands for the start."""
    if number >= dates.regular + len(dates.listed):
        return dates.last
    if number <= dates.regular:
        return number * dates.step
    return dates.listed[int(number - dates.regular) - 1]


@helper
def dates_up_to(dates: Schedule, time: float) -> float:
    if time >= dates.last:
        return dates.regular + len(dates.listed)
    regular = min(np.floor(time / dates.step * (1 + DATE_ROUNDING)), dates.regular) if dates.regular else 0.0
    low, high = 0, len(dates.listed)
    while low < high:
        middle = (low + high) // 2
        if dates.listed[middle] <= time:
            low = middle + 1
        else:
            high = middle
    return regular + low


@inline
def dates_before(dates: Schedule, time: float) -> float:
    number = dates_up_to(dates, time)
    return number - 1 if number and date(dates, number) >= time else number


@inline
def next_run(dates: Schedule, now: float, stop: float) -> tuple[float, float]:
    """From the date `now` towards the date `stop`: where the equally spaced dates end, and how many they are."""
    number, last = dates_up_to(dates, now), dates_up_to(dates, stop)
    reached = min(last, dates.regular) if number < dates.regular else number + 1
    return stop if reached >= last else date(dates, reached), max(reached - number, 1.0)
