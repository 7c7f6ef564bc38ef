"""The bias from replacing jumps below a cutoff by Brownian motion, and the cutoff that a target allows.

The substitute has the right mean and variance. It errs in the supremum, which it overshoots by a distance
proportional to the cutoff, and in the third and fourth cumulants. Each is turned into a relative change of the
probability through the rate at which that falls with the level. It also blurs the end point of a path with few
jumps. The sizes of these errors are added, so where they cancel, as for one-sided stable jumps, the estimate is
too high.

Dates see less of the supremum than continuous monitoring does, but each of them sees an end point of its own.
"""

import math
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bigjump.arrays import Floats
from bigjump.estimators.common.bounds import CrossingBounds, largest_size, rare_size
from bigjump.estimators.common.crossing import Crossing
from bigjump.estimators.common.pieces import ACCURACY
from bigjump.levy.monitoring import Dates

# A bias below the accuracy of the jump tables is no approximation beyond theirs, and is not reported.
NEGLIGIBLE = ACCURACY

# Sizes and frequencies, both in units of the cutoff.
_EDGES = 2.0 ** np.arange(-16, 12.01, 1 / 8)
_SIZES = np.sqrt(_EDGES[:-1] * _EDGES[1:])
_FREQUENCIES = 2.0 ** np.arange(-6, 12.01, 1 / 4)
_SPIKE_SIDE = 0.1  # the least chance to reckon with, of ending beyond a limit that is near the spike
_FEWEST_ATOMS = 1e-3  # expected by a date, for the spikes that they add there to count
_MOST_SPREADS = 6.0  # from the level: a date's ordinary fluctuations reach no farther in any run of `crude`


class Truncation(NamedTuple):
    cutoff: float
    bias: float

    def reported(self) -> "Truncation":
        return self if self.bias > NEGLIGIBLE else EXACT


EXACT = Truncation(0.0, 0.0)


@lru_cache(maxsize=4096)
def for_bias(crossing: Crossing, target: float, most_jumps: float = math.inf) -> Truncation:
    """The largest cutoff whose estimated bias is at most `target`, or else the last within `most_jumps`."""
    found = at(crossing, largest_size(_undated(crossing)) / 32)
    while found.bias > target:
        # The bias falls at most like the cutoff's fourth power, so no step goes far past the target.
        cutoff = found.cutoff * min(max((target / found.bias) ** 0.25, 1 / 8), 0.85)
        if crossing.jumps(cutoff) > most_jumps or cutoff < 1e-30 * _undated(crossing).level:
            break
        found = at(crossing, cutoff)
    return found


def within(crossing: Crossing, found: Truncation, limit: float) -> Truncation:
    """`found`, or the truncation at `limit` if that is finer."""
    return found if found.cutoff <= limit else at(crossing, limit)


def at(crossing: Crossing, cutoff: float) -> Truncation:
    if cutoff == 0:
        return EXACT
    up, down = (-np.diff(side.tail(cutoff * _EDGES)) for side in (crossing.up, crossing.down))
    on_dates = _on_dates(crossing, crossing.dates, cutoff, up, down) if crossing.dates else 0.0
    crossing = _undated(crossing).early()
    cumulants = crossing.horizon * _cumulants(cutoff, _steepness(crossing), up, down)
    exponents = _exponents(crossing, cutoff, up, down)
    shifted = _steepness(crossing) * _overshoot(cutoff, *exponents)
    return Truncation(cutoff, shifted + cumulants + _blur(crossing, cutoff, *exponents) + on_dates)


def _cumulants(cutoff: float, steepness: float, up: Floats, down: Floats) -> float:
    """The error that the third and the fourth make in a unit of time."""
    small = np.where(_SIZES < 1, _SIZES, 0.0) * cutoff * steepness
    return float(abs((up - down) @ small**3) / 6 + (up + down) @ small**4 / 24)


@lru_cache(maxsize=256)
def _undated(crossing: Crossing) -> Crossing:
    """The crossing, watched all the time. Its level keeps the distance that a path goes before the first date."""
    if not crossing.dates:
        return crossing
    width, travel = _by_first_date(crossing)
    return replace(crossing, dates=None, level=max(abs(crossing.level), width, abs(travel)))


@lru_cache(maxsize=256)
def _by_first_date(crossing: Crossing) -> tuple[float, float]:
    """How far the path has strayed from its drift by then, and how far that has taken it."""
    first = crossing.watched[0]
    width = max(crossing.spread(first).far, 1e-120)
    return width, crossing.drift(width) * first


def _on_dates(crossing: Crossing, dates: Dates, cutoff: float, up: Floats, down: Floats) -> float:
    """The errors in the end points at the first date and at the last, and where the drift meets the level.

    Between two close dates, it hardly matters which of them sees a path that follows the drift.
    """
    width, travel = _by_first_date(crossing)
    spreads = abs(crossing.level - travel) / width
    steepness = max(spreads, 1.0) / width if spreads <= _MOST_SPREADS else 0.0
    bias = dates.first * _cumulants(cutoff, steepness, up, down)

    weights, drift = {dates.first: 1.0, dates.last: 1.0}, crossing.drift(cutoff)
    if drift and dates.first < crossing.level / drift < dates.last:
        number = dates.up_to(crossing.level / drift)
        before, after = dates.at(number), dates.at(number + 1)
        weights = dict.fromkeys((before, after), 1 - before / after) | weights
    for time, weight in weights.items():
        payouts = crossing.payouts if time == crossing.horizon else ()
        seen = replace(crossing, horizon=time, payouts=payouts)
        bias += weight * _blur(seen, cutoff, *_exponents(seen, cutoff, up, down))
    return bias


