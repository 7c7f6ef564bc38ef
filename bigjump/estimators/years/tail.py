"""Means over the worst outcomes at the horizon: those beyond a quantile of X.

Under a heavy tail, paths that are drawn for the chance of crossing miss the huge jumps that hold much of a mean. So two
sets are drawn, at a level a little below the quantile. Those for the chance tell where the quantile is, and the others
give the expected excess over it. Let e be a path's excess, and c the quantile plus the income. A line's net jumps are
split in the ratio e : c between the two sets, and each part is bounded.
"""

import math
from collections.abc import Callable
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
_MISSES = (-4.0, -2.0, 2.0, 4.0)  # by which the estimated chance may be off, in its standard errors
_TIE = 1e-9  # outcomes that differ by less than this share of the jumps' sum are one atom
_LEAST_LEVEL = 1e-3  # of the jumps' sum at the quantile
_TRIES = 12  # levels
_TOO_COMMON = 16.0  # times the probability: too few of such a level's paths go on to the quantile


class Quantile(NamedTuple):
    """Of X at the horizon, and what a search has found of it."""

    probability: float
    value: float
    doubt: float  # the width of the value's interval
    on_atom: bool  # so that the chance jumps past the probability; the value is then just above that atom


class TailMeans(NamedTuple):
    """Given that X exceeds the quantile: the mean of X, and then that of each line's net jumps."""

    means: Floats
    errors: Floats


class NoTail(Exception):
    """Says why there are no such means."""


class _Paths:
    """Those that cross a level. Their `values` are replicates, in units of their `bound`."""

    def __init__(self, problem: YearlyProblem, level: float, measure: int, seed: int) -> None:
        self.level, self.cover = level, level + problem.years.income * problem.event.horizon
        problem = _at_level(problem, level)
        _, self._model, facts, _ = guided(problem, lambda: None, measure)
        if not isinstance(self._model, YearlyModel) and not facts.exact:
            raise NoTail(facts.caution)
        self.bound, self._own_level = facts.bound, problem.event.level
        self._name = seed, identity(problem, Guided())
        self._first_block = measure * _MOST_BLOCKS  # so that the two sets are independent
        self._most_blocks = int(np.clip(_MOST_WORK / facts.cost / BLOCK, _FIRST_BLOCKS, _MOST_BLOCKS))
        self._rows = np.zeros((0, TRAIL + trail.LINES + len(problem.years.lines)))
        self._blocks = 0
        self.grow()

    def grow(self) -> bool:
        """Doubles their number, if that is allowed."""
        blocks = range(self._blocks, min(max(2 * self._blocks, _FIRST_BLOCKS), self._most_blocks))
        for block in blocks if isinstance(self._model, YearlyModel) else ():
            number = self._first_block + block
            streams = substreams(*self._name, range(number, number + 1), PATHS)
            rows = drawing.rows(self._model, streams, 0, BLOCK, self._rows.shape[1] - TRAIL)
            self._rows = np.vstack([self._rows, rows[rows[:, VALUE] > 0]])
        self._blocks += len(blocks)
        return len(blocks) > 0

    @property
    def count(self) -> int:
        """Of all replicates, with those that did not cross."""
        return self._blocks * BLOCK

    @property
    def values(self) -> Floats:
        return self._rows[:, VALUE] / self.bound

    @property
    def chance(self) -> float:
        return float(self._rows[:, VALUE].sum()) / self.count

    @property
    def overshoots(self) -> Floats:
        return self._rows[:, TRAIL + trail.POSITION] - self._own_level

    @property
    def shares(self) -> Floats:
        """By line and path: its part of the path's net jumps and charges."""
        return self._rows[:, TRAIL + trail.LINES :].T / (self.overshoots + self.cover)

    def exceeded_with(self, chance: float) -> float:
        """The least overshoot that is exceeded with no more than this chance."""
        order = np.argsort(-self.overshoots)
        place = np.searchsorted(np.cumsum(self._rows[order, VALUE]), chance * self.count, side="right")
        if place == len(order):
            return 0.0
        overshoot = float(self.overshoots[order[place]])
        return overshoot + _TIE * (overshoot + self.cover)

    def beyond(self, cut: float) -> Floats:
        """The replicates for the chance of an overshoot above `cut`."""
        return np.where(self.overshoots > cut, self.values, 0.0)

    def excess(self, cut: float) -> Floats:
        """From replicates for the expected overshoot, those for its expected excess over `cut`."""
        return self.values * np.maximum(1 - cut / self.overshoots, 0.0)

    def error(self, terms: Floats) -> Floats:
        """Of their mean along the last axis, where a path that did not cross has a term of 0."""
        variance = (terms**2).sum(axis=-1) / self.count - (terms.sum(axis=-1) / self.count) ** 2
        return np.asarray(np.sqrt(np.maximum(variance, 0.0) / self.count))

    def refined(self, terms: Callable[[], Floats], precision: float) -> float:
        """Grows until the mean of the terms has this relative error, and returns the one that it reached."""
        while True:
            total = terms().sum()
            error = float(self.error(terms()) * self.count / total) if _SLIGHT * total >= 3 else math.inf
            if error <= precision or not self.grow():
                break
        if error == math.inf:
            raise NoTail("too few paths were ruined to estimate it")
        return error


