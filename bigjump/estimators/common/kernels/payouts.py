"""Payouts as the kernels read them."""

import math

import numpy as np

from bigjump.compiling.jit import inline
from bigjump.estimators.common.crossing import Payout
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.common.kernels.variates import exponential
from bigjump.tasks.generator import State

CROSS, AVOID, IGNORE = 0, 1, 2  # what a path must do about the level
MODES = {"crossed": CROSS, "uncrossed": AVOID, "always": IGNORE}

PAYOUT = np.dtype([("mode", "i8"), *((name, "f8") for name in Payout._fields[1:])])


def record(payout: Payout) -> tuple[float, ...]:
    return MODES[payout.when], *payout[1:]


@inline
def amount(payout: Record, position: float, log_weight: float) -> float:
    """The weighted payment for a path that ends at `position`."""
    if not payout.low <= position <= payout.high:
        return 0.0
    value = payout.constant * math.exp(log_weight)
    if payout.factor:
        value += payout.factor * math.exp(log_weight + payout.power * position)
    return max(value, 0.0)


@inline
def counted_span(rng: State, discount: float, start: float, stop: float) -> tuple[float, float]:
    """A random part of the span, which holds a time t with a chance of exp(-discount t) over its largest value.

    So discounting to the crossing needs no crossing time: a crossing outside that part just does not count.
    """
    if discount > 0:
        return start, min(start + exponential(rng) / discount, stop)
    if discount < 0:
        return max(stop + exponential(rng) / discount, start), stop
    return start, stop
