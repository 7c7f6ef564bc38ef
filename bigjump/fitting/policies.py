"""The policy limits of the claims above the threshold, as a few classes that each become a line of the spec."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bigjump.arrays import Floats

MOST_LIMITS = 20


class Policies(NamedTuple):
    limits: Floats  # ascending; the last is infinite if some claims have none
    counts: NDArray[np.intp]
    largest_rise: float  # the share by which grouping raised a limit, at most


def policies_of(limits: Floats) -> Policies:
    """Too many limits are put in bands of equal ratio, each at its highest, which errs on the side of ruin."""
    distinct, counts = np.unique(limits, return_counts=True)
    finite = distinct[distinct < math.inf]
    if len(finite) <= MOST_LIMITS:
        return Policies(distinct, counts, 0.0)
    edges = np.r_[np.geomspace(finite[0], finite[-1], MOST_LIMITS, endpoint=False), math.inf]
    edges[0] = 0.0
    starts = np.unique(np.searchsorted(distinct, edges))
    starts = starts[starts < len(distinct)]
    highest = np.maximum.reduceat(distinct, starts)
    limited = highest < math.inf
    rise = float(np.max(highest[limited] / distinct[starts][limited])) - 1
    return Policies(highest, np.add.reduceat(counts, starts), rise)
