"""Mergeable moments: `chunk` summarises samples, and `combine` summarises summaries.

The square of 1e-200 is zero in floating point, so sums are kept in units of `scale`, a power of two
near the largest sample. Dividing by a power of two loses nothing.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Rows = NDArray[np.void]

# m1 to m4 are the sums of ((x - mean) / scale)**k. m1 holds only the rounding of `mean`, but with it
# `combine` stays accurate for samples that barely vary. `absolute` is the sum of |x| / scale.
FIELDS = ("count", "nonzero", "largest", "scale", "mean", "absolute", "m1", "m2", "m3", "m4")
MOMENTS = np.dtype([(name, "<f8") for name in FIELDS])


def chunk(samples: ArrayLike) -> Rows:
    """The moments of the samples along the last axis."""
    x = np.asarray(samples, np.float64)
    work = np.abs(x)  # used again and again, as fresh memory costs more than the arithmetic
    out, unit = _begin(np.full(x.shape[:-1], x.shape[-1]), work.max(-1, initial=0.0))
    out["nonzero"], out["absolute"] = np.count_nonzero(x, axis=-1), np.divide(work, unit, out=work).sum(-1)
    deviation, count = x / unit, max(x.shape[-1], 1)
    mean = deviation.sum(-1, keepdims=True) / count
    mean += np.subtract(deviation, mean, out=work).sum(-1, keepdims=True) / count  # exact for constants
    out["mean"] = (mean * unit)[..., 0]
    deviation -= out["mean"][..., None] / unit
    square = np.multiply(deviation, deviation, out=work)
    out["m1"], out["m2"] = deviation.sum(-1), square.sum(-1)
    out["m3"] = np.multiply(square, deviation, out=deviation).sum(-1)
    out["m4"] = np.multiply(square, square, out=square).sum(-1)
    return out


def combine(parts: Rows) -> Rows:
    """The moments of all the samples that the parts along the last axis describe."""
    n = parts["count"]
    out, unit = _begin(n.sum(-1), parts["largest"].max(-1, initial=0.0))
    ratio, means = parts["scale"] / unit, parts["mean"] / unit
    m1, m2, m3, m4 = (parts[f"m{k}"] * ratio**k for k in (1, 2, 3, 4))
    shift = means - _centre(out, unit, means, n, m1)
    out["nonzero"], out["absolute"] = parts["nonzero"].sum(-1), (parts["absolute"] * ratio).sum(-1)
    out["m1"] = (m1 + shift * n).sum(-1)
    out["m2"] = (m2 + shift * (2 * m1 + shift * n)).sum(-1)
    out["m3"] = (m3 + shift * (3 * m2 + shift * (3 * m1 + shift * n))).sum(-1)
    out["m4"] = (m4 + shift * (4 * m3 + shift * (6 * m2 + shift * (4 * m1 + shift * n)))).sum(-1)
    return out


def _begin(count: np.ndarray, largest: np.ndarray) -> tuple[Rows, np.ndarray]:
    """Moments with their count and scale filled in, and that scale in a form fit to divide by."""
    out = np.zeros(np.shape(count), MOMENTS)
    unit = np.ldexp(1.0, np.frexp(largest)[1] - 1)
    out["count"], out["largest"], out["scale"] = count, largest, np.where(largest > 0, unit, 0.0)
    return out, np.asarray(unit)[..., None]


def _centre(
    out: Rows, unit: np.ndarray, values: np.ndarray, weights: np.ndarray, excess: np.ndarray
) -> np.ndarray:
    """Fill in the mean, and return it in units of the scale. The second pass makes it exact for constants."""
    count = np.maximum(out["count"], 1)[..., None]
    mean = (values * weights).sum(-1, keepdims=True) / count
    mean += ((values - mean) * weights + excess).sum(-1, keepdims=True) / count
    out["mean"] = (mean * unit)[..., 0]
    return out["mean"][..., None] / unit
