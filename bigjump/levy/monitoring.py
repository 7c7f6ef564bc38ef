"""When a level is watched: all the time, or only at dates."""

import math
from bisect import bisect_right
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field, ValidationInfo

from bigjump.levy.base import Positive, Table

MOST_DATES = 10**12
SAME_TIME = 1e-11  # times that are this close, in relative terms, are one date
DATE_ROUNDING = 1e-15  # a multiple of a step, divided by the step, is within this share of a whole number


class Every(Table):
    every: Positive


# A whole number stands for so many equally spaced dates, and a tuple lists the dates in ascending order.
Monitoring = (
    Literal["continuous", "end"] | Annotated[int, Field(strict=True, ge=1)] | Every | tuple[Positive, ...]
)


def within(key: str) -> AfterValidator:
    """Refuses dates that are out of order, or that do not fit the horizon, which the table gives earlier as `key`."""

    def checked(monitoring: Monitoring, info: ValidationInfo) -> Monitoring:
        if monitoring != "continuous" and key in info.data:
            _check(monitoring, info.data[key], key)
        return monitoring

    return AfterValidator(checked)


def _check(monitoring: Monitoring, horizon: float, key: str) -> None:
    if isinstance(monitoring, Every):
        if MOST_DATES * monitoring.every < horizon < math.inf:
            raise ValueError(
                f"every = {monitoring.every:g} gives over {MOST_DATES:,} dates; to watch all the time, write "
                '"continuous"'
            )
    elif horizon == math.inf:
        given = {str: '"end"', int: "a number of dates", tuple: "a list of dates"}[type(monitoring)]
        raise ValueError(
            f"{given} needs a finite {key}; give one, or write {{every = 1}} for dates that go on for ever"
        )
    elif isinstance(monitoring, tuple):
        _check_listed(monitoring, horizon, key)


def _check_listed(times: tuple[float, ...], horizon: float, key: str) -> None:
    for earlier, later in pairwise(times):
        if math.isclose(earlier, later, rel_tol=2 * SAME_TIME):
            raise ValueError(f"the date {later:.12g} is repeated; give each once")
        if later < earlier:
            raise ValueError(
                f"the date {later:.12g} is out of order, as it follows {earlier:.12g}; list them from first to last"
            )
    beyond = [time for time in times if time > horizon * (1 + SAME_TIME)]
    if beyond:
        raise ValueError(
            f"the date {beyond[0]:.12g} is beyond the {key} of {horizon:.12g}; dates are times in the {key}'s own units"
        )


def watched_span(monitoring: Monitoring, horizon: float) -> tuple[float, float]:
    """The first and the last time at which the level is watched."""
    dates = Dates.of(monitoring, horizon)
    return (dates.first, dates.last) if dates else (0.0, horizon)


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
