"""The picture of how the event happens: a few dozen paths and the level, beside the laws of time and overshoot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bigjump.analysis import weighted
from bigjump.arrays import Floats
from bigjump.report.figures import canvas
from bigjump.report.tables.path_tables import end_at_crossing, informative, labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DRAWN = 36  # paths
_STRONG = ("#0b3c6f", "#e07b00", "#1a8a5a")  # the colours of the few that the eye can follow
_FAINT, _LEVEL = "#7fa6c9", "#c0262d"
_SHOWN = 0.9  # of a law with a long tail, so that the tail does not flatten the rest
_LONG = 4  # a law has one if its whole range is this many times that of its shown part
_BEYOND = 0.6  # the most that is shown beyond the level, as a share of what is shown before it
_BINS = 24


def path_figure(paths: xr.Dataset, heading: Sequence[str] = ()) -> "Figure":
    names = informative(paths)[:2]
    figure = canvas.new_figure(10, 4.6)
    panels = figure.subplot_mosaic([["paths", name] for name in names], width_ratios=(2.4, 1))
    for axes in panels.values():
        canvas.style(axes)
    _paths(panels["paths"], paths)
    for name in names:
        _law(panels[name], paths[name].values, paths["weight"].values)
        panels[name].set_xlabel(labels(paths)[name])
    if heading:
        figure.suptitle(
            "\n".join(canvas.literal(line, 120) for line in heading), x=0.01, ha="left", fontsize="medium"
        )
    return figure


def _typical(weights: Floats) -> np.ndarray:
    """Paths chosen in proportion to their weights, so that the picture can be read without them."""
    marks = (np.arange(_DRAWN) + 0.5) / _DRAWN * weights.sum()
    return np.unique(np.searchsorted(np.cumsum(weights), marks))


def _paths(axes: "Axes", paths: xr.Dataset) -> None:
    chosen = paths.isel(path=_typical(paths["weight"].values)).sortby("time")
    times, values, level = chosen["path_time"].values, chosen["path_value"].values, paths.attrs["level"]
    ends = np.arange(len(times)), np.isfinite(values).sum(axis=1) - 1
    axes.plot(times.T, values.T, color=_FAINT, linewidth=0.6, alpha=0.6)
    axes.plot(times[ends], values[ends], ".", color=_FAINT, markersize=4)
    for share, colour in zip((0.25, 0.55, 0.8), _STRONG, strict=True):
        at = int(share * len(times))
        axes.plot(
            times[at],
            values[at],
            color=colour,
            linewidth=1.3,
            marker="o",
            markersize=4,
            markevery=[ends[1][at]],
        )

    axes.axhline(level, color=_LEVEL, linewidth=1.2, linestyle="--")
    beside = axes.get_yaxis_transform()
    axes.text(1.008, level, paths.attrs["level_label"], transform=beside, color=_LEVEL, va="center")
    equal = np.ones(len(times))
    low = min(_bulk(np.nanmin(values, axis=1), equal, level)[0], level)
    high = max(_bulk(np.nanmax(values, axis=1), equal, level)[1], level)
    if end_at_crossing(paths):
        low, high = _approach(low, high, level, values[ends])
    margin = 0.06 * (high - low) or 1.0
    axes.set(xlim=(0, 1.02 * _bulk(times[ends], equal, 0.0)[1] or 1.0), ylim=(low - margin, high + margin))
    axes.set(xlabel=labels(paths)["time"], ylabel=paths.attrs["path_label"])


def _approach(low: float, high: float, level: float, finals: Floats) -> tuple[float, float]:
    """The range, cut short beyond the level, so that a few long last jumps do not flatten the way there."""
    if finals.mean() < level < high:
        return max(low, level - _BEYOND * (high - level)), high
    if low < level < finals.mean():
        return low, min(high, level + _BEYOND * (level - low))
    return low, high


def _bulk(values: Floats, weights: Floats, origin: float) -> tuple[float, float]:
    """The range of some values, less any long tail that leads away from `origin`."""
    least, low, high, most = weighted.quantile(values, weights, [0, 1 - _SHOWN, _SHOWN, 1])
    reach = _LONG * max(abs(low - origin), abs(high - origin)) or np.inf
    return (low if origin - least > reach else least), (high if most - origin > reach else most)


def _law(axes: "Axes", values: Floats, weights: Floats) -> None:
    known = np.isfinite(values) & (weights > 0)
    values, weights = values[known], weights[known] / weights[known].sum()
    low, high = _bulk(values, weights, 0.0)
    axes.hist(
        values,
        _BINS,
        range=(low, high),
        weights=100 * weights,
        color=_FAINT,
        edgecolor="white",
        linewidth=0.4,
    )
    median, beyond = weighted.quantile(values, weights, 0.5), weights[(values < low) | (values > high)].sum()
    axes.axvline(float(median), color=_STRONG[0], linewidth=1.2)
    title = f"median {median:,.0f}" if 100 <= abs(median) < 1e12 else f"median {median:.3g}"
    if beyond:
        title += f"; {beyond:.0%} lie off the scale"
    axes.set_title(title, fontsize=canvas.SMALL, loc="left")
    axes.set_ylabel("% of paths", fontsize=canvas.SMALL)
    axes.locator_params(nbins=5)
