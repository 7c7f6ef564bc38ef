"""An insurer's book as the engine's problem.

X is the retained claims less the net premium, so that the surplus is capital - X, and ruin is X above the capital.
It is a Lévy process unless the book has contagion or annual terms.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from bigjump.applications.cessions import DIGITS, Cession, cession, net_claims
from bigjump.applications.claims import Claims, Contagion, Limit, Priced, Rounding, Treaty, expected
from bigjump.applications.programme import Programme, arranged
from bigjump.applications.wording import reproducible
from bigjump.applications.yearly import lines_and_layers
from bigjump.errors import InputError
from bigjump.levy.base import NonNegative
from bigjump.levy.events import Passage, Payment, Problem, Watched
from bigjump.levy.kinds.retained import Retained
from bigjump.levy.measure import Component, Measure
from bigjump.levy.process import DerivedProcess, Drift, Process
from bigjump.levy.years import JumpLine, Layer, YearlyProblem, Years

_ROUNDING = 1e-11  # a difference within this share of the premium is only what `reproducible` left of 0
_LEAST_ACCURACY = 1e-4  # of a net premium that annual terms enter


class Insurer(Priced):
    capital: NonNegative
    horizon: Limit
    monitoring: Watched = "continuous"
    contagion: Contagion = 0.0
    measure: Literal["ruin", "deficit"] = "ruin"


class Accounts(NamedTuple):
    """Sums for one year. Those of claims and of reinstatements are expected values.

    They leave out what a treaty behind another's annual terms recovers and charges.
    """

    gross_premium: float
    gross_claims: float
    ceded_premium: float
    ceded_claims: float
    net_claims: float
    reinstatement_premium: float = 0.0

    @property
    def net_premium(self) -> float:
        return self._unless_rounding(self.gross_premium - self.ceded_premium)

    @property
    def margin(self) -> float:
        return self._unless_rounding(self.net_premium - self.net_claims - self.reinstatement_premium)

    def _unless_rounding(self, difference: float) -> float:
        return difference if abs(difference) > _ROUNDING * self.gross_premium else 0.0


@dataclass(frozen=True)
class Book:
    insurer: Insurer
    claims: tuple[Claims, ...]
    treaties: tuple[Treaty, ...] = ()
    capped_at: float = math.inf  # a net claim of this size stands for all larger ones: see `with_claims`

    @cached_property
    def programme(self) -> Programme:
        return arranged(self.claims, self.treaties)

    @cached_property
    def retained(self) -> tuple[Component, ...]:
        """The claims after those stages of their lines that have no annual terms."""
        return self.programme.retained

    @property
    def is_yearly(self) -> bool:
        """Whether it must be followed year by year."""
        contagious = self.insurer.contagion or any(claims.contagion for claims in self.claims)
        return bool(self.retained) and bool(contagious or not self.programme.is_folded or self._pays_amount)

    @property
    def _pays_amount(self) -> bool:
        return self.insurer.measure != "ruin"

    def cessions(self, rounded: Rounding = reproducible) -> list[Cession]:
        """One for each treaty."""
        treaties = zip(self.treaties, self.programme.inputs, strict=True)
        return [cession(treaty, inputs, self.insurer.contagion, rounded) for treaty, inputs in treaties]

    @cached_property
    def accounts(self) -> Accounts:
        cessions = self.cessions()
        known = [each for each in cessions if not math.isnan(each.recovery)]
        gross = reproducible(expected(*(claims.paid() for claims in self.claims)))
        ceded = sum(each.recovery for each in known)
        net = reproducible(net_claims(self.claims, self.treaties, cessions))
        premium = sum(each.premium for each in cessions)
        reinstating = sum(each.reinstatement_premium for each in known)
        return Accounts(
            self.insurer.price(gross), gross, float(premium), float(ceded), net, float(reinstating)
        )

    def _kept_share(self, table: int) -> float:
        """The share of a very large claim that the treaties which are not folded leave."""
        treaties = (
            each for each, own in zip(self.treaties, self.programme.unfolded, strict=True) if table in own
        )
        endless = [treaty for treaty in treaties if min(treaty.limit, treaty.yearly_cover) == math.inf]
        stages = {treaty.stage for treaty in endless}
        share = math.prod(1 - sum(each.share for each in endless if each.stage == stage) for stage in stages)
        return share if share > _ROUNDING else 0.0

    @property
    def _with_tails(self) -> tuple[Component, ...]:
        """The retained claims, but for those whose whole tail a treaty with an annual deductible takes."""
        parts = (claims.paid() for table, claims in enumerate(self.programme.kept) if self._kept_share(table))
        return tuple(part for part in parts if part.activity > 0)

    def _check(self) -> None:
        """Refuse a book whose premiums or whose surplus have no meaning."""
        for place, (treaty, inputs) in enumerate(zip(self.treaties, self.programme.inputs, strict=True), 1):
            if inputs is None and treaty.premium is None:
                raise InputError(
                    f"treaty {place} lies behind another treaty's annual terms, where its expected recovery cannot be "
                    "computed; give it a premium in place of its loading"
                )
        kept = self._with_tails
        if expected(*kept) == math.inf:
            index = Measure(kept).tail_index
            cause = f"their tail falls like x^-{index:g}" if index <= 1 else "they reach sizes above 1e300"
            raise InputError(
                f"the claims that the insurer keeps have no mean, as {cause}; give them a limit, or cede them under "
                "a treaty without one"
            )
        if not math.isfinite(self.accounts.gross_premium):
            raise InputError("the gross claims have no mean to put a loading on; give premium in its place")
        if not math.isfinite(self.accounts.ceded_premium):
            raise InputError(
                "the ceded claims have no mean to put treaty.loading on; give treaty.premium instead"
            )
        self._check_digits()
        if self.is_yearly and self.insurer.horizon == math.inf:
            raise InputError(
                "contagion, annual terms and the deficit are followed year by year, which cannot go on for ever; "
                "give a finite horizon"
            )
        if self._pays_amount and not self.retained and self.accounts.net_premium < 0:
            raise InputError("the treaties cede every claim in full, so no deficit is random; remove measure")

    def _check_digits(self) -> None:
        """A treaty that can run out is priced to so many digits, and the net premium must not be lost among them."""
        cessions = zip(self.treaties, self.cessions(), strict=True)
        priced = [
            own.premium for treaty, own in cessions if treaty.loading is not None and own.deducted is None
        ]
        if priced and self.retained:
            kept = Measure(self.retained)
            scale = abs(self._drift_and_margin()[0].slope) + kept.median * max(kept.activity, 1.0)
            if 10.0 ** (1 - DIGITS) * sum(priced) > _LEAST_ACCURACY * scale:
                raise InputError(
                    "the net premium is lost in the rounding of a treaty's huge expected recovery; give both premiums "
                    "as sums, or leave out an annual limit that stands for none"
                )

    def with_capital(self, capital: float) -> "Book":
        return replace(self, insurer=self.insurer.model_copy(update={"capital": capital}))

    def with_claims(self, claims: tuple[Claims, ...], contagion: float) -> "Book":
        """Other claims and another contagion, at this book's premiums.

        Claims without a mean are capped at a size that ruins the insurer whenever it comes, which changes no
        probability. An infinite horizon has no such size, and neither has a deficit.
        """
        insurer = self.insurer.at_premium(self.accounts.gross_premium).model_copy(
            update={"contagion": contagion}
        )
        treaties = (
            treaty.at_premium(own.premium) for treaty, own in zip(self.treaties, self.cessions(), strict=True)
        )
        book = Book(insurer, claims, tuple(treaties))
        if insurer.horizon == math.inf or self._pays_amount:
            return book
        ruinous = 2 * (insurer.capital + max(self.accounts.net_premium, 0.0) * insurer.horizon) or 1.0
        capped = tuple(book._capped(table, ruinous) for table in range(len(claims)))
        return book if capped == claims else replace(book, claims=capped, capped_at=ruinous)

    def _capped(self, table: int, ruinous: float) -> Claims:
        """A table of claims with a limit at which the insurer keeps `ruinous`, if what it keeps has no mean."""
        claims, kept, share = self.claims[table], self.programme.kept[table].paid(), self._kept_share(table)
        if kept.tail_index > 1 or not share:
            return claims
        for treaty, tables in zip(self.treaties, self.programme.unfolded, strict=True):
            most = min(treaty.limit, treaty.yearly_cover)
            if table in tables and most < math.inf:
                ruinous += most
        size = ruinous / share
        while isinstance(kept, Retained):
            size = float(kept.least_gross(np.array(size)))
            kept = kept.gross
        return claims._replace(limit=size)

    def _event(self) -> Passage:
        capital, horizon, monitoring = self.insurer.capital, self.insurer.horizon, self.insurer.monitoring
        if monitoring == "end":  # a payment on the end point, which is what stores know these cells by
            payment = Payment(when="always", low=capital)
            return Passage(level=capital, horizon=horizon, strict=True, payments=(payment,))
        return Passage(level=capital, horizon=horizon, monitoring=monitoring, strict=True)

    def problem(self) -> Problem:
        self._check()
        if self.is_yearly:
            return self._yearly(())
        drift, margin = self._drift_and_margin()
        process = DerivedProcess(mean=-margin, known_drift=drift, rounded_mean=0.0 - self.accounts.margin)
        return Problem(process=process.with_jumps(self.retained), event=self._event(), n=1)

    @property
    def line_names(self) -> list[str]:
        return list(dict.fromkeys(claims.name for claims in self.claims if claims.name))

    def by_line(self) -> YearlyProblem:
        """The question of any book, with each named line as a line of its own."""
        return self._yearly(self.line_names)

    @property
    def layer_treaties(self) -> list[int]:
        """For each layer of the yearly problem, the place of its treaty, from 0."""
        return list(self._lines_and_layers(())[1])

    def _lines_and_layers(self, apart: Collection[str]) -> tuple[tuple[JumpLine, ...], dict[int, Layer]]:
        return lines_and_layers(
            self.programme, self.treaties, [each.premium for each in self.cessions()], apart
        )

    def _yearly(self, apart: Collection[str]) -> YearlyProblem:
        lines, layers = self._lines_and_layers(apart)
        years = Years(
            lines=lines,
            layers=tuple(layers.values()),
            contagion=self.insurer.contagion,
            income=reproducible(0.0 - self._drift_and_margin()[0].slope),
            measure="overshoot" if self._pays_amount else "crossing",
        )
        return YearlyProblem(
            process=Process().with_jumps(self._with_tails), event=self._event(), n=1, years=years
        )

    def _drift_and_margin(self) -> tuple[Drift, float]:
        """To every digit: the net premium is no difference of expected claims, which may be huge beside it."""
        cessions, loading = self.cessions(float), self.insurer.loading
        net = net_claims(self.claims, self.treaties, cessions)
        costs = []  # of each treaty, beyond what the gross premium holds for its claims
        for treaty, own in zip(self.treaties, cessions, strict=True):
            if loading is None or math.isnan(own.recovery):
                costs.append(own.premium)
            elif treaty.loading is None or own.reinstatement_premium:
                costs.append(own.premium - (1 + loading) * own.recovery)
            else:
                costs.append((treaty.loading - loading) * own.recovery)
        premium = _difference(self.insurer.price(net), sum(costs))
        margin = _difference(premium, net) if loading is None else _difference(loading * net, sum(costs))
        return Drift(0.0 - premium, 0.0, float(sum(map(abs, costs)))), margin


def _difference(income: float, cost: float) -> float:
    """0 where the two agree as closely as expected claims can be computed."""
    return 0.0 if math.isclose(income, cost, rel_tol=1e-13) else income - cost
