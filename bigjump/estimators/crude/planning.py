"""The `crude` estimator: its settings, its cost and the model that its kernel reads."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from bigjump.errors import InputError
from bigjump.estimators import years
from bigjump.estimators.common import levels, truncation
from bigjump.estimators.common.bounds import CrossingBounds, largest_size, rare_size
from bigjump.estimators.common.cost import path_cost
from bigjump.estimators.common.crossing import Crossing, Payout
from bigjump.estimators.common.pieces import cut
from bigjump.estimators.guided.bracket import bracket
from bigjump.levy.base import Positive
from bigjump.levy.events import Problem
from bigjump.levy.years import YearlyProblem
from bigjump.tasks.method import Facts, Method, Prepared

if TYPE_CHECKING:
    from bigjump.estimators.crude.kernel import CrudeModel

_BIAS = 1e-3
_DATE_COST = 10.0  # in draws, of a date that is stepped to by itself
_NEVER = 1e-25  # a chance that no number of replicates could show


class Crude(Method):
    """The payoff of one path under the process's own law: the baseline, and fine for common events.

    It is exact, with no time grid, for Brownian motion plus compound Poisson. With infinitely many jumps, those
    below `cutoff` become Brownian motion; the default keeps the estimated bias under 0.1%.
    """

    name = "crude"
    stream_version = 3

    cutoff: Positive | None = None

    def is_binary(self, problem: Problem) -> bool:
        return problem.is_probability

    def assess(self, problem: Problem) -> float:
        if isinstance(problem, YearlyProblem):
            return self.affordable(years.path_cost(problem, sums=False), years.CRUDE_REMEDY)
        crossing = Crossing.of(problem)
        if crossing.horizon == math.inf:
            raise InputError("crude cannot follow a path for ever; use guided, or give a finite horizon")
        cost = path_cost(crossing.jumps(self._truncation(crossing).cutoff))
        if crossing.dates:
            cost += _DATE_COST * (1 + len(crossing.dates.listed))
        remedy = "use guided, whose cost does not grow with n, or set a larger cutoff"
        return self.affordable(len(crossing.payouts) * cost, remedy)

    def build(self, problem: Problem, poll: Callable[[], None]) -> Prepared:
        if isinstance(problem, YearlyProblem):
            prepared = years.crude(problem)
            if problem.is_probability:
                return prepared
            from bigjump.estimators.crude.deficits import checked

            return prepared._replace(facts=checked(prepared.facts, problem, poll))
        crossing = Crossing.of(problem)
        small = self._truncation(crossing)
        model, walked = screened(crossing, small.cutoff)
        facts = Facts(20 + walked * self.assess(problem), *small, caution=crossing.caution)
        if small.cutoff or not problem.is_probability:  # otherwise the binomial interval is exact
            lower, upper = bracket(problem, poll)
            facts = facts._replace(lower=lower, upper=upper)
        if not problem.is_probability:
            most = sum(_largest_payment(payout, crossing.horizon) for payout in crossing.payouts)
            facts = facts._replace(bound=most if most < math.inf else 0.0)
        if crossing.dates:
            from bigjump.estimators.common.kernels.schedule import schedule
            from bigjump.estimators.crude import dated_kernel

            return Prepared(
                dated_kernel.__name__, dated_kernel.DatedModel(model, schedule(crossing.dates)), facts
            )
        return Prepared("bigjump.estimators.crude.kernel", model, facts)

    def _truncation(self, crossing: Crossing) -> truncation.Truncation:
        if self.cutoff is not None:
            return truncation.at(crossing, min(self.cutoff, crossing.cap))
        return truncation.EXACT if crossing.finitely_active else truncation.for_bias(crossing, _BIAS)


def _largest_payment(payout: Payout, horizon: float) -> float:
    """Infinite for one that grows with the end point, even within a limit: it would bound nothing of use."""
    return math.inf if payout.factor > 0 else payout.constant * math.exp(max(-payout.discount * horizon, 0.0))


def screened(crossing: Crossing, cutoff: float) -> tuple["CrudeModel", float]:
    """The kernel's model, and the share of paths that it has to walk.

    The big upward jumps are drawn first. Chernoff's bound says how far the rest can climb, and a path whose big
    jumps leave more than that is a miss whatever else it does.
    """
    from bigjump.estimators.common.kernels.payouts import PAYOUT, record
    from bigjump.estimators.common.kernels.tables import jumps
    from bigjump.estimators.crude.kernel import CrudeModel

    threshold, needed, walked = crossing.cap, -math.inf, 1.0
    first, *others = crossing.payouts
    if first.when == "crossed" and not (others or first.discount) and crossing.level > 1e-100:
        bounds = CrossingBounds(crossing, rare_size(crossing, largest_size(crossing) / 16), 64)
        tilts, psi = (values[1:] for values in bounds.tilts)
        if len(tilts) and bounds.threshold >= 4 * cutoff and bounds.count <= 1:
            reach = np.min((crossing.horizon * np.maximum(psi, 0.0) - math.log(_NEVER)) / tilts)
            threshold, needed = bounds.threshold, crossing.level - float(reach)
            walked = float(bounds.whole_law[bounds.deficits(len(bounds.whole_law)) <= reach].sum())
    big = cut(crossing.up, threshold, crossing.cap, crossing.decisive_size, crossing.worthless_sizes()[0])
    goal = (
        crossing.horizon,
        crossing.level,
        np.array([*map(record, crossing.payouts)], PAYOUT),
        crossing.uncapped,
    )
    return CrudeModel(
        *goal, jumps(big.size, [big.rate]), needed, *levels.coupled(crossing, [cutoff], threshold)
    ), walked
