"""One replicate of `guided`: a stratum, the rest of the path under its tilted laws, and its forced jumps."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.compiling.jit import inline, kernel
from bigjump.estimators.common.kernels.payouts import CROSS
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.guided.kernels.avoiding import avoid
from bigjump.estimators.guided.kernels.candidates import (
    MOST_CANDIDATES,
    SharedRest,
    Workspace,
    to_come_of,
    try_candidates,
)
from bigjump.estimators.guided.kernels.ending import end_point, final_payment, final_tilt
from bigjump.estimators.guided.kernels.forced import MOST_FORCED, Forced, draw_size, draw_stratum, draw_times
from bigjump.estimators.guided.kernels.increments import increment_within
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.guided.kernels.model import GuidedModel, Path, Route
from bigjump.estimators.guided.kernels.reaching import (
    MOST_STICKS,
    NOTHING_TO_COME,
    Sticks,
    ToCome,
    reach,
    worth_walking,
)
from bigjump.estimators.guided.kernels.stretch import Remainder, Stretch, given_up
from bigjump.estimators.guided.kernels.walk import walk
from bigjump.estimators.guided.kernels.windows import few_dates, next_stretch, stages
from bigjump.tasks.generator import State
from bigjump.tasks.streams import BLOCK


class _Scratch(NamedTuple):
    groups: NDArray[np.int64]  # of the forced jumps that fall in one stretch
    sticks: Sticks
    work: Workspace


@kernel
def fill(model: GuidedModel, streams: State, first: int, out: Floats) -> None:
    groups, jumps = np.empty((2, MOST_FORCED), np.int64), np.empty((2, MOST_FORCED))
    sticks = np.empty((2, MOST_STICKS))
    forced = Forced(groups[0], jumps[0], jumps[1])
    by_jump, each = np.empty((2, MOST_FORCED, MOST_CANDIDATES)), np.empty((5, MOST_CANDIDATES))
    work = Workspace(by_jump[0], by_jump[1], each[0], each[1], each[2], each[3], each[4])
    scratch = _Scratch(groups[1], Sticks(sticks[0], sticks[1]), work)
    for i in range(len(out)):
        rng, total, stratum = streams[(first + i) // BLOCK], 0.0, 0
        for _ in range(model.paths):
            stratum, count, weight = draw_stratum(rng, model.strata, forced)
            total += weight * _payment(rng, model, model.strata.plans[stratum], forced, count, scratch)
        out[i] = model.certain + total / model.paths
        if len(model.drawn_strata):
            model.drawn_strata[i] = stratum


@inline
def _payment(
    rng: State, model: GuidedModel, plan: Record, forced: Forced, jumps: int, scratch: _Scratch
) -> float:
    """One path's, times its likelihood ratio."""
    window = model.windows[plan.window]
    start, stop = stages(rng, model.dates, window)
    route = Route(plan, window, forced, jumps, start, stop)
    weight = draw_times(rng, model.strata, forced, jumps, window, start, model.level)
    path = Path(0.0, 0.0, False, 0.0, window.log_factor + plan.log_weight - plan.log_chance, weight)
    paid = 0.0
    while path.now < stop and path.weight != 0 and not path.crossed:
        path, paid = _advance(rng, model, route, path, scratch)
    if path.weight != 0 and (path.crossed or window.mode != CROSS):
        paid += final_payment(rng, model, route, path)
    return paid


@inline
def _advance(
    rng: State, model: GuidedModel, route: Route, path: Path, scratch: _Scratch
) -> tuple[Path, float]:
    """The path after its next stretch, and what candidates have been paid in its place if that is the last."""
    laws, sizes = model.laws, route.forced.sizes
    rising, falling = laws.laws[route.plan.rising], laws.laws[route.plan.falling]
    avoids = path.now < route.start
    then, stretch = _next_stretch(model, route, path, avoids)
    last_chance, groups = (
        then == route.stop and not avoids,
        _groups_before(route, path.now, then, scratch.groups),
    )
    to_come, paid = to_come_of(model.strata, scratch.groups[:groups]), 0.0

    has_sticks = stretch.step < stretch.time and not worth_walking(
        rising, falling, stretch.time, stretch.time
    )
    if last_chance and to_come.resolution and has_sticks:
        paid, left = _share_rest(rng, model, route, path, stretch, to_come, scratch.groups[:groups], scratch)
        last_chance = False  # the candidates' roulette has been played
    else:
        moved, log_weight = 0.0, 0.0
        for i in range(groups):
            sizes[i], log_ratio = draw_size(rng, model.strata, laws.table.pieces, scratch.groups[i])
            moved, log_weight = moved + sizes[i], log_weight + log_ratio
        left = Remainder(stretch.time, stretch.gap, moved, groups, 0, log_weight, 1.0)
    if left.weight:
        left = _follow(rng, laws, rising, falling, stretch, avoids, last_chance, left, sizes, scratch.sticks)

    crossed = left.gap <= 0
    weight = 0.0 if crossed and avoids else path.weight * left.weight
    return Path(
        then, path.position + left.moved, crossed, left.time, path.log_weight + left.log_weight, weight
    ), paid


