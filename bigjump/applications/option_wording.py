"""A barrier option in words."""

from dataclasses import dataclass

from bigjump.applications.assets import MODELS
from bigjump.applications.option import Contract
from bigjump.applications.wording import Line, Scale, Wording, component_line, line, percentage

_NAMES = {model: name for name, model in MODELS.items()}
_HIGH_RATE, _HIGH_VOLATILITY = 0.5, 3.0


@dataclass(frozen=True)
class OptionWording(Wording):
    contract: Contract

    quantity = "price"
    time_label = "years"
    path_label = "asset price"
    level_label = "barrier"
    jump_label = "relative move"

    @property
    def level(self) -> float:
        return self.contract.option.barrier

    @property
    def overshoot_label(self) -> str:
        return "gap past the barrier"

    @property
    def settled(self) -> str:
        live = self.contract.level or self.contract.option.knocks_in
        return "" if live else "the barrier is already breached, so the option has knocked out"

    @property
    def scale(self) -> Scale:
        return Scale(self.contract.asset.spot, self.contract.option.sign, logarithmic=True)

    @property
    def remarks(self) -> tuple[str, ...]:
        asset, sigma = self.contract.asset, getattr(self.contract.model, "sigma", 0.0)
        return (
            *self._fate(),
            *percentage("interest", asset.interest, _HIGH_RATE),
            *percentage("dividend", asset.dividend, _HIGH_RATE),
            *percentage("sigma", sigma, _HIGH_VOLATILITY),
        )

    def _fate(self) -> tuple[str, ...]:
        option = self.contract.option
        if self.settled:
            return (f"{self.settled}, and is worth only its rebate",)
        if not self.contract.level:
            return ("the barrier is already breached, so the option has knocked in",)
        towards_barrier = option.payoff.endswith("call" if option.sign > 0 else "put")
        if (
            option.strike
            and towards_barrier
            and not option.knocks_in
            and option.sign * (option.strike - option.barrier) >= 0
        ):
            return ("the option is knocked out before it is in the money, so it is worth only its rebate",)
        return ()

    def lines(self) -> list[Line]:
        contract, asset, model = self.contract, self.contract.asset, self.contract.model
        parameters = dict(model)
        return [
            self._question(),
            *self._rebate(),
            line(
                "Asset: spot {}, with continuous interest {}% and dividend {}% a year",
                asset.spot,
                100 * asset.interest,
                100 * asset.dividend,
            ),
            line(
                f"Model: {_NAMES[type(model)]} with {', '.join(f'{key} {{}}' for key in parameters)}",
                *parameters.values(),
            ),
            *(component_line(f"Further jumps ({part.side})", part) for part in contract.jumps),
            line("The drift is risk neutral: the log price has a mean of {} a year", contract.log_mean),
        ]

    def _question(self) -> Line:
        option = self.contract.option
        if option.strike is None:
            what = line(
                f"payment of {{}} {'at the hit' if option.paid == 'at-hit' else 'at expiry'}", option.amount
            )
        elif option.payoff.startswith("digital"):
            what = line(
                f"{option.payoff.replace('-', ' ')} that pays {{}}, with strike {{}}",
                option.amount,
                option.strike,
            )
        else:
            what = line(f"{option.payoff} with strike {{}}", option.strike)
        knock = f"{'an' if option.sign > 0 else 'a'} {option.knock.replace('-', '-and-')}"
        words = f"The price of {knock} {what.words}, barrier {{}} (watched continuously) and maturity {{}} (in years)"
        return line(words, *what.numbers, option.barrier, option.maturity)

    def _rebate(self) -> list[Line]:
        option = self.contract.option
        when = "at expiry if it never knocks in" if option.knocks_in else "at the hit"
        return [line(f"Rebate: {{}}, paid {when}", option.rebate)] if option.rebate else []
