"""One year of the process, forward in time, under the proposal that the scratch space holds.

A step draws the listed jumps and the largest of the small ones singly, and sums the others at its end. It is short
enough that those others all but never reach the level or end a layer's phase, and it ends early at a jump that leaves
them too little room. So the work follows the distance to the level, and not the number of jumps.
"""

import math
from typing import NamedTuple

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, inline
from bigjump.estimators.common.kernels.tables import Record, polynomial
from bigjump.estimators.common.kernels.variates import exponential, uniform
from bigjump.estimators.guided.kernels.increments import (
    increment,
    jump_at,
    one_jump,
    poisson_count,
    row_for,
    small_jumps,
)
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.guided.kernels.measures import UP
from bigjump.estimators.years.kernels import trail as trails
from bigjump.estimators.years.kernels.layers import (
    empty_layers,
    is_full,
    is_settled,
    room_in_phase,
    settle,
    slopes,
)
from bigjump.estimators.years.kernels.model import GROUP, Book, Calendar, Scratch, Tilts, first_above
from bigjump.tasks.generator import State

SAME_TIME = 1e-13  # times that agree to this share are one
_TIE = 1e-11  # and so are sums
_SINGLY = 12.0  # a step that expects no more small jumps of a line than this draws them all
_BERNSTEIN = 18.0  # the summed jumps exceed their reach with a chance below exp(-18), about 1e-8
_FOR_SUMS = 0.75  # the share of a distance that their reach may take
_SHRINK = 2.5


class _Step(NamedTuple):
    end: float
    room: float  # by how much the jumps that are drawn singly may raise X
    phase_room: float  # and what their sizes may add up to
    is_watched: bool  # whether the level is looked at, should the step reach its end
    creeps: bool  # whether a negative income then carries X to the level


@inline
def use_own_law(book: Book, tilts: Tilts, scratch: Scratch) -> None:
    """From now on, with the factors as they are."""
    year = scratch.year[0]
    year.majorant, year.tilt, year.until = 0, 0, math.inf
    for k in range(len(book.lines)):
        line, state = book.lines[k], scratch.lines[k]
        state.listed_rate, state.stop_class = line.rate * state.factor, line.stop_class
        state.law = tilts.law_of[0, 0, k]


@helper
def walk_year(rng: State, book: Book, tilts: Tilts, scratch: Scratch, start: float, level: float) -> bool:
    """Whether X exceeds `level` in the year that begins at `start`. The trail then ends there, or else with the year.

    After a crossing only the listed jumps go on, as the proposals' densities ask for them.
    """
    year, trail = scratch.year[0], scratch.trail
    _begin(book, scratch)
    origin, crossed = trail[trails.POSITION], False
    for stop in range(year.stops):
        end = scratch.stops[stop]
        while year.now < end and not crossed:
            crossed = _take_step(rng, book, tilts, scratch, start, origin, level, stop)
        if crossed:
            year.crossed_at = min(year.crossed_at, year.now)
            _list_late_jumps(rng, book, tilts, scratch, stop)
        for k in range(len(book.lines)):
            scratch.small_sums[stop, k] = scratch.lines[k].small
        if end >= year.until:
            use_own_law(book, tilts, scratch)
    for j in range(len(scratch.fillings)):
        if is_full(book.layers, scratch.fillings, j):
            trail[trails.first_layer(book) + j] = 1.0
    return crossed


@inline
def _begin(book: Book, scratch: Scratch) -> None:
    year = scratch.year[0]
    for i in range(year.tallied):
        entry = scratch.tally[i]
        scratch.places[entry.stop, entry.which, entry.late] = 0
    year.tallied, year.now, year.net, year.step, year.crossed_at = 0, 0.0, 0.0, math.inf, math.inf
    empty_layers(book.layers, scratch.fillings)
    for k in range(len(book.lines)):
        scratch.lines[k].small = 0.0


