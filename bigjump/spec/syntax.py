"""Parsing a spec file: the slips that TOML refuses, in words that give the fix."""

import re
import tomllib
from bisect import bisect_left
from typing import Any

from bigjump.errors import InputError
from bigjump.spec import limits
from bigjump.spec.faults import Path
from bigjump.spec.separators import check_separators
from bigjump.spec.text import UNREADABLE, Statement, TomlLine, clean, lines_of, outline, without_strings

_THOUSANDS = "has a thousands separator; write digits alone, as in 10000 or 1e4"
_IN_A_LIST = "is inside a list; close the list with ], and put commas between its values"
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
    # tomllib's memory is quadratic in the number of a key's parts.
    deep = re.search(rf"(\.[ \t]*[\w-]+[ \t]*){{{2 * limits.DEPTH}}}", bare)
    if deep:
        line = bare.count("\n", 0, deep.start()) + 1
        raise InputError(
            f"{name}, line {line}: a key has more dots than any key of a spec; is it the right file?"
        )
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}, {_explain(text, error)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name} has brackets too deep or a number too long to read; simplify it") from None
    statements = outline(text)
    for path, statement in statements.items():
        check_separators(path, statement.value, f"{name}, line {statement.line}")
    return document, statements


def _explain(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The first line at fault, and why. tomllib tells neither but in words, so we ask it about parts of the text."""
    lines = list(lines_of(text.rstrip()))
    first_bad = bisect_left(range(len(lines)), True, key=lambda last: not _is_valid(lines[: last + 1]))
    never_closed = first_bad == len(lines)
    at = min(first_bad, len(lines) - 1)
    line = lines[at]
    written = "".join(line.tokens).partition("\n")[0].strip()[:200]
    continues = at > 0 and bool(lines[at - 1].closers)
    slips = [cause for pattern, cause in _SLIPS if re.search(pattern, written)]

    if not never_closed and not continues and _is_valid([line]):
        cause = "repeats a key or a heading; keep one (components each start with [[process.jumps]])"
    elif never_closed or (continues and "=" in line.tokens and "{" not in line.tokens):
        cause = _IN_A_LIST
    elif slips:
        cause = slips[0]
    elif continues or re.search(r"=\s*\[[-+\d.e,\s]*\]?$", written):
        cause = _IN_A_LIST
    else:
        cause = f"is not valid TOML: {error}; write key = value, or a [heading]"
    return f"line {line.number}: `{written[:80]}` {cause}"


def _is_valid(lines: list[TomlLine]) -> bool:
    """Whether these lines are TOML, once a list that goes on below them is closed."""
    text = "".join(token for line in lines for token in line.tokens)
    try:
        tomllib.loads(text + lines[-1].closers)
    except (RecursionError, ValueError):
        return False
    return True
