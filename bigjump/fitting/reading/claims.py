"""The amounts and dates in a claims file. Whatever is left out is said to be."""

import re
from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bigjump.errors import InputError
from bigjump.fitting.period import Period, dated_period, stated_period
from bigjump.fitting.reading import columns, names
from bigjump.fitting.reading.amounts import Where, read_amounts
from bigjump.fitting.reading.dates import read_dates
from bigjump.fitting.reading.layout import find_table
from bigjump.fitting.reading.rows import Row, open_sources
from bigjump.fitting.reading.table import Column, Table
from bigjump.levy.base import Floats

MOST_CLAIMS = 5_000_000
SMALLEST, LARGEST = 1e-15, 1e18  # amounts in any unit of money, with room for a tail beyond them

_TOTAL = re.compile(r"\W*((grand|sub)\W?)?(totals?|totaal|totale|sum|summe|summa|gesamt|i alt)[\W\d]*", re.I)
_TOTAL_TOLERANCE = 1e-4  # a total may add up amounts that were rounded afterwards
_ROWS_NAMED = 5


@dataclass(frozen=True)
class Claims:
    """`notes` say how the file was read, and `warnings` what may be wrong with it."""

    source: str
    column: str
    amounts: Floats
    period: Period
    notes: list[str]
    warnings: list[str]


@dataclass
class _Cells:
    """The text of the chosen columns, for each row that is not empty."""

    source: str
    rows: "array[int]" = field(default_factory=lambda: array("q"))
    amounts: list[str] = field(default_factory=list)
    dates: list[str] = field(default_factory=list)
    totals: list[int] = field(default_factory=list)  # the places of rows that call themselves one
    footer: list[Row] = field(default_factory=list)

    def where(self, texts: list[str]) -> Where:
        return lambda place: f"{texts[place].strip()[:40]!r} in row {self.rows[place]} of {self.source}"

    def some(self, places: Any) -> str:
        more = f" and {len(places) - _ROWS_NAMED:,} more" if len(places) > _ROWS_NAMED else ""
        return f"row{'s' * (len(places) > 1)} {', '.join(str(self.rows[at]) for at in places[:_ROWS_NAMED])}{more}"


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
    notes = [
        f"row {number} is no claim, and was skipped: {_quoted(cells)}" for number, cells in table.skipped
    ]
    warnings: list[str] = []
    money = columns.amount_column(table) if column is None else columns.named_column(table, column)
    if column is None and (others := [c for c in columns.amount_candidates(table) if c is not money]):
        notes.append(f"these columns also hold numbers, and were not used: {columns.listed(others)}")
    when = None if date_column is None else columns.named_column(table, date_column)
    try:
        when = when or columns.date_column(table, money)
    except InputError as error:
        if years is None:
            raise
        warnings.append(f"the yearly counts were not checked: {error}")

    cells = _collect(table, money, when)
    notes += [f"row {number} is no claim, and was skipped: {_quoted(text)}" for number, text in cells.footer]
    amounts = read_amounts(cells.amounts, decimal, table.source.separator, cells.where(cells.amounts))
    kept = _valid(cells, amounts, drop_invalid, warnings)
    period = _period(cells, kept, when, years, warnings)
    return Claims(table.source.name, money.name, amounts[kept], period, notes, warnings)


def _quoted(cells: list[str]) -> str:
    return repr(" ".join(filter(None, cells))[:60])


def _collect(table: Table, money: Column, when: Column | None) -> _Cells:
    found, width = _Cells(table.source.name), len(table.columns)
    allowed = table.named if table.named > 1 else width
    unit = next((column for column in table.columns if names.is_currency(column.name)), None)
    dates: dict[str, str] = {}  # so that equal dates share one string
    previous = table.first_row
    for number, cells in table.source.rows():
        if number < table.first_row or not "".join(cells).strip():
            continue
        if len(cells) > allowed:
            _check_surplus(table, (number, cells), allowed)
        cells += [""] * (width - len(cells))
        if (found.footer or number > previous + 1) and _is_remark(cells):
            found.footer.append((number, cells))
            continue
        if found.footer:
            raise InputError(
                f"{found.source}, row {found.footer[0][0]}: there is text but no amount; remove the row"
            )
        if unit and cells[unit.place].strip() not in ("", *unit.sample[:1]):
            raise InputError(
                f"{found.source}, row {number}: the currency is {cells[unit.place]!r}, and above it is "
                f"{unit.sample[0]!r}; convert all amounts to one"
            )
        if cells[0][:1].isalpha() and _TOTAL.fullmatch(cells[0]):
            found.totals.append(len(found.rows))
        found.rows.append(previous := number)
        found.amounts.append(cells[money.place])
        if when:
            found.dates.append(dates.setdefault(cells[when.place], cells[when.place]))
        if len(found.rows) > MOST_CLAIMS:
            raise InputError(
                f"{found.source} has more than the limit of {MOST_CLAIMS:,} claims; fit fewer years"
            )
    return found


def _check_surplus(table: Table, row: Row, allowed: int) -> None:
    """A comma inside a number moves all cells after it, even if only an empty one falls off the end."""
    number, cells = row
    shifted = table.source.separator == "," and len(cells) > len(table.columns)
    if shifted or "".join(cells[allowed:]).strip():
        raise InputError(
            f"{table.source.name}, row {number}: {_quoted(cells)} has {len(cells)} cells, and the table has "
            f"{allowed} columns; if a cell holds the separator, as 1,250.50 may, put it in quotes"
        )


def _is_remark(cells: list[str]) -> bool:
    """One cell of several words, such as a source below the table."""
    filled = [cell for cell in cells if cell.strip()]
    return len(filled) == 1 and len(re.findall(r"\b[^\W\d]{2,}", filled[0])) > 1 and bool(cells[0].strip())


def _valid(cells: _Cells, amounts: Floats, drop_invalid: bool, warnings: list[str]) -> Any:
    """The places of the claims."""
    is_claim = np.ones(len(amounts), bool)
    for end in (len(amounts) - 1, 0):
        with np.errstate(all="ignore"):
            others = np.nansum(np.delete(amounts, end))
        if (
            len(amounts) > 2
            and 0 < others < LARGEST
            and abs(amounts[end] - others) <= _TOTAL_TOLERANCE * others
        ):
            is_claim[end] = False
            warnings.append(f"{cells.where(cells.amounts)(end)} is the total of the others, and was left out")
    if totals := [place for place in cells.totals if is_claim[place]]:
        raise InputError(f"{cells.source} has a total among its claims, in {cells.some(totals)}; remove it")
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


def _period(
    cells: _Cells, kept: Any, when: Column | None, years: float | None, warnings: list[str]
) -> Period:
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
