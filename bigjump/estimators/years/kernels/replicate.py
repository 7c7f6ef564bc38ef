"""One replicate: a path that is steered from year to year, and in each year some attempts at the crossing.

Each draw comes from a mixture of proposals and of the process's own law, and is weighed by that mixture's density.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.compiling.jit import expanded, inline, kernel
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.common.kernels.variates import uniform
from bigjump.estimators.years.kernels import trail as trails
from bigjump.estimators.years.kernels.layers import FILLING
from bigjump.estimators.years.kernels.mixtures import PART, propose_from, weight_under
from bigjump.estimators.years.kernels.model import (
    FORCED,
    LINE_STATE,
    MOST_LARGE,
    OVERSHOOT,
    TALLY,
    YEAR_STATE,
    Ints,
    Routes,
    Scratch,
    Tilts,
    YearlyProcess,
    first_above,
)
from bigjump.estimators.years.kernels.proposals import propose_plainly
from bigjump.estimators.years.kernels.walk import walk_year
from bigjump.tasks.generator import State
from bigjump.tasks.streams import BLOCK

WHOLE_YEAR = 0  # the window that only looks at the end of a year
PLAIN_SHARE = 0.05  # of the attempts at the crossing
VALUE, SPREAD, TRAIL = 0, 1, 2  # the columns of the result

# Between two gaps, the logarithm of a promise is taken to fall by this much at most. Where ruin becomes impossible, it
# falls off a cliff, and the gaps just short of that must not be given up.
STEEPEST = 2.0
_THINNING = 4.0  # a path that promises less than the answer over this is subject to Russian roulette
_MOST_ATTEMPTS = 8.0  # in one year, as a multiple of those that a whole replicate expects


class Outlook(NamedTuple):
    """What a path still promises at the start of each year, by its gap below the level."""

    gaps: Floats
    log_now: Floats  # by year and gap: from crossing in that year
    log_later: Floats  # and after it
    mixture_gaps: Floats  # fewer
    mixtures: Records  # by period, gap and part: from which to draw a year that does not cross
    period: int  # years that share their mixtures
    windows: Ints  # by year, in order of time, and then -1
    candidates: int  # for each year that does not cross, of which one is kept
    attempts: float  # at the crossing, in all


class YearlyModel(NamedTuple):
    process: YearlyProcess
    tilts: Tilts
    routes: Routes
    outlook: Outlook
    detail: int  # of the trail
    is_plain: bool  # whether paths simply follow the process's own law


def trail_length(process: YearlyProcess, detail: int) -> int:
    points = 2 * trails.MOST_POINTS if detail == trails.SKETCHED else 0
    return trails.LINES + len(process.lines) + len(process.layers.terms) + points


def scratch_for(model: YearlyModel) -> Scratch:
    process, stops = model.process, model.outlook.windows.shape[1] + 1
    lines, classes = len(process.lines), len(process.classes)
    return Scratch(
        np.zeros(1, YEAR_STATE),
        np.zeros(lines, LINE_STATE),
        np.zeros(len(process.layers.terms), FILLING),
        np.zeros(MOST_LARGE, FORCED),
        np.zeros(stops),
        np.zeros((stops, lines)),
        np.zeros((stops + 1) * classes, TALLY),
        np.zeros((stops, classes, 2), np.int32),
        np.zeros(trail_length(process, model.detail)),
    )


@kernel
def fill_rows(
    model: YearlyModel, scratch: Scratch, pilot: Records, streams: State, first: int, out: Floats
) -> None:
    """Each row gets a replicate, the spread of its candidates, and as much of its trail as there is room for.

    Given a `pilot` mixture, it gets the weight and the trail of one year from that instead, with no level in its way.
    """
    saved, parts = np.zeros((3, len(scratch.trail))), np.zeros(model.outlook.windows.shape[1] + 1, PART)
    for i in range(len(out)):
        rng = streams[(first + i) // BLOCK]
        for k in range(len(scratch.trail)):
            scratch.trail[k] = 0.0
        scratch.trail[trails.DETAIL], scratch.trail[trails.POINTS] = model.detail, 1
        if len(pilot):
            out[i, VALUE] = _draw_year(rng, model, scratch, pilot, 0, math.inf, False)
        elif model.is_plain:
            out[i, VALUE] = _plain_replicate(rng, model, scratch)
        else:
            out[i, VALUE], out[i, SPREAD] = _replicate(rng, model, scratch, parts, saved)
        for k in range(out.shape[1] - TRAIL):
            out[i, TRAIL + k] = scratch.trail[k]


@inline
def _length(process: YearlyProcess, year: int) -> float:
    return process.calendar.horizon - year if year == process.calendar.years - 1 else 1.0


@inline
def _payoff(process: YearlyProcess, trail: Floats) -> float:
    return trail[trails.POSITION] - process.level if process.measure == OVERSHOOT else 1.0


@expanded
def _plain_replicate(rng: State, model: YearlyModel, scratch: Scratch) -> float:
    process = model.process
    for year in range(process.calendar.years):
        scratch.year[0].stops, scratch.stops[0] = 1, _length(process, year)
        propose_plainly(rng, process, model.tilts, scratch)
        if walk_year(rng, process, model.tilts, scratch, float(year), process.level):
            return _payoff(process, scratch.trail)
    return 0.0


@inline
def _promise(outlook: Outlook, logs: Floats, gap: float) -> float:
    gaps = outlook.gaps
    above = first_above(gaps, 0, len(gaps), gap)
    if above == 0 or above == len(gaps):
        return math.exp(logs[max(above - 1, 0)])
    share = (gap - gaps[above - 1]) / (gaps[above] - gaps[above - 1])
    return math.exp(logs[above - 1] + share * max(logs[above] - logs[above - 1], -STEEPEST))


@expanded
def _replicate(
    rng: State, model: YearlyModel, scratch: Scratch, parts: Records, saved: Floats
) -> tuple[float, float]:
    """The trail that is left is that of one of the crossings, in proportion to what it adds to the replicate."""
    process, outlook, trail, before, crossing = (
        model.process,
        model.outlook,
        scratch.trail,
        saved[0],
        saved[1],
    )
    whole = _promise(outlook, outlook.log_now[0], process.level) + _promise(
        outlook, outlook.log_later[0], process.level
    )
    value, spread, weight = 0.0, 0.0, 1.0
    trails.copy_trail(trail, before)
    trails.copy_trail(trail, crossing)
    for year in range(process.calendar.years):
        gap = process.level - before[trails.POSITION]
        if outlook.windows[year, 0] >= 0:
            share = weight * _promise(outlook, outlook.log_now[year], gap) / whole
            expected = outlook.attempts * min(share, _MOST_ATTEMPTS)
            count = _crossing_mixture(model, year, gap, parts)
            for _ in range(int(expected + uniform(rng))):
                trails.copy_trail(before, trail)
                found = _draw_year(rng, model, scratch, parts[:count], year, process.level, True)
                if found > 0:
                    found *= weight / expected * _payoff(process, trail)
                    value += found
                    if uniform(rng) * value < found:
                        trails.copy_trail(trail, crossing)
        if year == process.calendar.years - 1:
            break
        survival = min(_THINNING * weight * _promise(outlook, outlook.log_later[year], gap) / whole, 1.0)
        if uniform(rng) >= survival:
            break
        factor, variance = _pass_year(rng, model, scratch, year, before, saved[2])
        weight, spread = weight * factor / survival, spread + variance
        if weight == 0:
            break
    trails.copy_trail(crossing, trail)
    return value, spread


@inline
def _crossing_mixture(model: YearlyModel, year: int, gap: float, parts: Records) -> int:
    """The year's windows in proportion to their bounds, for the highest target within the gap. Returns their number."""
    routes, windows = model.routes, model.outlook.windows[year]
    target = max(first_above(routes.targets, 0, len(routes.targets), gap) - 1, 0)
    total, count = 0.0, 0
    while count < len(windows) and windows[count] >= 0:
        total, count = total + routes.bounds[windows[count], target], count + 1
    for i in range(count):
        parts[i].window, parts[i].target = windows[i], target
        parts[i].chance = (1 - PLAIN_SHARE) * routes.bounds[windows[i], target] / total if total > 0 else 0.0
    parts[count].target, parts[count].chance = -1, PLAIN_SHARE if total > 0 else 1.0
    return count + 1


