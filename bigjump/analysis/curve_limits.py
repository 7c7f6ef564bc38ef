"""Round limits for a curve, where its user has given none."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context

import numpy as np

from bigjump.analysis import weighted
from bigjump.analysis.conditions import MarkCondition, meeting
from bigjump.analysis.grid import Grid
from bigjump.analysis.scan import portions
from bigjump.arrays import Floats

_MOST_CELLS, _MOST_VALUES = 16, 2**15  # that are looked at, and of each one's replicates
_TAIL = 1e-3  # the share of the answer, at each end, that the limits need not span
_WIDE = 15.0  # a range of so many times the interquartile one is not served by equal steps


def default_limits(grid: Grid, of: str, conditions: Sequence[MarkCondition], points: int) -> Floats:
    """About so many: every value if the mark has few, equal steps if it has no long tail, and otherwise quantiles."""
    values, weights = _glimpse(grid, of, conditions)
    distinct = np.unique(values)
    if len(distinct) <= points:
        return distinct if len(distinct) else np.zeros(1)
    low, first, third, high = weighted.quantile(values, weights, [_TAIL, 0.25, 0.75, 1 - _TAIL])
    if 0 < high - low <= _WIDE * (third - first):
        step = _round_step((high - low) / points)
        multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
        return np.array([float(f"{step * multiple:.15g}") for multiple in multiples])
    shares = np.r_[_TAIL, 10 * _TAIL, np.linspace(0, 1, points - 3)[1:-1], 1 - 10 * _TAIL, 1 - _TAIL]
    return np.unique([rounded_up(value) for value in weighted.quantile(values, weights, shares)])


def rounded_up(value: float) -> float:
    """To three digits. It starts from the shortest decimal, or 0.1 would become 0.101."""
    return float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(repr(float(value))))


def _round_step(rough: float) -> float:
    power = 10.0 ** math.floor(math.log10(rough))
    return min((power * factor for factor in (1, 2, 5, 10)), key=lambda step: abs(math.log(step / rough)))


def _glimpse(grid: Grid, of: str, conditions: Sequence[MarkCondition]) -> tuple[Floats, Floats]:
    """Some finite values of the mark from the start of some cells, with weights that give each cell the same say."""
    cells = [cell for cell in grid.samples.values() if cell.rows["nonzero"].any()]
    values, weights = [np.empty(0)], [np.empty(0)]
    for cell in cells[:: math.ceil(len(cells) / _MOST_CELLS) or 1]:
        portion = next(own for own in portions(cell) if own.rows["nonzero"].any())
        replicates = portion.read()
        sizes, mark = np.abs(meeting(replicates, conditions, cell.slack)), replicates.marks[of]
        kept = np.flatnonzero((sizes > 0) & np.isfinite(mark))[:_MOST_VALUES]
        values.append(mark[kept])
        weights.append(sizes[kept] / sizes[kept].sum())
    return np.concatenate(values), np.concatenate(weights)
