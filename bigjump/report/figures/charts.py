"""Estimates and relative errors along a swept key, and the convergence of running means."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bigjump.arrays import Floats
from bigjump.report.figures import canvas
from bigjump.report.figures.panels import MOST_PANELS, Panels, Style, is_wide, ticks
from bigjump.report.results import Results, best, grouped
from bigjump.report.rows import Row, key, place

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = 10  # in Matplotlib's cycle. A key with more values gets a colour bar in place of a legend
_MARKERS, _DASHES = "osD^vP*X<>p", ("-", "--", ":", "-.")
_HOLLOW: Style = {"linestyle": "", "marker": "o", "markerfacecolor": "white"}
_BOUND: Style = {"linestyle": "", "marker": "v", "markerfacecolor": "none", "markersize": 5}
_ZERO: Style = {"linestyle": "", "marker": "x", "clip_on": False}
_APPROXIMATION: Style = {"linestyle": (0, (4, 2)), "linewidth": 1, "alpha": 0.7}
_THROUGH: Style = {"linewidth": 1, "alpha": 0.6}


def _column(table: list[Row], name: str) -> Floats:
    return np.array([row[name] for row in table], float)


class _Lines:
    """Lines along one axis of the results. Another, if any, sets the colour, and the rest make the panels."""

    def __init__(self, results: Results, compare_algorithms: bool) -> None:
        swept = sorted(
            results.swept,
            key=lambda name: (name != "n", -len(results.axes[name]), math.inf in results.axes[name]),
        )
        self.results, self.along = results, swept[0]
        several = compare_algorithms and len(results.axes["algorithm"]) > 1
        self.colour = ["algorithm"] if several else swept[1:2]
        self.panels = Panels.by(
            results, [name for name in [*swept[1:], "algorithm"] if name not in self.colour]
        )
        values = results.axes[self.along]
        self._x = dict(zip(values, range(len(values)) if math.inf in values else values, strict=True))
        self.styles = self._colour_key()

    def __iter__(self) -> Iterator[tuple["Axes", Floats, list[Row], Style]]:
        for axes, table in self.panels:
            for value, line in grouped(table, self.colour).items():
                yield axes, np.array([self._x[row[self.along]] for row in line]), line, self.styles[value]

    def _colour_key(self) -> dict[tuple[Any, ...], Style]:
        from matplotlib import cm, colormaps, colors

        if not self.colour:
            return {(): {"color": "C0", "marker": "o"}}
        (name,) = self.colour
        values = self.results.axes[name]
        if name == "algorithm" or len(values) <= _COLOURS:
            styles = {(value,): _distinct(at, name == "algorithm") for at, value in enumerate(values)}
            self.panels.legend |= {place({name: value}, [name]): style for (value,), style in styles.items()}
            return styles
        scale = cm.ScalarMappable(colors.Normalize(0, len(values) - 1), colormaps["viridis"])
        bar = self.panels.figure.colorbar(scale, ax=self.panels.axes, label=canvas.literal(name, 40))
        places, labels = ticks(values)
        bar.set_ticks(places, labels=labels, fontsize=canvas.SMALL)
        return {
            (value,): {"color": scale.cmap(at / (len(values) - 1)), "marker": "o"}
            for at, value in enumerate(values)
        }

    def points(
        self, axes: "Axes", x: Floats, y: Floats, low: Floats, high: Floats, line: list[Row], style: Style
    ) -> None:
        """With error bars. The cells that should not be believed are hollow."""
        if np.isfinite(y).any():
            axes.errorbar(
                x, y, np.nan_to_num(np.abs([y - low, high - y])), elinewidth=0.8, markersize=4, **style
            )
        doubted = (_column(line, "trusted") == 0) & np.isfinite(y)
        if doubted.any():
            axes.plot(
                x[doubted],
                y[doubted],
                **style | _HOLLOW | {"marker": style["marker"]},
                markersize=4,
                zorder=3,
            )
            self.panels.legend["not to be believed"] = _HOLLOW

    def finish(self, y: str, heights: list[Floats]) -> "Figure":
        """`heights` are the values that the vertical scale must suit."""
        axes, values = self.panels.axes[0], self.results.axes[self.along]
        if math.inf in values:
            axes.set_xticks(*ticks(values))
        elif is_wide(values) or self.along == "n":
            axes.set_xscale("log")
            if values[-1] < 100 * values[0]:  # too few powers of ten to label it by
                places, labels = ticks(values, 5)
                axes.set_xticks([values[at] for at in places], labels)
                axes.set_xticks([], minor=True)
        shown = np.concatenate([[], *heights])
        if is_wide(shown):
            low, high = np.nanmin(shown), np.nanmax(shown)
            margin = 1.5 * high**0.03 / low**0.03
            axes.set(yscale="log", ylim=(low / margin, high * margin))
        elif "exactly 0" in self.panels.legend:
            axes.set_ylim(bottom=0)
        return self.panels.finish(self.along, y)


def _distinct(at: int, dashed: bool) -> Style:
    dashes = _DASHES[at % len(_DASHES)] if dashed else "-"
    return {
        "color": f"C{at % _COLOURS}",
        "marker": _MARKERS[at % len(_MARKERS)],
        "linestyle": dashes,
        "linewidth": 1.2,
    }


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def estimates(results: Results) -> "Figure":
    """A panel for each algorithm. The same line runs through every one, to compare them by."""
    label = f"{results.quantity}, with {100 * results.confidence:g}% interval"
    if not results.swept:
        return _by_algorithm(
            results, label, [(row["mean"], row["lower"], row["upper"]) for row in results.rows]
        )
    lines, heights = _Lines(results, compare_algorithms=False), []
    legend, problems = lines.panels.legend, grouped(results.rows, results.swept)
    approximated = results.has("approximation") and len(lines.styles) <= _COLOURS
    for axes, x, line, style in lines:
        colour, mean, upper = style["color"], results.drawn(_column(line, "mean")), _column(line, "upper")
        bests = [best(problems[tuple(row[name] for name in results.swept)]) for row in line]
        through = results.drawn(_column(bests, "draws_mean" if results.has("draws") else "mean"))
        axes.plot(x, through, color=colour, **_THROUGH)
        lines.points(axes, x, mean, _column(line, "lower"), upper, line, style | {"linestyle": ""})
        heights += [mean, through]
        if results.has("draws"):
            band = [_positive(_column(line, f"draws_{end}")) for end in ("lower", "upper")]
            heights += band
            axes.fill_between(x, band[0], band[1], color=colour, alpha=0.15, linewidth=0)
            legend["mean over the draws"] = _THROUGH
            legend[f"{100 * results.confidence:g}% of the draws"] = {"linewidth": 8, "alpha": 0.15}
        elif len(results.axes["algorithm"]) > 1:
            legend["most precise of all algorithms"] = _THROUGH
        bounded = (_column(line, "nonzero") == 0) & (upper > 0)
        if bounded.any():
            axes.plot(x[bounded], upper[bounded], color=colour, **_BOUND)
            heights.append(upper[bounded])
            legend["upper bound (no hits)"] = _BOUND
        nothing = upper == 0
        if nothing.any():  # on the panel's lower edge, as a logarithmic scale has no place for it
            axes.plot(x[nothing], upper[nothing], color=colour, transform=axes.get_xaxis_transform(), **_ZERO)
            axes.update_datalim(np.c_[x, x], updatey=False)
            legend["exactly 0"] = _ZERO
        if approximated and np.isfinite(_column(line, "approximation")).any():
            axes.plot(x, _column(line, "approximation"), color=colour, **_APPROXIMATION)
            legend["large deviations"] = _APPROXIMATION
    return lines.finish(label, heights)


def relative_errors(results: Results) -> "Figure":
    """The paper's figure. The algorithms share a panel, since it is they that differ."""
    label = "relative error of one replicate"

    def spans(table: list[Row]) -> tuple[Floats, Floats, Floats]:
        value, error = _positive(_column(table, "relative_error")), _column(table, "relative_error_std_error")
        return value, value - error, value + error

    if not results.swept:
        return _by_algorithm(results, label, list(zip(*spans(results.rows), strict=True)))
    lines, heights = _Lines(results, compare_algorithms=True), []
    for axes, x, line, style in lines:
        lines.points(axes, x, *spans(line), line, style)
        heights.append(spans(line)[0])
    return lines.finish(label, heights)


