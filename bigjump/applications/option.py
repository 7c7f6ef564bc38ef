"""An option as the engine's problem.

X is log(price / spot) for a barrier above, and its negative for one below, so that the barrier is always reached
upwards. The payoff and the rebate are payments on that passage. For a plain option, the strike stands for the
barrier, and is watched at maturity.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from bigjump.applications.assets import AssetModel, convexity
from bigjump.applications.wording import reproducible
from bigjump.errors import InputError
from bigjump.levy.base import NonNegative, Number, Positive, Table
from bigjump.levy.events import Passage, Payment, Problem
from bigjump.levy.measure import Component
from bigjump.levy.monitoring import Monitoring, within
from bigjump.levy.process import DerivedProcess, Drift, Process

Payoff = Literal["call", "put", "digital-call", "digital-put", "cash"]
Knock = Literal["down-in", "down-out", "up-in", "up-out"]
Timing = Literal["at-expiry", "at-hit"]

_MIRRORED = {"up": "down", "down": "up", "both": "both"}
_HUGE_CONVEXITY = 100.0  # a year: its rounding would show in the twelfth digit of the drift
_MOST_GROWTH = 200.0  # of a rate times the maturity: its exponential, squared, must stay well within a float


class Asset(Table):
    spot: Positive
    interest: Number
    dividend: Number = 0.0


class Option(Table):
    payoff: Payoff
    knock: Knock | None = None
    strike: Positive | None = None
    barrier: Positive | None = None
    maturity: Positive
    monitoring: Annotated[Monitoring, within("maturity")] = "continuous"
    cash: Positive | None = None
    paid: Timing | None = None  # at expiry, unless it is given
    rebate: NonNegative = 0.0
    rebate_paid: Timing | None = None  # as soon as it is due, unless it is given

    @model_validator(mode="after")
    def _has_the_keys_of_its_payoff(self) -> Self:
        if self.strike is None and self.payoff != "cash":
            raise ValueError(f"strike is missing, which a {self.payoff} needs; give it here or under [sweep]")
        if self.strike is not None and self.payoff == "cash":
            raise ValueError('strike plays no part in payoff = "cash"; remove it, or choose a digital')
        if self.cash is not None and self.payoff in ("call", "put"):
            raise ValueError(f"cash plays no part in a {self.payoff}; remove it, or choose a digital")
        if self.paid == "at-hit" and not (self.payoff == "cash" and self.knocks_in):
            raise ValueError('paid = "at-hit" is only for a knock-in with payoff = "cash"; remove it')
        return self

    @model_validator(mode="after")
    def _has_the_keys_of_its_knock(self) -> Self:
        if self.knock and self.barrier is None:
            raise ValueError(
                f'barrier is missing, which knock = "{self.knock}" needs; give it here or under [sweep]'
            )
        if self.rebate_paid == "at-hit" and self.knocks_in:
            raise ValueError(
                'rebate_paid = "at-hit" is only for a knock-out, as a knock-in pays its rebate if there is no hit; '
                "remove it"
            )
        needing_a_knock = {
            "barrier": self.barrier,
            "monitoring": self.monitoring not in ("continuous", "end"),
            "rebate": self.rebate,
            "rebate_paid": self.rebate_paid,
        }
        given = [key for key, value in needing_a_knock.items() if value]
        if self.is_plain and given:
            raise ValueError(
                f'knock is missing, which {given[0]} needs; set it to "down-in", "down-out", "up-in" or "up-out", '
                f"or remove {given[0]} for a plain option"
            )
        return self

    @property
    def is_plain(self) -> bool:
        return self.knock is None

    @property
    def is_dated(self) -> bool:
        return self.is_plain or self.monitoring != "continuous"

    @property
    def sign(self) -> Literal[1, -1]:
        rises = self.knock.startswith("up") if self.knock else not self.payoff.endswith("put")
        return 1 if rises else -1

    @property
    def knocks_in(self) -> bool:
        return self.knock in ("down-in", "up-in")

    @property
    def knocks_out(self) -> bool:
        return self.knock in ("down-out", "up-out")

    @property
    def rebate_at_hit(self) -> bool:
        return self.knocks_out and self.rebate_paid != "at-expiry"

    @property
    def amount(self) -> float:
        """What a digital or `cash` pays."""
        return self.cash or 1.0


@dataclass(frozen=True)
class Contract:
    asset: Asset
    model: AssetModel
    jumps: tuple[Component, ...]  # beyond the model's own
    option: Option

    @property
    def watched_price(self) -> float:
        return self.option.barrier or self.option.strike or self.asset.spot

    @property
    def level(self) -> float:
        """0 for a barrier that is already breached. A spot beyond a dated one is no breach, and makes it negative."""
        distance = self._distance(self.watched_price) + 0.0
        return distance if self.option.is_dated else max(distance, 0.0)

    @property
    def log_mean(self) -> float:
        """E log(price / spot) after a year, such that the expected price grows at the interest less the dividend."""
        return self.asset.interest - self.asset.dividend - reproducible(_convexity(self.model, self.jumps))

    def _distance(self, price: float) -> float:
        ratio = price / self.asset.spot
        return self.option.sign * (
            math.log(ratio) if 0 < ratio < math.inf else math.log(price) - math.log(self.asset.spot)
        )

    def problem(self) -> Problem:
        self._check()
        process = self._process()
        if not process.jumps and not process.sigma:
            raise InputError(
                "the model has no jumps and sigma = 0, so nothing is random; give a sigma above 0"
            )
        payments = (self._payoff(), self._rebate()) if self.option.rebate else (self._payoff(),)
        monitoring = "end" if self.option.is_plain else self.option.monitoring
        event = Passage(
            level=self.level, horizon=self.option.maturity, monitoring=monitoring, payments=payments
        )
        return Problem(process=process, event=event, n=1)

    def _process(self) -> Process:
        sign, growth = self.option.sign, self.asset.interest - self.asset.dividend
        convexity, truncation = _truncated_convexity(self.model, self.jumps)
        process = DerivedProcess(
            sigma=self.model.volatility,
            mean=sign * (growth - _convexity(self.model, self.jumps)),
            known_drift=Drift(sign * (growth - convexity), truncation),
            rounded_mean=sign * self.log_mean + 0.0,
        )
        return process.with_jumps(_jumps(self.model, self.jumps, sign))

    def _check(self) -> None:
        for key in ("interest", "dividend"):
            rate = getattr(self.asset, key)
            if abs(rate) * self.option.maturity > _MOST_GROWTH:
                raise InputError(
                    f"{key} = {rate:g} is out of range over {self.option.maturity:g} years; it is a continuous "
                    "rate, so write 0.05 for 5%"
                )

    @property
    def _discount(self) -> float:
        return math.exp(-self.asset.interest * self.option.maturity)

    def _payoff(self) -> Payment:
        option = self.option
        if option.paid == "at-hit":
            return Payment(when="at-crossing", constant=option.amount, discount=self.asset.interest)
        terms: dict[str, Any] = {"when": "always"}
        if option.knock:
            terms["when"] = "crossed" if option.knocks_in else "uncrossed"
        terms["constant"] = option.amount * self._discount
        if option.strike is not None:
            gain = 1 if option.payoff.endswith("call") else -1  # from a rise of the price
            terms["low" if gain == option.sign else "high"] = self._distance(option.strike)
            if not option.payoff.startswith("digital"):
                terms["constant"] = -gain * option.strike * self._discount
                terms |= {"factor": gain * self.asset.spot * self._discount, "power": option.sign}
        return Payment(**terms)

    def _rebate(self) -> Payment:
        option = self.option
        if option.rebate_at_hit:
            return Payment(when="at-crossing", constant=option.rebate, discount=self.asset.interest)
        return Payment(
            when="uncrossed" if option.knocks_in else "crossed", constant=option.rebate * self._discount
        )


@lru_cache(maxsize=4096)
def _convexity(model: AssetModel, jumps: tuple[Component, ...]) -> float:
    """log E price / spot, less E log(price / spot), after a year."""
    for place, part in enumerate(jumps, 1):
        if convexity(part) == math.inf:
            raise InputError(
                f"the upward jumps of jumps.{place} give the price no mean, or none that can be computed; their "
                'tail must fall clearly faster than exp(-x). A power tail needs side = "down"'
            )
    return model.volatility**2 / 2 + model.convexity() + sum(map(convexity, jumps))


@lru_cache(maxsize=4096)
def _truncated_convexity(model: AssetModel, jumps: tuple[Component, ...]) -> tuple[float, float]:
    """The convexity with only the jumps below some size compensated, and that size.

    A drop can take no more than the whole price, so the drift is modest even where the drops' mean is huge.
    """
    whole = _convexity(model, jumps)
    if whole < _HUGE_CONVEXITY:
        return whole, math.inf
    groups = [(tuple(model.jumps()), model.convexity()), *(((part,), convexity(part)) for part in jumps)]
    return model.volatility**2 / 2 + sum(_truncated(*group) for group in groups), 1.0


def _truncated(parts: tuple[Component, ...], whole: float) -> float:
    """The convexity of some jumps with only those below 1 compensated, given their `whole` convexity."""
    sides = Process().with_jumps(parts)
    far_drops = sides.down.moment(1, 1.0)
    if far_drops < _HUGE_CONVEXITY:
        return whole + sides.up.moment(1, 1.0) - far_drops
    rises = sum(part.truncated_convexity(1) for part in sides.up.components)
    return rises + sum(part.truncated_convexity(-1) for part in sides.down.components)


@lru_cache(maxsize=4096)
def _jumps(model: AssetModel, jumps: tuple[Component, ...], sign: int) -> tuple[Component, ...]:
    parts = (*model.jumps(), *jumps)
    return (
        parts if sign > 0 else tuple(part.model_copy(update={"side": _MIRRORED[part.side]}) for part in parts)
    )
