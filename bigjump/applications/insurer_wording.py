"""An insurer's book in words."""

import math
from dataclasses import dataclass

from bigjump.applications.cessions import Cession
from bigjump.applications.claims import Claims, Priced, Treaty
from bigjump.applications.insurer import Book
from bigjump.applications.remote_tail import remote_tail
from bigjump.applications.wording import Line, Scale, Wording, component_line, line, percentage, watched
from bigjump.levy.monitoring import watched_span

DEFICIT = "expected deficit"
_HIGH_LOADING = 5.0


@dataclass(frozen=True)
class InsurerWording(Wording):
    book: Book

    time_label = "years"
    path_label = "surplus"
    level_label = "ruin"
    jump_label = "net claim"

    @property
    def quantity(self) -> str:  # type: ignore[override]
        return "probability of ruin" if self.book.insurer.measure == "ruin" else DEFICIT

    @property
    def level(self) -> float:
        return 0.0

    @property
    def capped_at(self) -> float:
        return self.book.capped_at

    @property
    def _goes_on_below_0(self) -> bool:
        """Only the horizon counts, and yet the path is followed all the way there."""
        return self.book.insurer.monitoring == "end" and not self.book.is_yearly

    @property
    def overshoot_label(self) -> str:
        return "first deficit" if self._goes_on_below_0 else "deficit"

    @property
    def about_marks(self) -> str:
        if not self._goes_on_below_0:
            return ""
        return (
            "time, overshoot and the jumps are those of the surplus's first fall below 0; for those at the horizon, "
            "write monitoring = 1"
        )

    @property
    def scale(self) -> Scale:
        return Scale(self.book.insurer.capital, -1)

    @property
    def remarks(self) -> tuple[str, ...]:
        high_loading = percentage("loading", self.book.insurer.loading or 0.0, _HIGH_LOADING)
        return (*self._fate(), *high_loading, *remote_tail(self.book.claims, self.book.accounts.gross_claims))

    def _fate(self) -> tuple[str, ...]:
        insurer, accounts = self.book.insurer, self.book.accounts
        treaty = "the treaty" if len(self.book.treaties) == 1 else "the programme"
        if not self.book.retained and accounts.net_premium >= 0:
            return (f"{treaty} cedes every claim in full, so there is no ruin",)
        if insurer.horizon == math.inf and accounts.margin <= 0:
            return (
                "ruin is certain, as the horizon is infinite and the net premium is not above the expected claims",
            )
        if accounts.net_premium < 0:
            _, last = watched_span(insurer.monitoring, insurer.horizon)
            if insurer.capital + accounts.net_premium * last < 0:
                return (
                    f"ruin is certain, as {treaty}'s price uses up the premium and the capital, even with no claim",
                )
            return (f"{treaty} costs more than the whole premium",)
        if self._is_accounted_for and accounts.margin < 0:
            return ("the net premium is below the expected net claims",)
        return ()

    @property
    def _is_accounted_for(self) -> bool:
        """Whether the expected net claims are known."""
        return None not in self.book.programme.inputs and math.isfinite(self.book.accounts.net_claims)

    def lines(self) -> list[Line]:
        book, accounts = self.book, self.book.accounts
        lines = [self._question(), *(_claims(place, claims) for place, claims in enumerate(book.claims, 1))]
        if book.insurer.contagion:
            words = (
                "Contagion: each year, a gamma factor of mean 1 and variance {} multiplies all claim rates"
            )
            lines.append(line(words, book.insurer.contagion))
        lines.append(_premium("Gross premium", book.insurer, accounts.gross_premium, accounts.gross_claims))
        in_stages = len({treaty.stage for treaty in book.treaties}) > 1
        for place, (treaty, cession) in enumerate(zip(book.treaties, book.cessions(), strict=True), 1):
            title = "Treaty" if len(book.treaties) == 1 else f"Treaty {place}"
            lines += [_treaty(title, treaty, in_stages), _treaty_premium(f"{title} premium", treaty, cession)]
        return [*lines, self._net_premium()]

    def _net_premium(self) -> Line:
        accounts = self.book.accounts
        net = line("Net premium: {} a year", accounts.net_premium)
        if not self._is_accounted_for:
            return net
        net = _joined(net, line(", for expected claims of {}", accounts.net_claims))
        if accounts.reinstatement_premium:
            net = _joined(net, line(" and reinstatement premiums of {}", accounts.reinstatement_premium))
        return _joined(net, line("; the margin is {} a year", accounts.margin))

    def _question(self) -> Line:
        insurer = self.book.insurer
        start = "The probability of ruin: that the surplus, from a capital of {},"
        if insurer.measure == "deficit":
            start = "The expected deficit at ruin, counting 0 unless the surplus, from a capital of {},"
        if insurer.monitoring not in ("continuous", "end"):
            dates = watched(insurer.monitoring, insurer.horizon)
            return line(
                f"{start} is below 0 when it is {dates.words} (in years)", insurer.capital, *dates.numbers
            )
        if insurer.horizon == math.inf:
            return line(f"{start} ever falls below 0", insurer.capital)
        when = "is below 0 at time {}" if insurer.monitoring == "end" else "falls below 0 by time {}"
        return line(f"{start} {when} (in years)", insurer.capital, insurer.horizon)


