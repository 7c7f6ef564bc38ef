"""How far a year can be walked in one step.

A step draws the listed jumps and the largest of the small ones singly, and sums the others at its end. It is short
enough that those others all but never reach the level or end a layer's phase, and it ends early at a jump that leaves
them too little room. So the work follows the distance to the level, and not the number of jumps.
"""

import math
from typing import NamedTuple

from bigjump.compiling.jit import inline
from bigjump.estimators.guided.kernels.increments import (
    row_for,
)
from bigjump.estimators.guided.kernels.measures import UP
from bigjump.estimators.years.kernels import trail as trails
from bigjump.estimators.years.kernels.layers import (
    is_settled,
    room_in_phase,
    slopes,
)
from bigjump.estimators.years.kernels.model import Calendar, Scratch, Tilts, YearlyProcess, first_above

TIME_TIE = 1e-13  # times that agree to this share are one
_SINGLY = 12.0  # a step that expects no more small jumps of a line than this draws them all
_BERNSTEIN = 18.0  # the summed jumps exceed their reach with a chance below exp(-18), about 1e-8
_FOR_SUMS = 0.75  # the share of a distance that their reach may take
_SHRINK = 2.5


class YearStep(NamedTuple):
    end: float
    room: float  # by how much the jumps that are drawn singly may raise X
    phase_room: float  # and what their sizes may add up to
    is_watched: bool  # whether the level is looked at, should the step reach its end
    creeps: bool  # whether a negative income then carries X to the level


@inline
def is_continuous(calendar: Calendar) -> bool:
    return calendar.spacing == 0 and len(calendar.dates) == 0


@inline
def _next_date(calendar: Calendar, start: float, now: float, end: float) -> float:
    """In the year's own time. One that differs from `end` by rounding alone is `end`."""
    after, date = (start + now) * (1 + TIME_TIE), calendar.horizon
    if calendar.spacing > 0:
        date = min((math.floor(after / calendar.spacing) + 1) * calendar.spacing, date)
    else:
        date = calendar.dates[first_above(calendar.dates, 0, len(calendar.dates) - 1, after)]
    return end if abs(date - start - end) <= TIME_TIE * date else max(date - start, now)


@inline
def choose_step(
    process: YearlyProcess, tilts: Tilts, scratch: Scratch, start: float, gap: float, stop: int
) -> YearStep:
    """The longest step that is safe. One that passes no date before its end need not be safe from the level."""
    year, end, continuous = scratch.year[0], scratch.stops[stop], is_continuous(process.calendar)
    date = year.now if continuous else _next_date(process.calendar, start, year.now, end)
    length, sketched = _SHRINK**2 * year.step, scratch.trail[trails.DETAIL] == trails.SKETCHED
    if sketched:
        length = min(length, process.calendar.horizon / trails.SKETCH_STEPS)
    guarded = gap < math.inf and (continuous or (gap > 0 and date < end))
    while True:
        if guarded and not continuous and year.now + length <= date:
            guarded, length = False, length if sketched else math.inf
        furthest = end if guarded or continuous else min(date, end)
        until = min(year.now + length, furthest)
        if not (guarded or continuous) and furthest - until <= 2 * TIME_TIE * (start + furthest):
            until = furthest  # or the next step would take the date for a past one
        sums = _split_small_jumps(process, tilts, scratch, until - year.now, guarded)
        reach = _reach_of_x(process, scratch, until - year.now) if guarded else 0.0
        phase_room = _phase_room(process, scratch, until - year.now) if sums else math.inf
        room = gap - reach if guarded else math.inf
        if continuous and not sums and room < 0 and process.income < 0:
            return YearStep(min(year.now + max(gap, 0.0) / -process.income, until), 0.0, math.inf, True, True)
        if phase_room > 0 and (not guarded or reach <= _FOR_SUMS * gap or (continuous and not sums)):
            year.step = length if until == end else until - year.now
            # To be drawn in its place, each jump must end a step.
            return YearStep(
                until, 0.0 if sketched else max(room, 0.0), phase_room, continuous or until == date, False
            )
        length = (until - year.now) / _SHRINK


@inline
def _split_small_jumps(
    process: YearlyProcess, tilts: Tilts, scratch: Scratch, length: float, guarded: bool
) -> bool:
    """Into those that a step of this length draws singly, and those that it sums. Returns whether any are summed."""
    laws, sums = tilts.laws, False
    for k in range(len(process.lines)):
        state = scratch.lines[k]
        state.is_whole, state.is_summed, state.drawn_rate = False, False, 0.0
        if not process.lines[k].has_small:
            continue
        if (
            not guarded
            and scratch.trail[trails.DETAIL] == trails.BARE
            and is_settled(process.layers, scratch.fillings, k)
        ):
            state.is_whole = True
            continue
        law = laws.laws[state.law]
        if law.rate * state.factor * length <= _SINGLY:
            state.drawn_rate = law.rate * state.factor
            continue
        row = row_for(laws, law, state.factor * length)
        mean, variance, largest = row.drift, row.variance, 0.0
        variance += row.rate[0] * row.size[0] ** 2 + row.rate[1] * row.size[1] ** 2
        if variance > 0:
            largest = laws.table.pieces[law.stop[UP] - row.pieces[UP] - 1].high
        for i in range(law.atoms):
            mean += law.atom_rate[i] * law.atom_size[i]
            variance += law.atom_rate[i] * law.atom_size[i] ** 2
            largest = max(largest, law.atom_size[i])
        state.is_summed, state.drawn_rate, sums = True, row.drawn[UP] * state.factor, True
        state.mean, state.variance, state.largest = mean * state.factor, variance * state.factor, largest
    return sums


@inline
def _reach(mean: float, variance: float, largest: float, length: float) -> float:
    """How far a process with jumps up to `largest` may rise, by Bernstein's inequality or by Lundberg's."""
    reach = (
        max(mean, 0.0) * length + math.sqrt(2 * _BERNSTEIN * variance * length) + _BERNSTEIN * largest * 2 / 3
    )
    return min(reach, _BERNSTEIN * (variance / (-2 * mean) + largest / 3)) if mean < 0 else reach


@inline
def _reach_of_x(process: YearlyProcess, scratch: Scratch, length: float) -> float:
    mean, variance, largest = -process.income, 0.0, 0.0
    for k in range(len(process.lines)):
        state = scratch.lines[k]
        if state.is_summed:
            left, charged = slopes(process.layers, scratch.fillings, k)
            slope = left + charged
            mean, variance = mean + slope * state.mean, variance + slope * slope * state.variance
            largest = max(largest, slope * state.largest)
    return _reach(mean, variance, largest, length)


@inline
def _phase_room(process: YearlyProcess, scratch: Scratch, length: float) -> float:
    """What the summed jumps leave of the nearest end of a phase; 0 if they come too near it."""
    least = math.inf
    for j in range(len(scratch.fillings)):
        room = room_in_phase(process.layers, scratch.fillings, j)
        if room == math.inf:
            continue
        mean, variance, largest = 0.0, 0.0, 0.0
        for k in range(len(process.lines)):
            state = scratch.lines[k]
            if state.is_summed and process.layers.covers[k, j]:
                mean, variance = mean + state.mean, variance + state.variance
                largest = max(largest, state.largest)
        reach = _reach(mean, variance, largest, length)
        if reach > _FOR_SUMS * room:
            return 0.0
        if reach > 0:
            least = min(least, room - reach)
    return least
