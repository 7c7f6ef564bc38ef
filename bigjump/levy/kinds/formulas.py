"""The kinds of jump that have a formula."""

import math
from functools import cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from bigjump.levy.base import Floats, Number, Positive
from bigjump.levy.measure import Component, TemperedLaw

TailIndex = Annotated[Number, Field(gt=1)]  # so that X(1) has a mean
SmallIndex = Annotated[Number, Field(ge=0, lt=2)]

_SPLIT = 2.0  # where the incomplete gamma function changes method


class _PowerTailed(Component):
    alpha: TailIndex

    @property
    def tail_index(self) -> float:
        return self.alpha


class _CompoundPoisson(_PowerTailed):
    rate: Positive
    scale: Positive = 1.0

    @property
    def activity(self) -> float:
        return self.rate


class _InfinitelyActive(Component):
    weight: Positive
    beta: SmallIndex

    @property
    def activity(self) -> float:
        return math.inf

    @property
    def small_index(self) -> float:
        return self.beta

    @property
    def tail_index(self) -> float:
        return math.inf


class Lomax(_CompoundPoisson):
    """Tail `rate (1 + x/scale)^-alpha`."""

    kind: Literal["lomax"] = "lomax"

    def tail(self, x: Floats) -> Floats:
        return self.rate * np.exp(-self.alpha * np.log1p(x / self.scale))


class Pareto(_CompoundPoisson):
    """Tail `rate max(x/scale, 1)^-alpha`."""

    kind: Literal["pareto"] = "pareto"

    def tail(self, x: Floats) -> Floats:
        return self.rate * np.maximum(x / self.scale, 1.0) ** -self.alpha

    def breaks(self) -> Floats:
        return np.array([self.scale])


class Stable(_PowerTailed):
    """Tail `weight x^-alpha`."""

    kind: Literal["stable"] = "stable"
    weight: Positive
    alpha: Annotated[TailIndex, Field(lt=2)]

    @property
    def activity(self) -> float:
        return math.inf

    @property
    def small_index(self) -> float:
        return self.alpha

    @property
    def exact_law(self) -> TemperedLaw:
        return TemperedLaw(self.weight * self.alpha, self.alpha, 0.0)

    def tail(self, x: Floats) -> Floats:
        return self.weight * x**-self.alpha


class Layered(_PowerTailed, _InfinitelyActive):
    """Density `weight x^(-1-beta)` below 1 and `weight x^(-1-alpha)` above."""

    kind: Literal["layered"] = "layered"

    def tail(self, x: Floats) -> Floats:
        inner = _power_integral(-self.beta, np.minimum(x, 1.0), 1.0)
        return self.weight * (inner + np.maximum(x, 1.0) ** -self.alpha / self.alpha)

    def breaks(self) -> Floats:
        return np.array([1.0])


class Tempered(_InfinitelyActive):
    """Density `weight x^(-1-beta) exp(-decay x)`: gamma, variance gamma, CGMY."""

    kind: Literal["tempered"] = "tempered"
    decay: Positive

    @property
    def exact_law(self) -> TemperedLaw:
        return TemperedLaw(self.weight, self.beta, self.decay)

    def tail(self, x: Floats) -> Floats:
        return self.weight * self.decay**self.beta * _upper_gamma(-self.beta, self.decay * x)


class Semistable(_InfinitelyActive):
    """Mass `weight span^(k beta)` at `span^-k`, for k = 0, 1, 2, ..."""

    kind: Literal["semistable"] = "semistable"
    beta: Annotated[SmallIndex, Field(gt=0)]
    span: Annotated[Number, Field(ge=1.001)]  # any finer, and the atoms would not fit the samplers' tables

    def tail(self, x: Floats) -> Floats:
        growth = self.beta * math.log(self.span)
        return self.weight * np.expm1(growth * self._count(x)) / math.expm1(growth)

    def atoms(self, low: float, high: float) -> tuple[Floats, Floats]:
        first, last = self._count(np.array([min(high, self.span), low]))
        k = np.arange(first, last, dtype=np.float64)
        return self._size(k), self.weight * np.power(self.span, k * self.beta)

    def moment(self, power: int, low: float, high: float) -> float:
        if low >= high:
            return 0.0
        first = self._count(np.array([min(high, self.span)]))[0]
        terms = self._count(np.array([low]))[0] - first if low > 0 else math.inf
        step = (self.beta - power) * math.log(self.span)
        series = math.expm1(step * terms) / math.expm1(step) if step else terms
        return float(self.weight * math.exp(step * first) * series)

    def _size(self, k: Floats) -> Floats:
        return self.span**-k

    def _count(self, x: Floats) -> Floats:
        """How many atoms are x or more. The logarithm only finds the nearest, so an atom counts itself."""
        nearest = np.round(-np.log(x) / math.log(self.span))
        return np.maximum(nearest + (self._size(nearest) >= x), 0.0)


def _power_integral(s: float, low: Floats, high: float) -> Floats:
    """The integral of x^(s-1) from low to high, accurate also at and near s = 0."""
    log_ratio = np.log(low / high)
    return -(high**s) * np.expm1(s * log_ratio) / s if s else -log_ratio


def _upper_gamma(s: float, z: Floats) -> Floats:
    """The upper incomplete gamma function for -2 < s <= 0, which SciPy leaves out.

    Recurring down from a positive s would cancel for large z and near whole s. This takes the continued
    fraction from z = 2 on, and adds the termwise integral of the exponential series below.
    """
    near, value = z < _SPLIT, np.zeros_like(z)
    if near.any():
        x, k = z[near], np.arange(24)
        terms = (-1.0) ** k / np.cumprod(np.maximum(k, 1.0))
        # From k = 3 on the powers are positive, and their integrals need no care.
        series = np.polynomial.Polynomial(terms[3:] / (k[3:] + s))
        value[near] = _at_split(s) + _SPLIT ** (3 + s) * series(_SPLIT) - x ** (3 + s) * series(x)
        value[near] += sum(terms[j] * _power_integral(j + s, x, _SPLIT) for j in range(3))
    far = ~near & (z < 750)  # beyond, it underflows
    if far.any():
        value[far] = _continued_fraction(s, z[far])
    return value


@cache
def _at_split(s: float) -> float:
    return float(_continued_fraction(s, np.array([_SPLIT]))[0])


def _continued_fraction(s: float, z: Floats) -> Floats:
    fraction = np.zeros_like(z)
    for k in range(50, 0, -1):
        fraction = k * (k - s) / (z + (2 * k + 1 - s) - fraction)
    return np.exp(s * np.log(z) - z) / (z + 1 - s - fraction)
