"""A spec file as editors save it, turned into clean TOML text that keeps its line numbers."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from bigjump.encoding import unicode_encoding
from bigjump.spec.faults import Path

_STRING = r'''"""(?:\\[\s\S]|[^\\])*?"{3,5}|\'\'\'[\s\S]*?'{3,5}|"(?:\\.|[^"\\\n])*+"?|'[^'\n]*+'?'''
_NOISE = re.compile(rf"({_STRING})|#[^\n]*|[^\S\n\t ]|[\u200b\ufeff\x1a]")
_TOKEN = re.compile(rf"""{_STRING}|[\[\]{{}}=\n]|[^\[\]{{}}=\n"']+""")
_CLOSERS = {"[": "]", "{": "}"}
_COMPONENTS = (("process", "jumps"), ("insurer", "claims"), ("asset", "jumps"))
UNREADABLE = "\ufffd"


class Statement(NamedTuple):
    line: int
    value: str  # as written; empty for a heading


def clean(data: bytes) -> str:
    """The text without comments or invisible characters. Bytes of a legacy code page become UNREADABLE."""
    decoded = data.decode(unicode_encoding(data) or "utf-8", errors="replace")
    text = re.sub(r"\r+\n|\r", "\n", decoded)
    return _NOISE.sub(lambda match: match[1] or " ", text)


def outline(text: str) -> dict[Path, Statement]:
    """Where each key and heading of a clean, valid TOML text stands, which tomllib does not tell."""
    found: dict[Path, Statement] = {}
    heading: Path = ()
    seen: Counter[Path] = Counter()
    for line, tokens in _statements(text):
        written = "".join(tokens).strip()
        if not written.startswith("["):
            equals = tokens.index("=")
            key = _key("".join(tokens[:equals]))
            found[_split((*heading, *key))] = Statement(line, "".join(tokens[equals + 1 :]).strip())
            continue
        heading = _key(written.strip("[]"))
        if written.startswith("[["):
            seen[heading] += 1
        if heading[:2] in _COMPONENTS:
            heading = (*heading[:2], str(seen[heading[:2]] or 1), *heading[2:])
        found[heading] = Statement(line, "")
    return found


class TomlLine(NamedTuple):
    """A line of TOML. A string that spans several lines of the file stays within one."""

    number: int
    tokens: list[str]  # the last is the line's end
    closers: str  # the brackets that would close what is open at its end


def lines_of(text: str) -> Iterator[TomlLine]:
    """Of a clean text, which need not be valid."""
    number, closers = 1, ""
    tokens: list[str] = []
    for token in _TOKEN.findall(text + "\n"):
        tokens.append(token)
        if token in _CLOSERS:
            closers = _CLOSERS[token] + closers
        elif token in _CLOSERS.values():
            closers = closers[1:]
        elif token == "\n":
            yield TomlLine(number, tokens, closers)
            number += "".join(tokens).count("\n")
            tokens = []


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each key with its value, and each heading: its first line, and its tokens."""
    lines: list[TomlLine] = []
    for line in lines_of(text):
        lines.append(line)
        if not line.closers:
            tokens = [token for own in lines for token in own.tokens]
            if "".join(tokens).strip():
                yield lines[0].number, tokens
            lines = []


def _key(written: str) -> Path:
    path: Path = ()
    nested = tomllib.loads(f"{written} = 0")
    while nested:
        [(key, nested)] = nested.items()
        path += (key,)
    return path


def _split(path: Path) -> Path:
    """A swept key is the same path whether its dots stand inside quotes or not."""
    return tuple(".".join(path).split(".")) if path[0] in ("sweep", "only") else path


def without_strings(text: str) -> str:
    """A clean text with a letter in place of each string, and the same line numbers."""
    return re.sub(_STRING, lambda match: "s" + "\n" * match[0].count("\n"), text)
