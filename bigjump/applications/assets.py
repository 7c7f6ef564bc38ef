"""Models of the log price, in their usual parameters."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, model_validator

from bigjump.levy.base import NonNegative, Number, Positive, Table
from bigjump.levy.kinds.light import Exponential, Nig, Normal, Tempered
from bigjump.levy.kinds.tabulated import Tabulated
from bigjump.levy.measure import Component

UpwardDecay = Annotated[Number, Field(gt=1)]  # so that the price has a mean

_SIDES: tuple[Literal["up", "down"], ...] = ("up", "down")
_NO_MEAN = "or the price would have no mean"
_FARTHEST = 37.0  # standard deviations beyond which a normal law has no mass that a float can hold


class AssetModel(Table):
    """The random part of the log price. Its drift follows from the interest and the dividend."""

    @property
    def volatility(self) -> float:
        """That of the Brownian part."""
        return getattr(self, "sigma", 0.0)

    def jumps(self) -> list[Component]:
        return []

    def convexity(self) -> float:
        """The integral of exp(x) - 1 - x over the jumps."""
        return sum(map(convexity, self.jumps()))

    @model_validator(mode="after")
    def _is_in_its_domain(self) -> Self:
        self._check()
        try:
            self.jumps()
            self.convexity()
        except (ArithmeticError, ValidationError):
            given = ", ".join(f"{key} = {value:g}" for key, value in self)
            raise ValueError(f"{given} give jumps too large, too small or too many to compute with") from None
        return self

    def _check(self) -> None:
        """Refuse parameters that are out of range only together."""


def convexity(part: Component) -> float:
    signs = {"up": (1,), "down": (-1,), "both": (1, -1)}[part.side]
    return sum(part.convexity(sign) for sign in signs)


class BlackScholes(AssetModel):
    sigma: NonNegative


class Merton(AssetModel):
    """Jumps of the log price are normal, with mean `jump_mean` and standard deviation `jump_sigma`."""

    sigma: NonNegative
    rate: NonNegative
    jump_mean: Number
    jump_sigma: NonNegative

    def jumps(self) -> list[Component]:
        parts: list[Component] = []
        for side, loc in zip(_SIDES, (self.jump_mean, -self.jump_mean), strict=True):
            if not self.rate or loc <= -_FARTHEST * self.jump_sigma:
                continue
            if self.jump_sigma:
                parts.append(Normal(side=side, rate=self.rate, loc=loc, scale=self.jump_sigma))
            else:
                parts.append(Tabulated(side=side, sizes=(loc, loc), tails=(self.rate, 0.0)))
        return parts

    def convexity(self) -> float:
        return self.rate * (math.expm1(self.jump_mean + self.jump_sigma**2 / 2) - self.jump_mean)


class Kou(AssetModel):
    """A share `p` of the jumps is upward. Sizes are exponential, with means 1/eta_up and 1/eta_down."""

    sigma: NonNegative
    rate: NonNegative
    p: Annotated[Number, Field(ge=0, le=1)]
    eta_up: UpwardDecay
    eta_down: Positive

    def jumps(self) -> list[Component]:
        rates = self.rate * self.p, self.rate * (1 - self.p)
        sides = zip(_SIDES, rates, (self.eta_up, self.eta_down), strict=True)
        return [Exponential(side=side, rate=rate, scale=1 / eta) for side, rate, eta in sides if rate]


class VarianceGamma(AssetModel):
    """Brownian motion with drift `theta` and volatility `sigma`, on a gamma clock of variance `nu` a year."""

    sigma: Positive
    theta: Number
    nu: Positive

    @property
    def volatility(self) -> float:
        return 0.0

    def _check(self) -> None:
        growth = self.nu * (self.theta + self.sigma * self.sigma / 2)
        if growth >= 1:
            raise ValueError(f"nu (theta + sigma^2 / 2) is {growth:g}, and must be less than 1, {_NO_MEAN}")

    def jumps(self) -> list[Component]:
        # The two sides' scales differ by theta nu, and their product is sigma^2 nu / 2.
        product, half = self.sigma**2 * self.nu / 2, abs(self.theta) * self.nu / 2
        larger = math.sqrt(half**2 + product) + half
        up, down = (larger, product / larger) if self.theta > 0 else (product / larger, larger)
        return _tempered(1 / self.nu, 1 / down, 1 / up, 0.0)


class Cgmy(AssetModel):
    """Density C |x|^(-1-Y), times exp(-G |x|) downward and exp(-M x) upward."""

    C: Positive
    G: Positive
    M: UpwardDecay
    Y: Annotated[Number, Field(lt=2)]

    def jumps(self) -> list[Component]:
        return _tempered(self.C, self.G, self.M, self.Y)


def _tempered(weight: float, down: float, up: float, beta: float) -> list[Component]:
    return [
        Tempered(side="up", weight=weight, beta=beta, decay=up),
        Tempered(side="down", weight=weight, beta=beta, decay=down),
    ]


class NormalInverseGaussian(AssetModel):
    alpha: Annotated[Number, Field(gt=0.5)]
    beta: Number
    delta: Positive

    def _check(self) -> None:
        given = f"beta = {self.beta:g} must be"
        if self.beta <= -self.alpha:
            raise ValueError(f"{given} greater than -alpha = {-self.alpha:g}")
        if self.beta >= self.alpha - 1:
            raise ValueError(f"{given} less than alpha - 1 = {self.alpha - 1:g}, {_NO_MEAN}")

    @property
    def _rises(self) -> Nig:
        return Nig(side="up", delta=self.delta, steepness=self.alpha, skew=self.beta)

    def jumps(self) -> list[Component]:
        return [self._rises, Nig(side="down", delta=self.delta, steepness=self.alpha, skew=-self.beta)]

    def convexity(self) -> float:
        return self._rises.convexity_of_both_sides()


MODELS: dict[str, type[AssetModel]] = {
    "black-scholes": BlackScholes,
    "merton": Merton,
    "kou": Kou,
    "variance-gamma": VarianceGamma,
    "cgmy": Cgmy,
    "nig": NormalInverseGaussian,
}
