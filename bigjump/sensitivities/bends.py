"""Kinks that are rounded, on a far finer scale than that on which the answer changes.

A fit over a long step smooths such a bend away, and its estimates hardly show that. So the values that are tried stay
on one side of it, or within it.
"""

import math
from typing import NamedTuple

from bigjump.levy.events import Problem
from bigjump.levy.free_model import AnyProblem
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
from bigjump.sensitivities.scales import peak_width

MOST_FIXED = 6  # jumps of one fixed size, up to which their sums are followed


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
    is_sharp = keeps_kinks(process, levels.horizon) and (first == math.inf or has_few_jumps(process, first))
    if not (is_sharp or isinstance(problem, YearlyProblem)):
        limits = {
            f"the path ends near limit {k}": (end, levels.horizon) for k, end in enumerate(levels.bounds, 1)
        }
        if dates:
            limits["the first date sees the path near the barrier"] = levels.level, first
    if first < math.inf and not is_sharp:
        sums = [0.0, *(count * size for size in fixed_sizes(problem) for count in range(1, MOST_FIXED + 1))]
        breaks = [size for size in density_breaks(process) if size not in sums]
        ends = [total + more for total in sums for more in [0.0, *breaks] if total or more]
        for k, end in enumerate(ends, 1):
            limits[f"sum {k} of fixed sizes and thresholds ends near the level"] = levels.level - end, first
    widths = {time: peak_width(process, time) for time in {time for _, time in limits.values()}}
    return {
        words: Bend(limit - slope_of(problem, widths[time]) * time, widths[time])
        for words, (limit, time) in limits.items()
    }
