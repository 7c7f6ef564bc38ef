"""Numbered rows of text: the one form that a text file, a workbook and data in memory are all brought to."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from bigjump.errors import InputError

Row = tuple[int, list[str]]  # its number as an editor or a spreadsheet shows it, and its cells

MOST_BYTES = 500_000_000
SAMPLE = 2000  # the leading rows, from which the separator, the header and the columns are told
WHITESPACE = " "  # as a separator, any run of spaces


@dataclass(frozen=True)
class RowSource:
    """`rows()` starts from the top each time. `check()` refuses a malformed file, and returns any warnings."""

    name: str
    rows: Callable[[], Iterator[Row]]
    separator: str = ""  # empty if the cells were never joined in lines
    notes: list[str] = field(default_factory=list)
    check: Callable[[], list[str]] = field(default=list)


def check_size(name: str, size: int) -> None:
    if size > MOST_BYTES:
        fix = "export only the columns of amounts and dates, as CSV"
        raise InputError(f"{name} holds more than the limit of {MOST_BYTES // 10**6} MB; {fix}")


def as_text(rows: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    return ((number, list(map(_cell_text, cells))) for number, cells in rows)


def _cell_text(value: Any) -> str:
    text = str(value)
    if not isinstance(value, float):
        return text
    if text[-2:] == ".0":
        return text[:-2]
    has_three_decimals = text[-4:-3] == "." and "e" not in text
    return f"{text}0" if has_three_decimals else text  # as 1.234 might be 1234
