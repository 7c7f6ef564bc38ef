"""What a path still promises at the start of each year, and the mixtures that steer it towards the most.

The promise of crossing in a given year is Chernoff's bound. Bounds would compound from year to year, so the law of a
year's move comes from a pilot instead. It only steers: the estimate is unbiased whatever the pilot found.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.years.kernels.mixtures import PART
from bigjump.estimators.years.kernels.model import CROSSING, Ints, Routes, YearlyProcess
from bigjump.estimators.years.kernels.replicate import STEEPEST, Outlook

LEAST_PROMISE = 1e-303
_MOST_CHANCE = 4.0  # a bound on a probability is cut off here, and until then is about in proportion to it
_BULK = 32  # points that stand for the moves below the first target
_FAR_OCTAVES, _NEAR_OCTAVES = np.arange(40.0, 1.0, -2.0), np.arange(1.0, -8.0, -0.5)
_IN_CASE = 0.25  # of the most that the moves of one point could promise
# The chance between two targets is a difference of noisy tails, and may be far too low. So in a promise it counts as no
# less than a share of the tail; and in a mixture, of the tail's bound, which is what the paths for it may weigh.
_OF_TAIL, _OF_BOUND = 0.01, 0.06
_JUST_BEYOND = 1e-9
_FINE_GAPS = 256  # beside the targets, which only suit the shape of one year's promise
_MOST_PERIODS = 24
_PARTS = 10  # of a mixture. The last is kept for the highest target
_FURTHEST = 0.03  # its chance, where it is needed
_PRICE = 0.04  # of a further part, in the root mean square of the weights
_LEAST_PLAIN = 0.05
WASTE = 2.0  # times a target's chance: about the weight that a proposal for it gives its paths


class YearLaw(NamedTuple):
    """A year's move of X, on some points. The last ones each lie between two targets."""

    moves: Floats
    least: Floats  # of the moves that each point stands for
    most: Floats
    chances: Floats
    unseen: Floats  # the part of each that the pilot did not show, so that they add up to more than 1
    targets: Ints  # the target below each of those last points
    cliff: float | None  # the likeliest of the moves beyond which the tail falls off a cliff


def year_law(plain: Floats, targets: Floats, tails: Floats, furthest: float) -> YearLaw:
    """From moves under the process's own law, the chances of exceeding the targets, and the mean beyond the last."""
    first = min(int(np.searchsorted(targets, np.median(plain))), len(targets) - 1)
    tails = np.minimum(tails[first:], 1.0)  # which are noisy, so they are made to fall from either end
    tails = np.sqrt(np.minimum.accumulate(tails)) * np.sqrt(np.maximum.accumulate(tails[::-1])[::-1])
    below = np.sort(plain[plain <= targets[first]])
    groups = [group for group in np.array_split(below, _BULK) if len(group)]
    # A cliff in the tail may be an atom, as at the deductible of a stop loss, and that must not be put too low.
    is_cliff = tails[1:] < tails[:-1] * math.exp(-STEEPEST)
    between = np.where(is_cliff, targets[first + 1 :], (targets[first:-1] + targets[first + 1 :]) / 2)
    # Nor must a common atom, as of a count of equal claims: too low a move would compound over the years.
    above = plain[plain > targets[first]]
    cells = np.searchsorted(targets[first:], above) - 1
    counts, sums = (np.bincount(cells, own, len(tails))[:-1] for own in (None, above))
    between = np.maximum(between, np.divide(sums, counts, out=between.copy(), where=counts > 0))
    moves = np.r_[[group.mean() for group in groups], between, furthest]
    bulk = np.array([len(group) for group in groups]) / max(len(below), 1) * (1 - tails[0])
    cliff = float(between[is_cliff][0]) if is_cliff.any() else None
    most = np.r_[[group[-1] for group in groups], targets[first + 1 :], furthest]
    least = np.r_[-math.inf, most[:-1]]
    seen = -np.diff(tails, append=0.0)
    unseen = np.r_[0 * bulk, np.maximum(_OF_TAIL * tails - seen, 0.0)]
    return YearLaw(
        moves, least, most, np.r_[bulk, seen] + unseen, unseen, np.arange(first, len(targets)), cliff
    )


