"""The tail value at risk of an insurer's loss at the horizon, and each line's part of it."""

import math
from typing import NamedTuple

from bigjump.applications.insurer import Book
from bigjump.errors import InputError
from bigjump.levy.years import YearlyProblem

_SMOOTHING = 7.0  # expected claims, with which under a thousandth of the paths have none
_LEAST = 1e-3  # of the target: a lower probability counts as this, so that an error stays finite


class Figure(NamedTuple):
    value: float = math.nan
    std_error: float = math.nan


class TailValue(NamedTuple):
    tvar: Figure  # the mean loss given that it exceeds the capital
    lines: dict[str, Figure]  # the mean net claims of each named line, given that
    flag: str = ""

    @classmethod
    def unknown(cls, book: Book, flag: str = "") -> "TailValue":
        return cls(Figure(), dict.fromkeys(book.line_names, Figure()), flag)


class Quantile(NamedTuple):
    """What the search for the capital found."""

    probability: float  # its target
    on_atom: bool  # of the loss, so that the probability jumps past the target
    least: float  # the probability at the top of the capital's interval


def tail_value(book: Book, quantile: Quantile, seed: int, precision: float) -> TailValue:
    """The capital of `book` is that quantile, as found from cells of this `precision`.

    Away from an atom, capital + E (loss - capital)^+ / probability is least at the true quantile, where it is the tail
    value at risk (Rockafellar and Uryasev). So the capital's error hardly changes it.
    """
    from bigjump.estimators.years.tail import tail_of  # only this needs Numba

    if not book.retained:
        return TailValue.unknown(book, "there is no tvar, as the insurer keeps no claims")
    if book.capped_at < math.inf:
        flag = "tvar is infinite, as the claims that the insurer keeps have no mean"
        return TailValue.unknown(book, flag)._replace(tvar=Figure(math.inf))
    problem = book.by_line()
    try:
        tail = tail_of(problem, seed, precision)
    except InputError as reason:
        return TailValue.unknown(book, f"there is no tvar: {reason}")
    if not tail.is_settled:
        return TailValue.unknown(book, "there is no tvar, as too few paths were ruined to estimate it")
    if not tail.chance:
        return TailValue.unknown(book, "there is no tvar, as no loss exceeds this capital")

    excess, error, change, doubt = float(tail.means[0]), float(tail.errors[0]), 0.0, 0.0
    if not quantile.on_atom:
        # The share by which the losses above the true quantile may differ from those above this capital.
        doubt = math.hypot(tail.chance / quantile.probability - 1, precision)  # the chance has an error too
        if _may_have_atoms(problem):
            # An atom that the search did not notice would leave fewer losses above it, with a higher mean.
            doubt = max(doubt, quantile.probability / max(quantile.least, _LEAST * quantile.probability) - 1)
        change = tail.overshoot[0] / quantile.probability - excess
        excess += change
        error = math.hypot(tail.overshoot[1] / quantile.probability, excess * doubt / 2)
    lines, whole = dict.fromkeys(book.line_names, Figure(0.0, 0.0)), float(tail.means[1:].sum())
    at_the_capital = (
        problem.event.level + problem.years.income * problem.event.horizon
    )  # the claims and charges
    for line, mean, own_error in zip(problem.years.lines, tail.means[1:], tail.errors[1:], strict=True):
        if line.name:  # the lines share the small change, so that they still add up to the whole
            value, std_error = lines[line.name]
            # The losses that are in doubt lie at the capital, and any share of those may be this line's.
            std_error += math.hypot(own_error, max(mean, max(whole, at_the_capital) - mean) * doubt / 2)
            lines[line.name] = Figure(float(value + mean * (1 + change / (whole or math.inf))), std_error)
    return TailValue(Figure(book.insurer.capital + excess, error), lines)


def _may_have_atoms(problem: YearlyProblem) -> bool:
    """The loss has none to speak of if nearly every path has some claim of no fixed size, and keeps a part of it."""
    layers, lines = problem.years.layers, problem.years.lines
    if sum(layer.share for layer in layers if not layer.retention) > 1 - 1e-9:
        return True
    if not (layers or any(len(line.measure.atoms(0.0, math.inf)[0]) for line in lines)):
        return False
    kept_below = min((layer.retention for layer in layers if layer.retention), default=math.inf)
    year, count = min(problem.event.horizon, 1.0), 0.0
    for line in lines:
        rate = line.measure.mass(0.0, kept_below) - line.measure.atoms(0.0, kept_below)[1].sum()
        count += _as_if_poisson(year * rate, line.contagion)
    return (
        _as_if_poisson(count, problem.years.contagion) * max(math.floor(problem.event.horizon), 1)
        < _SMOOTHING
    )


def _as_if_poisson(count: float, contagion: float) -> float:
    """The mean of a Poisson count that is as often 0 as one of this mean and contagion."""
    return math.log1p(contagion * count) / contagion if contagion else float(count)
