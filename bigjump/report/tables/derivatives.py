"""Sensitivities as text: a row for each point and key."""

import math

import xarray as xr

from bigjump.report.rows import MISSING, Notes, Row, Sheet, key
from bigjump.report.tables import formats
from bigjump.report.tables.summary import FORMATS

_DOUBT = "! marks a derivative that should not be believed."


def derivative_rows(found: xr.Dataset) -> list[Row]:
    """Without the points that [only] leaves out."""
    sizes = dict(found["derivative"].sizes)
    columns = {
        str(name): found[name].variable.set_dims(sizes).values.ravel().tolist()
        for name in [*sizes, *found.data_vars]
    }
    table = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return [row for row in table if row["cells"]]


def render_derivatives(found: xr.Dataset, format: str = "table") -> str:
    formats.check(format, FORMATS)
    table, dims = derivative_rows(found), [str(name) for name in found["derivative"].dims]
    if format == "json":
        return formats.as_json(table, dims)
    if format == "csv":
        return formats.as_csv(table, [*dims, *found.data_vars])
    header = [*dims, "derivative", "std error", "elasticity"]
    if "second" in found:
        header += ["second", "std error"]
    body, notes = [[*(key(row[name]) for name in dims), *_figures(row)] for row in table], Notes(table)
    if any(row["flags"] for row in table):
        header.append("notes")
        for line, row in zip(body, table, strict=True):
            line.append(notes.marks(row))
    footer = notes.lines() if all(row["trusted"] for row in table) else [*notes.lines(), _DOUBT]
    sheet = Sheet(f"Derivatives of the {found.attrs['quantity']}", header, body, len(dims))
    text = formats.write(format, [sheet], footer)
    return f"{sheet.title}\n{text}" if format == "table" else text


def _figures(row: Row) -> list[str]:
    figures = [*_rounded(row["derivative"], row["std_error"])]
    figures.append(_rounded(row["elasticity"], row["elasticity_std_error"])[0])
    if "second" in row:
        figures += _rounded(row["second"], row["second_std_error"])
    return figures


def _rounded(value: float, error: float) -> tuple[str, str]:
    """The error to two digits, and the value to the same place, but to seven digits at most."""
    if not (math.isfinite(value) and math.isfinite(error)):
        return MISSING, MISSING
    if not error:
        return f"{value:.7g}", "0"
    size, last = math.floor(math.log10(max(abs(value), error))), math.floor(math.log10(error)) - 1
    last = max(last, size - 6)
    if not -4 <= size < 7:
        return f"{value:.{size - last}e}", f"{error:.1e}"
    decimals = max(-last, 0)
    shown = f"{error:.{decimals}f}" if error >= 10.0**last else f"{error:.1e}"
    return f"{round(value, -last) + 0.0:.{decimals}f}", shown
