"""A stretch of path over which the level is watched, and how far its simulation has come.

Break a uniform share off the stretch, and repeat. The supremum has the law of the sum of the positive increments over
these *sticks*, jointly with the end point (Pitman and Uribe Bravo). The same holds at equally spaced dates, with
sticks of whole steps. Sticks have no order in time, so what is left of a stretch is again a stretch.
"""

from typing import NamedTuple

import numpy as np

from bigjump.compiling.jit import inline

FEW_JUMPS = 10.0  # walking this many costs about as much as the sticks that it saves


class Stretch(NamedTuple):
    """Heights are measured from where it starts."""

    time: float
    step: float  # between two dates; 0 if the level is watched all the time
    gap: float  # up to the level
    lowest: float  # that it may end
    highest: float
    aim: float  # the tilt for a Gaussian part that ends it


class Remainder(NamedTuple):
    """What the sticks so far leave. The stretch has crossed once `gap` is 0 or less, and is given up at no `weight`."""

    time: float  # that is left
    gap: float  # that the remainder's supremum must close
    moved: float  # by the sticks, and by all the forced jumps
    forced: int  # how many forced jumps are left for the remainder
    sticks: int  # how many are on record, for candidates to be tried against
    log_weight: float
    weight: float  # multiplies exp(log_weight)


@inline
def given_up() -> Remainder:
    return Remainder(0.0, 0.0, 0.0, 0, 0, 0.0, 0.0)


@inline
def whole_steps(length: float, step: float) -> float:
    """A length, rounded up to the next date."""
    return np.ceil(length / step) * step if step else length


@inline
def time_left(time: float, length: float, step: float) -> float:
    """What a stick leaves of the time, without the rounding that whole steps would gather."""
    return max(np.rint((time - length) / step), 0.0) * step if step else time - length
