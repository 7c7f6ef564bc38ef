"""The sampler for a process that starts afresh each year. `guided` and `crude` hand such problems to it.

docs/programmes.md has the method. Nothing is compiled until one is prepared.
"""

import math
from collections.abc import Callable

from bigjump.errors import InputError
from bigjump.estimators.years.thresholds import thresholds
from bigjump.levy.units import Units
from bigjump.levy.years import YearlyProblem
from bigjump.tasks.method import Facts, Prepared

GUIDED_REMEDY = (
    "each jump that reaches a layer with annual terms is drawn singly, so raise the lowest such retention"
)
CRUDE_REMEDY = "use guided, which sums the small jumps"

_MOST_YEARS = 10_000
_MOST_JUMPS = 1e12  # before it starts afresh: the times between more would be lost in rounding
_YEAR, _SUMMED_LINE, _LISTED_JUMP, _LAYER = 500.0, 400.0, 30.0, 5.0  # work, in draws


def year_cost(problem: YearlyProblem, sums: bool) -> float:
    """The rough work of walking one year, in draws. Refuses what cannot be walked."""
    years = problem.years
    if problem.event.horizon > _MOST_YEARS * problem.period:
        raise InputError(
            f"contagion and annual terms are followed year by year; give a horizon of at most {_MOST_YEARS:,}"
        )
    if sum(line.measure.activity for line in years.lines) * problem.period > _MOST_JUMPS:
        raise InputError(
            f"over {_MOST_JUMPS:.0e} claims come too close together to be followed; give fewer, larger ones"
        )
    limits = thresholds(problem, sums)
    listed, summed = sum(each.listed for each in limits), sum(each.small > 0 for each in limits)
    return _YEAR + summed * _SUMMED_LINE + listed * (_LISTED_JUMP + _LAYER * len(years.layers))


def path_cost(problem: YearlyProblem, sums: bool) -> float:
    return year_cost(problem, sums) * math.ceil(problem.event.horizon / problem.period)


def guided(problem: YearlyProblem, poll: Callable[[], None], measure: int | None = None) -> Prepared:
    """`measure` takes the place of the problem's own."""
    from bigjump.estimators.years.planning import plan
    from bigjump.estimators.years.tables import measure_of

    return plan(
        problem, measure_of(problem) if measure is None else measure, year_cost(problem, sums=True), poll
    )


def with_marks(problem: YearlyProblem, units: Units, poll: Callable[[], None]) -> Prepared:
    from bigjump.estimators.years import marks
    from bigjump.estimators.years.kernels.replicate import YearlyModel
    from bigjump.estimators.years.kernels.trail import MARKED

    prepared, precision = guided(problem, poll), marks.precision_of(problem)
    if not isinstance(prepared.model, YearlyModel):  # the answer is known
        return prepared
    marked = marks.Marked(prepared.model._replace(detail=MARKED), units, precision.decimals)
    return Prepared(marks.__name__, marked, precision.added_to(prepared.facts, units))


def crude(problem: YearlyProblem) -> Prepared:
    """Every jump of every year, under the process's own law."""
    from bigjump.estimators.years import drawing
    from bigjump.estimators.years.sizes import listed_jumps
    from bigjump.estimators.years.tables import decisive_size, measure_of, plain_model, process_of, untilted

    limits = thresholds(problem, sums=False)
    decisive = decisive_size(problem) + max(each.median for each in limits)
    listed = listed_jumps(problem.years, limits, decisive, not problem.is_probability)
    tilts = untilted(listed, [None] * len(limits), problem.period)
    model = plain_model(process_of(problem, listed, measure_of(problem)), tilts)
    return Prepared(drawing.__name__, model, Facts(path_cost(problem, sums=False)))
