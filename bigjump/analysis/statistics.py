"""From moments to estimates, errors and intervals. Every function works on whole arrays of cells."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bigjump.arrays import Floats
from bigjump.storage.format.moments import Rows

Mask = NDArray[np.bool_]


def finalise(moments: Rows, signed: bool = False) -> dict[str, Floats]:
    """What cannot be told from the samples is NaN: with no hits, or all samples equal, the error is not zero.

    The work is done in units of each cell's scale, so relative errors hold where squares would underflow. A
    negative mean has one only if the answer is `signed`, so that it can be negative itself.
    """
    count, scale = moments["count"], moments["scale"]
    with np.errstate(all="ignore"):
        mean = moments["mean"] / scale
        second = np.where(moments["m2"] > 0, moments["m2"] / count, np.nan)
        deviation = np.sqrt(second * count / (count - 1))
        relative = np.where(mean != 0 if signed else mean > 0, deviation / mean, np.nan)
        # The delta method for a ratio of the standard deviation to the mean.
        skewness, kurtosis = moments["m3"] / count / second**1.5, moments["m4"] / count / second**2
        wobble = np.sqrt(np.maximum(relative**2 - relative * skewness + (kurtosis - 1) / 4, 0.0) / count)
        variance = (deviation * scale) ** 2
        return {
            "mean": np.where(count > 0, moments["mean"], np.nan),
            "variance": np.where(variance >= np.finfo(float).tiny, variance, np.nan),
            "std_error": deviation / np.sqrt(count) * scale,
            "relative_error": np.abs(relative),
            "relative_error_std_error": np.abs(relative) * wobble,
            "effective_size": np.nan_to_num(effective_size(moments)),
            "largest_share": moments["largest"] / scale / moments["absolute"],
        }


def effective_size(moments: Rows) -> Floats:
    """The square of the sum of |L|, over the sum of L squared."""
    mean = moments["mean"] / moments["scale"]
    return moments["absolute"] ** 2 / (moments["m2"] + moments["count"] * mean**2)


def interval(
    moments: Rows, binary: Mask, confidence: float, std_error: Floats | None = None, signed: bool = False
) -> tuple[Floats, Floats]:
    """Clopper and Pearson's interval for samples that are 0 or 1, and the normal one for the others.

    With no hits, or no misses, the binomial bound is one-sided. The normal interval is not cut off at 1, as the
    samples may be prices, nor at 0 if the answer is `signed`. It takes the samples' own `std_error` unless another
    is given.
    """
    count, hits, found = moments["count"], moments["nonzero"], finalise(moments)
    reach = special.ndtri((1 + confidence) / 2) * (found["std_error"] if std_error is None else std_error)
    outside = np.where((hits == 0) | (hits == count), 1 - confidence, (1 - confidence) / 2)
    lowest = np.where(hits > 0, special.betaincinv(np.maximum(hits, 1), count - hits + 1, outside), 0.0)
    highest = np.where(hits < count, special.betainccinv(hits + 1, np.maximum(count - hits, 1), outside), 1.0)
    exact, least = binary & (count > 0), -np.inf if signed else 0.0
    return (
        np.where(exact, lowest, np.maximum(found["mean"] - reach, least)),
        np.where(exact, highest, np.maximum(found["mean"] + reach, least)),
    )


def efficiency(work: Floats) -> Floats:
    """The least work of any algorithm on the same problem (the last axis), over each one's own."""
    least = np.fmin.reduce(work, axis=-1, keepdims=True)
    return np.divide(least, work, out=np.ones_like(work), where=work != 0)


def fit_decay(n: Floats, mean: Floats, std_error: Floats, usable: Mask) -> tuple[Floats, Floats]:
    """The e of P ~ n^-e and its standard error, by weighted least squares on logarithms along axis 1."""
    with np.errstate(all="ignore"):
        weight = np.where(usable, (mean / std_error) ** 2, 0.0)
        x, y = np.log(n).reshape(-1, *[1] * (mean.ndim - 2)), np.where(usable, np.log(mean), 0.0)
        x = x - (weight * x).sum(axis=1, keepdims=True) / weight.sum(axis=1, keepdims=True)
        information = np.where(usable.sum(axis=1) >= 2, (weight * x**2).sum(axis=1), np.nan)
        return -(weight * x * y).sum(axis=1) / information, information**-0.5
