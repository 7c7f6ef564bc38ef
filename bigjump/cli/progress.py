"""A run's progress, on standard error: a bar on a terminal, and an occasional line in a log."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic
from typing import TYPE_CHECKING

from bigjump.cli.terminal import despite_hangup, say

if TYPE_CHECKING:
    from bigjump.pipeline.graph import Progress

_LOG_SECONDS, _QUICK_START_SECONDS = 10.0, 4.0
# The pace means nothing until this share is done or this long has passed: other kernels may still be compiling.
_SETTLING_SHARE, _SETTLING_SECONDS = 0.05, 30.0


class _Clock:
    """Time remaining, from the pace since the first shard came in, so that compiling does not count."""

    def __init__(self) -> None:
        self._first: tuple[float, float] | None = None
        self._began, self._announced = monotonic(), False

    def words(self, state: "Progress") -> str:
        if state.dashboard and not self._announced:
            self._announced = True
            say(f"dashboard: {state.dashboard}")
        if not state.replicates:
            slow = monotonic() - self._began > _QUICK_START_SECONDS
            return "starting; the very first run compiles for half a minute or more" if slow else "starting"
        now = monotonic()
        began, then = self._first = self._first or (now, state.fraction)
        drawn = f"{state.replicates:,} replicates"
        settled = state.fraction - then > _SETTLING_SHARE or now - began > _SETTLING_SECONDS
        if not settled or state.fraction <= then or state.fraction == 1:
            return drawn
        left = (now - began) * (1 - state.fraction) / (state.fraction - then)
        return f"{drawn}, {timedelta(seconds=round(min(left, 1e9)))} remaining"


@contextmanager
def shown(heading: Sequence[str] = ()) -> Iterator[Callable[["Progress"], None]]:
    """Yields a run's `progress` callback. The heading waits for its first call, so that a refusal stands alone."""
    unsaid = list(heading)

    def begin() -> None:
        while unsaid:
            say(unsaid.pop(0))

    with _display() as display:

        def watch(state: "Progress") -> None:
            begin()
            display(state)

        yield watch
    begin()  # if there was nothing left to draw


@contextmanager
def _display() -> Iterator[Callable[["Progress"], None]]:
    clock = _Clock()
    if not sys.stderr.isatty():
        logged = monotonic()

        def log(state: "Progress") -> None:
            nonlocal logged
            words = clock.words(state)
            if state.fraction == 1 or monotonic() - logged > _LOG_SECONDS:
                logged = monotonic()
                say(f"{state.fraction:4.0%} {words}")

        yield log
        return

    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.TextColumn("{task.description}")
    # It is redrawn by the run's own steps, so that no thread of its own meets a terminal that has hung up.
    bar = progress.Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False)
    task = bar.add_task("starting", total=1.0)

    def redraw(state: "Progress") -> None:
        with despite_hangup():
            bar.update(task, completed=state.fraction, description=clock.words(state), refresh=True)

    bar.start()
    try:
        yield redraw
    finally:
        with despite_hangup():
            bar.stop()
