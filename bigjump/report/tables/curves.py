"""A curve as text: a row for each cell and limit."""

import xarray as xr

from bigjump.report.results import Results, rows
from bigjump.report.tables import formats, sheets
from bigjump.report.tables.summary import FORMATS, footer


def curve_results(curve: xr.Dataset) -> Results:
    """Its last axis is the mark's."""
    axes = {str(name): curve[name].values.tolist() for name in curve["mean"].dims}
    return Results(rows(curve), axes, curve.attrs["quantity"], curve.attrs["confidence"])


def render_curve(curve: xr.Dataset, format: str = "table") -> str:
    formats.check(format, FORMATS)
    if format == "json":
        return formats.as_json(rows(curve), keys=curve["mean"].dims)
    if format == "csv":
        return formats.as_csv(rows(curve), [*curve["mean"].dims, *curve.data_vars])
    results = curve_results(curve)
    conditions = [f"{curve.attrs['of']} at most the value shown", curve.attrs.get("where")]
    return formats.write(
        format, [sheets.parts(results)], footer(results, " and ".join(filter(None, conditions)))
    )
