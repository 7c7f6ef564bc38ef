"""The events, and a problem: one event of one process at one scale n."""

import math
from typing import Annotated, Literal

from pydantic import Field

from bigjump.levy.base import Number, Positive, Table
from bigjump.levy.process import Process


class Ruin(Table):
    """sup X >= n a on [0, n], and no upward jump of n b or more. Without `b` there is no cap."""

    kind: Literal["ruin"] = "ruin"
    a: Positive
    b: Positive | None = None

    def big_jumps(self, mean: float = 0.0) -> int:
        """l*: the fewest jumps that reach `a` under the cap, with what a positive `mean` contributes."""
        distance = self.a - max(mean, 0.0)
        if distance <= 0:
            return 0
        # Rounded first, since 2.1 / 0.3 is a little over 7 in floating point.
        return 1 if self.b is None else max(math.ceil(round(distance / self.b, 9)), 1)


class Barrier(Table):
    """sup (X(t) + c t) >= n a on [0, n], and X(n) <= -n b."""

    kind: Literal["barrier"] = "barrier"
    a: Positive
    b: Positive
    c: Number = 0.0


EVENTS: dict[str, type[Ruin | Barrier]] = {"ruin": Ruin, "barrier": Barrier}


class Problem(Table):
    """What one cell asks: the probability of `event` for `process` at scale `n`."""

    process: Process
    event: Annotated[Ruin | Barrier, Field(discriminator="kind")]
    n: Annotated[int, Field(strict=True, ge=1)]
