"""The claims in a file: their amounts, limits, and dates or rates. Whatever is left out is said to be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.fitting.period import Period, dated_period, stated_period
from bigjump.fitting.reading import columns, values
from bigjump.fitting.reading.cells import ChosenCells, collect, quoted
from bigjump.fitting.reading.dates import read_dates
from bigjump.fitting.reading.layout import find_table
from bigjump.fitting.reading.rows import open_sources
from bigjump.fitting.reading.table import FileColumn, FileTable


@dataclass(frozen=True)
class ClaimsFile:
    """`notes` say how the file was read, and `warnings` what may be wrong with it."""

    source: str
    column: str
    amounts: Floats
    limits: Floats  # infinite where there is none
    rates: Floats | None  # of an event loss table, which has no period
    period: Period
    notes: list[str]
    warnings: list[str]


def read_claims(
    claims: Any,
    *,
    column: str | Sequence[str] = (),
    date_column: str | None = None,
    rate_column: str | None = None,
    limit: str | float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    years: float | None = None,
    drop_invalid: bool = False,
) -> ClaimsFile:
    table = find_table(open_sources(claims, sheet))
    warnings = table.source.check()
    limit_column, common_limit = _limit(table, limit)
    parts = [columns.named_column(table, name) for name in ([column] if isinstance(column, str) else column)]
    date = None if date_column is None else columns.named_column(table, date_column)
    rate = None if rate_column is None else columns.named_column(table, rate_column)
    further = [each for each in (limit_column, rate) if each]

    parts = parts or [columns.amount_column(table, _unused(table, *further, date), warnings)]
    unused = _unused(table, *parts, *further, date)
    warnings += columns.doubts(unused, has_limit=limit is not None, has_rate=rate is not None)
    if not date and not rate:
        date = _date_column(table, unused, years, warnings)

    currencies = [each for each in unused if each.role == "currency"]
    cells = collect(table, [each for each in (*parts, *further, *currencies, date) if each])
    for each in currencies:
        values.check_one_currency(cells, each)
    skipped = [
        f"row {row} is no claim, and was skipped: {quoted(text)}"
        for row, text in table.skipped + cells.footer
    ]
    notes = table.source.notes + skipped

    numbers = values.read_numbers(cells, parts + further, decimal, table.source.separator)
    amounts = values.row_sums(cells, parts, numbers, notes)
    is_claim = values.without_totals(cells, parts, amounts, warnings)
    checked = [("amount", amounts, parts)]
    if rate:
        checked.append(("rate", numbers[rate], [rate]))
    kept = values.valid_places(cells, is_claim, checked, drop_invalid, warnings)
    limits = np.full(len(kept), common_limit)
    if limit_column:
        limits = values.policy_limits(cells, limit_column, numbers[limit_column], kept, warnings)
    return ClaimsFile(
        source=table.source.name,
        column=" + ".join(part.name for part in parts),
        amounts=amounts[kept],
        limits=limits,
        rates=numbers[rate][kept] if rate else None,
        period=Period(1.0, "") if rate else _period(cells, kept, date, years, warnings),
        notes=notes,
        warnings=warnings,
    )


def refusal(reason: str, warnings: list[str]) -> InputError:
    """With the doubts so far, as one of them may be the real cause."""
    return InputError(". Also, ".join([reason, *warnings]))


def _limit(table: FileTable, limit: str | float | None) -> tuple[FileColumn | None, float]:
    """A column of limits, or else the one limit of all claims."""
    if limit is None:
        return None, math.inf
    column = columns.find_column(table, limit) if isinstance(limit, str) else None
    if column:
        return column, math.inf
    try:
        amount = float(limit)
    except ValueError:
        amount = math.nan
    if not amount > 0:
        raise InputError(
            f"limit = {limit!r} must be a positive amount, such as 250000, or a column of {table.source.name} "
            f"({columns.listed(table.columns)})"
        )
    return None, amount


def _unused(table: FileTable, *named: FileColumn | None) -> list[FileColumn]:
    for column in table.columns:
        if named.count(column) > 1:
            raise InputError(f"column {column.name!r} of {table.source.name} is named twice; give it once")
    return [column for column in table.columns if column not in named]


def _date_column(
    table: FileTable, unused: list[FileColumn], years: float | None, warnings: list[str]
) -> FileColumn | None:
    try:
        return columns.date_column(table, unused)
    except InputError as error:
        if years is None:
            raise
        warnings.append(f"the yearly counts were not checked: {error}")
        return None


def _period(
    cells: ChosenCells, kept: values.Places, date: FileColumn | None, years: float | None, warnings: list[str]
) -> Period:
    """With `years` given, the dates serve only to check the yearly counts, so a fault in them is a warning."""
    fix = "give the number of years that the claims cover with --years"
    if date is None or not len(kept):
        if years is None and len(kept):
            raise refusal(f"{cells.source} has no column of dates or years; {fix}", warnings)
        return Period(years or 1.0, "as given")
    where = cells.where(date)
    try:
        days, doubt = read_dates(cells.texts[date], where)
        undated = kept[days[kept, 0] == 0]
        if len(undated):
            raise InputError(f"{cells.source}: there is no date or year in {cells.some(undated, date)}")
        found = dated_period(days[kept], date.name, lambda place: where(kept[place]))
    except InputError as error:
        if years is None:
            raise InputError(f"{error}. Correct that, or {fix}") from None
        warnings.append(f"the yearly counts were not checked: {error}")
        return Period(years, "as given")
    if doubt:
        warnings.append(doubt)
    return found if years is None else stated_period(found, years, warnings)
