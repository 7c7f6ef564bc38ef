"""Both events in the one form that the estimators work with."""

import math
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from bigjump.levy.base import Floats
from bigjump.levy.events import Passage, Problem, Ruin
from bigjump.levy.measure import Measure


@dataclass(frozen=True)
class Crossing:
    """Y reaches `level` by time `horizon`, finishes at or below `end`, and makes no upward jump of `cap` or more.

    Y is X for ruin, where `end` is infinite, and X(t) + c t for the barrier, where `cap` is.
    """

    horizon: float
    level: float
    end: float
    cap: float
    mean: float
    sigma: float
    up: Measure
    down: Measure

    @classmethod
    def of(cls, problem: Problem) -> "Crossing":
        process, event, n = problem.process, problem.event, float(problem.n)
        if isinstance(event, Passage):
            if event.payments != Passage.model_fields["payments"].default or event.horizon == math.inf:
                raise NotImplementedError("the estimators take only a plain crossing within a finite horizon")
            whole = process.mean, process.sigma, process.up, process.down
            return cls(event.horizon, event.level, math.inf, math.inf, *whole)
        horizon = n * event.horizon
        if isinstance(event, Ruin):
            end, cap, mean = math.inf, n * (event.b or math.inf), process.mean
        else:
            end, cap, mean = n * (event.c * event.horizon - event.b), math.inf, process.mean + event.c
        return cls(horizon, n * event.a, end, cap, mean, process.sigma, process.up, process.down)

    def way_back(self, start: float | None = None) -> "Crossing":
        """The fall to `end` from `start` (by default the level), seen as a climb of -Y."""
        depth = (self.level if start is None else start) - self.end
        return Crossing(self.horizon, depth, math.inf, math.inf, -self.mean, self.sigma, self.down, self.up)

    def early(self) -> "Crossing":
        """The crossing over the time in which it mostly happens: against a drift, that is soon or never."""
        if self.mean >= 0 or self.two_sided:
            return self
        return replace(self, horizon=min(self.horizon, 4 * self.level / -self.mean))

    @property
    def two_sided(self) -> bool:
        return self.end < math.inf

    @property
    def uncapped(self) -> float:
        """The chance that no jump reaches the cap. Given that, Y merely lacks those jumps."""
        return math.exp(-self.horizon * self.up.mass(self.cap))

    @property
    def decisive_size(self) -> float:
        """A size beyond which a jump, in either direction, decides the event by itself."""
        fall = abs(self.level - self.end) if self.two_sided else 0.0
        return abs(self.level) + fall + abs(self.mean) * self.horizon

    @property
    def small_index(self) -> float:
        return max(self.up.small_index, self.down.small_index)

    @property
    def finitely_active(self) -> bool:
        return self.up.activity + self.down.activity < math.inf

    def jump_counts(self, cutoffs: ArrayLike) -> Floats:
        """The expected number of jumps of each size or more, in either direction."""
        return self.horizon * (self.up.tail(cutoffs) + self.down.tail(cutoffs))

    def jumps(self, cutoff: float) -> float:
        return float(self.jump_counts(cutoff))

    def drift(self, cutoff: float) -> float:
        """The slope of Y between jumps, once those below `cutoff` are compensated.

        Taking out big jumps leaves this alone: the rest of the process is not centred again.
        """
        return self.mean - self.up.moment(1, cutoff) + self.down.moment(1, cutoff)

    def small_variance(self, cutoff: float) -> float:
        """The variance per unit of time of the jumps below `cutoff`."""
        return self.up.moment(2, 0.0, cutoff) + self.down.moment(2, 0.0, cutoff)
