"""The picture of a curve: a line for each cell, in the band of its intervals."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bigjump.report.figures import canvas
from bigjump.report.figures.panels import Panels, Style, is_wide, spaced
from bigjump.report.results import grouped
from bigjump.report.rows import Row, place
from bigjump.report.tables.curves import curve_results

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CURVE_POINTS = 100  # roughly, along each line
_MOST_LINES = 10  # the colours in Matplotlib's cycle
_DOUBTED: Style = {"linestyle": ":", "linewidth": 1.2}
_MANY_DECADES = 1e3  # limits that span this factor, most of them near its low end, get a logarithmic scale


def curve_figure(curve: xr.Dataset) -> "Figure":
    results = curve_results(curve)
    *_, along = results.axes
    keys = [name for name in results.axes if name != along and len(results.axes[name]) > 1]
    lines = list(grouped(results.rows, keys).values())
    shown = [lines[at] for at in spaced(len(lines), _MOST_LINES)]
    captions = [f"the part with {curve.attrs['where']}"] if "where" in curve.attrs else []
    if len(shown) < len(lines):
        captions.append(f"{len(shown)} of {len(lines):,} cells; select others to see them")
    panels = Panels([("", results.rows)], ". ".join(captions))
    (axes,) = panels.axes
    for at, line in enumerate(shown):
        _draw(axes, along, line, f"C{at}")
        if keys:
            panels.legend[place(line[0], keys)] = {"color": f"C{at}"}
    if not all(row["trusted"] for line in shown for row in line):
        panels.legend["not to be believed"] = _DOUBTED

    limits = np.array(results.axes[along])
    limits = limits[(limits > 0) & np.isfinite(limits)] if limits[0] >= 0 else np.empty(0)
    if len(limits) and limits[-1] > _MANY_DECADES * limits[0] and limits[-1] > 10 * np.median(limits):
        axes.set_xscale("log")
    if is_wide([line[-1]["mean"] for line in shown]):
        axes.set_yscale("log", nonpositive="mask")
    return panels.finish(f"{curve.attrs['of']} at most", canvas.literal(results.quantity, 60))


def _draw(axes: "Axes", along: str, line: list[Row], colour: str) -> None:
    names = (along, "mean", "lower", "upper")
    limits, mean, lower, upper = (np.array([row[name] for row in line], float) for name in names)
    trusted = np.array([row["trusted"] for row in line])
    # A mark with whole values, such as a count, makes the curve a staircase.
    stairs = len(limits) < CURVE_POINTS / 4 and bool((limits == np.round(limits)).all())
    style: Style = {"color": colour, "drawstyle": "steps-post" if stairs else "default"}
    axes.fill_between(
        limits, lower, upper, color=colour, alpha=0.2, linewidth=0, step="post" if stairs else None
    )
    axes.plot(limits, mean, **style | _DOUBTED)
    axes.plot(limits, np.where(trusted, mean, np.nan), **style, linewidth=1.4, marker="o" if stairs else "")
