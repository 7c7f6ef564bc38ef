"""Where to estimate the answer, and how precisely, to learn its derivatives at one value of one number.

No cell is drawn twice: more precision comes from new values. So a repeated call meets the same estimates in the same
order, whatever its store holds by then.
"""

import math
import statistics
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.sensitivities.series import FREE, Estimates, Series, fit_series
from bigjump.solving.ruler import roundest

SECOND_LOOSENESS = 5.0  # times the precision, for a second derivative

_NODES = np.array([0.0, 0.14, 0.36, 0.64, 0.86, 1.0])  # of one round, across its window
_ENDS = _NODES[[0, -1]]
_JUST_BESIDE = 0.002  # in steps
_BESIDE_EDGE = np.array([0.4, -0.5])  # further ones, in units of the window's short side
_ON_EDGE = np.array([0.025])  # in units of the window
_TOWARDS_EDGE = 0.7  # of the way
_ROUNDS = 7
_NEAR_ENOUGH = 1.05  # times the error that is wanted
_SHORT = 1.5  # times the error that is wanted: more is remarked on
_STALLED = 0.85  # a round of the finest cells that leaves this share of the error is the last
_LEAST_ESTIMATES = FREE + 3
_WIDTHS = (2.0, 1.4, 1.0, 0.7, 0.5, 0.25)  # of the next window, in units of the farthest estimate in use
_WIDENING_GAIN = 1.8  # by which the error tends to fall if a gentle curve's window is doubled
_WIDEST = 4.0  # in steps
_FINEST = 1 / 32  # times the precision: that of a cell
_DEAREST = 1.5  # times the replicates that the median cell needs
_LEAST_CEILING = 32_768
_FINE = 0.003  # a cell's precision
_COARSEST_PILOT = 0.01
_ROUNDING = 1e-9  # the least relative error of an estimate, even of an exact one
_MARKED = 0.1  # a relative change of the answer
_STEEP = 30.0  # a factor in the answer, over one step
# A derivative near 0 has no relative error. It is measured against one that changes the answer so much over a step.
_SLIGHT = np.array([1.0, 0.25, 0.05])
_FALSE_ALARMS = 1e-4
_APART = 4.5  # standard errors


class Room(NamedTuple):
    """The offsets from `value` between which the answer is smooth, as far as the spec tells."""

    value: float
    below: float  # 0 or less
    above: float
    step: float  # a first guess of an offset that changes the answer markedly
    widenings: int = 0  # how often that guess may prove too small
    edges: tuple[float, ...] = ()  # offsets at which the answer may be singular
    rough: bool = False  # whether it may have further kinks
    whole: bool = False


class Trial(NamedTuple):
    """One cell's estimate."""

    mean: float
    error: float
    bias: float  # relative
    trusted: bool
    flags: tuple[str, ...]
    identity: str
    replicates: int = 0