def _joined(*parts: Line) -> Line:
    return Line("".join(part.words for part in parts), tuple(x for part in parts for x in part.numbers))


def _verbatim(name: str) -> str:
    """A user's text among words whose braces stand for numbers."""
    return name.replace("{", "{{").replace("}", "}}")


def _claims(place: int, claims: Claims) -> Line:
    title = f"Claims {place} ({_verbatim(claims.name)})" if claims.name else f"Claims {place}"
    parts = [component_line(title, claims.sizes)]
    if claims.limit < math.inf:
        parts.append(line("; each pays at most {}", claims.limit))
    if claims.contagion:
        parts.append(line("; the line has a contagion of {}", claims.contagion))
    return _joined(*parts)


def _premium(title: str, priced: Priced, premium: float, expected: float) -> Line:
    words = f"{title}: {{}} a year, for expected claims of {{}}"
    if not 0 < expected < math.inf:
        return line(words, premium, expected)
    loading = priced.loading if priced.loading is not None else round(premium / expected - 1, 10)
    return line(f"{words}, which is a loading of {{}}%", premium, expected, 100 * loading)


def _treaty_premium(title: str, treaty: Treaty, cession: Cession) -> Line:
    if math.isnan(cession.recovery):
        words = "{} a year; behind another treaty's annual terms, its expected recovery is not computed"
        return line(f"{title}: {words}", cession.premium)
    if not cession.reinstatement_premium:
        return _premium(title, treaty, cession.premium, cession.recovery)
    parts = [
        line(f"{title}: {{}} a year", cession.premium),
        line(" and {} expected for reinstatements", cession.reinstatement_premium),
        line(", for expected claims of {}", cession.recovery),
    ]
    if cession.recovery:
        loading = (cession.premium + cession.reinstatement_premium) / cession.recovery - 1
        parts.append(line(", which is a loading of {}%", 100 * round(loading, 8) + 0.0))
    return _joined(*parts)


def _treaty(title: str, treaty: Treaty, in_stages: bool) -> Line:
    stage = f", in stage {treaty.stage}" if in_stages else ""
    lines = f" of {_verbatim(', '.join(treaty.lines))}" if treaty.lines else ""
    parts = [
        line(
            f"{title}{stage}: each claim{lines} cedes {{}}% of its part above {{}}",
            100 * treaty.share,
            treaty.retention,
        )
    ]
    if treaty.limit < math.inf:
        parts.append(line(", in a layer {} wide", treaty.limit))
    elif treaty.annual_limit == math.inf:
        parts.append(line(", without limit"))
    if treaty.annual_deductible:
        parts.append(line("; the annual deductible is {}", treaty.annual_deductible))
    if treaty.annual_limit < math.inf:
        parts.append(line("; the annual limit is {}", treaty.annual_limit))
    if treaty.reinstatements:
        prices = ", then ".join(["{}%"] * len(treaty.reinstatements))
        parts.append(
            line(f"; it is reinstated at {prices}", *(100 * price for price in treaty.reinstatements))
        )
    elif treaty.reinstatements is not None:
        parts.append(line("; it is not reinstated"))
    return _joined(*parts)