def _by_algorithm(results: Results, label: str, spans: list[tuple[float, float, float]]) -> "Figure":
    """For one problem: a row for each algorithm, with its value, and the two ends of its error bar."""
    panels = Panels([(place(results.rows[0], [name for name in results.keys if name != "algorithm"]), [])])
    axes, names = panels.axes[0], [canvas.literal(key(row["algorithm"]), 36) for row in results.rows]
    for at, (row, (value, low, high)) in enumerate(zip(results.rows, spans, strict=True)):
        if np.isfinite(results.drawn(value)) or (row["exact"] and value == 0):
            reach = np.nan_to_num([[abs(value - low)], [abs(high - value)]])
            axes.errorbar(value, at, xerr=reach, color="C0", **{"marker": "o"} if row["trusted"] else _HOLLOW)
            if not row["trusted"]:
                panels.legend["not to be believed"] = _HOLLOW
        elif high > 0:
            bound: Style = _BOUND | {"marker": "<"}
            axes.plot(high, at, color="C0", **bound)
            panels.legend["upper bound (no hits)"] = bound
    if is_wide([value if np.isfinite(results.drawn(value)) else high for value, _, high in spans]):
        axes.set_xscale("log")
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    panels.figure.set_figheight(1.4)
    panels.grow(len(names) * (2 + max(name.count("\n") for name in names)))
    return panels.finish(label, "")


