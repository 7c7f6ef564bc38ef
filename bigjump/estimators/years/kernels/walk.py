"""One year of the process, forward in time, under the proposal that the scratch space holds."""

import math

from bigjump.arrays import Floats
from bigjump.compiling.jit import helper, inline
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.common.kernels.variates import exponential
from bigjump.estimators.guided.kernels.increments import (
    increment,
    jump_at,
    part_of_small_jumps,
    poisson_count,
    row_for,
)
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.guided.kernels.measures import UP
from bigjump.estimators.years.kernels import trail as trails
from bigjump.estimators.years.kernels.arrivals import list_late_jumps, next_jump
from bigjump.estimators.years.kernels.layers import (
    empty_layers,
    is_full,
    settle,
    slopes,
)
from bigjump.estimators.years.kernels.model import Scratch, Tilts, YearlyProcess
from bigjump.estimators.years.kernels.steps import choose_step, is_continuous
from bigjump.tasks.generator import State

_TIE = 1e-11  # a sum that agrees with the level to this share has not exceeded it


@inline
def use_own_law(process: YearlyProcess, tilts: Tilts, scratch: Scratch) -> None:
    """From now on, with the factors as they are."""
    year = scratch.year[0]
    year.majorant, year.tilt, year.until = 0, 0, math.inf
    for k in range(len(process.lines)):
        line, state = process.lines[k], scratch.lines[k]
        state.listed_rate, state.stop_class = line.rate * state.factor, line.stop_class
        state.law = tilts.law_of[0, 0, k]


@helper
def walk_year(
    rng: State, process: YearlyProcess, tilts: Tilts, scratch: Scratch, start: float, level: float
) -> bool:
    """Whether X exceeds `level` in the year that begins at `start`. The trail then ends there, or else with the year.

    After a crossing only the listed jumps go on, as the proposals' densities ask for them.
    """
    year, trail = scratch.year[0], scratch.trail
    _begin(process, scratch)
    origin, crossed = trail[trails.POSITION], False
    for stop in range(year.stops):
        end = scratch.stops[stop]
        while year.now < end and not crossed:
            crossed = _take_step(rng, process, tilts, scratch, start, origin, level, stop)
        if crossed:
            year.crossed_at = min(year.crossed_at, year.now)
            list_late_jumps(rng, process, tilts, scratch, stop)
        for k in range(len(process.lines)):
            scratch.small_sums[stop, k] = scratch.lines[k].small
        if end >= year.until:
            use_own_law(process, tilts, scratch)
    for j in range(len(scratch.fillings)):
        if is_full(process.layers, scratch.fillings, j):
            trail[trails.first_layer(process) + j] = 1.0
    return crossed


@inline
def _begin(process: YearlyProcess, scratch: Scratch) -> None:
    year = scratch.year[0]
    for i in range(year.tallied):
        entry = scratch.tally[i]
        scratch.places[entry.stop, entry.which, entry.late] = 0
    year.tallied, year.now, year.net, year.step, year.crossed_at = 0, 0.0, 0.0, math.inf, math.inf
    empty_layers(process.layers, scratch.fillings)
    for k in range(len(process.lines)):
        state = scratch.lines[k]
        state.small, state.off_lattice, state.sheppard = 0.0, 0.0, 0.0


@inline
def _take_step(
    rng: State,
    process: YearlyProcess,
    tilts: Tilts,
    scratch: Scratch,
    start: float,
    origin: float,
    level: float,
    stop: int,
) -> bool:
    year, trail, began = scratch.year[0], scratch.trail, scratch.year[0].now
    slack = _TIE * (level + abs(process.income) * (start + began))
    step = choose_step(process, tilts, scratch, start, level + slack - trail[trails.POSITION], stop)
    room, phase_room, line, size, jump = step.room, step.phase_room, -1, 0.0, 0.0
    while room >= 0:
        line, size = next_jump(rng, process, tilts, scratch, step.end, step.end - began, stop)
        if line < 0 or size >= phase_room:
            break
        jump = _add_jump(process, scratch, line, size)
        room, phase_room, size = room - jump, phase_room - size, 0.0
    _add_sums(rng, process, tilts, scratch, year.now - began, step.end - began)
    if size > 0:  # the sums came before it
        jump = _add_jump(process, scratch, line, size)

    time, position = start + year.now, origin + year.net - process.income * year.now
    ended = line < 0
    if ended and step.creeps:
        position, crossed = level, True
    else:
        is_watched = step.is_watched if ended else is_continuous(process.calendar)
        crossed = is_watched and position > level + _TIE * (level + abs(process.income) * time)
    trail[trails.TIME], trail[trails.POSITION] = time, position
    if trail[trails.DETAIL] == trails.SKETCHED:
        _sketch(process, scratch, 0.0 if ended else jump, crossed)
    return crossed


@inline
def _sketch(process: YearlyProcess, scratch: Scratch, jump: float, crossed: bool) -> None:
    trail, first = scratch.trail, trails.first_point(process)
    time, position = trail[trails.TIME], trail[trails.POSITION]
    if crossed:
        trails.note_point(trail, first, time, position - jump)
        trails.note_point(trail, first, time, position)
    else:
        trails.note_move(trail, first, process.level, process.calendar.horizon, time, position, jump)


@inline
def _add_jump(process: YearlyProcess, scratch: Scratch, line: int, size: float) -> float:
    """Returns by how much it raises X."""
    left, charged = settle(process.layers, scratch.fillings, line, size, False)
    scratch.year[0].net += left + charged
    scratch.trail[trails.LINES + line] += left
    if scratch.trail[trails.DETAIL] != trails.BARE:
        trails.note_size(scratch.trail, left)
    return left + charged


@inline
def _add_sums(
    rng: State, process: YearlyProcess, tilts: Tilts, scratch: Scratch, time: float, length: float
) -> None:
    """The small jumps that were not drawn singly, over the `time` that a step of this planned `length` took."""
    for k in range(len(process.lines)):
        state = scratch.lines[k]
        if not ((state.is_whole or state.is_summed) and time > 0):
            continue
        clock = state.factor * time
        if state.is_whole:
            total = increment(rng, tilts.laws, tilts.laws.laws[state.law], clock)
        else:
            slope = slopes(process.layers, scratch.fillings, k)[0]
            total = _summed(rng, tilts.laws, state, clock, state.factor * length, scratch.trail, slope)
        left, charged = settle(process.layers, scratch.fillings, k, total, True)
        state.small += total
        scratch.year[0].net += left + charged
        scratch.trail[trails.LINES + k] += left


@inline
def _summed(
    rng: State, laws: Laws, state: Record, time: float, length: float, trail: Floats, slope: float
) -> float:
    """The largest of these jumps may be among the largest of the path, so a trail that keeps those gets two."""
    law = laws.laws[state.law]
    row, is_kept = row_for(laws, law, length), trail[trails.DETAIL] != trails.BARE
    total, rank = part_of_small_jumps(rng, laws, row, time, state), row.drawn[UP]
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
