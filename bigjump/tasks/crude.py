"""Crude Monte Carlo."""

from bigjump.levy.base import Positive
from bigjump.levy.events import Problem
from bigjump.tasks import levels, truncation
from bigjump.tasks.crossing import Crossing
from bigjump.tasks.method import Facts, Method, Prepared, path_cost

_BIAS = 1e-3


class Crude(Method):
    """The indicator of the event under the process's own law: the baseline, and fine for common events.

    It is exact, with no time grid, for Brownian motion plus compound Poisson. With infinitely many jumps, those
    below `cutoff` become Brownian motion; the default keeps the estimated bias under 0.1%.
    """

    name = "crude"
    stream_version = 1
    exact_bound = True

    cutoff: Positive | None = None

    def assess(self, problem: Problem) -> float:
        crossing = Crossing.of(problem)
        cost = path_cost(crossing.jumps(self._truncation(crossing).cutoff))
        return self.affordable(cost, "use guided, whose cost does not grow with n, or set a larger cutoff")

    def build(self, problem: Problem) -> Prepared:
        from bigjump.tasks.kernels.crude import Model

        crossing = Crossing.of(problem)
        small = self._truncation(crossing)
        tables = levels.coupled(crossing, [small.cutoff], crossing.cap)
        model = Model(crossing.horizon, crossing.level, crossing.end, crossing.uncapped, *tables)
        return Prepared("crude", model, Facts(self.assess(problem), *small))

    def _truncation(self, crossing: Crossing) -> truncation.Truncation:
        if self.cutoff is not None:
            return truncation.at(crossing, min(self.cutoff, crossing.cap))
        return truncation.EXACT if crossing.finitely_active else truncation.for_bias(crossing, _BIAS)
