"""Where a smooth answer bends on a far finer scale than that on which it changes.

A fit over a long step smooths such a bend away, and its estimates hardly show that. So the scales are found from the
problem itself.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from bigjump.levy.events import Passage, Problem
from bigjump.levy.free_model import AnyProblem
from bigjump.levy.measure import Measure
from bigjump.levy.process import Process
from bigjump.levy.spread import spread_of
from bigjump.levy.years import YearlyProblem
from bigjump.sensitivities.regimes import (
    BLURRED,
    dates_of,
    density_breaks,
    fixed_sizes,
    has_few_jumps,
    keeps_kinks,
    levels_of,
    slope_of,
)

_FEW, _TINY = 0.02, 0.1  # shares of a side's jumps: that may be left unresolved, and that are the smallest
_QUARTER_OCTAVES = 2.0 ** (-np.arange(400) / 4)
_HALVINGS, _MOST_FIXED = 60, 6
_DAMPED, _OF_STAIR = (
    8.0,
    0.2,
)  # stairs are gone once damped by exp of minus the first; else their scale, in stairs
_SMOOTHING = 4.0  # jumps for each factor of e in size: the density then has about three derivatives


class Bend(NamedTuple):
    """A kink that is rounded, where a limit meets the middle of the path's law at some time."""

    gap: float  # from that middle to the limit
    width: float  # of the law's peak

    def side(self, other: "Bend") -> tuple[bool, bool]:
        """Where the same bend of another problem lies, as an entry of its regime."""
        return other.gap > -BLURRED * self.width, other.gap > BLURRED * self.width


def bends(problem: AnyProblem) -> dict[str, Bend]:
    """A dated barrier bends the answer on the scale of the first date, however long the horizon is.

    So does a strike, if the law at the horizon has a narrow peak; and so does the point from which one more jump of a
    fixed size is needed. Where the path with no other jumps has a chance of its own, `regime` has these as kinks.
    """
    if not isinstance(problem, Problem):
        return {}
    process, levels, dates = problem.process, levels_of(problem), dates_of(problem)
    first = dates.first if dates else levels.horizon
    limits: dict[str, tuple[float, float]] = {}
    if not (keeps_kinks(process, levels.horizon) or isinstance(problem, YearlyProblem)):
        limits = {
            f"the path ends near limit {k}": (end, levels.horizon) for k, end in enumerate(levels.bounds, 1)
        }
        if dates:
            limits["the first date sees the path near the barrier"] = levels.level, first
    if first < math.inf and not (keeps_kinks(process, levels.horizon) and has_few_jumps(process, first)):
        for (k, size), count in product(enumerate(fixed_sizes(problem), 1), range(1, _MOST_FIXED + 1)):
            limits[f"{count} jumps of fixed size {k} end near the level"] = levels.level - count * size, first
    widths = {time: _peak_width(process, time) for time in {time for _, time in limits.values()}}
    return {
        words: Bend(limit - slope_of(problem, widths[time]) * time, widths[time])
        for words, (limit, time) in limits.items()
    }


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
    is_unwatched = isinstance(problem.event, Passage) and all(
        own.when == "always" for own in problem.event.payments
    )
    return _from_cusps(problem) | _in_stairs(problem) | ({} if is_unwatched else _from_the_level(problem))


def _in_stairs(problem: Problem) -> dict[str, Distance]:
    """Each further jump of a fixed size makes a stair in the answer, unless the rest of the path smooths those away."""
    process, levels, dates = problem.process, levels_of(problem), dates_of(problem)
    time = dates.first if dates else levels.horizon
    if time == math.inf:
        return {}
    found, travel = {}, slope_of(problem) * time
    for k, size in enumerate(fixed_sizes(problem)):
        frequency, quarter = 2 * math.pi / size, size / 4
        smooth = process.sigma**2 + process.up.moment(2, 0.0, quarter) + process.down.moment(2, 0.0, quarter)
        rate = process.up.mass(quarter, size * (1 - 1e-9)) + process.down.mass(quarter)
        if time * (frequency**2 * smooth / 2 + rate) < _DAMPED and levels.level - travel > size / 2:
            found[f"stair {k}"] = Distance((levels.level - travel) / size, 0.0, _OF_STAIR)
            if keeps_kinks(process, levels.horizon) and has_few_jumps(process, time):
                # Each stair has kinks, beside which the other jumps bend the answer on their own scale.
                kinks = product(range(1, _MOST_FIXED + 1), [0.0, *density_breaks(process)])
                gaps = (levels.level - travel - count * size - more for count, more in kinks)
                layer = _boundary_layer(problem)
                found |= {f"stair {k}, kink {at}": Distance(gap, layer) for at, gap in enumerate(gaps)}
    return found


