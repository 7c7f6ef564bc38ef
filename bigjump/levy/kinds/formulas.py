"""The kinds of jump whose formulas are powers."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, field_validator
from pydantic_core import PydanticKnownError

from bigjump.arrays import Floats
from bigjump.levy.base import NonNegative, Number, Positive, needs_mean
from bigjump.levy.kinds.special import power_integral
from bigjump.levy.measure import Component, TemperedLaw


def _check_index(alpha: float, info: ValidationInfo) -> float:
    least = 1 if needs_mean(info) else 0
    if alpha <= least:
        raise PydanticKnownError("greater_than", {"gt": least})
    return alpha


TailIndex = Annotated[Number, AfterValidator(_check_index)]
SmallIndex = Annotated[Number, Field(ge=0, lt=2)]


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

    def below(self, x: Floats) -> Floats:
        return -self.rate * np.expm1(-self.alpha * np.log1p(x / self.scale))


class Pareto(_CompoundPoisson):
    """Tail `rate max(x/scale, 1)^-alpha`."""

    kind: Literal["pareto"] = "pareto"

    def tail(self, x: Floats) -> Floats:
        return self.rate * np.maximum(x / self.scale, 1.0) ** -self.alpha

    def breaks(self) -> Floats:
        return np.array([self.scale])


class GeneralisedPareto(Component):
    """Tail `rate (1 + xi (x - threshold) / beta)^(-1/xi)` above the threshold, with no smaller jumps."""

    kind: Literal["genpareto"] = "genpareto"
    rate: Positive
    threshold: NonNegative = 0.0
    xi: Number
    beta: Positive

    @field_validator("xi")
    @classmethod
    def _has_a_mean(cls, xi: float, info: ValidationInfo) -> float:
        if xi >= 1 and needs_mean(info):
            raise ValueError(f"{xi:g} must be less than 1, or the jumps would have no mean")
        return xi

    @property
    def activity(self) -> float:
        return self.rate

    @property
    def tail_index(self) -> float:
        return 1 / self.xi if self.xi > 0 else math.inf

    @property
    def exponential_rate(self) -> float:
        return super().exponential_rate if self.xi else 1 / self.beta

    def tail(self, x: Floats) -> Floats:
        return self.rate * np.exp(-self._hazard(x))

    def below(self, x: Floats) -> Floats:
        return -self.rate * np.expm1(-self._hazard(x))

    def _hazard(self, x: Floats) -> Floats:
        excess = np.maximum(x - self.threshold, 0.0) / self.beta
        if abs(self.xi) < 1e-100:  # or its product with the excess could underflow
            return excess
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self.xi * excess, -1.0)) / self.xi

    def breaks(self) -> Floats:
        """The excess has its own scale. For a negative xi it ends, with a density that may be singular there."""
        end = -self.beta / self.xi if self.xi < 0 else math.inf
        doubling = self.beta * 2.0 ** np.arange(-2, max(math.log2(1 + self.threshold / self.beta), 0) + 1)
        closing_in = end * (1 - np.r_[4.0 ** -np.arange(1, 21), 0.0]) if end < math.inf else []
        sizes = self.threshold + np.r_[0.0, doubling[doubling < end], closing_in]
        return np.unique(sizes[sizes > 0])


class Stable(_PowerTailed):
    """Tail `weight x^-alpha`."""

    kind: Literal["stable"] = "stable"
    weight: Positive
    alpha: Annotated[Number, Field(gt=1, lt=2)]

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
        inner = power_integral(-self.beta, np.minimum(x, 1.0), 1.0)
        return self.weight * (inner + np.maximum(x, 1.0) ** -self.alpha / self.alpha)

    def breaks(self) -> Floats:
        return np.array([1.0])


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
        return np.maximum(np.where(self._size(nearest) >= x, nearest + 1, nearest), 0.0)
