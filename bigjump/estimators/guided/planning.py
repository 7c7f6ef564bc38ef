"""From a crossing to the model that `guided` draws from. Nothing here depends on a seed or a clock."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bigjump.estimators.common.crossing import Crossing, Payout
from bigjump.estimators.common.rounding import JUST_ABOVE_ZERO
from bigjump.estimators.guided.assembly import assemble, cost_of, range_of
from bigjump.estimators.guided.corridors import narrowed
from bigjump.estimators.guided.kernels import constant, replicate
from bigjump.estimators.guided.kernels.model import GuidedModel
from bigjump.estimators.guided.payouts import Reduced, neutral_tilt, reduced
from bigjump.estimators.guided.pilot import tuned
from bigjump.estimators.guided.search import Search, Window
from bigjump.estimators.guided.table import LARGEST_GROWTH, jump_table
from bigjump.tasks.method import Facts, Prepared

_LEAST_BOUND = math.log(1e-300)
_LEAST_LEVEL = 1e-9  # of the typical jump, or of the drift between two jumps if that is less
_NEGLIGIBLE = -35.0  # a window whose share of the bound has a lower logarithm is left out
_LEAST_BIAS = 1e-8  # below this, a horizon that is cut short errs less than the sticks do
_ROOM = 1.05  # the bounds come from rough integrals, which may be a few percent low
_LOOSEST = 100.0  # about the most by which a bound exceeds the answer
_LONGEST = 1e80  # the most by which the drift over an infinite horizon is followed beyond the level
_NEAREST_SPIKE = 1e-6  # of a limit: a strong tilt on any finer scale would lose its digits


def plan(crossing: Crossing, poll: Callable[[], None]) -> Prepared:
    prepared = plan_reduced(crossing, reduced(crossing), poll)
    if isinstance(prepared.model, GuidedModel):
        model = narrowed(prepared.model, crossing)
        model, facts = tuned(model, prepared.facts._replace(bound=range_of(model)))
        prepared = prepared._replace(model=model, facts=facts)
    if crossing.caution:
        return prepared._replace(facts=prepared.facts._replace(caution=crossing.caution, exact=False))
    return prepared


def plan_reduced(
    crossing: Crossing, left: Reduced, poll: Callable[[], None], least_drawn: float = 0.0
) -> Prepared:
    """`least_drawn` is that of kernels/laws.py."""
    certain, payouts = left
    if not payouts:
        return Prepared(constant.__name__, certain, Facts(1.0, lower=certain, upper=certain, exact=True))
    scale, longest = _scale(crossing, payouts), _longest_time(crossing)
    decisive = _decisive_size(crossing, payouts, scale, longest)
    growing = [any(neutral_tilt(payout) == tilt for payout in payouts) for tilt in (1, -1)]
    table = jump_table(crossing, scale, decisive, _spike_distance(crossing, payouts), growing)
    # "Just above 0" must be far enough above it for a tilt to tell the difference.
    if crossing.level > 0 or not crossing.dates:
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
    beyond = max(beyond, _share_too_late(crossing, scale, windows[-1].times[0], total))
    windows = [window for window in windows if window.total > total + _NEGLIGIBLE]
    model = assemble(table, crossing, certain, windows, least_drawn)
    period, bias = table.smoothed
    if beyond > _LEAST_BIAS:
        bias += beyond
    facts = Facts(cost_of(model), period, bias, _caution(crossing, payouts, growing), bound=range_of(model))
    return Prepared(
        replicate.__name__, model, facts._replace(lower=certain, upper=certain + _ROOM * math.exp(total))
    )


def _limits(crossing: Crossing, payouts: list[Payout]) -> list[float]:
    """The finite ones that the payouts ask about."""
    limits = [end for payout in payouts for end in (payout.low, payout.high) if abs(end) < math.inf]
    if any(payout.when != "always" for payout in payouts):
        limits.append(crossing.level)
    return limits


def _spike_distance(crossing: Crossing, payouts: list[Payout]) -> float:
    """From the nearest limit to where a path with hardly any jumps ends. The end point's law has a spike there."""
    if crossing.small_index >= 1:
        return math.inf
    if crossing.dates:  # each has a spike of its own
        return crossing.sigma * math.sqrt(crossing.dates.first)
    if crossing.horizon == math.inf:
        return math.inf
    travel = crossing.drift(0.0) * crossing.horizon
    distance = min((abs(limit - travel) for limit in _limits(crossing, payouts)), default=math.inf)
    return max(distance, crossing.sigma * math.sqrt(crossing.horizon))


