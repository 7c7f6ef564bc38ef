"""The period that the claims cover."""

import calendar
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from bigjump.errors import InputError

# A stretch in which this many claims were due and none came (a chance of 0.7%) is taken not to be covered.
_QUIET_END = 5.0
_QUIET_YEARS = 15.0  # the same for a stretch between claims, of which there are many
_YEARS_TOLERANCE = 0.05  # how far a stated number of years may lie from the dates' without a warning


@dataclass(frozen=True)
class Period:
    """`counts` are the claims in each calendar year, of which the period covers the share `exposures`."""

    years: float
    description: str
    counts: dict[int, int] = field(default_factory=dict)
    exposures: tuple[float, ...] = ()
    claim_years: NDArray[np.int64] | None = None  # each claim's, in the order of the file


def dated_period(days: NDArray[np.int64], column: str, where: Callable[[int], str]) -> Period:
    """Whole calendar years, or whole months at an end where the claims start late or stop early.

    `days` has a row of year, month and day for each claim, with 0 for what is not known.
    """
    year, month = days[:, 0], days[:, 1]
    first, last = int(year.min()), int(year.max())
    counts = np.bincount(year - first)
    _check_no_gap(counts, first, lambda wanted: where(int(np.argmax(year == wanted))))
    before = after = 0  # the months that are not covered
    if month.all():
        before, after = int(month[year == first].min()) - 1, 12 - int(month[year == last].max())
        monthly = len(days) / (12 * len(counts) - before - after)
        before, after = (quiet if quiet * monthly > _QUIET_END else 0 for quiet in (before, after))
    months = np.full(len(counts), 12)
    months[0] -= before
    months[-1] -= after
    span = f"{first} to {last}" if last > first else str(first)
    if before or after:
        span = f"{calendar.month_abbr[before + 1]} {first} to {calendar.month_abbr[12 - after]} {last}"
    by_year = dict(enumerate(counts.tolist(), first))
    description = f"{span}, from column {column!r}"
    return Period(float(months.sum() / 12), description, by_year, tuple(months / 12), year)


def _check_no_gap(counts: NDArray[np.intp], first: int, where: Callable[[int], str]) -> None:
    """One mistyped year would stretch the period, and so thin out the claim rate."""
    held = np.flatnonzero(counts)
    gaps = np.diff(held) - 1
    if len(gaps) and gaps.max() * counts.sum() / len(held) > _QUIET_YEARS:
        below, above = held[gaps.argmax()], held[gaps.argmax() + 1]
        stray = below if counts[:above].sum() < counts[above:].sum() else above
        raise InputError(
            f"there are no claims between {first + below} and {first + above}, so a date may be wrong, such as "
            f"{where(first + stray)}"
        )


def stated_period(dated: Period, years: float, warnings: list[str]) -> Period:
    if abs(years / dated.years - 1) > _YEARS_TOLERANCE:
        warnings.append(
            f"years = {years:g} was used, but the dates cover {dated.years:.4g} ({dated.description})"
        )
    return replace(dated, years=years, description=f"as given; the dates are of {dated.description}")
