"""When a level is watched: all the time, or only at dates."""

import math
from bisect import bisect_right
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from bigjump.levy.base import Positive, Table

SAME_TIME = 1e-11  # times that are this close, in relative terms, are one date
DATE_ROUNDING = 1e-15  # a multiple of a step, divided by the step, is within this share of a whole number


class Every(Table):
    every: Positive


# A whole number stands for so many equally spaced dates, and a tuple lists the dates in ascending order.
Monitoring = (
    Literal["continuous", "end"] | Annotated[int, Field(strict=True, ge=1)] | Every | tuple[Positive, ...]
)


class Dates(NamedTuple):
    """The first `regular` multiples of `step`, and then the times in `listed`. Time 0 is never a date.

    Dates are numbered from 1, by floats, as there may be infinitely many. The last one is exactly `last`.
    """

    step: float
    regular: float
    listed: tuple[float, ...]
    last: float

    @classmethod
    def of(cls, monitoring: Monitoring, horizon: float, scale: float = 1.0) -> "Dates | None":
        """None for continuous monitoring. All times, the horizon too, are multiplied by `scale`."""
        end = scale * horizon
        if monitoring == "continuous":
            return None
        if isinstance(monitoring, tuple):
            times = [scale * time for time in monitoring]
            if times[-1] >= end * (1 - SAME_TIME):
                times[-1] = end
            return cls(0.0, 0.0, tuple(times), times[-1])
        if not isinstance(monitoring, Every):
            count = float(monitoring) if isinstance(monitoring, int) else 1.0
            return cls(end / count, count, (), end)
        steps = horizon / monitoring.every
        if steps == math.inf:
            return cls(scale * monitoring.every, math.inf, (), math.inf)
        if abs(steps - round(steps)) <= SAME_TIME * steps:
            return cls(end / round(steps), float(round(steps)), (), end)
        return cls(scale * monitoring.every, float(math.floor(steps)), (end,), end)

    @property
    def total(self) -> float:
        return self.regular + len(self.listed)

    @property
    def first(self) -> float:
        return self.at(1)

    def at(self, number: float) -> float:
        if number >= self.total:
            return self.last
        return number * self.step if number <= self.regular else self.listed[int(number - self.regular) - 1]

    def up_to(self, time: float) -> float:
        """How many dates there are at or before this time."""
        if time >= self.last:
            return self.total
        regular = min(time / self.step * (1 + DATE_ROUNDING) // 1, self.regular) if self.regular else 0.0
        return regular + bisect_right(self.listed, time)
