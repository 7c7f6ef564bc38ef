"""From a crossing to the model that `guided` draws from. Nothing here depends on a seed, a clock or a sample."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bigjump.estimators.common.crossing import Crossing, Payout
from bigjump.estimators.guided.assembly import assemble
from bigjump.estimators.guided.kernels import constant, replicate
from bigjump.estimators.guided.kernels.measures import JumpTable
from bigjump.estimators.guided.payouts import Reduced, neutral_tilt, reduced
from bigjump.estimators.guided.search import Search, Window
from bigjump.estimators.guided.table import jump_table
from bigjump.tasks.method import Facts, Prepared

_LEAST_BOUND = math.log(1e-300)
_LEAST_LEVEL = 1e-9  # of the mean jump
_NEGLIGIBLE = -35.0  # a window whose share of the bound has a lower logarithm is left out
_LEAST_BIAS = 1e-8  # below this, a horizon that is cut short errs less than the sticks do
_ROOM = 1.05  # the bounds come from rough integrals, which may be a few percent low
_LONGEST = 1e80  # the most by which the drift over an infinite horizon is followed beyond the level
_UNDERFLOW_SIZE = 700.0  # a tail that falls faster than exp(-x) has underflowed by about here


def plan(crossing: Crossing, poll: Callable[[], None]) -> Prepared:
    return plan_reduced(crossing, reduced(crossing), poll)


def plan_reduced(crossing: Crossing, left: Reduced, poll: Callable[[], None]) -> Prepared:
    certain, payouts = left
    if not payouts:
        return Prepared(constant.__name__, certain, Facts(1.0, lower=certain, upper=certain, exact=True))
    scale, longest = _scale(crossing, payouts), _longest_time(crossing)
    table = jump_table(crossing, scale, _decisive_sizes(crossing, payouts, scale, longest))
    # "Just above 0" must be far enough above it for a tilt to tell the difference.
    crossing = replace(crossing, level=max(crossing.level, _LEAST_LEVEL * scale))
    search = Search(crossing, table, poll)
    windows, beyond = list[Window](), 0.0
    for payout in payouts:
        found, missed = search.windows(payout, longest)
        windows, beyond = windows + found, max(beyond, missed)
    total = float(np.logaddexp.reduce([window.total for window in windows]))
    if total < _LEAST_BOUND:
        caution = "" if certain else "the answer is below 1e-300, which is too small to represent"
        return Prepared(
            constant.__name__,
            certain,
            Facts(1.0, caution=caution, exact=bool(certain), lower=certain, upper=certain + 1e-300),
        )
    poll()
    model, cost, bound = assemble(
        table, crossing.level, certain, [w for w in windows if w.total > total + _NEGLIGIBLE]
    )
    period, bias = table.smoothed
    facts = Facts(
        cost, period, bias + beyond * (beyond > _LEAST_BIAS), caution=_caution(table, payouts), bound=bound
    )
    return Prepared(
        replicate.__name__, model, facts._replace(lower=certain, upper=certain + _ROOM * math.exp(total))
    )


def _scale(crossing: Crossing, payouts: list[Payout]) -> float:
    """The shortest distance that the payouts ask about, leaving aside any that stands for 0."""
    limits = [abs(x) for p in payouts for x in (p.low, p.high, crossing.level if p.when != "always" else 0.0)]
    if crossing.small_index < 1 and not crossing.sigma and crossing.horizon < math.inf:
        travel = crossing.drift(0.0) * crossing.horizon  # where a path with hardly any jumps ends
        limits += [max(abs(x - abs(travel)), 1e-6 * x) for x in limits]
    limits = [x for x in limits if 1e-100 < x < math.inf] + crossing.mean_sizes
    return min(limits, default=crossing.sigma * math.sqrt(min(crossing.horizon, 1.0)) or 1.0)


def _longest_time(crossing: Crossing) -> float:
    """The horizon; or for an infinite one, a time after which no crossing is to be reckoned with."""
    if crossing.horizon < math.inf:
        return crossing.horizon
    return _LONGEST * max(crossing.level, crossing.sigma**2 / -crossing.mean, 1e-20) / -crossing.mean


def _decisive_sizes(
    crossing: Crossing, payouts: list[Payout], scale: float, longest: float
) -> tuple[float, float]:
    """How far each side's table must be right in relative terms. Under the share measure, that is all the way."""
    limits = sum(abs(x) for p in payouts for x in (p.low, p.high) if abs(x) < math.inf)
    size = scale + crossing.level + limits + abs(crossing.mean) * longest
    tilts = {neutral_tilt(payout) for payout in payouts}
    return max(size, _UNDERFLOW_SIZE * (1 in tilts)), max(size, _UNDERFLOW_SIZE * (-1 in tilts))


def _caution(table: JumpTable, payouts: list[Payout]) -> str:
    for side, tilt in enumerate((1, -1)):
        if table.stop[side] > table.first[side] and any(neutral_tilt(payout) == tilt for payout in payouts):
            last = table.pieces[table.stop[side] - 1]
            if last["rate"] < 1e-280 and math.log(last["rate"]) + last["high"] > math.log(1e-10):
                return "the price's mean depends on jumps too rare to represent, so the estimate may be low"
    return ""