def outlook(
    process: YearlyProcess,
    routes: Routes,
    windows: Ints,
    ends_watched: NDArray[np.bool_],
    law: YearLaw | None,
) -> Outlook:
    """A single year needs no `law`. It has no mixtures yet."""
    targets, years = routes.targets, process.calendar.years
    # Between dates a path may be far beyond the level, and what an overshoot promises grows without end.
    octaves = np.r_[_FAR_OCTAVES if process.measure != CROSSING else [], _NEAR_OCTAVES]
    further = (targets[-1] - targets[0]) * 2.0**octaves if law else np.empty(0)
    coarse = np.r_[targets[0] - further, targets]
    gaps = np.union1d(coarse, np.linspace(targets[0], targets[-1], _FINE_GAPS))
    if law and law.cliff:  # then promises fall off cliffs too, at its multiples
        multiples = np.arange(1, min(years, _FINE_GAPS) + 1)
        gaps = np.union1d(gaps, multiples * (law.cliff + _JUST_BEYOND * abs(law.cliff)))
    known = {tuple(own): _now(process, routes, own[own >= 0], gaps) for own in np.unique(windows, axis=0)}
    now = np.array([known[tuple(own)] for own in windows])
    later = np.full(now.shape, LEAST_PROMISE)
    for year in range(years - 2, -1, -1):
        assert law
        promise = after_a_move(process, gaps, now[year + 1] + later[year + 1], law, ends_watched[year])
        # The larger of the two parts, as their sum would compound over the years.
        parts = [np.sum(promise * own, axis=1) for own in (law.chances - law.unseen, law.unseen)]
        later[year] = np.maximum(np.maximum(*parts), LEAST_PROMISE)
    return Outlook(gaps, np.log(now), np.log(later), coarse, np.zeros((0, 0, 0), PART), 1, windows, 1, 1.0)


def with_mixtures(
    ahead: Outlook,
    process: YearlyProcess,
    ends_watched: NDArray[np.bool_],
    law: YearLaw | None,
    bounds: Floats,
) -> Outlook:
    """`bounds` are those on the chance that a year's move exceeds each target."""
    if not law:
        return ahead
    period, mixtures = math.ceil(process.calendar.years / _MOST_PERIODS), []
    rows = np.searchsorted(ahead.gaps, ahead.mixture_gaps)
    chances, bulk = law.chances.copy(), len(law.moves) - len(law.targets)
    chances[bulk:] = np.maximum(chances[bulk:], _OF_BOUND * np.minimum(bounds[law.targets], 1.0))
    for first in range(0, process.calendar.years - 1, period):
        years = range(first, min(first + period, process.calendar.years - 1))  # which share one mixture
        squares = np.zeros((len(ahead.gaps), len(law.moves)))
        for year in years:
            promises = np.exp(ahead.log_now[year + 1]) + np.exp(ahead.log_later[year + 1])
            promise = after_a_move(process, ahead.gaps, promises, law, ends_watched[year])
            promise = np.where(law.chances > 0, promise, 0.0)
            shares = promise / np.maximum(np.sum(promise * law.chances, axis=1, keepdims=True), LEAST_PROMISE)
            squares = np.maximum(squares, shares * chances * shares)
        # A row serves all gaps up to the next row's, and each may have a route of its own.
        squares[:-1] = np.maximum(squares[:-1], squares[1:])
        mixture = _mixtures(law, np.maximum.reduceat(squares, rows))
        if process.measure != CROSSING and not ends_watched[years].all() and law.chances[-1] > 0:
            # An overshoot has no ceiling, so the largest jumps must always be drawn in proportion to their sizes.
            mixture["chance"] *= 1 - _FURTHEST
            mixture["target"][:, -1], mixture["chance"][:, -1] = law.targets[-1], _FURTHEST
        mixtures.append(mixture)
    return ahead._replace(mixtures=np.array(mixtures), period=period)


