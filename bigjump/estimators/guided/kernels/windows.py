"""A window of crossing times, and the stretches that it cuts a path into."""

import numpy as np

from bigjump.compiling.jit import inline
from bigjump.estimators.common.kernels.payouts import AVOID, CROSS, PAYOUT, counted_span
from bigjump.estimators.common.kernels.schedule import (
    Schedule,
    date,
    dates_before,
    dates_up_to,
    is_dated,
    next_run,
)
from bigjump.estimators.common.kernels.tables import Record
from bigjump.tasks.generator import State

_FEW_DATES = 32  # taken in order, these have less variance than a mixture of sticks, for little more work

# A payout, and the span of time from `start` to `stop` in which its crossing must fall. The path is followed to `end`.
WINDOW = np.dtype(
    [
        ("start", "f8"),
        ("stop", "f8"),
        ("end", "f8"),
        ("wants_end", "?"),
        ("log_factor", "f8"),  # the chance that no jump reaches the cap, and the largest discount factor
        ("neutral", "f8"),  # the tilt under which the payout is bounded
        ("candidates", "i8"),  # that share one rest
        *PAYOUT.descr,  # not first, or Numba would take a window for a subtype of a payout, and warn
    ],
    align=True,
)


@inline
def stages(rng: State, dates: Schedule, window: Record) -> tuple[float, float]:
    """The time up to which a path must not cross, and that by which it then must. They are equal if it need not."""
    if window.mode == AVOID:
        watched = dates.last if is_dated(dates) else window.end
        return watched, watched
    if window.mode != CROSS:
        return 0.0, 0.0
    start, stop = counted_span(rng, window.discount, window.start, window.stop)
    if is_dated(dates):
        return date(dates, dates_before(dates, start)), date(dates, dates_up_to(dates, stop))
    return start, stop


@inline
def few_dates(dates: Schedule, time: float) -> bool:
    return time <= _FEW_DATES * dates.step


@inline
def next_stretch(dates: Schedule, now: float, stop: float, one_date: bool) -> tuple[float, float]:
    """Where it ends, and the time between its dates, which is 0 if it has none."""
    if not is_dated(dates):
        return stop, 0.0
    then, steps = next_run(dates, now, stop)
    if one_date and steps > 1:
        first = date(dates, dates_up_to(dates, now) + 1)
        if first > now:  # far enough into an infinite horizon, rounding hides a step
            then, steps = first, 1.0
    return then, (then - now) / steps
