"""Plain values as people read them, and a table of such text."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

Row = dict[str, Any]
MISSING = "-"
_PERCENTAGE = re.compile(r"\d+(?:\.\d+)?(?:e[-+]\d+)?%")


class Sheet(NamedTuple):
    """A table of text, in no format yet. Its first `keys` columns name the rows."""

    title: str
    header: list[str]
    body: list[list[str]]
    keys: int


@lru_cache(maxsize=1024)
def printable(text: str) -> str:
    """A user's text on one line, with nothing in it that a terminal would act on."""
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(
        c.encode("unicode_escape").decode() if unicodedata.category(c) in hidden else c for c in text
    )


def key(value: Any) -> str:
    """A coordinate."""
    return printable(value) if isinstance(value, str) else f"{value:.15g}"


def place(row: Row, names: Iterable[str]) -> str:
    """Where a row lies on some axes, such as "alpha = 1.6, n = 200, sba"."""
    return ", ".join(
        key(row[name]) if name == "algorithm" else f"{name} = {key(row[name])}" for name in names
    )


def number(value: Any, form: str = ".15g") -> str:
    return format(value, form) if math.isfinite(value) else MISSING


def with_error(value: float, error: float, form: str) -> str:
    return f"{value:{form}} ± {error:{form}}" if math.isfinite(error) else number(value, form)


def _width(text: str) -> int:
    """In a terminal's columns."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len  # slow to import, and every run ends in a table

    return cell_len(text)


def aligned(lines: list[list[str]], keys: int) -> list[list[str]]:
    """Each text padded to its column: the first `keys` columns to the left, and the others to the right."""
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]

    def padded(text: str, column: int) -> str:
        gap = " " * (widths[column] - _width(text))
        return text + gap if column < keys else gap + text

    return [[padded(text, column) for column, text in enumerate(line)] for line in lines]


def flags(row: Row) -> list[str]:
    return [printable(flag) for flag in row["flags"].split(" | ") if flag]


class Notes:
    """The flags of some rows as numbered notes, each said once. A doubt about the interval is marked with "!".

    Flags that differ only in their percentages make one note, which gives the ranges.
    """

    def __init__(self, table: Iterable[Row]) -> None:
        alike: dict[tuple[str, ...], list[str]] = {}
        for flag in dict.fromkeys(flag for row in table for flag in flags(row)):
            alike.setdefault(tuple(_PERCENTAGE.split(flag)), []).append(flag)
        self.numbers = {flag: count for count, own in enumerate(alike.values(), 1) for flag in own}
        self._texts = [_joined(own) for own in alike.values()]

    def marks(self, row: Row) -> str:
        numbers = ",".join(dict.fromkeys(str(self.numbers[flag]) for flag in flags(row)))
        return numbers if row["trusted"] else f"!{numbers}"

    def lines(self) -> list[str]:
        return [f"[{count}] {text}" for count, text in enumerate(self._texts, 1)]


def _joined(alike: list[str]) -> str:
    by_position = zip(*map(_PERCENTAGE.findall, alike), strict=True)
    return _PERCENTAGE.sub(lambda _: _range(next(by_position)), alike[0])


def _range(percentages: Iterable[str]) -> str:
    ordered = sorted(set(percentages), key=lambda text: float(text.removesuffix("%")))
    return f"{ordered[0]} to {ordered[-1]}" if len(ordered) > 1 else ordered[0]
