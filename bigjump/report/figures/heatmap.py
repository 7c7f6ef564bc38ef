"""A sweep over two keys, as a heat map with contours."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import InputError
from bigjump.report.figures import canvas
from bigjump.report.figures.panels import Panels, Style, is_wide, ticks
from bigjump.report.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_WRITTEN = 8  # columns in all. So few have their values written in them, and no contours
_CONTOURS = 6  # at most
_DOUBTED: Style = {"linestyle": "", "marker": "x", "color": "C3", "markeredgewidth": 0.8}
_DARKEST = 0.6  # of the colour map, so that black lines and figures show on all of it
_BLANK = "0.88"  # the grey of a cell with no estimate


def heatmap(results: Results) -> "Figure":
    """The two keys with the most values span each panel. Their values stand evenly apart, whatever they are."""
    from matplotlib import colormaps, colors

    if len(results.swept) < 2:
        left = f"only {results.swept[0]} varies" if results.swept else "none varies"
        raise InputError(f"a heat map needs two swept keys, and here {left}; try the kind 'probability'")
    x, y, *others = sorted(results.swept, key=lambda name: -len(results.axes[name]))
    panels = Panels.by(results, [*others, "algorithm"])
    column, line = ({value: at for at, value in enumerate(results.axes[name])} for name in (x, y))
    variable = "draws_mean" if results.has("draws") else "mean"

    values = np.full((len(panels.axes), len(line), len(column)), np.nan)
    doubted = np.zeros(values.shape, bool)
    for at, (_, table) in enumerate(panels):
        for row in table:
            values[at, line[row[y]], column[row[x]]] = results.drawn(row[variable])
            doubted[at, line[row[y]], column[row[x]]] = not row["trusted"]
    if np.isnan(values).all():
        return panels.finish(x, y)

    wide = is_wide(values)
    scale = (colors.LogNorm if wide else colors.Normalize)(np.nanmin(values), np.nanmax(values))
    shades = colors.ListedColormap(colormaps["YlGnBu"](np.linspace(0, _DARKEST, 256)))
    written = len(panels.axes) * len(column) <= _MOST_WRITTEN
    size = float(np.clip(70 / len(column), 1.5, 5))
    for axes, own, marked in zip(panels.axes, values, doubted & np.isfinite(values), strict=True):
        axes.grid(False)
        axes.set_facecolor(_BLANK)
        image = axes.imshow(own, shades, scale, origin="lower", aspect="auto", interpolation="nearest")
        if written:
            for at_y, at_x in np.argwhere(np.isfinite(own)):
                text = results.amount(own[at_y, at_x], 3)
                axes.text(at_x, at_y, text, ha="center", va="center", fontsize=canvas.SMALL)
        else:
            _contours(axes, np.where(marked, np.nan, own), _levels(values, wide), wide)
        if marked.any():
            at_y, at_x = np.nonzero(marked)
            axes.plot(at_x, at_y - 0.3 * written, markersize=size, **_DOUBTED)
            panels.legend["not to be believed"] = _DOUBTED
    if np.isnan(values).any():
        panels.legend["0, or no estimate"] = {"linewidth": 8, "color": _BLANK}
    panels.axes[0].set_xticks(*ticks(results.axes[x], 10 if len(panels.axes) == 1 else 5))
    panels.axes[0].set_yticks(*ticks(results.axes[y]))
    label = f"{results.quantity}, mean over the draws" if results.has("draws") else results.quantity
    panels.figure.colorbar(image, ax=panels.axes, label=label).ax.tick_params(
        which="both", labelsize=canvas.SMALL
    )
    return panels.finish(x, canvas.literal(y, 40))


def _levels(values: Floats, wide: bool) -> Floats:
    """Round values within the range. Of many powers of ten, those that divide the cells evenly."""
    from matplotlib.ticker import MaxNLocator

    low, high = np.nanmin(values), np.nanmax(values)
    if not wide:
        levels = np.asarray(MaxNLocator(_CONTOURS).tick_values(low, high))
        return levels[(low < levels) & (levels < high)]
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    if len(powers) > _CONTOURS:
        shares = (np.arange(_CONTOURS) + 0.5) / _CONTOURS
        levels = 10.0 ** np.unique(np.nanquantile(np.log10(values), shares).round())
    else:
        levels = powers if len(powers) > 3 else np.outer(powers, [1, 3]).ravel()
    return levels[(low < levels) & (levels < high)]


def _contours(axes: "Axes", values: Floats, levels: Floats, wide: bool) -> None:
    heights: Any = np.log if wide else np.asarray  # a wide range is interpolated in its logarithm
    levels = levels[[(values < level).any() and (values > level).any() for level in levels]]
    if len(levels):
        lines = axes.contour(
            heights(values), heights(levels), colors="0.15", linewidths=0.7, linestyles="solid"
        )
        names = {height: f"{level:g}" for height, level in zip(heights(levels), levels, strict=True)}
        axes.clabel(lines, fmt=names, fontsize=canvas.SMALL)
