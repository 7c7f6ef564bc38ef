"""The events, and a problem: one event of one process at one scale n."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bigjump.levy.base import Number, Positive, Table
from bigjump.levy.monitoring import Monitoring, watched_span, within
from bigjump.levy.process import Process

Horizon = Annotated[float, Field(strict=True, gt=0)]  # may be infinite
Watched = Annotated[Monitoring, within("horizon")]


class Ruin(Table):
    """sup X >= n a on [0, n horizon], and no upward jump of n b or more. Without `b` there is no cap."""

    kind: Literal["ruin"] = "ruin"
    a: Positive
    b: Positive | None = None
    horizon: Horizon = 1.0
    monitoring: Watched = "continuous"  # its times are in units of n, as the horizon is

    def big_jumps(self, mean: float = 0.0) -> int:
        """l*: the fewest jumps that reach `a` under the cap, with what the `mean` contributes."""
        distance = self.a - highest_drift(self, mean)
        if distance <= 0:
            return 0
        # Rounded first, since 2.1 / 0.3 is a little over 7 in floating point.
        return 1 if self.b is None else max(math.ceil(round(distance / self.b, 9)), 1)


class DatedRuin(Ruin):
    """The start is no date, so the level may lie at it or below it. With "end" and no cap, this is X(T) >= n a."""

    a: Number

    @model_validator(mode="after")
    def _is_not_reached_at_once(self) -> Self:
        if self.a <= 0 and self.monitoring == "continuous":
            raise ValueError(f"a = {self.a:g} must be greater than 0 where the level is watched all the time")
        return self


class Barrier(Table):
    """sup (X(t) + c t) >= n a on [0, T], and X(T) <= -n b, where T = n horizon."""

    kind: Literal["barrier"] = "barrier"
    a: Positive
    b: Positive
    c: Number = 0.0
    horizon: Positive = 1.0
    monitoring: Watched = "continuous"


def highest_drift(event: Ruin | Barrier, slope: float) -> float:
    """The highest that a line of this slope is while the level is watched, in units of n."""
    first, last = watched_span(event.monitoring, event.horizon)
    return slope * (last if slope > 0 else first)


class Payment(Table):
    """One term of a `Passage`, whose crossing time is tau and whose horizon is T.

    "at-crossing" pays `constant exp(-discount tau)` if tau <= T. The others pay `constant + factor exp(power X(T))`
    if X(T) lies between `low` and `high`, where that amount must not be negative, and if tau <= T ("crossed"),
    if tau > T ("uncrossed"), or whatever tau is ("always").
    """

    when: Literal["crossed", "uncrossed", "always", "at-crossing"] = "crossed"
    low: Number | None = None
    high: Number | None = None
    constant: Number = 1.0
    factor: Number = 0.0
    power: Literal[1, -1] = 1
    discount: Number = 0.0


class Passage(Table):
    """The general event, which insurers and options are translated into: the expected sum of some payments.

    X crosses when it first reaches `level`. If `strict`, it must exceed that, and a payment's `low` and `high` are
    themselves left out. The scale n plays no part. An infinite horizon takes only a constant that is paid if crossed.
    """

    kind: Literal["passage"] = "passage"
    level: Number  # below 0 only under dates, where the start is no crossing
    horizon: Horizon
    monitoring: Watched = "continuous"
    strict: bool = False
    payments: tuple[Payment, ...] = (Payment(),)

    @property
    def is_probability(self) -> bool:
        first, *others = self.payments
        return not others and (first.constant, first.factor, first.discount) == (1.0, 0.0, 0.0)


EVENTS: dict[str, type[Ruin | Barrier]] = {"ruin": Ruin, "barrier": Barrier}


class Problem(Table):
    """What one cell asks: the probability, or the value, of `event` for `process` at scale `n`."""

    process: Process
    event: Annotated[Ruin | Barrier | Passage, Field(discriminator="kind")]
    n: Annotated[int, Field(strict=True, ge=1)]

    @property
    def is_probability(self) -> bool:
        """Otherwise the answer is an amount of money, and may exceed 1."""
        return not isinstance(self.event, Passage) or self.event.is_probability
