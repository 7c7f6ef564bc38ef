"""Telling when a drift is the sum of terms so large that their rounding could change the answer."""

import math
from collections import Counter
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bigjump.estimators.common.crossing import Crossing

WORRYING = 1e-3  # a possible relative error of the answer that earns a caution
_DRIFT_ROUNDING = 4e-15  # relative to the terms that a drift is the sum of
# An answer above 1e-300 falls by a factor of e over no less than these shares of the path's spread, and of the
# distance that the path must go.
_OF_SPREAD, _OF_DISTANCE = 1 / 40, 1 / 1400


def lost_drift(crossing: "Crossing") -> str:
    """The caution, if there is cause for one."""
    if crossing.horizon == math.inf:
        if crossing.mean >= 0:
            return ""
        size = max(crossing.level, min(crossing.typical_sizes, default=0.0)) or 1.0
        cost = _drift_error(crossing, size) / (_OF_SPREAD * -crossing.mean)
    else:
        limits = crossing.limits if crossing.level or crossing.dates else crossing.limits[1:]
        scale = max(crossing.sigma * math.sqrt(crossing.horizon), min(crossing.typical_sizes, default=0.0))
        # Rounded down, so that the cells of a sweep share the moments at this size.
        rough = 4.0 ** math.floor(math.log(scale, 4)) if scale else 0.0
        if not limits or (rough and _cost_over_horizon(crossing, rough, []) <= WORRYING):
            return ""  # as nearly always, and without the work of finding the spread
        cost = _cost_over_horizon(
            crossing, max(scale, crossing.spread(crossing.horizon).near, 1e-120), limits
        )
    if cost <= WORRYING:
        return ""
    return (
        "the drift is a small difference of very large numbers, or takes the path very close to a limit, so rounding "
        "may change the answer by more than 0.1%"
    )


def _cost_over_horizon(crossing: "Crossing", spread: float, limits: list[float]) -> float:
    distance = min((abs(limit - crossing.drift(spread) * crossing.horizon) for limit in limits), default=0.0)
    shift = _drift_error(crossing, spread) * crossing.horizon
    return shift / max(_OF_SPREAD * spread, _OF_DISTANCE * distance)


def _drift_error(crossing: "Crossing", size: float) -> float:
    """How wrong the mean of the process without its jumps above `size` may be. Equal means on both sides cancel."""
    slope, truncation, terms = crossing.known_drift
    sides = crossing.up, crossing.down
    rises, drops = (
        Counter(part.moment(1, *sorted((size, truncation))) for part in side.parts()) for side in sides
    )
    unmatched = sum(((rises - drops) + (drops - rises)).elements())
    summed = sum(side.moment(1, 0.0, size) for side in sides if side.activity < math.inf)
    return _DRIFT_ROUNDING * (abs(slope) + terms + summed + unmatched)
