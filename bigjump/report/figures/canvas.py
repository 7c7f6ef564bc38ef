"""Matplotlib without global state or stray warnings."""

import io
import logging
import textwrap
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SMALL = 9  # the size in points of ticks, legends and the titles of panels


def new_figure(width: float = 8.0, height: float = 4.8) -> "Figure":
    """Of this size in inches."""
    # Where home is read-only, the import logs that it keeps its font cache in a temporary folder instead.
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        from bigjump.report.figures.notebook_figure import NotebookFigure
    finally:
        logger.setLevel(level)
    return NotebookFigure(figsize=(width, height), dpi=150, layout="constrained")


def rendered(figure: "Figure", format: str) -> bytes:
    """The same bytes for the same figure: no date, and no random identifiers."""
    import matplotlib

    out, metadata = io.BytesIO(), {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    with matplotlib.rc_context({"svg.hashsalt": "bigjump"}):
        figure.savefig(out, format=format, metadata=metadata)
    return out.getvalue()


def literal(words: str, width: int) -> str:
    """Text that Matplotlib shows whole and as it is: on lines of at most `width`, and never as mathematics.

    A character that the font lacks is written as its code point, since empty boxes would make labels look alike.
    """
    from matplotlib import font_manager

    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    known = "".join(c if font.get_char_index(ord(c)) else f"[U+{ord(c):04X}]" for c in words)
    glued = known.replace(" = ", "\0=\0")  # a key stays on the line of its value
    return textwrap.fill(glued, width).replace("\0", " ").replace("$", r"\$")


def style(axes: "Axes") -> None:
    axes.grid(alpha=0.25, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(which="both", labelsize=SMALL)