@lru_cache(maxsize=4096)
def _steepness(crossing: Crossing) -> float:
    """-d log P / d level, roughly. For a payout that needs no crossing, that is 1 over the end point's spread."""
    bounds = CrossingBounds(crossing, rare_size(crossing, largest_size(crossing) / 16), 64)
    nearer, farther = bounds.probability(-bounds.step), bounds.probability(bounds.step)
    slope = math.log(nearer / farther) / (2 * bounds.step) if farther > 0 else 700 / bounds.largest_size
    if bounds.rates[-1] > 0:  # the last bin does not feel the shift; its own tail stands in for it
        inner, outer = crossing.up.tail([0.9 * bounds.largest_size, bounds.largest_size])
        slope += (
            math.log(inner / outer)
            / (0.1 * bounds.largest_size)
            * min(crossing.horizon * outer / (farther or 1), 1)
        )
    # A bound near 1 is flat, although the probability is not.
    likely = min(3 * nearer, 1.0) * max(0.8 / (bounds.spread or math.inf), 0.25 / bounds.largest_size)
    slope = max(slope, likely, bounds.mean_tilt())  # the drift may leave far less to climb than one bin
    return slope + (_steepness(crossing.way_back()) if crossing.two_sided else 0.0)


def _exponents(crossing: Crossing, cutoff: float, up: Floats, down: Floats) -> tuple[np.ndarray, np.ndarray]:
    """The characteristic exponents Psi of the true end point and of its substitute, at the grid's frequencies."""
    u = _FREQUENCIES / cutoff
    low, high = cutoff * _EDGES[0], cutoff * _EDGES[-1]
    common = (crossing.sigma**2 + crossing.small_variance(low)) * u**2 / 2 - 1j * crossing.drift(high) * u
    common += crossing.jumps(high) / crossing.horizon
    each = _jump_exponents() * up + _jump_exponents().conj() * down
    small = _SIZES < 1
    true = common + each.sum(axis=1)
    substitute = (
        common + each[:, ~small].sum(axis=1) + (up + down)[small] @ _SIZES[small] ** 2 * _FREQUENCIES**2 / 2
    )
    return crossing.horizon * true, crossing.horizon * substitute


def _overshoot(cutoff: float, true: np.ndarray, substitute: np.ndarray) -> float:
    """How far the substitute's expected supremum is from the true one.

    Spitzer's identity gives E sup = (1/pi) int Re Ein(Psi(u)) / u^2 du plus half the mean, where Ein is the entire
    exponential integral.
    """
    return abs(_integral((_ein(substitute) - _ein(true)).real * cutoff / _FREQUENCIES))


def _blur(crossing: Crossing, cutoff: float, true: np.ndarray, substitute: np.ndarray) -> float:
    """The error at a limit that lies close to where a path with few jumps ends.

    The end point's law has a spike there, which the substitute blurs. Its distribution function errs by at most
    (1/pi) int |exp(-Psi) - exp(-Psi')| / u du, and at a distance d only frequencies below about 1/d count.
    Atoms repeat the spike elsewhere, so with them any limit may be at one.
    """
    spike = crossing.drift(cutoff) * crossing.horizon
    limits = [crossing.level, *(x for payout in crossing.payouts for x in (payout.low, payout.high))]
    atom_rate = sum(side.atoms(cutoff, math.inf)[1].sum() for side in (crossing.up, crossing.down))
    atoms = atom_rate * crossing.horizon > (_FEWEST_ATOMS if crossing.dates else 0.0)
    cutoffs_away = 0.0 if atoms else min(min(abs(x - spike) for x in limits) / cutoff, 1e50)
    gap = np.abs(np.exp(-true) - np.exp(-substitute))
    return _integral(gap / (1 + (_FREQUENCIES * cutoffs_away) ** 2)) / _SPIKE_SIDE


def _integral(values: Floats) -> float:
    """Of values / (pi u) over the frequencies u."""
    return float(np.sum(values)) * math.log(_FREQUENCIES[1] / _FREQUENCIES[0]) / math.pi


@cache
def _jump_exponents() -> np.ndarray:
    """1 - exp(iux) + iux. An oscillation that is too fast for the grid is damped, which leaves the variance alone."""
    phase = np.outer(_FREQUENCIES, _SIZES)
    return -np.expm1(1j * phase - (phase * math.log(_EDGES[1] / _EDGES[0]) / 2) ** 6) + 1j * phase


def _ein(z: np.ndarray) -> np.ndarray:
    tiny = np.abs(z) < 1e-6
    safe = np.where(tiny, 1.0, z)
    return np.where(tiny, z, special.exp1(safe) + np.log(safe) + np.euler_gamma)