@inline
def _next_stretch(model: GuidedModel, route: Route, path: Path, avoids: bool) -> tuple[float, Stretch]:
    """When it ends, and the stretch."""
    window, gap = route.window, model.level - path.position
    rising, falling = model.laws.laws[route.plan.rising], model.laws.laws[route.plan.falling]
    mixed = rising.tilt != falling.tilt and not avoids
    one_date = gap <= 0 or (mixed and few_dates(model.dates, route.stop - path.now))
    then, step = next_stretch(model.dates, path.now, route.start if avoids else route.stop, one_date)
    if then != window.end:
        return then, Stretch(then - path.now, step, gap, -math.inf, math.inf, rising.tilt)
    lowest, highest = window.low - path.position, window.high - path.position
    return then, Stretch(then - path.now, step, gap, lowest, highest, final_tilt(window, rising))


@inline
def _groups_before(route: Route, now: float, then: float, out: NDArray[np.int64]) -> int:
    """Put the groups of the forced jumps from `now` until `then` into `out`, and return how many they are."""
    count = 0
    for i in range(route.jumps):
        if now <= route.forced.times[i] < then:
            out[count], count = route.forced.groups[i], count + 1
    return count


@inline
def _share_rest(
    rng: State,
    model: GuidedModel,
    route: Route,
    path: Path,
    stretch: Stretch,
    to_come: ToCome,
    groups: NDArray[np.int64],
    scratch: _Scratch,
) -> tuple[float, Remainder]:
    """The last stretch, with its long sticks shared by many candidates: see candidates.py."""
    laws, sizes = model.laws, route.forced.sizes
    rising, falling = laws.laws[route.plan.rising], laws.laws[route.plan.falling]
    whole = Remainder(stretch.time, stretch.gap, 0.0, 0, 0, 0.0, 1.0)
    left = reach(rng, laws, rising, falling, stretch, False, whole, sizes, to_come, scratch.sticks)
    as_if_crossed = Path(
        route.stop, path.position + left.moved, True, left.time, path.log_weight + left.log_weight, 1.0
    )
    end, log_weight = end_point(rng, model, route, as_if_crossed, False)
    rest = SharedRest(stretch, scratch.sticks, left, end, log_weight)
    paid, left = try_candidates(rng, model, route, rest, groups, scratch.work)
    return path.weight * paid, left


@inline
def _follow(
    rng: State,
    laws: Laws,
    rising: Record,
    falling: Record,
    stretch: Stretch,
    avoids: bool,
    last_chance: bool,
    left: Remainder,
    sizes: Floats,
    sticks: Sticks,
) -> Remainder:
    """What is left of a stretch: by sticks, and then by a walk if any of it is still left."""
    if stretch.step == stretch.time:
        return _one_date(rng, laws, rising, stretch, avoids, last_chance, left)
    if avoids:
        left = avoid(rng, laws, rising, stretch, left, sizes)
    elif not worth_walking(rising, falling, left.time, left.time):
        left = reach(rng, laws, rising, falling, stretch, last_chance, left, sizes, NOTHING_TO_COME, sticks)
    if left.time > 0 and left.gap > 0:
        left = walk(rng, laws, rising, stretch, avoids, left, sizes)
    return left


@inline
def _one_date(
    rng: State, laws: Laws, law: Record, stretch: Stretch, avoids: bool, last_chance: bool, start: Remainder
) -> Remainder:
    """A single step. Unlike sticks, it may start beyond the level."""
    low, high = stretch.lowest, stretch.highest
    if avoids:
        high = min(high, stretch.gap)
    elif last_chance:
        low = max(low, stretch.gap)
    low, high = low - start.moved, high - start.moved
    step, log_ratio = increment_within(rng, laws, law, stretch.time, low, high, law.tilt, False)
    if log_ratio == -math.inf:
        return given_up()
    moved = start.moved + step
    return Remainder(0.0, stretch.gap - moved, moved, 0, 0, start.log_weight + log_ratio, 1.0)
