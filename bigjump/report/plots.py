"""The three figures: relative errors, probabilities, and convergence."""

import math
import os
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bigjump.analysis.selection import Selection
from bigjump.analysis.summary import summarize
from bigjump.errors import InputError
from bigjump.report import canvas, output
from bigjump.report.rows import Row, dimensions, key, rows
from bigjump.storage.files import Location

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS, _DASHES = "osD^vP*X", ("-", "--", ":", "-.")
_MOST_IN_LEGEND, _LONGEST_LABEL = 10, 32
_APPROXIMATION: dict[str, Any] = {"linestyle": (0, (6, 2)), "linewidth": 3, "alpha": 0.25}


def plot(
    store: Location,
    path: str | os.PathLike[str],
    *,
    kind: str = "relative-error",
    select: Selection | None = None,
) -> None:
    """Draw a store's "relative-error", "probability" or "convergence" to a PNG, SVG or PDF file."""
    if kind not in KINDS:
        raise InputError(f"kind = {kind!r} is unknown; choose from {', '.join(KINDS)}")
    file = output.target(path, (".png", ".svg", ".pdf"))
    summary = summarize(store, select=select, running=kind == "convergence")
    output.write(file, picture(summary, kind, file.suffix[1:].lower()))


def picture(summary: xr.Dataset, kind: str, format: str) -> bytes:
    figure = canvas.new_figure()
    chart = _Chart(figure.subplots(), summary)
    KINDS[kind](chart)
    chart.finish()
    return canvas.rendered(figure, format)


class _Chart:
    """Lines along one swept dimension. The other dimensions set the colour, and the algorithm the style."""

    def __init__(self, axes: "Axes", summary: xr.Dataset) -> None:
        self.axes, self.table, self.confidence = axes, rows(summary), summary.attrs["confidence"]
        swept = [name for name in dimensions(summary)[:-1] if summary.sizes[name] > 1]
        self.along = "n" if "n" in swept or not swept else swept[-1]
        self._others = [name for name in swept if name != self.along]
        self._groups = list(dict.fromkeys(map(self.group, self.table)))
        self._algorithms = list(dict.fromkeys(row["algorithm"] for row in self.table))
        self.keys: dict[str, dict[str, Any]] = {}  # further entries for the legend
        self.drawn = False

    def group(self, row: Row) -> str:
        return ", ".join(f"{name} = {key(row[name])}" for name in self._others)

    def style(self, row: Row) -> dict[str, Any]:
        place = self._algorithms.index(row["algorithm"])
        colour = self._groups.index(self.group(row)) if self._others else place
        dashes, marker = _DASHES[place % len(_DASHES)], _MARKERS[place % len(_MARKERS)]
        return {
            "color": f"C{colour % 10}",
            "linestyle": dashes,
            "marker": marker,
            "markersize": 4,
            "linewidth": 1.2,
        }

    def lines(self) -> Iterator[tuple[dict[str, np.ndarray], dict[str, Any]]]:
        """Each line's columns and style."""
        found: dict[tuple[str, str], list[Row]] = {}
        for row in self.table:
            found.setdefault((self.group(row), row["algorithm"]), []).append(row)
        for line in found.values():
            yield {name: np.array([row[name] for row in line]) for name in line[0]}, self.style(line[0])

    def points(self, line: dict[str, np.ndarray], y: np.ndarray, reach: Any, style: dict[str, Any]) -> None:
        """A line with error bars, on which the cells that should not be believed are hollow."""
        x, doubted = line[self.along], ~line["trusted"] & np.isfinite(y)
        self.axes.errorbar(x, y, reach, elinewidth=0.7, **style)
        self.axes.plot(
            x[doubted], y[doubted], **style | {"linestyle": "", "markerfacecolor": "white", "zorder": 3}
        )
        self.drawn |= bool(np.isfinite(y).any())
        if doubted.any():
            self.keys["not to be believed"] = {"linestyle": "", "marker": "o", "markerfacecolor": "white"}

    def label(self, y: str) -> None:
        values = [row[self.along] for row in self.table]
        wide = bool(values) and min(values) > 0 and max(values) > 20 * min(values)
        self.axes.set(xlabel=self.along, ylabel=y, xscale="log" if wide else "linear")
        if self.drawn:
            self.axes.set_yscale("log")
        if len(set(values)) == 1:
            self.axes.set_xticks(values[:1])

    def finish(self) -> None:
        from matplotlib.lines import Line2D

        axes = self.axes
        if not self.drawn:
            axes.text(0.5, 0.5, "no cell has an estimate to show", ha="center", transform=axes.transAxes)
        axes.grid(alpha=0.25)
        one_each = {row["algorithm"]: self.style(row) for row in self.table}
        entries: list[tuple[str, dict[str, Any]]] = [
            (group, {"color": f"C{place}"}) for place, group in enumerate(self._groups) if group
        ]
        entries = entries[:_MOST_IN_LEGEND] + [("(colours repeat)", {"linestyle": ""})] * (
            len(entries) > _MOST_IN_LEGEND
        )
        grey = {"color": "0.25"}
        entries += [(key(name), style | grey if self._others else style) for name, style in one_each.items()][
            :_MOST_IN_LEGEND
        ]
        entries += [(name, grey | style) for name, style in self.keys.items()]
        handles = [Line2D([], [], **style) for _, style in entries]
        legend = axes.legend(
            handles, ["key"] * len(handles), loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False
        )
        # The words go in afterwards, so that a label is never mathtext, nor hidden by a leading "_".
        for text, (words, _) in zip(legend.get_texts(), entries, strict=True):
            text.set(
                text=words if len(words) <= _LONGEST_LABEL else f"{words[: _LONGEST_LABEL - 1]}…",
                parse_math=False,
            )


