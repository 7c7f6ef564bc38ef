"""Every event in the one form that the estimators work with."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from numpy.typing import ArrayLike

from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.estimators.common import rounding
from bigjump.levy.events import Passage, Payment, Problem, Ruin
from bigjump.levy.measure import Measure
from bigjump.levy.monitoring import Dates
from bigjump.levy.process import Drift
from bigjump.levy.spread import Spread, spread_of
from bigjump.levy.years import YearlyProblem


class Payout(NamedTuple):
    """A `Payment` whose range for the end point is closed, and infinite where there is no limit.

    One that is paid at the crossing is "crossed", with a `discount`.
    """

    when: str = "crossed"
    low: float = -math.inf
    high: float = math.inf
    constant: float = 1.0
    factor: float = 0.0
    power: float = 1.0
    discount: float = 0.0

    @classmethod
    def of(cls, payment: Payment) -> "Payout":
        low = -math.inf if payment.low is None else payment.low
        high = math.inf if payment.high is None else payment.high
        if payment.when == "at-crossing":
            return cls(constant=payment.constant, discount=payment.discount)
        return cls(payment.when, low, high, payment.constant, payment.factor, float(payment.power))

    @property
    def needs_end(self) -> bool:
        return bool(self.factor) or self.low > -math.inf or self.high < math.inf


@dataclass(frozen=True)
class Crossing:
    """Y may reach `level` by time `horizon`. The `payouts` are due if it makes no upward jump of `cap` or more.

    Y is X, or X(t) + c t for the barrier event.
    """

    horizon: float
    level: float
    cap: float
    mean: float
    known_drift: Drift
    sigma: float
    up: Measure
    down: Measure
    payouts: tuple[Payout, ...] = (Payout(),)
    dates: Dates | None = None  # if the level is watched only at those
    caution: str = ""  # if rounding may decide the answer, how

    @classmethod
    def of(cls, problem: Problem) -> "Crossing":
        if isinstance(problem, YearlyProblem):
            raise InputError(
                "contagion, annual terms and the deficit are only for guided and crude; use one of those"
            )
        return _crossing(problem)

    @property
    def end(self) -> float:
        """For a barrier event, the highest that Y may finish."""
        return self.payouts[0].high

    @property
    def watched(self) -> tuple[float, float]:
        """The first and the last time at which the level is watched."""
        return (self.dates.first, self.dates.last) if self.dates else (0.0, self.horizon)

    @property
    def limits(self) -> list[float]:
        """The level, and the payouts' finite limits."""
        ends = (end for payout in self.payouts for end in (payout.low, payout.high))
        return [self.level, *(end for end in ends if abs(end) < math.inf)]

    def spread(self, time: float) -> Spread:
        return spread_of(self.sigma, self.up, self.down, time)

    @property
    def two_sided(self) -> bool:
        return self.end < math.inf

    def way_back(self) -> "Crossing":
        """The fall from the level to `end`, seen as a crossing by -Y."""
        drift = self.known_drift._replace(slope=-self.known_drift.slope)
        return Crossing(
            self.horizon, self.level - self.end, math.inf, -self.mean, drift, self.sigma, self.down, self.up
        )

    def early(self) -> "Crossing":
        """The crossing over the time in which it mostly happens: against a drift, that is soon or never."""
        if self.mean >= 0 or self.two_sided or self.level <= 0:
            return self
        fall = -max(self.mean, self.drift(4 * self.level))  # rare, far drops do not hurry it
        return replace(self, horizon=min(self.horizon, 4 * self.level / fall)) if fall > 0 else self

    @property
    def uncapped(self) -> float:
        """The chance that no jump reaches the cap. Given that, Y merely lacks those jumps."""
        rate = self.up.mass(self.cap)
        return math.exp(-self.horizon * rate) if rate else 1.0

    @property
    def decisive_size(self) -> float:
        """A size beyond which a jump, in either direction, decides the event by itself."""
        ends = [abs(self.level - end) for p in self.payouts for end in (p.low, p.high) if abs(end) < math.inf]
        distance = abs(self.level) + max(ends, default=0.0) + abs(self.mean) * self.horizon
        return max(distance, self.spread(self.horizon).far)

    def worthless_sizes(self) -> tuple[float, float]:
        """For rises and for drops, a size from which a jump may rule out a payment that a smaller one brings about."""
        distances = [abs(self.level) or math.inf]
        hemmed_in = False
        for payout in self.payouts:
            from_below = payout.low > -math.inf or payout.when == "crossed"
            from_above = payout.high < math.inf or payout.when == "uncrossed"
            hemmed_in = hemmed_in or (from_below and from_above)
            distances += [abs(end) for end in (payout.low, payout.high) if end]
        nearest = min(distances) / 2 if hemmed_in else math.inf
        return min(nearest, self.cap / 2), nearest

    @property
    def small_index(self) -> float:
        return max(self.up.small_index, self.down.small_index)

    @property
    def finitely_active(self) -> bool:
        return self.up.activity + self.down.activity < math.inf

    @property
    def straight_between_jumps(self) -> bool:
        """Whether the path is a drift plus the sum of its jumps."""
        return not self.sigma and self.small_index < 1

    @property
    def typical_sizes(self) -> list[float]:
        """The median jump, on each side that has finitely many."""
        return [side.median for side in (self.up, self.down) if 0 < side.activity < math.inf]

    def jump_counts(self, cutoffs: ArrayLike) -> Floats:
        """The expected number of jumps of each size or more, in either direction."""
        return self.horizon * (self.up.tail(cutoffs) + self.down.tail(cutoffs))

    def jumps(self, cutoff: float) -> float:
        rate = float(self.up.tail(cutoff) + self.down.tail(cutoff))
        return self.horizon * rate if rate else 0.0

    def drift(self, cutoff: float, down_cutoff: float | None = None) -> float:
        """The slope of Y between jumps, once those below `cutoff` are compensated. Drops may have their own cutoff."""
        return self.known_drift.between_jumps(
            self.up, self.down, cutoff, cutoff if down_cutoff is None else down_cutoff
        )

    def small_variance(self, cutoff: float) -> float:
        """The variance per unit of time of the jumps below `cutoff`."""
        return self.up.moment(2, 0.0, cutoff) + self.down.moment(2, 0.0, cutoff)


@lru_cache(maxsize=256)
def _crossing(problem: Problem) -> Crossing:
    process, event, n = problem.process, problem.event, float(problem.n)
    motion = process.mean, process.drift, process.sigma, process.up, process.down
    if isinstance(event, Passage):
        payouts, dates = tuple(map(Payout.of, event.payments)), Dates.of(event.monitoring, event.horizon)
        return rounding.settled(
            Crossing(event.horizon, event.level, math.inf, *motion, payouts, dates), event.strict
        )
    dates = Dates.of(event.monitoring, event.horizon, n)
    found = Crossing(n * event.horizon, n * event.a, math.inf, *motion, dates=dates)
    if isinstance(event, Ruin):
        found = replace(found, cap=n * (event.b or math.inf))
    else:
        drift = process.drift._replace(slope=process.drift.slope + event.c)
        travel = event.c * event.horizon
        payout = Payout(
            high=0.0 if math.isclose(travel, event.b, rel_tol=rounding.TIE) else n * (travel - event.b)
        )
        found = replace(found, mean=process.mean + event.c, known_drift=drift, payouts=(payout,))
    return rounding.settled(found, strict=False)