REFUSED = Trial(math.nan, math.nan, 0.0, False, ("the spec is refused",), "")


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
class Design:
    """`steps` yields the cells that it wants, and expects to find them in `trials` when it is resumed."""

    room: Room
    precision: float | None  # of the derivative; None if each cell has a fixed number of replicates
    order: int
    trials: dict[float, Trial] = field(default_factory=dict)

    def steps(self) -> Generator[Batch, None, Finding]:
        fineness = min((self.precision or 1.0) / 2, _COARSEST_PILOT)
        step = yield from self._pilot(fineness)
        settled = self._without_a_fit(step)
        if settled:
            return settled
        series = pilot = self._fit(step * _WIDEST)
        for done in range(_ROUNDS if self.precision else 2):
            # The pilot alone has too few values to show whether the series suits the curve.
            shortfall = self._shortfall(series, series.errors, step)
            if not self._centre.trusted or (done and shortfall <= _NEAR_ENOUGH):
                break
            was_finest = fineness / math.sqrt(2) < self._finest
            width, fineness = self._plan(series, step, fineness)
            values = self._values(width)
            if not values:
                break
            yield Batch(values, fineness, self._ceiling(fineness))
            series = self._fit(max(width, _reach(series)) * 1.1)
            if was_finest and self._shortfall(series, series.errors, step) > _STALLED * shortfall:
                break
        return self._finding(series, pilot, step)

    @property
    def _centre(self) -> Trial:
        return self.trials[self.room.value]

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
        values = [room.value, *self._values(step)]
        if room.rough and not room.whole:  # a jump at the value itself shows only just beside it
            values += [value for value in self._values(step * _JUST_BESIDE, _ENDS) if value not in values]
        yield Batch(values, fineness)
        if not self._centre.trusted:
            return step
        if self._is_flat(step):
            step = yield from self._widened(step, fineness)
        for _ in range(_ROUNDS):
            if not self._is_steep(step) or (room.whole and step <= _LEAST_ESTIMATES):
                break
            step /= 4
            yield Batch(self._values(step), fineness)
        return step

    def _widened(self, step: float, fineness: float) -> Generator[Batch, None, float]:
        """The first wider step that changes the answer markedly, or else the same."""
        wider = step
        for _ in range(self.room.widenings):
            wider *= 8
            yield Batch(self._values(wider, _ENDS), fineness)
            change = np.abs(self._estimates(wider * 1.1).means - self._centre.mean).max()
            if change > _MARKED * abs(self._centre.mean) and not self._is_flat(wider):
                yield Batch(self._values(wider), fineness)
                return wider
        return step

    def _is_flat(self, step: float) -> bool:
        near, centre = self._estimates(step * 1.1), self._centre
        return bool((np.abs(near.means - centre.mean) <= 4 * np.hypot(near.errors, centre.error)).all())

    def _is_steep(self, step: float) -> bool:
        near, centre = self._estimates(step * 1.1), self._centre.mean
        if len(near.means) < _LEAST_ESTIMATES:
            return True
        if centre <= 0 or near.means.min() < 0:  # then ratios say nothing
            return False
        # Beside a barrier the answer grows manyfold along a straight line, so growth alone is not steepness.
        farthest = np.argmax(near.means)
        line = centre + (near.means[farthest] - centre) * np.abs(
            near.offsets / (near.offsets[farthest] or 1.0)
        )
        falls = near.means.min() < centre / _STEEP**2
        return bool(
            falls or (near.means[farthest] > _STEEP**2 * centre and (line > _STEEP * near.means).any())
        )

    def _window(self, width: float) -> tuple[float, float]:
        """It keeps away from the edges, and from where cells could not be trusted."""
        ends = []
        for side, edge in ((-1, -self.room.below), (1, self.room.above)):
            distances = {side * (value - self.room.value): trial for value, trial in self.trials.items()}
            good = max((distance for distance, trial in distances.items() if trial.trusted), default=0.0)
            bad = [distance for distance in distances if distance > max(good, 0.0)]
            if self.room.whole and not bad:
                ends.append(side * min(width, math.ceil(edge) - 1 if edge < math.inf else edge))
            else:
                ends.append(side * min(width, _TOWARDS_EDGE * min([edge, *bad])))
        return ends[0], ends[1]

    def _offsets(self, width: float, nodes: Floats = _NODES) -> Floats:
        low, high = self._window(width)
        offsets, nearer = low + (high - low) * nodes, min(low, high, key=abs)
        if len(nodes) == 2 or self.room.whole or abs(nearer) > (high - low) / 5:
            return offsets
        # The curve may bend on the scale of a near edge, or on any scale if the value is on it.
        return np.r_[offsets, nearer * _BESIDE_EDGE if nearer else (low + high) * _ON_EDGE]

    def _values(self, width: float, nodes: Floats = _NODES) -> list[float]:
        """New ones, of few digits, so that the points of a sweep share them."""
        low, high = (self.room.value + end for end in self._window(width))
        taken, values = {*self.trials, self.room.value}, []
        for offset in self._offsets(width, nodes):
            # On an edge, an estimate must be all but at the value itself to show a slope that has no bound there.
            slack = min((high - low) / 30, abs(offset) / 4) or (high - low) / 3000
            slack = max(slack, 1.0) if self.room.whole else slack
            wanted = self.room.value + offset
            value = roundest(max(wanted - slack, low), min(wanted + slack, high), taken, self.room.whole)
            if value is not None:
                taken.add(value)
                values.append(value)
        return values

    def _estimates(self, reach: float) -> Estimates:
        """Those that can be used. If the answer itself is in doubt, so is the result, and any with an error will do."""
        rows = [
            (value - self.room.value, trial.mean, math.hypot(trial.error, trial.bias * trial.mean))
            for value, trial in self.trials.items()
            if trial.trusted or (not self._centre.trusted and trial.error > 0)
        ]
        offsets, means, errors = np.array(rows).reshape(-1, 3).T
        near = Estimates(offsets, means, errors).where(np.abs(offsets) <= reach)
        least = _ROUNDING * np.where(near.means != 0, np.abs(near.means), np.abs(near.means).max(initial=0.0))
        return near._replace(errors=np.maximum(near.errors, least))

    def _without_a_fit(self, step: float) -> Finding | None:
        centre, near = self._centre, self._estimates(step * 1.1)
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
        doubts = ["too few values near it have an estimate", *self._about_the_centre()]
        return Finding(derivatives, errors, doubts, [], len(self.trials))

    def _fit(self, reach: float) -> Series:
        """Estimates beyond the series' radius of convergence are left out, the farthest first."""
        estimates = self._estimates(reach)
        while True:
            series = fit_series(estimates, self._edges(), self.room.rough)
            nearer = estimates.where(np.abs(estimates.offsets) < 0.75 * _reach(series))
            converges = series.radius > 0.6 * _reach(series) and series.p_value > _FALSE_ALARMS
            if converges or len(nearer.means) < _LEAST_ESTIMATES or not nearer.means.any():
                return series
            estimates = nearer

    def _edges(self) -> tuple[float, ...]:
        """One that is very far away gives the same scale as none."""
        return tuple(edge for edge in self.room.edges if 0 < abs(edge) < 100 * self.room.step)

    def _shortfall(self, series: Series, errors: Floats, step: float, order: int | None = None) -> float:
        """The largest ratio of an error to what is wanted of it."""
        sizes = np.abs(series.derivatives)
        slight = _SLIGHT * max(sizes[0], sizes[1] * step) / step ** np.arange(FREE)
        wanted = (
            np.maximum(sizes, slight) * (self.precision or _ROUNDING) * np.array([1, 1, SECOND_LOOSENESS])
        )
        return float((errors / wanted)[1 : (order or self.order) + 1].max())

    def _plan(self, series: Series, step: float, fineness: float) -> tuple[float, float]:
        """The best width, and the coarsest precision of cells that should do; but at most four times the last."""
        achieved = _typical_precision(series)
        widths = sorted({min(factor * _reach(series), _WIDEST * step) for factor in _WIDTHS})

        def shortfall(width: float, precision: float) -> float:
            return self._shortfall(series, series.forecast(self._offsets(width), precision), step)

        if not self.precision:
            return min(widths, key=lambda width: shortfall(width, achieved)), fineness
        while (
            fineness > 1.5 * achieved and fineness / math.sqrt(2) >= self._finest
        ):  # the least replicates gave more
            fineness /= math.sqrt(2)
        width = min(widths, key=lambda width: shortfall(width, min(fineness / 2, achieved)))
        # A forecast takes the terms that were not seen for large, so it does not see what a wider window can gain.
        is_gentle = series.radius > 3 * _reach(series) and _reach(series) < 1.5 * step
        widens = is_gentle and shortfall(width, achieved) > 1
        enough = _WIDENING_GAIN if widens else 1.0
        for _ in range(4):
            if shortfall(width, min(fineness, achieved)) <= enough or fineness / math.sqrt(2) < self._finest:
                break
            fineness /= math.sqrt(2)
        return (2 * _reach(series) if widens else width), fineness

    def _finding(self, series: Series, pilot: Series, step: float) -> Finding:
        used = [self.trials[value] for value in self.trials if abs(value - self.room.value) <= _reach(series)]
        errors = np.hypot(series.errors, max(trial.bias for trial in used) * series.derivatives)
        doubts = [*self._about_the_centre(), *self._about_the_curve(series, pilot)]
        if self._centre.trusted and sum(not trial.trusted for trial in used) > len(used) / 3:
            reasons = (trial.flags[0] for trial in used if not trial.trusted)
            doubts.append(f"many estimates near it are not to be believed: {next(reasons)}")
        remarks = list(self._centre.flags) if self._centre.trusted else []
        shortfall = self._shortfall(series, errors, step)
        if self.precision and self._centre.trusted and shortfall > _SHORT:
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
        if is_fine and shortfall > 2.5 and self.room.above - self.room.below > step:
            return True
        smooth = fit_series(self._estimates(_reach(pilot)), self._edges(), rough=False)
        return smooth.p_value < _FALSE_ALARMS or smooth.radius < _reach(smooth)

    def _about_the_centre(self) -> list[str]:
        return (
            [] if self._centre.trusted else ["the answer itself is not to be believed", *self._centre.flags]
        )

    def _about_the_curve(self, series: Series, pilot: Series) -> Iterator[str]:
        if series.p_value < _FALSE_ALARMS or series.radius < 0.4 * _reach(series):
            yield "no smooth curve fits the estimates near it: the answer may have a kink or a step there"
            return
        is_on_edge = not (self.room.below and self.room.above)
        growth = abs(series.derivatives[1]) - abs(pilot.derivatives[1])
        if is_on_edge and growth > _APART * math.hypot(series.errors[1], pilot.errors[1]):
            yield "the slope grows as the step shrinks: on this edge it may be infinite"
        known = series.estimates
        sides = [known.where(side * known.offsets > 0) for side in (-1, 1)]
        if all(len(side.means) > FREE + 1 and side.means.any() for side in sides):
            below, above = (fit_series(side, self._edges(), rough=False) for side in sides)
            apart = np.abs(above.derivatives - below.derivatives) > _APART * np.hypot(
                above.errors, below.errors
            )
            if apart[:2].any():
                yield "the estimates on its two sides do not join smoothly: the answer has a kink or a step near it"


def _typical_precision(series: Series) -> float:
    """That of the finer estimates."""
    _, means, errors = series.estimates
    return float(np.quantile(errors / np.maximum(np.abs(means), errors), 0.25))


def _reach(series: Series) -> float:
    return float(np.abs(series.estimates.offsets).max())
