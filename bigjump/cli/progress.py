"""A run's progress, on standard error: a bar on a terminal, and an occasional line in a log."""

import math
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic
from typing import TYPE_CHECKING

from bigjump.cli.terminal import despite_hangup, say

if TYPE_CHECKING:
    from bigjump.pipeline.progress import Progress

_LOG_SECONDS, _QUICK_START_SECONDS = 10.0, 4.0
# The pace means nothing until this share is done or this long has passed: other kernels may still be compiling.
_SETTLING_SHARE, _SETTLING_SECONDS = 0.05, 30.0
_PACE_SECONDS = 60.0  # an older pace belongs to an older forecast


class _Clock:
    """Time remaining, from the recent pace. It starts with the first shard, so that compiling does not count."""

    def __init__(self) -> None:
        self._steps: deque[tuple[float, float]] = deque()  # when the fraction rose, and to what
        self._began, self._announced = monotonic(), False
        self._round, self._replicates = 1, 0  # `solve` runs several times over

    def words(self, state: "Progress") -> str:
        if state.dashboard and not self._announced:
            self._announced = True
            say(f"dashboard: {state.dashboard}")
        if state.replicates < self._replicates:
            self._round += 1
            self._steps.clear()
        self._replicates = state.replicates
        status = self._status(state)
        return f"round {self._round}: {status}" if self._round > 1 else status

    def _status(self, state: "Progress") -> str:
        if not state.threads and state.fraction < 1:
            self._began = monotonic()
            return "waiting for a worker"
        if not state.replicates:
            slow = self._round == 1 and monotonic() - self._began > _QUICK_START_SECONDS
            return "starting; the very first run compiles for half a minute or more" if slow else "starting"
        drawn, seconds = f"{state.replicates:,} replicates", self._seconds_left(state.fraction)
        return drawn if seconds is None else f"{drawn}, {timedelta(seconds=round(seconds))} remaining"

    def _seconds_left(self, fraction: float) -> float | None:
        now, steps = monotonic(), self._steps
        if not steps or fraction > steps[-1][1]:
            steps.append((now, fraction))
        while len(steps) > 2 and now - steps[1][0] > _PACE_SECONDS:
            steps.popleft()
        seconds, gain = now - steps[0][0], fraction - steps[0][1]
        settled = gain > _SETTLING_SHARE or seconds > _SETTLING_SECONDS
        if not settled or not gain or fraction == 1:
            return None
        return min(seconds * (1 - fraction) / gain, 1e9)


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


def _percent(state: "Progress") -> int:
    """Rounded down, so that 100 means the end."""
    return math.floor(100 * state.fraction)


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
                say(f"{_percent(state):3}% {words}")

        yield log
        return

    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.TextColumn("{task.description}")
    # It is redrawn by the run's own steps, so that no thread of its own meets a terminal that has hung up.
    bar = progress.Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False)
    task = bar.add_task("starting", total=100)

    def redraw(state: "Progress") -> None:
        with despite_hangup():
            bar.update(task, completed=_percent(state), description=clock.words(state), refresh=True)

    bar.start()
    try:
        yield redraw
    finally:
        with despite_hangup():
            bar.stop()
