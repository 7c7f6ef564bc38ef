"""The numbers that describe a path, in the user's units, as a kernel for `marks = true`."""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.guided.marking import BIG
from bigjump.estimators.years import drawing
from bigjump.estimators.years.kernels import trail
from bigjump.estimators.years.kernels.replicate import TRAIL, VALUE, Model, fill_rows
from bigjump.levy.units import Units
from bigjump.tasks.generator import State

_DIGITS = 12  # that sums keep, so that three 0.1s meet the condition <= 0.3


class Marked(NamedTuple):
    model: Model
    units: Units  # which are not logarithmic


def marks_of(trails: Floats, level: float, units: Units) -> list[Floats]:
    """In the order of guided's `MARKS`. A path ends as it crosses, and has no jump the other way."""
    position, jumps = trails[:, trail.POSITION], trails[:, trail.LARGEST : trail.LINES]
    decimals = _DIGITS - math.ceil(math.log10(level or 1.0))
    overshoot = np.maximum(position - level, 0.0)
    sums = overshoot, units.origin + units.sign * position, jumps[:, 0], jumps[:, 1]
    big = np.sum((jumps > 0) & (jumps >= BIG * level * (1 - 10.0**-_DIGITS)), axis=1)
    rounded = [np.round(each, decimals) + 0.0 if level else each for each in sums]
    return [trails[:, trail.TIME], *rounded, np.zeros(len(trails)), big.astype(np.float64)]


def fill(marked: Marked, streams: State, first: int, out: Floats) -> None:
    rows = drawing.rows(marked.model, streams, first, len(out), trail.LINES)
    out[:] = np.array(
        [rows[:, VALUE], *marks_of(rows[:, TRAIL:], marked.model.process.level, marked.units)]
    ).T


fill.overloads = fill_rows.overloads  # type: ignore[attr-defined]