def _from_cusps(problem: Problem) -> dict[str, Distance]:
    """With countless small jumps and hardly any diffusion, the path's law has a cusp where the drift alone leads."""
    process, levels, dates = problem.process, levels_of(problem), dates_of(problem)
    if process.up.activity + process.down.activity < math.inf or not keeps_kinks(process, levels.horizon):
        return {}
    limits = [(end, levels.horizon) for end in levels.bounds]
    looks = sorted({dates.first, dates.last} if dates else {levels.horizon})
    limits += [(levels.level, time) for time in looks if time < math.inf]
    return {
        f"cusp {k}": Distance(limit - slope_of(problem) * time, _rounded_within(process, time))
        for k, (limit, time) in enumerate(limits)
    }


def _rounded_within(process: Process, time: float) -> float:
    """The largest size at which there are jumps enough to smooth a cusp; 0 if there is none, as for a gamma process."""
    sizes = _peak_width(process, time) * np.exp(np.arange(-30.0, 1.0))
    counts = time * (process.up.masses(sizes) + process.down.masses(sizes))
    return float(sizes[1:][counts >= _SMOOTHING].max(initial=0.0))


def _from_the_level(problem: Problem) -> dict[str, Distance]:
    """Those of the start and of each end of a payment's range; and that of the horizon from the date before it."""
    (level, bounds, horizon, _), dates = levels_of(problem), dates_of(problem)
    layer, first, last = _boundary_layer(problem), 0.0, 0.0
    if dates:  # each of which bends the answer over the path's spread since the one before, and blurs all that is finer
        before = dates.last if dates.last < horizon else dates.at(dates.total - 1)
        first = _peak_width(problem.process, dates.first)
        last = _peak_width(problem.process, horizon - before) if bounds else 0.0
    found = {"start": Distance(level, max(layer, first))}
    found |= {f"end {k}": Distance(end - level, last or layer) for k, end in enumerate(bounds)}
    if dates and dates.listed and dates.regular:  # the horizon is a date, and follows a shorter step
        found["horizon"] = Distance(horizon - dates.at(dates.regular), 0.0)
    elif dates and dates.listed and bounds:
        nearest = min(abs(end - level) for end in bounds)
        found["horizon"] = Distance(horizon - dates.last, _time_within(problem.process, nearest, horizon) / 2)
    return found


def _time_within(process: Process, distance: float, time: float) -> float:
    """Up to `time`: for how long the path is all but sure to keep within this distance, but for a large jump."""
    for _ in range(_HALVINGS):
        if BLURRED * _peak_width(process, time) <= distance:
            return time
        time /= 2
    return 0.0


def _boundary_layer(problem: Problem) -> float:
    """As far as diffusion outruns the drift and the jumps; or with no diffusion, the size of the smaller jumps."""
    process = problem.process
    if not process.sigma:
        return min((small_size(side) for side in (process.up, process.down) if side), default=0.0)
    size = process.sigma * math.sqrt(min(levels_of(problem).horizon, 1e60))
    for _ in range(_HALVINGS + max(round(math.log2(size)), 0)):
        if size * abs(slope_of(problem, size)) + _capped_variance(process, size) <= process.sigma**2:
            break
        size /= 2
    return size


def small_size(side: Measure) -> float:
    """The mean of an exponential law with the least median of any component that counts, or with as many tiny jumps."""
    if side.activity == math.inf:
        return 0.0
    medians = [part.median for part in side.parts() if part.activity >= _FEW * side.activity]
    sizes = side.median * _QUARTER_OCTAVES
    tiny = float(sizes[side.tail(sizes) >= (1 - _TINY) * side.activity].max(initial=0.0))
    return min(tiny / -math.log1p(-_TINY), min([side.median, *medians]) / math.log(2))


def _capped_variance(process: Process, size: float) -> float:
    """Of the jumps in a unit of time, if none counts for more than `size`."""
    return sum(side.moment(2, 0.0, size) + size**2 * side.mass(size) for side in (process.up, process.down))


def _peak_width(process: Process, time: float) -> float:
    """The path's spread, refined from its coarse grid. For Brownian motion it is the standard deviation."""
    width = spread_of(process.sigma, process.up, process.down, time).near
    for _ in range(4 if width else 0):
        width = math.sqrt(time * (process.sigma**2 + _capped_variance(process, width)))
    return width
