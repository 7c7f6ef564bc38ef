"""The estimates of the answer around one value of one number: those in hand, and where further ones may go."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.sensitivities.series import FREE, Estimates, Series, Shapes, fit_series
from bigjump.solving.ruler import roundest

_NODES = np.array([0.0, 0.14, 0.36, 0.64, 0.86, 1.0])  # of one round, across its window
ENDS = _NODES[[0, -1]]
_BESIDE_EDGE = np.array([0.4, -0.5])  # further ones, in units of the window's short side
_ON_EDGE = np.array([0.025])  # in units of the window
TOWARDS_EDGE = 0.7  # of the way
WIDEST = 4.0  # window, in steps
LEAST_ESTIMATES = FREE + 3
ROUNDING = 1e-9  # the least relative error of an estimate, even of an exact one
_STEEP = 30.0  # a factor in the answer, over one step
FALSE_ALARMS = 1e-4


class Bias(NamedTuple):
    """The shares by which a fit up to this offset may miss the slope and the curvature, and not show it."""

    reach: float
    slope: float
    curvature: float


def typical_derivatives(derivatives: Floats, centres: Floats, ranges: Floats, reach: float) -> Floats:
    """By curve: the sizes of its slope and its curvature, against which a `Bias` is measured.

    One near 0 counts as that which would make the curve's range, but for the far part of a curve that grows manyfold.
    """
    changes = np.minimum(ranges / 2, np.maximum(np.abs(centres), np.abs(derivatives[:, 0]) * reach))
    return np.maximum(np.abs(derivatives), changes[:, None] / reach ** np.arange(1, FREE))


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
    shortened: float = 1.0  # the factor by which a bend has made the step shorter than the usual one
    singular: bool = False  # whether it bends on every scale at the value itself
    biases: tuple[Bias, ...] = ()  # of ever wider windows; none if no proxy of the answer has been scanned
    shapes: Shapes = Shapes()  # of those proxies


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


@dataclass
class Survey:
    room: Room
    trials: dict[float, Trial] = field(default_factory=dict, kw_only=True)

    @property
    def centre(self) -> Trial:
        return self.trials[self.room.value]

    def is_flat(self, step: float) -> bool:
        near, centre = self.estimates(step * 1.1), self.centre
        return bool((np.abs(near.means - centre.mean) <= 4 * np.hypot(near.errors, centre.error)).all())

    def is_steep(self, step: float) -> bool:
        near, centre = self.estimates(step * 1.1), self.centre.mean
        if len(near.means) < LEAST_ESTIMATES:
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
                ends.append(side * min(width, TOWARDS_EDGE * min([edge, *bad])))
        return ends[0], ends[1]

    def offsets(self, width: float, nodes: Floats = _NODES) -> Floats:
        low, high = self._window(width)
        offsets, nearer = low + (high - low) * nodes, min(low, high, key=abs)
        if len(nodes) == 2 or self.room.whole or abs(nearer) > (high - low) / 5:
            return offsets
        # The curve may bend on the scale of a near edge, or on any scale if the value is on it.
        return np.r_[offsets, nearer * _BESIDE_EDGE if nearer else (low + high) * _ON_EDGE]

    def values(self, width: float, nodes: Floats = _NODES) -> list[float]:
        """New ones, of few digits, so that the points of a sweep share them."""
        low, high = (self.room.value + end for end in self._window(width))
        taken, values = {*self.trials, self.room.value}, []
        for offset in self.offsets(width, nodes):
            # On an edge, an estimate must be all but at the value itself to show a slope that has no bound there.
            slack = min((high - low) / 30, abs(offset) / 4) or (high - low) / 3000
            slack = max(slack, 1.0) if self.room.whole else slack
            wanted = self.room.value + offset
            value = roundest(max(wanted - slack, low), min(wanted + slack, high), taken, self.room.whole)
            if value is not None:
                taken.add(value)
                values.append(value)
        return values

    def estimates(self, reach: float) -> Estimates:
        """Those that can be used. If the answer itself is in doubt, so is the result, and any with an error will do."""
        rows = [
            (value - self.room.value, trial.mean, math.hypot(trial.error, trial.bias * trial.mean))
            for value, trial in self.trials.items()
            if trial.trusted or (not self.centre.trusted and trial.error > 0)
        ]
        offsets, means, errors = np.array(rows).reshape(-1, 3).T
        near = Estimates(offsets, means, errors).where(np.abs(offsets) <= reach)
        least = ROUNDING * np.where(near.means != 0, np.abs(near.means), np.abs(near.means).max(initial=0.0))
        return near._replace(errors=np.maximum(near.errors, least))

    def fit(self, reach: float) -> Series:
        """Estimates beyond the series' radius of convergence are left out, the farthest first."""
        estimates = self.estimates(reach)
        while True:
            series = fit_series(estimates, self.edges(), self.room.rough, self.room.shapes)
            nearer = estimates.where(np.abs(estimates.offsets) < 0.75 * series.reach)
            converges = series.radius > 0.6 * series.reach and series.p_value > FALSE_ALARMS
            if converges or len(nearer.means) < LEAST_ESTIMATES or not nearer.means.any():
                return series
            estimates = nearer

    def unseen_bias(self, series: Series) -> Floats:
        """By order: that of the proxies, up to the first window that holds the series' estimates."""
        enough = min((own.reach for own in self.room.biases if own.reach >= series.reach), default=math.inf)
        shares = [(own.slope, own.curvature) for own in self.room.biases if own.reach <= enough]
        centre, ranges = series.derivatives[:1], np.ptp(series.estimates.means, keepdims=True)
        (typical,) = typical_derivatives(series.derivatives[None, 1:], centre, ranges, series.reach)
        return np.r_[0.0, np.max([(0.0, 0.0), *shares], axis=0) * typical]

    def edges(self) -> tuple[float, ...]:
        """One that is very far away gives the same scale as none."""
        return tuple(edge for edge in self.room.edges if 0 < abs(edge) < 100 * self.room.step)
