"""What is left to estimate of each payout, once the impossible and the certain are taken out."""

import math
from typing import NamedTuple

from bigjump.estimators.common.crossing import Crossing, Payout
from bigjump.estimators.common.rounding import TIE

_AS_GOOD_AS_CERTAIN = 1e-8  # the chance of never crossing that may be taken for 0


class Reduced(NamedTuple):
    certain: float  # the value of the payouts that are sure to be made
    payouts: list[Payout]  # the others, each in its simplest form


def reduced(crossing: Crossing) -> Reduced:
    """Everything here is proved from where the path can go. Nothing rests on a bound or on a small number."""
    certain, left = 0.0, []
    if crossing.horizon == math.inf and crossing.up.mass(crossing.cap):
        return Reduced(0.0, [])  # some jump reaches the cap in the end
    for given in crossing.payouts:
        payout = _simplest(crossing, given)
        if payout is None:
            continue
        if payout.when == "always" and not payout.needs_end:
            certain += payout.constant * crossing.uncapped
        else:
            left.append(payout)
    return Reduced(certain, left)


def _simplest(crossing: Crossing, payout: Payout) -> Payout | None:
    """None if the payout is never made."""
    least, most = _slopes(crossing)
    if payout.when != "always":
        settled = _without_crossing(crossing, payout, least, most)
        if settled is None:
            return None
        payout = settled
    if crossing.horizon == math.inf:
        return payout

    lowest, highest = least * crossing.horizon, most * crossing.horizon
    if payout.when == "crossed":
        lowest = max(lowest, crossing.level + min(lowest, 0.0))
    if payout.low > min(payout.high, highest) or payout.high < lowest:
        return None
    if max(payout.constant, payout.factor) <= 0:
        return None
    if payout.low == payout.high and (crossing.sigma or not crossing.finitely_active):
        return None
    return payout._replace(
        low=-math.inf if payout.low <= lowest and not payout.factor else payout.low,
        high=math.inf if payout.high >= highest and not payout.factor else payout.high,
    )


def _without_crossing(crossing: Crossing, payout: Payout, least: float, most: float) -> Payout | None:
    """A payout that depends on the crossing, with that replaced by a condition on the end point where it can be."""
    level, (first, last), crosses = crossing.level, crossing.watched, payout.when == "crossed"
    discounted = payout.constant * math.exp(-payout.discount * first)
    as_if_at_once = payout._replace(when="always", constant=discounted, discount=0.0)
    at_once = least * first >= level if first else level <= 0
    if at_once or (not payout.discount and _surely_crosses(crossing, least, most)):
        return as_if_at_once if crosses else None
    farthest = most * last if most > 0 else most * first
    if farthest < level:
        return None if crosses else payout._replace(when="always")
    if last < crossing.horizon:
        return payout

    # The end is the only date, or the highest point.
    end_tells = first == last or (least >= 0 and not payout.discount)
    if crosses and (end_tells or payout.low >= level):
        return as_if_at_once._replace(low=max(payout.low, level))
    if crosses:
        return payout
    if payout.low >= level:
        return None
    return payout._replace(when="always" if end_tells else "uncrossed", high=min(payout.high, level))


def _slopes(crossing: Crossing) -> tuple[float, float]:
    """The least and the most by which the path can rise in a unit of time."""
    rises, drops = crossing.up.mass(0.0, crossing.cap) > 0, bool(crossing.down)
    if not crossing.straight_between_jumps or (rises and drops):
        return -math.inf, math.inf
    drift = crossing.drift(0.0)
    return -math.inf if drops else drift, math.inf if rises else drift


def _surely_crosses(crossing: Crossing, least: float, most: float) -> bool:
    if most <= 0:
        return False
    if crossing.horizon < math.inf:
        return least * crossing.watched[1] >= crossing.level
    # Over all time, a path whose mean is not negative reaches any level (Chung and Fuchs).
    return least >= 0 or crossing.mean >= 0 or _mean_is_rounding(crossing)


def _mean_is_rounding(crossing: Crossing) -> bool:
    """As when a premium is the expected claims to 12 digits. The chance of escape is then 2 |mean| level / variance."""
    if not crossing.finitely_active:
        return False
    size = max([crossing.level, *(2 * typical for typical in crossing.typical_sizes)])
    means = crossing.up.moment(1, 0.0) + crossing.down.moment(1, 0.0)
    variance = crossing.sigma**2 + crossing.small_variance(size)
    return -crossing.mean <= min(TIE * means, _AS_GOOD_AS_CERTAIN * variance / size)


def neutral_tilt(payout: Payout) -> float:
    """The tilt under which the payout is bounded: for a call, that of the share measure."""
    grows_to = payout.high if payout.power > 0 else -payout.low
    return payout.power if payout.factor > 0 and grows_to == math.inf else 0.0