@inline
def _take_step(
    rng: State,
    book: Book,
    tilts: Tilts,
    scratch: Scratch,
    start: float,
    origin: float,
    level: float,
    stop: int,
) -> bool:
    year, trail, began = scratch.year[0], scratch.trail, scratch.year[0].now
    slack = _TIE * (level + abs(book.income) * (start + began))
    step = _choose_step(book, tilts, scratch, start, level + slack - trail[trails.POSITION], stop)
    room, phase_room, line, size, jump = step.room, step.phase_room, -1, 0.0, 0.0
    while room >= 0:
        line, size = _next_jump(rng, book, tilts, scratch, step.end, step.end - began, stop)
        if line < 0 or size >= phase_room:
            break
        jump = _add_jump(book, scratch, line, size)
        room, phase_room, size = room - jump, phase_room - size, 0.0
    _add_sums(rng, book, tilts, scratch, year.now - began, step.end - began)
    if size > 0:  # the sums came before it
        jump = _add_jump(book, scratch, line, size)

    time, position = start + year.now, origin + year.net - book.income * year.now
    ended = line < 0
    if ended and step.creeps:
        position, crossed = level, True
    else:
        is_watched = step.is_watched if ended else is_continuous(book.calendar)
        crossed = is_watched and position > level + _TIE * (level + abs(book.income) * time)
    trail[trails.TIME], trail[trails.POSITION] = time, position
    if trail[trails.DETAIL] == trails.SKETCHED:
        _sketch(book, scratch, 0.0 if ended else jump, crossed)
    return crossed


@inline
def _sketch(book: Book, scratch: Scratch, jump: float, crossed: bool) -> None:
    trail, first = scratch.trail, trails.first_point(book)
    time, position = trail[trails.TIME], trail[trails.POSITION]
    if crossed:
        trails.note_point(trail, first, time, position - jump)
        trails.note_point(trail, first, time, position)
    else:
        trails.note_move(trail, first, book.level, book.calendar.horizon, time, position, jump)


@inline
def is_continuous(calendar: Calendar) -> bool:
    return calendar.spacing == 0 and len(calendar.dates) == 0


@inline
def _next_date(calendar: Calendar, start: float, now: float, end: float) -> float:
    """In the year's own time. One that differs from `end` by rounding alone is `end`."""
    after, date = (start + now) * (1 + SAME_TIME), calendar.horizon
    if calendar.spacing > 0:
        date = min((math.floor(after / calendar.spacing) + 1) * calendar.spacing, date)
    else:
        date = calendar.dates[first_above(calendar.dates, 0, len(calendar.dates) - 1, after)]
    return end if abs(date - start - end) <= SAME_TIME * date else max(date - start, now)


@inline
def _choose_step(book: Book, tilts: Tilts, scratch: Scratch, start: float, gap: float, stop: int) -> _Step:
    """The longest step that is safe. One that passes no date before its end need not be safe from the level."""
    year, end, continuous = scratch.year[0], scratch.stops[stop], is_continuous(book.calendar)
    date = year.now if continuous else _next_date(book.calendar, start, year.now, end)
    length, sketched = _SHRINK**2 * year.step, scratch.trail[trails.DETAIL] == trails.SKETCHED
    if sketched:
        length = min(length, book.calendar.horizon / trails.SKETCH_STEPS)
    guarded = gap < math.inf and (continuous or (gap > 0 and date < end))
    while True:
        if guarded and not continuous and year.now + length <= date:
            guarded, length = False, length if sketched else math.inf
        furthest = end if guarded or continuous else min(date, end)
        until = min(year.now + length, furthest)
        if not (guarded or continuous) and furthest - until <= 2 * SAME_TIME * (start + furthest):
            until = furthest  # or the next step would take the date for a past one
        sums = _split_small_jumps(book, tilts, scratch, until - year.now, guarded)
        reach = _reach_of_x(book, scratch, until - year.now) if guarded else 0.0
        phase_room = _phase_room(book, scratch, until - year.now) if sums else math.inf
        room = gap - reach if guarded else math.inf
        if continuous and not sums and room < 0 and book.income < 0:
            return _Step(min(year.now + max(gap, 0.0) / -book.income, until), 0.0, math.inf, True, True)
        if phase_room > 0 and (not guarded or reach <= _FOR_SUMS * gap or (continuous and not sums)):
            year.step = length if until == end else until - year.now
            # To be drawn in its place, each jump must end a step.
            return _Step(
                until, 0.0 if sketched else max(room, 0.0), phase_room, continuous or until == date, False
            )
        length = (until - year.now) / _SHRINK


