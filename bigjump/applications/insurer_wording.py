"""An insurer's book in words."""

import math
from dataclasses import dataclass

from bigjump.applications.claims import Claims, Priced, Treaty
from bigjump.applications.insurer import Book
from bigjump.applications.remote_tail import remote_tail
from bigjump.applications.wording import Line, Scale, Wording, component_line, line, percentage

_HIGH_LOADING = 5.0


@dataclass(frozen=True)
class InsurerWording(Wording):
    book: Book

    quantity = "probability of ruin"
    time_label = "years"
    path_label = "surplus"
    level_label = "ruin"
    jump_label = "net claim"

    @property
    def level(self) -> float:
        return 0.0

    @property
    def overshoot_label(self) -> str:
        """If only the horizon counts, the path goes on after it first falls below 0."""
        return "first deficit" if self.book.insurer.monitoring == "end" else "deficit"

    @property
    def scale(self) -> Scale:
        return Scale(self.book.insurer.capital, -1)

    @property
    def remarks(self) -> tuple[str, ...]:
        high_loading = percentage("loading", self.book.insurer.loading or 0.0, _HIGH_LOADING)
        return (*self._fate(), *high_loading, *remote_tail(self.book.claims, self.book.accounts.gross_claims))

    def _fate(self) -> tuple[str, ...]:
        insurer, accounts = self.book.insurer, self.book.accounts
        if not self.book.retained and accounts.net_premium >= 0:
            return ("the treaty cedes every claim in full, so there is no ruin",)
        if insurer.horizon == math.inf and accounts.margin <= 0:
            return (
                "ruin is certain, as the horizon is infinite and the net premium is not above the expected claims",
            )
        if accounts.net_premium < 0:
            if insurer.capital + accounts.net_premium * insurer.horizon < 0:
                return (
                    "ruin is certain, as the treaty's price uses up the premium and the capital, even with no claim",
                )
            return ("the treaty costs more than the whole premium",)
        return ("the net premium is below the expected net claims",) if accounts.margin < 0 else ()

    def lines(self) -> list[Line]:
        book, accounts = self.book, self.book.accounts
        lines = [self._question(), *(_claims(place, claims) for place, claims in enumerate(book.claims, 1))]
        lines.append(_premium("Gross premium", book.insurer, accounts.gross_premium, accounts.gross_claims))
        if book.treaty:
            lines.append(_treaty(book.treaty))
            lines.append(
                _premium("Treaty premium", book.treaty, accounts.ceded_premium, accounts.ceded_claims)
            )
        net = "Net premium: {} a year, for expected claims of {}; the margin is {} a year"
        return [*lines, line(net, accounts.net_premium, accounts.net_claims, accounts.margin)]

    def _question(self) -> Line:
        insurer = self.book.insurer
        start = "The probability of ruin: that the surplus, from a capital of {},"
        if insurer.horizon == math.inf:
            return line(f"{start} ever falls below 0", insurer.capital)
        when = "is below 0 at time {}" if insurer.monitoring == "end" else "falls below 0 by time {}"
        return line(f"{start} {when} (in years)", insurer.capital, insurer.horizon)


def _claims(place: int, claims: Claims) -> Line:
    words, numbers = component_line(f"Claims {place}", claims.sizes)
    if claims.limit == math.inf:
        return Line(words, numbers)
    return line(f"{words}; each pays at most {{}}", *numbers, claims.limit)


def _premium(title: str, priced: Priced, premium: float, expected: float) -> Line:
    words = f"{title}: {{}} a year, for expected claims of {{}}"
    if not 0 < expected < math.inf:
        return line(words, premium, expected)
    loading = priced.loading if priced.loading is not None else round(premium / expected - 1, 10)
    return line(f"{words}, which is a loading of {{}}%", premium, expected, 100 * loading)


def _treaty(treaty: Treaty) -> Line:
    words = "Treaty: each claim cedes {}% of its part above {}"
    if treaty.limit == math.inf:
        return line(f"{words}, without limit", 100 * treaty.share, treaty.retention)
    return line(f"{words}, in a layer {{}} wide", 100 * treaty.share, treaty.retention, treaty.limit)
