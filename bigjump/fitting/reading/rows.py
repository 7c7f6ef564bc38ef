"""Opening the claims: a text file, a workbook, or data in memory."""

import contextlib
import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, tee
from typing import Any

from bigjump.encoding import unicode_encoding
from bigjump.errors import InputError
from bigjump.fitting.reading import workbook
from bigjump.fitting.reading.source import MOST_BYTES, SAMPLE, WHITESPACE, Row, RowSource, as_text, check_size

_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)  # those that can stand inside a number or a date come last


def open_sources(claims: Any, sheet: str | None) -> list[RowSource]:
    """The ways to split the claims into cells, likeliest first. For text, the last leaves each line whole."""
    name = os.fspath(claims) if isinstance(claims, str | os.PathLike) else None
    data = b"" if name is None else _read(name)
    if name and data.startswith(workbook.SIGNATURES):
        return [workbook.open_sheet(name, data, sheet)]
    if sheet is not None:
        raise InputError(f"sheet = {sheet!r} was given, but the claims are not in a workbook; leave it out")
    return _text(name, data) if name else [_in_memory(claims)]


def _read(name: str) -> bytes:
    try:
        with open(os.path.expanduser(name), "rb") as file:
            check_size(name, os.fstat(file.fileno()).st_size)
            data = file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"there is no claims file {name}; check the path") from None
    except OSError as error:
        raise InputError(f"cannot read the claims file {name}: {error.strerror}") from None
    check_size(name, len(data))  # a pipe states no size
    return data


def _text(name: str, data: bytes) -> list[RowSource]:
    encoding = unicode_encoding(data) or _code_page(data)
    data = data.removesuffix(b"\x1a")
    if not encoding.startswith(("utf-16", "utf-32")):
        if re.search(rb"[\x01-\x08]", data[:10_000]):
            raise InputError(f"{name} is neither text nor a workbook; save the claims as CSV or xlsx")
        data = data.replace(b"\0", b" ")  # as fixed-width exports pad their cells

    def lines(separator: str = "") -> Iterator[str]:
        text = io.TextIOWrapper(io.BytesIO(data), encoding, "replace", newline=None)
        return (line.strip() + "\n" for line in text) if separator == WHITESPACE else text

    def split_at(separator: str) -> RowSource:
        def check() -> list[str]:
            cannot_fail = b'"' not in data and max(map(len, lines()), default=0) < csv.field_size_limit()
            return [] if cannot_fail else _check_quotes(name, lines(separator), separator)

        return RowSource(name, lambda: _split(lines(separator), separator), separator, check=check)

    head = list(islice(lines(), SAMPLE))
    declared = re.match(r'"?sep=(.)', "".join(head[:1]), re.IGNORECASE)
    if declared:
        return [split_at(declared[1])]
    filled = [line.strip(" \n") for line in head if line.strip()]
    common = [mark for mark in _SEPARATORS if 2 * sum(mark in line for line in filled) > len(filled)]
    return [*map(split_at, common), split_at("\0")]


def _code_page(data: bytes) -> str:
    """Digits are the same in all code pages, so a wrong guess can garble a name but not an amount."""
    words = re.findall(rb"[^\r\n]*?[\x80-\xff]{4}[^\r\n]*", data[:10_000])
    if not words:
        return "cp1252"  # Latin scripts have few accented letters in a row
    from charset_normalizer import from_bytes

    guess = from_bytes(
        b"\n".join(words), cp_isolation=["cp1251", "cp1253", "cp932", "gb18030", "cp949"]
    ).best()
    return guess.encoding if guess else "cp1252"


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Lenient, as the separator may be the wrong one. `_check_quotes` refuses whatever stops this early."""
    reader, done = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    with contextlib.suppress(csv.Error):
        for cells in reader:
            yield done + 1, cells
            done = reader.line_num


def _check_quotes(name: str, lines: Iterable[str], separator: str) -> list[str]:
    """A stray quote swallows the claims below it as one cell, so a row of several lines must be strictly valid."""
    lines, copies = tee(lines)
    reader, done = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    warnings: list[str] = []
    try:
        for cells in reader:
            if reader.line_num == done + 1:
                next(copies)
            else:
                own = list(islice(copies, reader.line_num - done))
                list(csv.reader(own, delimiter=separator, skipinitialspace=True, strict=True))
                if not warnings and all(line.count(separator) >= len(cells) - 1 for line in own):
                    warnings.append(
                        f"quotes join lines {done + 1} to {reader.line_num} of {name} into one row, although each "
                        "looks like a row; if they are claims of their own, remove the quotes"
                    )
            done = reader.line_num
    except csv.Error:
        raise InputError(f'{name}, row {done + 1}: a quote (") is never closed; close or remove it') from None
    return warnings


def _in_memory(claims: Any) -> RowSource:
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
        yield from as_text(enumerate(frame.itertuples(index=False, name=None), 1))

    return RowSource("the data", rows)
