"""The tail value at risk of an insurer's loss at the horizon, and each line's part of it."""

import math
from typing import NamedTuple

from bigjump.applications.insurer import Book
from bigjump.errors import InputError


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


def tail_value(book: Book, probability: float, seed: int, precision: float, on_atom: bool) -> TailValue:
    """The capital of `book` was solved for this `probability`, from cells of this `precision`.

    Unless the capital is `on_atom` of the loss, capital + E (loss - capital)^+ / probability is least at the true
    quantile, where it is the tail value at risk (Rockafellar and Uryasev). So the capital's error hardly changes it.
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

    excess, error, change = float(tail.means[0]), float(tail.errors[0]), 0.0
    if not on_atom:
        change = tail.overshoot[0] / probability - excess
        # An atom that the search did not notice would make the change wrong.
        excess, error = excess + change, math.hypot(tail.overshoot[1] / probability, change / 2)
    lines, whole = dict.fromkeys(book.line_names, Figure(0.0, 0.0)), tail.means[1:].sum() or math.inf
    for line, mean, own_error in zip(problem.years.lines, tail.means[1:], tail.errors[1:], strict=True):
        if line.name:  # the lines share the small change, so that they still add up to the whole
            value, std_error = lines[line.name]
            value += mean * (1 + change / whole)
            lines[line.name] = Figure(float(value), std_error + math.hypot(own_error, change))
    return TailValue(Figure(book.insurer.capital + excess, error), lines)
