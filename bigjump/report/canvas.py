"""Matplotlib without global state or stray warnings."""

import io
import logging
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure() -> "Figure":
    # Where home is read-only, the import logs that it keeps its font cache in a temporary folder instead.
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        from matplotlib.figure import Figure
    finally:
        logger.setLevel(level)
    return Figure(figsize=(8, 4.8), dpi=150, layout="constrained")


def rendered(figure: "Figure", format: str) -> bytes:
    """The same bytes for the same figure: no date, and no random identifiers."""
    import matplotlib

    out, metadata = io.BytesIO(), {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    with warnings.catch_warnings(), matplotlib.rc_context({"svg.hashsalt": "bigjump"}):
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(out, format=format, metadata=metadata)
    return out.getvalue()
