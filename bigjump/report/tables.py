"""A summary as text, in each format. A user's label stays text in all of them."""

import csv
import io
import json
import math
import re
import textwrap
from typing import Any

import xarray as xr

from bigjump.errors import InputError
from bigjump.report import sheets
from bigjump.report.rows import Notes, Row, Sheet, aligned, dimensions, printable, rows

FORMATS = ("table", "csv", "json", "markdown", "latex")
DOUBT = "! marks an estimate whose standard error should not be believed."

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "±": r"$\pm$",
    "[": "{[}",  # after a row's end, a bracket or a star would be read as an option
    "]": "{]}",
    "*": "{*}",
}


def render(summary: xr.Dataset, format: str = "table", *, details: bool = False) -> str:
    """`details` adds intervals, diagnostics and decay exponents to the tables; CSV and JSON always have them."""
    if format not in FORMATS:
        raise InputError(f"format = {format!r} is unknown; choose from {', '.join(FORMATS)}")
    table, dims = rows(summary), dimensions(summary)
    if format == "json":
        return json.dumps([{name: _json(value) for name, value in row.items()} for row in table], indent=1)
    if format == "csv":
        return _csv(
            sheets.by_checkpoint(table) if "running_mean" in summary else table, [*dims, *summary.data_vars]
        )

    notes, confidence = Notes(table), summary.attrs["confidence"]
    shown = [sheets.estimates(table, dims, notes)] if format == "table" else sheets.by_n(table, dims, notes)
    if details or "bootstrap_lower" in summary or confidence != 0.95:
        shown.append(sheets.intervals(table, dims, confidence))
    if details:
        shown += [sheets.diagnostics(table, dims), sheets.decay(table, dims)]
    if "running_mean" in summary:
        shown.append(sheets.running(table, dims))
    footer = notes.lines() + [DOUBT] * any(not row["trusted"] for row in table)
    write = {"table": _plain, "markdown": _markdown, "latex": _latex}[format]
    return write([sheet for sheet in shown if sheet.body], footer)


def _json(value: Any) -> Any:
    if isinstance(value, list):
        return [_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv(table: list[Row], names: list[Any]) -> str:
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


def _plain(shown: list[Sheet], footer: list[str]) -> str:
    blocks = []
    for place, sheet in enumerate(shown):
        lines = ["  ".join(line).rstrip() for line in aligned([sheet.header, *sheet.body], sheet.keys)]
        blocks.append("\n".join([sheet.title] * bool(place) + lines))
    if footer:
        blocks.insert(1, "\n".join(textwrap.fill(line, 100, subsequent_indent="    ") for line in footer))
    return "\n\n".join(blocks) + "\n"


def _markdown(shown: list[Sheet], footer: list[str]) -> str:
    def text(words: str) -> str:
        inert = re.sub(r"[\\`*_\[\]|~$#]", r"\\\g<0>", words)
        return inert.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    blocks = []
    for sheet in shown:
        rule = ["---"] * sheet.keys + ["--:"] * (len(sheet.header) - sheet.keys)
        header, *body = ([text(words) for words in line] for line in [sheet.header, *sheet.body])
        lines = (f"| {' | '.join(line)} |" for line in aligned([header, rule, *body], sheet.keys))
        blocks += [f"**{sheet.title}**", "\n".join(lines)]
    return "\n\n".join([*blocks, *map(text, footer)]) + "\n"


def _latex(shown: list[Sheet], footer: list[str]) -> str:
    def text(words: str) -> str:
        return "".join(_LATEX.get(character, character) for character in words)

    def figure(words: str) -> str:
        return re.sub(
            r"(\d\.\d+)e([-+]\d+)", lambda found: rf"${found[1]} \times 10^{{{int(found[2])}}}$", text(words)
        )

    blocks = []
    for sheet in shown:
        header, *body = (
            " & ".join([*map(text, line[: sheet.keys]), *map(figure, line[sheet.keys :])]) + r" \\"
            for line in [sheet.header, *sheet.body]
        )
        begin = rf"\begin{{tabular}}{{{'l' * sheet.keys}{'r' * (len(sheet.header) - sheet.keys)}}}"
        blocks.append(
            "\n".join(
                [f"% {sheet.title}", begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
            )
        )
    return "\n\n".join([*blocks, *map(text, footer)]) + "\n"
