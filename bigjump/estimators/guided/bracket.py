"""Limits on an answer from a pilot of `guided`, by which other estimators are checked.

An estimator whose samples have no useful bound can miss the main way to the event, and never show it.
"""

import math
from collections.abc import Callable

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.pieces import ACCURACY
from bigjump.estimators.guided import Guided
from bigjump.levy.events import Problem
from bigjump.tasks.method import UNDERFLOW
from bigjump.tasks.shard import compiled
from bigjump.tasks.streams import BLOCK, PILOT, identity, substreams

_PRECISION, _ERRORS = 0.004, 5.0  # the pilot's limits are so many of its standard errors away
_FIRST_COST, _MOST_COST, _MOST_BLOCKS = 2e6, 2e8, 512  # the costs are in draws


def bracket(problem: Problem, poll: Callable[[], None]) -> tuple[float, float]:
    """The pilot has substreams of its own. An upper limit of 0 means that there is none."""
    kernel, model, facts, _ = Guided().build(problem, poll)
    if facts.caution:
        return 0.0, facts.upper
    name, fill = identity(problem, Guided()), compiled(kernel, model)

    def grown(samples: Floats, blocks: float) -> Floats:
        more = range(len(samples) // BLOCK, min(max(round(blocks), 1), _MOST_BLOCKS))
        if not more:
            return samples
        out = np.empty(len(more) * BLOCK)
        fill(model, substreams(0, name, more, PILOT), 0, out)
        return np.r_[samples, out]

    samples = grown(np.empty(0), _FIRST_COST / facts.cost / BLOCK)
    mean, error = _estimate(samples, facts.bound)
    if error > _PRECISION * mean:
        needed = len(samples) * (error / mean / _PRECISION) ** 2 if mean else math.inf
        mean, error = _estimate(grown(samples, min(needed, _MOST_COST / facts.cost) / BLOCK), facts.bound)
    margin = _ERRORS * error + (ACCURACY + facts.bias) * mean
    return max(mean - margin, 0.0), mean + margin or UNDERFLOW


def _estimate(samples: Floats, bound: float) -> tuple[float, float]:
    """The mean and its error, which is no less than the rule of three allows."""
    spread = float(np.std(samples / bound)) if bound else 0.0
    return float(samples.mean()), bound * max(spread / math.sqrt(len(samples)), 3 / len(samples))
