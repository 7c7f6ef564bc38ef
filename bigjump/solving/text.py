"""Solutions as text."""

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr

from bigjump.analysis.draws import DRAW
from bigjump.report.rows import MISSING, Notes, Row, Sheet, key
from bigjump.report.solved import Solved
from bigjump.report.tables import formats
from bigjump.spec.faults import listed

FORMATS = ("table", "csv", "json", "markdown", "latex")

_DOUBT = "! marks an answer that should not be believed."


def render(solved: xr.Dataset, format: str) -> str:
    """CSV and JSON have a row for each draw of a fit; the tables show the fit itself, and the spread of its draws."""
    if format == "json":
        return formats.as_json(_rows(solved), _dims(solved))
    if format == "csv":
        return formats.as_csv(_rows(solved), [*_dims(solved), *solved.data_vars])
    return shown(solved).text(format)


def shown(solved: xr.Dataset) -> Solved:
    dims, table = _dims(solved), _rows(solved)
    table = [row for row in table if not row.get(DRAW)] or table
    keys = [name for name in dims if len({row[name] for row in table}) > 1 or name not in (DRAW, "solution")]
    notes, unknown = Notes(table), solved.attrs["key"]
    header = [*keys, unknown, f"{solved.attrs['confidence']:.0%} interval"]
    header += _tail_names(map(str, solved.data_vars))
    if DRAW in dims:
        header += ["mean of draws", f"{solved.attrs['confidence']:.0%} of draws", "all draws"]
    body = [[*(key(row[name]) for name in keys), *_figures(row)] for row in table]
    if any(row["flags"] for row in table):
        header.append("notes")
        for line, row in zip(body, table, strict=True):
            line.append(notes.marks(row))
    targets = listed([f"{target:g}" for target in np.atleast_1d(solved.attrs["target"])], "or")
    title = f"The {unknown} at which the {solved.attrs['quantity']} is {targets}"
    if "between" in solved.attrs:
        title += ", between {:g} and {:g}".format(*solved.attrs["between"])
    doubted, lines = [not row["trusted"] for row in table], notes.lines()
    if any(doubted):
        lines.append(_DOUBT)
    return Solved(Sheet(title, header, body, len(keys)), lines, doubted)


def _dims(solved: xr.Dataset) -> list[str]:
    return [str(name) for name in solved["value"].dims]


def _rows(solved: xr.Dataset) -> list[Row]:
    """One for each solution, and one for each point that has none."""
    sizes = dict(solved["value"].sizes)
    columns = {
        str(name): solved[name].variable.set_dims(sizes).values.ravel()
        for name in [*sizes, *solved.data_vars]
    }
    held = np.isfinite(columns["value"]) | (columns["flags"] != "")
    return [
        dict(zip(columns, row, strict=True))
        for row in zip(*(c[held].tolist() for c in columns.values()), strict=True)
    ]


def _tail_names(names: Iterable[str]) -> list[str]:
    """The tail value at risk, and the lines' parts."""
    return [name for name in names if name.partition(".")[0] == "tvar"]


def _tail(row: Row, name: str) -> str:
    """To two digits of its standard error."""
    value, error = row[name], row[name.replace("tvar", "tvar_std_error", 1)]
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else "inf"
    decimals = 1 - math.floor(math.log10(max(error, 1e-6 * abs(value)) or 1.0))
    return " ± ".join(f"{round(figure, decimals):,.{max(decimals, 0)}f}" for figure in (value, error))


def _figures(row: Row) -> list[str]:
    """To two digits of the interval's width."""
    width = row["upper"] - row["lower"]
    decimals = 1 - math.floor(math.log10(width)) if width > 0 else None

    def figure(name: str) -> str:
        if math.isnan(row[name]):
            return MISSING
        if decimals is None:
            return f"{row[name]:,.4g}"
        return f"{round(row[name], decimals):,.{max(decimals, 0)}f}"

    def span(low: str, high: str) -> str:
        return MISSING if math.isnan(row[low]) else f"{figure(low)} to {figure(high)}"

    found = ["none" if math.isnan(row["value"]) else figure("value"), span("lower", "upper")]
    found += [_tail(row, name) for name in _tail_names(row)]
    if "draws" in row:
        found += [figure("draws_mean"), span("draws_lower", "draws_upper"), span("draws_min", "draws_max")]
    return found