def _scale(crossing: Crossing, payouts: list[Payout]) -> float:
    """The shortest distance that the payouts ask about, leaving aside any that stands for 0."""
    limits = [abs(limit) for limit in _limits(crossing, payouts) if abs(limit) > 1e-100]
    sizes = [*limits, *crossing.typical_sizes]
    if limits and not crossing.dates:
        sizes.append(max(_spike_distance(crossing, payouts), _NEAREST_SPIKE * min(limits)))
    if not limits and (crossing.sigma or not crossing.finitely_active):
        # Only the path's own motion sets a scale.
        spread = crossing.spread(crossing.watched[0] or crossing.horizon)
        spike = _spike_distance(crossing, payouts)
        sizes.append(max(spread.near, spike if spike < math.inf else 0.0, 1e-100))
    if crossing.level == JUST_ABOVE_ZERO and crossing.finitely_active and crossing.drift(0.0):
        sizes.append(abs(crossing.drift(0.0)) / (crossing.up.activity + crossing.down.activity or 1.0))
    return min(sizes, default=crossing.sigma * math.sqrt(min(crossing.horizon, 1.0)) or 1.0)


def _longest_time(crossing: Crossing) -> float:
    """The horizon; or for an infinite one, a time after which no crossing is to be reckoned with."""
    if crossing.horizon < math.inf:
        return crossing.horizon
    depth = max(crossing.level, crossing.sigma**2 / -crossing.mean, *crossing.typical_sizes, 1e-100)
    return _LONGEST * max(depth / -crossing.mean, crossing.watched[0])


def _share_too_late(crossing: Crossing, scale: float, time: float, log_bound: float) -> float:
    """Of ultimate ruin, roughly the share that comes after `time`. It matters for a tail index near 1.

    So late, one jump must make up for all the mean's travel. Ruin by one jump from a depth x on has a chance in
    proportion to the integrated tail at x, and is only a part of the answer if lighter jumps do most.
    """
    if crossing.horizon < math.inf or crossing.up.tail_index >= 2:
        return 0.0
    fall, depth = -crossing.mean, max(crossing.level, scale)
    late = crossing.up.moment(1, depth + fall * time)
    by_one_jump = crossing.up.moment(1, depth) - depth * crossing.up.mass(depth)
    whole = max(by_one_jump, fall * math.exp(log_bound) / _LOOSEST)
    return late / whole if late < whole else 1.0


def _decisive_size(crossing: Crossing, payouts: list[Payout], scale: float, longest: float) -> float:
    """A jump of this size decides the event alone, so the tables must be right in relative terms up to it."""
    travel = abs(crossing.mean) * longest + crossing.spread(longest).far
    return scale + abs(crossing.level) + sum(map(abs, _limits(crossing, payouts))) + travel


def _caution(crossing: Crossing, payouts: list[Payout], growing: list[bool]) -> str:
    """One atom stands for all jumps above LARGEST_GROWTH, which is right only if it decides the event too."""
    for side, measure in enumerate((crossing.up, crossing.down)):
        if (
            growing[side]
            and measure.mass(LARGEST_GROWTH) * math.exp(LARGEST_GROWTH) * crossing.horizon > 1e-12
        ):
            distances = (
                sum(map(abs, _limits(crossing, payouts))) + abs(crossing.drift(1.0)) * crossing.horizon
            )
            if distances > LARGEST_GROWTH / 2:
                return "the price's mean depends on jumps too rare to represent, so the estimate may be wrong"
    return ""
