"""The text of the chosen columns, from all of a table's rows."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bigjump.errors import InputError
from bigjump.fitting.reading.amounts import Where
from bigjump.fitting.reading.source import Row
from bigjump.fitting.reading.table import FileColumn, FileTable

MOST_CLAIMS = 5_000_000

_TOTAL = re.compile(r"\W*((grand|sub)\W?)?(totals?|totaal|totale|sum|summe|summa|gesamt|i alt)[\W\d]*", re.I)
_ROWS_NAMED = 5


@dataclass(frozen=True)
class ChosenCells:
    """For each row that is not empty: its number, and its text in each chosen column."""

    source: str
    rows: Sequence[int]
    texts: dict[FileColumn, list[str]]
    totals: list[int]  # the places of rows that call themselves one
    footer: list[Row]

    def where(self, *columns: FileColumn) -> Where:
        """For the texts of these columns, one column after another."""

        def name(place: int) -> str:
            which, row = divmod(place, len(self.rows))
            return (
                f"{self.texts[columns[which]][row].strip()[:40]!r} in row {self.rows[row]} of {self.source}"
            )

        return name

    def some(self, places: Any, *columns: FileColumn) -> str:
        """The first few rows at these places, and what the very first has in these columns."""
        numbers = ", ".join(str(self.rows[place]) for place in places[:_ROWS_NAMED])
        words = f"rows {numbers}" if len(places) > 1 else f"row {numbers}"
        if len(places) > _ROWS_NAMED:
            words += f" and {len(places) - _ROWS_NAMED:,} more"
        example = ", ".join(repr(self.texts[column][places[0]].strip()[:40]) for column in columns)
        return f"{words} ({example})" if columns else words


def collect(table: FileTable, chosen: list[FileColumn]) -> ChosenCells:
    """One pass over the file, which keeps only the chosen columns. The usual row must take few steps."""
    source, width = table.source.name, len(table.columns)
    allowed = table.named if table.named > 1 else width
    texts: dict[FileColumn, list[str]] = {column: [] for column in chosen}
    keepers = [(column.place, kept.append) for column, kept in texts.items()]
    rows, totals = array("q"), []
    footer: list[Row] = []
    previous = table.first_row
    for number, cells in table.source.rows():
        if number < table.first_row or not "".join(cells).strip():
            continue
        if not width == len(cells) <= allowed:
            _check_surplus(table, (number, cells), allowed)
            cells = cells + [""] * (width - len(cells))
        if (footer or number > previous + 1) and _is_remark(cells):
            footer.append((number, cells))
            continue
        if footer:
            raise InputError(f"{source}, row {footer[0][0]}: there is text but no amount; remove the row")
        if cells[0] >= "A" and _TOTAL.fullmatch(cells[0]):  # which spares digits the pattern
            totals.append(len(rows))
        rows.append(number)
        previous = number
        for place, keep in keepers:
            keep(cells[place])
        if len(rows) > MOST_CLAIMS:
            raise InputError(f"{source} has more than the limit of {MOST_CLAIMS:,} claims; fit fewer years")
    return ChosenCells(source, rows, texts, totals, footer)


def quoted(cells: list[str]) -> str:
    return repr(" ".join(filter(None, cells))[:60])


def _check_surplus(table: FileTable, row: Row, allowed: int) -> None:
    """A comma inside a number moves all cells after it, even if only an empty one falls off the end."""
    number, cells = row
    shifted = table.source.separator == "," and len(cells) > len(table.columns)
    if "".join(cells[allowed:]).strip() or (shifted and len(cells) > allowed):
        raise InputError(
            f"{table.source.name}, row {number}: {quoted(cells)} has {len(cells)} cells, and the table has "
            f"{allowed} columns; if a cell holds the separator, as 1,250.50 may, put it in quotes"
        )


def _is_remark(cells: list[str]) -> bool:
    """One cell of several words, such as a source below the table."""
    filled = [cell for cell in cells if cell.strip()]
    return len(filled) == 1 and len(re.findall(r"\b[^\W\d]{2,}", filled[0])) > 1 and bool(cells[0].strip())
