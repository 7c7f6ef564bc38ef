"""Planning `guided` where big jumps cause the event: the proposal, the levels, and whether to trust them.

Every choice comes from bounds, counted work and a pilot on substreams of its own, never from a clock or the
user's seed. None of them affects the mean.
"""

import math
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from bigjump.levy.base import Floats
from bigjump.tasks.common.bounds import CrossingBounds, largest_size, rare_size
from bigjump.tasks.common.crossing import Crossing
from bigjump.tasks.guided.ladder import Ladder
from bigjump.tasks.guided.pilot import Pilot, effective_size, root_mean_square
from bigjump.tasks.kernels.mecke import Model, Side
from bigjump.tasks.kernels.sums import binned
from bigjump.tasks.kernels.tables import choices
from bigjump.tasks.method import Facts, Prepared
from bigjump.tasks.streams import BLOCK

_BINS = 64
_GROUP = 4  # neighbouring sums that share one pilot
_LEAST_FACTOR = 0.1  # the pilot may move the proposal this far from the bounds, and no further
_UNSEEN = 1e-3  # a climb of the rest that is less likely than this may escape the pilot
_MOST_HIDDEN = 1.0  # such climbs may add this much relative variance
_PILOT_DRAWS = 2e7  # the work allowed for the last pilot
_LEAST_EFFECTIVE = 100  # samples, for a pilot to be believed
_LEAST = 1e-140  # below this probability, the squares in the bounds could underflow
_COMMON = 0.05  # from this probability on, the other sampler is the better one


class Piloted(NamedTuple):
    prepared: Prepared
    mean: float
    work: float  # relative variance times cost


class _Moments(NamedTuple):
    """For each sum s, its chance times a rough bound on a moment of the payoff given s."""

    mean: Floats
    root_mean_square: Floats
    unseen: Floats  # the root of the part of the mean square that comes from unlikely climbs of the rest


def plan(crossing: Crossing, cell: str) -> Piloted | None:
    """The tuned sampler, or None if its error bars could not be trusted."""
    sides = [crossing, crossing.way_back()] if crossing.two_sided else [crossing]
    if sides[-1].level <= 0:
        return None
    climbs = [CrossingBounds(side, rare_size(side, largest_size(side) / 16), _BINS) for side in sides]
    if not all(climb.rates.any() for climb in climbs):
        return None
    moments = [_moments(climb) for climb in climbs]
    rough = math.prod(side.mean.sum() for side in moments)
    shares = [side.root_mean_square for side in moments]
    if rough < _LEAST or math.prod(climb.probability() for climb in climbs) > _COMMON:
        return None
    if _hidden(moments, shares) > 10 * _MOST_HIDDEN:
        return None

    pilot, ladder = Pilot(cell), Ladder(climbs)
    model = ladder.trial([_side(climb, share) for climb, share in zip(climbs, shares, strict=True)])
    if not crossing.two_sided:  # with no cap the payoff hardly depends on the sums
        shares[0] = _refined(shares[0], model, pilot)
        model = model._replace(up=_reweighted(model.up, shares[0]))
    model, cost = ladder.tuned(model, pilot)

    values = pilot.draw(model, int(np.clip(_PILOT_DRAWS / (cost * BLOCK), 1, 16))) / rough
    mean = values.mean()
    if not mean > 0 or effective_size(values) < _LEAST_EFFECTIVE:
        return None
    variance = values.var() / mean**2
    if _hidden(moments, shares) / mean**2 > _MOST_HIDDEN * max(variance, 1.0):
        return None
    up = model.up._replace(weights=model.up.weights * crossing.uncapped)
    prepared = Prepared("mecke", model._replace(up=up), Facts(cost, *ladder.truncation))
    return Piloted(prepared, float(mean * rough * crossing.uncapped), float(variance * cost))


def _moments(climb: CrossingBounds) -> _Moments:
    """The payoff is the rate of jumps that exceed both the largest other one and what is left to climb."""
    crossing, law = climb.crossing, climb.whole_law
    steps = min(math.ceil(crossing.level / climb.step), len(law) + _BINS)
    higher = np.minimum.accumulate(
        np.r_[1.0, climb.chance(climb.step * np.arange(1, steps + 1, dtype=np.float64))]
    )
    needed = np.maximum(crossing.level - climb.step * np.arange(1, len(law) + steps), climb.threshold)
    payoff = crossing.horizon * np.maximum(crossing.up.tail(needed) - crossing.up.mass(crossing.cap), 0.0)

    totals, counted = np.zeros((3, len(law))), np.zeros(len(law))
    lasts = [*range(_BINS // 8, _BINS, _BINS // 8), _BINS - 4, _BINS - 2, _BINS, _BINS + 1]
    for first, last in pairwise([0, *lasts]):
        within = sum(
            islice(climb.terms(crossing.horizon, len(law), last), len(law) // last + 12), np.zeros(len(law))
        )
        chance, counted = np.maximum(within - counted, 0.0), within  # that the largest is in these bins
        most = np.minimum(payoff, crossing.horizon * climb.rates[first + 1 :].sum())
        for total, power, rest in zip(
            totals, (1, 2, 2), (higher, higher, np.minimum(higher, _UNSEEN)), strict=True
        ):
            total += chance * (np.correlate(most**power, -np.diff(rest)) + rest[-1] * most[-1] ** power)
    alone = higher[-1]  # that the rest makes the whole climb, with no big jump
    totals[:, 0] += law[0] * np.array([alone, 3 * alone, 3 * min(alone, _UNSEEN)])
    return _Moments(totals[0], *(np.sqrt(totals[1:]) * np.sqrt(law)))


def _hidden(moments: list[_Moments], shares: list[Floats]) -> float:
    """The relative variance that unlikely climbs of the rest may add, if the rough mean were the true one."""
    total = 0.0
    for side, share in zip(moments, shares, strict=True):
        drawn = share > 0
        total += np.sum((side.unseen[drawn] / side.mean.sum()) ** 2 / (share[drawn] / share.sum()))
    return float(total)


def _side(climb: CrossingBounds, share: Floats) -> Side:
    return _reweighted(Side(binned(climb), climb.whole_law, choices([]), np.empty(0)), share)


def _reweighted(side: Side, share: Floats) -> Side:
    """The side with its sums drawn in proportion to `share`."""
    proposal = share / share.sum()
    proposal[proposal < 1e-18] = 0.0  # too rare ever to be drawn
    weights = np.divide(side.law, proposal, out=np.zeros_like(proposal), where=proposal > 0)
    return side._replace(proposal=choices([proposal]), weights=weights)


def _refined(share: Floats, model: Model, pilot: Pilot) -> Floats:
    """Scale each group of sums to the root mean square that a pilot finds there, which is the best proposal.

    A group in which few samples count keeps its bound: what the pilot missed there is what gives heavy tails.
    """
    group = (np.arange(len(share)) + _GROUP - 1) // _GROUP  # the sum 0 stands alone
    totals = np.bincount(group, share)
    factors = np.ones(len(totals))
    for index in np.flatnonzero(totals > 1e-3 * totals.sum()):
        values = pilot.draw(model._replace(up=_reweighted(model.up, share * (group == index))), 1)
        if effective_size(values) >= _LEAST_EFFECTIVE:
            factors[index] = np.clip(
                root_mean_square(values) / totals[index], _LEAST_FACTOR, 1 / _LEAST_FACTOR
            )
    return share * factors[group]