def _relative_errors(chart: _Chart) -> None:
    for line, style in chart.lines():
        chart.points(line, line["relative_error"], np.nan_to_num(line["relative_error_std_error"]), style)
    chart.label("relative error of one replicate")


def _probabilities(chart: _Chart) -> None:
    approximated = set()
    for line, style in chart.lines():
        x, mean = line[chart.along], np.where(line["mean"] > 0, line["mean"], np.nan)
        reach = np.nan_to_num(np.abs([mean - line["lower"], line["upper"] - mean]))
        chart.points(line, mean, reach, style | {"linestyle": ""})
        if (bounded := (line["nonzero"] == 0) & np.isfinite(line["upper"])).any():
            chart.axes.plot(x[bounded], line["upper"][bounded], linestyle="", marker=11, color=style["color"])
            chart.drawn = True
            chart.keys["upper bound (no hits)"] = {"linestyle": "", "marker": 11}
        if np.isfinite(line["approximation"]).any() and line["approximation"].tobytes() not in approximated:
            approximated.add(line["approximation"].tobytes())
            chart.axes.plot(
                x, line["approximation"], color=style["color"], marker="_" * (len(x) == 1), **_APPROXIMATION
            )
            chart.keys["large deviations"] = _APPROXIMATION
    chart.label(f"probability, with {100 * chart.confidence:g}% interval")


def _convergence(chart: _Chart) -> None:
    """Each cell's running mean over its final one, within two standard errors where there are few enough cells."""
    shown = [row for row in chart.table if row["mean"] > 0 and math.isfinite(row["std_error"])]
    for row in shown:
        count, style = row["running_replicates"], chart.style(row) | {"markevery": [-1]}
        mean, error = (np.array(row[f"running_{name}"]) / row["mean"] for name in ("mean", "std_error"))
        chart.axes.plot(count, mean, alpha=1.0 if len(shown) <= 12 else 0.4, **style)
        if len(shown) <= 12:
            chart.axes.fill_between(
                count, mean - 2 * error, mean + 2 * error, color=style["color"], alpha=0.12, lw=0
            )
    chart.axes.set(xlabel="replicates", ylabel="running mean over the final mean")
    if shown:
        chart.drawn = True
        low, high = chart.axes.get_ylim()
        chart.axes.set(xscale="log", ylim=(max(low, 0.0), min(high, 2.0)))


KINDS: dict[str, Callable[[_Chart], None]] = {
    "relative-error": _relative_errors,
    "probability": _probabilities,
    "convergence": _convergence,
}
