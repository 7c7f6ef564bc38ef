"""Tables in each text format. A user's label stays text in all of them."""

import csv
import io
import json
import math
import re
import textwrap
from collections.abc import Collection, Sequence
from typing import Any

from bigjump.errors import InputError
from bigjump.report.rows import Row, Sheet, aligned, printable
from bigjump.report.tables import latex

_WIDTH = 100  # of a note under a plain table


def check(format: str, known: Collection[str]) -> None:
    if format not in known:
        raise InputError(f"format = {format!r} is unknown; choose from {', '.join(known)}")


def write(format: str, sheets: list[Sheet], footer: list[str]) -> str:
    """As "table", "markdown" or "latex". The `footer` has the notes to the first sheet."""
    return (
        "\n\n".join({"table": _plain, "markdown": _markdown, "latex": latex.blocks}[format](sheets, footer))
        + "\n"
    )


def as_json(table: list[Row], keys: Collection[Any] = ()) -> str:
    """What is not finite is null. But a key that is swept to infinity is "inf", as in a spec's JSON form."""

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return [plain(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    swept = set(keys) - {"alpha"}  # whose infinity stands for a process that has none

    def field(name: str, value: Any) -> Any:
        return "inf" if name in swept and value == math.inf else plain(value)

    return json.dumps([{name: field(name, value) for name, value in row.items()} for row in table], indent=1)


def as_csv(table: list[Row], names: Sequence[Any]) -> str:
    def field(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = printable(value)
        like_a_formula = text.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{text}" if like_a_formula else text

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [names, *([field(row[name]) for name in names] for row in table)]
    )
    return out.getvalue()


def paragraphs(lines: list[str]) -> str:
    return "\n".join(textwrap.fill(line, _WIDTH, subsequent_indent="    ") for line in lines)


def _plain(sheets: list[Sheet], footer: list[str]) -> list[str]:
    blocks: list[str] = []
    for sheet in sheets:
        lines = ["  ".join(line).rstrip() for line in aligned([sheet.header, *sheet.body], sheet.keys)]
        if blocks:  # the first table needs no title
            lines.insert(0, sheet.title)
        blocks.append("\n".join(lines))
    if footer:
        blocks.insert(1, paragraphs(footer))
    return blocks


def _markdown(sheets: list[Sheet], footer: list[str]) -> list[str]:
    def text(words: str) -> str:
        inert = re.sub(r"[\\`*_\[\]|~$#]", r"\\\g<0>", words)
        return inert.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    blocks = []
    for sheet in sheets:
        rule = ["---"] * sheet.keys + ["--:"] * (len(sheet.header) - sheet.keys)
        header, *body = ([text(words) for words in line] for line in [sheet.header, *sheet.body])
        lines = (f"| {' | '.join(line)} |" for line in aligned([header, rule, *body], sheet.keys))
        blocks += [f"**{sheet.title}**", "\n".join(lines)]
    return [*blocks, *map(text, footer)]
