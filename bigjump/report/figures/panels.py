"""Small multiples: a grid of panels with common scales, and one legend below them that lists everything."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bigjump.report.figures import canvas
from bigjump.report.results import Results, grouped
from bigjump.report.rows import Row, key, place

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Style = dict[str, Any]

MOST_PANELS = 12  # more cannot be read on a page, and each takes a tenth of a second to draw
_GREY: Style = {"color": "0.25"}  # of what the legend explains for every colour
_MOST_COLUMNS = 4
_MOST_TICKS = 7
_PANEL = 2.9, 2.4  # inches
_LINE = 0.17  # the height of a line of small text, in inches
_LETTERS = 12  # of small text in an inch
_WIDE = 8  # values that span this factor or more get a logarithmic scale


class Panels:
    """A panel for each group of rows. Iterating gives each panel's axes and rows."""

    def __init__(self, titled: Sequence[tuple[str, list[Row]]], caption: str = "") -> None:
        count = max(len(titled), 1)
        lines = math.ceil(count / _MOST_COLUMNS)
        columns = math.ceil(count / lines)
        width = max(_PANEL[0] * columns + 0.7, 7.5)
        self.figure = canvas.new_figure(width, max(_PANEL[1] * lines + 0.6, 4.2 if columns < 3 else 3.6))
        grid = self.figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False)
        self.axes: list[Axes] = list(grid.flat[:count])
        self.legend: dict[str, Style] = {}
        self._tables, self._columns, self._caption = [table for _, table in titled], columns, caption

        for unused in grid.flat[count:]:
            unused.remove()
        for axes in self.axes:
            canvas.style(axes)
        for axes in self.axes[-columns:]:
            axes.tick_params(which="both", labelbottom=True)
        titles = [canvas.literal(title, int(_LETTERS * (width - 1) / columns) - 2) for title, _ in titled]
        for axes, title in zip(self.axes, titles, strict=False):
            axes.set_title(title, fontsize=canvas.SMALL)
        self.grow(lines * max((title.count("\n") for title in titles), default=0))

    @classmethod
    def by(cls, results: Results, names: Sequence[str]) -> "Panels":
        """A panel for each value of these axes. Too many are thinned out, with a caption, but no algorithm is lost."""
        numeric = [name for name in names if name != "algorithm"]
        points = list(grouped(results.rows, numeric).values())
        each = len(results.axes["algorithm"]) if "algorithm" in names else 1
        kept = [points[at] for at in spaced(len(points), max(MOST_PANELS // each, 1))]
        caption = ""
        if len(kept) < len(points):
            caption = (
                f"{len(kept)} of {len(points):,} values of {' and '.join(numeric)}; select others to see them"
            )
        groups = grouped((row for point in kept for row in point), names).values()
        said = [name for name in names if name in results.keys]
        return cls([(place(own[0], said), own) for own in groups], caption)

    def __iter__(self) -> Iterator[tuple["Axes", list[Row]]]:
        return zip(self.axes, self._tables, strict=False)

    def grow(self, lines: float) -> None:
        """Make room for so many more lines of text."""
        self.figure.set_figheight(self.figure.get_figheight() + _LINE * lines)

    def finish(self, x: str, y: str) -> "Figure":
        width = self.figure.get_figwidth()
        for axes in self.axes[-self._columns :]:
            axes.set_xlabel(canvas.literal(x, int(_LETTERS * width / self._columns) - 8))
        if len(self.axes) > self._columns:
            self.figure.supylabel(y, fontsize="medium")
        else:
            self.axes[0].set_ylabel(y)
        if not any(axes.has_data() for axes in self.axes):
            self._caption = "No cell has an estimate to show"
        if self._caption:
            self.figure.suptitle(
                canvas.literal(self._caption, int(_LETTERS * width) - 8), fontsize=canvas.SMALL
            )
        if self.legend:
            self._draw_legend(int(_LETTERS * width))
        return self.figure

    def _draw_legend(self, room: int) -> None:
        from matplotlib.lines import Line2D

        beside = 9  # the room that a sample of the line takes, in letters
        labels = [canvas.literal(label, room - 3 * beside) for label in self.legend]
        longest = max(len(line) for label in labels for line in label.split("\n"))
        columns = max(min(room // (longest + beside), len(labels)), 1)
        self.grow(1.2 * math.ceil(len(labels) / columns) + sum(label.count("\n") for label in labels))
        handles = [Line2D([], [], **_GREY | style) for style in self.legend.values()]
        legend = self.figure.legend(
            handles,
            ["-"] * len(labels),
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=canvas.SMALL,
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)  # only now, or one that starts with "_" would be hidden


def spaced(count: int, most: int) -> list[int]:
    """At most `most` of `count` places, evenly spaced from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int)).tolist()


def ticks(values: Sequence[Any], most: int = _MOST_TICKS) -> tuple[list[int], list[str]]:
    """The places and labels of ticks on an axis whose values stand one unit apart."""
    places = list(range(0, len(values), math.ceil(len(values) / most)))
    short = [f"{values[at]:.4g}" if values[at] % 1 else key(values[at]) for at in places]
    return places, short if len(set(short)) == len(short) else [key(values[at]) for at in places]


def is_wide(values: Any) -> bool:
    """Whether these call for a logarithmic scale. NaN is passed over."""
    known = np.asarray(values, float)[np.isfinite(values)]
    return bool(known.size and known.min() > 0 and known.max() >= _WIDE * known.min())
