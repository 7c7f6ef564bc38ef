"""How many candidates each year needs, from the law of a year's move.

A pilot's paths follow the likeliest way to the crossing. Another way may count too, such as many slightly bad years
beside one catastrophe, and need far more candidates. The second moment of a path's weight shows that.
"""

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.years.kernels.replicate import YearlyModel
from bigjump.estimators.years.outlook import LEAST_PROMISE, WASTE, YearLaw, after_a_move

_GROWTH = 1.5  # between the numbers that are tried
# The law's noise compounds over the years, so a way may count for far more than it shows. Any more candidates than the
# pilot's are therefore so many times those that the recursion calls for.
_MARGIN = 1.5
_MOST_MOMENT = 1e100


def enough_candidates(
    model: YearlyModel, law: YearLaw, ends_watched: NDArray[np.bool_], least: int, most: int
) -> tuple[int, float]:
    """The number in this range that makes work times second moment least; and that moment, over the squared mean."""
    counts = np.unique(
        np.minimum(np.ceil(least * _GROWTH ** np.arange(np.log(most / least) / np.log(_GROWTH) + 1)), most)
    )
    moments = _second_moments(model, law, ends_watched, np.maximum(counts / _MARGIN, least))
    best = np.argmin(counts * moments)
    return int(counts[best]), float(moments[best])


def _second_moments(
    model: YearlyModel, law: YearLaw, ends_watched: NDArray[np.bool_], counts: Floats
) -> Floats:
    """For each count, by a backward recursion. A kept candidate's score is averaged with those of the others."""
    ahead, process = model.outlook, model.process
    gaps, later = ahead.gaps, np.exp(ahead.log_later)
    promises = np.exp(ahead.log_now) + later
    places = np.rint(np.interp(gaps[:, None] - law.moves, gaps, np.arange(len(gaps)))).astype(np.intp)
    rows = np.maximum(np.searchsorted(ahead.mixture_gaps, gaps, "right") - 1, 0)
    weights = [_weights(mixtures, law)[rows] for mixtures in ahead.mixtures]
    moments = np.ones((len(gaps), len(counts)))
    for year in range(process.calendar.years - 2, -1, -1):
        promise = after_a_move(process, gaps, promises[year + 1], law, ends_watched[year]) * (law.chances > 0)
        ratios = promise / np.maximum(np.sum(promise * law.chances, axis=1, keepdims=True), LEAST_PROMISE)
        kept = ratios * law.chances  # the chance of each move, among the paths that go on to cross
        scores = np.minimum(ratios * weights[year // ahead.period], _MOST_MOMENT)
        mean, scored = np.einsum("kgm,gmc->kgc", np.array([kept, kept * scores]), moments[places])
        passed, share = mean + (scored - mean) / counts, (later[year] / promises[year])[:, None]
        moments = np.clip(1 + share**2 * (passed - 1), 1.0, _MOST_MOMENT)
    return np.asarray(moments[np.searchsorted(gaps, process.level)])


def _weights(mixtures: Records, law: YearLaw) -> Floats:
    """Roughly, by mixture and move. A part for a target draws the moves beyond that."""
    bulk = len(law.moves) - len(law.targets)
    tails = np.cumsum(law.chances[::-1])[::-1]
    first = np.where(mixtures["target"] < law.targets[0], 0, bulk + mixtures["target"] - law.targets[0])
    densities = mixtures["chance"] / np.clip(WASTE * tails[first], LEAST_PROMISE, 1.0)
    is_drawn = first[..., None] <= np.arange(len(law.moves))
    return np.asarray(1 / np.sum(densities[..., None] * is_drawn, axis=1))
