"""A figure that a notebook can show. Matplotlib's own needs pyplot for that, and so global state."""

import io

from matplotlib.figure import Figure

_SCREEN_DPI = 100


class NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        out = io.BytesIO()
        self.savefig(out, format="png", dpi=_SCREEN_DPI)
        return out.getvalue()
