"""An insurer's book as the engine's problem.

X is the retained claims less the net premium, so that the surplus is capital - X, and ruin is X above the capital.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from bigjump.applications.claims import Claims, Limit, Priced, Treaty, divide
from bigjump.errors import InputError
from bigjump.levy.base import NonNegative
from bigjump.levy.events import Passage, Payment, Problem
from bigjump.levy.kinds.retained import Retained
from bigjump.levy.measure import Component, Measure
from bigjump.levy.process import Process

_ROUNDING = 1e-11  # a difference within this share of the premium is only what `reproducible` left of 0


class Insurer(Priced):
    capital: NonNegative
    horizon: Limit
    monitoring: Literal["continuous", "end"] = "continuous"

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.monitoring == "end" and self.horizon == math.inf:
            raise ValueError(
                'monitoring = "end" needs a finite horizon to look at; give one, or remove monitoring'
            )
        return self


class Accounts(NamedTuple):
    """Sums for one year. Those of claims are expected values."""

    gross_premium: float
    gross_claims: float
    ceded_premium: float
    ceded_claims: float
    net_claims: float

    @property
    def net_premium(self) -> float:
        return self._unless_rounding(self.gross_premium - self.ceded_premium)

    @property
    def margin(self) -> float:
        return self._unless_rounding(self.net_premium - self.net_claims)

    def _unless_rounding(self, difference: float) -> float:
        return difference if abs(difference) > _ROUNDING * self.gross_premium else 0.0


@dataclass(frozen=True)
class Book:
    insurer: Insurer
    claims: tuple[Claims, ...]
    treaty: Treaty | None = None

    @property
    def retained(self) -> tuple[Component, ...]:
        return divide(self.claims, self.treaty)[0]

    @cached_property
    def accounts(self) -> Accounts:
        _, gross, ceded, net = divide(self.claims, self.treaty)
        ceded_premium = self.treaty.price(ceded) if self.treaty else 0.0
        return Accounts(self.insurer.price(gross), gross, ceded_premium, ceded, net)

    def _check(self) -> None:
        """Refuse a book whose premiums or whose surplus have no meaning."""
        accounts = self.accounts
        if accounts.net_claims == math.inf:
            raise InputError(
                "the claims that the insurer keeps have no mean, as their tail falls like x^-"
                f"{Measure(self.retained).tail_index:g}; give them a limit, or cede them under a treaty without one"
            )
        if not math.isfinite(accounts.gross_premium):
            raise InputError("the gross claims have no mean to put a loading on; give premium in its place")
        if not math.isfinite(accounts.ceded_premium):
            raise InputError(
                "the ceded claims have no mean to put treaty.loading on; give treaty.premium instead"
            )

    def with_claims(self, claims: tuple[Claims, ...]) -> "Book":
        """Other claims at this book's premiums.

        Those without a mean are capped at a size that ruins the insurer whenever it comes, which changes no
        probability. An infinite horizon has no such size.
        """
        accounts, insurer = self.accounts, self.insurer
        treaty = self.treaty and self.treaty.at_premium(accounts.ceded_premium)
        ruinous = 2 * (insurer.capital + max(accounts.net_premium, 0.0) * insurer.horizon) or 1.0
        capped = []
        for each in claims:
            kept = each.retained(treaty)
            if kept.tail_index <= 1 and insurer.horizon < math.inf:
                gross = kept.least_gross(np.array(ruinous)) if isinstance(kept, Retained) else ruinous
                each = each._replace(limit=float(gross))
            capped.append(each)
        return replace(
            self, insurer=insurer.at_premium(accounts.gross_premium), claims=tuple(capped), treaty=treaty
        )

    def problem(self) -> Problem:
        self._check()
        capital = self.insurer.capital
        payment = Payment(when="always", low=capital) if self.insurer.monitoring == "end" else Payment()
        event = Passage(level=capital, horizon=self.insurer.horizon, strict=True, payments=(payment,))
        process = Process(mean=-self.accounts.margin).with_jumps(self.retained)
        return Problem(process=process, event=event, n=1)
