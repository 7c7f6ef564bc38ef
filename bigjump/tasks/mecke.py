"""Planning `guided` where big jumps cause the event: the proposal, the levels, and whether to trust them.

Every choice comes from bounds, counted work and a pilot on substreams of its own, never from a clock or the
user's seed. None of them affects the mean.
"""

import math
from itertools import count, islice, pairwise
from typing import NamedTuple

import numpy as np

from bigjump.levy.base import Floats
from bigjump.tasks import levels, truncation
from bigjump.tasks.climb import Climb, rare_size, top
from bigjump.tasks.crossing import Crossing
from bigjump.tasks.kernels.mecke import Model, Side
from bigjump.tasks.kernels.sums import binned, most_jumps
from bigjump.tasks.kernels.tables import choices
from bigjump.tasks.method import Facts, Prepared, path_cost
from bigjump.tasks.shard import compiled
from bigjump.tasks.streams import BLOCK, PILOT, substreams

_BINS = 64
_GROUP = 4  # neighbouring sums that share one pilot
_LEAST_FACTOR = 0.1  # the pilot may move the proposal this far from the bounds, and no further
_UNSEEN = 1e-3  # a climb of the rest that is less likely than this may escape the pilot
_MOST_HIDDEN = 1.0  # such climbs may add this much relative variance
_LEAST_EFFECTIVE = 100  # samples, for a pilot to be believed
_COMMON = 0.05
_MOST_JUMPS = 3e8  # in the deepest level: about a second


class Piloted(NamedTuple):
    prepared: Prepared
    mean: float
    work: float  # relative variance times cost


class _Moments(NamedTuple):
    """For each sum s, its chance times a rough bound on a moment of the payoff given s."""

    mean: Floats
    root_mean_square: Floats
    unseen: Floats  # the root of the part of the mean square that comes from unlikely climbs of the rest


class _Pilot:
    """Draws from trial models, on a new substream for each block."""

    def __init__(self, cell: str) -> None:
        self._cell, self._blocks = cell, count()

    def __call__(self, model: Model, blocks: int) -> Floats:
        first, *_ = (next(self._blocks) for _ in range(blocks))
        out = np.empty(blocks * BLOCK)
        compiled("mecke", model)(
            model, substreams(0, self._cell, range(first, first + blocks), PILOT), 0, out
        )
        return out


def plan(crossing: Crossing, cell: str) -> Piloted | None:
    """The tuned sampler, or None if its error bars could not be trusted."""
    sides = [crossing, crossing.way_back()] if crossing.two_sided else [crossing]
    if sides[-1].level <= 0:
        return None
    climbs = [Climb(side, rare_size(side, top(side) / 16), _BINS) for side in sides]
    if not all(climb.rates.any() for climb in climbs):
        return None
    moments = [_moments(climb) for climb in climbs]
    rough = math.prod(side.mean.sum() for side in moments)
    shares = [side.root_mean_square for side in moments]
    if rough < 1e-300 or math.prod(climb.probability() for climb in climbs) > _COMMON:
        return None
    if _hidden(moments, shares) > 10 * _MOST_HIDDEN:
        return None

    pilot, ladder = _Pilot(cell), _Ladder(crossing, climbs)
    model = ladder.model(
        [_side(climb, share) for climb, share in zip(climbs, shares, strict=True)], [ladder.trial]
    )
    if not crossing.two_sided:  # with no cap the payoff hardly depends on the sums
        shares[0] = _refined(shares[0], model, pilot)
        model = model._replace(up=_reweighted(model.up, shares[0]))
    model, cost = ladder.tuned(model, pilot)

    values = pilot(model, 16) / rough
    mean = values.mean()
    if not mean > 0 or _effective(values) < _LEAST_EFFECTIVE:
        return None
    variance = values.var() / mean**2
    if _hidden(moments, shares) / mean**2 > _MOST_HIDDEN * max(variance, 1.0):
        return None
    up = model.up._replace(weights=model.up.weights * crossing.uncapped)
    prepared = Prepared("mecke", model._replace(up=up), Facts(cost, *ladder.truncation))
    return Piloted(prepared, float(mean * rough * crossing.uncapped), float(variance * cost))


