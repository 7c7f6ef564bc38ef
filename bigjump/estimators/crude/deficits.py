"""What shows whether `crude` has drawn the rare paths that hold much of an expected overshoot.

Its replicates have no bound. The largest overshoot that counts towards the mean stands for one.
"""

from collections.abc import Callable

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators import years
from bigjump.estimators.guided.bracket import bracket, pilot
from bigjump.estimators.years import drawing
from bigjump.estimators.years.kernels.replicate import TRAIL, YearlyModel
from bigjump.estimators.years.kernels.trail import POSITION
from bigjump.estimators.years.tables import decisive_size
from bigjump.levy.measure import Measure
from bigjump.levy.years import YearlyProblem
from bigjump.tasks.method import Facts

_WEIGHTY = 0.01  # of the expected overshoot
_UNSEEN = 0.02  # of it: what the pilot may have missed
_BLIND = "its pilot was too short to show whether rare paths hold much of the deficit; use guided"
_SIZES = 2.0 ** np.arange(-4, 500, 0.5)  # times a typical jump


def checked(facts: Facts, problem: YearlyProblem, poll: Callable[[], None]) -> Facts:
    """With limits and a range from a pilot of `guided`.

    Over many years the pilot has few paths, so the range is also held to what a single jump makes.
    """
    _, model, guided, _ = years.guided(problem, poll)
    if isinstance(model, YearlyModel) and not guided.caution:
        lower, upper, rows = pilot(
            problem, guided, lambda streams, count: drawing.rows(model, streams, 0, count, POSITION + 1)
        )
        values = rows[:, 0]
        bound = _weighty(rows[:, TRAIL + POSITION] - problem.event.level, values, values.sum())
        if 3 * guided.bound > _UNSEEN * values.sum():  # by the rule of three
            facts = facts._replace(caution=_BLIND)
    else:
        (lower, upper), bound = bracket(problem, poll), 0.0
    return facts._replace(lower=lower, upper=upper, bound=max(bound, _of_one_jump(problem, lower)))


def _weighty(overshoots: Floats, parts: Floats, mean: float) -> float:
    """The largest from which on they hold a share of the mean that counts. `parts` is what each adds to it."""
    order = np.argsort(-overshoots)
    return float(overshoots[order][np.cumsum(parts[order]) > _WEIGHTY * mean].max(initial=0.0))


def _of_one_jump(problem: YearlyProblem, least_mean: float) -> float:
    def largest(jumps: Measure) -> float:
        if not jumps:
            return 0.0
        overshoots = jumps.median * _SIZES
        parts = problem.event.horizon * overshoots[:-1] * jumps.masses(problem.event.level + overshoots)
        return _weighty(overshoots[1:], parts, least_mean)

    # The process lacks the lines whose far jumps a layer absorbs. What is left of those is below the decisive size.
    absorbed = max(largest(line.measure) for line in problem.years.lines)
    return max(largest(problem.process.up), min(absorbed, decisive_size(problem)))
