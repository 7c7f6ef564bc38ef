"""What is left of a path once the level is no longer watched."""

import math

from bigjump.compiling.jit import inline
from bigjump.estimators.common.kernels.payouts import amount
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.guided.kernels.forced import draw_size
from bigjump.estimators.guided.kernels.increments import increment_within
from bigjump.estimators.guided.kernels.model import GuidedModel, Path, Route
from bigjump.tasks.generator import State

# A rebound's way back is one increment. It is far cheaper than the way to the level, and often misses, so it is
# drawn this many times.
_ENDINGS = 4


@inline
def final_payment(rng: State, model: GuidedModel, route: Route, path: Path) -> float:
    """Times the path's likelihood ratio."""
    rising, falling = model.laws.laws[route.plan.rising], model.laws.laws[route.plan.falling]
    is_rebound = route.window.wants_end and rising.tilt != falling.tilt
    endings, total = _ENDINGS if is_rebound and rising.rate > 0 else 1, 0.0
    for _ in range(endings):
        position, log_weight = end_point(rng, model, route, path, True)
        total += amount(route.window, position, log_weight)
    return path.weight * total / endings


@inline
def end_point(rng: State, model: GuidedModel, route: Route, path: Path, aimed: bool) -> tuple[float, float]:
    """Where the path ends, and its log weight then.

    The later forced jumps are tilted, so their likelihood ratio is due even where the end point is not wanted. Where
    it is, the rest has one increment still to come within the window, and one after it. If `aimed`, the longer of the
    two draws its Gaussian part within the range that pays.
    """
    laws, window = model.laws, route.window
    position, log_weight = path.position, path.log_weight
    for i in range(route.jumps):
        if route.forced.times[i] >= path.now:
            size, log_ratio = draw_size(rng, model.strata, laws.table.pieces, route.forced.groups[i])
            position, log_weight = position + size, log_weight + log_ratio
    if not window.wants_end:
        return position, log_weight

    shorter, short_time = laws.laws[route.plan.falling], path.undrawn + (route.stop - path.now)
    longer, long_time = laws.laws[route.plan.after], window.end - route.stop
    if short_time > long_time:
        shorter, short_time, longer, long_time = longer, long_time, shorter, short_time
    low, high, tilt = -math.inf, math.inf, shorter.tilt
    if short_time > 0:
        step, log_ratio = increment_within(rng, laws, shorter, short_time, low, high, tilt, False)
        position, log_weight = position + step, log_weight + log_ratio
    if aimed:
        low, high, tilt = window.low - position, window.high - position, final_tilt(window, longer)
    if long_time > 0:
        step, log_ratio = increment_within(rng, laws, longer, long_time, low, high, tilt, False)
        position, log_weight = position + step, log_weight + log_ratio
    return position, log_weight


@inline
def final_tilt(window: Record, law: Record) -> float:
    """For a Gaussian part that is drawn within the range that pays.

    The range does the tilt's work, so the best would be one under which the payment is flat: 0 for cash, and between
    0 and 1 for a call. But a payment also grows away from the strike, and the chance of avoiding the level grows away
    from that, so half of the difference is kept.
    """
    growth = window.power if window.factor > 0 else 0.0
    flat = min(max(law.tilt, min(growth, 0.0)), max(growth, 0.0))
    return (flat + law.tilt) / 2