def _moments(climb: Climb) -> _Moments:
    """The payoff is the rate of jumps that exceed both the largest other one and what is left to climb."""
    crossing, law = climb.crossing, climb.whole_law
    steps = min(math.ceil(crossing.level / climb.step), len(law) + _BINS)
    higher = np.minimum.accumulate(np.r_[1.0, climb.chance(climb.step * np.arange(1, steps + 1))])
    needed = np.maximum(crossing.level - climb.step * np.arange(1, len(law) + steps), climb.threshold)
    payoff = crossing.horizon * np.maximum(crossing.up.tail(needed) - crossing.up.mass(crossing.cap), 0.0)

    totals, counted = np.zeros((3, len(law))), np.zeros(len(law))
    lasts = [*range(_BINS // 8, _BINS, _BINS // 8), _BINS - 4, _BINS - 2, _BINS, _BINS + 1]
    for first, last in pairwise([0, *lasts]):
        within = sum(islice(climb.terms(crossing.horizon, len(law), last), len(law) // last + 12))
        chance, counted = np.maximum(within - counted, 0.0), within  # that the largest is in these bins
        most = np.minimum(payoff, crossing.horizon * climb.rates[first + 1 :].sum())
        for total, power, rest in zip(totals, (1, 2, 2), (higher, higher, np.minimum(higher, _UNSEEN)), strict=True):
            total += chance * (np.correlate(most**power, -np.diff(rest)) + rest[-1] * most[-1] ** power)
    totals[:, 0] += law[0] * np.array([higher[-1], 3 * higher[-1], 3 * min(higher[-1], _UNSEEN)])  # no big jump
    return _Moments(totals[0], *(np.sqrt(totals[1:]) * np.sqrt(law)))


def _hidden(moments: list[_Moments], shares: list[Floats]) -> float:
    """The relative variance that unlikely climbs of the rest may add, if the rough mean were the true one."""
    total = 0.0
    for side, share in zip(moments, shares, strict=True):
        drawn = share > 0
        total += np.sum((side.unseen[drawn] / side.mean.sum()) ** 2 / (share[drawn] / share.sum()))
    return float(total)


def _side(climb: Climb, share: Floats) -> Side:
    return _reweighted(Side(binned(climb), climb.whole_law, choices([]), np.empty(0)), share)


def _reweighted(side: Side, share: Floats) -> Side:
    """The side with its sums drawn in proportion to `share`."""
    proposal = share / share.sum()
    proposal[proposal < 1e-18] = 0.0  # too rare ever to be drawn
    weights = np.divide(side.law, proposal, out=np.zeros_like(proposal), where=proposal > 0)
    return side._replace(proposal=choices([proposal]), weights=weights)


def _refined(share: Floats, model: Model, pilot: _Pilot) -> Floats:
    """Scale each group of sums to the root mean square that a pilot finds there, which is the best proposal.

    A group in which few samples count keeps its bound: what the pilot missed there is what gives heavy tails.
    """
    group = (np.arange(len(share)) + _GROUP - 1) // _GROUP  # the sum 0 stands alone
    totals = np.bincount(group, share)
    factors = np.ones(len(totals))
    for index in np.flatnonzero(totals > 1e-3 * totals.sum()):
        values = pilot(model._replace(up=_reweighted(model.up, share * (group == index))), 1)
        if _effective(values) >= _LEAST_EFFECTIVE:
            factors[index] = np.clip(_root_mean_square(values) / totals[index], _LEAST_FACTOR, 1 / _LEAST_FACTOR)
    return share * factors[group]


def _effective(values: Floats) -> float:
    """The effective sample size."""
    return len(values) * (values.mean() / _root_mean_square(values)) ** 2 if values.any() else 0.0


def _root_mean_square(values: Floats) -> float:
    largest = np.abs(values).max()
    return float(largest * np.sqrt(np.mean((values / largest) ** 2))) if largest else 0.0


class _Ladder:
    """The cutoffs that levels may use, from the coarsest to the last, and the choice among them."""

    def __init__(self, crossing: Crossing, climbs: list[Climb]) -> None:
        self._crossing, self._climbs = crossing, climbs
        self._limits = [climb.threshold for climb in climbs]
        last = self._last()
        self.truncation = last if crossing.small_index >= 1 else last.reported()
        cutoffs = min(self._limits) * 3.0 ** -np.arange(100)
        counts = crossing.horizon * (crossing.up.tail(cutoffs) + crossing.down.tail(cutoffs))
        most = crossing.jumps(last.cutoff)
        # Brownian motion is a poor stand-in for jumps that seldom come at all.
        self._cutoffs = np.r_[cutoffs[(counts >= 0.5) & (counts < 0.7 * most)], last.cutoff]
        self._counts = np.array([crossing.jumps(cutoff) for cutoff in self._cutoffs])
        self.trial = min(int(np.searchsorted(self._counts, 8)), len(self._counts) - 1)

    def _last(self) -> truncation.Truncation:
        crossing = self._crossing
        if crossing.jumps(0.0) <= _MOST_JUMPS:
            return truncation.EXACT
        target = truncation.GUIDED_BIAS if crossing.small_index >= 1 else truncation.NEGLIGIBLE
        found = truncation.for_bias(crossing, target, _MOST_JUMPS)
        return found if found.cutoff <= min(self._limits) else truncation.at(crossing, min(self._limits))

    def model(self, sides: list[Side], rungs: list[int], chances: Floats | None = None) -> Model:
        """A model with levels at these rungs, whose corrections are added with these chances."""
        crossing = self._crossing
        chances = np.empty(0) if chances is None else chances
        events = sum(most_jumps(climb, len(climb.whole_law)) for climb in self._climbs)
        return Model(
            *(crossing.horizon, crossing.level, crossing.end, events, sides[0], sides[-1]),
            *levels.coupled(crossing, list(self._cutoffs[rungs]), *self._limits),
            choices([np.r_[1 - chances.sum(), chances]]),
            np.r_[1.0, 1 / chances],
        )

    def tuned(self, model: Model, pilot: _Pilot) -> tuple[Model, float]:
        """The levels of least work, and the cost of a replicate.

        The payoff is Lipschitz, so a correction's variance is proportional to its band's. The work is least when
        each is drawn in proportion to sqrt(variance / cost), and is then the square of sum sqrt(variance cost).
        """
        sides = [model.up, model.down]
        stretches = 1.0 + len(self._climbs) + math.ceil(self._crossing.level / self._climbs[0].top) - 1
        path = np.array([path_cost(jumps, stretches) for jumps in self._counts])
        base_cost, extra_cost = 20 * stretches + path, 20 + path + 0.5 * np.minimum(path, 100 * stretches)
        small = np.array([self._crossing.small_variance(cutoff) for cutoff in self._cutoffs])
        per_variance = self._sensitivity(model, pilot, small)

        work, routes = np.sqrt(base_cost), [[rung] for rung in range(len(path))]
        for rung in range(1, len(path)):
            through = work[:rung] + np.sqrt(per_variance * (small[:rung] - small[rung]) * extra_cost[rung])
            best = int(np.argmin(through))
            if through[best] < work[rung]:
                work[rung], routes[rung] = through[best], [*routes[best], rung]
        base, *finer = rungs = routes[-1]
        chances = np.sqrt(per_variance * -np.diff(small[rungs]) * base_cost[base] / extra_cost[finer])
        chances = np.maximum(chances / max(chances.sum(), 1.0) * (1 - 1e-9), 1e-15)
        return self.model(sides, rungs, chances), float(base_cost[base] + chances @ extra_cost[finer])

    def _sensitivity(self, model: Model, pilot: _Pilot, small: Floats) -> float:
        """A correction's variance for each unit of its band's, relative to the variance of level 0."""
        rung = max(int(np.searchsorted(self._counts, 300)) - 1, 1)
        if rung >= len(small):
            return 0.0
        base = pilot(model, 4)
        trial = self.model([model.up, model.down], [rung - 1, rung], np.ones(1))
        corrections = pilot(trial._replace(level_weights=np.array([0.0, 1.0])), 4)
        spread = _root_mean_square(base - base.mean())
        ratio = _root_mean_square(corrections) / spread if spread else 1.0
        return max(ratio, 1e-3 * math.sqrt(small[rung - 1] / small[0])) ** 2 / (small[rung - 1] - small[rung])
