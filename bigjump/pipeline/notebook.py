"""A run's progress in a notebook."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from bigjump.pipeline.progress import Progress

_QUIET_SECONDS = 2.0  # a shorter run shows nothing
_REDRAW_SECONDS = 0.5


@contextmanager
def shown() -> Iterator[Callable[[Progress], None] | None]:
    """Yields a `progress` callback that keeps one bar under the running cell, or None outside a notebook."""
    ipython = sys.modules.get("IPython")
    if ipython is None or getattr(ipython.get_ipython(), "kernel", None) is None:
        yield None
        return
    bar = _Bar()
    try:
        yield bar.update
    finally:
        bar.remove()


class _Bar:
    def __init__(self) -> None:
        self._due = monotonic() + _QUIET_SECONDS
        self._handle: Any = None

    def update(self, state: Progress) -> None:
        if monotonic() < self._due:
            return
        from IPython.display import display

        self._due = monotonic() + _REDRAW_SECONDS
        words = f"{math.floor(100 * state.fraction)}%, {state.replicates:,} replicates"
        if not state.replicates:
            words = "starting; the very first run compiles" if state.threads else "waiting for a worker"
        content = {
            "text/plain": words,
            "text/html": f'<progress value="{state.fraction:.4f}"></progress> {words}',
        }
        if self._handle:
            self._handle.update(content, raw=True)
        else:
            self._handle = display(content, raw=True, display_id=True)

    def remove(self) -> None:
        if self._handle:
            self._handle.update({"text/plain": ""}, raw=True)
