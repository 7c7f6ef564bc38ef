"""The numbers that describe a path, in the user's units, as a kernel for `marks = true`."""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.guided.marking import ALL_BUT, BIG
from bigjump.estimators.years import drawing
from bigjump.estimators.years.kernels import trail
from bigjump.estimators.years.kernels.replicate import TRAIL, VALUE, Model, fill_rows
from bigjump.levy.units import Units
from bigjump.tasks.generator import State

_DIGITS, _NEAR = 5, 1e-3  # of a short decimal, below the path's largest jump; and in units of the last digit


class Marked(NamedTuple):
    model: Model
    units: Units  # which are not logarithmic


def marks_of(trails: Floats, level: float, units: Units) -> list[Floats]:
    """In the order of guided's `MARKS`. A path ends as it crosses, and has no jump the other way."""
    position, jumps = trails[:, trail.POSITION], trails[:, trail.LARGEST : trail.LINES]
    scale = np.minimum(jumps[:, 0], level or math.inf)
    overshoot, final = np.maximum(position - level, 0.0), units.origin + units.sign * position
    big = np.sum((jumps > 0) & (jumps >= BIG * level * ALL_BUT), axis=1)
    sizes = _rounded(overshoot, scale), _rounded(final, scale), jumps[:, 0], jumps[:, 1]
    return [trails[:, trail.TIME], *sizes, np.zeros(len(trails)), big.astype(np.float64)]


def _rounded(sums: Floats, scale: Floats) -> Floats:
    """A sum that is all but a short decimal is taken to be that, so that three 0.1s less 0.3 are 0."""
    with np.errstate(all="ignore"):
        factor = 10.0 ** np.maximum(_DIGITS - np.floor(np.log10(scale)), 0)
        multiples = np.rint(sums * factor)
        return np.where(np.abs(sums * factor - multiples) < _NEAR, multiples / factor + 0.0, sums)


def fill(marked: Marked, streams: State, first: int, out: Floats) -> None:
    rows = drawing.rows(marked.model, streams, first, len(out), trail.LINES)
    out[:] = np.array(
        [rows[:, VALUE], *marks_of(rows[:, TRAIL:], marked.model.process.level, marked.units)]
    ).T


fill.overloads = fill_rows.overloads  # type: ignore[attr-defined]
