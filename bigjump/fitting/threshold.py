"""Suggesting the threshold above which claims follow a generalised Pareto law."""

import math

import numpy as np
from scipy import special

from bigjump.arrays import Floats
from bigjump.fitting.pareto import LEAST_EXCEEDANCES, Tail, fit_tail
from bigjump.fitting.sample import Sample

FEW_EXCEEDANCES = 50  # with fewer, xi has a standard error above 0.2 for a usual tail

_TAIL_SHARE = 0.1  # at most: the claims below the threshold are kept as they are, so a low one gains little
_FEWEST_COMPARED = 25
_STEP = 1.25  # between the numbers of exceedances of neighbouring thresholds
_FALSE_ALARMS = 0.05  # at most, over all the comparisons of one fit with those above it


def fits_by_threshold(claims: Sample, most: int) -> list[Tail]:
    """Fits at round thresholds, ascending, from one that about `most` exact claims exceed."""
    steps = max(int(math.log(max(most, 1) / _FEWEST_COMPARED, _STEP)), 0)
    counts = np.round(most / _STEP ** np.arange(steps + 1)).astype(int)
    thresholds = sorted({_rounded(claims.exact, count) for count in counts.tolist()})
    fits = (fit_tail(claims, threshold) for threshold in thresholds)
    return [tail for tail in fits if tail]


def _rounded(claims: Floats, count: int) -> float:
    """A threshold of few digits that about `count` claims exceed."""
    exact = float(claims[-count - 1])
    for digits in range(2, 16):
        threshold = float(f"{exact:.{digits}g}")
        if abs(len(claims) - np.searchsorted(claims, threshold, "right") - count) <= count / 10:
            return threshold
    return exact


def suggest(claims: Sample) -> Tail | None:
    """The fit at the lowest threshold whose xi agrees with the xi at every higher one."""
    exact = len(claims.exact)
    if exact < 2 * LEAST_EXCEEDANCES:
        return None
    most = max(int(_TAIL_SHARE * exact), min(2 * FEW_EXCEEDANCES, exact // 2))
    fits = fits_by_threshold(claims, most)
    return next((tail for place, tail in enumerate(fits) if is_stable(tail, fits[place + 1 :])), None)


def is_stable(tail: Tail, higher: list[Tail]) -> bool:
    """If the law holds, the difference of two nested estimates has variance (1 + xi)^2 (1/m - 1/n).

    Small samples scatter more than that, so the higher fit's own standard error serves where it is larger. Under
    censoring the information is not proportional to the exceedances, and the variance is the difference of the fits'.
    """
    allowed = -special.ndtri(_FALSE_ALARMS / 2 / max(len(higher), 1))
    for other in higher:
        error = max((1 + tail.xi) / math.sqrt(other.exceedances), other.xi_std_error)
        variance = error**2 * (1 - other.exceedances / tail.exceedances)
        if tail.censored:
            variance = max(variance, other.xi_std_error**2 - tail.xi_std_error**2)
        if abs(other.xi - tail.xi) > allowed * math.sqrt(variance):
            return False
    return True
