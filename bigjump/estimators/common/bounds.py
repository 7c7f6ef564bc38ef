"""Rough chances of a crossing, for the paper's algorithms and `crude`: a law for the sum of the big jumps, and
Chernoff bounds for the rest.

They choose defaults, estimate a truncation's bias and decide when to warn. They need no compiling.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bigjump.arrays import Floats
from bigjump.estimators.common.crossing import Crossing
from bigjump.levy.measure import Measure

_ROUNDING = 1e-17
MANY_BIG = 50.0  # where more big jumps than this are expected, their sum is not worth tabulating


class CrossingBounds:
    """A crossing whose upward jumps of size `threshold` or more are put into bins of equal width.

    Bin j holds the sizes in [(j - 1) step, j step), so j steps is a bound on a jump in it. Where the cap is
    out of reach, the last bin holds all larger jumps as well, and counts as enough by itself.
    """

    def __init__(self, crossing: Crossing, threshold: float, bins: int) -> None:
        self.crossing = crossing
        self.largest_size = largest_size(crossing)
        self.step = self.largest_size / bins
        self.threshold = min(threshold, self.largest_size)
        self.edges = np.r_[
            np.maximum(np.linspace(0, self.largest_size, bins + 1), self.threshold), crossing.cap
        ]
        self.rates = np.r_[0.0, crossing.up.masses(self.edges)]
        self.count = crossing.horizon * self.rates.sum()

    def terms(self, length: int) -> Iterator[Floats]:
        """For k = 0, 1, ...: the chance that there are k big jumps and their bins add up to s."""
        term, k = np.r_[math.exp(-self.count), np.zeros(length - 1)], 0
        while term.any():
            yield term
            k += 1
            term = np.convolve(term, self.rates * (self.crossing.horizon / k))[:length]

    @cached_property
    def whole_law(self) -> Floats:
        """The law of the sum of the bin numbers, as far out as it matters.

        Every term is positive, so even the smallest chances keep their digits.
        """
        bins = len(self.rates)
        needed = int(min(max(self.crossing.level, 0.0), 400 * self.largest_size) / self.step) + bins
        law = np.zeros(needed + int(1 - math.log10(_ROUNDING) + 3 * self.count) * bins)
        for k, term in enumerate(self.terms(len(law))):
            law += term
            if k > self.count and (term <= _ROUNDING * (law + law[needed:].sum())).all():
                break
        beyond = np.cumsum(law[::-1])[::-1]
        return law[: max(np.count_nonzero(beyond > _ROUNDING * beyond[needed]), 1)]

    def deficits(self, length: int) -> Floats:
        """How far the rest must climb, at least, for each sum of bin numbers."""
        total = np.arange(length)
        unbounded = (total >= len(self.rates) - 1) & (self.rates[-1] > 0)
        return np.where(unbounded, -np.inf, self.crossing.level - total * self.step)

    @cached_property
    def _rest(self) -> tuple[Floats, Floats, float, float]:
        """The rest, coarsely: signed jump sizes and their rates, its drift and its Brownian variance."""
        crossing = self.crossing
        smallest = 1e-7 * self.threshold
        up, up_rates, up_mean = _lumped(crossing.up, smallest, self.threshold)
        down, down_rates, down_mean = _lumped(
            crossing.down, smallest, 1e4 * crossing.decisive_size + self.largest_size
        )
        # Each lumped jump is compensated in `exponent`, so this is the rest's mean, but for the farthest drops.
        mean = crossing.drift(smallest) + up_mean - down_mean
        variance = crossing.sigma**2 + crossing.small_variance(smallest)
        return np.r_[up, -down], np.r_[up_rates, down_rates], mean, variance

    @cached_property
    def spread(self) -> float:
        """The standard deviation of the rest over the horizon, leaving out drops above the threshold."""
        sizes, rates, _, variance = self._rest
        return math.sqrt(
            self.crossing.horizon * (variance + rates @ np.where(sizes > -self.threshold, sizes**2, 0.0))
        )

    def exponent(self, tilts: Floats) -> Floats:
        """psi(theta): the rest's cumulant generating function per unit of time."""
        sizes, rates, mean, variance = self._rest
        lifted = np.minimum(tilts[:, None] * sizes, 700.0)
        with np.errstate(over="ignore"):
            jumps = np.sum((np.expm1(lifted) - lifted) * rates, axis=1)  # BLAS's bits depend on its threads
        return np.minimum(mean * tilts + variance * tilts**2 / 2 + jumps, 1e200)

    @cached_property
    def tilts(self) -> tuple[Floats, Floats]:
        """A grid of tilts from 0 that includes Lundberg's exponent, and psi on it."""
        span = max(self.crossing.level, self.largest_size)
        highest = max(2000 / self.largest_size, 50 / max(self.spread, 1e-9 * span))
        grid = np.r_[0.0, np.geomspace(0.05 / span, highest, int(math.log(highest * span / 0.05) / 0.05))]
        psi = self.exponent(grid)
        for i in np.flatnonzero((psi[:-1] < 0) & (psi[1:] > 0)):
            near = np.linspace(grid[i], grid[i + 1], 66)[1:-1]
            grid = np.union1d(grid, near[self.exponent(near) <= 0][-1:])
            psi = self.exponent(grid)
        usable = (psi * self.crossing.horizon < 1e12) & (grid * self.threshold < 1e6) | (grid == 0)
        return grid[usable], psi[usable]

    def chance(self, deficits: Floats) -> Floats:
        """Roughly, the chance that the rest climbs by each deficit within the horizon."""
        grid, psi = self.tilts
        bound, best = chernoff(grid, psi, deficits, self.crossing.horizon)
        # With this factor the bound is exact for Brownian motion.
        return bound * special.erfcx(np.sqrt(self.crossing.horizon * np.maximum(psi[best], 0.0)))

    def probability(self, shift: float = 0.0) -> float:
        """Roughly, the chance of reaching a level that is higher by `shift`, given that no jump is capped."""
        if self.count > MANY_BIG:
            return 1.0
        law = self.whole_law
        return float(np.sum(law * self.chance(self.deficits(len(law)) + self.step / 2 + shift)))

    def mean_tilt(self) -> float:
        """The rest's best tilt, averaged over the ways to the level: how fast their chances fall as it rises."""
        if self.count > MANY_BIG:
            return 0.0
        deficits = self.deficits(len(self.whole_law))
        bound, best = chernoff(*self.tilts, deficits, self.crossing.horizon)
        shares = self.whole_law * bound
        return (
            float(shares @ self.tilts[0][best] / shares.sum())
            if shares.sum()
            else float(self.tilts[0][best[0]])
        )


