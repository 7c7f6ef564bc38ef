"""Where to estimate the answer, and how precisely, to learn its derivatives at one value of one number.

No cell is drawn twice: more precision comes from new values. So a repeated call meets the same estimates in the same
order, whatever its store holds by then.
"""

import math
import statistics
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.sensitivities.doubts import about_the_centre, about_the_curve
from bigjump.sensitivities.series import FREE, Series, fit_series
from bigjump.sensitivities.survey import ENDS, FALSE_ALARMS, LEAST_ESTIMATES, ROUNDING, WIDEST, Survey

SECOND_LOOSENESS = 5.0  # times the precision, for a second derivative

_JUST_BESIDE = 0.002  # in steps
_ROUNDS = 7
_NEAR_ENOUGH = 1.05  # times the error that is wanted
_SHORT = 1.5  # times the error that is wanted: more is remarked on
_STALLED = 0.85  # a round of the finest cells that leaves this share of the error is the last
_WIDTHS = (2.0, 1.4, 1.0, 0.7, 0.5, 0.25)  # of the next window, in units of the farthest estimate in use
_COARSER = (2**1.5, 2.0, 2**0.5)  # times the last precision
_MOST_DOUBLINGS = 4  # of the replicates of a cell, from one round to the next
_SURELY = 0.97  # times the error that is wanted
_WIDENING_GAIN = 1.8  # by which the error tends to fall if a gentle curve's window is doubled
_FINEST = 1 / 32  # times the precision: that of a cell
_DEAREST = 1.5  # times the replicates that the median cell needs
_DEAREST_IN_PILOT = 4  # times those of the value itself
_LEAST_CEILING = 32_768
_FINE = 0.003  # a cell's precision
_COARSEST_PILOT = 0.01
_MARKED = 0.1  # a relative change of the answer
# A derivative near 0 has no relative error. It is measured against one that changes the answer so much over a step.
_SLIGHT = np.array([1.0, 0.25, 0.05])


class Batch(NamedTuple):
    values: list[float]
    precision: float
    ceiling: float = math.inf  # on the replicates of a cell


class Finding(NamedTuple):
    """`derivatives` and `errors` are by order, from the answer itself to its second derivative."""

    derivatives: Floats
    errors: Floats
    doubts: list[str]
    remarks: list[str]
    cells: int


