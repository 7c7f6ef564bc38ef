"""How far a path strays from its drift, by Pruitt's function.

In a time t, a path moves by s or more if t (sigma^2 + int min(x, s)^2 nu(dx)) is about s^2 or more. That needs no
moment, so rare and far jumps do not inflate it as they would a standard deviation.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bigjump.arrays import Floats
from bigjump.levy.measure import Measure

_STEP = 2
_SIZES = np.ldexp(1.0, np.arange(-400, 401, _STEP))


class Spread(NamedTuple):
    """The two differ where far jumps are common enough to move the path, and yet many paths have none."""

    near: float  # the path moves on every scale up to this one; 0 if it may well not move at all
    far: float  # and on none beyond this one


def spread_of(sigma: float, up: Measure, down: Measure, time: float) -> Spread:
    with np.errstate(over="ignore", invalid="ignore"):
        moves = time * (sigma**2 + _variances(up) + _variances(down)) > _SIZES**2
    return Spread(
        *(float(_SIZES[where].max(initial=0.0)) for where in (np.logical_and.accumulate(moves), moves))
    )


@lru_cache(maxsize=256)
def _variances(measure: Measure) -> Floats:
    """The integral of min(x, s)^2 for each size s, by parts from the tail."""
    with np.errstate(all="ignore"):
        tails = np.nan_to_num(measure.tail(_SIZES), nan=0.0)
    return np.cumsum(_SIZES**2 * tails) * _STEP * math.log(2)