@expanded
def _pass_year(
    rng: State, model: YearlyModel, scratch: Scratch, year: int, before: Floats, kept: Floats
) -> tuple[float, float]:
    """Take the trail `before` through a year without a crossing: one of some candidates, by what each promises.

    Returns the factor on its weight, and the relative variance of the candidates' promises.
    """
    process, outlook, trail = model.process, model.outlook, scratch.trail
    gaps = outlook.mixture_gaps
    row = max(first_above(gaps, 0, len(gaps), process.level - before[trails.POSITION]) - 1, 0)
    mixture, total, squares, promised = outlook.mixtures[year // outlook.period, row], 0.0, 0.0, 1.0
    for _ in range(outlook.candidates):
        trails.copy_trail(before, trail)
        weight = _draw_year(rng, model, scratch, mixture, year, process.level, False)
        gap = process.level - trail[trails.POSITION]
        promise = _promise(outlook, outlook.log_now[year + 1], gap)
        promise += _promise(outlook, outlook.log_later[year + 1], gap)
        score = weight * promise
        if score > 0:
            total += score
            squares = squares * (1 - score / total) ** 2 + (score / total) ** 2  # of the shares of the total
            if uniform(rng) * total <= score:
                promised = promise
                trails.copy_trail(trail, kept)
    if total == 0:  # the variance is then at least what one lucky candidate would have shown
        return 0.0, outlook.candidates - 1.0
    trails.copy_trail(kept, before)
    return total / outlook.candidates / promised, outlook.candidates * squares - 1


@expanded
def _draw_year(
    rng: State,
    model: YearlyModel,
    scratch: Scratch,
    parts: Records,
    year: int,
    level: float,
    must_cross: bool,
) -> float:
    """A year from a mixture, and its weight; 0 if it crosses and must not, or the reverse."""
    drawn = propose_from(rng, model.process, model.tilts, model.routes, scratch, parts, must_cross)
    if walk_year(rng, model.process, model.tilts, scratch, float(year), level) != must_cross:
        return 0.0
    return weight_under(model.process, model.tilts, model.routes, scratch, parts, must_cross, drawn)
