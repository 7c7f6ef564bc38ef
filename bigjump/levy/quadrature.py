"""Integrals of a smooth function times a tail, by Gauss-Legendre panels in the logarithm of the size."""

import math
from collections.abc import Callable

import numpy as np

from bigjump.arrays import Floats

Curve = Callable[[Floats], Floats]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_STEEP = math.exp(-16)  # the rule is exact to rounding on a panel over which the tail falls by less than this
_NEGLIGIBLE = 1e-14  # of the whole integral
_MOST_HALVINGS = 45  # a panel of a factor of 2 is then a few hundred floats wide


def integral(weight: Curve, tail: Curve, start: float, stop: float, breaks: Floats) -> float:
    """The integral of weight(x) tail(x) dx / x from start to stop.

    `weight` is positive, and `tail` falls. Both are smooth between `breaks`, but the tail may be very steep.
    """
    panels = np.geomspace(start, stop, 2 + int(math.log2(stop) - math.log2(start)))
    edges = np.log(np.union1d(panels, breaks[(start < breaks) & (breaks < stop)]))
    low, high = edges[:-1], edges[1:]
    terms, steep = _panels(weight, tail, low, high)
    total = float(np.sum(terms))

    correction, scale = 0.0, total
    for _ in range(_MOST_HALVINGS):
        split = steep > _NEGLIGIBLE * scale
        if not split.any():
            break
        correction -= float(np.sum(terms[split]))
        middle = (low[split] + high[split]) / 2
        low, high = np.r_[low[split], middle], np.r_[middle, high[split]]
        terms, steep = _panels(weight, tail, low, high)
        correction += float(np.sum(terms))
        scale = total + correction
    # A correction that is only rounding is left out: it would change the samples of stored cells.
    return total + correction if abs(correction) > _NEGLIGIBLE * total else total


def _panels(weight: Curve, tail: Curve, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The terms of each panel's rule, and a rough bound on the integral over each panel that is too steep for it."""
    half = (high - low)[:, None] / 2
    x = np.exp(low[:, None] + half * (_NODES + 1))
    weights, tails = weight(x), tail(x)
    # Just inside the panel, so that an atom at its edge is not taken for a steep tail.
    first = tail(np.minimum(np.exp(low) * (1 + 1e-13), x[:, 0]))
    bounds = np.where(tails[:, -1] < _STEEP * first, (high - low) * weights[:, -1] * first, 0.0)
    return half * _WEIGHTS * weights * tails, bounds
