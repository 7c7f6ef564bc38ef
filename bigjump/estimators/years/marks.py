"""The numbers that describe a path, in the user's units, as a kernel for `marks = true`."""

from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.guided.marking import Precision, least_big_jump, rounded
from bigjump.estimators.years import drawing
from bigjump.estimators.years.kernels import trail
from bigjump.estimators.years.kernels.replicate import TRAIL, VALUE, YearlyModel, fill_rows
from bigjump.estimators.years.thresholds import thresholds
from bigjump.levy.units import Units
from bigjump.levy.years import YearlyProblem
from bigjump.tasks.generator import State


class Marked(NamedTuple):
    model: YearlyModel
    units: Units  # which are not logarithmic
    decimals: float  # see `Precision`


def precision_of(problem: YearlyProblem) -> Precision:
    """A layer that runs out makes atoms of its own, so any position may be a sum of those."""
    typical = min(limits.median for limits in thresholds(problem))
    travel = abs(problem.years.income) * problem.event.horizon
    return Precision.of(problem.event.level, typical, typical + travel)


def marks_of(trails: Floats, marked: Marked) -> list[Floats]:
    """In the order of guided's `MARKS`. A path ends as it crosses, and has no jump the other way."""
    level, units = marked.model.process.level, marked.units
    position, jumps = trails[:, trail.POSITION], trails[:, trail.LARGEST : trail.LINES]
    overshoot, final = np.maximum(position - level, 0.0), units.origin + units.sign * position
    big = np.sum((jumps > 0) & (jumps >= least_big_jump(level)), axis=1)
    sizes = rounded(overshoot, marked.decimals), rounded(final, marked.decimals), jumps[:, 0], jumps[:, 1]
    return [trails[:, trail.TIME], *sizes, np.zeros(len(trails)), big.astype(np.float64)]


def fill(marked: Marked, streams: State, first: int, out: Floats) -> None:
    rows = drawing.rows(marked.model, streams, first, len(out), trail.LINES)
    out[:] = np.array([rows[:, VALUE], *marks_of(rows[:, TRAIL:], marked)]).T


fill.overloads = fill_rows.overloads  # type: ignore[attr-defined]