@dataclass
class Design(Survey):
    """`steps` yields the cells that it wants, and expects to find them in `trials` when it is resumed."""

    precision: float | None  # of the derivative; None if each cell has a fixed number of replicates
    order: int

    def steps(self) -> Generator[Batch, None, Finding]:
        fineness = min((self.precision or 1.0) / 2, _COARSEST_PILOT)
        step = yield from self._pilot(fineness)
        settled = self._without_a_fit(step)
        if settled:
            return settled
        series = pilot = self.fit(step * WIDEST)
        for done in range(_ROUNDS if self.precision else 2):
            # The pilot alone has too few values to show whether the series suits the curve.
            shortfall = self._shortfall(series, series.errors, step)
            if not self.centre.trusted or (done and shortfall <= _NEAR_ENOUGH):
                break
            was_finest = fineness / math.sqrt(2) < self._finest
            width, fineness = self._plan(series, step, fineness)
            values = self.values(width)
            if not values:
                break
            yield Batch(values, fineness, self._ceiling(fineness))
            series = self.fit(max(width, series.reach) * 1.1)
            if was_finest and self._shortfall(series, series.errors, step) > _STALLED * shortfall:
                break
        return self._finding(series, pilot, step)

    @property
    def _finest(self) -> float:
        """The precision of a cell. One that is finer than its own bias would not be trusted."""
        return max((self.precision or 0.0) * _FINEST, 3 * max(trial.bias for trial in self.trials.values()))

    def _ceiling(self, fineness: float) -> float:
        """A cell that is far harder than the usual one is not worth its cost, and is left less precise."""
        needs = [
            trial.replicates * (trial.error / trial.mean / fineness) ** 2
            for trial in self.trials.values()
            if trial.trusted and trial.mean
        ]
        return max(_DEAREST * statistics.median(needs or [0.0]), _LEAST_CEILING)

    def _pilot(self, fineness: float) -> Generator[Batch, None, float]:
        """Finds a step over which the answer changes, but not beyond recognition."""
        room, step = self.room, self.room.step
        yield Batch([room.value], fineness)
        values = self.values(step)
        if room.rough and not room.whole:  # a jump at the value itself shows only just beside it
            values += [value for value in self.values(step * _JUST_BESIDE, ENDS) if value not in values]
        yield self._beside(values, fineness)
        if not self.centre.trusted:
            return step
        if self.is_flat(step):
            step = yield from self._widened(step, fineness)
        for _ in range(_ROUNDS):
            if not self.is_steep(step) or (room.whole and step <= LEAST_ESTIMATES):
                break
            step /= 4
            yield self._beside(self.values(step), fineness)
        return step

    def _beside(self, values: list[float], fineness: float) -> Batch:
        """Of the pilot. A value far beyond a barrier can be far harder than the spec's own, and tells little."""
        return Batch(values, fineness, max(_DEAREST_IN_PILOT * self.centre.replicates, _LEAST_CEILING))

    def _widened(self, step: float, fineness: float) -> Generator[Batch, None, float]:
        """The first wider step that changes the answer markedly, or else the same."""
        wider = step
        for _ in range(self.room.widenings):
            wider *= 8
            yield self._beside(self.values(wider, ENDS), fineness)
            change = np.abs(self.estimates(wider * 1.1).means - self.centre.mean).max()
            if change > _MARKED * abs(self.centre.mean) and not self.is_flat(wider):
                yield self._beside(self.values(wider), fineness)
                return wider
        return step

    def _without_a_fit(self, step: float) -> Finding | None:
        centre, near = self.centre, self.estimates(step * 1.1)
        inside = [trial for value, trial in self.trials.items() if abs(value - self.room.value) <= step * 1.1]
        derivatives, errors = np.array([centre.mean, 0.0, 0.0]), np.array([centre.error, 0.0, 0.0])
        is_same = all(trial.identity == centre.identity for trial in inside)
        is_constant = all(trial.trusted and (trial.mean, trial.error) == (centre.mean, 0) for trial in inside)
        if len(inside) > 1 and (is_same or is_constant):
            return Finding(
                derivatives, errors, [], ["the answer does not depend on it here"], len(self.trials)
            )
        if len(near.means) > FREE and near.means.any():
            return None
        derivatives[1:] = errors[1:] = math.nan
        doubts = ["too few values near it have an estimate", *about_the_centre(self)]
        return Finding(derivatives, errors, doubts, [], len(self.trials))

    def _shortfall(self, series: Series, errors: Floats, step: float, order: int | None = None) -> float:
        """The largest ratio of an error to what is wanted of it."""
        sizes = np.abs(series.derivatives)
        slight = _SLIGHT * max(sizes[0], sizes[1] * step) / step ** np.arange(FREE)
        wanted = np.maximum(sizes, slight) * (self.precision or ROUNDING) * np.array([1, 1, SECOND_LOOSENESS])
        return float((errors / wanted)[1 : (order or self.order) + 1].max())

    def _plan(self, series: Series, step: float, fineness: float) -> tuple[float, float]:
        """The best width, and the coarsest precision of cells that should do."""
        achieved = _typical_precision(series)
        widths = sorted({min(factor * series.reach, WIDEST * step) for factor in _WIDTHS})

        def shortfall(width: float, precision: float) -> float:
            return self._shortfall(series, series.forecast(self.offsets(width), precision), step)

        if not self.precision:
            return min(widths, key=lambda width: shortfall(width, achieved)), fineness
        # Even the fewest replicates may have given more precision than was asked.
        while fineness > 1.5 * achieved and fineness / math.sqrt(2) >= self._finest:
            fineness /= math.sqrt(2)
        width = min(widths, key=lambda width: shortfall(width, min(fineness / 2, achieved)))
        # A forecast takes the terms that were not seen for large, so it does not see what a wider window can gain.
        is_gentle = series.radius > 3 * series.reach and series.reach < 1.5 * step
        if is_gentle and shortfall(width, achieved) > 1:
            return 2 * series.reach, self._finer(
                series, step, fineness, partial(shortfall, width), _WIDENING_GAIN
            )
        for factor in _COARSER:  # a last, small gain needs no cells as fine as those before
            if factor * fineness <= _COARSEST_PILOT and shortfall(width, factor * fineness) <= _SURELY:
                return width, factor * fineness
        return width, self._finer(series, step, fineness, partial(shortfall, width), 1.0)

    def _finer(
        self, series: Series, step: float, fineness: float, shortfall: Callable[[float], float], enough: float
    ) -> float:
        """A forecast does not see what finer cells will rule out, so they are no finer than the noise calls for."""
        achieved = _typical_precision(series)
        doublings = 2 * math.log2(max(self._shortfall(series, series.errors, step), 1.0))
        for _ in range(int(np.clip(doublings, 1, _MOST_DOUBLINGS))):
            if shortfall(min(fineness, achieved)) <= enough or fineness / math.sqrt(2) < self._finest:
                break
            fineness /= math.sqrt(2)
        return fineness

    def _finding(self, series: Series, pilot: Series, step: float) -> Finding:
        used = [self.trials[value] for value in self.trials if abs(value - self.room.value) <= series.reach]
        errors = np.hypot(series.errors, max(trial.bias for trial in used) * series.derivatives)
        errors = np.hypot(errors, self.unseen_bias(series))
        doubts = [*about_the_centre(self), *about_the_curve(self, series, pilot)]
        if self.centre.trusted and sum(not trial.trusted for trial in used) > len(used) / 3:
            reasons = (trial.flags[0] for trial in used if not trial.trusted)
            doubts.append(f"many estimates near it are not to be believed: {next(reasons)}")
        remarks = list(self.centre.flags) if self.centre.trusted else []
        shortfall = self._shortfall(series, errors, step * self.room.shortened)
        if self.precision and self.centre.trusted and shortfall > _SHORT:
            if not doubts and self._is_unsettled(series, pilot, step):
                doubts.append(
                    "finer estimates do not settle the slope: the answer may have a kink or a step near it"
                )
            remarks.append(f"it stopped short of precision {self.precision:g}")
        return Finding(series.derivatives, errors, doubts, remarks, len(self.trials))

    def _is_unsettled(self, series: Series, pilot: Series, step: float) -> bool:
        """Whether the slope fell short of its precision for another reason than noise or a lack of room."""
        shortfall = self._shortfall(series, series.errors, step, order=1)
        if shortfall <= _SHORT or self.room.whole:
            return False
        is_fine = _typical_precision(series) < min((self.precision or 0.0) / 8, _FINE)
        if is_fine and shortfall > 2.5 and not self.room.biases and self.room.above - self.room.below > step:
            return True
        smooth = fit_series(self.estimates(pilot.reach), self.edges(), False, self.room.shapes)
        return smooth.p_value < FALSE_ALARMS or smooth.radius < smooth.reach


def _typical_precision(series: Series) -> float:
    """That of the finer estimates."""
    _, means, errors = series.estimates
    return float(np.quantile(errors / np.maximum(np.abs(means), errors), 0.25))
