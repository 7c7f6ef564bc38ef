"""Parsing a spec file: the slips that TOML refuses, in words that give the fix."""

import re
import tomllib
from typing import Any

from bigjump.errors import InputError
from bigjump.spec import limits
from bigjump.spec.faults import Path
from bigjump.spec.separators import check_separators
from bigjump.spec.text import UNREADABLE, Statement, clean, outline, without_strings

_THOUSANDS = "has a thousands separator; write digits alone, as in 10000 or 1e4"
# For a line that TOML refuses: the first pattern that it holds gives the cause and the fix.
_SLIPS = [
    (r"^```", "is a Markdown fence, copied with the spec; remove the line"),
    (
        r"=\s*[1-9]\d{0,2}((,\d{3}){2,}|([ '\u2019]\d{3})+|,\d{3}\.\d|\.\d{3},\d+\s*$)",
        _THOUSANDS,
    ),
    (r"[\u201c\u201d\u201e\u2018\u2019]", 'has curly quotes; use straight ones (")'),
    (r"[\u2212\u2013\u2014]", "has a typographic dash; use a plain minus (-)"),
    (r"^\s*(;|//|%)", "is no comment in TOML; start it with #"),
    (r"(?<![\d.])[1-9]\d{0,2}(([,' ]000)+|(\.\d{3}){2,})\b", _THOUSANDS),
    (
        r"=\s*[1-9]\d{0,2},\d{3}\s*$",
        "has a thousands separator or a decimal comma; write digits alone, as in 12500, or a point, as in 12.5",
    ),
    (
        r"=\s*[-+]?\d+,\d+(e[-+]?\d+)?\s*$|\d,0\d|[{;].*\d,\d|\d,\d.*;",
        "has a decimal comma; use a point, as in 1.5",
    ),
    (r"^[^{]*=\s*[-+\d.e]+\s*,", "has several values with no brackets; write a list, as in [1.5, 2]"),
    (r"\d\s*;\s*[-+]?\d", "has semicolons between values; use commas"),
    (r"\d\s*%", "has a per cent sign; write a fraction, as in 0.01"),
    (
        r"[=\[,]\s*[-+]?\.\d|\d\.(?![\d.])\s*([,\]]|$)",
        "needs a digit on each side of the point, as in 0.5 or 2.0",
    ),
    (r"\.\.|\u2026|range\(|=.*\d\s*[*/^:]+\s*\d", "is not calculated; write out each number"),
    (r"=\s*[A-Za-z][\w-]*\s*$", 'has text with no quotes; write it as in "lomax"'),
    (r"=\s*$", "has no value; give one, or remove the line"),
    (
        r"^\s*[\w-]+\s*:|^\s*\{\s*($|\")",
        "looks like YAML or JSON; a spec is TOML, as `bigjump init` writes it",
    ),
]


def parse(data: bytes, name: str) -> tuple[dict[str, Any], dict[Path, Statement]]:
    """The data in a spec file, and where each key stands."""
    text = clean(data)
    if "\0" in text:
        raise InputError(f"{name} is not a text file; give a spec in TOML, a store or a pack")
    if UNREADABLE in text:
        line = text.count("\n", 0, text.index(UNREADABLE)) + 1
        problem = "a character outside the comments is in an unknown encoding"
        raise InputError(f"{name}, line {line}: {problem}; save the file as UTF-8")
    bare = without_strings(text)
    if deep := re.search(
        rf"(\.[ \t]*[\w-]+[ \t]*){{{2 * limits.DEPTH}}}", bare
    ):  # tomllib's memory is quadratic in it
        line = bare.count("\n", 0, deep.start()) + 1
        raise InputError(
            f"{name}, line {line}: a key has more dots than any key of a spec; is it the right file?"
        )
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}, {_explain(str(error), text)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name} has brackets too deep or a number too long to read; simplify it") from None
    statements = outline(text)
    for path, statement in statements.items():
        check_separators(path, statement.value, f"{name}, line {statement.line}")
    return document, statements


def _explain(complaint: str, text: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r"\(at line (\d+)", complaint)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line, reason = lines[number - 1].strip()[:200], complaint.rpartition(" (at ")[0]
    if reason.startswith("Cannot"):
        cause = "repeats a key or a heading; keep one (components each start with [[process.jumps]])"
    elif reason.startswith("Unclosed array") and not re.search(r"\d,0\d|\d 000|;|\.\.|\d\.(?!\d)", line):
        cause = "is inside a list; close the list with ], and put commas between its values"
    else:
        causes = (cause for pattern, cause in _SLIPS if re.search(pattern, line))
        cause = next(causes, f"is not valid TOML ({reason.lower()}); write key = value, or a [heading]")
    return f"line {number}: `{line[:80]}` {cause}"
