"""Limits on an answer from a pilot of `guided`, by which other estimators are checked.

An estimator whose samples have no useful bound can miss the main way to the event, and never show it.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.pieces import ACCURACY
from bigjump.estimators.guided import Guided
from bigjump.levy.events import Problem
from bigjump.tasks.method import UNDERFLOW, Facts
from bigjump.tasks.shard import compiled
from bigjump.tasks.streams import BLOCK, PILOT, identity, substreams

if TYPE_CHECKING:
    from bigjump.tasks.generator import State

_PRECISION, _ERRORS = 0.004, 5.0  # the pilot's limits are so many of its standard errors away
_FIRST_COST, _MOST_COST, _MOST_BLOCKS = 2e6, 2e8, 512  # the costs are in draws

Draw = Callable[["State", int], Floats]  # so many rows from some substreams, each with its replicate first


class Pilot(NamedTuple):
    lower: float
    upper: float  # 0 if there is none
    rows: Floats


def bracket(problem: Problem, poll: Callable[[], None]) -> tuple[float, float]:
    """An upper limit of 0 means that there is none."""
    kernel, model, facts, _ = Guided().build(problem, poll)

    def draw(streams: "State", count: int) -> Floats:
        out = np.empty(count)
        compiled(kernel, model)(model, streams, 0, out)
        return out[:, None]

    return pilot(problem, facts, draw)[:2]


def pilot(problem: Problem, facts: Facts, draw: Draw) -> Pilot:
    """It has substreams of its own. `facts` are those of `guided`."""
    if facts.caution:
        return Pilot(0.0, facts.upper, np.empty((0, 1)))
    name = identity(problem, Guided())

    def drawn(first: int, blocks: float) -> list[Floats]:
        more = range(first, min(max(round(blocks), 1), _MOST_BLOCKS))
        return [draw(substreams(0, name, more, PILOT), len(more) * BLOCK)] if more else []

    (rows,) = drawn(0, _FIRST_COST / facts.cost / BLOCK)
    mean, error = _estimate(rows[:, 0], facts.bound)
    if error > _PRECISION * mean:
        needed = len(rows) * (error / mean / _PRECISION) ** 2 if mean else math.inf
        rows = np.vstack([rows, *drawn(len(rows) // BLOCK, min(needed, _MOST_COST / facts.cost) / BLOCK)])
        mean, error = _estimate(rows[:, 0], facts.bound)
    margin = _ERRORS * error + (ACCURACY + facts.bias) * mean
    return Pilot(max(mean - margin, 0.0), mean + margin or UNDERFLOW, rows)


def _estimate(samples: Floats, bound: float) -> tuple[float, float]:
    """The mean and its error, which is no less than the rule of three allows."""
    spread = float(np.std(samples / bound)) if bound else 0.0
    return float(samples.mean()), bound * max(spread / math.sqrt(len(samples)), 3 / len(samples))
