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

# Moments are integrated this far (as a factor) towards zero and infinity, and the indices give the rest. The range
# grows by this factor again for as long as that rest could be wrong by more than _UNSETTLED of the moment.
_FAR, _UNSETTLED = 1e25, 1e-7
_LARGEST = 1e300
_FALLING = 0.75  # a tail falls in earnest where a factor of 16 in size leaves less than this share of it
_NEARLY_ALL = 0.999  # where a tail is this share of the activity, its differences have lost three digits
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

    def below(self, x: Floats) -> Floats | None:
        """The rate of jumps smaller than x, to full relative precision; None if the tail tells it just as well."""
        return None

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
        start = low or max(min(high, 1.0) / _FAR, min(high, 1 / _LARGEST))
        stop = high if high < math.inf else max(low, 1.0) * _FAR
        while True:
            total, under, over = self._moment_within(power, low, start, stop, high)
            if over > _UNSETTLED * total:
                if stop * _FAR > _LARGEST ** (1 / power):
                    return math.inf
                stop *= _FAR
            elif under > _UNSETTLED * total and start * _LARGEST > _FAR:
                start /= _FAR
            else:
                return total

    def _moment_within(
        self, power: int, low: float, start: float, stop: float, high: float
    ) -> tuple[float, float, float]:
        """The moment by quadrature from `start` to `stop`, and how wrong its parts below and above those may be."""
        at_start, at_stop, after_start, before_stop = self.tail(np.array([start, stop, 2 * start, stop / 2]))
        beyond = at_stop if high < math.inf else 0.0
        total = power * integral(
            lambda x: x**power, lambda x: self.tail(x) - beyond, start, stop, self.breaks()
        )

        at_zero = power / (power - self.small_index) if low == 0 else 1.0
        first = at_zero * start**power * (at_start - beyond)
        total += first
        under = over = 0.0
        if low == 0 and not at_start:  # all the jumps are smaller still
            under = math.inf if self.activity and not total else 0.0
        elif low == 0:
            under = first * abs(after_start * 2**self.small_index / at_start - 1)
        if high == math.inf and at_stop:
            last = power * stop**power * at_stop
            total += last / (self.tail_index - power)
            over = last
            if self.tail_index < math.inf:
                departure = abs(math.log2(before_stop / at_stop) - self.tail_index)
                over = last * departure / (self.tail_index - power)
        return float(total), float(under), float(over)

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

    def truncated_convexity(self, sign: int) -> float:
        """As `convexity`, but with the term `sign x` only for jumps below 1, so that no mean of far drops is in it."""
        if sign > 0:
            return self.convexity(sign) + self.moment(1, 1.0, math.inf)
        breaks = np.r_[self.breaks(), self.atoms(_TINY, _HUGE)[0], np.arange(8.0, _HUGE, 8.0)]
        at_start, at_one = self.tail(np.array([_TINY, 1.0]))
        tiny = (self.moment(2, 0, _TINY) + _TINY**2 * at_start) / 2
        near = integral(lambda x: -x * np.expm1(-x), self.tail, _TINY, 1.0, breaks)
        far = integral(lambda x: x * np.exp(-x), self.tail, 1.0, _HUGE, breaks)
        return float(tiny + near - at_one - far)


@lru_cache(maxsize=4096)
def _median(measure: "Measure") -> float:
    exponent = 0
    # A coarse search of all the floats, then a fine one.
    for steps in (np.arange(-992, 992, 32), np.arange(32)):
        exponents = exponent + steps
        with np.errstate(over="ignore"):
            reached = measure.tail(np.ldexp(1.0, exponents)) >= measure.activity / 2
        exponent = int(np.max(exponents[reached], initial=exponents[0]))
    sizes = np.ldexp(1.0, np.arange(exponent, 1000, 4))
    with np.errstate(over="ignore"):
        tails = measure.tail(sizes)
    return float(np.r_[sizes[:-1][tails[1:] <= _FALLING * tails[:-1]], sizes[0]][0])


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

    @property
    def median(self) -> float:
        """Of finitely many jumps: their median, to a factor of 2. Unlike the mean, it ignores far jumps.

        Some laws spread most of their jumps over countless decades towards 0. For those it is the first size from
        the median on at which the tail falls in earnest.
        """
        return _median(self)

    def parts(self) -> list["Measure"]:
        return [Measure((part,)) for part in self.components]

    def falling(self, x: Floats) -> Floats:
        """For one component, and rows of ascending sizes: values that fall along each row by the rate in between.

        That is the tail, or else minus the rate of smaller jumps, whose differences keep the digits of a rate that
        is slight beside that of the larger jumps.
        """
        (part,), values = self.components, self.tail(x)
        slight = values[:, -1] > _NEARLY_ALL * self.activity
        if slight.any():
            smaller = part.below(np.maximum(x[slight], math.ulp(0.0)))
            if smaller is not None:
                values[slight] = np.where(x[slight] > 0, -smaller, 0.0)
        return values

    def masses(self, edges: Floats) -> Floats:
        """The rate of jumps from each of some ascending sizes up to the next."""
        ends, rates = np.c_[edges[:-1], edges[1:]], np.zeros(len(edges) - 1)
        for part in self.parts():
            values = part.falling(ends)
            rates += np.maximum(values[:, 0] - values[:, 1], 0.0)
        return rates

    def mass(self, low: float, high: float = math.inf) -> float:
        """The rate of jumps in [low, high)."""
        if low >= high:
            return 0.0
        return float(self.tail(low) if high == math.inf else self.masses(np.array([low, high]))[0])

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
