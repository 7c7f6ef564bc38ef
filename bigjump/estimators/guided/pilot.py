"""Tuning a plan by a short pilot: how often to draw each stratum, and how many paths make one replicate.

A bound is only a rough guide to a stratum's part in the variance, so the pilot corrects its chance (Neyman's
allocation). And an error bar is only as good as the sample is near to normal. Where single paths vary widely, the usual
10,000 replicates would give a skewed estimate and be flagged, so each replicate is then the mean of several paths.
Neither choice can change the answer. The pilot's random numbers are always the same, and its samples are not kept.
"""

import math

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.guided.assembly import allocated, range_of
from bigjump.estimators.guided.kernels.model import GuidedModel
from bigjump.estimators.guided.kernels.replicate import fill
from bigjump.tasks.method import Facts
from bigjump.tasks.streams import BLOCK, PILOT, substreams

_FIRST, _MOST_PILOT_COST = 512, 4e6  # paths, and draws
_ENOUGH = 60.0  # the effective sample size at which the pilot stops
_PRIOR = 4.0  # a stratum's bound counts for as much as this many effective samples of it
# A chance is lowered no further, since the pilot can have missed a stratum's largest payments.
_LEAST_FACTOR = 1 / 3
# What a replicate should keep to: its relative variance, and its range over its mean. It may cost so many draws.
_VARIANCE, _RANGE, _MOST_COST = 4.0, 20.0, 6e4


def tuned(model: GuidedModel, facts: Facts) -> tuple[GuidedModel, Facts]:
    values, strata = _pilot(model, facts)
    mean, square = float(values.mean()), float(np.mean(values**2))
    paths = max(_MOST_COST // facts.cost, 1)
    if mean**2 > 0:
        chances = np.exp(model.strata.plans["log_chance"])
        prior, count = _PRIOR * square / mean**2, len(chances)
        squares = (np.bincount(strata, values**2 / square, count) + prior) / (
            np.bincount(strata, None, count) + prior
        )
        factors = np.maximum(np.sqrt(squares), _LEAST_FACTOR)
        model = allocated(model, model.strata.plans["log_chance"] + np.log(factors))
        square *= np.sum(chances * factors) * np.sum(chances * squares / factors)
        whole = mean + model.certain / facts.bound
        wanted = max(
            (square - mean**2) / whole**2 / _VARIANCE, range_of(model) / facts.bound / whole / _RANGE
        )
        paths = min(paths, max(math.ceil(wanted), 1))
    facts = facts._replace(cost=paths * facts.cost, bound=range_of(model) / paths)
    return model._replace(paths=int(paths)), facts


def _pilot(model: GuidedModel, facts: Facts) -> tuple[Floats, np.ndarray]:
    """Single paths' payments, as shares of their bound, and their strata."""
    stream, values, strata = substreams(0, "0" * 32, range(1), PILOT), np.empty(0), np.empty(0, np.int64)
    size = min(_FIRST, math.ceil(_MOST_PILOT_COST / facts.cost))
    while True:
        batch, drawn = np.empty(size), np.empty(size, np.int64)
        fill(model._replace(certain=0.0, drawn_strata=drawn), stream, 0, batch)
        values, strata = np.r_[values, batch / facts.bound], np.r_[strata, drawn]
        if values.sum() ** 2 > _ENOUGH * np.sum(values**2) or len(values) * facts.cost >= _MOST_PILOT_COST:
            return values, strata
        size = min(len(values), BLOCK)