@inline
def _split_small_jumps(book: Book, tilts: Tilts, scratch: Scratch, length: float, guarded: bool) -> bool:
    """Into those that a step of this length draws singly, and those that it sums. Returns whether any are summed."""
    laws, sums = tilts.laws, False
    for k in range(len(book.lines)):
        state = scratch.lines[k]
        state.is_whole, state.is_summed, state.drawn_rate = False, False, 0.0
        if not book.lines[k].has_small:
            continue
        if (
            not guarded
            and scratch.trail[trails.DETAIL] == trails.BARE
            and is_settled(book.layers, scratch.fillings, k)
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
def _reach_of_x(book: Book, scratch: Scratch, length: float) -> float:
    mean, variance, largest = -book.income, 0.0, 0.0
    for k in range(len(book.lines)):
        state = scratch.lines[k]
        if state.is_summed:
            left, charged = slopes(book.layers, scratch.fillings, k)
            slope = left + charged
            mean, variance = mean + slope * state.mean, variance + slope * slope * state.variance
            largest = max(largest, slope * state.largest)
    return _reach(mean, variance, largest, length)


@inline
def _phase_room(book: Book, scratch: Scratch, length: float) -> float:
    """What the summed jumps leave of the nearest end of a phase; 0 if they come too near it."""
    least = math.inf
    for j in range(len(scratch.fillings)):
        room = room_in_phase(book.layers, scratch.fillings, j)
        if room == math.inf:
            continue
        mean, variance, largest = 0.0, 0.0, 0.0
        for k in range(len(book.lines)):
            state = scratch.lines[k]
            if state.is_summed and book.layers.covers[k, j]:
                mean, variance = mean + state.mean, variance + state.variance
                largest = max(largest, state.largest)
        reach = _reach(mean, variance, largest, length)
        if reach > _FOR_SUMS * room:
            return 0.0
        if reach > 0:
            least = min(least, room - reach)
    return least


@inline
def _next_jump(
    rng: State, book: Book, tilts: Tilts, scratch: Scratch, end: float, length: float, stop: int
) -> tuple[int, float]:
    """Move on to the next jump that is drawn singly, and return its line and size; or to `end`, and return -1."""
    year, total = scratch.year[0], 0.0
    for state in scratch.lines:
        total += state.listed_rate + state.drawn_rate
    due = scratch.forced[year.forced - 1].time if year.forced else math.inf
    then = year.now + exponential(rng) / total if total > 0 else math.inf
    if min(then, due) >= end:
        year.now = end
        return -1, 0.0
    if due <= then:
        year.now, year.forced = due, year.forced - 1
        which = scratch.forced[year.forced].which
    else:
        year.now = then
        line, rank = _line_at(scratch, uniform(rng) * total)
        state, laws = scratch.lines[line], tilts.laws
        if rank < state.drawn_rate:
            law = laws.laws[state.law]
            if state.is_summed:
                size = jump_at(rng, laws, law, UP, rank / state.factor)
            else:
                size = one_jump(rng, laws, law, laws.rows[law.last_row], rank / state.factor)
            state.small += size
            return line, size
        which = _listed_class(book, tilts, scratch, line, uniform(rng) * state.listed_rate / state.factor)
    _tally(scratch, stop, which, 0)
    return book.classes[which].line, _size_in(rng, book, book.classes[which])


@inline
def _line_at(scratch: Scratch, rank: float) -> tuple[int, float]:
    """The line that holds this much of the total rate, and how much of its own. Rounding never picks an idle line."""
    last = 0
    for k in range(len(scratch.lines)):
        rate = scratch.lines[k].listed_rate + scratch.lines[k].drawn_rate
        if rank < rate:
            return k, rank
        rank -= rate
        if rate > 0:
            last = k
    return last, 0.0


@inline
def _listed_class(book: Book, tilts: Tilts, scratch: Scratch, line: int, rank: float) -> int:
    year, stop = scratch.year[0], scratch.lines[line].stop_class
    grouped, first = tilts.grouped[year.majorant, year.tilt], book.lines[line].first_class // GROUP
    group = first_above(grouped, first, (stop - 1) // GROUP, rank)
    if group > first:
        rank -= grouped[group - 1]
    theta, last = tilts.theta[year.tilt], min((group + 1) * GROUP, stop) - 1
    for which in range(group * GROUP, last):
        rate = book.classes[which].rate
        rank -= rate * math.exp(theta * tilts.values[year.majorant, which]) if theta > 0 else rate
        if rank < 0:
            return which
    return last


@inline
def _size_in(rng: State, book: Book, sizes: Record) -> float:
    piece = sizes.first_piece
    if sizes.stop_piece > piece + 1:
        piece = first_above(book.piece_shares, piece, sizes.stop_piece - 1, uniform(rng))
    return polynomial(book.piece_sizes, piece, uniform(rng) - 0.5)


@inline
def _tally(scratch: Scratch, stop: int, which: int, late: int) -> None:
    year = scratch.year[0]
    if scratch.places[stop, which, late] == 0:
        entry = scratch.tally[year.tallied]
        entry.stop, entry.which, entry.late, entry.count = stop, which, late, 0
        year.tallied += 1
        scratch.places[stop, which, late] = year.tallied
    scratch.tally[scratch.places[stop, which, late] - 1].count += 1


@inline
def _add_jump(book: Book, scratch: Scratch, line: int, size: float) -> float:
    """Returns by how much it raises X."""
    left, charged = settle(book.layers, scratch.fillings, line, size, False)
    scratch.year[0].net += left + charged
    scratch.trail[trails.LINES + line] += left
    if scratch.trail[trails.DETAIL] != trails.BARE:
        trails.note_size(scratch.trail, left)
    return left + charged


@inline
def _add_sums(rng: State, book: Book, tilts: Tilts, scratch: Scratch, time: float, length: float) -> None:
    """The small jumps that were not drawn singly, over the `time` that a step of this planned `length` took."""
    for k in range(len(book.lines)):
        state = scratch.lines[k]
        if not ((state.is_whole or state.is_summed) and time > 0):
            continue
        law, clock = tilts.laws.laws[state.law], state.factor * time
        if state.is_whole:
            total = increment(rng, tilts.laws, law, clock)
        else:
            slope = slopes(book.layers, scratch.fillings, k)[0]
            total = _summed(rng, tilts.laws, law, clock, state.factor * length, scratch.trail, slope)
        left, charged = settle(book.layers, scratch.fillings, k, total, True)
        state.small += total
        scratch.year[0].net += left + charged
        scratch.trail[trails.LINES + k] += left


@inline
def _summed(
    rng: State, laws: Laws, law: Record, time: float, length: float, trail: Floats, slope: float
) -> float:
    """The largest of these jumps may be among the largest of the path, so a trail that keeps those gets two."""
    row, is_kept = row_for(laws, law, length), trail[trails.DETAIL] != trails.BARE
    total, rank = small_jumps(rng, laws, row, time), row.drawn[UP]
    for i in range(law.atoms):
        count = poisson_count(rng, law.atom_rate[i] * time)
        total += law.atom_size[i] * count
        for _ in range(min(int(count), 2) if is_kept else 0):
            trails.note_size(trail, slope * law.atom_size[i])
    for _ in range(2 if is_kept else 0):
        rank += exponential(rng) / time
        if rank < laws.rows[law.last_row].drawn[UP]:
            trails.note_size(trail, slope * jump_at(rng, laws, law, UP, rank))
    return total


@inline
def _list_late_jumps(rng: State, book: Book, tilts: Tilts, scratch: Scratch, stop: int) -> None:
    """Up to the next stop. Nothing is tilted after the crossing, but the forced jumps remain the only large ones."""
    year, end = scratch.year[0], scratch.stops[stop]
    while year.forced and scratch.forced[year.forced - 1].time < end:
        year.forced -= 1
        _tally(scratch, stop, scratch.forced[year.forced].which, 1)
    year.majorant, year.tilt = 0, 0
    for k in range(len(book.lines)):
        line, state = book.lines[k], scratch.lines[k]
        # Classes are drawn from the whole line, and those that the proposal forces are dropped.
        stop_class, state.stop_class = state.stop_class, line.stop_class
        for _ in range(int(poisson_count(rng, line.rate * state.factor * (end - year.now)))):
            which = _listed_class(book, tilts, scratch, k, uniform(rng) * line.rate)
            if which < stop_class:
                _tally(scratch, stop, which, 1)
        state.stop_class = stop_class
    year.now = end
