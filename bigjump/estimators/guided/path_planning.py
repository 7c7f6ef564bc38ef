"""From a problem to the model that draws its whole paths, for `paths` and for `marks = true` alike."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bigjump.estimators.common.crossing import Crossing, Payout
from bigjump.estimators.common.kernels.payouts import record
from bigjump.estimators.common.kernels.schedule import schedule
from bigjump.estimators.common.kernels.tables import choices
from bigjump.estimators.common.rounding import atom_sizes, lingering_time
from bigjump.estimators.guided.assembly import tabulate_laws
from bigjump.estimators.guided.kernels import paths
from bigjump.estimators.guided.kernels.forced import GROUP, PLAN, SLOT, Strata
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.guided.kernels.marks import Marking
from bigjump.estimators.guided.kernels.measures import DOWN, UP, JumpTable
from bigjump.estimators.guided.kernels.model import GuidedModel
from bigjump.estimators.guided.kernels.sketch import PATH
from bigjump.estimators.guided.kernels.windows import WINDOW
from bigjump.estimators.guided.marking import Precision, least_big_jump
from bigjump.estimators.guided.payouts import Reduced, reduced
from bigjump.estimators.guided.planning import plan_reduced
from bigjump.estimators.guided.table import SMALLEST, jump_table
from bigjump.levy.events import Problem
from bigjump.levy.limits import cap_of, level_of
from bigjump.levy.units import Units
from bigjump.tasks.method import Facts, Prepared
from bigjump.tasks.streams import PILOT, substreams

_LEAST_LEVEL = 1e-9  # of the typical jump: this stands for a level just above 0
_LEAST_DRAWN = 1.0  # so that there is a row for each size that a path's largest jumps may have reached
_FAR = 1e3  # times the level: with a mean of 0, about one path in so many sinks this far before it crosses
_CUTOFFS_OF_ROOM = 10.0  # an overshoot of fewer than these may be one that lumped jumps made
_PILOT_PATHS, _STEP_COST = 64, 50.0  # the cost is in draws
# A path that is sure to cross in the end is followed until all but 10 to the minus this many have done so, but no
# deeper than floating point allows: the tables square sizes far beyond that depth.
_DIGITS_OF_CERTAINTY, _DEEPEST = 15.0, 1e125


def plan_paths(problem: Problem, units: Units, poll: Callable[[], None]) -> Prepared:
    """If nothing is paid, the kernel is the one for a known answer, and the model is no `PathModel`."""
    crossing = Crossing.of(problem)
    certain, payouts = reduced(crossing)
    if certain and not payouts:
        prepared = _plan_certain(crossing, certain)
    else:
        if certain:  # that part has paths too, so it is planned like the rest
            payouts = [*payouts, Payout("always", constant=certain / crossing.uncapped)]
        prepared = plan_reduced(crossing, Reduced(0.0, payouts), poll, _LEAST_DRAWN)
    guide, facts = prepared.model, prepared.facts
    if not isinstance(guide, GuidedModel):
        return prepared

    level, units = level_of(problem), units.as_floats()
    precision, big_jump = _precision(crossing, guide.laws.table), least_big_jump(level, cap_of(problem))
    model = paths.PathModel(
        guide._replace(level=float(guide.level) if crossing.level else 0.0),
        Marking(units, level, big_jump, crossing.horizon == math.inf, precision.decimals),
        distance=min(guide.laws.table.resolution, abs(guide.level) or math.inf),
        summed=_never_drawn(crossing, guide.laws),
        ends_at_crossing=all(
            payout.when == "crossed" and not payout.needs_end for payout in crossing.payouts
        ),
        traced=False,
    )
    pilot = np.empty(_PILOT_PATHS, PATH)
    paths.fill_pilot(model, substreams(0, "0" * 32, range(1), PILOT)[0], pilot)
    cost = facts.cost + _STEP_COST * float(pilot["steps"].mean())
    facts = facts._replace(cost=cost, summed=model.summed)
    if crossing.caution and not facts.exact:
        facts = facts._replace(caution=crossing.caution)
    if not crossing.finitely_active and (crossing.level or crossing.dates):
        facts, precision = _with_lumping(facts, precision, crossing, model.distance)
    return Prepared(paths.__name__, model, precision.added_to(facts, units))


def _with_lumping(
    facts: Facts, precision: Precision, crossing: Crossing, distance: float
) -> tuple[Facts, Precision]:
    """Next to the level, infinitely many small jumps cross as Brownian motion would.

    That moves the level by less than one deviation of the shortest step, which is a set share of the shortest
    distance over which the answer changes. Where the answer does not depend on the crossing, the marks still do.
    """
    share = paths.NEAREST / paths.DEVIATIONS
    cutoff = max(facts.cutoff, share * distance)
    watched = not facts.exact and any(payout.when != "always" for payout in crossing.payouts)
    facts = facts._replace(cutoff=cutoff, bias=facts.bias + share if watched else facts.bias)
    return facts, precision._replace(finest=max(precision.finest, _CUTOFFS_OF_ROOM * cutoff))


def _precision(crossing: Crossing, table: JumpTable) -> Precision:
    typical = min(crossing.typical_sizes, default=table.resolution)
    if table.variance or not atom_sizes(crossing):
        return Precision.of(crossing.level, typical, 0.0)
    time = 0.0  # a path that is watched all the time crosses at no time in particular, and so ties only without a drift
    if any(payout.needs_end for payout in crossing.payouts):
        time = crossing.horizon
    elif crossing.dates:
        far = _FAR * (abs(crossing.level) + typical)
        time = min(lingering_time(crossing), _time_to_spread(crossing, far) + crossing.dates.first)
    return Precision.of(crossing.level, typical, typical + abs(table.drift) * time)


def _never_drawn(crossing: Crossing, laws: Laws) -> float:
    """The size up to which jumps are lumped even in the shortest step, or are countless and of no size to speak of."""
    cutoffs, dust = laws.rows["cutoff"], SMALLEST * laws.table.resolution
    has_dust = not crossing.finitely_active or ((cutoffs > 0) & (cutoffs <= dust)).any()
    return max(float(cutoffs[laws.laws["last_row"]].max()), dust if has_dust else 0.0)


def _plan_certain(crossing: Crossing, certain: float) -> Prepared:
    """Every path pays the same, so the process is drawn as it is: with one stratum, no tilt and nothing forced."""
    sizes = [size for size in (abs(crossing.level), *crossing.typical_sizes) if size > 1e-100]
    sizes = sizes or [crossing.sigma or 1.0]
    if crossing.horizon < math.inf:
        reach = max(sizes) + abs(crossing.mean) * crossing.horizon
    else:
        reach = _depth(crossing, max(sizes))
        crossing = replace(crossing, horizon=_time_to_spread(crossing, reach))
    table, horizon = jump_table(crossing, min(sizes), reach), crossing.horizon
    laws = tabulate_laws(table, {(0.0, table.stop[UP], table.stop[DOWN]): horizon}, _LEAST_DRAWN)

    window, plan = np.zeros(1, WINDOW), np.zeros(1, PLAN)
    window["stop"] = window["end"] = horizon
    window[["mode", *Payout._fields[1:]]] = record(Payout("always", constant=certain))
    strata = Strata(choices([np.ones(1)]), plan, np.zeros(0, GROUP), np.zeros(0, SLOT))
    level = crossing.level
    if level > 0 or not crossing.dates:
        level = max(level, _LEAST_LEVEL * min(sizes))
    model = GuidedModel(level, schedule(crossing.dates), 0.0, window, strata, laws, 1, np.empty(0, np.int64))
    facts = Facts(_STEP_COST, bound=certain, lower=certain, upper=certain, exact=True)
    return Prepared(paths.__name__, model, facts)


def _depth(crossing: Crossing, size: float) -> float:
    """How deep to follow a path that is sure to cross in the end.

    If rises have the tail index alpha < 2, it sinks to a depth d first with a chance of up to (size / d)^(alpha - 1).
    For lighter ones the power is 1, or at least 1/2 if the drops are heavy.
    """
    power = min(crossing.up.tail_index - 1, 0.5)
    digits = min(_DIGITS_OF_CERTAINTY / power, math.log10(_DEEPEST / max(size, 1.0)))
    return size * 10.0**digits


def _time_to_spread(crossing: Crossing, distance: float) -> float:
    """Roughly, the time in which the path moves so far: one over Pruitt's function."""
    jumps = float(crossing.up.tail(distance) + crossing.down.tail(distance))
    variance = crossing.sigma**2 + crossing.small_variance(distance)
    return 1 / (jumps + variance / distance / distance + abs(crossing.mean) / distance)
