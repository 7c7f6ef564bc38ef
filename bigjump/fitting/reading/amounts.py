"""A column of text as numbers, under the one decimal mark that the whole column bears out.

Each cell is reduced to its shape, with 9 for every digit. A million cells have a few dozen shapes, so each shape can be
read with care.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import InputError

Where = Callable[[int], str]  # names the cell at a place in the column, for a message

_CODES = (
    "AED ARS AUD BEF BGN BRL CAD CHF CLP CNY COP CZK DEM DKK EGP EUR FRF GBP HKD HUF IDR ILS INR ISK JPY KES KRW "
    "MXN MYR NGN NLG NOK NZD PHP PLN RMB RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR"
)
_SIGNS = "$¢£¤¥\u20a0-\u20c0฿円元원"
_CURRENCY = rf"(?i:[A-Z]{{0,2}}[{_SIGNS}]|(?:{_CODES.replace(' ', '|')}|euros?|d?kr|s?fr|rs|zł|kč|ft)\.?)"
_NUMBER = re.compile(
    rf"""\s*'?(?P<lead>[-+(]?)\s*(?P<before>{_CURRENCY})?\s*(?P<inner>[-+(]?)\s*
    (?P<digits>(?:[09](?:[09.,'\ ]*[09])?\.?|[.,][09]+)(?:[eE][-+]?[09]+)?)
    (?:[.,]-+)?\s*(?P<trail>[-)]?)\s*(?P<after>{_CURRENCY})?\s*\)?\s*""",
    re.VERBOSE,
)
# What each decimal mark allows: groups of three, or of two as in India, and then a fraction and an exponent.
_GRAMMARS = {
    mark: re.compile(rf"([09]*|9{{1,3}}([{other}' ])(99\2)*999(\2[9]{{3}})*)([{mark}][09]*)?([eE].*)?")
    for mark, other in (".,", ",.")
}
_PLAIN = {mark: str.maketrans({mark: ".", other: None, "'": None, " ": None}) for mark, other in (".,", ",.")}
_LOOK_ALIKES = {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u200b": "", "\ufeff": ""}
_NINES = bytes.maketrans(b"012345678\1", b"9999999990")


class _Shape(NamedTuple):
    digits: slice
    negative: bool
    currency: str
    marks: frozenset[str]  # the decimal marks under which it is a number
    has_mark: bool


def is_number(text: str) -> bool:
    return _parse(_shapes([text])[1][0]) is not None


def read_amounts(texts: list[str], decimal: str | None, separator: str, where: Where) -> Floats:
    """NaN stands for a cell that is no number. Raises InputError where the column can be read in two ways."""
    texts, shapes = _shapes(texts)
    counts = Counter(shapes)
    attempts = {shape: _parse(shape) for shape in counts}
    parsed = {shape: found for shape, found in attempts.items() if found}
    _check_one_currency(parsed, shapes, where)
    mark = decimal or _decimal_mark(parsed, counts, separator, lambda shape: where(shapes.index(shape)))
    usable = {shape: found for shape, found in parsed.items() if mark in found.marks}
    spans = {shape: found.digits for shape, found in usable.items()}
    digits = "\0".join(
        [text[span] if span else "nan" for text, span in zip(texts, map(spans.get, shapes), strict=True)]
    )
    values = np.fromiter(map(float, digits.translate(_PLAIN[mark]).split("\0")), np.float64, len(texts))
    negative = {shape for shape, found in usable.items() if found.negative}
    if negative:
        values[[shape in negative for shape in shapes]] *= -1
    return values


def _shapes(texts: list[str]) -> tuple[list[str], list[str]]:
    """The cells in plain characters, and their shapes. A leading 0 stays, since 0.123 has no thousands mark."""
    joined = "\0".join(texts)
    if joined.count("\0") >= len(texts):
        return _shapes([text.replace("\0", "?") for text in texts]) if texts else ([], [])
    if not joined.isascii():
        joined = re.sub("[²³¹⁰-⁹]", "?", joined)  # a footnote's mark is no digit
        joined = unicodedata.normalize("NFKC", joined)
        for typographic, plain in _LOOK_ALIKES.items():
            joined = joined.replace(typographic, plain)
        texts = joined.split("\0")
    marked = re.sub(r"0(?=[.,])(?<![\d.,]0)", "\1", joined.replace("\1", "?"))
    shapes = marked.encode(errors="replace").translate(_NINES).decode()
    distinct: dict[str, str] = {}
    return texts, [distinct.setdefault(shape, shape) for shape in shapes.split("\0")]


@lru_cache(maxsize=4096)
def _parse(shape: str) -> _Shape | None:
    match = _NUMBER.fullmatch(shape) if len(shape) <= 100 else None
    if not match:
        return None
    digits = match["digits"]
    marks = frozenset(mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(digits))
    negative = {"-", "("} & {match["lead"], match["inner"], match["trail"]}
    currency = (match["before"] or match["after"] or "").upper().rstrip(".")
    has_mark = "." in digits or "," in digits
    found = _Shape(slice(*match.span("digits")), bool(negative), currency, marks, has_mark)
    return found if marks else None


def _check_one_currency(parsed: dict[str, _Shape], shapes: list[str], where: Where) -> None:
    codes = {"€": "EUR", "£": "GBP", "US$": "USD"}
    examples = {codes.get(found.currency, found.currency): shape for shape, found in reversed(parsed.items())}
    examples.pop("", None)
    if len(examples) > 1:
        first, second, *_ = sorted(map(shapes.index, examples.values()))
        raise InputError(f"{where(second)} is in another currency than {where(first)}; convert all to one")


def _decimal_mark(
    parsed: dict[str, _Shape], counts: Counter[str], separator: str, where: Callable[[str], str]
) -> str:
    needing = {mark: [shape for shape, found in parsed.items() if found.marks == {mark}] for mark in ".,"}
    if needing["."] and needing[","]:
        fewer, more = sorted(needing.values(), key=lambda shapes: sum(counts[shape] for shape in shapes))
        raise InputError(
            f"{where(fewer[0])} has another decimal mark than {where(more[0])}; use one throughout"
        )
    if needing["."] or needing[","]:
        return "." if needing["."] else ","
    doubtful = [shape for shape, found in parsed.items() if found.has_mark]  # all are like 1.234 or 1,234
    if not doubtful or any(found.currency in ("$", "£") for found in parsed.values()):
        return "."
    # Commas between the cells suggest a decimal point. A fixed three decimals would be on every amount, and
    # a thousands mark is missing from the small ones.
    on_all, points = len(doubtful) == len(parsed), ["." in shape for shape in doubtful]
    fixed_decimals, thousands_commas = on_all and all(points), not on_all and not any(points)
    if separator == "," and (fixed_decimals or thousands_commas):
        return "."
    raise InputError(
        f"{where(doubtful[0])} may have a decimal mark or a thousands mark, and no other amount tells which; "
        "name the decimal mark with --decimal . or --decimal ,"
    )
