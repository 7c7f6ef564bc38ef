"""A store's figures, by kind."""

import os
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import xarray as xr

from bigjump.analysis.conditions import Where
from bigjump.analysis.grid import Grid
from bigjump.analysis.paths import paths_of
from bigjump.analysis.selection import Selection, selected
from bigjump.analysis.summary import summary_of
from bigjump.errors import BigjumpWarning, InputError
from bigjump.report import output, typeset
from bigjump.report.figures import canvas, charts, heatmap
from bigjump.report.figures.curve_figure import CURVE_POINTS, curve_figure
from bigjump.report.figures.elasticity_figure import elasticity_figure
from bigjump.report.figures.path_figure import path_figure
from bigjump.report.results import Results
from bigjump.report.rows import Row, place
from bigjump.storage.files import Location
from bigjump.storage.reading import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("relative-error", "probability", "price", "heatmap", "convergence", "paths", "curve", "sensitivity")
_OF_A_SUMMARY = ("relative-error", "probability", "price", "heatmap")
MOST_APPROXIMATED = 1000  # cells: the large-deviation approximation can take milliseconds for each


def plot(
    store: Location | xr.Dataset,
    path: str | os.PathLike[str] | None = None,
    *,
    kind: str = "relative-error",
    select: Selection | None = None,
    of: str | None = None,
    where: Where = None,
) -> "Figure | None":
    """Draw a figure of a store's cells, or of those that `select` names, to a PNG, SVG or PDF file.

    With no `path` it returns the Matplotlib figure instead, which shows itself in a notebook.

    The kinds are "relative-error", "probability" (or "price", which is the same), "heatmap" for a sweep over two
    keys, "convergence", "paths" for one problem, and "curve" for the mark `of` (by default the time) under the
    conditions `where`. For the first three, a summary will do in place of the store, and for "curve" what `curve`
    returned. The kind "sensitivity" takes what `sensitivity` returned, and ranks its elasticities.
    """
    if kind not in KINDS:
        raise InputError(f"kind = {kind!r} is unknown; choose from {', '.join(KINDS)}")
    file = None if path is None else output.target(path, output.FIGURES)
    if kind == "curve":
        figure = curve_figure(_curve(store, of, where, select))
    elif of is not None or where:
        raise InputError(f'of and where are for kind = "curve", and not for {kind!r}')
    elif kind == "sensitivity":
        if select or not isinstance(store, xr.Dataset):
            fix = "give just what `sensitivity` returned, or use `bigjump sensitivity --plot`"
            raise InputError(f"a store does not hold derivatives; {fix}")
        figure = elasticity_figure(store)
    elif isinstance(store, xr.Dataset):
        if kind not in _OF_A_SUMMARY:
            raise InputError(
                f"a figure of kind {kind!r} needs the store, as a summary does not hold what it shows"
            )
        figure = _chart(kind, _results(kind, selected(store, select)))
    else:
        grid = Grid.of(Store(store), select)
        figure = figure_of(kind, grid, _results(kind, summary_of(grid)))
    if file is None:
        return figure
    output.write(file, canvas.rendered(figure, file.suffix[1:].lower()))
    return None


def _curve(
    store: Location | xr.Dataset, of: str | None, where: Where, select: Selection | None
) -> xr.Dataset:
    from bigjump.analysis.curve import curve_of  # only this needs Dask

    if not isinstance(store, xr.Dataset):
        return curve_of(Store(store), of or "time", None, where, select, 0.95, CURVE_POINTS)
    if "of" not in store.attrs or of not in (None, store.attrs["of"]) or where or select:
        raise InputError(
            "give a store, or else just what `curve` returned; choose that one's cells with its `sel`"
        )
    *_, along = store["mean"].dims
    whole = store.expand_dims([name for name, labels in store.coords.items() if not labels.ndim])
    return whole.transpose(..., along)


def _results(kind: str, summary: xr.Dataset) -> Results:
    cells = int((summary["method"] != "").sum())
    if not cells:
        raise InputError(
            "no cell with the selected values was ever run; `bigjump summary` lists those that were"
        )
    return Results.of(summary, approximation=kind == "probability" and cells <= MOST_APPROXIMATED)


def paths_at(grid: Grid, row: Row) -> xr.Dataset:
    """The paths that `bigjump.paths` gives for this row's cell."""
    return paths_of(*grid.described[grid.place(row)])


def figure_of(kind: str, grid: Grid, results: Results) -> "Figure":
    if kind == "paths":
        problems = results.over_draws()
        row = problems.central()
        if problems.swept:
            message = (
                f"the paths are those of {place(row, problems.swept)}; select other values to see theirs"
            )
            warnings.warn(message, BigjumpWarning, stacklevel=3)
        paths = paths_at(grid, row)
        doubt = "" if row["trusted"] else ", but is not to be believed"
        heading = [
            f"{paths.attrs['question']}.",
            f"The estimate is {typeset.estimate(problems, row)}{doubt}. These paths are drawn {paths.attrs['given']}.",
        ]
        return path_figure(paths, heading)
    if kind == "convergence":
        from bigjump.analysis.reanalysis import running_means  # only this needs Dask

        shown = charts.least_settled(results)
        found = running_means([grid.samples[grid.place(row)] for row in shown.rows])
        rows = [
            row | {name: values[at] for name, values in found.items()} for at, row in enumerate(shown.rows)
        ]
        return charts.convergence(replace(shown, rows=rows), len(results.rows))
    return _chart(kind, results)


def _chart(kind: str, results: Results) -> "Figure":
    if kind == "relative-error":
        return charts.relative_errors(results)
    if kind == "heatmap":
        return heatmap.heatmap(results.over_draws())
    folded = results.over_draws()
    return charts.estimates(folded if folded.swept else results)
