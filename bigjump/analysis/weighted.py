"""Means and quantiles of independent draws with weights, and their standard errors."""

import numpy as np
from numpy.typing import ArrayLike

from bigjump.arrays import Floats

_REACH = 2.0  # standard errors of the distribution function, over which a quantile's slope is taken


def effective_size(weights: Floats) -> float:
    """Kish's: the number of unweighted draws that would be as precise."""
    return float(1 / np.sum((weights / weights.sum()) ** 2))


def mean(values: Floats, weights: Floats) -> tuple[float, float]:
    """With the delta method's error for a ratio of sums: the root of sum w^2 (x - mean)^2, over sum w."""
    if values.min() == values.max():
        return float(values[0]), 0.0
    shares = weights / weights.sum()
    centre = shares @ values
    if np.isinf(centre):
        return float(centre), np.nan
    return float(centre), float(np.hypot.reduce(shares * (values - centre)))


def largest_share_of_variance(values: Floats, weights: Floats) -> float:
    """That one draw has in the error of the `mean`; 0 if that has none."""
    centre, error = mean(values, weights)
    return float(np.abs(weights / weights.sum() * (values - centre)).max() / error) ** 2 if error > 0 else 0.0


def quantile(values: Floats, weights: Floats, probability: ArrayLike) -> Floats:
    return np.quantile(values, np.asarray(probability, float), weights=weights, method="inverted_cdf")


def quantile_with_error(values: Floats, weights: Floats, probability: float) -> tuple[float, float]:
    """Woodruff's error: that of the distribution function, carried through its inverse.

    It is NaN where too few draws lie beyond the quantile to tell.
    """
    found = float(quantile(values, weights, probability))
    # On an atom, the quantile moves if either end of the atom does.
    error = max(mean(below.astype(float), weights)[1] for below in (values <= found, values < found))
    ends = probability + _REACH * error * np.array([-1, 1])
    alone_at_the_top = found == values.max() and np.count_nonzero(values == found) == 1
    if ends[0] <= 0 or ends[1] >= 1 or alone_at_the_top:
        return found, np.nan
    low, high = quantile(values, weights, ends)
    return found, float(high - low) / (2 * _REACH) if np.isfinite([low, high]).all() else np.nan
