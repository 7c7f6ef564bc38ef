"""The severities that actuaries know by name. Their parameters are named as in R, and SciPy computes them."""

import math
from abc import abstractmethod
from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from bigjump.arrays import Floats
from bigjump.levy.base import ANY_TAIL, Number, Positive, needs_mean
from bigjump.levy.kinds.scipy_kind import Scipy
from bigjump.levy.measure import Component


class _Severity(Component):
    rate: Positive

    @abstractmethod
    def in_scipy(self) -> tuple[str, dict[str, float]]:
        """The law's name in scipy.stats, and its parameters there."""

    @model_validator(mode="after")
    def _has_a_mean(self, info: ValidationInfo) -> Self:
        if needs_mean(info) and self.moment(1, 0.0, math.inf) == math.inf:
            raise ValueError(
                f"this {self.kind} law has no mean within the range of numbers; choose a lighter tail"
            )
        return self

    @property
    def activity(self) -> float:
        return self.rate

    @property
    def tail_index(self) -> float:
        return _law(self).tail_index

    @property
    def exponential_rate(self) -> float:
        return _law(self).exponential_rate

    def tail(self, x: Floats) -> Floats:
        return _law(self).tail(x)

    def below(self, x: Floats) -> Floats:
        return _law(self).below(x)

    def breaks(self) -> Floats:
        return _law(self).breaks()


@lru_cache(maxsize=4096)
def _law(part: _Severity) -> Scipy:
    distribution, parameters = part.in_scipy()
    table = {"side": part.side, "rate": part.rate, "distribution": distribution, "parameters": parameters}
    return Scipy.model_validate(table, context=ANY_TAIL)


class Lognormal(_Severity):
    """The logarithm of a size is normal, with mean `meanlog` and standard deviation `sdlog`."""

    kind: Literal["lognormal"] = "lognormal"
    meanlog: Annotated[Number, Field(ge=-50, le=50)]  # which also stops a mean that is given in money
    sdlog: Positive

    def in_scipy(self) -> tuple[str, dict[str, float]]:
        return "lognorm", {"s": self.sdlog, "scale": math.exp(self.meanlog)}


class Gamma(_Severity):
    """Sizes of mean `shape scale`. The scale has no default, lest `rate` be taken for its inverse."""

    kind: Literal["gamma"] = "gamma"
    shape: Positive
    scale: Positive

    def in_scipy(self) -> tuple[str, dict[str, float]]:
        return "gamma", {"a": self.shape, "scale": self.scale}


class Weibull(_Severity):
    """Tail `rate exp(-(x/scale)^shape)`."""

    kind: Literal["weibull"] = "weibull"
    shape: Positive
    scale: Positive

    def in_scipy(self) -> tuple[str, dict[str, float]]:
        return "weibull_min", {"c": self.shape, "scale": self.scale}


class Burr(_Severity):
    """Tail `rate (1 + (x/scale)^shape2)^-shape1`: Burr's type XII, which SciPy's own `burr` is not."""

    kind: Literal["burr"] = "burr"
    shape1: Positive
    shape2: Positive
    scale: Positive

    @model_validator(mode="after")
    def _has_a_mean(self, info: ValidationInfo) -> Self:
        if needs_mean(info) and self.tail_index <= 1:
            raise ValueError(
                f"shape1 times shape2 is {self.tail_index:g}; it must be above 1 for the jumps to have a mean"
            )
        return self

    def in_scipy(self) -> tuple[str, dict[str, float]]:
        return "burr12", {"c": self.shape2, "d": self.shape1, "scale": self.scale}
