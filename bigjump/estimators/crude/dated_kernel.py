"""Crude Monte Carlo for a level that is watched at dates.

At equally spaced dates the process is a random walk, for which stick-breaking holds with sticks of whole steps. Once
few jumps are left, the path runs until it touches the level, and is then looked at on the next date. Neither way does
the work grow with the number of dates.
"""

import math
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.compiling.jit import inline, kernel
from bigjump.estimators.common.kernels.payouts import AVOID, CROSS, IGNORE, amount, counted_span
from bigjump.estimators.common.kernels.schedule import Schedule, date, dates_before, dates_up_to
from bigjump.estimators.common.kernels.tables import Record, jump, sum_of_jumps
from bigjump.estimators.common.kernels.variates import exponential, next_arrival, normal, poisson, uniform
from bigjump.estimators.crude.kernel import MOST_BIG, CrudeModel, draw_big_jumps
from bigjump.estimators.guided.kernels.walk import crossing_share
from bigjump.tasks.generator import State
from bigjump.tasks.streams import BLOCK

_FEW_JUMPS = 6.0  # a stretch that expects no more is walked


class DatedModel(NamedTuple):
    model: CrudeModel
    dates: Schedule


@kernel
def fill(dated: DatedModel, streams: State, first: int, out: Floats) -> None:
    sizes = np.empty(MOST_BIG)
    for i in range(len(out)):
        out[i] = 0.0
        for payout in dated.model.payouts:
            out[i] += _replicate(streams[(first + i) // BLOCK], dated.model, dated.dates, payout, sizes)


@inline
def _replicate(rng: State, model: CrudeModel, dates: Schedule, payout: Record, sizes: Floats) -> float:
    """Dates go by their numbers. A crossing counts if it is seen after the date `early`, and by the date `last`."""
    left = draw_big_jumps(rng, model, sizes)
    if left < 0:
        return 0.0
    start, stop = counted_span(rng, payout.discount, 0.0, model.horizon)
    early = dates_before(dates, start) if start else 0.0
    last = 0.0 if payout.mode == IGNORE else dates_up_to(dates, stop)
    due = next_arrival(rng, 0.0, model.horizon, left) if left else math.inf  # the next big jump
    number, position, crossed = 0.0, 0.0, False
    while number < last and not crossed:
        limit = min(early if number < early else last, dates.regular)
        if left:
            limit = min(limit, dates_before(dates, due))
        if position < model.level and limit > number + 1:
            moved, crossed = _over_dates(rng, model, dates.step, limit - number, model.level - position)
            number, position = limit, position + moved
        else:
            number += 1
            then = date(dates, number)
            position += _increment(rng, model, then - date(dates, number - 1))
            while due <= then:
                position, left = position + sizes[left - 1], left - 1
                due = next_arrival(rng, due, model.horizon, left) if left else math.inf
            crossed = position >= model.level
    if payout.mode == (AVOID if crossed else CROSS) or (crossed and number <= early):
        return 0.0
    if payout.factor or payout.low > -math.inf or payout.high < math.inf:
        position += _increment(rng, model, model.horizon - date(dates, number))
        for j in range(left):
            position += sizes[j]
    return amount(payout, position, 0.0) * math.exp(max(-payout.discount * model.horizon, 0.0))


@inline
def _increment(rng: State, model: CrudeModel, time: float) -> float:
    """Of the process without its big jumps."""
    if time <= 0:
        return 0.0
    pair = model.pairs[0]
    rate, step = (
        model.jumps.rates[pair.shared],
        pair.drift * time + math.sqrt(pair.variance * time) * normal(rng),
    )
    return step + sum_of_jumps(rng, model.jumps, pair.shared, poisson(rng, rate * time)) if rate else step


@inline
def _over_dates(rng: State, model: CrudeModel, step: float, count: float, gap: float) -> tuple[float, bool]:
    """The increment over `count` dates that are `step` apart, and whether it is at least `gap` on one of them."""
    rate, moved = model.jumps.rates[model.pairs[0].shared], 0.0
    while gap > 0 and rate * count * step > _FEW_JUMPS:
        stick = np.floor(count * uniform(rng)) + 1
        rise = _increment(rng, model, stick * step)
        count, moved, gap = count - stick, moved + rise, gap - max(rise, 0.0)
    crossed = gap <= 0
    if not crossed:
        walked, height = _walk(rng, model, step, count, gap)
        count, moved, crossed = count - walked, moved + height, height >= gap
    return moved + _increment(rng, model, count * step), crossed


@inline
def _walk(rng: State, model: CrudeModel, step: float, count: float, gap: float) -> tuple[float, float]:
    """From jump to jump, up to the first date on which the path has risen by `gap`, or else the last.

    Returns that date's number and the rise. Time is counted in steps, so that the dates are whole numbers.
    """
    pair = model.pairs[0]
    rate, now, height = model.jumps.rates[pair.shared] * step, 0.0, 0.0
    look = 0.0  # the date after the path last touched the level. Until then there is nothing to watch for
    while now < count:
        pause = look if now < look else count
        then = min(now + exponential(rng) / rate, pause) if rate else pause
        variance = pair.variance * step * (then - now)
        rise = pair.drift * step * (then - now) + math.sqrt(variance) * normal(rng)
        share = -1.0 if now < look else crossing_share(rng, rise, variance, gap - height)
        if share >= 0:
            now, height = now + share * (then - now), gap
        else:
            now, height = then, height + rise
            if then < pause:
                height += jump(rng, model.jumps, pair.shared)
        if height >= gap and now == look:
            break
        if height >= gap and now > look:
            look = np.floor(now) + 1
    return now, height
