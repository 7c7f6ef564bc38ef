"""The values that the unknown may take, laid out so that equal steps change the estimate about equally."""

import math
from dataclasses import dataclass

_FARTHEST = 600.0  # a position whose exponential is still a float


@dataclass(frozen=True)
class Ruler:
    """Positions are logarithmic far from `low`, and linear between two finite ends.

    A `low` that is itself a value (a capital of 0) has a position, since the ruler turns linear within `unit` of it.
    """

    low: float
    high: float
    unit: float
    includes_low: bool = False
    whole: bool = False  # only whole numbers are values

    def position(self, value: float) -> float:
        if self._bounded:
            return (value - self.low) / (self.high - self.low)
        if self._logarithmic:
            return math.log(value - self.low) if value > self.low else -math.inf
        return math.asinh((value - self._origin) / self.unit)

    def value(self, position: float) -> float:
        position = min(max(position, -_FARTHEST), _FARTHEST)
        if self._bounded:
            value = self.low + position * (self.high - self.low)
        elif self._logarithmic:
            value = self.low + math.exp(position)
        else:
            value = self._origin + self.unit * math.sinh(position)
        return min(max(value, self.low), self.high)

    @property
    def _bounded(self) -> bool:
        return math.isfinite(self.high - self.low)

    @property
    def _logarithmic(self) -> bool:
        return self.low > -math.inf and not self.includes_low

    @property
    def _origin(self) -> float:
        return self.low if self.low > -math.inf else 0.0


def roundest(low: float, high: float, taken: set[float], whole: bool) -> float | None:
    """The number of fewest digits from `low` to `high` that is not taken."""
    middle = (low + high) / 2
    coarsest = math.ceil(math.log10(max(abs(low), abs(high)) or 1.0))
    for power in range(coarsest, -1 if whole else coarsest - 15, -1):
        nearest = round(middle / 10.0**power)
        for digits in (nearest, nearest + 1, nearest - 1):
            value = float(f"{digits}e{power}")
            if low <= value <= high and value not in taken:
                return value
    return None
