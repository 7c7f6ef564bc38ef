"""Means given the crossing at the horizon.

Under a heavy tail, paths that are drawn for the chance of crossing miss the huge jumps that hold much of a mean. So two
sets are drawn: one for that chance, and one for the expected overshoot. Let o be a path's overshoot, and c the level
plus the income. A line's net jumps are then split in the ratio o : c between the two, and each part is bounded.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.guided import Guided
from bigjump.estimators.years import drawing, guided
from bigjump.estimators.years.kernels import trail
from bigjump.estimators.years.kernels.model import CROSSING, OVERSHOOT
from bigjump.estimators.years.kernels.replicate import TRAIL, VALUE, YearlyModel
from bigjump.levy.years import YearlyProblem
from bigjump.tasks.streams import BLOCK, PATHS, identity, substreams

_FIRST_BLOCKS, _MOST_BLOCKS = 8, 512
_MOST_WORK = 1e10  # in draws
_SLIGHT = 0.01  # of a mean: what the paths may have missed, by the rule of three


class TailMeans(NamedTuple):
    """Only the chance has a meaning if that is 0."""

    chance: float
    overshoot: tuple[
        float, float
    ]  # its expected value, counting 0 where there is no crossing, and that one's error
    means: Floats  # given the crossing: of the overshoot, and then of each line's net jumps
    errors: Floats  # of those
    is_settled: bool  # whether the paths were enough for their errors to be believed


class _Paths(NamedTuple):
    unit: float
    values: Floats  # the replicates, in that unit
    shares: Floats  # by line and path: its net jumps over the overshoot plus c
    is_settled: bool


def tail_of(problem: YearlyProblem, seed: int, precision: float) -> TailMeans:
    """Draws until the chance and the expected overshoot have this relative error."""
    cover = max(problem.event.level + problem.years.income * problem.event.horizon, 0.0)
    crossing = _paths(problem, CROSSING, cover, seed, precision)
    if not crossing.values.any():
        unknown = np.full(1 + len(problem.years.lines), math.nan)
        return TailMeans(0.0, (0.0, 0.0), unknown, unknown, crossing.is_settled)
    beyond = _paths(problem, OVERSHOOT, cover, seed, precision)

    chance = crossing.values.mean()
    far = (
        beyond.unit / crossing.unit * beyond.values * np.vstack([np.ones(len(beyond.values)), beyond.shares])
    )
    near = cover * crossing.values * np.vstack([np.zeros(len(crossing.values)), crossing.shares])
    means = (far.mean(axis=1) + near.mean(axis=1)) / chance
    errors = np.hypot(_error(far), _error(near - means[:, None] * crossing.values)) / chance
    # A rare line may be in none of the paths, so its error is at least what one more path could add.
    one_path = beyond.unit / crossing.unit / len(beyond.values) + cover / len(crossing.values)
    errors[1:] = np.hypot(errors[1:], one_path / chance)
    overshoot = beyond.unit * beyond.values.mean(), beyond.unit * _error(beyond.values).item()
    return TailMeans(
        crossing.unit * chance, overshoot, means, errors, crossing.is_settled and beyond.is_settled
    )


def _paths(problem: YearlyProblem, measure: int, cover: float, seed: int, precision: float) -> _Paths:
    _, model, facts, _ = guided(problem, lambda: None, measure)
    lines, cell = len(problem.years.lines), identity(problem, Guided())
    if not isinstance(model, YearlyModel):
        return _Paths(1.0, np.zeros(1), np.zeros((lines, 1)), facts.exact)
    values, shares, sums = [], [], np.zeros(2)
    for block in range(int(min(_MOST_BLOCKS, max(_MOST_WORK / facts.cost / BLOCK, _FIRST_BLOCKS)))):
        number = measure * _MOST_BLOCKS + block  # so that the two sets are independent
        streams = substreams(seed, cell, range(number, number + 1), PATHS)
        rows = drawing.rows(model, streams, 0, BLOCK, trail.LINES + lines)
        values.append(rows[:, VALUE] / facts.bound)
        whole = np.where(
            values[-1] > 0, rows[:, TRAIL + trail.POSITION] - model.process.level + cover, math.inf
        )
        shares.append(rows[:, TRAIL + trail.LINES :].T / whole)
        sums += values[-1].sum(), values[-1] @ values[-1]
        is_precise = sums[1] - sums[0] ** 2 / (len(values) * BLOCK) <= (precision * sums[0]) ** 2
        if len(values) >= _FIRST_BLOCKS and _SLIGHT * sums[0] >= 3 and is_precise:
            break
    return _Paths(facts.bound, np.concatenate(values), np.hstack(shares), bool(_SLIGHT * sums[0] >= 3))


def _error(terms: Floats) -> Floats:
    """Of the mean along the last axis."""
    return np.asarray(terms.std(axis=-1) / math.sqrt(terms.shape[-1]))
