"""Where to begin looking, and whether the estimate is known to be monotone in the unknown.

These are guesses in the user's own units. A poor one costs a few more cells, as the search goes on beyond it.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.applications.free_model import ModelWording
from bigjump.applications.insurer import Book
from bigjump.applications.insurer_wording import InsurerWording
from bigjump.applications.option import Contract
from bigjump.applications.option_wording import OptionWording
from bigjump.levy.events import Problem, Ruin
from bigjump.levy.measure import Measure
from bigjump.spec import Cell, Number

_SIZES = 2.0 ** np.arange(-70, 70, 0.25)
_LONGEST_HORIZON = 100.0  # years that stand for an infinite horizon
_SPAN = 16.0  # as a factor to each side of the written value of a number of which nothing else is known
_DEVIATIONS = 8.0  # of the log price, to each side of the spot


class Start(NamedTuple):
    """The first values to try lie from `low` to `high`. `direction` is the sign of the slope, or 0 if it may change."""

    low: float
    high: float
    direction: int = 0
    may_scout: bool = True  # whether values far beyond these may be tried without a sign of a solution there


def start_for(number: Number, cell: Cell, target: float) -> Start:
    """`cell` is the question at any allowed value of the unknown."""
    wording = cell.wording
    if isinstance(wording, InsurerWording):
        found = _insurer(
            number.place[1:], wording.book, min(target, 0.5) if not cell.problem.is_probability else target
        )
        if found and not cell.problem.is_probability and wording.book.insurer.monitoring != "end":
            found = found._replace(direction=0)  # a ruin that is put off may be the deeper for it
    elif isinstance(wording, OptionWording):
        found = _option(number.place[1:], wording.contract, cell.levy_problem)
    elif isinstance(wording, ModelWording):
        found = _near(number)
    else:
        found = _event(number, cell.levy_problem)
    return found or _around(number)


def _written(number: Number) -> float | None:
    return number.value if isinstance(number.value, int | float) and math.isfinite(number.value) else None


def _around(number: Number, span: float = _SPAN, direction: int = 0) -> Start:
    if math.isfinite(number.high - number.low):
        return Start(number.low, number.high, direction)
    if number.low == -math.inf:
        size = abs(_written(number) or 1 / span)
        return Start(-span * size, span * size, direction)
    distance = (_written(number) or number.low) - number.low or 1.0
    return Start(number.low + distance / span, number.low + distance * span, direction)


def _near(number: Number) -> Start | None:
    """Only its estimator knows which values a number of a [model] may have."""
    value = _written(number)
    return (
        Start(min(value / 1.25, value * 1.25), max(value / 1.25, value * 1.25), may_scout=False)
        if value
        else None
    )


def _event(number: Number, problem: Problem) -> Start | None:
    directions = {"a": -1, "b": 1 if isinstance(problem.event, Ruin) else -1, "c": 1}
    if number.place[0] == "event" and number.place[1] in directions:
        return _around(number, 1.5, directions[number.place[1]])
    return None


def _insurer(place: tuple[str, ...], book: Book, target: float) -> Start | None:
    accounts, years = book.accounts, min(book.insurer.horizon, _LONGEST_HORIZON)
    if place == ("capital",):
        kept = Measure(book.retained)
        large = _size_at(kept, min(target / years, kept.activity / 2))
        spread = math.sqrt(2 * math.log(1 / target) * years * kept.moment(2, 0.0, large))
        if accounts.margin > 0:  # then the diffusion's bound for an infinite horizon holds too
            spread = min(spread, spread**2 / years / (4 * accounts.margin))
        guess = max(large, spread) + (-accounts.margin * years if -math.inf < accounts.margin < 0 else 0.0)
        return Start(guess / 1.3, guess * 1.3, -1)
    if place[-1] in ("premium", "loading"):
        expected = accounts.ceded_claims if place[0] == "treaty" else accounts.gross_claims
        expected = next((each for each in (expected, accounts.net_claims) if 0 < each < math.inf), 1.0)
        ends = (expected, 1.5 * expected) if place[-1] == "premium" else (0.0, 0.5)
        return Start(*ends, 1 if place[0] == "treaty" else -1)
    if place == ("horizon",) and book.insurer.monitoring == "continuous":
        return Start(1.0, 4.0, 1)
    if place[-1] == "contagion":
        return Start(0.0, 1.0)
    if place[-1] in ("annual_deductible", "annual_limit") and 0 < accounts.gross_claims < math.inf:
        return Start(accounts.gross_claims / 64, 4 * accounts.gross_claims)
    if place[-1] in ("retention", "limit"):  # from below nearly all claims to above all that matter
        claims = Measure(tuple(line.sizes for line in book.claims))
        rare = min(target / years, claims.activity) / 100
        return Start(_size_at(claims, 0.9 * claims.activity) / 4, 2 * _size_at(claims, rare))
    return None


def _size_at(claims: Measure, rate: float) -> float:
    """About the size above which claims come at this rate."""
    return float(_SIZES[min(int(np.sum(claims.tail(_SIZES) > rate)), len(_SIZES) - 1)])


def log_deviation(problem: Problem) -> float:
    """Roughly that of an option's log price at maturity, but at most 1."""
    process = problem.process
    variance = process.sigma**2 + process.up.moment(2, 0.0, 1.0) + process.down.moment(2, 0.0, 1.0)
    return min(max(math.sqrt(variance * problem.event.horizon), 1e-6), 1.0)


def _option(place: tuple[str, ...], contract: Contract, problem: Problem) -> Start | None:
    option, spot, deviation = contract.option, contract.asset.spot, log_deviation(problem)

    def prices(centre: float, first: float, second: float, direction: int = 0) -> Start:
        low, high = sorted(centre * math.exp(count * deviation) for count in (first, second))
        return Start(low, high, direction)

    if place == ("strike",):
        return prices(spot, -1, 1, -1 if option.payoff.endswith("call") else 1)
    if place == ("barrier",):
        if option.rebate or (option.paid == "at-hit" and contract.asset.interest < 0):
            return prices(spot, 0, option.sign * _DEVIATIONS)
        return prices(spot, option.sign, 2 * option.sign, -option.sign if option.knocks_in else option.sign)
    if place == ("spot",) and option.is_plain and option.strike:
        return prices(option.strike, -1, 1, option.sign)
    if place == ("spot",):
        return prices(contract.watched_price, -_DEVIATIONS, _DEVIATIONS)
    return Start(1.0, 4.0, 1) if place in (("cash",), ("rebate",)) else None
