"""Whether a page shows what its example printed.

Words must be the same. Figures need not be, as samples may differ with the version of NumPy. An estimate with a
standard error may be 4 errors of the difference away, an error or a count of replicates a factor of 2, and any other
figure 5%.
"""

import math
import re
from decimal import Decimal
from difflib import SequenceMatcher
from typing import NamedTuple

_FIGURE = re.compile(r"(?<![\w.])-?\d(?:[\d,]*\d)?(?:\.\d+)?(?:e[-+]?\d+)?")
_ERROR_COLUMN, _COUNT_COLUMN = re.compile(r"std[ _]error"), re.compile(r"replicates")
_ERRORS, _ROUGH_FACTOR, _SHARE = 4 * math.sqrt(2), 2.0, 0.05


class Figure(NamedTuple):
    value: float
    low: float
    high: float


class Line(NamedTuple):
    text: str
    words: str  # with each figure as "#"
    figures: list[Figure]


def _column_ends(pattern, header):
    """Columns of numbers are set flush right, so a figure ends where its title does."""
    return {title.end() for title in pattern.finditer(header)}


def _figures(text, header):
    found = list(_FIGURE.finditer(text))
    digits = [Decimal(match[0].replace(",", "")) for match in found]
    values, units = list(map(float, digits)), [10.0 ** each.as_tuple().exponent for each in digits]
    errors, rough = {}, set()
    for place, match in enumerate(found):
        in_column = match.end() in _column_ends(_ERROR_COLUMN, header)
        if place and (in_column or text[: match.start()].endswith("± ")):
            rough.add(place)
            has_interval = in_column and "interval" in header
            estimates = [place - 1, place + 1, place + 2] if has_interval else [place - 1]
            errors |= dict.fromkeys(estimates, values[place] + units[place] / 2)
        elif match.end() in _column_ends(_COUNT_COLUMN, header):
            rough.add(place)
    for place, (value, unit) in enumerate(zip(values, units, strict=True)):
        rounding = unit / 2
        if place in rough:
            yield Figure(value, value / _ROUGH_FACTOR - unit, value * _ROUGH_FACTOR + unit)
        else:
            leeway = rounding + (_ERRORS * errors[place] if place in errors else _SHARE * abs(value))
            yield Figure(value, value - leeway, value + leeway)


def _lines(text):
    found, header = [], ""
    for line in text.splitlines():
        if _ERROR_COLUMN.search(line) or _COUNT_COLUMN.search(line):
            header = line
        words = " ".join(_FIGURE.sub("#", line).split())
        found.append(Line(line.rstrip(), words, list(_figures(line, header))))
    return found


def _agreeing(shown, printed):
    """How many figures of a line agree."""
    pairs = zip(shown.figures, printed.figures, strict=False)
    return sum(actual.low <= claimed.value <= actual.high for claimed, actual in pairs)


def _counterparts(shown, printed):
    """Each shown line with the printed one most like it, or None. A blank line and "..." stand for themselves."""
    unused = _lines(printed)
    for line in _lines(shown):
        if line.text.strip() in ("", "..."):
            yield line, line
            continue
        likeness = [
            (SequenceMatcher(None, line.words, each.words).ratio(), _agreeing(line, each)) for each in unused
        ]
        yield line, unused.pop(likeness.index(max(likeness))) if unused else None


def faults(shown, printed, whole=False):
    """The lines that are not what was printed. Unless the `whole` is asked for, the page may leave lines out."""
    found = []
    for line, actual in _counterparts(shown, printed):
        if not actual or line.words != actual.words or _agreeing(line, actual) < len(line.figures):
            found.append(f"shown:   {line.text}\nprinted: {actual.text if actual else ''}")
    if whole and len(shown.splitlines()) != len(printed.splitlines()):
        found.append(f"the page must show all of this, in a text block:\n{printed}")
    return found


def refreshed(shown, printed):
    """The same excerpt, in the lines that were printed."""
    return "".join(f"{actual.text}\n" for _, actual in _counterparts(shown, printed) if actual)
