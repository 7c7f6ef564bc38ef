"""The claims in a file: their amounts, limits, and dates or rates. Whatever is left out is said to be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.fitting.period import Period, dated_period, stated_period
from bigjump.fitting.reading import columns
from bigjump.fitting.reading.amounts import read_amounts
from bigjump.fitting.reading.cells import Cells, collect, quoted
from bigjump.fitting.reading.dates import read_dates
from bigjump.fitting.reading.layout import find_table
from bigjump.fitting.reading.rows import open_sources
from bigjump.fitting.reading.table import Column, Table
from bigjump.fitting.reading.totals import grand_totals, subtotals

SMALLEST, LARGEST = 1e-15, 1e18  # amounts in any unit of money, with room for a tail beyond them

Places = NDArray[np.intp]


@dataclass(frozen=True)
class Claims:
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
) -> Claims:
    table = find_table(open_sources(claims, sheet))
    warnings = table.source.check()
    parts = [columns.named_column(table, name) for name in ([column] if isinstance(column, str) else column)]
    date, rate = (
        None if name is None else columns.named_column(table, name) for name in (date_column, rate_column)
    )
    limit_column, common_limit = _limit(table, limit)
    beside = [each for each in (limit_column, rate) if each]

    free = _unused(table, *parts, *beside, date)
    parts = parts or [columns.amount_column(table, free, warnings)]
    free = [each for each in free if each not in parts]
    warnings += columns.doubts(free, has_limit=limit is not None, has_rate=rate is not None)
    if not date and not rate:
        try:
            date = columns.date_column(table, free)
        except InputError as error:
            if years is None:
                raise
            warnings.append(f"the yearly counts were not checked: {error}")

    currencies = [each for each in free if each.role == "currency"]
    cells = collect(table, [*parts, *beside, *currencies, *filter(None, [date])])
    for each in currencies:
        _check_one_currency(cells, each)
    skipped = [
        f"row {row} is no claim, and was skipped: {quoted(text)}"
        for row, text in table.skipped + cells.footer
    ]
    notes = table.source.notes + skipped

    numbers = _numbers(cells, parts + beside, decimal, table.source.separator)
    amounts = _sum(cells, parts, numbers, notes)
    is_claim = _without_totals(cells, parts, amounts, warnings)
    checked = [("amount", amounts, parts)]
    if rate:
        checked.append(("rate", numbers[rate], [rate]))
    kept = _valid(cells, is_claim, checked, drop_invalid, warnings)
    limits = np.full(len(kept), common_limit)
    if limit_column:
        limits = _limits(cells, limit_column, numbers[limit_column], kept, warnings)
    return Claims(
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


def _limit(table: Table, limit: str | float | None) -> tuple[Column | None, float]:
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


def _unused(table: Table, *named: Column | None) -> list[Column]:
    for column in table.columns:
        if named.count(column) > 1:
            raise InputError(f"column {column.name!r} of {table.source.name} is named twice; give it once")
    return [column for column in table.columns if column not in named]


def _check_one_currency(cells: Cells, column: Column) -> None:
    for row, text in zip(cells.rows, cells.texts[column], strict=True):
        if column.sample and text.strip() not in ("", column.sample[0]):
            raise InputError(
                f"{cells.source}, row {row}: the currency is {text!r}, and above it is {column.sample[0]!r}; "
                "convert all amounts to one"
            )


def _numbers(cells: Cells, chosen: list[Column], decimal: str | None, separator: str) -> dict[Column, Floats]:
    """Read together, since a file has one decimal mark and one currency."""
    texts = [text.strip() for column in chosen for text in cells.texts[column]]
    values = read_amounts(texts, decimal, separator, cells.where(*chosen))
    return dict(zip(chosen, values.reshape(len(chosen), -1), strict=True))


def _is_blank(cells: Cells, column: Column) -> NDArray[np.bool_]:
    return np.array([text.strip() in ("", "-") for text in cells.texts[column]])


def _sum(cells: Cells, parts: list[Column], numbers: dict[Column, Floats], notes: list[str]) -> Floats:
    if len(parts) == 1:
        return numbers[parts[0]]
    total = np.zeros(len(cells.rows))
    for part in parts:
        blank = _is_blank(cells, part)
        if blank.any():
            notes.append(
                f"column {part.name!r} is empty in {cells.some(np.flatnonzero(blank))}, which counts as 0"
            )
        total += np.where(blank, 0.0, numbers[part])
    return total


def _without_totals(
    cells: Cells, parts: list[Column], amounts: Floats, warnings: list[str]
) -> NDArray[np.bool_]:
    is_claim = np.ones(len(amounts), bool)
    for end in grand_totals(amounts):
        is_claim[end] = False
        warnings.append(f"{cells.where(*parts)(end)} is the total of the others, and was left out")
    totals = subtotals(amounts, is_claim, cells.totals)
    if totals:
        raise InputError(
            f"{cells.source} has a total among its claims, in {cells.some(totals)}; remove such rows"
        )
    return is_claim


def _valid(
    cells: Cells,
    is_claim: NDArray[np.bool_],
    checked: list[tuple[str, Floats, list[Column]]],
    drop_invalid: bool,
    warnings: list[str],
) -> Places:
    """The claims whose numbers are all positive. `checked` has each number's name, values and columns."""
    is_valid, said = is_claim.copy(), []
    for name, values, origin in checked:
        faults = {
            "is missing or not a number": np.isnan(values),
            "is zero": values == 0,
            "is negative": values < 0,
            f"is not between {SMALLEST:g} and {LARGEST:g}": (values > LARGEST)
            | ((values > 0) & (values < SMALLEST)),
        }
        for fault, wrong in faults.items():
            places = np.flatnonzero(wrong & is_claim)
            if len(places):
                said.append(f"the {name} {fault} in {cells.some(places, *origin)}")
                is_valid[places] = False
    if said and not drop_invalid:
        fix = "Correct such rows, or leave them out with --drop-invalid"
        raise InputError(f"{cells.source}: {'; '.join(said)}. {fix}")
    if said:
        dropped = is_claim.sum() - is_valid.sum()
        warnings.append(f"{dropped:,} of the rows of {cells.source} were left out: {'; '.join(said)}")
    return np.flatnonzero(is_valid)


def _limits(cells: Cells, column: Column, limits: Floats, kept: Places, warnings: list[str]) -> Floats:
    """Files write "no limit" in many ways, such as 0, -99 or a word. All but an empty cell get a warning."""
    is_limit = limits[kept] > 0
    odd = kept[~is_limit & ~_is_blank(cells, column)[kept]]
    if len(odd):
        warnings.append(
            f"column {column.name!r} has no positive number in {cells.some(odd, column)}, which was taken as no limit"
        )
    return np.where(is_limit, limits[kept], math.inf)


def _period(
    cells: Cells, kept: Places, date: Column | None, years: float | None, warnings: list[str]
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
