"""Tables for LaTeX, in ASCII and with no package, so that any engine compiles them whatever a label holds.

The escaping is our own. pylatexenc's needs further packages for a quarter of the characters tried, Cyrillic and « among
them, and leaves [ and * to be read as options after a row's end.
"""

import re
import unicodedata

from bigjump.report.rows import Sheet

_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
# The letters that TeX has no command for, as they look like Latin ones.
_LIKE_LATIN = {
    "omicron": "o",
    "Omicron": "O",
    "Alpha": "A",
    "Beta": "B",
    "Epsilon": "E",
    "Zeta": "Z",
    "Eta": "H",
}
_LIKE_LATIN |= {"Iota": "I", "Kappa": "K", "Mu": "M", "Nu": "N", "Rho": "P", "Tau": "T", "Chi": "X"}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_MATHS = {
    "<": "<",
    ">": ">",
    "|": "|",
    "±": r"\pm",
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
    "≈": r"\approx",
    "∞": r"\infty",
    "→": r"\to",
    "·": r"\cdot",
    "°": r"^\circ",
    "²": "^2",
    "³": "^3",
    "\N{MULTIPLICATION SIGN}": r"\times",
    "\N{MINUS SIGN}": "-",
    "\N{GREEK SMALL LETTER FINAL SIGMA}": r"\varsigma",
}
_SIGNS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"${command}$" for character, command in _MATHS.items()},
    **{
        letter: f"\\{command}{{}}"
        for letter, command in zip(
            "ßøØłŁæÆœŒ", ["ss", "o", "O", "l", "L", "ae", "AE", "oe", "OE"], strict=True
        )
    },
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\`{}",
    "[": "{[}",  # after a row's end, a bracket or a star would be read as an option
    "]": "{]}",
    "*": "{*}",
    "\N{HYPHEN}": "-",
    "\N{FIGURE DASH}": "{--}",
    "\N{EN DASH}": "{--}",
    "\N{EM DASH}": "{---}",
    "\N{HORIZONTAL BAR}": "{---}",
    "\N{LEFT SINGLE QUOTATION MARK}": "{`}",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "“": "{``}",
    "”": "{''}",
}


def blocks(sheets: list[Sheet], footer: list[str]) -> list[str]:
    return [*map(_tabular, sheets), *map(text, footer)]


def text(words: str) -> str:
    """A character that plain LaTeX cannot set is written as its code point, such as U+4E2D."""
    apart = re.split("(?<=-)(?=-)", unicodedata.normalize("NFC", words))  # or two hyphens would make a dash
    return "{}".join("".join(map(_character, part)) for part in apart)


def _character(character: str) -> str:
    if character in _SIGNS or character.isascii():
        return _SIGNS.get(character, character)
    greek = _GREEK.fullmatch(unicodedata.name(character, ""))
    if greek:
        name = greek[2].replace("LAMDA", "LAMBDA").lower()
        name = name.capitalize() if greek[1] == "CAPITAL" else name
        if "\N{GREEK CAPITAL LETTER ALPHA}" <= character <= "\N{GREEK SMALL LETTER OMEGA}":
            return _LIKE_LATIN.get(name, f"$\\{name}$")
    plainer = unicodedata.normalize("NFKD", character)
    if plainer[1:] in _ACCENTS:
        return f"\\{_ACCENTS[plainer[1:]]}{{{_character(plainer[0])}}}"
    if plainer != character and not any(map(unicodedata.combining, plainer)):
        return "".join(map(_character, plainer))
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _figure(words: str) -> str:
    return re.sub(
        r"(\d\.\d+)e([-+]\d+)", lambda found: rf"${found[1]} \times 10^{{{int(found[2])}}}$", text(words)
    )


def _tabular(sheet: Sheet) -> str:
    header, *body = (
        " & ".join([*map(text, line[: sheet.keys]), *map(_figure, line[sheet.keys :])]) + r" \\"
        for line in [sheet.header, *sheet.body]
    )
    begin = rf"\begin{{tabular}}{{{'l' * sheet.keys}{'r' * (len(sheet.header) - sheet.keys)}}}"
    return "\n".join(
        [f"% {sheet.title}", begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
    )
