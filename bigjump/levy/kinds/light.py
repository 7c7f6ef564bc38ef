"""The light-tailed kinds of jump, which models of asset prices are made of."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bigjump.arrays import Floats
from bigjump.levy.base import Number, Positive
from bigjump.levy.kinds.special import bessel_tail, upper_gamma
from bigjump.levy.measure import Component, TemperedLaw

# Breaks at these multiples of a bell's width from its centre let quadrature find it, however narrow it is.
_BELL = np.arange(-9.0, 39.0, 1.5)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class _Light(Component):
    @property
    def tail_index(self) -> float:
        return math.inf


class Exponential(_Light):
    """Tail `rate exp(-x/scale)`."""

    kind: Literal["exponential"] = "exponential"
    rate: Positive
    scale: Positive = 1.0

    @property
    def activity(self) -> float:
        return self.rate

    @property
    def exponential_rate(self) -> float:
        return 1 / self.scale

    def tail(self, x: Floats) -> Floats:
        return self.rate * np.exp(-x / self.scale)

    def below(self, x: Floats) -> Floats:
        return -self.rate * np.expm1(-x / self.scale)

    def convexity(self, sign: int) -> float:
        return self.rate * self.scale**2 / (1 - sign * self.scale) if sign * self.scale < 1 else math.inf


class Normal(_Light):
    """`rate` times the part above 0 of a normal law. The part below 0 is the other side, with `loc` negated."""

    kind: Literal["normal"] = "normal"
    rate: Positive
    loc: Number = 0.0
    scale: Positive = 1.0

    @model_validator(mode="after")
    def _has_jumps(self) -> Self:
        if not self.activity:
            raise ValueError(f"loc = {self.loc:g} leaves no sizes above 0; raise it, and turn `side` instead")
        return self

    @property
    def activity(self) -> float:
        return self.rate * float(_normal_tail(np.array(-self.loc / self.scale)))

    def tail(self, x: Floats) -> Floats:
        return self.rate * _normal_tail((x - self.loc) / self.scale)

    def below(self, x: Floats) -> Floats:
        """Next to 0, a difference of the distribution function would cancel, so there the density is integrated."""
        start, width = -self.loc / self.scale, x / self.scale
        difference = _normal_tail((self.loc - x) / self.scale) - _normal_tail(np.array(-start))
        z = start + np.minimum(width, 1.0)[..., None] * (_NODES + 1) / 2
        integrated = width * np.sum(np.exp(-z * z / 2) * _WEIGHTS, axis=-1) / math.sqrt(8 * math.pi)
        return self.rate * np.where(width * (1 + abs(start)) < 1, integrated, difference)

    def breaks(self) -> Floats:
        sizes = self.loc + self.scale * _BELL
        return sizes[sizes > self.scale / 4]


def _normal_tail(z: Floats) -> Floats:
    from scipy import special

    return special.ndtr(-z)


class Tempered(_Light):
    """Density `weight x^(-1-beta) exp(-decay x)`: gamma, variance gamma, CGMY.

    With a negative `beta` there are finitely many jumps, whose sizes have a gamma law of shape -beta.
    """

    kind: Literal["tempered"] = "tempered"
    weight: Positive
    beta: Annotated[Number, Field(lt=2)]
    decay: Positive

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if self.beta < 0 and abs(self._log_activity()) > 690:
            raise ValueError(
                f"the power {self.beta:g} gives a rate of jumps of 1e{self._log_activity() / math.log(10):.0f}, "
                "which is out of range; choose one nearer to 0"
            )
        return self

    def _log_activity(self) -> float:
        return math.log(self.weight) + self.beta * math.log(self.decay) + math.lgamma(-self.beta)

    @property
    def activity(self) -> float:
        return math.exp(self._log_activity()) if self.beta < 0 else math.inf

    @property
    def small_index(self) -> float:
        return max(self.beta, 0.0)

    @property
    def exponential_rate(self) -> float:
        return self.decay

    @property
    def exact_law(self) -> TemperedLaw | None:
        return TemperedLaw(self.weight, self.beta, self.decay) if self.beta >= 0 else None

    def tail(self, x: Floats) -> Floats:
        if self.beta < 0:
            from scipy import special

            return self.activity * special.gammaincc(-self.beta, self.decay * x)
        return self.weight * self.decay**self.beta * upper_gamma(-self.beta, self.decay * x)

    def below(self, x: Floats) -> Floats | None:
        from scipy import special

        return self.activity * special.gammainc(-self.beta, self.decay * x) if self.beta < 0 else None

    def breaks(self) -> Floats:
        if self.beta > -2:
            return np.empty(0)
        sizes = -self.beta + math.sqrt(-self.beta) * _BELL
        return sizes[sizes > 1] / self.decay

    def convexity(self, sign: int) -> float:
        """weight decay^b Gamma(2 - b) ((1 - z)^b - 1 + b z) / (b (b - 1)), for z = sign / decay and b = beta.

        Each form divides out one of the two zeros, at b = 0 and at b = 1.
        """
        b, z = self.beta, sign / self.decay
        if z >= 1:
            return math.inf

        def growth(power: float) -> float:
            return math.expm1(power * math.log1p(-z)) / power if power else math.log1p(-z)

        shape = (growth(b) + z) / (b - 1) if b < 0.5 else ((1 - z) * growth(b - 1) + z) / b
        return self.weight * math.exp(b * math.log(self.decay) + math.lgamma(2 - b)) * shape


class Nig(_Light):
    """Density `delta steepness exp(skew x) K1(steepness x) / (pi x)`: one side of a normal inverse Gaussian process.

    `steepness` and `skew` are its alpha and beta. The downward side has `skew` negated.
    """

    kind: Literal["nig"] = "nig"
    delta: Positive
    steepness: Positive
    skew: Number = 0.0

    @model_validator(mode="after")
    def _decays(self) -> Self:
        if abs(self.skew) >= self.steepness:
            raise ValueError(f"skew = {self.skew:g} must lie between -steepness and steepness")
        return self

    @property
    def activity(self) -> float:
        return math.inf

    @property
    def small_index(self) -> float:
        return 1.0

    @property
    def exponential_rate(self) -> float:
        return self.steepness - self.skew

    def tail(self, x: Floats) -> Floats:
        decay = self.exponential_rate
        return self.delta * decay / math.pi * bessel_tail(self.steepness / decay, decay * x)

    def convexity(self, sign: int) -> float:
        """Where quadrature does not converge: that of both sides together, which is known, less the other side's."""
        found = super().convexity(sign)
        if found < math.inf or sign < 0 or self.exponential_rate <= 1:
            return found
        other = Nig(side=self.side, delta=self.delta, steepness=self.steepness, skew=-self.skew)
        return self.convexity_of_both_sides() - other.convexity(-1)

    def convexity_of_both_sides(self) -> float:
        """With this as the upward one: delta (g(beta) - g(beta + 1) - beta / g(beta)), for g(b)^2 = alpha^2 - b^2."""
        alpha, beta = self.steepness, self.skew
        at, after = (math.sqrt((alpha - b) * (alpha + b)) for b in (beta, beta + 1))
        return self.delta * ((2 * beta + 1) / (at + after) - beta / at)
