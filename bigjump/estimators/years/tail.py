"""Means given the crossing, from one set of weighted paths."""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.guided import Guided
from bigjump.estimators.years import drawing, guided
from bigjump.estimators.years.kernels import trail
from bigjump.estimators.years.kernels.model import TAIL
from bigjump.estimators.years.kernels.replicate import TRAIL, VALUE, YearlyModel
from bigjump.levy.years import YearlyProblem
from bigjump.tasks.streams import BLOCK, PATHS, identity, substreams

_FIRST_BLOCKS, _MOST_BLOCKS = 8, 512
_MOST_WORK = 1e10  # in draws
_SLIGHT = 0.01  # of the chance: what the paths may have missed, by the rule of three


class TailMeans(NamedTuple):
    """Only the chance has a meaning if that is 0."""

    chance: tuple[float, float]  # with its standard error
    overshoot: tuple[float, float]  # its expected value, counting 0 where there is no crossing
    means: Floats  # given the crossing: of the overshoot, and then of each line's net jumps
    errors: Floats  # of those
    is_settled: bool  # whether the paths were enough for their errors to be believed


def tail_of(problem: YearlyProblem, seed: int, precision: float) -> TailMeans:
    """Draws until the expected overshoot has this relative error."""
    _, model, facts, _ = guided(problem, lambda: None, TAIL)
    cell = identity(problem, Guided())
    lines = len(problem.years.lines)
    # Of the weight, and of its products with the overshoot and with each line: the sums, and the sums of products.
    sums, products, blocks = np.zeros(2 + lines), np.zeros((2 + lines, 2 + lines)), 0
    most = (
        min(_MOST_BLOCKS, max(_MOST_WORK / facts.cost / BLOCK, _FIRST_BLOCKS))
        if isinstance(model, YearlyModel)
        else 0
    )
    is_settled = facts.exact
    while blocks < most and not is_settled:
        rows = drawing.rows(
            model, substreams(seed, cell, range(blocks, blocks + 1), PATHS), 0, BLOCK, trail.LINES + lines
        )
        overshoot = rows[:, TRAIL + trail.POSITION] - model.process.level
        terms = (
            rows[:, VALUE]
            / facts.bound
            * np.vstack([np.ones(BLOCK), overshoot, rows[:, TRAIL + trail.LINES :].T])
        )
        sums, products, blocks = sums + terms.sum(axis=1), products + terms @ terms.T, blocks + 1
        is_precise = products[1, 1] - sums[1] ** 2 / (blocks * BLOCK) <= (precision * sums[1]) ** 2
        is_settled = blocks >= _FIRST_BLOCKS and _SLIGHT * sums[0] >= 3 and is_precise
    if not sums[0]:
        unknown = np.full(1 + lines, math.nan)
        return TailMeans((0.0, 0.0), (0.0, 0.0), unknown, unknown, is_settled)

    count, means, squares = blocks * BLOCK, sums[1:] / sums[0], np.diag(products)
    scale, spreads = facts.bound / count, np.sqrt(np.maximum(squares - sums**2 / count, 0.0))
    residuals = np.maximum(squares[1:] - 2 * means * products[0, 1:] + means**2 * squares[0], 0.0)
    chance, overshoot = ((scale * sums[k], scale * spreads[k]) for k in range(2))
    return TailMeans(chance, overshoot, means, np.sqrt(residuals) / sums[0], _SLIGHT * sums[0] >= 3)
