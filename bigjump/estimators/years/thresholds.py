"""The sizes that divide a line's jumps. Nothing here compiles, so a spec can be checked quickly."""

import math
from typing import NamedTuple

import numpy as np

from bigjump.levy.measure import Measure
from bigjump.levy.years import YearlyProblem

_RARE = 1.5  # jumps of one line in a year: no more than these may be large
_WORTH_SUMMING = 4.0  # and no fewer may be small
_SIZES = 2.0 ** (np.arange(-4000, 4000) / 8)


class Thresholds(NamedTuple):
    median: float
    small: float  # smaller jumps are summed; 0 if none is
    rare: float  # smaller jumps are never large
    listed: float  # jumps in a year


def thresholds(problem: YearlyProblem, sums: bool = True) -> list[Thresholds]:
    """For each line. Without `sums`, every jump is listed."""
    years, found = problem.years, []
    for k, line in enumerate(years.lines):
        measure = line.measure
        rare = (
            _size_with(measure, _RARE / problem.period) if measure.activity * problem.period > _RARE else 0.0
        )
        small = min([rare, *(layer.least_nonlinear for layer in years.layers if k in layer.lines)])
        if not sums or measure.mass(0.0, small) * problem.period < _WORTH_SUMMING:
            small = 0.0
        found.append(
            Thresholds(
                _size_with(measure, measure.activity / 2), small, rare, measure.mass(small) * problem.period
            )
        )
    return found


def _size_with(measure: Measure, rate: float) -> float:
    """About the least size that no more than `rate` jumps reach, in a coarse search and then a fine one."""
    stride = math.isqrt(len(_SIZES))
    with np.errstate(all="ignore"):
        start = max(int(np.sum(measure.tail(_SIZES[::stride]) > rate)) - 1, 0) * stride
        near = _SIZES[start : start + stride + 1]
        return float(near[min(int(np.sum(measure.tail(near) > rate)), len(near) - 1)])
