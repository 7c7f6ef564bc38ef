"""The levels at which the sampler for big jumps pays for the small ones."""

import math

import numpy as np

from bigjump.levy.base import Floats
from bigjump.tasks.common import levels, truncation
from bigjump.tasks.common.bounds import CrossingBounds
from bigjump.tasks.guided.pilot import Pilot, root_mean_square
from bigjump.tasks.kernels.mecke import Model, Side
from bigjump.tasks.kernels.sums import most_jumps
from bigjump.tasks.kernels.tables import choices
from bigjump.tasks.method import MOST_JUMPS, path_cost

_TRIAL_JUMPS, _PROBE_JUMPS = 8, 300  # in a pilot of level 0, and at most in one of a correction


class Ladder:
    """The cutoffs ("rungs") that levels may use, from the coarsest to the last, and the choice among them."""

    def __init__(self, climbs: list[CrossingBounds]) -> None:
        self._climbs = climbs
        self._crossing = crossing = climbs[0].crossing
        self._limits = [climb.threshold for climb in climbs]
        last = self._last()
        self.truncation = last if crossing.small_index >= 1 else last.reported()
        cutoffs = min(self._limits) * 3.0 ** -np.arange(100)
        counts = crossing.jump_counts(cutoffs)
        # Brownian motion is a poor stand-in for jumps that seldom come at all.
        self._cutoffs = np.r_[
            cutoffs[(counts >= 0.5) & (counts < 0.7 * crossing.jumps(last.cutoff))], last.cutoff
        ]
        self._counts = crossing.jump_counts(self._cutoffs)

    def trial(self, sides: list[Side]) -> Model:
        """A cheap model with level 0 alone."""
        rung = min(int(np.searchsorted(self._counts, _TRIAL_JUMPS)), len(self._counts) - 1)
        return self._model(sides, [rung], np.empty(0))

    def tuned(self, trial: Model, pilot: Pilot) -> tuple[Model, float]:
        """The levels of least work, and the cost of a replicate.

        The payoff is Lipschitz, so a correction's variance is proportional to its band's. The work is least when
        each is drawn in proportion to sqrt(variance / cost), and is then the square of sum sqrt(variance cost).
        """
        stretches = len(self._climbs) + math.ceil(self._crossing.level / self._climbs[0].largest_size)
        path = np.array([path_cost(jumps, stretches) for jumps in self._counts])
        base_cost, extra_cost = 20 * stretches + path, 20 + path + 0.5 * np.minimum(path, 100 * stretches)
        small = np.array([self._crossing.small_variance(cutoff) for cutoff in self._cutoffs])
        sensitivity = self._sensitivity(trial, pilot, small)

        work, routes = np.sqrt(base_cost), [[rung] for rung in range(len(path))]
        for rung in range(1, len(path)):
            through = work[:rung] + np.sqrt(sensitivity * (small[:rung] - small[rung]) * extra_cost[rung])
            best = int(np.argmin(through))
            if through[best] < work[rung]:
                work[rung], routes[rung] = through[best], [*routes[best], rung]
        base, *finer = rungs = routes[-1]
        chances = np.sqrt(sensitivity * -np.diff(small[rungs]) * base_cost[base] / extra_cost[finer])
        chances = np.maximum(chances / max(chances.sum(), 1.0) * (1 - 1e-9), 1e-15)
        cost = base_cost[base] + chances @ extra_cost[finer]
        return self._model([trial.up, trial.down], rungs, chances), float(cost)

    def _last(self) -> truncation.Truncation:
        crossing = self._crossing
        if crossing.jumps(0.0) <= MOST_JUMPS:
            return truncation.EXACT
        target = truncation.GUIDED_BIAS if crossing.small_index >= 1 else truncation.NEGLIGIBLE
        return truncation.within(
            crossing, truncation.for_bias(crossing, target, MOST_JUMPS), min(self._limits)
        )

    def _model(self, sides: list[Side], rungs: list[int], chances: Floats) -> Model:
        """A model with levels at these rungs, whose corrections are added with these chances."""
        crossing = self._crossing
        events = sum(most_jumps(climb, len(climb.whole_law)) for climb in self._climbs)
        jumps, pairs = levels.coupled(crossing, list(self._cutoffs[rungs]), *self._limits)
        which, weights = choices([np.r_[1 - chances.sum(), chances]]), np.r_[1.0, 1 / chances]
        goal = crossing.horizon, crossing.level, crossing.end
        return Model(*goal, events, sides[0], sides[-1], jumps, pairs, which, weights)

    def _sensitivity(self, trial: Model, pilot: Pilot, small: Floats) -> float:
        """A correction's variance for each unit of its band's, relative to the variance of level 0."""
        rung = max(int(np.searchsorted(self._counts, _PROBE_JUMPS)) - 1, 1)
        if rung >= len(small):
            return 0.0
        base = pilot.draw(trial, 8)
        probe = self._model([trial.up, trial.down], [rung - 1, rung], np.ones(1))
        corrections = pilot.draw(probe._replace(level_weights=np.array([0.0, 1.0])), 8)
        spread = root_mean_square(base - base.mean())
        ratio = root_mean_square(corrections) / spread if spread else 1.0
        return max(ratio, 1e-3 * math.sqrt(small[rung - 1] / small[0])) ** 2 / (small[rung - 1] - small[rung])
