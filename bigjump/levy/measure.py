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

from bigjump.levy.base import Floats, Table

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
# Moments are integrated this far (as a factor) towards zero and infinity; the indices give the rest.
_FAR = 1e25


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

        panels = np.geomspace(start, stop, 2 + int(math.log2(stop) - math.log2(start)))
        breaks = self.breaks()
        edges = np.log(np.union1d(panels, breaks[(start < breaks) & (breaks < stop)]))
        half = np.diff(edges)[:, None] / 2
        x = np.exp(edges[:-1, None] + half * (_NODES + 1))
        total = power * np.sum(half * _WEIGHTS * x**power * (self.tail(x) - beyond))

        at_zero = power / (power - self.small_index) if low == 0 else 1.0
        total += at_zero * start**power * (at_start - beyond)
        if high == math.inf:
            total += power * stop**power * at_stop / (self.tail_index - power)
        return float(total)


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