def least_settled(results: Results) -> Results:
    """The cells to show the convergence of: as many as fit on a page, taking first those with the most to fear."""
    varied = [row for row in results.rows if np.isfinite(results.drawn(row["mean"])) and row["std_error"] > 0]
    order = sorted(range(len(varied)), key=lambda at: (varied[at]["trusted"], varied[at]["effective_size"]))
    return replace(results, rows=[varied[at] for at in sorted(order[:MOST_PANELS])])


def convergence(shown: Results, cells: int) -> "Figure":
    """A panel for each row, which has running means. They were chosen from so many `cells`."""
    caption = ""
    if len(shown.rows) < cells:
        caption = f"The {len(shown.rows)} least settled of {cells:,} cells; select others to see them"
    panels = Panels([(place(row, shown.keys), [row]) for row in shown.rows], caption)
    for axes, (row,) in panels:
        count = row["running_replicates"]
        mean, error = (np.array(row[f"running_{name}"]) / row["mean"] for name in ("mean", "std_error"))
        colour = "C0" if row["trusted"] else "C3"
        axes.plot(count, mean, color=colour, linewidth=1.2)
        axes.fill_between(count, mean - 2 * error, mean + 2 * error, color=colour, alpha=0.18, linewidth=0)
        axes.axhline(1, color="0.5", linewidth=0.6)
        panels.legend["running mean" if row["trusted"] else "running mean, not to be believed"] = {
            "color": colour
        }
    if shown.rows:
        panels.legend["two standard errors"] = {"linewidth": 8, "alpha": 0.18}
        low, high = panels.axes[0].get_ylim()
        panels.axes[0].set(xscale="log", ylim=(max(low, 0.0), min(high, 2.0)))
        panels.axes[0].minorticks_off()
    return panels.finish("replicates", "running mean over the final mean")
