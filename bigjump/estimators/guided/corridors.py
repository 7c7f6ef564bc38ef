"""How much less than Chernoff's bound a path can weigh if it must stay in a narrow corridor.

kernels/avoiding.py draws each stick's Gaussian part within the corridor. Whatever the jumps do, that costs a factor of
at most the corridor's width over sqrt(2 pi) times the part's standard deviation.
"""

import math

import numpy as np

from bigjump.estimators.common.crossing import Crossing
from bigjump.estimators.common.kernels.payouts import AVOID
from bigjump.estimators.common.kernels.tables import Record
from bigjump.estimators.guided.assembly import allocated
from bigjump.estimators.guided.kernels.laws import Laws
from bigjump.estimators.guided.kernels.model import GuidedModel

# The product of those factors has a mean of about 2.5 p(T) t / T, where p(T) is that of the longest stick, and t the
# length from which there is any. The rest of this constant allows for the weights of the sticks' lengths.
_PRODUCT = 10.0
_LEAST = 1e-250  # factor, so that a bound keeps its digits
_FAR = 9.0  # standard deviations of Brownian motion, below which it does not end


def narrowed(model: GuidedModel, crossing: Crossing) -> GuidedModel:
    """With the bounds and the chances of the strata that must avoid the level lowered by their narrowness."""
    plans = model.strata.plans.copy()
    avoiding = np.flatnonzero(model.windows["mode"][plans["window"]] == AVOID)
    if not len(avoiding):
        return model
    log_factors = np.zeros(len(plans))
    for i in avoiding:
        law, window = model.laws.laws[plans["rising"][i]], model.windows[plans["window"][i]]
        log_factors[i] = math.log(_narrowness(model.laws, law, crossing, window))
    plans["log_bound"] += log_factors
    return allocated(
        model._replace(strata=model.strata._replace(plans=plans)), plans["log_chance"] + log_factors
    )


def _first_step_back(laws: Laws, law: Record, crossing: Crossing) -> float:
    """The chance that a path which starts beyond a dated level is back by the first date, if no drop can help it."""
    if crossing.down or not (crossing.finitely_active and crossing.sigma):
        return 1.0
    time, variance = crossing.watched[0], laws.table.variance
    travel = (laws.table.drift + law["tilt"] * variance) * time
    return max(math.erfc((travel - crossing.level) / math.sqrt(2 * variance * time)) / 2, _LEAST)


def _narrowness(laws: Laws, law: Record, crossing: Crossing, window: Record) -> float:
    """For a window in which the level must be avoided. It is 1 for a wide corridor, or with no Gaussian part."""
    time, level = float(window["end"]), crossing.level
    if level <= 0:
        return _first_step_back(laws, law, crossing)
    if crossing.watched[1] < time:
        return 1.0
    if not (crossing.up or crossing.down or crossing.dates):  # one exact step, and its Brownian bridge
        variance = crossing.sigma**2 * time
        lowest = max(window["low"], min(law["mean"] * time, window["high"]) - _FAR * math.sqrt(variance))
        ending = (window["high"] - lowest) / math.sqrt(2 * math.pi * variance)
        return float(min(ending, 1.0) * min(2 * level * (level - lowest) / variance, 1.0))

    width = 2 * level - window["low"]  # from the lowest that a stick may fall to the highest that it may rise
    if width == math.inf or (crossing.dates and crossing.dates.listed):
        return 1.0
    rows = laws.rows[law["first_row"] : law["last_row"] + 1]
    lengths = time * 2.0 ** (-np.arange(len(rows)) / 2)
    deviations = np.sqrt(2 * math.pi * np.where(rows["span"] > 0, 0.0, rows["variance"]) * lengths)
    fitting = np.flatnonzero(deviations <= width)
    if len(fitting) and not fitting[0]:
        return 1.0
    shortest = lengths[fitting[0] - 1] if len(fitting) else lengths[-1] * (width / deviations[-1]) ** 2
    shortest = max(shortest, crossing.dates.step if crossing.dates else 0.0)
    return float(min(_PRODUCT * shortest / time * width / deviations[0], 1.0))
