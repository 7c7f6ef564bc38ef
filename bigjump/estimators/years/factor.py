"""The shared factor G, in bins of y = log G on which its density is nearly exponential.

With a = 1 / contagion, that density is C exp(-a (e^y - 1 - y)). The exponent is called the depth of y.
"""

import math

import numpy as np

from bigjump.arrays import Floats
from bigjump.estimators.common.kernels.tables import Records
from bigjump.estimators.years.kernels.model import BIN

_BELOW = np.array([2.0, 0.7, 0.17])  # the depths of the edges below the mode
_NEAR = np.array([0.17, 0.7])  # and of the first ones above it
_LEAST_WIDTH = 0.6  # of the further ones, in depth
_LAST_WIDTH = 6.0  # the last bin has no end, and is bounded as if it ended this much deeper


def factor_bins(contagion: float, depth: float, most: int) -> Records:
    """Bins that cover all y, the last of them from `depth` on. No more than `most` are far from the mode."""
    if not contagion:
        return np.array([(0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0)], BIN)
    far = np.linspace(1.3, depth, min(most, math.ceil(depth / _LEAST_WIDTH)))
    edges = np.r_[_at_depth(_BELOW * contagion, -1), 0.0, _at_depth(np.r_[_NEAR, far] * contagion, 1)]
    bins = np.zeros(len(edges) + 1, BIN)
    bins["low"], bins["high"] = np.r_[-math.inf, edges], np.r_[edges, math.inf]
    bins["least"] = np.exp(bins["low"])
    bins["most"] = np.exp(np.r_[edges, _at_depth(np.array([depth + _LAST_WIDTH]) * contagion, 1)])
    lowest = _at_depth((_BELOW[:1] + 1) * contagion, -1)
    touch = bins["touch"] = np.r_[lowest, (edges[:-1] + edges[1:]) / 2, edges[-1]]
    slope = bins["slope"] = -np.expm1(touch) / contagion
    peak = np.where(slope > 0, bins["high"], bins["low"])
    log_peak = _log_scale(1 / contagion) - _excess(touch) / contagion + slope * (peak - touch)
    bins["mass"] = np.exp(log_peak) * -np.expm1(-np.abs(slope) * (bins["high"] - bins["low"])) / np.abs(slope)
    return bins


def _excess(y: Floats) -> Floats:
    return np.where(np.abs(y) < 1e-4, y * y / 2 * (1 + y / 3 + y * y / 12), np.expm1(y) - y)


def _at_depth(excess: Floats, sign: int) -> Floats:
    """The y of this sign with e^y - 1 - y = excess, by Newton's method from beyond it."""
    root = np.sqrt(2 * excess)
    y = np.log1p(excess + root) if sign > 0 else -(excess + root)
    for _ in range(30):
        y = y - (_excess(y) - excess) / np.expm1(y)
    return y


def _log_scale(a: float) -> float:
    """log C. For a large a, Stirling's series keeps the digits that the terms would cancel."""
    if a < 1e3:
        return a * math.log(a) - a - math.lgamma(a)
    return math.log(a / (2 * math.pi)) / 2 - 1 / (12 * a) + 1 / (360 * a * a * a)
