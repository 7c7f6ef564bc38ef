"""How the tilted sampler divides the event: the threshold for big jumps, and windows for the crossing time."""

import numpy as np

from bigjump.levy.base import Floats
from bigjump.tasks.common.bounds import CrossingBounds, chernoff, largest_size
from bigjump.tasks.common.crossing import Crossing

_BINS = 128
_THRESHOLDS = (1, 1 / 4, 1 / 16)  # as shares of the largest_size
_MOST_BIG_JUMPS = 8.0
_ROUGH = 1e-3
# Where a window may begin or end, as shares of the horizon.
_BREAKS = np.r_[0, 4.0 ** np.arange(-9, -3), 2 ** np.arange(-7, -2, 0.5), np.arange(4, 16) / 16, 31 / 32, 1]
_BREAKS[:-1] *= 1 - 1e-5 * np.pi  # off round numbers, at which a path of pure drift might cross


def best_climb(crossing: Crossing, terminal: bool = False) -> CrossingBounds:
    """The crossing under the threshold that gives the least bound; if `terminal`, for its end point alone."""
    climbs = [CrossingBounds(crossing, share * largest_size(crossing), _BINS) for share in _THRESHOLDS]
    climbs[1:] = [
        climb for climb in climbs[1:] if 0 < crossing.horizon * climb.rates.sum() <= _MOST_BIG_JUMPS
    ]
    if terminal:
        return min(climbs, key=terminal_bound)
    coarse = np.unique(np.r_[0.0, _times(crossing, None)[::-4]])
    return min(climbs, key=lambda climb: _best_cuts(_bounds(climb, coarse))[0])


def terminal_bound(climb: CrossingBounds) -> float:
    """A bound on the chance of finishing at or above the level."""
    return float(_bounds(climb, np.full(2, climb.crossing.horizon))[0, 1])


def best_windows(rise: CrossingBounds, fall: CrossingBounds | None) -> tuple[float, Floats]:
    """The least bound over all ways to cut the horizon into windows, and the times of those cuts."""
    times = _times(rise.crossing, fall)
    bounds = _bounds(rise, times)
    if fall:
        bounds *= _bounds(fall, times[-1] - times[::-1])[::-1, ::-1].T
    bound, cuts = _best_cuts(bounds)
    return bound, times[cuts]


def _times(crossing: Crossing, fall: CrossingBounds | None) -> Floats:
    # With no drift against it and no way back to make, a later crossing is never the harder one.
    timeless = crossing.mean >= 0 and fall is None
    return crossing.horizon * (_BREAKS[[0, -1]] if timeless else _BREAKS)


def _bounds(climb: CrossingBounds, times: Floats) -> Floats:
    """CellState (i, j) bounds the chance of being at the level at a stopping time between times i and j."""
    bounds = np.zeros((len(times), len(times)))
    for last in range(1, len(times)):
        law = climb.sums(times[last], _ROUGH)
        deficits = climb.deficits(len(law))
        for first in range(last):
            bounds[first, last] = law @ chernoff(*climb.tilts, deficits, times[first], times[last])[0]
    return bounds


def _best_cuts(bounds: Floats) -> tuple[float, list[int]]:
    least, routes = np.zeros(len(bounds)), [[0]]
    for last in range(1, len(bounds)):
        through = least[:last] * 1.01 + bounds[:last, last]  # a further window has to pay its way
        least[last] = through.min()
        routes.append([*routes[int(through.argmin())], last])
    return float(least[-1]), routes[-1]
