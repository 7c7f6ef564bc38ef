"""The tail value at risk and each line's part of it, beside a capital that was solved for at the horizon."""

import math
from typing import NamedTuple

from bigjump.applications.insurer import Book
from bigjump.applications.insurer_wording import InsurerWording
from bigjump.errors import InputError
from bigjump.solving.equation import Equation
from bigjump.solving.findings import Findings, Solution
from bigjump.spec import Cell


class _Figure(NamedTuple):
    value: float = math.nan
    std_error: float = math.nan


def has_tail(equation: Equation) -> bool:
    """Whether the solution is a quantile of the loss."""
    wording = equation.example.cells[0].wording
    if not isinstance(wording, InsurerWording) or equation.number.place != ("insurer", "capital"):
        return False
    return wording.book.insurer.monitoring == "end" and wording.book.insurer.measure == "ruin"


def tail_columns(equation: Equation, cell: Cell, found: Findings, precision: float) -> dict[str, float]:
    """`cell` is the point at any capital. If there is no tail value, the solution gets a flag that says why."""
    assert isinstance(cell.wording, InsurerWording)
    book = cell.wording.book
    figures = dict.fromkeys(["", *(f".{name}" for name in book.line_names)], _Figure())
    for solution in found.solutions[:1]:
        if not book.retained:
            solution.flags.append("there is no tvar, as the insurer keeps no claims")
        elif book.capped_at < math.inf:
            solution.flags.append("tvar is infinite, as the claims that the insurer keeps have no mean")
            figures[""] = _Figure(math.inf)
        else:
            figures |= _estimated(book, equation, solution, precision)
    columns: dict[str, float] = {}
    for suffix, figure in figures.items():
        columns |= {f"tvar{suffix}": figure.value, f"tvar_std_error{suffix}": figure.std_error}
    return columns


def _estimated(book: Book, equation: Equation, solution: Solution, precision: float) -> dict[str, _Figure]:
    """By their columns' suffix: the mean loss beyond the quantile, and each named line's mean net claims there."""
    from bigjump.estimators.years.tail import NoTail, Quantile, tail_of  # only this needs Numba

    quantile = Quantile(equation.target, solution.value, solution.upper - solution.lower, solution.jumps)
    problem = book.with_capital(solution.value).by_line()
    try:
        means, errors = tail_of(problem, quantile, equation.example.seed, precision)
    except (InputError, NoTail) as reason:
        solution.flags.append(f"there is no tvar: {reason}")
        return {}
    figures = {"": _Figure(float(means[0]), float(errors[0]))}
    names = [line.name for line in problem.years.lines]
    for name in book.line_names:  # a line that the treaties take whole is not among those
        places = [place for place, own in enumerate(names, 1) if own == name]
        figures[f".{name}"] = _Figure(float(means[places].sum()), float(errors[places].sum()))
    return figures
