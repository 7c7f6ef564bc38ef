"""Which numbers matter most: a bar for each elasticity, the largest on top."""

import math
from collections import defaultdict
from typing import TYPE_CHECKING

import xarray as xr

from bigjump.errors import InputError
from bigjump.report.figures import canvas
from bigjump.report.figures.panels import MOST_PANELS, Panels, Style, spaced
from bigjump.report.results import grouped
from bigjump.report.rows import Row, place
from bigjump.report.tables.derivatives import derivative_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BARS = 20
_ROOMY = 8  # bars, for which a panel need not grow
_RISES, _FALLS = "C3", "C0"
_INTERVAL: Style = {"color": "0.15", "linewidth": 1.0}
_Z = 1.96


def elasticity_figure(found: xr.Dataset) -> "Figure":
    if "elasticity" not in found:
        raise InputError('a figure of kind "sensitivity" needs what `sensitivity` returned')
    found = found.expand_dims([name for name, labels in found.coords.items() if not labels.ndim])
    table = [row for row in derivative_rows(found) if math.isfinite(row["elasticity"])]
    swept = [str(name) for name in found["elasticity"].dims if name != "key"]
    points = list(grouped(table, swept).values())
    shown = [points[at] for at in spaced(len(points), MOST_PANELS)]
    keys = _by_importance([row for point in shown for row in point])
    captions = []
    if len(shown) < len(points):
        captions.append(f"{len(shown)} of {len(points):,} points")
    if len(keys) > _MOST_BARS:
        captions.append(f"the {_MOST_BARS} largest of {len(keys)} elasticities")
    keys = keys[-_MOST_BARS:]

    panels = Panels([(place(point[0], swept), point) for point in shown], "; ".join(captions))
    panels.grow(1.3 * max(len(keys) - _ROOMY, 0) * math.ceil(len(shown) / 4))
    for axes, rows in panels:
        _draw(axes, [row for row in rows if row["key"] in keys], keys)
    panels.legend["95% interval"] = _INTERVAL
    if not all(row["trusted"] for point in shown for row in point):
        panels.legend["not to be believed"] = {"linestyle": "", "marker": "s", "markerfacecolor": "none"}
    return panels.finish(f"% change of the {found.attrs['quantity']} for 1% more", "")


def _by_importance(table: list[Row]) -> list[str]:
    """The least first."""
    sizes: dict[str, float] = defaultdict(float)
    for row in table:
        sizes[row["key"]] += abs(row["elasticity"])
    return sorted(sizes, key=sizes.__getitem__)


def _draw(axes: "Axes", rows: list[Row], keys: list[str]) -> None:
    for row in rows:
        height, size = keys.index(row["key"]), row["elasticity"]
        colour = _RISES if size > 0 else _FALLS
        axes.barh(height, size, 0.6, color=colour, edgecolor=colour, fill=row["trusted"])
        axes.errorbar(size, height, xerr=_Z * row["elasticity_std_error"], capsize=2, **_INTERVAL)
    axes.axvline(0, color="0.25", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.set_yticks(range(len(keys)), [canvas.literal(name, 30) for name in keys])
    axes.grid(False, axis="y")
