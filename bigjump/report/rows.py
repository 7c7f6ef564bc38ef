"""A summary as rows of plain values, and those values as people read them."""

import math
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from rich.cells import cell_len

Row = dict[str, Any]
MISSING = "-"


class Sheet(NamedTuple):
    """A table of text, in no format yet. Its first `keys` columns name the rows."""

    title: str
    header: list[str]
    body: list[list[str]]
    keys: int


def dimensions(summary: xr.Dataset) -> list[str]:
    return [str(name) for name in summary["mean"].dims]


def rows(summary: xr.Dataset) -> list[Row]:
    """One for each cell that was asked for. A running variable's value is a list."""
    dims, template = dimensions(summary), summary["mean"]
    asked = summary["method"].values.ravel() != ""
    columns = {}
    for name in [*dims, *summary.data_vars]:
        values = summary[name].variable.set_dims(dict(template.sizes) | dict(summary[name].sizes)).values
        columns[str(name)] = np.reshape(values, (template.size, *values.shape[len(dims) :]))[asked].tolist()
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def printable(text: str) -> str:
    """A user's text on one line, with nothing in it that a terminal would act on."""
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(
        c.encode("unicode_escape").decode() if unicodedata.category(c) in hidden else c for c in text
    )


def key(value: Any) -> str:
    """A coordinate. An infinite alpha stands for a process that has none."""
    return printable(value) if isinstance(value, str) else MISSING if value == math.inf else f"{value:.15g}"


def number(value: Any, form: str = ".15g") -> str:
    return format(value, form) if math.isfinite(value) else MISSING


def with_error(value: float, error: float, form: str) -> str:
    return f"{value:{form}} ± {error:{form}}" if math.isfinite(error) else number(value, form)


def probability(row: Row) -> str:
    if row["nonzero"] or not row["replicates"]:
        return number(row["mean"], ".4e")
    return f"< {row['upper']:.1e}" if math.isfinite(row["upper"]) else "no hits"


def aligned(lines: list[list[str]], keys: int) -> list[list[str]]:
    """Each text padded to its column: the first `keys` columns to the left, and the others to the right."""
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(text: str, place: int) -> str:
        gap = " " * (widths[place] - cell_len(text))
        return text + gap if place < keys else gap + text

    return [[padded(text, place) for place, text in enumerate(line)] for line in lines]


class Notes:
    """The flags of some rows as numbered notes, each said once. A doubt about the interval is marked with "!"."""

    def __init__(self, table: Iterable[Row]) -> None:
        flags = (printable(flag) for row in table for flag in row["flags"].split(" | ") if flag)
        self._numbers = {flag: place + 1 for place, flag in enumerate(dict.fromkeys(flags))}

    def marks(self, row: Row) -> str:
        numbers = ",".join(str(self._numbers[printable(flag)]) for flag in row["flags"].split(" | ") if flag)
        return numbers if row["trusted"] else f"!{numbers}"

    def lines(self) -> list[str]:
        return [f"[{place}] {flag}" for flag, place in self._numbers.items()]
