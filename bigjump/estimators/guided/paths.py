"""Paths given the event."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.errors import InputError, RunError
from bigjump.estimators.common.crossing import Crossing, Payout
from bigjump.estimators.guided import Guided
from bigjump.estimators.guided.payouts import Reduced, reduced
from bigjump.levy.events import Problem
from bigjump.tasks.streams import PATHS, identity, substreams

_PILOT = 64  # paths, whose mean weight is the least that the others may have
_BATCH, _MOST_ATTEMPTS = 200, 20_000  # attempts between two looks at Ctrl-C, and for each path
_FOR_EVER = 1e12  # times the level's own time scale


class Paths(NamedTuple):
    """Paths of Y (X, or X(t) + c t for the barrier event), whose weighted means estimate means given the event.

    For a price, the weights are in proportion to the discounted payment as well. A path ends at the crossing,
    unless the event asks where it finishes. One that never crosses has the horizon and its end point.
    """

    weight: Floats  # their mean is 1
    time: Floats  # of the crossing
    position: Floats  # just after it
    level: float
    jumps: Floats  # the eight largest upward jumps until then, descending; 0 where there are fewer
    largest_drop: Floats
    times: Floats  # enough to draw the path, with both sides of each large jump; NaN after its end
    values: Floats


def draw_paths(problem: Problem, seed: int, count: int) -> Paths:
    """The first `count` paths of this seed."""
    from bigjump.estimators.guided.kernels.paths import fill_paths
    from bigjump.estimators.guided.kernels.replicate import Model
    from bigjump.estimators.guided.kernels.sketch import PATH, POINTS
    from bigjump.estimators.guided.planning import plan_reduced

    crossing = Crossing.of(problem)
    prepared = plan_reduced(*_uncertain(crossing), lambda: None)
    if not isinstance(prepared.model, Model):
        raise InputError(prepared.facts.caution or "the event is impossible, so it has no paths")
    model = prepared.model._replace(level=prepared.model.level if crossing.level else 0.0)
    streams = substreams(seed, identity(problem, Guided()), range(2), PATHS)

    def drawn(stream: int, number: int, least: float) -> np.ndarray:
        found, done, attempts = np.zeros(number, PATH), 0, 0
        while done < number:
            if attempts > _MOST_ATTEMPTS * (done + 10):
                raise RunError(
                    f"fewer than 1 in {_MOST_ATTEMPTS:,} of the paths that are drawn lead to this event"
                )
            done += fill_paths(model, streams[stream], least, _BATCH, found[done:])
            attempts += _BATCH
        return found

    paths = drawn(1, count, float(drawn(0, _PILOT, 0.0)["weight"].mean()))
    ended = np.arange(POINTS) >= paths["points"][:, None]
    times, values = (
        np.where(ended, np.nan, paths[name])[:, : paths["points"].max()] for name in ("times", "values")
    )
    level = crossing.level if crossing.level > 1e-100 else 0.0
    weight = paths["weight"] / paths["weight"].mean()
    return Paths(
        weight, paths["time"], paths["position"], level, paths["jumps"], paths["largest_drop"], times, values
    )


def _uncertain(crossing: Crossing) -> tuple[Crossing, Reduced]:
    """What is certain has paths too, so it is planned like the rest."""
    certain, payouts = reduced(crossing)
    if certain and crossing.horizon == math.inf:
        size = max([crossing.level, *crossing.typical_sizes])
        pace = crossing.sigma**2 + crossing.small_variance(10 * size) + abs(crossing.mean) * size
        return replace(crossing, horizon=_FOR_EVER * size**2 / pace), Reduced(0.0, [Payout()])
    if certain:
        sure = "crossed" if crossing.level > 0 and crossing.payouts == (Payout(),) else "always"
        payouts = [*payouts, Payout(sure, constant=certain / crossing.uncapped)]
    return crossing, Reduced(0.0, payouts)