def _at_level(problem: YearlyProblem, level: float) -> YearlyProblem:
    """The sampler takes no level below 0, and cuts jumps down to a multiple of it. So less income stands in for one."""
    event = problem.event
    own_level = max(level, _LEAST_LEVEL * abs(event.level + problem.years.income * event.horizon))
    income = problem.years.income + (level - own_level) / event.horizon
    payments = tuple(payment.model_copy(update={"low": own_level}) for payment in event.payments)
    event = event.model_copy(update={"level": own_level, "payments": payments})
    return problem.model_copy(
        update={"event": event, "years": problem.years.model_copy(update={"income": income})}
    )


def tail_of(problem: YearlyProblem, quantile: Quantile, seed: int, precision: float) -> TailMeans:
    """The problem's level is the quantile's value. The chance and the expected excess are drawn to this `precision`.

    The paths find the quantile afresh, so the search's error plays no part. Their own error in the chance does, and not
    in proportion where X has an atom or a gap. So the means are also taken as if that chance were some errors off.
    """
    if quantile.on_atom:
        crossing = _Paths(problem, quantile.value, CROSSING, seed)
    else:
        crossing = _below(problem, quantile, seed, precision)

    def cut(factor: float = 1.0) -> float:
        """From the level to the quantile, if the true chances are the estimated ones times this factor."""
        return 0.0 if quantile.on_atom else crossing.exceeded_with(quantile.probability / factor)

    if not crossing.chance and quantile.on_atom:
        raise NoTail("no loss exceeds this capital")
    doubt = crossing.refined(lambda: crossing.beyond(cut()), precision)
    overshooting = _Paths(problem, crossing.level, OVERSHOOT, seed)
    overshooting.refined(lambda: overshooting.excess(cut()), precision)

    means, errors = _means(crossing, overshooting, cut(), 1.0)
    factors = {miss: math.exp(miss * doubt) for miss in _MISSES}
    changes = [
        np.abs((_means(crossing, overshooting, cut(factor), factor).means - means) / miss)
        for miss, factor in factors.items()
    ]
    return TailMeans(means, np.hypot(errors, np.max(changes, axis=0)))


def _below(problem: YearlyProblem, quantile: Quantile, seed: int, precision: float) -> _Paths:
    """The paths at a level that is surely below the quantile, but not far."""
    lowest = -problem.years.income * problem.event.horizon  # which any net jump exceeds
    too_high, too_low = quantile.value, -math.inf
    step = 2 * quantile.doubt or precision * (quantile.value - lowest)
    for _ in range(_TRIES):
        level = max(too_high - step, (too_high + too_low) / 2, lowest)
        paths = _Paths(problem, level, CROSSING, seed)
        margin = 1 + 2 * max(_MISSES) * float(paths.error(paths.values)) * paths.bound / quantile.probability
        if paths.chance > _TOO_COMMON * quantile.probability:
            too_low = level
        elif paths.chance >= min(margin, 2.0) * quantile.probability or level == lowest:
            return paths
        else:
            too_high, step = level, 3 * step
    if too_low == -math.inf:
        raise NoTail("the probability hardly changes with the capital")
    return _Paths(problem, too_low, CROSSING, seed)


def _means(crossing: _Paths, overshooting: _Paths, cut: float, factor: float) -> TailMeans:
    """Beyond the level plus `cut`, if the true chance of that is the estimated one times `factor`.

    The errors leave out that of the chance.
    """
    weights, excess = crossing.beyond(cut), overshooting.excess(cut)
    if not weights.any():
        raise NoTail("too few paths were ruined to estimate it")
    chance, cover = weights.sum() / crossing.count, crossing.cover + cut
    unit = overshooting.bound / (crossing.bound * chance * factor)
    far = unit * np.vstack([excess, excess * overshooting.shares])
    near = cover * crossing.shares @ weights / weights.sum()
    near_errors = crossing.error((cover * crossing.shares - near[:, None]) * weights) / chance
    # A rare line may be in none of the paths, so its error is at least what one more path could add.
    one_path = unit / overshooting.count + cover / weights.sum()
    means = far.sum(axis=1) / overshooting.count + np.r_[crossing.level + cut, near]
    return TailMeans(means, np.hypot(overshooting.error(far), np.r_[0.0, np.hypot(near_errors, one_path)]))
