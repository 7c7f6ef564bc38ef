"""The report: one HTML page that needs no other file, no script and no network."""

import os
from base64 import b64encode
from html import escape

import tomli_w

from bigjump._version import __version__
from bigjump.analysis.summary import summarize
from bigjump.report import output, sheets
from bigjump.report.plots import picture
from bigjump.report.rows import Notes, Row, Sheet, dimensions, rows
from bigjump.report.tables import DOUBT
from bigjump.storage.files import Location
from bigjump.storage.reading import Store

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5dae1 }
.sheet { overflow: auto; max-height: 34rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 0.9rem }
th, td { padding: 0.2rem 0.7rem; text-align: right; white-space: nowrap }
th { position: sticky; top: 0; background: #e8ecf1 }
.key { text-align: left }
tr:nth-child(even) td { background: #f5f7f9 }
tr.doubted td { background: #fdeee4 }
pre { background: #f5f7f9; padding: 1rem; overflow: auto; max-height: 34rem }
img { max-width: 100% }
figure { margin: 1.5rem 0 }
"""
_FIGURES = {
    "probability": "Estimates with their intervals. The broad line is the large-deviation approximation.",
    "relative-error": "One replicate's standard deviation over the mean. A strongly efficient estimator levels off.",
    "convergence": "Each cell's running mean. A late step betrays a rare, heavy sample.",
}
_PAPER = (
    "Xingyu Wang and Chang-Han Rhee, <cite>Strongly Efficient Rare-Event Simulation for Regularly Varying Lévy "
    "Processes with Infinite Activities</cite>"
)


def write_report(store: Location, path: str | os.PathLike[str]) -> None:
    """Write a store's spec, tables, plots, flags and provenance to an HTML file. Every sample is read and checked."""
    file = output.target(path, (".html", ".htm"))
    source, summary = Store(store), summarize(store, running=True)
    table, dims = rows(summary), dimensions(summary)
    notes = Notes(table)
    sections = {
        "Flags": _verdict(table, notes),
        "Estimates": _table(sheets.estimates(table, dims, notes), table),
        "Plots": "".join(
            _figure(picture(summary, kind, "svg"), caption) for kind, caption in _FIGURES.items()
        ),
        "Tables": _titled(sheets.by_n(table, dims, notes)[0], sheets.decay(table, dims))
        + _titled(
            sheets.intervals(table, dims, summary.attrs["confidence"]), sheets.diagnostics(table, dims)
        ),
        "Spec": "".join(f"<pre>{escape(tomli_w.dumps(spec))}</pre>" for spec in source.specs),
        "Provenance": _provenance(source),
        "What to cite": f"<p>For the problem, and for the methods sba and sba-ara: {_PAPER}.</p>"
        f"<p>For the software and its guided method: bigjump, version {_versions(source)}.</p>",
    }
    body = "".join(f"<h2>{title}</h2>\n{content}\n" for title, content in sections.items())
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>bigjump report</title><style>{_STYLE}</style>"
    )
    page = f'<!doctype html>\n<html lang="en"><head>{head}</head><body><h1>bigjump report</h1>\n{body}</body></html>\n'
    output.write(file, page.encode(errors="backslashreplace"))


def _verdict(table: list[Row], notes: Notes) -> str:
    doubted = sum(not row["trusted"] for row in table)
    text = f"{len(table):,} cells hold {sum(row['replicates'] for row in table):,} replicates. "
    text += f"<b>{doubted:,} of them are flagged.</b> {DOUBT}" if doubted else "No interval is in doubt."
    return f"<p>{text}</p>" + "".join(f"<div>{escape(line)}</div>" for line in notes.lines())


def _table(sheet: Sheet, table: list[Row] | None = None) -> str:
    def line(tag: str, texts: list[str], doubted: bool = False) -> str:
        opening = [f'{tag} class="key"'] * sheet.keys + [tag] * (len(texts) - sheet.keys)
        cells = "".join(
            f"<{start}>{escape(text)}</{tag}>" for start, text in zip(opening, texts, strict=True)
        )
        return f'<tr class="doubted">{cells}</tr>\n' if doubted else f"<tr>{cells}</tr>\n"

    body = "".join(
        line("td", texts, bool(table and not table[at]["trusted"])) for at, texts in enumerate(sheet.body)
    )
    return f'<div class="sheet"><table>{line("th", sheet.header)}{body}</table></div>'


def _titled(*shown: Sheet) -> str:
    return "".join(f"<h3>{escape(sheet.title)}</h3>{_table(sheet)}" for sheet in shown if sheet.body)


def _figure(svg: bytes, caption: str) -> str:
    image = f'<img alt="{escape(caption)}" src="data:image/svg+xml;base64,{b64encode(svg).decode()}">'
    return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"


def _provenance(store: Store) -> str:
    streams = sorted({f"{entry.method} {entry.stream_version}" for entry in store.cells.values()})
    text = f"Seeds: {', '.join(map(str, store.seeds))}. Stream versions: {', '.join(streams)}."
    machines = [
        (f"{run['started']}, {role}", machine)
        for run in store.runs
        for role, machine in [("driver", run["driver"]), *(("workers", worker) for worker in run["workers"])]
    ]
    names = list(dict.fromkeys(name for _, machine in machines for name in machine))
    body = [[label, *(str(machine.get(name, "")) for name in names)] for label, machine in machines]
    return f"<p>{escape(text)}</p>{_table(Sheet('', ['run', *names], body, 1))}"


def _versions(store: Store) -> str:
    return escape(", ".join(sorted({run["driver"]["bigjump"] for run in store.runs}) or [__version__]))
