"""The text of the chosen columns, from all of a table's rows."""

import re
from array import array
from dataclasses import dataclass, field
from typing import Any

from bigjump.errors import InputError
from bigjump.fitting.reading import names
from bigjump.fitting.reading.amounts import Where
from bigjump.fitting.reading.rows import Row
from bigjump.fitting.reading.table import Column, Table

MOST_CLAIMS = 5_000_000

_TOTAL = re.compile(r"\W*((grand|sub)\W?)?(totals?|totaal|totale|sum|summe|summa|gesamt|i alt)[\W\d]*", re.I)
_ROWS_NAMED = 5


@dataclass
class Cells:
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


def collect(table: Table, money: Column, when: Column | None) -> Cells:
    """One pass over the file, which keeps only the chosen columns. The usual row must take few steps."""
    found, width = Cells(table.source.name), len(table.columns)
    allowed = table.named if table.named > 1 else width
    unit = next((column for column in table.columns if names.is_currency(column.name)), None)
    rows, amounts, dates, footer = found.rows, found.amounts, found.dates, found.footer
    first = previous = table.first_row
    amount_at, date_at = money.place, when.place if when else None
    for number, cells in table.source.rows():
        if number < first:
            continue
        if not width == len(cells) <= allowed:
            _check_surplus(table, (number, cells), allowed)
            cells += [""] * (width - len(cells))
        if not (amount := cells[amount_at].strip()) and not "".join(cells).strip():
            continue
        if footer or number > previous + 1:
            if _is_remark(cells):
                footer.append((number, cells))
                continue
            if footer:
                raise InputError(
                    f"{found.source}, row {footer[0][0]}: there is text but no amount; remove the row"
                )
        if unit and cells[unit.place].strip() not in ("", *unit.sample[:1]):
            raise InputError(
                f"{found.source}, row {number}: the currency is {cells[unit.place]!r}, and above it is "
                f"{unit.sample[0]!r}; convert all amounts to one"
            )
        if cells[0] >= "A" and _TOTAL.fullmatch(cells[0]):  # which spares digits the pattern
            found.totals.append(len(rows))
        rows.append(previous := number)
        amounts.append(amount)
        if date_at is not None:
            dates.append(cells[date_at])
        if number > MOST_CLAIMS and len(rows) > MOST_CLAIMS:
            raise InputError(
                f"{found.source} has more than the limit of {MOST_CLAIMS:,} claims; fit fewer years"
            )
    return found


def quoted(cells: list[str]) -> str:
    return repr(" ".join(filter(None, cells))[:60])


def _check_surplus(table: Table, row: Row, allowed: int) -> None:
    """A comma inside a number moves all cells after it, even if only an empty one falls off the end."""
    number, cells = row
    shifted = table.source.separator == "," and len(cells) > len(table.columns)
    if "".join(cells[allowed:]).strip() or (shifted and len(cells) > allowed and "".join(cells).strip()):
        raise InputError(
            f"{table.source.name}, row {number}: {quoted(cells)} has {len(cells)} cells, and the table has "
            f"{allowed} columns; if a cell holds the separator, as 1,250.50 may, put it in quotes"
        )


def _is_remark(cells: list[str]) -> bool:
    """One cell of several words, such as a source below the table."""
    filled = [cell for cell in cells if cell.strip()]
    return len(filled) == 1 and len(re.findall(r"\b[^\W\d]{2,}", filled[0])) > 1 and bool(cells[0].strip())
