"""When the level is watched, and the spans of each year in which a crossing is sought."""

import math
from itertools import pairwise

import numpy as np

from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.years.kernels.model import WINDOW, Calendar, Ints
from bigjump.estimators.years.kernels.steps import TIME_TIE

_MOST_IN_A_YEAR, _MOST = 20, 32
_GRAIN = 2.0**-30  # of a year: windows that differ by less are one, and each ends just after its last date

Span = tuple[float, float]


def year_count(horizon: float, period: float) -> int:
    return math.ceil(horizon / period * (1 - TIME_TIE))


def first_length(calendar: Calendar) -> float:
    return calendar.horizon if calendar.years == 1 else 1.0


def windows(calendar: Calendar, quick: float, pays_overshoot: bool) -> tuple[Records, Ints]:
    """The distinct windows, of which the first is the end of a year, and those of each year.

    Against an income, an early crossing needs less than a late one, so windows double from the time `quick`.
    An infinite time says that X never falls, and so is highest at the last look.
    """
    length = first_length(calendar)
    count = 0 if quick == math.inf else min(max(math.ceil(math.log2(length / quick)), 1), _MOST_IN_A_YEAR)
    ratio = max(2.0, (length / quick) ** (1 / count)) if count else 2.0
    edges = [0.0, *(length * ratio**-k for k in range(count, 0, -1))]
    by_year = [_of_year(calendar, year, edges, tight=True) for year in range(calendar.years)]
    if len({span for spans in by_year for span in spans}) > _MOST:
        by_year = [_of_year(calendar, year, edges, tight=False) for year in range(calendar.years)]
    if quick == math.inf:
        by_year = [[(last, last) for _, last in spans] for spans in by_year]

    places = {(1.0, 1.0, False): 0}
    listed = np.full((calendar.years, len(edges)), -1, np.int64)
    for year, spans in enumerate(by_year):
        listed[year, : len(spans)] = [
            places.setdefault((*span, pays_overshoot), len(places)) for span in spans
        ]
    return np.array(list(places), WINDOW), listed


def _of_year(calendar: Calendar, year: int, edges: list[float], tight: bool) -> list[Span]:
    """The spans between the edges that hold a date. If `tight`, each only runs from its first date to its last."""
    length = calendar.horizon - year if year == calendar.years - 1 else 1.0
    spans = list(pairwise([*(edge for edge in edges if edge < length), length]))
    if not calendar.spacing and not len(calendar.dates):
        return spans
    found: list[Span] = []
    grain = _GRAIN * first_length(calendar)
    for low, high in spans:
        dates = dates_within(calendar, year + low, year + high)
        if dates:
            first, last = (min((round((date - year) / grain) + 1) * grain, high) for date in dates)
            found.append((first, last) if tight else (low, high))
    return found


def dates_within(calendar: Calendar, start: float, stop: float) -> Span | None:
    """The first and the last date after `start` and up to `stop`, as the kernels count them."""
    start, stop = start * (1 + TIME_TIE), stop * (1 + TIME_TIE)
    if not calendar.spacing:
        low, high = np.searchsorted(calendar.dates, [start, stop], side="right")
        return (calendar.dates[low], calendar.dates[high - 1]) if low < high else None
    first = min((math.floor(start / calendar.spacing) + 1) * calendar.spacing, calendar.horizon)
    last = (
        calendar.horizon
        if stop >= calendar.horizon
        else math.floor(stop / calendar.spacing) * calendar.spacing
    )
    return (first, last) if start < first <= stop else None
