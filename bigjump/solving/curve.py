"""What is known, at one point of the other axes, of the estimate as a function of the unknown."""

import bisect
import math
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from bigjump.solving.scale import Scale, roundest

# Of a cell's 95% interval, to 3.3 standard errors: among many cells, none may feign a crossing by chance.
_STRICT_WIDENING = 1.7

Found = TypeVar("Found")


class Request(NamedTuple):
    """Cells to draw: roughly, to see on which side of the target they lie, or with the spec's own budget."""

    values: list[float]
    rough: bool


# A search yields what it wants drawn, and finds the estimates in its curve when it is resumed.
Search = Generator[Request, None, Found]


class Estimate(NamedTuple):
    """One cell. `lower` and `upper` are its 95% interval, with any bias, or else its mean."""

    value: float
    mean: float
    lower: float
    upper: float
    relative_error: float  # its standard error over its mean
    rough: bool
    trusted: bool
    flags: tuple[str, ...]


@dataclass
class Curve:
    """`axis` holds the values that any curve has asked for, ascending. Sharing them keeps the store's grid small."""

    scale: Scale
    target: float
    axis: list[float]
    estimates: dict[float, Estimate] = field(default_factory=dict)
    refused: dict[float, str] = field(default_factory=dict)  # by the spec, with the reason
    _chosen: set[float] = field(default_factory=set)

    def ascending(self, low: float = -math.inf, high: float = math.inf) -> list[Estimate]:
        """Those at finite values."""
        return [self.estimates[x] for x in sorted(self.estimates) if low <= x <= high and x < math.inf]

    def position(self, estimate: Estimate) -> float:
        return self.scale.position(estimate.value)

    def side(self, estimate: Estimate, strict: bool = False) -> int:
        """1 if it is significantly above the target, -1 if below, and otherwise 0. A rough cell is judged strictly."""
        widening = _STRICT_WIDENING if strict or estimate.rough else 1.0
        if estimate.mean - widening * (estimate.mean - estimate.lower) > self.target:
            return 1
        return -1 if estimate.mean + widening * (estimate.upper - estimate.mean) < self.target else 0

    def excess(self, estimate: Estimate) -> float:
        """The logarithm of its mean over the target."""
        return math.log(estimate.mean) - math.log(self.target) if estimate.mean > 0 else -math.inf

    def choose(self, position: float, leeway: float) -> list[float]:
        """A new value near a position, if there is one. No cell is asked for twice, so a rerun takes the same path."""
        low, high = self.scale.value(position - leeway), self.scale.value(position + leeway)
        shared = self.axis[bisect.bisect_left(self.axis, low) : bisect.bisect_right(self.axis, high)]
        found: float | None
        if free := [value for value in shared if value not in self._chosen]:
            found = min(free, key=lambda value: abs(self.scale.position(value) - position))
        elif self.scale.whole:
            nearest = round(self.scale.value(position))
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
        start, stop = self.scale.position(first), self.scale.position(second)
        return self.choose((start + stop) / 2, abs(stop - start) / 6) if math.isfinite(start + stop) else []
