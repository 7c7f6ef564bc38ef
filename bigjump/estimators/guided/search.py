"""Strata for one payout: over one window of crossing times, and over windows that double."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.errors import RunError
from bigjump.estimators.common.crossing import Crossing, Payout
from bigjump.estimators.common.kernels.payouts import CROSS, IGNORE, MODES
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.guided.blocks import blocks_of
from bigjump.estimators.guided.kernels.chernoff import Goal
from bigjump.estimators.guided.kernels.measures import DOWN, UP, JumpTable
from bigjump.estimators.guided.kernels.strata import stratify
from bigjump.estimators.guided.payouts import neutral_tilt
from bigjump.estimators.guided.table import STRONGEST_TILT
from bigjump.levy.monitoring import Dates

# Tilts times the largest size that matters: closely spaced where they are usually best, and then far apart.
_FIRST_TILTS = 0.25 * 2.0 ** np.r_[np.arange(0, 11, 0.5), np.arange(11, 400, 3)]
# A grid is refined, so many times at most, where it may lose this much in the logarithm of the bound.
_REFINEMENTS, _COARSE = 8, 0.5
_FAR_APART = 0.2  # as a share of the tilt

_WALKED = 50.0  # a window with no more jumps than this is mostly walked, and needs no mixture
_EARLY = 8.0  # the first window is this much shorter than the time in which the drift takes over
_SIMPLER = math.log(1.3)  # one window replaces several unless its bound is this much larger
# That is tried for as long as the latest window holds this share: the second where the event is common.
_WEIGHTY, _SLIGHT = math.log(0.1), math.log(1e-4)
# A window that holds little may be long: the least logarithm of its share of the bound, and the next one's growth.
_GROWTH = ((-4.0, 2.0), (-8.0, 4.0), (-16.0, 16.0), (-math.inf, 256.0))
_MANY_EMPTY = 30  # after so many windows that hold nothing at all, the others are as long as can be
# As a share of the horizon. The best time for a rebound's crossing may lie in such a gap between two dates.
_LONG_GAP = 1 / 16
NOTHING = -800.0  # the logarithms of all smaller bounds count as this
_REMAINDER = 1e-9  # windows end where the later ones hold less than this share of the bound


class Window(NamedTuple):
    payout: Payout
    goal: Goal
    times: tuple[float, float]  # its own end, and that of its paths. The goal's sums of times are rounded.
    tilts: Floats
    strata: Records
    bounds: NDArray[np.int64]
    least: float  # the logarithm of the least total bound found
    total: float  # and of that of the strata that were kept


class Search:
    def __init__(self, crossing: Crossing, table: JumpTable, poll: Callable[[], None]) -> None:
        """`poll` raises if the work is no longer wanted."""
        self._crossing, self._table, self._poll = crossing, table, poll
        self._rate = table.pieces["rate"].sum()
        self._blocks = blocks_of(table.pieces)
        self._strongest = STRONGEST_TILT / table.resolution
        self._sides = [table.pieces[table.first[side] : table.stop[side] + 1] for side in (UP, DOWN)]
        capped = crossing.up.mass(crossing.cap)
        self._log_uncapped = -crossing.horizon * capped if capped else 0.0

    def windows(self, payout: Payout, longest: float) -> tuple[list[Window], float]:
        """Windows up to time `longest`, and the share of their bound that later ones might add.

        Against a drift, a late crossing needs a larger jump than an early one, so each needs strata of its own.
        """
        horizon, dates = self._crossing.horizon, self._crossing.dates
        if payout.when != "crossed":
            return [self._window(payout, 0.0, longest)], 0.0
        ends = _after_long_gaps(dates, horizon) if dates and payout.needs_end else []
        if len(ends) > 1:
            return [self._window(payout, start, stop) for start, stop in pairwise([0.0, *ends])], 0.0
        first, last = self._crossing.watched
        stop, longest = max(self._turning_time() / _EARLY, first), min(longest, last)
        if 2 * stop >= longest:
            return [self._window(payout, 0.0, longest)], 0.0

        found, log_amount = [self._window(payout, 0.0, stop)], math.log(max(payout.constant, payout.factor))
        total, left, ratio = found[0].total, 0.0, 2.0
        while stop < longest:
            start, stop = stop, min(stop * ratio, longest)
            if dates:
                stop = max(stop, dates.at(dates.up_to(start) + 1))
            latest = self._window(payout, start, stop, total)
            found, total = [*found, latest], float(np.logaddexp(total, latest.total))
            common = total > latest.goal.log_factor + log_amount - _SIMPLER  # so one untilted window would do
            if latest.total > max(total + (_SLIGHT if common else _WEIGHTY), NOTHING + 1):
                whole = self._window(payout, 0.0, stop)
                if whole.total < total + _SIMPLER:
                    found, total = [whole], whole.total
            share = min(latest.least - total, 0.0)
            left = max(math.exp(share), self._late_jumps(stop, total - latest.goal.log_factor - log_amount))
            if left < _REMAINDER:
                break
            if total < NOTHING + 10 and len(found) > _MANY_EMPTY:
                share = -math.inf
            ratio = next(ratio for least, ratio in _GROWTH if share >= least)
        return found, left if stop < last else 0.0

    def _window(self, payout: Payout, start: float, stop: float, floor: float = -math.inf) -> Window:
        """For a crossing after `start`, and by `stop`."""
        crossing, dates = self._crossing, self._crossing.dates
        if dates and payout.when == "crossed":
            start, stop = dates.at(dates.up_to(start) + 1), dates.at(dates.up_to(stop))
            start = min(start, stop)  # far into an infinite horizon, rounding hides a step
        log_factor = self._log_uncapped + max(-payout.discount * start, -payout.discount * stop)
        after = crossing.horizon - stop if payout.needs_end else 0.0
        walked = bool((stop - start) * self._rate <= _WALKED)
        amount = payout.low, payout.high, payout.constant, payout.factor, payout.power
        times = start, stop - start, after
        goal = Goal(
            MODES[payout.when], *amount, crossing.level, log_factor, neutral_tilt(payout), *times, walked
        )

        largest = self._largest_sizes(goal)
        sizes = _FIRST_TILTS[: max(np.searchsorted(_FIRST_TILTS, self._strongest * max(largest)), 2)] / max(
            largest
        )
        tilts = goal.neutral + np.concatenate([-sizes[::-1] if payout.high < math.inf else [], [0.0], sizes])
        largest = min(largest[UP], crossing.cap), largest[DOWN]
        before = math.inf
        for _ in range(_REFINEMENTS):
            self._poll()
            nodes, bounds, least = stratify(self._table, self._blocks, goal, tilts, largest, floor)
            strata, used = nodes[nodes["kept"]], tilts
            # An infinite gap means an unusable neighbour, which a finer grid may approach for ever. So that goes on
            # only while it pays, or while the neighbour is far.
            gaps, chosen = strata["coarseness"], strata["tilt"]
            far = np.gradient(tilts)[chosen] > _FAR_APART * np.abs(tilts[chosen] - goal.neutral)
            coarse = chosen[(gaps > _COARSE) & ((gaps < math.inf) | (least < before - _COARSE) | far)]
            if not len(coarse) or least < max(floor - 10, NOTHING):
                break
            between = np.unique(coarse)[:, None] + np.array([-0.75, -0.5, -0.25, 0.25, 0.5, 0.75])
            tilts, before = np.union1d(tilts, np.interp(between, np.arange(len(tilts)), tilts)), least
        if not least < math.inf:
            raise RunError("no tilt bounds this payout; rescale the process towards sizes near 1")
        total = float(np.logaddexp.reduce(strata["log_bound"], initial=NOTHING))
        end = crossing.horizon if payout.needs_end else stop
        return Window(payout, goal, (stop, end), used, strata, bounds, max(least, NOTHING), total)

    def _largest_sizes(self, goal: Goal) -> tuple[float, float]:
        """For each side, twice a size that settles the matter alone. Halving it meets the size that just does."""
        limits = [x for x in (goal.low, goal.high) if abs(x) < math.inf]
        if goal.mode != IGNORE:
            limits.insert(0, goal.level)
        extent, time = sum(map(abs, limits)), goal.before + goal.during + goal.after
        drift = self._drift(extent)
        far_drift = self._drift(2 * (extent + abs(drift) * time))  # with the jumps that could make up for it
        extent += max(abs(drift), abs(far_drift)) * time + math.sqrt(self._table.variance * time)
        extent = extent or self._table.resolution
        climb = goal.level - min(drift, 0.0) * goal.before - max(drift, 0.0) * (goal.before + goal.during)
        if goal.mode != CROSS:
            climb = goal.low - drift * time
        fall = (goal.level if goal.mode == CROSS else max(drift * time, 0.0)) - goal.high

        def above(needed: float) -> float:
            needed = needed if 1e-12 * extent < needed < extent else extent
            return needed * 2.0 ** (1 + math.ceil(math.log2(extent / needed)))

        return above(climb), above(fall) if goal.high < math.inf else 0.0

    def _drift(self, size: float) -> float:
        """The mean of the process without its jumps above `size`."""
        up, down = (side["compensator"][np.searchsorted(side["high"][:-1], size)] for side in self._sides)
        return float(self._table.drift + up - down)

    def _turning_time(self) -> float:
        """About when a downward drift has covered the level and the path's own spread; infinite if it never does."""
        table, level = self._table, self._crossing.level
        starts = [
            side["high"][np.searchsorted(np.cumsum(side["rate"]), 0.01 * side["rate"].sum())]
            for side in self._sides
        ]
        sizes = max(level, starts[UP], table.resolution if level <= 0 else 0.0) * 2.0 ** np.arange(200)
        drift, pruitt = np.full(len(sizes), table.drift), table.variance / sizes
        for side, sign in zip(self._sides, (1, -1), strict=True):
            index = np.searchsorted(side["high"][:-1], sizes)
            drift += sign * side["compensator"][index]
            pruitt += np.cumsum(np.append(0.0, side["rate"] * side["mean"] ** 2))[index] / sizes
            pruitt += np.cumsum(side["rate"][::-1])[::-1][index] * sizes
        turned = np.flatnonzero(-drift > pruitt)
        return float(sizes[turned[0]] / -drift[turned[0]]) if len(turned) else math.inf

    def _late_jumps(self, time: float, log_total: float) -> float:
        """Roughly, the chance of a jump after `time` that makes up for the drift, as a share of the total."""
        fall = -self._drift(math.inf)
        if fall <= 0:
            return math.inf
        up = self._sides[UP]
        chance = np.sum((up["rate"] * up["mean"])[up["high"] > fall * time / 4]) / fall
        return math.exp(min(math.log(chance) - log_total, 700.0)) if chance else 0.0


def _after_long_gaps(dates: Dates, horizon: float) -> list[float]:
    """The dates that a long gap follows, and the last one."""
    first = 1.0 if dates.step > _LONG_GAP * horizon else max(dates.regular, 1.0)
    times = [dates.at(number) for number in np.arange(first, dates.total + 1)]
    return [
        *(time for time, following in pairwise(times) if following - time > _LONG_GAP * horizon),
        dates.last,
    ]
