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
from bigjump.levy.process import DerivedProcess, Drift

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
            index = Measure(self.retained).tail_index
            cause = f"their tail falls like x^-{index:g}" if index <= 1 else "they reach sizes above 1e300"
            raise InputError(
                f"the claims that the insurer keeps have no mean, as {cause}; give them a limit, or cede them under "
                "a treaty without one"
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
        drift, margin = self._drift_and_margin()
        process = DerivedProcess(mean=-margin, known_drift=drift, rounded_mean=0.0 - self.accounts.margin)
        return Problem(process=process.with_jumps(self.retained), event=event, n=1)

    def _drift_and_margin(self) -> tuple[Drift, float]:
        """To every digit: the net premium is no difference of expected claims, which may be huge beside it."""
        _, _, ceded, net = divide(self.claims, self.treaty, float)
        loading, treaty = self.insurer.loading, self.treaty or Treaty(premium=0.0)
        if loading is None:
            cost = treaty.price(ceded)
            premium = _difference(self.insurer.price(net), cost)
            margin = _difference(premium, net)
        else:
            if treaty.loading is None:
                cost = treaty.price(ceded) - (1 + loading) * ceded
            else:
                cost = (treaty.loading - loading) * ceded
            premium, margin = _difference((1 + loading) * net, cost), _difference(loading * net, cost)
        return Drift(0.0 - premium, 0.0, abs(cost)), margin


def _difference(income: float, cost: float) -> float:
    """0 where the two agree as closely as expected claims can be computed."""
    return 0.0 if math.isclose(income, cost, rel_tol=1e-13) else income - cost