def largest_size(crossing: Crossing) -> float:
    """The largest size that bins tell apart: the cap, or else one that crosses at any time."""
    against = max(-crossing.mean, 0.0) * crossing.horizon
    if crossing.level <= 0:
        return crossing.decisive_size or 1.0
    return min(crossing.cap, crossing.level + min(against, 7 * crossing.level))


def rare_size(crossing: Crossing, least: float) -> float:
    """The first size from `least` on that the path's upward jumps reach about once at most."""
    sizes = np.geomspace(least, largest_size(crossing), 64)
    counts = crossing.horizon * (crossing.up.tail(sizes) - crossing.up.mass(crossing.cap))
    return float(np.r_[sizes[counts <= 1.0], sizes[-1]][0])


def chernoff(tilts: Floats, psi: Floats, deficits: Floats, horizon: float) -> tuple[Floats, NDArray[np.intp]]:
    """A bound on the chance of being up by each deficit at some time within the horizon, and its best tilt."""
    growth = np.maximum(0.0, horizon * psi)
    best = np.searchsorted(np.maximum.accumulate(np.diff(growth) / np.diff(tilts)), deficits)
    return np.exp(growth[best] - tilts[best] * np.where(best > 0, deficits, 0.0)), best


def _lumped(measure: Measure, low: float, high: float) -> tuple[Floats, Floats, float]:
    """The measure from `low` to `high` as 12 atoms to an octave, and its true mean there."""
    edges = np.geomspace(low, high, int(12 * math.log2(high / low)))
    rates = measure.masses(edges)
    kept = rates > 0
    return np.sqrt(edges[:-1] * edges[1:])[kept], rates[kept], measure.moment(1, low, high)
