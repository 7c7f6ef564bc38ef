"""Jump measures on the positive half-line: the one interface between the kinds and the estimators.

A kind of jump gives its tail, two indices and the places where the tail is not smooth. Moments and the
samplers' tables follow from those, so a new kind touches no estimator.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bigjump.arrays import Floats
from bigjump.levy.base import Table
from bigjump.levy.quadrature import integral

# Moments are integrated this far (as a factor) towards zero and infinity; the indices give the rest.
_FAR = 1e25
_TINY = 2.0**-50  # below this size, exp(x) - 1 - x is x^2 / 2 to rounding
_HUGE = 700.0  # exp of any more would soon overflow


class TemperedLaw(NamedTuple):
    """The density `weight x^(-1-beta) exp(-decay x)`: the family whose increments can be drawn exactly."""

    weight: float
    beta: float
    decay: float


class Component(Table):
    """One term of the Lévy measure. Its methods describe one side, in sizes x > 0."""

    kind: str
    side: Literal["up", "down", "both"]

    @abstractmethod
    def tail(self, x: Floats) -> Floats:
        """The rate of jumps of size x or more, for 0 < x < inf, to full relative precision."""

    @property
    @abstractmethod
    def activity(self) -> float:
        """The rate of all jumps; may be infinite."""

    @property
    @abstractmethod
    def tail_index(self) -> float:
        """The alpha of a tail that decays like x^-alpha; infinite for lighter tails."""

    @property
    def small_index(self) -> float:
        """The Blumenthal-Getoor index: the beta of a tail that grows like x^-beta towards zero."""
        return 0.0

    @property
    def exponential_rate(self) -> float:
        """The theta of a tail that decays like exp(-theta x): 0 for heavier tails, infinite for lighter ones.

        This default suits a kind that is either power-tailed or bounded.
        """
        return 0.0 if self.tail_index < math.inf else math.inf

    @property
    def exact_law(self) -> TemperedLaw | None:
        """This measure as a member of the stable and tempered family, if it is one."""
        return None

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        """The sizes in [low, high) that carry mass of their own, and those masses; low > 0."""
        return np.empty(0), np.empty(0)

    def breaks(self) -> Floats:
        """Sizes between which the tail is smooth on the scale of a factor of 2. Atoms need not be listed."""
        return np.empty(0)

    def moment(self, power: int, low: float, high: float) -> float:
        """The integral of x^power over [low, high), by parts from the tail. Atoms must be among the breaks."""
        if low >= high:
            return 0.0
        if (low == 0 and power <= self.small_index) or (high == math.inf and power >= self.tail_index):
            return math.inf
        start = low or min(high, 1.0) / _FAR
        stop = high if high < math.inf else max(low, 1.0) * _FAR
        at_start, at_stop = self.tail(np.array([start, stop]))
        beyond = at_stop if high < math.inf else 0.0

        total = power * integral(
            lambda x: x**power, lambda x: self.tail(x) - beyond, start, stop, self.breaks()
        )

        at_zero = power / (power - self.small_index) if low == 0 else 1.0
        total += at_zero * start**power * (at_start - beyond)
        if high == math.inf:
            total += power * stop**power * at_stop / (self.tail_index - power)
        return float(total)

    def convexity(self, sign: int) -> float:
        """The integral of exp(sign x) - 1 - sign x: what these jumps add to log E exp X(1), beyond their mean.

        It is infinite if it diverges, or if it has not converged by the size at which exp overflows.
        """
        if sign > 0 and self.exponential_rate <= 1:
            return math.inf
        breaks = np.r_[self.breaks(), self.atoms(_TINY, _HUGE)[0], np.arange(8.0, _HUGE, 8.0)]
        at_start, at_stop = self.tail(np.array([_TINY, _HUGE]))
        total = (self.moment(2, 0, _TINY) + _TINY**2 * float(at_start)) / 2
        total += integral(lambda x: x * np.abs(np.expm1(sign * x)), self.tail, _TINY, _HUGE, breaks)
        if sign < 0:
            return total + self.moment(1, _HUGE, math.inf) - _HUGE * float(at_stop)
        return total if at_stop * math.exp(_HUGE) <= 1e-14 * total else math.inf


@lru_cache(maxsize=4096)
def _moment(part: Component, power: int, low: float, high: float) -> float:
    """Planning a cell asks for the same few moments again and again."""
    return part.moment(power, low, high)


@dataclass(frozen=True)
class Measure:
    """All the jumps in one direction: a sum of components, perhaps of none."""

    components: tuple[Component, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.components)

    @property
    def activity(self) -> float:
        return sum(part.activity for part in self.components)

    @property
    def tail_index(self) -> float:
        return min((part.tail_index for part in self.components), default=math.inf)

    @property
    def small_index(self) -> float:
        return max((part.small_index for part in self.components), default=0.0)

    def tail(self, x: ArrayLike) -> Floats:
        """The rate of jumps of size x or more, for 0 <= x <= inf."""
        sizes = np.asarray(x, dtype=np.float64)
        inside = (sizes > 0) & (sizes < math.inf)
        rates = np.where(sizes <= 0, float(self.activity), 0.0)
        rates[inside] = sum(part.tail(sizes[inside]) for part in self.components)
        return rates

    def mass(self, low: float, high: float = math.inf) -> float:
        """The rate of jumps in [low, high)."""
        if low >= high:
            return 0.0
        above, beyond = self.tail([low, high])
        return max(float(above - beyond), 0.0)

    def moment(self, power: int, low: float, high: float = math.inf) -> float:
        """The integral of x^power over [low, high)."""
        return float(sum(_moment(part, power, low, high) for part in self.components))

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        """The distinct atoms in [low, high), ascending, and their masses."""
        found = [part.atoms(low, high) for part in self.components] or [(np.empty(0), np.empty(0))]
        sizes, masses = (np.concatenate(column) for column in zip(*found, strict=True))
        distinct, which = np.unique(sizes, return_inverse=True)
        return distinct, np.bincount(which, masses, len(distinct)).astype(np.float64)

    def breaks(self) -> Floats:
        return np.unique(np.concatenate([np.empty(0), *(part.breaks() for part in self.components)]))
