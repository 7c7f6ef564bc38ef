"""A summary as text."""

import xarray as xr

from bigjump.report.results import Results, rows
from bigjump.report.tables import formats, sheets

FORMATS = ("table", "csv", "json", "markdown", "latex")
DOUBT = "! marks an estimate whose standard error should not be believed."


def render(summary: xr.Dataset, format: str = "table", *, details: bool = False) -> str:
    """`details` adds intervals, diagnostics and decay exponents to the tables; CSV and JSON always have them."""
    formats.check(format, FORMATS)
    if format == "json":
        return formats.as_json(rows(summary), keys=summary["mean"].dims)
    if format == "csv":
        table = sheets.by_checkpoint(rows(summary)) if "running_mean" in summary else rows(summary)
        return formats.as_csv(table, [*summary["mean"].dims, *summary.data_vars])

    intervals = details or "bootstrap_lower" in summary or summary.attrs["confidence"] != 0.95
    cells = Results.of(summary, approximation=intervals)
    results = cells.over_draws()
    shown = [sheets.estimates(results)] if format == "table" or results.own_units else sheets.by_n(results)
    if "where" in summary.attrs:
        shown = [sheets.parts(results)]
    shown.append(sheets.draws(results))
    if intervals:
        shown.append(sheets.intervals(cells))
    if details:
        shown += [sheets.diagnostics(cells), sheets.decay(cells)]
    if "running_mean" in summary:
        shown.append(sheets.running(cells))
    notes = footer(results, summary.attrs.get("where", ""))
    return formats.write(format, [sheet for sheet in shown if sheet.body], notes)


def footer(results: Results, conditions: str) -> list[str]:
    lines = results.notes.lines()
    if conditions:
        lines.insert(0, f"Each row is the part with {conditions}, and its fraction of the whole answer.")
    if not all(row["trusted"] for row in results.rows):
        lines.append(DOUBT)
    return lines
