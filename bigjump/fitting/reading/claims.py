"""The amounts and dates in a claims file. Whatever is left out is said to be."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.fitting.period import Period, dated_period, stated_period
from bigjump.fitting.reading import columns
from bigjump.fitting.reading.amounts import read_amounts
from bigjump.fitting.reading.cells import Cells, collect, quoted
from bigjump.fitting.reading.dates import read_dates
from bigjump.fitting.reading.layout import find_table
from bigjump.fitting.reading.rows import open_sources
from bigjump.fitting.reading.table import Column
from bigjump.fitting.reading.totals import grand_totals, subtotals

SMALLEST, LARGEST = 1e-15, 1e18  # amounts in any unit of money, with room for a tail beyond them


@dataclass(frozen=True)
class Claims:
    """`notes` say how the file was read, and `warnings` what may be wrong with it."""

    source: str
    column: str
    amounts: Floats
    period: Period
    notes: list[str]
    warnings: list[str]


def read_claims(
    claims: Any,
    *,
    column: str | None = None,
    date_column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    years: float | None = None,
    drop_invalid: bool = False,
) -> Claims:
    table = find_table(open_sources(claims, sheet))
    notes = [f"row {number} is no claim, and was skipped: {quoted(cells)}" for number, cells in table.skipped]
    warnings: list[str] = []
    money = columns.amount_column(table) if column is None else columns.named_column(table, column)
    if column is None and (others := [c for c in columns.amount_candidates(table) if c is not money]):
        notes.append(f"these columns also hold numbers, and were not used: {columns.listed(others)}")
    warnings += columns.signs_of_other_rows(table, money)
    when = None if date_column is None else columns.named_column(table, date_column)
    try:
        when = when or columns.date_column(table, money)
    except InputError as error:
        if years is None:
            raise
        warnings.append(f"the yearly counts were not checked: {error}")

    cells = collect(table, money, when)
    notes += [f"row {number} is no claim, and was skipped: {quoted(text)}" for number, text in cells.footer]
    amounts = read_amounts(cells.amounts, decimal, table.source.separator, cells.where(cells.amounts))
    kept = _valid(cells, amounts, drop_invalid, warnings)
    period = _period(cells, kept, when, years, warnings)
    return Claims(table.source.name, money.name, amounts[kept], period, notes, warnings)


def _valid(cells: Cells, amounts: Floats, drop_invalid: bool, warnings: list[str]) -> Any:
    """The places of the claims."""
    is_claim = np.ones(len(amounts), bool)
    for end in grand_totals(amounts):
        is_claim[end] = False
        warnings.append(f"{cells.where(cells.amounts)(end)} is the total of the others, and was left out")
    if totals := subtotals(amounts, is_claim, cells.totals):
        raise InputError(
            f"{cells.source} has a total among its claims, in {cells.some(totals)}; remove such rows"
        )
    faults = {
        "is missing or not a number": np.isnan(amounts),
        "is zero": amounts == 0,
        "is negative": amounts < 0,
        f"is not between {SMALLEST:g} and {LARGEST:g}": (amounts > LARGEST)
        | ((amounts > 0) & (amounts < SMALLEST)),
    }
    found = {fault: np.flatnonzero(wrong & is_claim) for fault, wrong in faults.items()}
    said = "; ".join(
        f"the amount {fault} in {cells.some(places)} ({cells.amounts[places[0]].strip()[:40]!r})"
        for fault, places in found.items()
        if len(places)
    )
    if said and not drop_invalid:
        raise InputError(f"{cells.source}: {said}. Correct such rows, or leave them out with --drop-invalid")
    dropped = np.concatenate(list(found.values()))
    if said:
        warnings.append(f"{len(dropped):,} of the rows of {cells.source} were left out: {said}")
    is_claim[dropped] = False
    return np.flatnonzero(is_claim)


def _period(cells: Cells, kept: Any, when: Column | None, years: float | None, warnings: list[str]) -> Period:
    """With `years` given, the dates serve only to check the yearly counts, so a fault in them is a warning."""
    fix = "give the number of years that the claims cover with --years"
    if when is None or not len(kept):
        if years is None and len(kept):
            raise InputError(f"{cells.source} has no column of dates or years; {fix}")
        return Period(years or 1.0, "as given")
    where = cells.where(cells.dates)
    try:
        days, doubt = read_dates(cells.dates, where)
        if len(undated := kept[days[kept, 0] == 0]):
            example = cells.dates[undated[0]].strip()[:40]
            raise InputError(
                f"{cells.source}: there is no date or year in {cells.some(undated)} ({example!r})"
            )
        found = dated_period(days[kept], when.name, lambda place: where(kept[place]))
    except InputError as error:
        if years is None:
            raise InputError(f"{error}. Correct that, or {fix}") from None
        warnings.append(f"the yearly counts were not checked: {error}")
        return Period(years, "as given")
    warnings += [doubt] * bool(doubt)
    return found if years is None else stated_period(found, years, warnings)