def after_a_move(
    process: YearlyProcess, gaps: Floats, known: Floats, law: YearLaw, is_watched: bool
) -> Floats:
    """By gap and move, the promise at the year's end; 0 if the level is watched then, and has been crossed.

    A point of the law may hide a move that promises far more, such as a rare claim that all but ruins. Paths that have
    no promise are never drawn, so a share of the most that any of its moves could promise always counts.
    """
    typical, best = gaps[:, None] - law.moves, gaps[:, None] - law.most
    usual = _promises(process, gaps, known, typical)
    highest = _promises(process, gaps, known, np.maximum(best, 0.0) if is_watched else best)
    if is_watched:
        usual[typical < 0] = highest[gaps[:, None] < law.least] = 0.0
    return np.maximum(usual, _IN_CASE * highest)


def _promises(process: YearlyProcess, gaps: Floats, known: Floats, wanted: Floats) -> Floats:
    """At the `wanted` gaps, from those that are `known` at `gaps`, as the kernel reads them."""
    places = np.interp(wanted, gaps, np.arange(len(gaps)))
    below, logs = places.astype(np.int64), np.log(known)
    falls = np.maximum(np.diff(logs, append=logs[-1]), -STEEPEST)
    promises = np.exp(logs[below] + (places - below) * falls[below])
    return promises if process.measure == CROSSING else promises + np.maximum(gaps[0] - wanted, 0.0)


def _now(process: YearlyProcess, routes: Routes, windows: Ints, gaps: Floats) -> Floats:
    """From crossing in a year with these windows."""
    if not len(windows):
        return np.full(len(gaps), LEAST_PROMISE)
    bounds = routes.bounds[windows].sum(axis=0)
    if not routes.windows["pays_overshoot"].any():
        bounds = np.minimum(bounds, _MOST_CHANCE)
    return _promises(process, routes.targets, np.maximum(bounds, LEAST_PROMISE), gaps)


def _mixtures(law: YearLaw, squares: Floats) -> Records:
    """The parts that make the second moment of weight times promise about least.

    Each row of `squares` has what each move adds to that under the process's own law, relative to the squared mean.

    The points are cut into runs, each served by the target at its start, and the first by the process's own law.
    A run's share of the second moment is m / chance, so its chance goes as the root of m, and those roots add up.
    """
    count, bulk = len(law.targets), len(law.moves) - len(law.targets)
    running = np.cumsum(np.pad(squares, ((0, 0), (1, 0))), axis=1)[:, bulk:]  # up to each target, and the end
    weights = np.minimum(WASTE * np.cumsum(law.chances[bulk:][::-1])[::-1], 1.0)
    roots = np.sqrt(np.maximum(running[:, None, :] - running[:, :-1, None], 0.0) * weights[:, None])
    roots = np.where(np.arange(count)[:, None] < np.arange(count + 1), roots, np.inf)

    # The least sum of roots up to each target with one more run, and where that run starts; -1 if there is none.
    least, starts = np.sqrt(running), []
    for _ in range(_PARTS - 2):
        totals = least[:, :-1, None] + roots + _PRICE
        best = totals.min(axis=1)
        if not np.any(best < least):
            break
        starts.append(np.where(best < least, totals.argmin(axis=1), -1))
        least = np.minimum(least, best)

    rows, stop = np.arange(len(squares)), np.full(len(squares), count)
    mixtures = np.zeros((len(squares), _PARTS), PART)
    for part, start in enumerate(reversed(starts), 1):
        start = start[rows, stop]
        mixtures["target"][:, part] = np.where(start >= 0, law.targets[start], -1)
        mixtures["chance"][:, part] = np.where(start >= 0, roots[rows, start, stop], 0.0)
        stop = np.where(start >= 0, start, stop)
    guided = mixtures["chance"].sum(axis=1)
    mixtures["target"][:, 0] = -1
    mixtures["chance"][:, 0] = np.where(
        guided > 0, np.maximum(np.sqrt(running[rows, stop]), _LEAST_PLAIN * guided), 1.0
    )
    mixtures["chance"] /= mixtures["chance"].sum(axis=1, keepdims=True)
    return mixtures
