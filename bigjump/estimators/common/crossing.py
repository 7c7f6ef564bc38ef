"""Every event in the one form that the estimators work with."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from numpy.typing import ArrayLike

from bigjump.arrays import Floats
from bigjump.levy.events import Barrier, Payment, Problem, Ruin
from bigjump.levy.measure import Measure

# Numbers that are this close, in relative terms, are meant to be equal: 100 x 0.14 and 14, or eight 0.1s and 0.8.
# It leaves room for a mean that was rounded to 12 digits.
TIE = 1e-11
_TINY = 1e-150  # stands for "just above 0"
_COUNTLESS = 700.0  # with this many jumps expected, the chance of none underflows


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
    sigma: float
    up: Measure
    down: Measure
    payouts: tuple[Payout, ...] = (Payout(),)

    @classmethod
    def of(cls, problem: Problem) -> "Crossing":
        process, event, n = problem.process, problem.event, float(problem.n)
        jumps = process.sigma, process.up, process.down
        if isinstance(event, Ruin):
            found = cls(n * event.horizon, n * event.a, n * (event.b or math.inf), process.mean, *jumps)
        elif isinstance(event, Barrier):
            payout = Payout(high=n * (event.c * event.horizon - event.b))
            found = cls(n * event.horizon, n * event.a, math.inf, process.mean + event.c, *jumps, (payout,))
        else:
            payouts = tuple(map(Payout.of, event.payments))
            return cls(event.horizon, event.level, math.inf, process.mean, *jumps, payouts)._untied(
                event.strict
            )
        return found._untied(strict=False)

    def _untied(self, strict: bool) -> "Crossing":
        """With each limit moved off the places where the path can land exactly, so that rounding decides nothing."""
        capped = self.up.atoms(self.cap * (1 - TIE), self.cap)[0] if self.cap < math.inf else ()
        found = replace(self, cap=float(min(capped, default=self.cap)), level=self.level or strict * _TINY)
        if self.sigma or not self.finitely_active:
            return found
        smallest = min(
            [*self.up.atoms(_TINY, math.inf)[0][:1], *self.down.atoms(_TINY, math.inf)[0][:1]], default=0.0
        )
        if not smallest and self.jumps(0.0) > _COUNTLESS:
            return found
        travel = self.drift(0.0) * self.horizon if self.horizon < math.inf else 0.0

        def moved(limit: float, direction: int, along: float) -> float:
            slack = TIE * max(abs(limit), along, float(smallest)) if abs(limit) < math.inf else 0.0
            return limit + (direction if strict else -direction) * (slack or strict * _TINY)

        level = max(moved(found.level, 1, travel), found.level / 2)  # a level above the start stays there
        payouts = []
        for payout in self.payouts:
            low, high = moved(payout.low, 1, abs(travel)), moved(payout.high, -1, abs(travel))
            beyond = payout.when == "uncrossed" and payout.low >= self.level  # and so it must stay
            payouts.append(payout._replace(low=max(low, level) if beyond else low, high=high))
        return replace(found, level=level, payouts=tuple(payouts))

    @property
    def end(self) -> float:
        """For a barrier event, the highest that Y may finish."""
        return self.payouts[0].high

    @property
    def two_sided(self) -> bool:
        return self.end < math.inf

    def way_back(self) -> "Crossing":
        """The fall from the level to `end`, seen as a crossing by -Y."""
        return Crossing(
            self.horizon, self.level - self.end, math.inf, -self.mean, self.sigma, self.down, self.up
        )

    def early(self) -> "Crossing":
        """The crossing over the time in which it mostly happens: against a drift, that is soon or never."""
        if self.mean >= 0 or self.two_sided or self.level <= 0:
            return self
        return replace(self, horizon=min(self.horizon, 4 * self.level / -self.mean))

    @property
    def uncapped(self) -> float:
        """The chance that no jump reaches the cap. Given that, Y merely lacks those jumps."""
        rate = self.up.mass(self.cap)
        return math.exp(-self.horizon * rate) if rate else 1.0

    @property
    def decisive_size(self) -> float:
        """A size beyond which a jump, in either direction, decides the event by itself."""
        ends = [abs(self.level - end) for p in self.payouts for end in (p.low, p.high) if abs(end) < math.inf]
        return abs(self.level) + max(ends, default=0.0) + abs(self.mean) * self.horizon

    @property
    def small_index(self) -> float:
        return max(self.up.small_index, self.down.small_index)

    @property
    def finitely_active(self) -> bool:
        return self.up.activity + self.down.activity < math.inf

    @property
    def mean_sizes(self) -> list[float]:
        """The mean size of a jump, on each side that has one."""
        return [
            side.moment(1, 0.0) / side.activity
            for side in (self.up, self.down)
            if 0 < side.activity < math.inf
        ]

    def jump_counts(self, cutoffs: ArrayLike) -> Floats:
        """The expected number of jumps of each size or more, in either direction."""
        return self.horizon * (self.up.tail(cutoffs) + self.down.tail(cutoffs))

    def jumps(self, cutoff: float) -> float:
        rate = float(self.up.tail(cutoff) + self.down.tail(cutoff))
        return self.horizon * rate if rate else 0.0

    def drift(self, cutoff: float) -> float:
        """The slope of Y between jumps, once those below `cutoff` are compensated.

        Taking out big jumps leaves this alone: the rest of the process is not centred again.
        """
        rises, drops = self.up.moment(1, cutoff), self.down.moment(1, cutoff)
        return self.mean - rises + drops if cutoff or self.sigma else slope(self.mean, rises, drops)

    def small_variance(self, cutoff: float) -> float:
        """The variance per unit of time of the jumps below `cutoff`."""
        return self.up.moment(2, 0.0, cutoff) + self.down.moment(2, 0.0, cutoff)


def slope(mean: float, rises: float, drops: float) -> float:
    """The drift that gives this mean, beside jumps with these means. One that is lost in rounding is 0."""
    drift = mean - rises + drops
    return drift if abs(drift) > TIE * (rises + drops) else 0.0
