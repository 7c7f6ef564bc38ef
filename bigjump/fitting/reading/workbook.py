"""The sheet of a workbook that holds the claims.

Calamine is quick and reads every format, but it allocates the whole rectangle round a sheet's cells, which one stray
cell can make larger than any memory. So an xlsx file with such a cell is left to openpyxl, which reads row by row.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from bigjump.errors import InputError
from bigjump.fitting.reading.source import SAMPLE, Row, RowSource, as_text, check_size

Sheets = dict[str, Callable[[], Iterator[Row]]]

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how xlsx and ods begin, and how xls does

_LEAST_ROWS = 10  # with a number in them; a sheet with fewer is a cover or holds notes
_SMALL_RECTANGLE = 100_000  # cells, which cost little even if all are empty
_WIDEST_GAP = 100  # of empty columns: what lies beyond is no part of a table
_CELL_COLUMN, _CELL_ROW = re.compile(rb' r="([A-Z]{1,3})\d'), re.compile(rb'.* r="[A-Z]*(\d+)"', re.DOTALL)


def open_sheet(name: str, data: bytes, wanted: str | None) -> RowSource:
    notes: list[str] = []
    try:
        columns = _columns_if_sparse(name, data)
        sheets = _read_sparse(data, wanted, columns, notes) if columns else _read_dense(data, wanted)
    except InputError:
        raise
    except (
        Exception
    ) as error:  # a damaged file fails in the zip, the XML or either reader, each in its own way
        raise InputError(
            f"cannot read {name} as a workbook ({error}); save it again as xlsx or CSV"
        ) from None
    if wanted is not None and wanted not in sheets:
        raise InputError(f"{name} has no sheet {wanted!r}; its sheets are {', '.join(sheets)}")
    filled = [title for title, rows in sheets.items() if next(rows(), None)]
    if not filled:
        raise InputError(f"{name} is empty; give a file with a row for each claim")
    titles = [title for title in filled if _has_figures(sheets[title]())] or filled[:1]
    if len(titles) > 1:
        raise InputError(f"{name} has several sheets of figures ({', '.join(titles)}); name one with --sheet")
    return RowSource(f"{name}, sheet {titles[0]}", sheets[titles[0]], notes=notes)


def _has_figures(rows: Iterator[Row]) -> bool:
    return sum(any(cell[-1:].isdigit() for cell in cells) for _, cells in islice(rows, SAMPLE)) >= _LEAST_ROWS


def _columns_if_sparse(name: str, data: bytes) -> list[int]:
    """The columns that an xlsx file uses, counted from 1, if the rectangle of some sheet is nearly empty."""
    if not data.startswith(b"PK"):
        return []
    used: set[int] = set()
    sparse = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(name, sum(member.file_size for member in archive.infolist()))
        for member in archive.namelist():
            xml = archive.read(member) if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member) else b""
            columns = set(map(_column_number, set(_CELL_COLUMN.findall(xml))))
            last_row = _CELL_ROW.match(xml)
            if columns and last_row:
                # A cell takes over 20 bytes, so this is a rectangle that is at most a fifth full.
                sparse |= max(columns) * int(last_row[1]) > max(len(xml) / 4, _SMALL_RECTANGLE)
            used |= columns
    return sorted(used) if sparse else []


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _read_dense(data: bytes, wanted: str | None) -> Sheets:
    from python_calamine import CalamineWorkbook

    def rows(sheet: Any) -> Iterator[Row]:
        return as_text(enumerate(sheet.iter_rows(), 1) if sheet and sheet.height else ())

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {
        title: partial(rows, book.get_sheet_by_name(title) if wanted in (None, title) else None)
        for title in book.sheet_names
    }


def _read_sparse(data: bytes, wanted: str | None, columns: list[int], notes: list[str]) -> Sheets:
    import openpyxl

    width = columns[0]
    for column in columns:
        if column - width <= _WIDEST_GAP:
            width = column
    if width < columns[-1]:
        notes.append(f"the cells over {_WIDEST_GAP} columns to the right of the table were not read")
    sheets: Sheets = {}
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # which some writers state wrongly
            cells = sheet.iter_rows(max_col=width, values_only=True) if wanted in (None, sheet.title) else ()
            filled = [
                (number, ["" if cell is None else cell for cell in row])
                for number, row in enumerate(cells, 1)
                if row.count(None) < len(row)
            ]
            sheets[sheet.title] = partial(as_text, filled)
    return sheets
