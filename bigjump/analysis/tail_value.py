"""The tail value at risk of an insurer's loss at the horizon, and each line's part of it."""

import math
from typing import NamedTuple

from bigjump.applications.insurer import Book
from bigjump.errors import InputError

_ERRORS = 4.0  # a chance of ruin that is further than this from the target has jumped past it


class TailValue(NamedTuple):
    tvar: float  # the mean loss given that it exceeds the capital
    std_error: float
    lines: dict[str, float]  # the mean net claims of each named line, given that
    flag: str = ""


def tail_value(book: Book, probability: float, seed: int, precision: float) -> TailValue:
    """The capital of `book` was solved for this `probability`, from cells of this `precision`.

    capital + E (loss - capital)^+ / probability is least at the true quantile, where it is the tail value at risk
    (Rockafellar and Uryasev). So an error in the capital hardly changes it.
    """
    from bigjump.estimators.years.tail import tail_of  # only this needs Numba

    names = book.line_names
    unknown = TailValue(math.nan, math.nan, dict.fromkeys(names, math.nan))
    if not book.retained:
        return unknown._replace(flag="there is no tvar, as the insurer keeps no claims")
    problem = book.by_line()
    try:
        tail = tail_of(problem, seed, precision)
    except InputError as reason:
        return unknown._replace(flag=f"there is no tvar: {reason}")
    chance, chance_error = tail.chance
    if not tail.is_settled:
        return unknown._replace(flag="there is no tvar, as too few paths were ruined to estimate it")
    if not chance:
        return unknown._replace(flag="there is no tvar, as no loss exceeds this capital")

    excess, error = tail.mean_overshoot
    parts = dict.fromkeys(names, 0.0)
    for line, mean in zip(problem.years.lines, tail.lines.tolist(), strict=True):
        if line.name:
            parts[line.name] += mean
    if abs(chance - probability) <= _ERRORS * math.hypot(chance_error, precision * probability):
        # The lines share the small change, so that they still add up to the whole.
        growth = 1 + (tail.overshoot[0] / probability - excess) / (tail.lines.sum() or math.inf)
        excess, error = (figure / probability for figure in tail.overshoot)
        parts = {name: float(growth * mean) for name, mean in parts.items()}
    return TailValue(book.insurer.capital + excess, error, parts)
