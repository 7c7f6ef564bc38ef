"""How far a problem is from each place beside which its answer bends on ever finer scales.

Such places are a level, the cusp of a law, and the kinks of a stair. No step may be much longer than the distance.
"""

import math
from itertools import product
from typing import NamedTuple

from bigjump.levy.events import Passage, Problem
from bigjump.levy.free_model import AnyProblem
from bigjump.sensitivities.bends import MOST_FIXED
from bigjump.sensitivities.regimes import (
    dates_of,
    density_breaks,
    fixed_sizes,
    has_few_jumps,
    keeps_kinks,
    levels_of,
    slope_of,
)
from bigjump.sensitivities.scales import (
    boundary_layer,
    nearly_fixed_sizes,
    peak_width,
    rounded_within,
    time_within,
)

_DAMPED = 8.0  # stairs are gone once the rest of the path damps them by exp of minus this
_OF_STAIR = 0.2  # the scale on which the answer bends within one
_BLURRING = math.sqrt(2 * _DAMPED) / (2 * math.pi)  # the deviation, in stairs, of a noise that damps them so


class Distance(NamedTuple):
    """From a place beside which the answer may bend on every scale, down to that of a boundary layer."""

    length: float
    layer: float  # 0 if there is no finest scale
    most: float = math.inf  # the coarsest scale, for a bend that repeats

    @property
    def scale(self) -> float:
        """On which the answer bends here."""
        return min(max(abs(self.length), self.layer), self.most)

    def times(self, unit: float) -> "Distance":
        return Distance(*(unit * abs(size) for size in self))


def distances(problem: AnyProblem | None) -> dict[str, Distance]:
    """By name, so that those of two problems can be compared."""
    if not isinstance(problem, Problem):
        return {}
    found = _from_cusps(problem) | _in_stairs(problem)
    if isinstance(problem.event, Passage) and all(own.when == "always" for own in problem.event.payments):
        return found
    return found | _from_the_level(problem) | _from_the_dates(problem)


def _in_stairs(problem: Problem) -> dict[str, Distance]:
    """Each further jump of about one size makes a stair in the answer, unless the rest of the path smooths those."""
    process, levels, dates = problem.process, levels_of(problem), dates_of(problem)
    time = dates.first if dates else levels.horizon
    if time == math.inf:
        return {}
    found, travel = {}, slope_of(problem) * time
    for k, size in enumerate([*fixed_sizes(problem), *nearly_fixed_sizes(process.up)]):
        frequency, quarter = 2 * math.pi / size, size / 4
        smooth = process.sigma**2 + process.up.moment(2, 0.0, quarter) + process.down.moment(2, 0.0, quarter)
        rate = process.up.mass(quarter, size * (1 - 1e-9)) + process.down.mass(quarter)
        if time * (frequency**2 * smooth / 2 + rate) < _DAMPED and levels.level - travel > size / 2:
            found[f"stair {k}"] = Distance((levels.level - travel) / size, 0.0, _OF_STAIR)
            if keeps_kinks(process, levels.horizon) and has_few_jumps(process, time):
                # Each stair has kinks, beside which the other jumps bend the answer on their own scale.
                kinks = product(range(1, MOST_FIXED + 1), [0.0, *density_breaks(process)])
                gaps = (levels.level - travel - count * size - more for count, more in kinks)
                layer = boundary_layer(problem)
                found |= {f"stair {k}, kink {at}": Distance(gap, layer) for at, gap in enumerate(gaps)}
    return found


def _from_cusps(problem: Problem) -> dict[str, Distance]:
    """With very many small jumps, the path's law has a cusp or a narrow peak where the drift alone leads."""
    process, levels, dates = problem.process, levels_of(problem), dates_of(problem)
    if process.up.activity + process.down.activity < math.inf and has_few_jumps(process, levels.horizon):
        return {}
    limits = [(end, levels.horizon) for end in levels.bounds]
    looks = sorted({dates.first, dates.last} if dates else {levels.horizon})
    limits += [(levels.level, time) for time in looks if time < math.inf]
    return {f"cusp {k}": _from_the_drift(problem, *each) for k, each in enumerate(limits)}


def _from_the_dates(problem: Problem) -> dict[str, Distance]:
    """If a drift with little noise reaches the level, the answer rises by a stair as each date begins to see it."""
    level, dates = levels_of(problem).level, dates_of(problem)
    slope = slope_of(problem, peak_width(problem.process, dates.first)) if dates else 0.0
    if not (dates and slope > 0 and 0 < level < slope * dates.last):
        return {}
    number = dates.up_to(level / slope)
    nearest = {k: _from_the_drift(problem, level, dates.at(k)) for k in (number, number + 1) if k}
    stair = slope * (dates.at(number + 1) - dates.at(number))
    return {
        f"date {k}": distance._replace(most=_OF_STAIR * stair)
        for k, distance in nearest.items()
        if 0 < distance.layer < _BLURRING * stair
    }


def _from_the_drift(problem: Problem, limit: float, time: float) -> Distance:
    """Of a limit from where the drift alone leads in this time."""
    process = problem.process
    layer = max(rounded_within(process, time), process.sigma * math.sqrt(time))
    has_cusp = any(part.activity == math.inf and part.small_index < 1 for part in process.jumps)
    if not has_cusp and (
        max(process.up.small_index, process.down.small_index) >= 1 or not has_few_jumps(process, time)
    ):
        layer = peak_width(process, time)
    return Distance(limit - slope_of(problem, layer) * time, layer)


def _from_the_level(problem: Problem) -> dict[str, Distance]:
    """Those of the start and of each end of a payment's range; and that of the horizon from the date before it."""
    (level, bounds, horizon, _), dates = levels_of(problem), dates_of(problem)
    layer, first, last = boundary_layer(problem), 0.0, 0.0
    if dates:  # each of which bends the answer over the path's spread since the one before, and blurs all that is finer
        before = dates.last if dates.last < horizon else dates.at(dates.total - 1)
        first = peak_width(problem.process, dates.first)
        last = peak_width(problem.process, horizon - before) if bounds else 0.0
    found = {"start": Distance(level, max(layer, first))}
    found |= {f"end {k}": Distance(end - level, last or layer) for k, end in enumerate(bounds)}
    if dates and dates.listed and dates.regular:  # the horizon is a date, and follows a shorter step
        found["horizon"] = Distance(horizon - dates.at(dates.regular), 0.0)
    elif dates and dates.listed and bounds:
        nearest = min(abs(end - level) for end in bounds)
        found["horizon"] = Distance(horizon - dates.last, time_within(problem.process, nearest, horizon) / 2)
    return found
