"""What is known, at one point of the other axes, of the estimate as a function of the unknown."""

import bisect
import math
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from bigjump.solving.ruler import Ruler, roundest

# Of a cell's 95% interval, to 3.3 standard errors: among many cells, none may seem to pass the target by chance.
_STRICT_WIDENING = 1.7

Found = TypeVar("Found")


class Batch(NamedTuple):
    """Cells to draw: roughly, to see on which side of the target they lie, or with the spec's own budget."""

    values: list[float]
    rough: bool
    scouting: bool = False  # they lie far out, and may be left undrawn if they cost too much or fail


# The steps of a search: it yields what it wants drawn, and finds the trials in its profile when it is resumed.
Steps = Generator[Batch, None, Found]


class Trial(NamedTuple):
    """The cell at one value. `lower` and `upper` are its 95% interval, with any bias, or else its mean."""

    value: float
    mean: float
    lower: float
    upper: float
    relative_error: float  # its standard error over its mean
    rough: bool
    trusted: bool
    flags: tuple[str, ...]


@dataclass
class Profile:
    """`axis` holds the values that any profile has asked for, ascending. Sharing them keeps the store's grid small."""

    ruler: Ruler
    target: float
    axis: list[float]
    trials: dict[float, Trial] = field(default_factory=dict)
    refused: dict[float, str] = field(default_factory=dict)  # by the spec, with the reason
    left_out: int = 0  # cells that were drawn far out, and proved of no use
    # The ends, low (-1) or high (1), where scouting had to stop.
    cut_short: set[int] = field(default_factory=set)
    _chosen: set[float] = field(default_factory=set)

    def ascending(self, low: float = -math.inf, high: float = math.inf) -> list[Trial]:
        """Those at finite values."""
        return [self.trials[x] for x in sorted(self.trials) if low <= x <= high and x < math.inf]

    def inwards_from(self, end: int) -> list[Trial]:
        """Those at finite values, from the lowest (`end` = -1) or from the highest (1)."""
        return self.ascending() if end < 0 else self.ascending()[::-1]

    def position(self, trial: Trial) -> float:
        return self.ruler.position(trial.value)

    def side(self, trial: Trial, strict: bool = False) -> int:
        """1 if it is significantly above the target, -1 if below, and otherwise 0. A rough cell is judged strictly."""
        widening = _STRICT_WIDENING if strict or trial.rough else 1.0
        if trial.mean - widening * (trial.mean - trial.lower) > self.target:
            return 1
        if trial.mean + widening * (trial.upper - trial.mean) < self.target:
            return -1
        return 0

    def excess(self, trial: Trial) -> float:
        """The logarithm of its mean over the target."""
        return math.log(trial.mean) - math.log(self.target) if trial.mean > 0 else -math.inf

    def choose(self, position: float, leeway: float) -> list[float]:
        """A new value near a position, if there is one. No cell is asked for twice, so a rerun takes the same path."""
        low, high = self.ruler.value(position - leeway), self.ruler.value(position + leeway)
        shared = self.axis[bisect.bisect_left(self.axis, low) : bisect.bisect_right(self.axis, high)]
        found: float | None
        free = [value for value in shared if value not in self._chosen]
        if free:
            found = min(free, key=lambda value: abs(self.ruler.position(value) - position))
        elif self.ruler.whole:
            nearest = round(self.ruler.value(position))
            found = roundest(min(low, nearest), max(high, nearest), self._chosen, whole=True)
        else:
            found = roundest(low, high, self._chosen, whole=False)
        if found is None:
            return []
        if not free:
            bisect.insort(self.axis, found)
        self._chosen.add(found)
        return [found]

    def between(self, first: float, second: float) -> list[float]:
        """A new value about halfway between two others."""
        start, stop = self.ruler.position(first), self.ruler.position(second)
        return self.choose((start + stop) / 2, abs(stop - start) / 6) if math.isfinite(start + stop) else []
