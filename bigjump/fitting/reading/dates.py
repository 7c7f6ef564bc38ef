"""A column of text as dates or years, in the one order of day, month and year that the whole column bears out."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.errors import InputError
from bigjump.fitting.reading.amounts import Where

YEARS = range(1800, 2200)

# How months begin in English, German, French, Spanish, Italian, Dutch and the Nordic languages.
_MONTHS = (
    "jan|ene|gen", "fe[bv]", "mar|m[ae]+r|mr[tz]", "a[pbv]r", "ma[yijg]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "se[pt]", "o[ckt]t", "nov", "de[csz]|dic",
)  # fmt: skip
_TIME = re.compile(r"[T ,]+\d{1,2}:\d\d[^\0]*")
_FILLERS = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\b(de|of)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_SPREADSHEET_EPOCH, _SERIALS = datetime.date(1899, 12, 30), range(10_000, 80_000)  # 1927 to 2119
_FIRST_SHORT_YEAR = 1950  # two digits stand for a year of the century from this one on
_DAYS_THAT_TELL = 20  # so many distinct values mark the days among three numbers of two digits


class Day(NamedTuple):
    """The month and the day are 0 where they are not given."""

    year: int
    month: int = 0
    day: int = 0


class ClaimDates(NamedTuple):
    days: NDArray[np.int64]  # a `Day` in each row, all 0 where the cell is no date
    doubt: str  # why the months were left out, if they were


def is_date(text: str) -> bool:
    """Whether a cell can be a date. Bare numbers can be, so ask first whether it is one of those."""
    return bool(_readings(_TIME.sub("", text)))


def read_dates(texts: list[str], where: Where) -> ClaimDates:
    cells = _TIME.sub("", "\0".join([text.replace("\0", "?") for text in texts])).split("\0")
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    readings = {cell: _readings(cell) for cell in places}
    orders = _orders(
        {cell: found for cell, found in readings.items() if found}, lambda c: where(cells.index(c))
    )
    chosen = [[found.get("", found.get(order, Day(0))) for found in readings.values()] for order in orders]
    days, *others = (np.array(each, np.int64) for each in chosen)
    doubt = ""
    for other in others:
        differ = (other != days).any(axis=1)
        if differ.any():
            example = where(cells.index(list(places)[differ.argmax()]))
            if (other[:, 0] != days[:, 0]).any():
                raise InputError(f"{example} may begin or end with its year; write years with four digits")
            doubt = f"{example} may have its day or its month first, so only the years were read"
    if doubt:
        days[:, 1:] = 0
    return ClaimDates(days[np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))], doubt)


def _orders(readings: dict[str, dict[str, Day]], where: Callable[[str], str]) -> list[str]:
    """The orders in which every cell is a date."""
    open_cells = {cell: found for cell, found in readings.items() if "" not in found}
    possible = ["dmy", "mdy", "ymd", "my", "ym", "yy"]
    for cell, found in open_cells.items():
        possible = [order for order in possible if order in found]
        if not possible:
            raise InputError(
                f"{where(cell)} has its day, month and year in another order than the dates above it"
            )
    spread = {order: len({found[order].day for found in open_cells.values()}) for order in possible}
    most = max(spread.values())
    return [order for order in possible if spread[order] == most] if most >= _DAYS_THAT_TELL else possible


def _readings(text: str) -> dict[str, Day]:
    """The date that a cell is under each order of its parts. The key is empty if its order is beyond doubt."""
    plain = unicodedata.normalize("NFKD", text.strip().lower())
    plain = _FILLERS.sub("", "".join(letter for letter in plain if not unicodedata.combining(letter)))
    if len(plain) > 40:
        return {}
    bare = re.fullmatch(r"(?:'|[afu]y ?)?([0-9]+)(?:[.,]([0-9]+))?", plain)
    if bare:
        return _from_number(bare[1], bare[2] or "")
    quarter = re.fullmatch(r"q[1-4]\W*(\d{4})|(\d{4})\W*q[1-4]", plain)
    if quarter:
        return _valid({"": (quarter[1] or quarter[2],)})
    parts = re.findall(r"[0-9]+|[a-z]+", plain)
    if len(parts) not in (2, 3):
        return {}
    named = [place for place, part in enumerate(parts) if part.isalpha()]
    if named:
        months = (month for month, start in enumerate(_MONTHS, 1) if re.match(start, parts[named[0]]))
        parts[named[0]] = str(next(months, 13))
    orders: tuple[str, ...] = ("dmy", "mdy", "ymd") if len(parts) == 3 else ("my", "ym")
    if named and len(parts[0]) != 4:
        orders = orders[:-1]  # nobody writes 01-Jan-03 with the year first
    found = _valid(
        {
            order: tuple(parts[order.index(letter)] for letter in "ymd"[: len(parts)])
            for order in orders
            if named in ([], [order.index("m")])
        }
    )
    if not named and len(parts) == 2 and int(parts[1]) % 100 == (int(parts[0]) + 1) % 100:
        found |= _valid({"yy": (parts[0],)})  # 2019/20
    if len(found) == 1 and (named or (len(parts) == 3 and len(parts[0]) == 4)):
        return {"": found.popitem()[1]}
    return found


def _from_number(digits: str, fraction: str) -> dict[str, Day]:
    if len(digits) <= 2 and len(fraction) == 4:  # 03.2024
        return _valid({"": (fraction, digits)})
    if len(digits) <= 2 and fraction.strip("0"):  # 2019.5 is a time, but 0.001 is just a number
        return {}
    if len(digits) == 5 and int(digits) in _SERIALS:
        return {"": Day(*(_SPREADSHEET_EPOCH + datetime.timedelta(int(digits))).timetuple()[:3])}
    if len(digits) in (6, 8):
        return _valid({"": tuple(filter(None, (digits[:4], digits[4:6], digits[6:])))})
    return _valid({"": (digits.zfill(2),)})  # a spreadsheet drops the 0 of 05


def _valid(candidates: dict[str, tuple[str, ...]]) -> dict[str, Day]:
    found = {}
    for order, (written, *rest) in candidates.items():
        try:
            year, within = int(written), [int(part) for part in rest]
            if len(written) == 2:
                year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
            month, day, *_ = *within, 1, 1
            datetime.date(year, month, day)
        except (ValueError, OverflowError):
            continue
        if year in YEARS:
            found[order] = Day(year, *within)
    return found
