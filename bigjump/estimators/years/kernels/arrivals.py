"""The jumps that are drawn singly, in order of time, and the tally that the densities read."""

import math

from bigjump.compiling.jit import inline
from bigjump.estimators.common.kernels.tables import Record, polynomial
from bigjump.estimators.common.kernels.variates import exponential, uniform
from bigjump.estimators.guided.kernels.increments import (
    jump_at,
    one_jump,
    poisson_count,
)
from bigjump.estimators.guided.kernels.measures import UP
from bigjump.estimators.years.kernels.model import GROUP, Scratch, Tilts, YearlyProcess, first_above
from bigjump.tasks.generator import State


@inline
def next_jump(
    rng: State, process: YearlyProcess, tilts: Tilts, scratch: Scratch, end: float, length: float, stop: int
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
        which = _listed_class(process, tilts, scratch, line, uniform(rng) * state.listed_rate / state.factor)
    _tally(scratch, stop, which, 0)
    return process.classes[which].line, _size_in(rng, process, process.classes[which])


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
def _listed_class(process: YearlyProcess, tilts: Tilts, scratch: Scratch, line: int, rank: float) -> int:
    year, stop = scratch.year[0], scratch.lines[line].stop_class
    grouped, first = tilts.grouped[year.majorant, year.tilt], process.lines[line].first_class // GROUP
    group = first_above(grouped, first, (stop - 1) // GROUP, rank)
    if group > first:
        rank -= grouped[group - 1]
    theta, last = tilts.theta[year.tilt], min((group + 1) * GROUP, stop) - 1
    for which in range(group * GROUP, last):
        rate = process.classes[which].rate
        rank -= rate * math.exp(theta * tilts.values[year.majorant, which]) if theta > 0 else rate
        if rank < 0:
            return which
    return last


@inline
def _size_in(rng: State, process: YearlyProcess, sizes: Record) -> float:
    piece = sizes.first_piece
    if sizes.stop_piece > piece + 1:
        piece = first_above(process.piece_shares, piece, sizes.stop_piece - 1, uniform(rng))
    return polynomial(process.piece_sizes, piece, uniform(rng) - 0.5)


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
def list_late_jumps(rng: State, process: YearlyProcess, tilts: Tilts, scratch: Scratch, stop: int) -> None:
    """Up to the next stop. Nothing is tilted after the crossing, but the forced jumps remain the only large ones."""
    year, end = scratch.year[0], scratch.stops[stop]
    while year.forced and scratch.forced[year.forced - 1].time < end:
        year.forced -= 1
        _tally(scratch, stop, scratch.forced[year.forced].which, 1)
    year.majorant, year.tilt = 0, 0
    for k in range(len(process.lines)):
        line, state = process.lines[k], scratch.lines[k]
        # Classes are drawn from the whole line, and those that the proposal forces are dropped.
        stop_class, state.stop_class = state.stop_class, line.stop_class
        for _ in range(int(poisson_count(rng, line.rate * state.factor * (end - year.now)))):
            which = _listed_class(process, tilts, scratch, k, uniform(rng) * line.rate)
            if which < stop_class:
                _tally(scratch, stop, which, 1)
        state.stop_class = stop_class
    year.now = end
