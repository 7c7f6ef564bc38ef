"""An increment's Gaussian part, drawn only where the path can still pay."""

import math

from bigjump.compiling.jit import helper, inline
from bigjump.estimators.common.kernels.variates import exponential, normal, uniform
from bigjump.tasks.generator import State

_FAR = 8.5  # standard deviations, beyond which a normal law's mass is lost in rounding
_NARROW = 1e-5  # over a range this narrow the density is flat to 1e-11, and a difference of erfc would cancel
_NEAR_MODE = 0.4  # a range that begins below this is hit often enough by plain normal variates
_THINNED_FROM = 0.7  # standard deviations. Further out, paths are kept in proportion to the density there.
_ROOT_HALF = math.sqrt(0.5)


@helper
def gaussian_within(
    rng: State, variance: float, untilt: float, low: float, high: float, thinned: bool
) -> tuple[float, float]:
    """A centred Gaussian that counts only between `low` and `high`, and the logarithm of its weight.

    It is drawn within that range, and weighed by the range's probability. A tilt is of no use for that, so `untilt`
    is taken off first. The weight is 0 if the range is empty or out of reach. If the path has much
    work ahead, it is `thinned`: a range far out in the tail is given up by Russian roulette.
    """
    deviation, centre = math.sqrt(variance), -untilt * variance
    start, stop, sign = (low - centre) / deviation, (high - centre) / deviation, 1.0
    if start < -_FAR and stop > _FAR:
        z, log_chance = normal(rng), 0.0
    else:
        if start + stop < 0:
            start, stop, sign = -stop, -start, -1.0
        log_kept = min(_THINNED_FROM**2 - max(start, 0.0) ** 2, 0.0) / 2 if thinned else 0.0
        if log_kept and exponential(rng) < -log_kept:
            return 0.0, -math.inf
        chance = _chance(start, stop)
        if not chance > 0:
            return 0.0, -math.inf
        z, log_chance = sign * _normal_within(rng, start, stop), math.log(chance) - log_kept
    value = min(max(centre + deviation * z, low), high)
    return value, log_chance + untilt * (value - centre / 2)


@inline
def _chance(start: float, stop: float) -> float:
    if (stop - start) * (1 + abs(start)) < _NARROW:
        return (stop - start) * math.exp(-((start + stop) ** 2) / 8) / math.sqrt(2 * math.pi)
    return (math.erfc(start * _ROOT_HALF) - math.erfc(stop * _ROOT_HALF)) / 2


@inline
def _normal_within(rng: State, start: float, stop: float) -> float:
    """By rejection from a uniform, a normal or an exponential law (Robert). The range's middle is not negative."""
    nearest = max(start, 0.0)
    while True:
        if stop * stop - nearest * nearest < 2:
            z = start + (stop - start) * uniform(rng)
            accepted = 2 * exponential(rng) >= z * z - nearest * nearest
        elif start < _NEAR_MODE:
            z = abs(normal(rng)) if start >= 0 else normal(rng)
            accepted = start <= z <= stop
        else:
            rate = (start + math.sqrt(start * start + 4)) / 2
            z = start + exponential(rng) / rate
            accepted = z <= stop and 2 * exponential(rng) >= (z - rate) ** 2
        if accepted:
            return z
