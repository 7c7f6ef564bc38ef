"""A text file, a workbook or data in memory as numbered rows of text."""

import csv
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from bigjump.encoding import unicode_encoding
from bigjump.errors import InputError

Row = tuple[int, list[str]]  # its number as an editor or a spreadsheet shows it, and its cells

MOST_BYTES = 500_000_000
SAMPLE = 2000  # the leading rows, from which the separator, the header and the columns are told
WHITESPACE = " "

_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)  # those that can stand inside a number or a date come last
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how xlsx and ods begin, and how xls does
_LEAST_ROWS_IN_A_SHEET = 10  # with a number in them; a sheet with fewer is a cover or holds notes


@dataclass(frozen=True)
class Source:
    """`rows()` starts from the top each time. `separator` is empty if the cells were never joined in lines."""

    name: str
    rows: Callable[[], Iterator[Row]]
    separator: str = ""


def open_sources(claims: Any, sheet: str | None) -> list[Source]:
    """The ways to split the claims into cells, likeliest first. For text, the last leaves each line whole."""
    if isinstance(claims, str | os.PathLike):
        name = os.fspath(claims)
        data = _read(name)
        if data.startswith(_WORKBOOKS):
            return [_workbook(name, data, sheet)]
    if sheet is not None:
        raise InputError(f"sheet = {sheet!r} was given, but the claims are not in a workbook; leave it out")
    return _text(name, data) if isinstance(claims, str | os.PathLike) else [_in_memory(claims)]


def _read(name: str) -> bytes:
    try:
        with open(os.path.expanduser(name), "rb") as file:
            data = b"" if os.fstat(file.fileno()).st_size > MOST_BYTES else file.read(MOST_BYTES + 1)
            if len(data) > MOST_BYTES or file.read(1):
                raise _too_large(name)
    except FileNotFoundError:
        raise InputError(f"there is no claims file {name}; check the path") from None
    except OSError as error:
        raise InputError(f"cannot read the claims file {name}: {error.strerror}") from None
    return data


def _too_large(name: str) -> InputError:
    fix = "export only the columns of amounts and dates, as CSV"
    return InputError(f"{name} holds more than the limit of {MOST_BYTES // 10**6} MB; {fix}")


def _text(name: str, data: bytes) -> list[Source]:
    encoding = unicode_encoding(data) or _code_page(data)
    data = data.removesuffix(b"\x1a")
    if not encoding.startswith(("utf-16", "utf-32")):
        if re.search(rb"[\x01-\x08]", data[:10_000]):
            raise InputError(f"{name} is neither text nor a workbook; save the claims as CSV or xlsx")
        data = data.replace(b"\0", b" ")  # as fixed-width exports pad their cells

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(data), encoding, "replace", newline=None)

    def split_at(separator: str) -> Source:
        return Source(name, lambda: _split(name, lines(), separator), separator)

    head = list(islice(lines(), SAMPLE))
    if head and (declared := re.match(r'"?sep=(.)', head[0], re.IGNORECASE)):
        return [split_at(declared[1])]
    filled = [line.strip(" \n") for line in head if line.strip()]
    common = [mark for mark in _SEPARATORS if 2 * sum(mark in line for line in filled) > len(filled)]
    return [*map(split_at, common), split_at("\0")]


def _code_page(data: bytes) -> str:
    """Digits are the same in all code pages, so a wrong guess can garble a name but not an amount."""
    if not (words := re.findall(rb"[^\r\n]*?[\x80-\xff]{4}[^\r\n]*", data[:10_000])):
        return "cp1252"  # Latin scripts have few accented letters in a row
    from charset_normalizer import from_bytes

    guess = from_bytes(
        b"\n".join(words), cp_isolation=["cp1251", "cp1253", "cp932", "gb18030", "cp949"]
    ).best()
    return guess.encoding if guess else "cp1252"


def _split(name: str, lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == WHITESPACE:
        lines = (line.strip() + "\n" for line in lines)
    reader, done = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        for cells in reader:
            # An unclosed quote would swallow the claims below it as one cell's text.
            if reader.line_num > done + 1 and _holds_rows(cells, separator):
                raise csv.Error
            yield done + 1, cells
            done = reader.line_num
    except csv.Error:
        raise InputError(f'{name}, row {done + 1}: a quote (") is never closed; close or remove it') from None


def _holds_rows(cells: list[str], separator: str) -> bool:
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(separator) >= len(cells) - 1 and re.search(r"\d", line) for line in inner)


def _workbook(name: str, data: bytes, wanted: str | None) -> Source:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                    raise _too_large(name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"{name} has no sheet {wanted!r}; its sheets are {', '.join(book.sheet_names)}")
        sheets = [book.get_sheet_by_name(title) for title in book.sheet_names if wanted in (None, title)]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"cannot read {name} as a workbook ({error}); save it again as xlsx or CSV"
        ) from None
    sheets = [sheet for sheet in sheets if sheet.height]
    if not sheets:
        raise InputError(f"{name} is empty; give a file with a row for each claim")
    sheet, *others = [sheet for sheet in sheets if _has_numbers(sheet)] or sheets[:1]
    if others:
        titles = ", ".join(each.name for each in (sheet, *others))
        raise InputError(f"{name} has several sheets of figures ({titles}); name one with --sheet")
    return Source(f"{name}, sheet {sheet.name}", lambda: _as_text(sheet.iter_rows(), 1))


def _has_numbers(sheet: Any) -> bool:
    rows = _as_text(islice(sheet.iter_rows(), SAMPLE), 1)
    return sum(any(cell[-1:].isdigit() for cell in cells) for _, cells in rows) >= _LEAST_ROWS_IN_A_SHEET


def _in_memory(claims: Any) -> Source:
    """Rows count from 1, as the claims do; the names of the columns are row 0."""
    import pandas as pd

    try:
        frame = pd.DataFrame(claims if isinstance(claims, Mapping | pd.DataFrame) else {"amount": claims})
    except (TypeError, ValueError) as error:
        kinds = "the path of a file, a list of amounts, or a table such as a DataFrame"
        raise InputError(f"the claims must be {kinds} ({error})") from None
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(allow_duplicates=True)

    def rows() -> Iterator[Row]:
        yield 0, [name if isinstance(name, str) else f"column {name}" for name in frame.columns]
        yield from _as_text(frame.itertuples(index=False, name=None), 1)

    return Source("the data", rows)


def _as_text(rows: Iterable[Iterable[Any]], first: int) -> Iterator[Row]:
    return enumerate((list(map(_cell_text, cells)) for cells in rows), first)


def _cell_text(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    text = str(value)
    if text[-2:] == ".0":
        return text[:-2]
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # as 1.234 might be 1234
