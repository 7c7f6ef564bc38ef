"""An option in words."""

from collections.abc import Iterator
from dataclasses import dataclass

from bigjump.applications.assets import MODELS
from bigjump.applications.option import Contract
from bigjump.applications.wording import Line, Scale, Wording, component_line, line, percentage, watched
from bigjump.levy.monitoring import watched_span

_NAMES = {model: name for name, model in MODELS.items()}
_HIGH_RATE, _HIGH_VOLATILITY = 0.5, 3.0


@dataclass(frozen=True)
class OptionWording(Wording):
    contract: Contract

    quantity = "price"
    time_label = "years"
    path_label = "asset price"
    jump_label = "relative move"

    @property
    def level(self) -> float:
        return self.contract.watched_price

    @property
    def level_label(self) -> str:
        option = self.contract.option
        if option.barrier:
            return "barrier"
        return "strike" if option.strike else "spot"

    @property
    def overshoot_label(self) -> str:
        return f"gap past the {self.level_label}"

    @property
    def settled(self) -> str:
        if self._is_breached and self.contract.option.knocks_out:
            return "the barrier is already breached, so the option has knocked out"
        return ""

    @property
    def _is_breached(self) -> bool:
        return not self.contract.option.is_dated and not self.contract.level

    @property
    def scale(self) -> Scale:
        return Scale(self.contract.asset.spot, self.contract.option.sign, logarithmic=True)

    @property
    def remarks(self) -> tuple[str, ...]:
        asset, sigma = self.contract.asset, getattr(self.contract.model, "sigma", 0.0)
        return (
            *self._fate(),
            *self._idle_keys(),
            *percentage("interest", asset.interest, _HIGH_RATE),
            *percentage("dividend", asset.dividend, _HIGH_RATE),
            *percentage("sigma", sigma, _HIGH_VOLATILITY),
        )

    def _fate(self) -> tuple[str, ...]:
        option = self.contract.option
        if self.settled:
            return (f"{self.settled}, and is worth only its rebate",)
        if self._is_breached:
            return ("the barrier is already breached, so the option has knocked in",)
        towards_barrier = option.payoff.endswith("call" if option.sign > 0 else "put")
        if (
            option.strike
            and towards_barrier
            and option.knocks_out
            and option.sign * (option.strike - self.level) >= 0
            and watched_span(option.monitoring, option.maturity)[1] == option.maturity
        ):
            return ("the option is knocked out before it is in the money, so it is worth only its rebate",)
        if option.knock and self.contract.level <= 0:
            return ("the spot is at or beyond the barrier, which is no breach, as time 0 is not a date",)
        return ()

    def _idle_keys(self) -> Iterator[str]:
        option = self.contract.option
        if option.paid and not (option.payoff == "cash" and option.knocks_in):
            remark = "paid changes nothing, as only a cash knock-in can be paid before expiry"
            if option.rebate and option.rebate_at_hit:
                remark += '; the rebate is paid at the hit, unless you write rebate_paid = "at-expiry"'
            yield remark
        if option.rebate_paid and not option.rebate:
            yield "rebate_paid changes nothing, as there is no rebate"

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
        if option.knock is None:
            words = f"The price of a plain {what.words}, with no barrier and maturity {{}} (in years)"
            return line(words, *what.numbers, option.maturity)
        knock = f"{'an' if option.sign > 0 else 'a'} {option.knock.replace('-', '-and-')}"
        dates = watched(option.monitoring, option.maturity)
        words = (
            f"The price of {knock} {what.words}, barrier {{}} ({dates.words}) and maturity {{}} (in years)"
        )
        return line(words, *what.numbers, self.level, *dates.numbers, option.maturity)

    def _rebate(self) -> list[Line]:
        option = self.contract.option
        when = "at expiry if it never knocks in" if option.knocks_in else "at expiry if it knocks out"
        if option.rebate_at_hit:
            when = "at the hit"
        return [line(f"Rebate: {{}}, paid {when}", option.rebate)] if option.rebate else []
